"""Programs are stored beside FCAs, so each row and each purge says which it is."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for table in ("fcas", "purges"):
        op.add_column(table, sa.Column("kind", sa.Text, nullable=False, server_default="fca"))
