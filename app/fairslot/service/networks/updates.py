"""A batch of a carrier's rows, applied in every member that holds their legs.

1. Each row is checked by itself, and becomes its leg's report unless a later row has come.
2. Each live member takes what differs from its own state as news.
3. The members are settled together, and each that changes gets one event.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import islice

import sqlalchemy as sa

from fairslot.core.errors import Fault, InvalidInputError, refuse
from fairslot.core.model import code
from fairslot.schemas import Effect, Event, Update, UpdateResult, UpdateResults, Updates
from fairslot.schemas.base import with_fields
from fairslot.schemas.faults import to_wire, validated
from fairslot.schemas.networks import Outcome
from fairslot.store import legs, networks

from ..records.entry import Entry
from ..request.context import Context
from ..views.summaries import some
from . import aircraft, echoes, inheriting, members, settling, table
from .informing import beyond_the_limit, inform
from .members import Member
from .reports import Report, Reports, Tail, owner_of
from .rows import Reader, Row

_UNDATED = datetime.min.replace(tzinfo=UTC)


def apply(context: Context, name: str, body: Updates) -> UpdateResults:
    """Take a batch in one transaction. A dry run stores nothing."""
    context.caller.require_carriers([])
    if body.as_of:
        context.caller.require_manager("as_of")
    if len(body.flights) > context.settings.max_flights:
        limit = context.settings.limit("max_flights", "flights")
        refuse([Fault(("flights",), f"There are {len(body.flights):,} rows, over {limit}.", "over_limit")])
    parsed = [_parsed(row) for row in body.flights]

    def work(connection: sa.Connection) -> UpdateResults:
        if not context.dry_run:
            networks.add(connection, code(name), name)
        return _Batch(context, connection, name, body.as_of or context.service.clock()).apply(parsed)

    if not context.dry_run:
        return context.once(UpdateResults, work)
    with context.database.read() as connection:
        return work(connection)


def _parsed(row: object) -> Update | Fault:
    if isinstance(row, dict) and len(row) > len(Update.model_fields):  # Its first unknown fields say enough.
        row = dict(islice(row.items(), len(Update.model_fields) + 1))
    try:
        return validated(Update, row)
    except InvalidInputError as error:
        return Fault(error.faults[0].place, str(error).replace("The body", "A row"), error.faults[0].code)


def of_no_members(name: str) -> str:
    return f"The network {name} has no member now. What you sent is kept for later ones. Check the name's spelling."


class _Batch:
    """One batch at work. Rows go by their index in it."""

    def __init__(self, context: Context, connection: sa.Connection, name: str, now: datetime) -> None:
        self._context, self._connection, self._name, self._now = context, connection, name, now
        records = list(members.records(context, connection, code(name), now - members.REMEMBERED))
        self._members = [members.load(context, record, now) for record in records if record.row.issued_allocation]
        self._windows = [(fca.start, fca.end) for fca in (record.summary for record in records)]
        self._reports = Reports(connection, code(name), context.service.clock())
        self._reader = Reader(context, self._members, self._windows, self._reports, now)
        members.keep_names_to_their_owners(self._members, now)

        self._legs: dict[int, str] = {}
        self._faults: dict[int, Fault] = {}
        self._stale: set[str] = set()
        self._earlier: dict[str, Report] = {}
        self._fresh: dict[str, Report] = {}
        self._row_warnings: dict[str, str] = {}

    def apply(self, updates: Sequence[Update | Fault]) -> UpdateResults:
        self._take(self._latest(self._rows(updates)))
        self._turn_away_pop_ups()
        self._judge_echoes()
        self._reports.put(self._fresh, dry_run=self._context.dry_run)

        news = {leg: report for leg, report in self._fresh.items() if _is_news(self._earlier.get(leg), report)}
        told = self._inform(news) if news else set()
        flown = {leg: tails for leg, report in news.items() if (tails := _tails(report, self._earlier.get(leg)))}
        found = settling.settle(self._context, self._members, self._reports, self._now, flown)
        in_new_rotations = {leg for leg in flown if self._has_changed(leg, inheriting.OF_A_ROTATION)}
        repriced = self._reprice(news, in_new_rotations)
        self._warn_of_aircraft(in_new_rotations)
        results = [self._result(index, news, told | repriced) for index in range(len(updates))]
        return UpdateResults(
            results=results,
            sequence=networks.last_event(self._connection, code(self._name)),
            warnings=[*self._warnings()],
            effects=self._effects(found) if self._context.dry_run else [],
        )

    def _effects(self, found: Mapping[Member, Event]) -> list[Effect]:
        at_once = settling.effects_of(found)
        return at_once + settling.compression_after(self._context, found, self._members, self._reports, self._now)

    def _has_changed(self, leg: str, fields: Iterable[str]) -> bool:
        return any(getattr(self._fresh[leg], name) != getattr(self._earlier.get(leg), name, None) for name in fields)

    def _warn_of_aircraft(self, legs: Set[str]) -> None:
        tails = {tail for leg in legs if (tail := self._fresh[leg].tail)}
        self._row_warnings |= {leg: text for leg, text in aircraft.warnings(self._reports, tails) if leg in legs}

    def _rows(self, updates: Sequence[Update | Fault]) -> dict[int, Row]:
        sound = {index: update for index, update in enumerate(updates) if isinstance(update, Update)}
        self._faults |= {index: fault for index, fault in enumerate(updates) if isinstance(fault, Fault)}
        for index, update in sound.items():
            with self._noting_the_fault(index):
                self._legs[index] = self._reader.name_in(update)
        self._reports.read(self._legs.values())

        rows = {}
        for index, name in self._legs.items():
            with self._noting_the_fault(index):
                self._legs[index] = self._reader.leg_of(sound[index], name)
                rows[index] = self._reader.row_of(sound[index], self._legs[index])
        return rows

    @contextmanager
    def _noting_the_fault(self, index: int) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            self._faults[index] = error.faults[0]

    def _turn_away_pop_ups(self) -> None:
        """Refuse the rows whose legs would join a member past their carrier's limit there."""
        settings, beyond = self._context.settings, dict[str, str]()
        for member in (member for member in self._members if member.is_live):
            for leg in beyond_the_limit(member, self._fresh, settings.max_pop_ups_per_carrier):
                beyond[leg] = member.listing.header.name
                del self._fresh[leg]
        limit = settings.limit("max_pop_ups_per_carrier", "new legs of one carrier")
        for index, leg in self._legs.items():
            if leg in beyond:
                detail = f"{beyond[leg]} has reached {limit}. Ask a manager to add this one."
                self._faults.setdefault(index, Fault((), detail, "over_limit"))

    def _latest(self, rows: Mapping[int, Row]) -> dict[int, Row]:
        """Each leg's row with the latest `reported_at`, or among equals its first. The others are refused."""
        chosen: dict[str, int] = {}
        for index in sorted(rows, key=lambda index: rows[index].update.reported_at or _UNDATED, reverse=True):
            if (other := chosen.setdefault(rows[index].leg, index)) != index:
                detail = f"{rows[index].leg} is named twice in this batch. The row at index {other} counts."
                self._faults[index] = Fault((), detail, "named_twice")
        return {index: rows[index] for index in sorted(chosen.values())}

    def _take(self, rows: Mapping[int, Row]) -> None:
        """Work out each leg's new report."""
        self._reports.read(row.leg for row in rows.values())
        kept = Counter[tuple[str, ...]]()
        echoing = echoes.among(self._connection, code(self._name), dict(self._new_estimates(rows.values())), self._now)
        for index, row in rows.items():
            earlier, said_at = self._reports.of(row.leg, row.owners), row.update.reported_at
            if earlier and said_at and said_at < (earlier.reported_at or said_at):
                self._stale.add(row.leg)
                continue
            with self._noting_the_fault(index):
                report = self._reader.report_after(row, earlier, is_an_echo=row.leg in echoing)
                if report.echo and row.update.earliest_departure_time:
                    self._row_warnings[row.leg] = echoes.WARNING
                if earlier is None:
                    self._count(kept, report.owners, is_listed=row.flight is not None)
                if report is not earlier:
                    self._fresh[row.leg] = report
                    self._earlier |= {row.leg: earlier} if earlier else {}

    def _new_estimates(self, rows: Iterable[Row]) -> Iterator[tuple[str, datetime]]:
        for row in rows:
            earlier, estimate = self._reports.of(row.leg, row.owners), row.update.earliest_departure_time
            if estimate and not (earlier and estimate in (earlier.earliest_departure_time, earlier.echo)):
                yield row.leg, estimate

    def _judge_echoes(self) -> None:
        """Count those of the caller's echoes that still stand, this batch's rows included."""
        due = echoes.to_judge(self._connection, code(self._name), self._now)
        own = [row for row in due if self._context.caller.acts_for(row.carrier)]
        self._reports.read(row.leg for row in own)
        for row in own:
            stored = self._reports.of(row.leg, [row.carrier])
            if (report := self._fresh.get(row.leg, stored)) and echoes.is_meant(report, row):
                self._earlier |= {row.leg: stored} if stored else {}
                self._fresh[row.leg] = with_fields(report, earliest_departure_time=report.echo, echo=None)
                self._row_warnings.pop(row.leg, None)
        if not self._context.dry_run:
            legs.note_looked_at(self._connection, code(self._name), (row.leg for row in own))

    def _count(self, kept: Counter[tuple[str, ...]], owners: tuple[str, ...], *, is_listed: bool) -> None:
        """Count one more leg against its carrier's limit. A leg that a member lists is never turned away."""
        settings = self._context.settings
        if owners not in kept:
            clock = int(self._context.service.clock().timestamp())
            kept[owners] = legs.count_reports(self._connection, owner_of(owners), clock)
        if kept[owners] >= settings.max_legs_per_carrier and not is_listed:
            limit = settings.limit("max_legs_per_carrier", "legs kept for a carrier")
            refuse([Fault((), f"This would pass {limit}. Each is kept for two days.", "over_limit")])
        kept[owners] += 1

    def _inform(self, news: Mapping[str, Report]) -> set[str]:
        """Give each live member its news, and return the legs that any has news of."""
        told: set[str] = set()
        for member in (member for member in self._members if member.is_live):
            room = self._context.settings.max_flights - len(member.schedule.fca.flights)
            if named := inform(member, news, self._earlier, room):
                member.entry = Entry("update", f"updated {some(sorted(member.news.named))}", self._now)
                told |= named
        return told

    def _reprice(self, news: Mapping[str, Report], in_new_rotations: set[str]) -> set[str]:
        """Bring new private figures into the members' preferences, and return the legs that have any."""
        repriced = in_new_rotations | {leg for leg in news if self._has_changed(leg, inheriting.FIGURES)}
        joined = {member.listing.legs[flight.id] for member in self._members for flight in member.added}
        if (reports := [news[leg] for leg in repriced | joined]) and not self._context.dry_run:
            carriers = {owner for report in reports for owner in report.owners}
            whose = carriers if all(report.owners for report in reports) else None
            tails = _tails(*reports, *map(self._earlier.get, repriced))
            changed = repriced.union(joined, *self._reports.of_tails(tails).values())
            inheriting.refresh_all(self._context, self._connection, code(self._name), whose, self._now, changed)
        return repriced

    def _result(self, index: int, news: Mapping[str, Report], applied: set[str]) -> UpdateResult:
        leg = self._legs.get(index)
        if fault := self._faults.get(index):
            return UpdateResult(leg=leg, result="refused", fault=to_wire(fault.at(("flights", index, *fault.place))))

        assert leg
        outcome: Outcome = "stale" if leg in self._stale else "unchanged"
        if leg in news and not any(member.is_live and member.holds(leg) for member in self._members):
            outcome = "applied" if any(_held(member, leg) for member in self._members) else "kept"
        elif leg in applied:
            outcome = "applied"
        time, warning = table.time_of(self._members, leg)[0], self._row_warnings.get(leg)
        if self._misses_its_aircraft(leg):
            warning = "Its aircraft cannot be there by its time. If that stands, report the leg's delay."
        return UpdateResult(leg=leg, result=outcome, controlled_departure_time=time, warning=warning)

    def _misses_its_aircraft(self, leg: str) -> bool:
        held = ((m.schedule, m.listing.ids[leg]) for m in self._members if m.schedule.aircraft_ready and m.holds(leg))
        return any(each.misses_its_aircraft(name) and not each.has_a_set_time(name) for each, name in held)

    def _warnings(self) -> Iterator[str]:
        if not self._windows:
            yield of_no_members(self._name)
        for member in self._members if self._fresh else ():
            if member.is_live and len(member.schedule.fca.flights) >= self._context.settings.max_flights:
                limit = self._context.settings.limit("max_flights", "flights")
                yield f"{member.listing.header.name} has reached {limit}, so no new leg can join it."


def _tails(*reports: Report | None) -> set[Tail]:
    return {report.tail for report in reports if report and report.tail}


def _is_news(earlier: Report | None, report: Report) -> bool:
    """Whether a report differs in more than when and by whom it was made."""
    if earlier is None:
        return True
    return vars(report) | {"reported_at": earlier.reported_at, "author": earlier.author} != vars(earlier)


def _held(member: Member, leg: str) -> bool:
    """Whether a live member held the leg before this batch."""
    return member.is_live and member.before is not None and member.listing.ids.get(leg) in member.before.flights
