"""Compression, which is also what follows a rise: flights take empty slots that they prefer, and nobody gets worse.

Unlike in a single FCA, a flight can gain by changing its route as well as its time. So each flight looks at all its
options against the slots that are empty.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from ...drawing.line import Line
from ..passages import LEAST_GAIN, Passage
from .schedule import LiveProgram, Slot
from .seating import ONE_SLOT, MayTake, Seating

_HOLD_NOTICE = timedelta(hours=1)


def compress(schedule: LiveProgram, now: datetime) -> LiveProgram:
    """Move every flight that can gain by an empty slot."""
    seating = Seating(schedule, now)
    improve(seating, "compression")
    return seating.result()


def improve(seating: Seating, phase: str) -> None:
    """Move flights into empty slots that they prefer.

    1. Carriers take turns to use their own open slots and the free ones, each for the flight that gains most.
    2. In schedule order, flights take any empty slot that is not held, until none gains.

    Every move raises its flight by a ranking entry or by `LEAST_GAIN`, so the second step ends.
    """
    movable = [flight for flight in range(len(seating.flights)) if seating.is_movable(flight)]
    gains = {
        flight: seating.dollars(seating.present(flight)) - seating.dollars(better)
        for flight in movable
        if (better := _better(seating, flight, seating.own_or_free(flight)))
    }
    for flight in in_turns(seating, gains):
        if better := _better(seating, flight, seating.own_or_free(flight)):
            seating.move(better, phase)

    has_moved = True
    while has_moved:
        has_moved = False
        for flight in movable:
            if better := _better(seating, flight, unheld_for(seating, flight)):
                seating.move(better, phase)
                has_moved = True


def in_turns(seating: Seating, stakes: Mapping[int, float]) -> Iterator[int]:
    """These flights, in turns that go to the carrier furthest below its shares. Move each before asking for the next.

    A carrier takes its flights in the order of its ranking, and then by their `stakes`, which are in its own dollars.
    """
    queues: dict[str, list[int]] = {}
    for flight in sorted(stakes, key=lambda flight: (seating.ranks.priority(flight), -stakes[flight]), reverse=True):
        queues.setdefault(seating.carriers[flight], []).append(flight)
    surplus: Counter[str] = Counter()
    for fca, slots in enumerate(seating.slots):
        surplus.update(seating.surplus(fca, slots))

    line = Line(lambda carrier: (surplus[carrier], queues[carrier][-1]), queues)
    while turn := line.next_turn(lambda carrier: queues[carrier].pop()):
        carrier, flight = turn
        before = len(seating.held_by.get(flight, ()))
        yield flight
        surplus[carrier] += ONE_SLOT * (len(seating.held_by.get(flight, ())) - before)
        if queues[carrier]:
            line.join(carrier)


def unheld_for(seating: Seating, flight: int) -> MayTake:
    """A test of the empty slots that Fairslot may give a flight: any but those that a rival is holding."""
    return lambda slot: slot.carrier == seating.carriers[flight] or not is_held(seating.schedule, slot, seating.now)


def is_held(schedule: LiveProgram, slot: Slot, now: datetime | None) -> bool:
    """Whether a hold on an open slot still stands.

    A hold lapses an hour and the margin before its slot, while another flight can still be given it.
    """
    return slot.held and (now is None or slot.time > now + schedule.margin + _HOLD_NOTICE)


def _better(seating: Seating, flight: int, may_take: MayTake) -> Passage | None:
    """The flight's best passage, if that is worth a move."""
    held = seating.rank(seating.present(flight))
    ways = seating.ways(flight)
    if not seating.ranks.are_given(flight):
        ways = [way for way in ways if way.least_delay + way.extra <= held.lost - LEAST_GAIN]
    if (best := seating.best(ways, may_take)) is None:
        return None
    entry, lost, _ = seating.rank(best)
    return best if (entry, lost + LEAST_GAIN) <= (held.entry, held.lost) else None
