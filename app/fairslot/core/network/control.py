"""One departure time for each leg: that of the first member, in order of precedence, in which it holds a slot.

`settle` goes down the members once. Each takes the times that those before it have set, then its news, and sets the
times of the rest. So changes flow one way, and the pass ends.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

from ..live import LiveFca, account
from ..live.departures import follow_departures
from ..live.line.fixed import moving_guests
from ..live.line.places import anchored
from ..live.line.settling import Occasion
from ..live.line.settling import settle as settle_the_line
from ..live.protection import protect
from ..live.schedule import Guest
from .closures import Span, avoid
from .guests import take_control, with_guests
from .news import News, slipping_in, with_flights, with_news
from .rotations import awaiting_aircraft

_MOST_PASSES = 3
"""A delay in a later member can push a leg into an earlier one's window. Only that takes another pass."""


@dataclass(frozen=True, eq=False)
class Member:
    """An issued FCA of a network."""

    id: str
    precedence: int
    is_airport: bool
    legs: Mapping[str, str]
    """The id of each listed flight that has a departure time, by its leg."""
    before: LiveFca | None
    """As it was stored, or None if it is being issued."""
    schedule: LiveFca
    """After any operation on it alone."""
    news: News = News()  # noqa: RUF009
    is_live: bool = True
    is_stopped: bool = False
    """Whether a ground stop has just been ordered in it."""
    is_lifted: bool = False


class Time(NamedTuple):
    """A leg's departure, and the member that sets it."""

    member: str
    departure: datetime


def settle(members: Sequence[Member], now: datetime) -> list[LiveFca]:
    """Each member's schedule after its news, and after all that follows from the others. They are in their order."""
    counts = Counter(leg for member in members for leg in member.legs)
    shared = {leg for leg, count in counts.items() if count > 1}
    had = _times(members, [member.before for member in members], shared)
    is_an_issue = any(member.before is None for member in members)

    for _ in range(_MOST_PASSES):
        one_pass = _Pass(members, shared, had, now, is_an_issue=is_an_issue)
        schedules = [one_pass.take(member) if member.is_live else member.schedule for member in members]
        members = [replace(m, schedule=schedule, news=News()) for m, schedule in zip(members, schedules, strict=True)]
        had = {leg: time for leg, time in had.items() if not one_pass.is_live(time)} | one_pass.times
        if not any(slipping_in(m.schedule, set(), _departures(m, had)) for m in members if m.is_live):
            break
    return [member.schedule for member in members]


def _times(members: Sequence[Member], schedules: Sequence[LiveFca | None], legs: set[str]) -> dict[str, Time]:
    """The time of each of these legs that has one. A live member's word counts before that of one that has ended."""
    times: dict[str, Time] = {}
    for member, schedule in sorted(zip(members, schedules, strict=True), key=lambda pair: not pair[0].is_live):
        for leg in legs.intersection(member.legs).difference(times) if schedule else ():
            name = member.legs[leg]
            if schedule and (departure := schedule.departure_of(name)):
                guest = schedule.guests.get(name)
                times[leg] = Time(guest.controlled_by if guest else member.id, departure)
    return times


def _departures(member: Member, times: Mapping[str, Time]) -> dict[str, datetime]:
    """Those of these times that other members have set for a member's flights."""
    own = ((member.legs[leg], times[leg]) for leg in times.keys() & member.legs.keys())
    return {name: time.departure for name, time in own if time.member != member.id}


