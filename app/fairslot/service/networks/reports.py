"""What carriers last said of their legs. A network keeps that for two days, so that a later FCA can start from it.

A report belongs to its carrier. So a rival that names the same leg before any FCA lists it changes nothing.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Set
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel

from fairslot.core.model import code
from fairslot.schemas.keys import Role
from fairslot.store import legs

from .identities import KnownLegs

KEPT = timedelta(days=2)


class Author(NamedTuple):
    """The key that wrote something."""

    id: str
    role: Role


class Tail(NamedTuple):
    """An aircraft. Each carrier names its own, so no rival's row can reach it."""

    carrier: str
    aircraft: str


class Report(BaseModel):
    """A leg's state. The fields from `call_sign` on are those of an update."""

    owners: tuple[str, ...]
    """The code of its carrier. Until that is known, those of the key that sent it, which for a manager are none."""
    author: Author
    may_join: bool = False
    """Whether it is new or diverted, so that no member's list can have left it out on purpose."""

    echo: datetime | None = None
    """Its last estimate, if that only repeated a time that it had been told."""
    listed: tuple[str | None, int | None] = (None, None)
    """Its destination and seats on a member's list, for its rotation."""

    call_sign: str | None = None
    origin: str | None = None
    departure_time: datetime | None = None
    reported_at: datetime | None = None
    cancelled: bool | None = None
    earliest_departure_time: datetime | None = None
    actual_departure_time: datetime | None = None
    destination: str | None = None
    seats: int | None = None
    weight: float | None = None
    margin_minutes: float | None = None
    arrival_time: datetime | None = None
    aircraft: str | None = None
    turn_minutes: float | None = None
    protect: bool | None = None

    @property
    def tail(self) -> Tail | None:
        return Tail(self.owners[0], code(self.aircraft)) if self.aircraft and len(self.owners) == 1 else None

    def is_for(self, carriers: Collection[str]) -> bool:
        """Whether it may speak for a leg of one of these carriers. With none, it may."""
        return not (self.owners and carriers) or any(owner in carriers for owner in self.owners)

    def replaces(self, earlier: "Report") -> bool:
        """A manager's report of an unlisted leg stays beside a carrier's, since that carrier may not be its owner."""
        return earlier.is_for(self.owners) and bool(earlier.owners or not self.owners)


@lru_cache(maxsize=1000)
def owner_of(carriers: tuple[str, ...]) -> str:
    """Whose limit a report counts against, as it is stored."""
    return json.dumps(carriers)


class Reports:
    """Some of a network's reports, inside a transaction."""

    def __init__(self, connection: sa.Connection, network: str, clock: datetime) -> None:
        self._connection, self._network, self._clock = connection, network, clock
        self._by_leg: dict[str, list[Report]] = {}

    def read(self, names: Iterable[str]) -> None:
        """Fetch the reports of these legs, for `of`."""
        if unread := [leg for leg in names if leg not in self._by_leg]:
            self._note(legs.get_reports(self._connection, self._network, unread), unread)

    def read_all(self) -> list[str]:
        """Fetch every report, and return the legs."""
        rows = [row for row in legs.all_reports(self._connection, self._network) if row.leg not in self._by_leg]
        self._note(rows, (row.leg for row in rows))
        return list(self._by_leg)

    def of_tails(self, tails: Set[Tail]) -> dict[Tail, dict[str, Report]]:
        """The reports of these aircraft's legs."""
        self.read(legs.flown_by(self._connection, self._network, {tail.aircraft for tail in tails}))
        found: dict[Tail, dict[str, Report]] = {tail: {} for tail in tails}
        for leg, reports in self._by_leg.items():
            for report in reports:
                if report.aircraft and (tail := report.tail) and tail in found:
                    found[tail][leg] = report
        return found

    def known(self) -> KnownLegs:
        """The names of all the legs that have reports."""
        found = KnownLegs()
        for leg, owner in legs.reported(self._connection, self._network, int(self._clock.timestamp())):
            found.add(leg, owners[0] if len(owners := json.loads(owner)) == 1 else "")
        return found

    def _note(self, rows: Iterable[legs.ReportRow], names: Iterable[str]) -> None:
        self._by_leg |= {leg: [] for leg in names}
        now = self._clock.timestamp()
        for row in rows:
            if row.expires_at > now:
                self._by_leg[row.leg].append(Report.model_validate_json(row.document))

    def of(self, leg: str, carriers: Collection[str] = ()) -> Report | None:
        """A leg's report, if it has one that may speak for any of these carriers. Of several, the latest counts."""
        found = [report for report in self._by_leg.get(leg, ()) if report.is_for(carriers)]
        if len(found) > 1:
            found.sort(
                key=lambda report: (bool(report.owners), report.reported_at or self._clock, len(report.owners) == 1)
            )
        return found[-1] if found else None

    def put(self, fresh: Mapping[str, Report], *, dry_run: bool) -> None:
        """Put these in place of their carriers' earlier reports."""
        replaced = []
        for leg, report in fresh.items():
            earlier = self._by_leg.get(leg, [])
            replaced += [(leg, owner_of(e.owners)) for e in earlier if e.owners != report.owners and report.replaces(e)]
            self._by_leg[leg] = [*(each for each in earlier if not report.replaces(each)), report]
        if dry_run or not fresh:
            return

        legs.delete_expired_reports(self._connection, int(self._clock.timestamp()))
        legs.delete_reports(self._connection, self._network, replaced)
        legs.put_reports(self._connection, self._network, [self._row(leg, report) for leg, report in fresh.items()])

    def _row(self, leg: str, report: Report) -> legs.ReportRow:
        expires = max(self._clock, report.departure_time or self._clock) + KEPT
        document, aircraft = report.model_dump_json(exclude_defaults=True), report.aircraft and code(report.aircraft)
        return legs.ReportRow(leg, owner_of(report.owners), int(expires.timestamp()), document, aircraft)
