"""One row of an update: which leg it names, whether it is sound, and the leg's state after it."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from fairslot import core
from fairslot.core.errors import Fault, InvalidInputError, refuse
from fairslot.core.live.delays import check_report
from fairslot.core.model import code, stamp
from fairslot.geography import airports, legs
from fairslot.schemas import Update
from fairslot.schemas.base import with_fields

from ..request.context import Context
from . import members
from .identities import APART, KnownLegs, kept_apart, same_legs
from .members import Member
from .reports import KEPT, Author, Report, Reports

_NAMING = ("call_sign", "origin", "departure_time")
_PRIVATE = {"weight", "margin_minutes", "aircraft", "turn_minutes", "protect"}
_CLEARABLE = {"earliest_departure_time", "actual_departure_time", *_PRIVATE}
_STATE = {"reported_at", "cancelled", "destination", "seats", "arrival_time", *_CLEARABLE}
_MOST_EARLY, _MOST_LATE = timedelta(hours=3), timedelta(days=1)
_CLOCK_ERROR = timedelta(minutes=5)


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
        issued: Sequence[Member],
        windows: Sequence[tuple[datetime, datetime]],
        reports: Reports,
        now: datetime,
    ) -> None:
        caller = context.caller
        self._caller, self._members, self._now, self._settings = caller, issued, now, context.settings
        self._latest_report = max(now, context.service.clock()) + _CLOCK_ERROR
        self._near = [(now - KEPT, now + KEPT), *((start - _MOST_LATE, end + _MOST_LATE) for start, end in windows)]
        self._aliases = {alias: leg for member in issued for alias, leg in member.listing.aliases.items()}
        self._author, self._reports = Author(caller.id, caller.role), reports

    def name_in(self, update: Update) -> str:
        """The leg as the row spells it. Raises `InvalidInputError` if the row does not say."""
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

    def leg_of(self, update: Update, name: str) -> str:
        """The leg that a row's spelling means. Raises `InvalidInputError` if that is in doubt."""
        own = {code(update.carrier)} if update.carrier else self._caller.carriers
        carrier = next(iter(own)) if len(own) == 1 else ""
        flight, is_on_a_list = members.listed_flight(self._members, name)
        if flight and (is_on_a_list or self._caller.acts_for(flight.carrier) or not carrier):
            return name
        if flight and self._has_title(code(flight.carrier), name):
            return name
        if flight and self._has_title(carrier, name) and self._caller.acts_for(carrier):
            members.give_name_to(self._members, name, carrier, self._now)
        elif flight:
            return kept_apart(name, carrier)
        elif APART in name and not self._reports.of(name, own):
            refuse(
                [Fault(("leg",), f"No member lists {name}, and a new leg's name takes no {APART}.", "unknown_flight")]
            )
        parts = legs.parts_of(name)
        return self._in_another_spelling(name, parts, carrier) if parts else name

    def _has_title(self, carrier: str, leg: str) -> bool:
        """Whether a leg's name has a carrier's own code, or one that managers have listed for it."""
        airline = _airline_of(leg.partition(".")[0])
        return airline == carrier or carrier in self._users.get(airline, ())

    def _in_another_spelling(self, name: str, parts: legs.Parts, carrier: str) -> str:
        """The name that the network has for a leg that no member lists under this one. A list counts first."""
        is_new = self._caller.is_manager and not any(carrier in users for users in self._users.values())
        listed = [known for member in self._members for known in member.listing.known.near(parts)]
        listed = [known for known in listed if self._caller.acts_for(known.carrier)]
        meant = same_legs(listed, parts, "" if is_new else carrier)  # It may be the other code of a listed carrier.
        if not meant and self._reports.of(name, [carrier] if carrier else self._caller.carriers):
            return name

        other_kind = (known for known in listed if len(known.airline) != len(_airline_of(parts.call_sign)))
        if not (meant or carrier) and (doubt := next(other_kind, None)):
            detail = f"This could be {doubt.leg} of {doubt.carrier}. Name that leg, or give this one's carrier."
            refuse([Fault(("carrier",), detail, "missing_field")])
        kept = (known for known in self._kept.near(parts) if not known.carrier or self._caller.acts_for(known.carrier))
        first, *others = meant or same_legs(kept, parts, carrier) or [name]
        if others:
            refuse([Fault((), f"This could be {first} or {others[0]}. Name its leg.", "named_twice")])
        self._kept.add(first, carrier)
        return first

    @cached_property
    def _kept(self) -> KnownLegs:
        return self._reports.known()

    def row_of(self, update: Update, leg: str) -> Row:
        """Raises `InvalidInputError` if the leg is not the caller's."""
        flight, _ = members.listed_flight(self._members, leg)
        carrier = flight.carrier if flight else update.carrier
        if carrier and not self._caller.acts_for(carrier):
            detail = f"{leg} is a leg of {carrier}, and this key does not act for it."
            refuse([Fault(("carrier",) if flight is None else (), detail, "rivals_flight")])
        return Row(update, leg, flight, (code(carrier),) if carrier else tuple(sorted(self._caller.carriers)))

    def report_after(self, row: Row, earlier: Report | None, *, is_an_echo: bool) -> Report:
        """The leg's state after the row, or `earlier` itself if it says nothing new. Raises if that is not sound."""
        update = row.update
        said = {name: getattr(update, name) for name in update.model_fields_set & _STATE}
        said |= _of_a_retimed_leg(row, earlier)
        if "earliest_departure_time" in said:
            is_repeated = bool(earlier and earlier.echo and earlier.echo == said["earliest_departure_time"])
            said["echo"] = said.pop("earliest_departure_time") if is_an_echo or is_repeated else None
        news = {
            n: v
            for n, v in said.items()
            if (v is not None or n in _CLEARABLE or n == "echo") and v != getattr(earlier, n, None)
        }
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
        refuse([*self._of_reported_at(update), *_of_a_return_to_the_gate(row, report, news)])
        return earlier if earlier and with_fields(report, author=earlier.author) == earlier else report

    def _identity(self, row: Row, report: Report) -> dict[str, object]:
        """Who the leg is: as it is listed, or else as the row, an earlier one or its name says."""
        if flight := row.flight:
            parts = legs.call_sign_of(flight.id), flight.origin, flight.departure_time
            listed = {"listed": (flight.destination, flight.seats)} if report.aircraft or row.update.aircraft else {}
            return {"owners": row.owners, **dict(zip(_NAMING, parts, strict=True)), **listed}
        named = zip(_NAMING, legs.parts_of(row.leg.partition(APART)[0]) or (None, None, None), strict=True)
        known = {name: getattr(row.update, name) or getattr(report, name) or part for name, part in named}
        return {"owners": row.owners if len(row.owners) == 1 else report.owners, **known}

    def _faults(self, row: Row, report: Report) -> Iterator[Fault]:
        for name in ("origin", "destination"):
            airport, listed = getattr(report, name), getattr(row.flight, name, None)
            if airport and code(airport) != code(listed or "") and not airports.find(airport):
                yield Fault((name,), f"No airport has the IATA or ICAO code {airport}.", "unknown_airport")
        if row.flight is None:
            yield from self._of_a_new_leg(row, report)
        departure, arrival = report.departure_time, report.arrival_time
        if departure and arrival and not departure < arrival <= departure + _MOST_LATE:
            yield Fault(("arrival_time",), "A leg arrives after it departs, and within a day.", "implausible_time")
        for name in ("earliest_departure_time", "actual_departure_time"):
            if time := getattr(row.update, name):
                yield from (Fault((name,), detail, "implausible_time") for detail in self._of_time(row, report, time))
        if (left := row.update.actual_departure_time) and left > self._now + _CLOCK_ERROR:
            detail = (
                f"It is only {stamp(self._now.replace(microsecond=0))}. Until it leaves, give earliest_departure_time."
            )
            yield Fault(("actual_departure_time",), detail, "implausible_time")

    def _of_a_new_leg(self, row: Row, report: Report) -> Iterator[Fault]:
        if (departure := report.departure_time) and not self._is_near(departure):
            detail = f"{stamp(departure)} is days away from now, and from every member. Check the date."
            yield Fault(("departure_time" if row.update.departure_time else "leg",), detail, "implausible_time")
        if report.aircraft and not (departure and report.origin and report.destination):
            detail = f"No member lists {row.leg}, so its aircraft needs its origin, departure_time and destination."
            yield Fault(("aircraft",), detail, "missing_field")
        if not report.destination:
            return
        if len(report.owners) != 1:
            yield Fault(("carrier",), f"No member lists {row.leg}, so its carrier is required.", "missing_field")
        elif any(map(self._is_a_rivals, (report.call_sign or row.leg, row.leg.partition(".")[0]))):
            detail = f"Only other carriers fly such call signs here. If {row.leg} is yours, ask a manager to send it."
            yield Fault(("call_sign",), detail, "rivals_flight")

    def _is_a_rivals(self, call_sign: str) -> bool:
        users = self._users.get(_airline_of(call_sign))
        return bool(users and not any(map(self._caller.acts_for, users)))

    @cached_property
    def _users(self) -> dict[str, set[str]]:
        """The carriers that managers have listed with each airline's designator."""
        users: dict[str, set[str]] = {}
        for member in self._members:
            for flight in member.schedule.fca.flights:
                if flight.id not in member.listing.brought:
                    users.setdefault(_airline_of(flight.id), set()).add(code(flight.carrier))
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


def _airline_of(call_sign: str) -> str:
    return legs.airline_and_number(call_sign)[0] or code(call_sign)[:3]


def _of_a_retimed_leg(row: Row, earlier: Report | None) -> dict[str, datetime]:
    """A leg that is now scheduled later than its list says can leave no sooner than that."""
    update, listed = row.update, row.flight and row.flight.departure_time
    if not (update.departure_time and listed and update.departure_time >= listed + timedelta(minutes=1)):
        return {}
    is_given = "earliest_departure_time" in update.model_fields_set
    estimate = update.earliest_departure_time if is_given else earlier and earlier.earliest_departure_time
    return {"earliest_departure_time": estimate or update.departure_time} if is_given or not estimate else {}


def _of_a_return_to_the_gate(row: Row, report: Report, news: Collection[str]) -> Iterator[Fault]:
    left, estimate = report.actual_departure_time, row.update.earliest_departure_time
    is_new = "earliest_departure_time" in news and "actual_departure_time" not in news
    if is_new and left and estimate and estimate > left + _CLOCK_ERROR and not report.cancelled:
        detail = f"{row.leg} left at {stamp(left)}. If it is back at the gate, first set actual_departure_time to null."
        yield Fault(("earliest_departure_time",), detail, "flight_departed")
