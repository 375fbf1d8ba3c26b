"""When an issued FCA or program ends can be searched, for lists of those that are live."""

import json
from datetime import datetime
from math import ceil

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("fcas", sa.Column("live_until", sa.BigInteger))
    connection = op.get_bind()
    issued = sa.text("SELECT id, header, last_recovery_slot FROM fcas WHERE issued_allocation IS NOT NULL")
    for fca_id, header, last_recovery_slot in connection.execute(issued).all():
        subject = json.loads(header)
        ends = [fca["end"] for fca in subject.get("fcas", [subject])]
        last = max(map(datetime.fromisoformat, filter(None, [*ends, last_recovery_slot])))
        values = {"id": fca_id, "last": ceil(last.timestamp())}
        connection.execute(sa.text("UPDATE fcas SET live_until = :last WHERE id = :id"), values)
