"""An export's events as a chain: applied in order to the draw, they must give each event's `before`, the schedules in
its audit files, and the final one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from fairslot.core.drawing.lottery import commitment
from fairslot.schemas import Change, Event, ProgramAudit
from fairslot.schemas.audit import ScheduleState
from fairslot.schemas.program_audit import ProgramState

from .files import AnyAllocation

State = ScheduleState | ProgramState
_BEFORE = attrgetter("before", "before_time", "before_route", "before_delay_minutes")
_AFTER = attrgetter("after", "after_time", "after_route", "after_delay_minutes")


class Link(NamedTuple):
    """An event that has an audit file: its digest, and fingerprints of the schedule before and after it."""

    inputs_digest: str | None
    before: int
    after: int


class Chain:
    """What the events so far have made of each flight. Times and slots are compared, and sentences are not."""

    def __init__(self, draw: AnyAllocation | None) -> None:
        self._draw, self._last, self._previous = draw, dict[str, Change](), list[Event]()
        self.links = defaultdict[str, list[Link]](list)
        """By the type of event."""

    def follow(self, events: Iterable[Event]) -> Iterator[str]:
        """Apply the events, and say where one does not follow from those before it."""
        is_issued = False
        for number, event in enumerate(events, 1):
            if event.sequence != number:
                yield f"Events are missing or out of order: event {event.sequence} stands in place {number}."
                return
            yield from (f"Event {number}: {fault}" for fault in self._faults(event))
            is_audited = event.type in ("revision", "exchange")
            before = self._fingerprint() if is_audited else 0
            self._last |= {change.flight: change for change in event.changes}
            self._previous, is_issued = [event], is_issued or event.type == "issue"
            if is_audited:
                self.links[event.type].append(Link(event.inputs_digest, before, self._fingerprint()))
        if is_issued != bool(self._draw):
            yield "The issue is missing from the events, or its draw from the allocations."

    def _faults(self, event: Event) -> Iterator[str]:
        for previous in self._previous:
            kept = commitment(event.seed or "") if event.type == "revision" else event.revision_commitment
            if kept != previous.revision_commitment:
                yield "It does not keep the commitment of the event before it."
        if event.type == "issue" and not self._is_the_draw(event):
            yield "It is not the official draw."
        for change in event.changes:
            if not _follows(change, self._last.get(change.flight)):
                yield f"{change.flight} was not where the earlier events had left it."

    def _is_the_draw(self, event: Event) -> bool:
        """Guests and news are seated in the issue's own event, so only its seed and digest bind a member's."""
        draw = self._draw
        if draw is None or (event.seed, event.inputs_digest) != (draw.seed, draw.allocation.inputs_digest):
            return False
        if isinstance(draw, ProgramAudit):
            routes = {row.flight: (row.route, row.delay_minutes) for row in draw.allocation.assignments}
            return routes == _seats(event.changes)
        slots = {row.flight: (row.slot, row.slot_time) for row in draw.allocation.assignments}
        return bool(draw.fca.network) or slots == _seats(event.changes)

    def _fingerprint(self) -> int:
        return hash(frozenset(_seats(self._last.values()).items()))

    def ends_in(self, state: State | None, beyond: set[str]) -> bool:
        """Whether the events give the final schedule. A flight `beyond` the end can be reinstated with no event."""
        if not isinstance(state, ScheduleState):
            return self._fingerprint() == fingerprint(state)
        cancelled = {name for name, change in self._last.items() if change.status == "cancelled"}
        open_slots = {slot.slot: slot.carrier for event in self._previous for slot in event.open_slots}
        is_whole = cancelled <= beyond.union(state.cancelled) and open_slots == state.open_slots
        return is_whole and self._fingerprint() == fingerprint(state)


def _follows(change: Change, last: Change | None) -> bool:
    slot, time, route, delay = (value is None for value in _AFTER(change))
    if slot != time or route != delay:
        return False
    if last is None:
        return not any(_BEFORE(change))
    # Release 1.3 gave a flight that had left its real departure, and 1.2 gave no departure before.
    departures = {change.before_departure_time, None if last.actual_departure_time else last.controlled_departure_time}
    return _BEFORE(change) == _AFTER(last) and len(departures - {None}) < 2


def _seats(changes: Iterable[Change]) -> dict[str, tuple[object, object]]:
    """Each flight's route and delay in a program, and else its slot and time."""
    seated = (change for change in changes if change.after_route or change.after)
    return {
        c.flight: (c.after_route, c.after_delay_minutes) if c.after_route else (c.after, c.after_time) for c in seated
    }


def fingerprint(state: State | None) -> int:
    """The same of a stored schedule, as one number. An export can hold more schedules than memory can."""
    seats: Mapping[str, object] = {}
    if isinstance(state, ProgramState):
        seats = {flight: (route, seconds / 60) for flight, (route, seconds, _) in state.seats.items()}
    elif state:
        times = dict(enumerate(state.slot_times, 1))
        seats = {flight: (slot, times.get(slot)) for flight, (slot, _) in state.assignments.items()}
    return hash(frozenset(seats.items()))
