"""What a desk or a console is made from: flights in an FCA, a program or all the live members of a network."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from fairslot.core.errors import ConflictError, InvalidInputError
from fairslot.core.model import code
from fairslot.geography.airports import airport_of
from fairslot.schemas import FlightCost, LegHistory, Preferences, ProgramSchedule, Schedule, StoredFca, StoredProgram
from fairslot.service.consoles import report, stories
from fairslot.service.consoles.plans import Move
from fairslot.service.kinds.fca import FCA, FcaKind
from fairslot.service.kinds.program import PROGRAM, ProgramKind
from fairslot.service.live import operations
from fairslot.service.networks import reading
from fairslot.service.request.context import Context
from fairslot.service.subjects import preferences

from . import tables, wording
from .tables import Row


@dataclass
class Post:
    """Some carriers' flights in one FCA or program."""

    status: report.Status
    schedule: Schedule | ProgramSchedule | None
    rows: list[Row]
    wishes: dict[str, Preferences] = field(default_factory=dict)
    """By carrier."""
    is_airport: bool = False

    @property
    def id(self) -> str:
        return self.status.fca.id


def of_an_fca(context: Context[FcaKind], status: report.Status[StoredFca], carriers: Sequence[str] = ()) -> Post:
    """With no `carriers`, it has everyone's flights and nobody's preferences."""
    fca_id, fca = status.fca.id, status.fca.as_fca()
    schedule, reach = operations.view(context, fca_id), report.reach(context, fca_id)
    rows = [] if carriers else tables.flight_rows(fca, schedule, "", {}, status.now)
    post = Post(status, schedule, rows, is_airport=bool(airport_of(fca)))
    for carrier in filter(set(status.carriers).__contains__, carriers):
        drawn = report.as_drawn(context, status.fca, carrier)
        reasons = report.reasons(drawn.explanation, carrier, schedule)
        post.rows += tables.flight_rows(fca, schedule, carrier, reasons, status.now, drawn.flights)
        post.wishes[carrier] = preferences.read_if_any(context, fca_id, carrier)
    for row in post.rows:
        row.fca, row.soonest = fca_id, reach.soonest.get(row.flight)
        row.aircraft_ready = (entry := reach.aircraft_ready.get(row.flight)) and entry - row.en_route
        row.avoids = [(fca_id, fca.name, row.flight)] if row.state == "rerouted" else ()
    return post


def of_a_program(
    context: Context[ProgramKind], status: report.Status[StoredProgram], carriers: Sequence[str] = ()
) -> Post:
    schedule = operations.view(context, status.fca.id) if status.fca.issued_allocation else None
    rows = tables.program_rows(status.fca, schedule, status.now)
    return Post(status, schedule, [row for row in rows if row.carrier in carriers or not carriers])


class Board:
    """One row for each flight, from now on. In a network that is the leg's row in the FCA that sets its time."""

    def __init__(
        self, posts: Sequence[Post], now: datetime, carriers: Sequence[str] = (), network: str | None = None
    ) -> None:
        """`posts` are in order of precedence."""
        self.posts, self.now, self.carriers, self.network = {post.id: post for post in posts}, now, carriers, network
        self.live = [post for post in posts if post.status.stage == "live"]
        self.rows = tables.from_now_on(self._legs() if network else posts[0].rows, now)

    def _legs(self) -> Iterator[Row]:
        """A live member speaks for a leg before one that has ended."""
        names, legs = {post.id: post.status.fca.name for post in self.posts.values()}, dict[str, list[Row]]()
        for post in sorted(self.posts.values(), key=lambda post: post.status.stage != "live"):
            for row in post.rows:
                row.key = row.leg or f"{post.id} {row.flight}"
                legs.setdefault(row.key, []).append(row)
        for visits in legs.values():
            row = min(visits, key=lambda row: (row.controlled is None, row.controlled_by is not None))
            row.areas = list(
                dict.fromkeys([names.get(row.controlled_by or row.fca, ""), *(names[each.fca] for each in visits)])
            )
            row.avoids = [area for each in visits for area in each.avoids]
            yield row

    @property
    def warnings(self) -> list[str]:
        """About the carriers' preferences, such as that another key wrote them last."""
        wishes = (own for post in self.live or self.posts.values() for own in post.wishes.values())
        return list(dict.fromkeys(warning for own in wishes for warning in own.warnings))

    def costs(self) -> dict[str, FlightCost]:
        """Each row's private figures, by its key."""
        stated = {
            (post.id, code(cost.flight)): cost
            for post in self.posts.values()
            for own in post.wishes.values()
            for cost in own.costs
        }
        return {row.key: stated.get((row.fca, code(row.flight))) or FlightCost(flight=row.flight) for row in self.rows}


class Table(NamedTuple):
    """A page of a board's rows, with what a network knows of their legs, and the story of the one that is open."""

    shown: tables.Shown
    legs: dict[str, LegHistory]
    days: dict[str, list[stories.Hop]]
    history: list[tuple[datetime, str]]
    wins: list[Move] | None
    """What cancelling the open flight would win its carrier, if it can still cancel."""


def table_of(context: Context, board: Board, view: tables.View) -> Table:
    shown, legs, days = tables.arrange(board.rows, view), {}, {}
    if network := next((post.status.network for post in board.posts.values()), None):
        legs = {each.leg: each for each in reading.histories(context, network, (r.leg for r in shown.rows if r.leg))}
        days = stories.aircraft_days(context, network, list(legs.values()))
    for row in shown.rows:
        if (
            row.departs
            and (leg := legs.get(row.leg or ""))
            and leg.history
            and (board.network or not row.controlled_by)
        ):
            row.cause = wording.cause(leg.history[-1].cause, leg.history[-1].sentence)

    if (opened := next((row for row in shown.rows if row.key == view.open), None)) is None:
        return Table(shown, legs, days, [], None)
    status, wins = board.posts[opened.fca].status, None
    if (
        board.carriers
        and opened.departs
        and status.stage == "live"
        and not (status.is_program or opened.is_past(board.now))
    ):
        with suppress(ConflictError, InvalidInputError):  # A colleague has just cancelled it.
            wins = stories.won_by_cancelling(context.of(FCA), opened.fca, [opened.flight])
    return Table(shown, legs, days, _history(context, status, opened, legs.get(opened.leg or "")), wins)


def _history(context: Context, status: report.Status, row: Row, leg: LegHistory | None) -> list[tuple[datetime, str]]:
    if leg and leg.history:
        return [(given.time, given.sentence) for given in leg.history]
    moves = stories.moves_after(context.of(PROGRAM if status.is_program else FCA), row.fca, 0, status.sequence)
    return [
        (
            event.as_of or event.created_at,
            f"{'To leave at' if move.after.departs else 'Now'} {move.after}. {event.summary or ''}",
        )
        for move, event in moves
        if move.flight == row.flight
    ]
