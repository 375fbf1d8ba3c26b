"""What audit files share is stored once, and an event's type can be searched."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "documents",
        sa.Column("fca_id", sa.Text, sa.ForeignKey("fcas.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.add_column("events", sa.Column("type", sa.Text))
