"""The history of preferences, their costs apart from their rankings, seals and interventions."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "submissions",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("fca_id", sa.Text, sa.ForeignKey("fcas.id", ondelete="CASCADE"), nullable=False),
        sa.Column("carrier", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_submissions_fca_id", "submissions", ["fca_id"])
    op.add_column("fcas", sa.Column("seal", sa.Text))
    op.add_column("fcas", sa.Column("interventions", sa.Text))
    op.add_column("preferences", sa.Column("costs", sa.Text, nullable=False, server_default="[]"))
    op.add_column("preferences", sa.Column("entries", sa.Integer, nullable=False, server_default="0"))
    _copy_costs_out()


def _copy_costs_out() -> None:
    connection = op.get_bind()
    table = sa.table("preferences", *map(sa.column, ("fca_id", "carrier", "document", "costs", "entries")))

    for fca_id, carrier in connection.execute(sa.select(table.c.fca_id, table.c.carrier)).all():
        this = (table.c.fca_id == fca_id) & (table.c.carrier == carrier)
        wishes = json.loads(connection.execute(sa.select(table.c.document).where(this)).scalar_one())
        copied = {"costs": json.dumps(wishes.get("costs", [])), "entries": len(wishes.get("ranking", []))}
        connection.execute(table.update().where(this).values(copied))
