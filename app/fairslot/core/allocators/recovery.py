"""The last step of any draw in an FCA with recovery slots: every flight gets a time, or goes around.

1. The flights queue up: those that the allocator seated in the order of their slots, then the rest in schedule order.
2. Each in turn takes the first free slot that it can use. For the rest, that is mostly a recovery slot.
3. One whose slot would be past a longest delay that was stated for it goes around, and the queue closes up.

No seated flight gets later. After `rbs`, the result is first scheduled, first served from start to finish.
"""

from collections.abc import Iterator

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..slots.recovery import Queue


def answer_every_flight(board: Board, lottery: Lottery, *, reads_rankings: bool, fill_unused: bool) -> None:
    """Give each flight that the allocator left out a slot, or send it around."""
    problem = board.problem
    assert problem.recovery
    queue, window = Queue(problem.slot_times, problem.recovery), len(problem.times)
    for slot in problem.exempt.values():
        queue.take(slot)

    for flight in _in_order(board, lottery):
        drawn, is_exempt = board.slot_of[flight], problem.flights[flight].exempt
        entry = problem.flights[flight].entry_time
        after_the_end = max(entry, problem.recovery.start)
        if not reads_rankings or is_exempt:
            slot = queue.first_free(entry)
        elif fill_unused:
            slot = min(_free_and_wanted(board, queue, flight), default=queue.first_free(after_the_end))
        else:
            slot = queue.first_free(after_the_end) if drawn is None else drawn

        is_too_late = queue.times[slot].timestamp() > problem.costs.longest[flight]
        if is_too_late and not is_exempt and not (reads_rankings and _is_asked_for(board, flight, slot)):
            board.slot_of[flight] = None
            board.reserved.pop(flight, None)
            continue

        queue.take(slot)
        board.slot_of[flight] = slot
        if is_exempt:
            board.phase_of[flight] = "exempt"
        elif drawn is None:
            board.phase_of[flight] = "recovery" if slot >= window else "leftover" if reads_rankings else "schedule"

    board.recovery_times = queue.times[window : queue.is_free.rfind(0) + 1]
    _let_frozen_flights_enter(board)


def _let_frozen_flights_enter(board: Board) -> None:
    """A frozen flight that is due after the end has used up a recovery slot. Move that to when it will enter."""
    problem, window = board.problem, len(board.problem.times)
    holders = {slot: flight for flight, slot in enumerate(board.slot_of) if slot is not None}
    times = dict(enumerate(board.recovery_times, window))
    for slot in times.keys() & holders.keys():
        if (flight := problem.flights[holders[slot]]).id in problem.frozen:
            times[slot] = flight.entry_time

    board.recovery_times = sorted(times.values())
    for number, slot in enumerate(sorted(times, key=times.__getitem__), window):
        if slot in holders:
            board.slot_of[holders[slot]] = number


def _in_order(board: Board, lottery: Lottery) -> list[int]:
    """The queue: exempt flights with no slot, then those that were seated, then the rest in schedule order."""
    problem = board.problem
    seated = sorted((slot, f) for f, slot in enumerate(board.slot_of) if slot is not None and f not in problem.exempt)
    left = [flight for flight, slot in enumerate(board.slot_of) if slot is None]
    exempt = [flight for flight in left if problem.flights[flight].exempt]
    rationed = lottery.sorted((f for f in left if not problem.flights[f].exempt), key=problem.entries.__getitem__)
    return [*exempt, *(flight for _, flight in seated), *rationed]


def _free_and_wanted(board: Board, queue: Queue, flight: int) -> Iterator[int]:
    """Slots of the window: the one that it drew, and the first free one of each entry that ranks no lower."""
    drawn = board.slot_of[flight]
    if drawn is not None:
        yield drawn
    for offer in board.problem.offers_for[flight]:
        if (slot := queue.is_free.find(1, offer.first_slot, offer.last_slot + 1)) >= 0:
            yield slot
        if drawn is not None and offer.first_slot <= drawn <= offer.last_slot:
            return


def _is_asked_for(board: Board, flight: int, slot: int) -> bool:
    """Whether an entry of its carrier's ranking, with a limit of its own, holds the slot."""
    problem, carrier = board.problem, board.problem.carrier_of[flight]
    entry, ranking = problem.entry_for(flight, slot), problem.preferences[carrier].ranking
    return entry is not None and entry < len(ranking) and not ranking[entry].is_plain
