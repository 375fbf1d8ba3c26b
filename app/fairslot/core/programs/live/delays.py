"""Delays in a live program. A late flight keeps its place by slot credit, and a correction gives it back its best.

Where that would leave it waiting over an hour, it pushes in.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from heapq import merge

from ...errors import Fault, refuse
from ...live.corrections import AT_ONCE
from ...live.delays import MOST_LATE
from ...model import stamp
from ..model import RoutedFlight
from ..passages import LEAST_GAIN, Passage
from .compression import unheld_for
from .corrections import best_again, undo
from .naming import cancelled_among, forbid, named
from .pushing_in import Claim, push_in
from .reports import leave_slots
from .schedule import Former, LiveProgram, Setback
from .seating import Seating, former

_ANY_GAIN = 1
"""In seconds."""


def delay(schedule: LiveProgram, reports: Sequence[tuple[str, datetime]], now: datetime) -> LiveProgram:
    """Note each flight's earliest departure, and find a later passage for any that can no longer make its own."""
    flights = named(schedule.program, [name for name, _ in reports], "flights", ("flight",))
    forbid(cancelled_among(schedule, flights, "flights"))
    times = {flight.id: time for flight, (_, time) in zip(flights, reports, strict=True)}
    refuse(_mistyped(flights, times))
    setbacks = {name: each for name, each in schedule.setbacks.items() if abs(now - each.made_at) <= AT_ONCE}
    seating = Seating(replace(schedule, earliest={**schedule.earliest, **times}), now)
    in_order = [seating.number[name] for name in sorted(times, key=times.__getitem__)]

    def lateness(flight: int, reported: Mapping[str, datetime] = times) -> float:
        return seating.delay_until(flight, reported.get(seating.flights[flight].id))

    places = {name: had for name in times if (had := _place_of(schedule, name)) is not None}
    if corrected := [flight for flight in in_order if lateness(flight) < lateness(flight, schedule.earliest)]:
        _put_back(seating, corrected, setbacks, places)
        seating = Seating(seating.result(), now)

    missed = [seating.present(flight) for flight in in_order if lateness(flight) > seating.present(flight).delay]
    places = {seating.flights[each.way.flight].id: timedelta(seconds=each.delay) for each in missed} | places
    for name, moved in _seat_later(seating, missed, times, now).items():
        setbacks[name] = Setback(now, [*setbacks.get(name, Setback(now, ())).moved, *moved])

    earned = {name: (had, seating.seats[name].delay) for name, had in places.items()}
    earned = {name: (had, got) for name, (had, got) in {**schedule.places, **earned}.items() if had < got}
    return replace(seating.result(), setbacks=setbacks, places=earned)


def _place_of(schedule: LiveProgram, name: str) -> timedelta | None:
    """A flight's delay before it was reported late. That is void once it has been made later in another way."""
    had, got = schedule.places.get(name, (None, timedelta.min))
    return had if schedule.seats[name].delay <= got else None


def _put_back(
    seating: Seating, flights: Sequence[int], setbacks: dict[str, Setback], places: Mapping[str, timedelta]
) -> None:
    """Move up flights that are less late than they said. One that still holds slots pays with those to push in."""
    claims = []
    for flight in flights:
        setback = setbacks.pop(name := seating.flights[flight].id, None)
        if not (setback and undo(seating, name, setback)):
            best_again(seating, flight)
            if name in places and seating.held_by.get(flight):
                claims.append(Claim(flight, places[name].total_seconds()))
    push_in(seating, claims)