class _Pass:
    """One pass down the members."""

    def __init__(
        self, members: Sequence[Member], shared: set[str], had: Mapping[str, Time], now: datetime, *, is_an_issue: bool
    ) -> None:
        self._members, self._shared, self._had, self._now = {m.id: m for m in members}, shared, had, now
        self._later = [member for member in members if member.is_live]
        self._is_an_issue, self._is_a_lift = is_an_issue, bool(shared) and any(m.is_lifted for m in members)
        self._is_a_stop = bool(shared) and any(member.is_stopped for member in members)
        self.times: dict[str, Time] = {}
        """Those that the members so far have set."""

    def is_live(self, time: Time) -> bool:
        return time.member in self._members and self._members[time.member].is_live

    def take(self, member: Member) -> LiveFca:
        """Bring the next member up to date, and note the times that it sets."""
        self._later.remove(member)
        legs = {member.legs[leg]: leg for leg in sorted(self._shared.intersection(member.legs))}
        schedule = self._step(member, legs, member.schedule)
        schedule = account.follow(member.schedule, schedule, partial(self._step_of_the_baseline, member, legs))
        for name, leg in legs.items():
            if name not in schedule.guests and (departure := schedule.departure_of(name)):
                self.times[leg] = Time(member.id, departure)
        return schedule

    def _step_of_the_baseline(self, member: Member, legs: Mapping[str, str], baseline: LiveFca) -> LiveFca:
        """The same news and the same guests. The real departures of its own flights followed from the real times."""
        real, own = member.schedule, baseline.flights.keys() - baseline.guests.keys()
        departed = {name: t for name, t in member.news.departed.items() if name not in own or name in baseline.departed}
        # A flight that really goes around may have its time from a later member. That is nothing to its slot here.
        apart = (own & baseline.slot_of.keys()).difference(real.slot_of, real.guests)
        legs = {name: leg for name, leg in legs.items() if name not in apart or leg in self.times}
        return self._step(replace(member, news=replace(member.news, departed=departed)), legs, baseline)

    def _step(self, member: Member, legs: Mapping[str, str], before: LiveFca) -> LiveFca:
        now, had = self._now, self._still_good(member, legs, before)
        given = {name: self.times[leg] for name, leg in legs.items() if leg in self.times}
        given = {name: time for name, time in had.items() if not self.is_live(time)} | given
        guests = {name: Guest(time.member, self._why(time, member), time.departure) for name, time in given.items()}
        elsewhere = {name: time.departure for name, time in (had | given).items()}

        schedule = with_guests(
            with_flights(anchored(before) if self._is_a_stop else before, member.news.flights), guests
        )
        schedule = self._with_no_head_start(schedule, legs, member.news.newcomers(before) & before.pop_ups)
        schedule, occasion = with_news(before, schedule, member.news, elsewhere, now)
        schedule = self._as_told_elsewhere(schedule, legs) if member.before is None else schedule
        schedule = self._with_no_head_start(with_guests(schedule, guests), legs, schedule.pop_ups - before.pop_ups)

        is_due = schedule.guests.keys() | (had.keys() & schedule.slot_of.keys())
        taken = sorted(name for name in is_due if name not in given and name not in schedule.cancelled)
        left = {name: schedule.departed[name].time for name in taken if name in schedule.departed}
        schedule, handover = take_control(schedule, {name: left.get(name, elsewhere.get(name)) for name in taken}, now)
        schedule, departures = follow_departures(schedule)
        schedule, aircraft = awaiting_aircraft(schedule, member.news.sooner_aircraft, now)
        occasion = occasion | handover | departures | aircraft

        # Nobody has been told a new member's times yet, and a stop or its lift gives most flights new ones anyway.
        is_new = member.before is None and bool(moving_guests(schedule))
        terms = Occasion(new_slots_from=now) if is_new or self._is_a_stop or self._is_a_lift else Occasion()
        schedule = settle_the_line(schedule, now, replace(terms, is_due=self._is_a_lift) | occasion)
        schedule = self._out_of_closed_time(legs, schedule, terms)
        again = dict.fromkeys(before.protected.intersection([*occasion.asked, *member.news.ready]), True)
        schedule = protect(schedule, {**again, **member.news.protected}, now)
        return anchored(schedule) if is_new else schedule

    def _as_told_elsewhere(self, schedule: LiveFca, legs: Mapping[str, str]) -> LiveFca:
        """A flight that left before a member was issued keeps the time that it was told, which was not the draw's."""
        told = {
            leg: left.told
            for member in self._members.values()
            for leg, name in member.legs.items()
            if member.before and (left := member.before.departed.get(name)) and left.told
        }
        departed = {
            n: left._replace(told=told.get(legs.get(n, ""), left.told)) for n, left in schedule.departed.items()
        }
        return replace(schedule, departed=departed)

    def _still_good(self, member: Member, legs: Mapping[str, str], schedule: LiveFca) -> dict[str, Time]:
        """The times that other FCAs had given to a member's flights, unless their carriers' news has overtaken them."""
        times = {name: Time(guest.controlled_by, guest.departure) for name, guest in schedule.guests.items()}
        times = {name: time for name, time in times.items() if name not in schedule.cancelled}
        times |= {name: self._had[leg] for name, leg in legs.items() if leg in self._had}
        listed = schedule.fca.listed | {flight.id: flight for flight in member.news.flights}
        newcomers = set() if self._is_an_issue else member.news.newcomers(schedule)

        def holds(name: str, time: Time) -> bool:
            departure, was = time.departure, schedule.reported(listed[name])
            ready, left = member.news.ready.get(name, was), member.news.departed.get(name, departure)
            has_left = departure <= self._now or name in schedule.departed or name in member.news.departed
            if name in newcomers and not has_left:  # It queues, however soon it was to leave.
                return False
            can_make_it = ready <= departure + listed[name].time_to_entry or name in schedule.departed
            may_go_sooner = ready < was or self._is_diverted_from(time.member, legs.get(name))
            return left == departure and can_make_it and (departure <= self._now + schedule.margin or not may_go_sooner)

        return {name: time for name, time in times.items() if time.member != member.id and holds(name, time)}

    def _is_diverted_from(self, member_id: str, leg: str | None) -> bool:
        member = self._members.get(member_id)
        return bool(member and leg and member.news.diverted.get(member.legs.get(leg, "")))

    def _with_no_head_start(self, schedule: LiveFca, legs: Mapping[str, str], pop_ups: Set[str]) -> LiveFca:
        """Keep these pop-ups to the times that they have from FCAs that they still meet, or they would jump a queue."""
        had = {name: self._had[legs[name]] for name in pop_ups - schedule.guests.keys() if legs.get(name) in self._had}
        entries = {
            name: time.departure + schedule.flights[name].time_to_entry
            for name, time in had.items()
            if not self._is_diverted_from(time.member, legs[name])
        }
        return replace(schedule, not_before={**schedule.not_before, **entries}) if entries else schedule

    def _why(self, time: Time, host: Member) -> str:
        if (controller := self._members.get(time.member)) is None or not controller.is_live:
            guests = (guest for guest in host.schedule.guests.values() if guest.controlled_by == time.member)
            return next((guest.why for guest in guests), "An FCA that has ended gave it its time.")
        name = controller.schedule.fca.name
        if controller.precedence == host.precedence:
            return f"{name} controls it, as it was issued first."
        if controller.is_airport and not host.is_airport:
            return f"{name} controls it, as an airport comes before an airspace."
        return f"{name} controls it, as it has precedence."

    def _out_of_closed_time(self, legs: Mapping[str, str], schedule: LiveFca, terms: Occasion) -> LiveFca:
        closing = [member for member in self._later if member.schedule.room.closures]
        closed = {name: spans for name, leg in legs.items() if closing and (spans := list(_closures(closing, leg)))}
        if not (closed or schedule.openings):
            return schedule

        def can_be_held(name: str, departure: datetime) -> bool:
            had, leg = self._had.get(legs[name]), legs[name]
            is_stopped = any(member.is_stopped and leg in member.legs for member in self._later)
            is_new = had is None or had.departure != departure
            return departure > self._now + schedule.margin or (departure > self._now and (is_stopped or is_new))

        return avoid(schedule, closed, can_be_held, self._now, terms)


def _closures(members: Sequence[Member], leg: str) -> Iterator[Span]:
    """The departures at which a leg would enter one of these members while that is closed."""
    for member in members:
        name = member.legs.get(leg, "")
        flight = member.schedule.fca.listed.get(name) or next((f for f in member.news.flights if f.id == name), None)
        if flight and not flight.exempt and member.news.diverted.get(name, name in member.schedule.rerouted) is False:
            for start, end in member.schedule.room.closures:
                yield start - flight.time_to_entry, end - flight.time_to_entry
