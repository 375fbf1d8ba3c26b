"""A single FCA's live schedule: who holds which slot now, and who may still move.

It is a frozen value. Every operation takes a schedule and the time, and returns a new schedule.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from operator import attrgetter
from statistics import median_low
from typing import Literal, NamedTuple

from ..allocation import Allocation
from ..drawing.board import Phase, Trade
from ..drawing.problem import Problem, shares_with_none_exempt
from ..model import Choice, Clock, Fca, Flight, Preferences, code
from ..preferences.costs import Costs
from ..preferences.queue_costs import QueueCosts
from ..shares.ffs_pra import UNIT
from ..slots.load import Overload, Room
from ..slots.recovery import LONGEST_QUEUE, Recovery
from ..slots.times import slot_names

LivePhase = (
    Phase | Literal["substitution", "revision", "placement", "reinstatement", "slide", "pop_up", "guest", "handover"]
)
Status = Literal["assigned", "waiting", "delayed", "cancelled", "released", "rerouted"]
SlotRef = int | str
"""A slot's number, from 1, or its name."""

NEVER = datetime.max.replace(tzinfo=UTC)
GUEST_SLACK = timedelta(minutes=5)
"""How far a guest may enter from the time for which it was given its slot."""
_HOLD_NOTICE = timedelta(minutes=15)


class Slot(NamedTuple):
    """A time at which one flight may enter, and who holds it.

    It is free if it has no carrier, and open if it has a carrier but no flight.
    """

    time: datetime
    carrier: str | None = None
    flight: str | None = None
    phase: str | None = None
    held: bool = False
    withdrawn: bool = False
    """Its flight has left it, and no other may have it. It keeps its number until the next revision."""

    @property
    def is_open(self) -> bool:
        return self.carrier is not None and self.flight is None

    @property
    def is_free(self) -> bool:
        return self.carrier is None and not self.withdrawn

    @property
    def is_empty(self) -> bool:
        """Whether it is free or open."""
        return self.flight is None and not self.withdrawn

    def given_to(self, flight: Flight, phase: LivePhase) -> "Slot":
        return Slot(self.time, code(flight.carrier), flight.id, phase)


class Setback(NamedTuple):
    """What a report of a delay has just done, which a prompt correction undoes."""

    made_at: datetime
    left: datetime
    """The slot that the late flight left."""
    moves: Sequence[tuple[str, datetime, datetime]]
    """The flights that moved up for it, each with its time before and after."""


class Guest(NamedTuple):
    """A flight whose departure another FCA of the network sets."""

    controlled_by: str
    why: str
    departure: datetime
    seated_for: datetime | None = None
    """The entry for which it was given its slot."""


class Departure(NamedTuple):
    """When a flight really left, and when it had been told to."""

    time: datetime
    told: datetime | None


class Opening(NamedTuple):
    """The slots between which a flight meets no closure in another FCA."""

    start: datetime | None
    end: datetime | None


