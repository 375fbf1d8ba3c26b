"""What a desk is made from: some carriers' flights in one FCA, or in all the live members of a network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus

from fairslot.core.model import code
from fairslot.schemas import FlightCost, Preferences, Schedule, StoredFca
from fairslot.service import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.live import operations
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError
from fairslot.service.subjects import preferences

from . import tables
from .tables import Row


@dataclass
class Post:
    """The desk's carriers in one issued FCA."""

    status: report.Status[StoredFca]
    schedule: Schedule
    rows: list[Row]
    wishes: dict[str, Preferences]
    """By carrier."""
    versions: dict[str, str | None]
    warnings: list[str]

    @property
    def id(self) -> str:
        return self.status.fca.id

    def costs(self) -> Iterator[tuple[Row, FlightCost]]:
        stated = {code(cost.flight): cost for own in self.wishes.values() for cost in own.costs}
        return (
            (row, stated.get(code(row.flight)) or FlightCost.model_construct(flight=row.flight)) for row in self.rows
        )


def post_of(context: Context[FcaKind], status: report.Status[StoredFca], carriers: Sequence[str]) -> Post:
    fca_id = status.fca.id
    fca, schedule = status.fca.as_fca(), operations.view(context, fca_id)
    post = Post(status, schedule, [], {}, {}, [])
    for carrier in filter(set(status.carriers).__contains__, carriers):
        drawn = report.as_drawn(context, status.fca, carrier)
        reasons = report.reasons(drawn.explanation, carrier, schedule)
        post.rows += tables.flight_rows(fca, schedule, carrier, reasons, status.now, drawn.flights)
        post.wishes[carrier], post.versions[carrier] = _stored(context, fca_id, carrier)
        post.warnings += drawn.warnings
    for row in post.rows:
        row.fca = fca_id
    return post


def _stored(context: Context[FcaKind], fca_id: str, carrier: str) -> tuple[Preferences, str | None]:
    """The carrier's preferences and their version, or empty ones."""
    try:
        return preferences.read(context, fca_id, carrier)
    except RefusedError as error:
        if error.status is not HTTPStatus.NOT_FOUND:
            raise
        return Preferences(), None


@dataclass
class Desk:
    """One row for each flight. On a network's desk that is the leg's row in the FCA that sets its time."""

    carriers: Sequence[str]
    posts: Sequence[Post]
    rows: list[Row]
    network: str | None = None

    @cached_property
    def costs(self) -> dict[str, FlightCost]:
        """By the row's key."""
        fca_of = {row.key: row.fca for row in self.rows}
        return {row.key: cost for post in self.posts for row, cost in post.costs() if row.fca == fca_of[row.key]}

    def __post_init__(self) -> None:
        self.rows.sort(key=lambda row: (row.status == "departed", row.controlled or row.can_depart, row.flight))


def of_a_network(name: str, carriers: Sequence[str], posts: Sequence[Post]) -> Desk:
    """`posts` are in order of precedence. A live member speaks for a leg before one that has ended."""
    names, legs = {post.id: post.status.fca.name for post in posts}, dict[str, list[Row]]()
    for post in sorted(posts, key=lambda post: post.status.stage != "live"):
        for row in post.rows:
            row.key = row.leg or f"{post.id} {row.flight}"
            legs.setdefault(row.key, []).append(row)

    rows = []
    for visits in legs.values():
        row = min(visits, key=lambda row: (row.controlled is None, row.controlled_by is not None))
        row.areas = list(
            dict.fromkeys([names.get(row.controlled_by or row.fca, ""), *(names[each.fca] for each in visits)])
        )
        rows.append(row)
    return Desk(carriers, posts, rows, name)
