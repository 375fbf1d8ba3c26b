"""When each FCA's upkeep is next due and what it last saw, and when its recovery slots end."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("fcas", sa.Column("last_recovery_slot", sa.Text))
    op.add_column("fcas", sa.Column("upkeep_due", sa.BigInteger))
    op.add_column("fcas", sa.Column("exchanged_version", sa.Integer))
    op.create_index("ix_fcas_upkeep_due", "fcas", ["upkeep_due"])
