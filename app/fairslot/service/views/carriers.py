"""A reply cut down to the rows of the carriers that a query names, as in `?carrier=UA,OO`."""

from collections.abc import Collection, Iterable
from typing import TypeVar

from fairslot.core.model import code
from fairslot.schemas import Allocation, Effect, Event, FairShares, ProgramAllocation, Review
from fairslot.schemas.base import with_fields

AnyEvent = TypeVar("AnyEvent", bound=Event)

_ROWS = ("assignments", "unassigned", "cancelled", "carriers", "open_slots", "changes", "explanations", "flights")


def named(text: str, known: Iterable[str]) -> set[str]:
    """The codes between the commas, unless the whole text is a known carrier's code."""
    if code(text) in map(code, known):
        return {code(text)}
    return set(filter(None, map(code, text.split(","))))


def keep(result: Allocation | ProgramAllocation | FairShares | Review, text: str) -> bool:
    """Drop other carriers' rows in place; the summary stays whole. False if it has none of these."""
    own = named(text, (row.carrier for row in result.carriers))
    for field in _ROWS:
        if rows := getattr(result, field, None):
            setattr(result, field, [row for row in rows if row.carrier in own])
    if isinstance(result, Allocation):
        result.effects = _own_effects(result.effects, own)
    return bool(result.carriers)


def _own_effects(effects: Iterable[Effect], own: Collection[str]) -> list[Effect]:
    kept = (with_fields(each, changes=[row for row in each.changes if row.carrier in own]) for each in effects)
    return [effect for effect in kept if effect.changes]


def keep_shares(shares: FairShares, text: str) -> bool:
    """The same for fair shares."""
    keep(shares, text)
    own, flights = {row.carrier for row in shares.carriers}, {row.flight for row in shares.flights}
    for slot in shares.by_slot or ():
        slot.flights = {flight: share for flight, share in slot.flights.items() if flight in flights}
        slot.carriers = {name: share for name, share in slot.carriers.items() if name in own}
    return bool(shares.carriers)


def event_for(event: AnyEvent, text: str | None) -> AnyEvent:
    """An event with only these carriers' rows, if any are named."""
    if text is None:
        return event
    lists = {field: rows for field in ("changes", "open_slots", "flights") if (rows := getattr(event, field, None))}
    own = named(text, (row.carrier for rows in lists.values() for row in rows))
    kept = {field: [row for row in rows if row.carrier in own] for field, rows in lists.items()}
    return with_fields(event, **kept, effects=_own_effects(event.effects, own))
