"""Compression: open slots are filled from behind, and no flight gets later (thesis §2.3.1.1).

An open slot is offered to its owner's later flights first, and then to everyone's. Each flight that moves up opens the
slot that it leaves, which the same owner gets. So a carrier that reports a cancellation is paid back in earlier slots
for its other flights.
"""

from collections import deque
from datetime import datetime
from functools import partial

from ..allocators.leftover import Neediest
from ..drawing.board import Board
from ..model import code
from ..shares.ffs_pra import UNIT
from .credit import open_slot_before, trade
from .line import settling
from .schedule import LiveFca, holdings
from .seating import Seating


def compress(schedule: LiveFca, now: datetime) -> LiveFca:
    """Fill the empty slots. With recovery slots that is a settling of the line.

    Without, flights that wait because they reported a delay first trade their carriers' open slots by slot credit.
    Then each empty slot that is not held is offered, earliest first, to:

    1. its owner's flights: the next one with a later slot, or else the best-ranked waiting one;
    2. the next flight of any carrier with a later slot;
    3. an exempt flight that has no slot;
    4. a waiting flight of the carrier that is furthest below its share.

    A slot that a flight leaves passes to the same owner, and is offered in its turn.
    """
    if schedule.recovery:
        return settling.compress(schedule, now)
    seating = Seating(schedule, now)
    _reseat_delayed(seating)

    waiting = _Waiting(seating)

    for number, time in enumerate(schedule.times):
        slot = seating.slots[number]
        if time < now or slot.flight or slot.withdrawn or schedule.is_held(slot, now):
            continue
        if slot.carrier and (_move_up(seating, number, slot.carrier) or waiting.serve_owner(number, slot.carrier)):
            continue
        if not _move_up(seating, number):
            waiting.serve_anyone(number)
    return seating.done()


def _reseat_delayed(seating: Seating) -> None:
    schedule = seating.schedule
    delayed = [flight for flight in schedule.waiting() if schedule.status(flight) == "delayed" and not flight.exempt]
    for flight in sorted(delayed, key=lambda flight: (schedule.earliest[flight.id], code(flight.id))):
        offers = seating.claims.offers_for[seating.number_of[flight.id]]
        if offers and (slot := open_slot_before(seating, flight, schedule.times[offers[0].first_slot])) is not None:
            latest = schedule.times[max(offer.last_slot for offer in offers)]
            trade(seating, flight, slot, latest, partial(_is_offered, seating, flight.id), "compression")


def _is_offered(seating: Seating, flight_id: str, slot: int) -> bool:
    return seating.would_take(flight_id, slot) and not seating.schedule.is_held(seating.slots[slot], seating.now)


def _move_up(seating: Seating, slot: int, carrier: str | None = None) -> bool:
    """One step of a bridge, by one of a carrier's flights or by any."""
    if (later := seating.next_to_move_up(slot, len(seating.slots), carrier)) is not None:
        seating.cross(slot, [later])
    return later is not None


class _Waiting:
    """The flights that have no slot. Slots must be offered in time order."""

    def __init__(self, seating: Seating) -> None:
        schedule, claims = seating.schedule, seating.claims
        self._seating, self._board = seating, Board(claims)
        for number, slot in enumerate(seating.slots):
            if slot.flight in seating.number_of:
                self._board.slot_of[seating.number_of[slot.flight]] = number
        held = holdings(seating.slots)
        surplus = [held[name] * UNIT - claims.shares[number] for number, name in enumerate(claims.carriers)]
        self._neediest = Neediest(self._board, surplus, range(len(surplus)))
        exempt = ((schedule.earliest.get(f.id, f.entry_time), f.id) for f in schedule.waiting() if f.exempt)
        self._exempt = deque(sorted(exempt))

    def serve_owner(self, slot: int, carrier: str) -> bool:
        owner = self._seating.claims.carrier_number.get(carrier)
        return owner is not None and self._seat(self._neediest.best_of(owner, slot), slot)

    def serve_anyone(self, slot: int) -> None:
        schedule = self._seating.schedule
        if self._exempt and self._exempt[0][0] <= schedule.times[slot]:
            self._seating.seat(schedule.flights[self._exempt.popleft()[1]], slot, "exempt")
        else:
            self._seat(self._neediest.serve(slot), slot)

    def _seat(self, flight: int | None, slot: int) -> bool:
        if flight is not None:
            self._board.slot_of[flight] = slot
            self._seating.seat(self._seating.claims.flights[flight], slot, "compression")
        return flight is not None
