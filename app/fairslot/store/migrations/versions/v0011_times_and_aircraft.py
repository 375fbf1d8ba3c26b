"""A leg keeps the times that it was given, and a report can be found by its aircraft."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("legs", sa.Column("history", sa.Text, nullable=False, server_default="[]"))
    op.add_column("legs", sa.Column("moved_up_at", sa.BigInteger))
    op.create_index("ix_legs_moved_up_at", "legs", ["network", "moved_up_at"])
    op.add_column("reports", sa.Column("aircraft", sa.Text))
    op.create_index("ix_reports_aircraft", "reports", ["network", "aircraft"])
