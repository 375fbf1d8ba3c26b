"""A settling: every flight of an FCA with recovery slots gets a slot that it can make, or goes around.

1. Flights whose times are set use up their slots, and held slots are set aside.
2. Each carrier's places are dealt to its flights.
3. One assignment seats all the other flights, each near its place, and with few new times.
4. Flights that had no slot and did not ask take those that are still empty.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from math import inf, nan
from typing import TYPE_CHECKING

from ...model import Flight, code
from ..queueing import require_within_reach, trimmed
from ..refusals import accepts, declines
from ..schedule import NEVER, LiveFca, LivePhase, Slot
from . import fixed
from .places import deal, with_followed, with_newcomers

if TYPE_CHECKING:
    from .prices import Claim

_MINUTE = timedelta(minutes=1)
OWN_NOTICE = 15 * _MINUTE
"""The notice at which a carrier's flights fill in for one of its own that has missed a frozen slot."""
PATIENCE_MINUTES = 30
"""How long past its place a flight may wait before it is overdue."""
DOUBT = 45 * _MINUTE
"""How long after its estimate a flight that has missed a frozen slot takes only spare ones."""
_GUEST_NEAR = 15 * _MINUTE
_MOST_PASSES = 5


@dataclass(frozen=True)
class Occasion:
    """Why the line is settled. Flights go by their ids."""

    asked: Set[str] = frozenset()
    """Those whose own news this is. They pay no fee, and from their places on they need no notice."""
    back: Set[str] = frozenset()
    """Those that come back. They are owed the times that they had."""
    displaced: Set[str] = frozenset()
    """Those that have lost their slots by another's doing."""
    must_enter: Set[str] = frozenset()
    """Those that take a slot past their longest delays."""
    entries: Mapping[str, datetime] = field(default_factory=dict)
    """Those that will enter at these times, whatever the capacity."""
    latest: Mapping[str, datetime] = field(default_factory=dict)
    joining: Sequence[str] = ()
    """Those that join at the back, in their order."""
    makes_nobody_later: bool = False
    is_due: bool = False
    """Whether to settle even if every flight has a slot that it can make."""
    is_a_slot_given_back: bool = False
    """Whether a pop-up has left. The flights that made room for it come back with no fee."""
    new_slots_from: datetime = NEVER
    """After a revision: from when the slots are others. No fee is paid from then on."""
    holds_the_frozen: bool = False
    """Whether a ground stop lets it move all flights that have not left."""

    def __or__(self, other: "Occasion") -> "Occasion":
        both = {
            name: getattr(self, name) | getattr(other, name)
            for name in ("asked", "back", "displaced", "must_enter", "entries")
        }
        either = {name: getattr(self, name) or getattr(other, name) for name in ("is_due", "is_a_slot_given_back")}
        return replace(self, **both, **either)


def settle(schedule: LiveFca, now: datetime, occasion: Occasion) -> LiveFca:
    """The schedule after a settling. Nothing moves unless a flight needs a slot or comes back, or it `is_due`."""
    guests = {} if occasion.makes_nobody_later else fixed.moving_guests(schedule)
    asked = (occasion.asked | occasion.back) & schedule.flights.keys() - schedule.gone - schedule.guests.keys()
    entries = dict(fixed.unstoppable(schedule, sorted(asked), now)) | {**occasion.entries, **guests}
    asked = {name for name in asked - entries.keys() if not _is_set(schedule, name)}
    back = asked & occasion.back

    schedule = with_newcomers(fixed.with_guests_noted(schedule, guests), asked | occasion.displaced, back)
    occasion = replace(occasion, asked=asked & occasion.asked, back=back)
    if back and not entries and not occasion.is_due and (retaken := _with_slots_retaken(schedule, occasion, now)):
        return retaken

    needs_a_slot = any(not _can_make_its_slot(schedule, name) for name in asked)
    if not (needs_a_slot or back or occasion.displaced or entries or occasion.is_due or occasion.is_a_slot_given_back):
        return schedule
    return _Settling(schedule, now, occasion, entries).result()


def compress(schedule: LiveFca, now: datetime) -> LiveFca:
    """Settle with no flight getting later. A gap that has crossed a window may let earlier flights move again."""
    from .prices import WINDOW

    to_come = len(schedule.slots) - schedule.first_slot_from(now + schedule.margin)
    for _ in range(_MOST_PASSES if to_come > WINDOW else 1):
        if not _has_a_slot_to_fill(schedule, now):
            return trimmed(schedule, open_slots_too=True)
        before, schedule = schedule, settle(schedule, now, Occasion(makes_nobody_later=True, is_due=True))
        if schedule.slot_of == before.slot_of:
            break
    return schedule


