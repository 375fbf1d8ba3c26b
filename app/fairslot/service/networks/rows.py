"""One row of an update: which leg it names, whether it is sound, and the leg's state after it."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from fairslot import core
from fairslot.core.errors import Fault, InvalidInputError, refuse
from fairslot.core.live.delays import check_report
from fairslot.core.model import code, stamp
from fairslot.formats.meanings import airports, legs
from fairslot.schemas import Update
from fairslot.schemas.base import with_fields

from ..request.context import Context
from .members import Member
from .reports import KEPT, Author, Report

_NAMING = ("call_sign", "origin", "departure_time")
_CLEARABLE = {"earliest_departure_time", "actual_departure_time", "weight", "margin_minutes"}
_STATE = {"reported_at", "cancelled", "destination", "seats", "arrival_time", *_CLEARABLE}
_MOST_EARLY, _MOST_LATE = timedelta(hours=3), timedelta(days=1)
_CLOCK_ERROR = timedelta(minutes=5)
_DESIGNATOR = re.compile(r"[A-Z]{3}|[A-Z\d]{2}")


class Row(NamedTuple):
    """An update with the leg that it names."""

    update: Update
    leg: str
    flight: core.Flight | None
    """The leg as a member lists it, if any does."""
    owners: tuple[str, ...]
    """Those of its report."""


class Reader:
    """Reads one caller's rows against a network's members. `windows` are those of its drafts too."""

    def __init__(
        self,
        context: Context,
        members: Sequence[Member],
        windows: Sequence[tuple[datetime, datetime]],
        now: datetime,
    ) -> None:
        caller = context.caller
        self._caller, self._members, self._now, self._settings = caller, members, now, context.settings
        self._latest_report = max(now, context.service.clock()) + _CLOCK_ERROR
        self._near = [(now - KEPT, now + KEPT), *((start - _MOST_LATE, end + _MOST_LATE) for start, end in windows)]
        self._aliases = {alias: leg for member in members for alias, leg in member.listing.aliases.items()}
        self._author = Author(caller.id, caller.role)

    def leg_of(self, update: Update) -> str:
        """Raises `InvalidInputError` if the row does not say."""
        if update.leg:
            leg = code(update.leg)
            if any(leg in member.listing.ids for member in self._members):
                return leg
            if parts := legs.parts_of(leg):
                leg = legs.named(*parts)
            elif meant := self._leg_by_call_sign.get(leg):
                refuse([Fault(("leg",), f"{leg} is a call sign. Name its leg, as in {meant}.", "unknown_flight")])
        elif update.call_sign and update.origin and update.departure_time:
            leg = legs.named(update.call_sign, update.origin, update.departure_time)
        else:
            missing = next(name for name in _NAMING if getattr(update, name) is None)
            detail = f"{missing} is required. Give a leg, or its call_sign, origin and departure_time."
            raise InvalidInputError([Fault((missing,), detail, "missing_field")])
        is_listed = leg not in self._aliases or any(leg in member.listing.ids for member in self._members)
        return leg if is_listed else self._aliases[leg]

    @cached_property
    def _leg_by_call_sign(self) -> dict[str, str]:
        return {code(name): leg for member in self._members for name, leg in member.listing.legs.items()}

    def row_of(self, update: Update, leg: str) -> Row:
        """Raises `InvalidInputError` if the leg is not the caller's."""
        flight = self._listed(leg)
        carrier = flight.carrier if flight else update.carrier
        if carrier and not self._caller.acts_for(carrier):
            refuse(
                [
                    Fault(
                        ("carrier",) if flight is None else (),
                        f"{leg} is a leg of {carrier}, and this key does not act for it.",
                        "rivals_flight",
                    )
                ]
            )
        return Row(update, leg, flight, (code(carrier),) if carrier else tuple(sorted(self._caller.carriers)))

    def _listed(self, leg: str) -> core.Flight | None:
        """A manager's word on whose leg it is counts before that of a carrier that brought it in."""
        brought = None
        for member in self._members:
            if flight := member.flight(leg):
                if flight.id not in member.schedule.pop_ups:
                    return flight
                brought = brought or flight
        return brought

    def report_after(self, row: Row, earlier: Report | None) -> Report:
        """The leg's state after the row, or `earlier` itself if it says nothing new. Raises if that is not sound."""
        update = row.update
        said = {name: getattr(update, name) for name in update.model_fields_set & _STATE}
        news = {n: v for n, v in said.items() if (v is not None or n in _CLEARABLE) and v != getattr(earlier, n, None)}
        if earlier and not news and earlier.origin and (earlier.owners == row.owners or len(row.owners) != 1):
            return earlier

        report = earlier or Report(owners=row.owners, author=self._author, may_join=row.flight is None)
        report = with_fields(report, **news, **self._identity(row, report), author=self._author)
        if "destination" in news and update.destination:
            report.arrival_time = update.arrival_time
            report.may_join |= not airports.are_same(
                update.destination, (row.flight and row.flight.destination) or update.destination
            )
        if news.keys() - {"reported_at"} or not earlier:
            refuse(self._faults(row, report))
        refuse(self._of_reported_at(update))
        return earlier if earlier and with_fields(report, author=earlier.author) == earlier else report

    def _identity(self, row: Row, report: Report) -> dict[str, object]:
        """Who the leg is: as it is listed, or else as the row, an earlier one or its name says."""
        if flight := row.flight:
            parts = legs.call_sign_of(flight.id), flight.origin, flight.departure_time
            return {"owners": row.owners, **dict(zip(_NAMING, parts, strict=True))}
        named = zip(_NAMING, legs.parts_of(row.leg) or (None, None, None), strict=True)
        known = {name: getattr(row.update, name) or getattr(report, name) or part for name, part in named}
        return {"owners": row.owners if len(row.owners) == 1 else report.owners, **known}

    def _faults(self, row: Row, report: Report) -> Iterator[Fault]:
        for name in ("origin", "destination"):
            airport, listed = getattr(report, name), getattr(row.flight, name, None)
            if airport and code(airport) != code(listed or "") and not airports.find(airport):
                yield Fault((name,), f"No airport has the IATA or ICAO code {airport}.", "unknown_airport")
        if row.flight is None:
            yield from self._of_a_new_leg(row, report)
        for name in ("earliest_departure_time", "actual_departure_time"):
            if time := getattr(row.update, name):
                yield from (Fault((name,), detail, "implausible_time") for detail in self._of_time(row, report, time))
        if (left := row.update.actual_departure_time) and left > self._now + _CLOCK_ERROR:
            detail = (
                f"It is only {stamp(self._now.replace(microsecond=0))}. Until it leaves, give earliest_departure_time."
            )
            yield Fault(("actual_departure_time",), detail, "implausible_time")

    def _of_a_new_leg(self, row: Row, report: Report) -> Iterator[Fault]:
        departure, arrival = report.departure_time, report.arrival_time
        if departure and not self._is_near(departure):
            detail = f"{stamp(departure)} is days away from now, and from every member. Check the date."
            yield Fault(("departure_time" if row.update.departure_time else "leg",), detail, "implausible_time")
        if departure and arrival and not departure < arrival <= departure + _MOST_LATE:
            yield Fault(("arrival_time",), "A leg arrives after it departs, and within a day.", "implausible_time")
        if not report.destination:
            return
        if len(report.owners) != 1:
            yield Fault(("carrier",), f"No member lists {row.leg}, so its carrier is required.", "missing_field")
        elif (users := self._users.get(_designator(report.call_sign or row.leg))) and not any(
            map(self._caller.acts_for, users)
        ):
            detail = f"Only other carriers fly such call signs here. If {row.leg} is yours, ask a manager to send it."
            yield Fault(("call_sign",), detail, "rivals_flight")

    @cached_property
    def _users(self) -> dict[str, set[str]]:
        """The carriers that managers have listed with each airline's designator."""
        users: dict[str, set[str]] = {}
        for schedule in (member.schedule for member in self._members):
            for flight in (flight for flight in schedule.fca.flights if flight.id not in schedule.pop_ups):
                users.setdefault(_designator(flight.id), set()).add(flight.carrier)
        return users

    def _is_near(self, time: datetime) -> bool:
        return any(first <= time <= last for first, last in self._near)

    def _of_time(self, row: Row, report: Report, time: datetime) -> Iterator[str]:
        if (due := report.departure_time) is None:
            yield from () if self._is_near(time) else [f"{stamp(time)} is days away. Check the date."]
        elif not due - _MOST_EARLY <= time <= due + _MOST_LATE:
            yield f"This is over three hours before, or a day after, its scheduled {stamp(due)}. Check the date."
        for member in self._members:
            if member.is_live and (flight := member.flight(row.leg)):
                schedule, entry = member.schedule, time + flight.time_to_entry
                yield from (fault.detail for fault in check_report(schedule, flight, entry))
                if schedule.recovery and schedule.recovery.count_before(entry) > self._settings.max_slots:
                    yield f"This would pass {self._settings.limit('max_slots', 'slots')}. Check the date."

    def _of_reported_at(self, update: Update) -> Iterator[Fault]:
        """A time that is still to come would make the leg's next rows stale."""
        if update.reported_at and update.reported_at > self._latest_report:
            detail = f"{stamp(update.reported_at)} is still to come. Check your clock and its time zone."
            yield Fault(("reported_at",), detail, "implausible_time")


def _designator(call_sign: str) -> str:
    match = _DESIGNATOR.match(code(call_sign))
    return match[0] if match else code(call_sign)