@dataclass(frozen=True)
class LiveFca:
    """The state of an issued FCA.

    Flights go by their ids as the FCA spells them. Slots are in time order, and count from 0.
    """

    fca: Fca
    preferences: Mapping[str, Preferences]
    ranked_times: Sequence[datetime]
    """The slots at the draw, to which the numbers in the rankings refer."""
    margin: timedelta
    """A flight freezes this long before its controlled departure."""
    slots: Sequence[Slot]
    shares: Mapping[str, float]
    cancelled: frozenset[str] = frozenset()
    earliest: Mapping[str, datetime] = field(default_factory=dict)
    """Reported earliest entry times."""
    keeping: frozenset[str] = frozenset()
    """Flights whose last report asked to keep their place. The request stands for as long as they wait."""
    released: frozenset[str] = frozenset()
    """Flights whose slots, or whose entries, lay beyond an early end. They may enter from the end on."""
    cut_short: Mapping[str, datetime | None] = field(default_factory=dict)
    """For each flight that an early end no longer captures: when it enters after the wait that it had already had.
    None if it had gone around."""
    added: frozenset[str] = frozenset()
    """Flights that a revision brought in. No ranking could list them, so none refuses them."""
    reranked_times: Mapping[str, Sequence[datetime]] = field(default_factory=dict)
    """In place of `ranked_times`, for carriers that have sent a ranking since the draw."""
    rerouted: frozenset[str] = frozenset()
    """Flights that their carriers sent around."""
    not_before: Mapping[str, datetime] = field(default_factory=dict)
    """The earliest times of slot credits. Fairslot moves none of these flights before its time."""
    drawn_times: Mapping[str, datetime] = field(default_factory=dict)
    """The soonest slot that each flight has left since the draw or its last revision. Trade limits count from it."""
    trades: Mapping[str, Trade] = field(default_factory=dict)
    """Each flight's last move by an exchange."""
    trade_gains: Mapping[str, float] = field(default_factory=dict)
    """What each exchange took off each carrier's cost at the time, added up. `account.Bill` has the saving."""
    traded: frozenset[str] = frozenset()
    """The carriers that have traded with another. Only they have a saving."""
    moved_up: frozenset[str] = frozenset()
    """Flights that their carriers have moved up by hand. No exchange makes them later."""
    setbacks: Mapping[str, Setback] = field(default_factory=dict)
    """With no recovery slots: for each flight that has just been reported late."""
    pop_ups: frozenset[str] = frozenset()
    """Flights that their carriers' updates brought in. They win no share, and their slots are theirs alone."""
    queued: frozenset[str] = frozenset()
    """Flights that are due after the end, and have joined its queue. They win no share."""
    places: Mapping[str, datetime] = field(default_factory=dict)
    """With recovery slots: each flight's own place in line, where that is not the time of its slot."""
    followed: Mapping[str, datetime] = field(default_factory=dict)
    """The place that each flight had been dealt when it got its time, where that is not its own."""
    behind: Mapping[str, timedelta | None] = field(default_factory=dict)
    """How far behind its place each flight stood when news took it from its slot. None after a revision."""
    doubted: frozenset[str] = frozenset()
    """Flights that have missed a frozen slot."""
    departed: Mapping[str, Departure] = field(default_factory=dict)
    guests: Mapping[str, Guest] = field(default_factory=dict)
    openings: Mapping[str, Opening] = field(default_factory=dict)
    aircraft_ready: Mapping[str, datetime] = field(default_factory=dict)
    """The soonest entry that each flight's aircraft allows. It is private, unlike a reported delay."""
    baseline: "LiveFca | None" = None
    """The day as it would have gone with no trades between carriers. No rule changes it: see `account`."""
    baseline_since: datetime | None = None
    """When the baseline began, if there had been exchanges before it."""

    @cached_property
    def flights(self) -> dict[str, Flight]:
        """The captured flights, those that have slipped into the window, and those that have joined its queue."""
        if not (outside := (self.pop_ups | self.queued).difference(self.fca.captured)):
            return self.fca.captured
        listed = map(self.fca.listed.__getitem__, sorted(outside))
        return self.fca.captured | {f.id: f for f in listed if f.entry_time < self.fca.start or f.id in self.queued}

    @cached_property
    def slot_of(self) -> dict[str, int]:
        """The slot of each flight that has one."""
        return {slot.flight: number for number, slot in enumerate(self.slots) if slot.flight}

    @cached_property
    def times(self) -> list[datetime]:
        return [slot.time for slot in self.slots]

    @cached_property
    def names(self) -> list[str]:
        return slot_names(self.fca.name, self.times)

    def first_slot_from(self, time: datetime) -> int:
        return bisect_left(self.times, time)

    def name_of(self, number: int) -> str:
        """One slot's name. Its letter follows from the slots of its minute alone."""
        first = bisect_left(self.times, self.times[number].replace(second=0, microsecond=0))
        return slot_names(self.fca.name, self.times[first : number + 1])[-1]

    @cached_property
    def room(self) -> Room:
        return Room(self.fca, self.ends)

    @cached_property
    def recovery(self) -> Recovery | None:
        return Recovery.of(self.fca)

    @property
    def ends(self) -> datetime:
        """The FCA is live until its end, or until its last recovery slot."""
        return max(self.fca.end, self.slots[-1].time) if self.slots else self.fca.end

    def costs_of(self, flights: Sequence[Flight]) -> Costs | QueueCosts:
        """What delay costs these flights, by the cost model that this FCA uses."""
        if self.recovery:
            return QueueCosts(flights, self.preferences, self.ends + LONGEST_QUEUE, self.earliest)
        return Costs(flights, (flight.entry_time.timestamp() for flight in flights), self.preferences)

    def goes_around_after(self, flight_id: str) -> datetime:
        """With recovery slots: the latest slot that a flight takes, or `NEVER` with no stated longest delay."""
        flight = self.flights[flight_id]
        minutes = self._private_limits.get((code(flight.carrier), code(flight_id)), flight.max_delay_minutes)
        if minutes is None or flight.exempt or flight_id in self.guests:
            return NEVER
        ready = max(flight.entry_time, self.reported(flight), self.aircraft_ready.get(flight_id, flight.entry_time))
        return ready + timedelta(minutes=minutes)

    @cached_property
    def protected(self) -> frozenset[str]:
        """The flights that their carriers protect."""
        named = {code(cost.flight) for wishes in self.preferences.values() for cost in wishes.costs if cost.protect}
        return frozenset(name for name in self.flights if code(name) in named) if named else frozenset()

    @cached_property
    def _private_limits(self) -> dict[tuple[str, str], float]:
        costs = ((code(carrier), cost) for carrier, wishes in self.preferences.items() for cost in wishes.costs)
        return {
            (c, code(cost.flight)): cost.max_delay_minutes for c, cost in costs if cost.max_delay_minutes is not None
        }

    def with_slots(self, slots: Iterable[Slot]) -> "LiveFca":
        """The schedule with these slots. Each flight that moves keeps its place, and notes its soonest time."""
        slots = sorted(slots, key=attrgetter("time"))
        kept = {(slot.flight, slot.time) for slot in slots}
        left = {slot.flight: slot.time for slot in self.slots if slot.flight and (slot.flight, slot.time) not in kept}
        soonest = {name: min(time, self.drawn_times.get(name, time)) for name, time in left.items()}
        places = {**left, **self.places} if left and self.fca.recovery_per_hour else self.places
        return replace(self, slots=slots, drawn_times={**self.drawn_times, **soonest}, places=places)

    def time_of(self, flight_id: str) -> datetime | None:
        """The time of a flight's slot, if it has one."""
        return self.times[self.slot_of[flight_id]] if flight_id in self.slot_of else None

    def time_as_told(self, flight_id: str) -> datetime:
        """The time of a seated flight's slot. For one that has left off its time, it is the slot that it was told."""
        left = self.departed.get(flight_id)
        if left and left.told and flight_id not in self.guests:
            return left.told + self.flights[flight_id].time_to_entry
        return self.times[self.slot_of[flight_id]]

    def departure_of(self, flight_id: str) -> datetime | None:
        """When a flight is to leave, by its slot here or by the FCA that controls it."""
        if guest := self.guests.get(flight_id):
            return None if flight_id in self.cancelled else guest.departure
        time = self.time_of(flight_id)
        return time and time - self.flights[flight_id].time_to_entry

    def told_to_leave(self, flight_id: str) -> datetime | None:
        """The same as its crew was told. That stays when it has left, at whatever time."""
        left = self.departed.get(flight_id)
        return left.told if left else self.departure_of(flight_id)

    def guest_entry(self, flight_id: str) -> datetime | None:
        """When a guest will enter, with a slot or not. None for one that will not, and for any other flight."""
        guest = self.guests.get(flight_id)
        if guest is None or flight_id in self.cancelled or flight_id in self.rerouted:
            return None
        return guest.departure + self.flights[flight_id].time_to_entry

    def entry_of(self, slot: Slot) -> datetime:
        """When a slot's flight will really enter. That is the slot's time, but for a guest."""
        guest = self.guests.get(slot.flight or "")
        return guest.departure + self.flights[slot.flight or ""].time_to_entry if guest else slot.time

    def has_a_set_time(self, flight_id: str) -> bool:
        """Whether its time is beyond this FCA's say: it is a guest, or is known to have left."""
        return flight_id in self.guests or flight_id in self.departed

    def with_seated_flights_back(self) -> "LiveFca":
        """The schedule in which no flight that holds a slot still counts as released or rerouted."""
        seated = self.slot_of.keys()
        return replace(self, released=self.released.difference(seated), rerouted=self.rerouted.difference(seated))

    def status(self, flight: Flight) -> Status:
        if flight.id in self.slot_of:
            return "assigned"
        if flight.id in self.cancelled:
            return "cancelled"
        if flight.id not in self.flights or (flight.id in self.released and flight.id not in self.rerouted):
            return "released"
        if flight.id in self.guests and flight.id not in self.rerouted:
            return "released"
        if flight.id in self.rerouted or self.recovery:
            return "rerouted"
        return "delayed" if self.earliest.get(flight.id, flight.entry_time) > flight.entry_time else "waiting"

    @cached_property
    def gone(self) -> frozenset[str]:
        """The flights that want no slot."""
        return self.cancelled | self.released | self.rerouted

    @cached_property
    def declining(self) -> dict[str, dict[str, list[Choice]]]:
        """The entries of each ranking that declines all else, by the codes of its carrier and of the flight."""
        found: dict[str, dict[str, list[Choice]]] = {}
        for carrier, wishes in self.preferences.items():
            if wishes.unlisted == "decline":
                entries = found.setdefault(code(carrier), {})
                for choice in wishes.ranking:
                    entries.setdefault(code(choice.flight), []).append(choice)
        return found

    def waiting(self) -> list[Flight]:
        """The flights that want a slot and have none.

        With recovery slots they were told to go around, and come back if a slot opens within their longest delay.
        """
        settled = self.gone.union(self.slot_of, self.guests)
        return [flight for flight in self.flights.values() if flight.id not in settled]

    def has_gone_around(self, flight: Flight, now: datetime) -> bool:
        """Whether a flight that was told to go around is too near its departure to be called back."""
        return bool(self.recovery) and Clock(now, self.margin).freezes(flight, self.reported(flight))

    def reported(self, flight: Flight) -> datetime:
        """When it would enter with no slot to wait for: as its carrier last reported, or else as scheduled."""
        return self.earliest.get(flight.id, flight.entry_time)

    def earliest_for(self, flight_id: str) -> datetime:
        """The same, or later if it must wait for a closure in another FCA to end."""
        reported, opening = self.reported(self.flights[flight_id]), self.openings.get(flight_id)
        return max(reported, opening.start) if opening and opening.start else reported

    def due(self, flight_id: str) -> datetime:
        """The same, or later if its aircraft or a slot credit binds it."""
        earliest = self.earliest_for(flight_id)
        return max(earliest, self.not_before.get(flight_id, earliest), self.aircraft_ready.get(flight_id, earliest))

    def misses_its_aircraft(self, flight_id: str) -> bool:
        """Whether its slot is sooner than its aircraft allows."""
        ready = self.aircraft_ready.get(flight_id)
        return ready is not None and (self.time_of(flight_id) or NEVER) < ready

    def is_placed(self, slot: Slot) -> bool:
        """Whether a manager put its flight there."""
        return slot.phase == "placement"

    def is_lent(self, slot: Slot) -> bool:
        """Whether its flight has it by its carrier's word alone: as a pop-up, or as one that left with no time."""
        left = self.departed.get(slot.flight or "")
        return slot.flight in self.pop_ups or (left is not None and left.told is None)

    def is_movable(self, slot: Slot, now: datetime) -> bool:
        """Whether it holds a flight that Fairslot may move unasked."""
        if slot.flight is None or slot.flight in self.guests:
            return False
        return not self.is_placed(slot) and not self.is_frozen(slot, now)

    def is_frozen(self, slot: Slot, now: datetime) -> bool:
        """Whether it holds a flight that Fairslot will not move. This follows from the time, and is never stored."""
        if slot.flight is None:
            return False
        flight = self.flights[slot.flight]
        if guest := self.guests.get(flight.id):
            return guest.departure <= now + self.margin or flight.id in self.departed
        return flight.exempt or flight.id in self.departed or slot.time - flight.time_to_entry <= now + self.margin

    def notice_for(self, flight: Flight) -> timedelta:
        """The notice at which a compression or an exchange may give a flight a new time."""
        return self._notices.get(code(flight.carrier), self.margin)

    @cached_property
    def _notices(self) -> dict[str, timedelta]:
        minutes = {code(carrier): wishes.notice_minutes or 0 for carrier, wishes in self.preferences.items()}
        return {carrier: max(timedelta(minutes=each), self.margin) for carrier, each in minutes.items()}

    def ready(self, flight: Flight, departure: datetime) -> datetime:
        """The earliest slot time that a flight can make if it leaves no sooner than `departure`."""
        if guest := self.guests.get(flight.id):
            return guest.departure + flight.time_to_entry - GUEST_SLACK
        ready = max(self.earliest.get(flight.id, flight.entry_time), departure + flight.time_to_entry)
        ready, opening = max(ready, self.aircraft_ready.get(flight.id, ready)), self.openings.get(flight.id)
        return max(ready, opening.start) if opening and opening.start else ready

    def ready_unasked(self, flight: Flight, departure: datetime) -> datetime:
        """The same for a move that its carrier did not ask for, which a slot credit's earliest time binds."""
        ready = self.ready(flight, departure)
        return max(ready, self.not_before.get(flight.id, ready))

    def afresh(self, flight_ids: Collection[str]) -> "LiveFca":
        """The schedule in which these flights' slot credits and swaps no longer bind, as after a new decision."""
        binding = {flight_id: time for flight_id, time in self.not_before.items() if flight_id not in flight_ids}
        return replace(self, not_before=binding, moved_up=self.moved_up.difference(flight_ids))

    def is_held(self, slot: Slot, now: datetime) -> bool:
        """Whether a hold on an open slot still stands.

        A hold lapses a quarter of an hour before a usual flight could no longer be given the slot.
        """
        return slot.held and slot.time > now + _HOLD_NOTICE + self.margin + self._usual_time_to_entry

    @cached_property
    def _usual_time_to_entry(self) -> timedelta:
        return median_low([flight.time_to_entry for flight in self.flights.values()] or [timedelta(0)])

    def within_capacity(self, slots: Sequence[Slot], beside: Sequence[Slot] = ()) -> tuple[list[Slot], list[Slot]]:
        """These slots in two lists: those that the capacity allows, and those in closed or crowded time."""
        crowded = self.room.crowded([slot.time for slot in (*slots, *beside)])
        allowed = [slot for slot, is_crowded in zip(slots, crowded, strict=False) if not is_crowded]
        return allowed, [slot for slot, is_crowded in zip(slots, crowded, strict=False) if is_crowded]

    def overload(self) -> list[Overload]:
        """The quarter hours with more flights than capacity."""
        return self.room.overload([self.entry_of(slot) for slot in self.slots if slot.flight])