def _has_a_slot_to_fill(schedule: LiveFca, now: datetime) -> bool:
    """Whether any flight could move. With none getting later, each chain of moves begins at an empty slot."""
    if schedule.waiting():
        return True
    empty = None
    for slot in schedule.slots[schedule.first_slot_from(now) :]:
        if slot.is_empty:
            empty = slot.time
        elif empty and slot.flight and empty >= schedule.due(slot.flight) and schedule.is_movable(slot, now):
            flight = schedule.flights[slot.flight]
            if empty >= schedule.ready_unasked(flight, now + schedule.notice_for(flight)):
                return True
    return False


def _is_set(schedule: LiveFca, name: str) -> bool:
    return name in schedule.departed or schedule.flights[name].exempt


def _can_make_its_slot(schedule: LiveFca, name: str) -> bool:
    time = schedule.time_of(name)
    return time is not None and time >= schedule.earliest_for(name) and not schedule.misses_its_aircraft(name)


def _with_slots_retaken(schedule: LiveFca, occasion: Occasion, now: datetime) -> LiveFca | None:
    """The schedule with each flight back in the slot that it left, if nothing else has happened. Nobody else moves."""
    if occasion.asked - occasion.back or not occasion.back.isdisjoint(schedule.slot_of):
        return None
    slots, dealt = list(schedule.slots), deal(schedule, occasion.back)
    for name in sorted(occasion.back):
        flight, time = schedule.flights[name], dealt[name] + (schedule.behind.get(name) or timedelta(0))
        then = range(bisect_left(schedule.times, time), bisect_right(schedule.times, time))
        own = (
            n for n in then if not slots[n].flight and (slots[n].carrier == code(flight.carrier) or slots[n].withdrawn)
        )
        if (number := next(own, None)) is None or time < schedule.ready_unasked(flight, now):
            return None
        slots[number] = slots[number].given_to(flight, "reinstatement")
    return _with_debts_paid(schedule.with_slots(slots), occasion.back)


def _is_late(schedule: LiveFca, name: str) -> bool:
    """Whether a flight that news took from its slot still could not make the time that it had."""
    own_place = schedule.places.get(name) or schedule.time_of(name) or NEVER
    return schedule.due(name) - (schedule.behind.get(name) or timedelta(0)) > own_place


def _with_debts_paid(schedule: LiveFca, back: Set[str]) -> LiveFca:
    """A flight that is back on time is owed nothing more."""
    paid = {name for name in back if not _is_late(schedule, name)}
    return replace(schedule, behind={name: lag for name, lag in schedule.behind.items() if name not in paid})


