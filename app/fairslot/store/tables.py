"""The tables as they are today. A change here needs a migration; a test compares the two."""

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Index, Integer, MetaData, Table, Text

metadata = MetaData()


def _fca_id(*, primary_key: bool) -> Column[str]:
    key = ForeignKey("fcas.id", ondelete="CASCADE")
    return Column("fca_id", Text, key, nullable=False, primary_key=primary_key, index=not primary_key)


def _resource(name: str, *columns: Column[str] | Column[int] | Column[bool]) -> Table:
    """`number` orders a list and is its paging cursor."""
    number = Column("number", Integer, primary_key=True)
    id_, created_at = Column("id", Text, nullable=False, unique=True), Column("created_at", Text, nullable=False)
    return Table(name, metadata, number, id_, created_at, *columns, sqlite_autoincrement=True)


fcas = _resource(
    "fcas",
    Column("version", Integer, nullable=False),
    Column("header", Text, nullable=False),
    Column("flights", Text, nullable=False),
    Column("flight_count", Integer, nullable=False),
    Column("draw_seed", Text, nullable=False),
    Column("issued_allocation", Text),
    Column("schedule", Text),
    Column("sequence", Integer, nullable=False),
    Column("revision_seed", Text, nullable=False),
    Column("seal", Text),
    Column("interventions", Text),
    Column("last_recovery_slot", Text),
    Column("upkeep_due", BigInteger, index=True),  # In POSIX seconds.
    Column("exchanged_version", Integer),  # The version in which upkeep last looked for trades.
    Column("kind", Text, nullable=False, server_default="fca"),  # Or "program".
    Column("live_until", BigInteger),  # In POSIX seconds, once it is issued.
    Column("network", Text, index=True),  # Its code.
    Column("rank", Integer),  # Its precedence there, given or not.
    Column("issue_order", Integer),  # The network's sequence when it was issued.
)

networks = Table(
    "networks",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("code", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("sequence", Integer, nullable=False),
    sqlite_autoincrement=True,
)

feed = Table(
    "feed",
    metadata,
    Column("network", Text, primary_key=True),
    Column("sequence", Integer, primary_key=True),
    Column("fca_id", Text, nullable=False, index=True),
    Column("document", Text, nullable=False),
    Column("stub", Text, nullable=False),  # What takes the document's place when its FCA is purged.
)

legs = Table(
    "legs",
    metadata,
    Column("network", Text, primary_key=True),
    Column("leg", Text, primary_key=True),
    Column("number", Integer, nullable=False),
    Column("carrier", Text, nullable=False),
    Column("departure", BigInteger, nullable=False),  # In POSIX seconds.
    Column("document", Text, nullable=False),
    Column("history", Text, nullable=False, server_default="[]"),
    Column("moved_up_at", BigInteger),  # When it was last given an earlier time, until any echo has been judged.
    Index("ix_legs_moved_up_at", "network", "moved_up_at"),
    Index("ix_legs_number", "network", "number"),
)

reports = Table(
    "reports",
    metadata,
    Column("network", Text, primary_key=True),
    Column("leg", Text, primary_key=True),
    Column("owner", Text, primary_key=True, index=True),
    Column("expires_at", BigInteger, nullable=False, index=True),
    Column("document", Text, nullable=False),
    Column("aircraft", Text),
    Index("ix_reports_aircraft", "network", "aircraft"),
)

standing = Table(
    "standing",
    metadata,
    Column("network", Text, primary_key=True),
    Column("carrier", Text, primary_key=True),
    Column("version", Text, nullable=False),
    Column("author", Text, nullable=False),
    Column("document", Text, nullable=False),
)

preferences = Table(
    "preferences",
    metadata,
    _fca_id(primary_key=True),
    Column("carrier", Text, primary_key=True),
    Column("version", Text, nullable=False),
    Column("document", Text, nullable=False),
    # Copied out of the document, so that most requests need not read a long ranking.
    Column("costs", Text, nullable=False, server_default="[]"),
    Column("entries", Integer, nullable=False, server_default="0"),
    # The terms of trade that the carrier sent to this FCA itself, with spaces between. A network sets the others.
    Column("own_terms", Text, nullable=False, server_default="trade trade_floor trade_limit_minutes"),
    # The figures that came from the network's updates, as a JSON list of flights' codes and figures' names.
    Column("inherited", Text, nullable=False, server_default="[]"),
)

submissions = Table(
    "submissions",
    metadata,
    Column("number", Integer, primary_key=True),
    _fca_id(primary_key=False),
    Column("carrier", Text, nullable=False),
    Column("document", Text, nullable=False),
    sqlite_autoincrement=True,
)

allocations = _resource(
    "allocations",
    _fca_id(primary_key=False),
    Column("official", Boolean, nullable=False),
    Column("summary", Text, nullable=False),
    Column("result", Text, nullable=False),
    Column("inputs", Text, nullable=False),
)

events = Table(
    "events",
    metadata,
    _fca_id(primary_key=True),
    Column("sequence", Integer, primary_key=True),
    Column("document", Text, nullable=False),
    Column("audit", Text),
    Column("type", Text),  # Null in the events of releases up to 1.2.
)

documents = Table(
    "documents",
    metadata,
    _fca_id(primary_key=True),
    Column("digest", Text, primary_key=True),
    Column("document", Text, nullable=False),
)

refusals = Table(
    "refusals",
    metadata,
    Column("number", Integer, primary_key=True),
    _fca_id(primary_key=False),
    Column("document", Text, nullable=False),
    sqlite_autoincrement=True,
)

purges = Table(
    "purges",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("document", Text, nullable=False),
    Column("kind", Text, nullable=False, server_default="fca"),
    sqlite_autoincrement=True,
)

keys = _resource(
    "keys",
    Column("digest", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("carriers", Text, nullable=False),
    Column("name", Text),
    Column("revoked_at", Text),
    Column("minute", Integer, nullable=False),
    Column("costly_requests", Integer, nullable=False),
)

replies = Table(
    "replies",
    metadata,
    Column("caller", Text, primary_key=True),
    Column("idempotency_key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("expires_at", BigInteger, nullable=False, index=True),
    Column("document", Text),
)

probes = Table("probes", metadata, Column("filler", Text, nullable=False))
