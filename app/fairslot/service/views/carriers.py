"""A reply cut down to the rows of the carriers that a query names, as in `?carrier=UA,OO`."""

from collections.abc import Iterable

from fairslot.core.model import code
from fairslot.schemas import Allocation, Event, FairShares, ProgramAllocation

_ROWS = ("assignments", "unassigned", "cancelled", "carriers", "open_slots", "changes", "explanations")


def named(text: str, known: Iterable[str]) -> set[str]:
    """The codes between the commas, unless the whole text is a known carrier's code."""
    if code(text) in map(code, known):
        return {code(text)}
    return set(filter(None, map(code, text.split(","))))


def keep(result: Allocation | ProgramAllocation, text: str) -> bool:
    """Drop other carriers' rows in place; the summary stays whole. False if it has none of these."""
    own = named(text, (row.carrier for row in result.carriers))
    for field in _ROWS:
        if rows := getattr(result, field, None):
            setattr(result, field, [row for row in rows if row.carrier in own])
    return bool(result.carriers)


def keep_shares(shares: FairShares, text: str) -> bool:
    """The same for fair shares."""
    own = named(text, (row.carrier for row in shares.carriers))
    shares.carriers = [row for row in shares.carriers if row.carrier in own]
    shares.flights = [row for row in shares.flights if row.carrier in own]
    flights = {row.flight for row in shares.flights}
    for slot in shares.by_slot or ():
        slot.flights = {flight: share for flight, share in slot.flights.items() if flight in flights}
        slot.carriers = {name: share for name, share in slot.carriers.items() if name in own}
    return bool(shares.carriers)


def event_for(event: Event, text: str | None) -> Event:
    """An event with only these carriers' changes and open slots, if any are named."""
    if text is None:
        return event
    own = named(text, [*(row.carrier for row in event.changes), *(row.carrier for row in event.open_slots)])
    changes = [change for change in event.changes if change.carrier in own]
    return event.model_copy(
        update={"changes": changes, "open_slots": [slot for slot in event.open_slots if slot.carrier in own]}
    )
