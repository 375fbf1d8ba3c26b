"""The last step of a draw with recovery slots: flights that would wait for an FCA's end queue for them instead.

It borrows the live schedule's search, which already knows recovery slots. A flight may find that another route now
beats the queue.
"""

from collections.abc import Sequence

from ..allocation import Assignment
from ..indexed import IndexedProgram
from .schedule import held_slots, start_schedule
from .seating import Seating


def with_recovery_slots(indexed: IndexedProgram, drawn: Sequence[Assignment], order: Sequence[int]) -> list[Assignment]:
    """The draw with its waiting flights seated.

    Exempt flights first and then the others in `order`, each takes the best that the free slots allow.
    """
    seating = Seating(start_schedule(indexed, drawn, indexed.margin), indexed.as_of)
    exempt = [number for number, flight in enumerate(indexed.flights) if flight.exempt]
    waiting = [flight for flight in (*exempt, *order) if seating.lacks_slots(flight)]
    for flight in waiting:
        seating.move(seating.answer(seating.ways(flight), seating.own_or_free(flight)), "recovery")

    names = (fca.name for fca in indexed.fcas)
    held, moved = held_slots(dict(zip(names, seating.slots, strict=True))), list(drawn)
    for flight, given in enumerate(drawn):
        moved[flight] = given._replace(slots=held.get(given.flight.id, []))
    for flight in waiting:
        given, passage = moved[flight], seating.present(flight)
        moved[flight] = given._replace(
            route=given.flight.routes[passage.way.route],
            delay=seating.seats[given.flight.id].delay,
            cost=seating.dollars(passage),
            phase="exempt" if given.flight.exempt else "recovery",
            ranking_entry=None,
        )
    return moved
