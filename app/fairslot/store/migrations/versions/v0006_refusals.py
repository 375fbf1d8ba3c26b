"""The operations that carriers were refused, for managers to see."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "refusals",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("fca_id", sa.Text, sa.ForeignKey("fcas.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("document", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
