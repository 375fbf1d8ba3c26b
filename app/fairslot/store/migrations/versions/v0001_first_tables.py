"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_, nullable=False) for name, type_ in types.items()]


def _fca_id() -> sa.Column[str]:
    return sa.Column("fca_id", sa.Text, sa.ForeignKey("fcas.id", ondelete="CASCADE"), nullable=False)


def _resource(name: str, *parts: Any) -> None:
    columns = _required(number=sa.Integer, id=sa.Text, created_at=sa.Text)
    constraints = sa.PrimaryKeyConstraint("number"), sa.UniqueConstraint("id")
    op.create_table(name, *columns, *parts, *constraints, sqlite_autoincrement=True)


def upgrade() -> None:
    _resource(
        "fcas",
        *_required(version=sa.Integer, header=sa.Text, flights=sa.Text, flight_count=sa.Integer),
        *_required(draw_seed=sa.Text, sequence=sa.Integer, revision_seed=sa.Text),
        sa.Column("issued_allocation", sa.Text),
        sa.Column("schedule", sa.Text),
    )
    op.create_table(
        "preferences",
        _fca_id(),
        *_required(carrier=sa.Text, version=sa.Text, document=sa.Text),
        sa.PrimaryKeyConstraint("fca_id", "carrier"),
    )
    _resource(
        "allocations", _fca_id(), *_required(official=sa.Boolean, summary=sa.Text, result=sa.Text, inputs=sa.Text)
    )
    op.create_index("ix_allocations_fca_id", "allocations", ["fca_id"])
    op.create_table(
        "events",
        _fca_id(),
        *_required(sequence=sa.Integer, document=sa.Text),
        sa.Column("audit", sa.Text),
        sa.PrimaryKeyConstraint("fca_id", "sequence"),
    )
    _resource(
        "keys",
        *_required(digest=sa.Text, role=sa.Text, carriers=sa.Text, minute=sa.Integer, costly_requests=sa.Integer),
        sa.Column("name", sa.Text),
        sa.Column("revoked_at", sa.Text),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "replies",
        *_required(caller=sa.Text, idempotency_key=sa.Text, fingerprint=sa.Text, expires_at=sa.BigInteger),
        sa.Column("document", sa.Text),
        sa.PrimaryKeyConstraint("caller", "idempotency_key"),
    )
    op.create_index("ix_replies_expires_at", "replies", ["expires_at"])
    op.create_table("probes", *_required(filler=sa.Text))