def _seat_later(
    seating: Seating, missed: Sequence[Passage], times: Mapping[str, datetime], now: datetime
) -> dict[str, list[Former]]:
    """Seat the flights that can no longer make these passages. Returns the moves that each one's report has made."""
    had = [former(seating, passage.way.flight) for passage in missed]
    # All leave first, so that each can take a slot that another has left.
    vacated = [leave_slots(seating, passage.way.flight) for passage in missed]
    moves, claims = dict[str, list[Former]](), []
    for passage, own, slots in zip(missed, had, vacated, strict=True):
        flight = passage.way.flight
        if seating.flights[flight].exempt or times[own.flight] < now:
            seating.let_fly(passage.way, seating.delay_until(flight, times[own.flight]), "delay")
        else:
            moves[own.flight] = _keep_place(seating, passage, slots)
            claims.append(Claim(flight, passage.delay, () if seating.held_by[flight] else slots))

    slid = push_in(seating, claims)
    shared = slid if len(moves) == 1 else []  # A slide that made room for several is not undone for one of them.
    for own in (own for own in had if own.flight in moves):
        moves[own.flight] += [*shared, own._replace(delay_after=seating.seats[own.flight].delay)]
    return moves


def _mistyped(flights: Sequence[RoutedFlight], times: dict[str, datetime]) -> Iterator[Fault]:
    for index, flight in enumerate(flights):
        if flight.leaves and times[flight.id] > flight.leaves + MOST_LATE:
            detail = f"This is over {MOST_LATE.days} days after {flight.id}'s scheduled departure"
            yield Fault(
                ("flights", index, "earliest_departure_time"),
                f"{detail}, {stamp(flight.leaves)}. Check the date.",
                "implausible_time",
            )


def _keep_place(seating: Seating, missed: Passage, vacated: list[tuple[int, int]]) -> list[Former]:
    """Slot credit: the flights behind a late one move up on their own routes, until a slot opens that it can make.

    At first only flights that gain `LEAST_GAIN` move. If that leaves the late flight at least as much to gain, any may.
    Returns their moves.
    """
    flight, moves = missed.way.flight, []
    ways, may_take = seating.ways(flight, is_asked=True), seating.own_or_free(flight)
    best, opened = seating.answer(ways, may_take), list(vacated)
    for for_others, for_itself in ((LEAST_GAIN, _ANY_GAIN), (_ANY_GAIN, LEAST_GAIN)):
        for wait, other in _behind(seating, missed, vacated, best.lost, for_others):
            if best.lost < wait + missed.way.extra + for_itself:
                break
            if seating.is_movable(other) and (earlier := _earlier(seating, other, for_others)):
                opened += seating.held_by[other]
                moves.append(former(seating, other)._replace(delay_after=timedelta(seconds=earlier.delay)))
                seating.move(earlier, "slot_credit")
                best = seating.answer(ways, may_take)
    seating.move(best, "delay", opened if best.slots else ())
    return moves


def _behind(
    seating: Seating, missed: Passage, vacated: list[tuple[int, int]], within: float, least_gain: float
) -> Iterator[tuple[float, int]]:
    """The flights in later slots of the same FCAs, by the ground delay at which the late flight would reach those.

    Only those are named that, when their turn comes, have an empty slot far enough ahead and not before they are due.
    """
    entries = dict(missed.way.entries)

    def in_fca(fca: int, first: int) -> Iterator[tuple[float, int, int]]:
        times = seating.windows[fca].times
        return ((times[n] - entries[fca], fca, n) for n in range(first, bisect_right(times, entries[fca] + within)))

    for wait, fca, number in merge(*(in_fca(*slot) for slot in vacated)):
        if name := seating.slots[fca][number].flight:
            other, until = seating.number[name], entries[fca] + wait - least_gain
            if seating.last_empty_time(fca, until) >= seating.due[other]:
                yield wait, other


def _earlier(seating: Seating, flight: int, least_gain: float) -> Passage | None:
    """A passage on the flight's present route that is at least so many seconds earlier."""
    present = seating.present(flight)
    same_route = (way for way in seating.ways(flight) if way.route == present.way.route)
    found = seating.best(same_route, unheld_for(seating, flight))
    is_worth_it = found and found.delay + least_gain <= present.delay and seating.rank(found) < seating.rank(present)
    return found if is_worth_it else None