def holdings(slots: Iterable[Slot]) -> Counter[str]:
    """What counts against each carrier's share: its flights' slots, exempt or not, and its open ones."""
    return Counter(slot.carrier for slot in slots if slot.carrier)


def whole_shares(flights: Sequence[Flight], grid: Sequence[datetime]) -> dict[str, float]:
    """Each carrier's fair share of the whole window, from the flights as first scheduled."""
    return {carrier: share / UNIT for carrier, share in shares_with_none_exempt(flights, grid).items()}


def start_schedule(
    fca: Fca, preferences: Mapping[str, Preferences], problem: Problem, allocation: Allocation, margin: timedelta
) -> LiveFca:
    """The schedule as issued."""
    slots = [Slot(time) for time in (*problem.slot_times, *allocation.recovery_times)]
    for seat in allocation.assignments:
        slots[seat.slot - 1] = slots[seat.slot - 1].given_to(seat.flight, seat.phase)
    shares = whole_shares(list(fca.captured.values()), problem.grid)
    schedule = LiveFca(fca, preferences, problem.grid, margin, slots, shares, queued=queued_in(problem))
    drawn_times = {flight_id: trade.before for flight_id, trade in allocation.trades.items() if trade.before}
    return replace(
        schedule,
        drawn_times=drawn_times,
        trades=allocation.trades,
        trade_gains=allocation.trade_gains,
        traded=allocation.traded,
    )


def queued_in(problem: Problem) -> frozenset[str]:
    """The flights of a draw that are due after the end."""
    return frozenset(flight.id for flight in problem.flights if problem.fca and flight.entry_time >= problem.fca.end)