class _Settling:
    """One settling. `entries` has the flights whose times have just been set, with None for those that need no slot."""

    def __init__(
        self, schedule: LiveFca, now: datetime, occasion: Occasion, entries: Mapping[str, datetime | None]
    ) -> None:
        self._schedule, self._now, self._occasion, self._entries = schedule, now, occasion, entries
        self._staying: list[Slot] = []
        self._told: dict[str, datetime] = {}
        """The present time of each movable flight that can still make it."""
        self._missed: dict[str, Slot] = {}
        for slot in schedule.slots:
            self._sort_out(slot)
        self._seeking = sorted(
            {*occasion.asked, *occasion.back, *occasion.displaced}.difference(schedule.slot_of).union(self._missed)
        )
        self._newcomers = set(self._seeking).difference(schedule.slot_of)
        self._coming_back = {code(schedule.flights[name].carrier) for name in occasion.back}
        self._places = deal(schedule, self._seeking)

    def _sort_out(self, slot: Slot) -> None:
        schedule, name = self._schedule, slot.flight
        if name is None or name in self._entries:
            if slot.time < self._now or (name is None and self._is_set_aside(slot)):
                self._staying.append(slot if name is None else self._vacated(slot))
        elif name in schedule.guests or _is_set(schedule, name):
            self._staying.append(slot)
        elif slot.time < schedule.earliest_for(name) or (
            name in self._occasion.asked and schedule.misses_its_aircraft(name)
        ):
            self._missed[name] = slot
            self._staying += [self._vacated(slot)] if slot.time < self._now else []
        elif self._is_movable(slot, schedule.flights[name]):
            self._told[name] = slot.time
        else:
            self._staying.append(slot)

    def _is_set_aside(self, slot: Slot) -> bool:
        return self._schedule.is_held(slot, self._now) and not self._is_closed(slot)

    def _is_closed(self, slot: Slot) -> bool:
        return slot.time >= self._occasion.new_slots_from and self._schedule.room.rate_at(slot.time) == 0

    def _is_movable(self, slot: Slot, flight: Flight) -> bool:
        if self._schedule.is_placed(slot) and slot not in self._crowded_placements:
            return False
        needs_no_notice = self._occasion.holds_the_frozen or flight.id in self._occasion.back & self._occasion.asked
        return slot.time - flight.time_to_entry > self._now + (
            timedelta(0) if needs_no_notice else self._schedule.margin
        )

    @cached_property
    def _crowded_placements(self) -> list[Slot]:
        if self._occasion.new_slots_from == NEVER:
            return []
        return self._schedule.within_capacity([s for s in self._schedule.slots if self._schedule.is_placed(s)])[1]

    def _vacated(self, slot: Slot) -> Slot:
        return Slot(slot.time, None if self._schedule.is_lent(slot) else slot.carrier)

    def result(self) -> LiveFca:
        schedule = self._schedule
        joining = list(self._joining())
        require_within_reach(schedule, [*map(schedule.flights.__getitem__, self._seeking), *joining], self._now)
        claims = self._claims()
        set_slots, times = self._slots_left(claims, joining)

        seats = self._seat(claims, times)
        self._seat_in_spare_slots(joining, times, seats)
        needed = bisect_right(times, max([schedule.ends, *(times[n] for n in seats), *(s.time for s in set_slots)]))
        slots = [self._slot_for(seats.get(number), time) for number, time in enumerate(times[:needed])]
        after = schedule.with_slots(self._in_their_order([*self._staying, *set_slots, *slots]))

        moved = {name: place for name, place in self._places.items() if after.time_of(name) != schedule.time_of(name)}
        after = replace(_with_debts_paid(after, self._occasion.back), doubted=self._doubted)
        return trimmed(with_followed(after, moved), open_slots_too=True)

    # Who asks for what

    @cached_property
    def _missed_frozen(self) -> set[str]:
        """The flights whose own news has come too late for a rival to be given their slots."""
        missed = self._occasion.asked & self._missed.keys()
        return {name for name in missed if self._schedule.is_frozen(self._missed[name], self._now)}

    @cached_property
    def _doubted(self) -> frozenset[str]:
        return (self._schedule.doubted - self._occasion.back).union(self._missed_frozen)

    def _owed(self, name: str) -> datetime | None:
        """The time that a flight had before its news, or a newcomer's place, if it can make that."""
        schedule, occasion = self._schedule, self._occasion
        if name not in schedule.behind or not (name in occasion.back or name in self._newcomers):
            return None
        time = self._places[name] + (schedule.behind[name] or timedelta(0))
        is_still_late = schedule.due(name) > time or (name in schedule.slot_of and _is_late(schedule, name))
        return None if is_still_late else time

    def _claims(self) -> dict[str, "Claim"]:
        """The claims of all the flights that are to be seated, in line."""
        filling_in = {code(self._schedule.flights[name].carrier) for name in self._missed_frozen}
        claims = {name: self._claim(self._schedule.flights[name], filling_in) for name in (*self._told, *self._seeking)}

        def position(name: str) -> tuple[float, float, str]:
            claim = claims[name]
            return (
                claim.told if claim.pays_a_fee else max(claim.soonest, min(claim.place, claim.told)),
                claim.place,
                name,
            )

        return {name: claims[name] for name in sorted(claims, key=position)}

    def _claim(self, flight: Flight, filling_in: Set[str]) -> "Claim":
        from .prices import OWED, Claim

        schedule, occasion, name, minutes = self._schedule, self._occasion, flight.id, self._minutes
        told, owed = self._told.get(name), self._owed(name)
        place = owed or self._places[name]
        notice = schedule.margin if told is None or occasion.new_slots_from != NEVER else schedule.notice_for(flight)
        if code(flight.carrier) in filling_in and notice == schedule.margin:
            notice = min(OWN_NOTICE, notice)
        soonest = min(schedule.ready_unasked(flight, self._now + notice), told or NEVER)
        if name in occasion.asked or name in self._missed:
            soonest = min(soonest, max(place, schedule.ready_unasked(flight, self._now)))

        is_free_to_move = (told or place) >= occasion.new_slots_from
        gained = schedule.followed.get(name, schedule.places.get(name, told or place)) - place
        makes_way = gained < timedelta(0) and code(flight.carrier) in self._coming_back
        had_made_room = (
            told and occasion.is_a_slot_given_back and schedule.slots[schedule.slot_of[name]].phase == "slide"
        )
        is_its_own_move = told is None or name in occasion.back or makes_way or had_made_room
        gets_no_later = told and (occasion.makes_nobody_later or name in occasion.back)
        limit = NEVER if name in occasion.must_enter else schedule.goes_around_after(name)
        return Claim(
            soonest=minutes(soonest),
            latest=minutes(told if told and gets_no_later else occasion.latest.get(name, NEVER)),
            place=minutes(place),
            overdue_from=inf if is_free_to_move else minutes(max(place, schedule.due(name))) + PATIENCE_MINUTES,
            pull=OWED if owed else 1,
            told=minutes(told) if told else nan,
            pays_a_fee=not (is_free_to_move or is_its_own_move),
            gained=gained / _MINUTE,
            frozen_until=(flight.time_to_entry + schedule.margin) / _MINUTE,
            doubted_until=minutes(schedule.reported(flight) + DOUBT) if name in self._doubted else -inf,
            goes_around_after=inf if told and told > limit else minutes(limit),
            fallback=minutes(schedule.fca.end) if declines(schedule, flight) else -inf,
        )

    def _minutes(self, time: datetime) -> float:
        return inf if time is NEVER else (time - self._now) / _MINUTE

    def _joining(self) -> Iterator[Flight]:
        """The flights that take spare slots: newcomers at the back, and those that Fairslot had sent around."""
        schedule, taken = self._schedule, {*self._seeking, *self._entries, *self._occasion.joining}
        yield from map(schedule.flights.__getitem__, self._occasion.joining)
        around = (
            flight for flight in schedule.waiting() if flight.id not in taken and not _is_set(schedule, flight.id)
        )
        for flight in sorted(around, key=lambda flight: (schedule.reported(flight), flight.id)):
            if not schedule.has_gone_around(flight, self._now):
                yield flight

    def _soonest_spare(self, flight: Flight) -> datetime:
        notice = self._schedule.notice_for(flight) if self._occasion.makes_nobody_later else self._schedule.margin
        return self._schedule.ready_unasked(flight, self._now + notice)

    # Which slots there are

    def _slots_left(
        self, claims: Mapping[str, "Claim"], joining: Sequence[Flight]
    ) -> tuple[list[Slot], list[datetime]]:
        """The slots of the flights whose times have just been set, and the times of those that are left to give out."""
        schedule, now, since = self._schedule, self._now, self._occasion.new_slots_from
        entries = sorted((entry, name) for name, entry in self._entries.items() if entry)
        used = sorted(time for slot in self._staying if (time := self._uses_up(slot)) >= now)
        uses = fixed.Uses(self._grid(claims, joining, [*used, *(entry for entry, _ in entries)]))

        off_the_grid = [time for time in self._told.values() if time < since and not uses.hold(time)]
        overload = [time for time in used if not uses.use(time)]
        for time in off_the_grid:
            uses.hold_off_the_grid(time, however_far=self._occasion.makes_nobody_later)
        for time in overload:
            (uses.pay_back if time < since else uses.make_way)(time)

        slots = []
        for entry, name in entries:
            slot_time = uses.make_way(entry) if entry >= now else entry
            is_a_guest = name in schedule.guests
            time = slot_time if is_a_guest and slot_time <= entry + _GUEST_NEAR else entry
            slots.append(Slot(time).given_to(schedule.flights[name], "guest" if is_a_guest else "exempt"))
        return slots, uses.left()

    def _uses_up(self, slot: Slot) -> datetime:
        """A flight that has left used up the slot that it was told. So one that is off its time moves nobody."""
        return self._schedule.time_as_told(slot.flight) if slot.flight else slot.time

    def _grid(
        self, claims: Mapping[str, "Claim"], joining: Sequence[Flight], used: Sequence[datetime]
    ) -> list[datetime]:
        """The FCA's slots from now on, with enough recovery slots for every flight to have one after the last wish."""
        schedule, recovery = self._schedule, self._schedule.recovery
        assert recovery
        wishes = [self._now + _MINUTE * max(claim.soonest, claim.doubted_until) for claim in claims.values()]
        wishes += map(self._soonest_spare, joining)
        last = max([schedule.ends, *wishes, *used])

        window = schedule.room.grid[bisect_left(schedule.room.grid, self._now) :]
        off_the_grid = len(used) + len(claims) if self._occasion.new_slots_from != NEVER else len(self._entries) + 200
        spare = min(off_the_grid, len(used) + len(claims)) + len(self._seeking) + len(joining) + 1
        return [
            *window,
            *map(recovery.time, range(recovery.count_before(self._now), recovery.count_before(last) + spare)),
        ]

    # Who gets which

    def _seat(self, claims: Mapping[str, "Claim"], times: Sequence[datetime]) -> dict[int, str]:
        """The flight in each slot that gets one."""
        from .prices import Flags, Floats, seat

        schedule, start, end = self._schedule, self._now.timestamp(), self._minutes(self._schedule.fca.end)

        def refusing(flight: Flight) -> Callable[[Floats], Flags]:
            return lambda minutes: (minutes < end) & ~accepts(schedule, flight, (start + 60 * minutes).round(3))

        flights = enumerate(map(schedule.flights.__getitem__, claims))
        refusals = {row: refusing(flight) for row, flight in flights if declines(schedule, flight)}
        seats = seat(list(claims.values()), list(map(self._minutes, times)), refusals).tolist()
        return {number: name for name, number in zip(claims, seats, strict=True) if number >= 0}

    def _seat_in_spare_slots(self, flights: Sequence[Flight], times: Sequence[datetime], seats: dict[int, str]) -> None:
        import numpy as np

        schedule, seconds = self._schedule, np.array([time.timestamp() for time in times] if flights else [])
        is_free = np.ones(len(times), dtype=bool)
        is_free[list(seats)] = False
        for flight in flights:
            first = bisect_left(times, self._soonest_spare(flight))
            spare = first + np.flatnonzero(is_free[first : bisect_right(times, schedule.goes_around_after(flight.id))])
            spare = spare[accepts(schedule, flight, seconds[spare]) | (seconds[spare] >= schedule.fca.end.timestamp())]
            if len(spare):
                seats[int(spare[0])], is_free[spare[0]] = flight.id, False

    def _slot_for(self, name: str | None, time: datetime) -> Slot:
        if name is None:
            return Slot(time)
        schedule, told = self._schedule, self._told.get(name)
        if told == time:
            return schedule.slots[schedule.slot_of[name]]
        phase: LivePhase = "slide" if told and time > told else "compression"
        if name in self._missed or name in self._occasion.asked:
            phase = self._phase_of_its_own_news(name)
        return Slot(time).given_to(
            schedule.flights[name], "revision" if time >= self._occasion.new_slots_from else phase
        )

    def _phase_of_its_own_news(self, name: str) -> LivePhase:
        if name in self._schedule.slot_of:
            return "slot_credit"
        if name in self._occasion.back:
            return "reinstatement"
        return "pop_up" if name in self._schedule.pop_ups else "slot_credit"

    def _in_their_order(self, slots: Sequence[Slot]) -> list[Slot]:
        """The slots in time order. One that is as it was keeps its name, and one that stays empty keeps its owner."""
        old, new = defaultdict[datetime, list[Slot]](list), defaultdict[datetime, list[Slot]](list)
        for slot in self._schedule.slots[self._schedule.first_slot_from(self._now) :]:
            old[slot.time].append(slot)
        found = list[Slot]()
        for slot in slots:
            (found if slot.time < self._now else new[slot.time]).append(slot)

        for time in sorted(new):
            if new[time] == old[time]:
                found += new[time]
            elif self._is_worth_listing(time, new[time], is_new=not old[time]):
                found += self._within_a_minute(old[time], new[time])
        return found

    def _is_worth_listing(self, time: datetime, slots: Sequence[Slot], *, is_new: bool) -> bool:
        """A slot that comes free too late for any notice would only renumber all those behind it."""
        is_too_soon = time <= self._now + self._schedule.margin and time < self._occasion.new_slots_from
        return not (is_new and is_too_soon and all(slot.is_free for slot in slots))

    def _within_a_minute(self, old: Sequence[Slot], new: Sequence[Slot]) -> Iterator[Slot]:
        kept = {slot for slot in new if not slot.is_free}.intersection(old)
        others = sorted((slot for slot in new if slot not in kept), key=lambda slot: not slot.is_free)
        for was in [*old, *[Slot(new[0].time)] * len(new)]:
            if was in kept:
                yield was
                kept.remove(was)
            elif others:
                slot = others.pop()
                was_given_up = was.is_open or was.flight in self._missed or was.flight in self._entries
                yield self._vacated(was) if slot.is_free and was_given_up else slot
