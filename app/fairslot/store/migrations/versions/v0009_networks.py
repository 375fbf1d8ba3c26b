"""Networks: their members, feed, table of legs, reports of legs, and standing preferences."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def _key(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.Text, primary_key=True)


def _text(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.Text, nullable=False)


def upgrade() -> None:
    op.add_column("fcas", sa.Column("network", sa.Text))
    op.add_column("fcas", sa.Column("rank", sa.Integer))
    op.add_column("fcas", sa.Column("issue_order", sa.Integer))
    op.add_column(
        "preferences",
        sa.Column("own_terms", sa.Text, nullable=False, server_default="trade trade_floor trade_limit_minutes"),
    )
    op.create_table(
        "networks",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("code", sa.Text, nullable=False, unique=True),
        _text("name"),
        sa.Column("sequence", sa.Integer, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "feed",
        _key("network"),
        sa.Column("sequence", sa.Integer, primary_key=True),
        *map(_text, ("fca_id", "document", "stub")),
    )
    op.create_table(
        "legs",
        *map(_key, ("network", "leg")),
        sa.Column("number", sa.Integer, nullable=False),
        _text("carrier"),
        sa.Column("departure", sa.BigInteger, nullable=False),
        _text("document"),
    )
    op.create_table(
        "reports",
        *map(_key, ("network", "leg", "owner")),
        sa.Column("expires_at", sa.BigInteger, nullable=False),
        _text("document"),
    )
    op.create_table("standing", *map(_key, ("network", "carrier")), *map(_text, ("version", "author", "document")))

    op.create_index("ix_legs_number", "legs", ["network", "number"])
    for table, column in (("fcas", "network"), ("feed", "fca_id"), ("reports", "owner"), ("reports", "expires_at")):
        op.create_index(f"ix_{table}_{column}", table, [column])
