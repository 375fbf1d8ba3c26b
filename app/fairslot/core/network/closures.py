"""Keeps the flights that an FCA controls out of closed time in the FCAs where they are guests.

A closure's end is the earliest time of each flight that would enter during it or after it, for as long as it stands.
This is the one thing that flows up the order of precedence. It follows from capacity alone, so it needs no second pass.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from ..live.line.places import with_ways_back
from ..live.line.settling import Occasion, settle
from ..live.schedule import LiveFca, Opening

Span = tuple[datetime, datetime]


def avoid(
    schedule: LiveFca,
    closed: Mapping[str, Sequence[Span]],
    can_be_held: Callable[[str, datetime], bool],
    now: datetime,
    occasion: Occasion,
) -> LiveFca:
    """Hold the flights that would enter closed time, and bring back those that need wait no longer.

    `closed` has the departures that each flight must avoid.
    """
    spans = {name: _merged(own) for name, own in closed.items()}
    # Each round holds a flight past one more closure for good. Those that slide back for it may meet one in turn.
    for _ in range(sum(map(len, spans.values())) + 2):
        openings, caught = _openings(schedule, spans, can_be_held)
        if openings == schedule.openings and not caught:
            break
        freed = {
            name
            for name in schedule.behind.keys() & schedule.openings.keys()
            if _opens_sooner(schedule, openings, name)
        }
        schedule = replace(with_ways_back(schedule, caught), openings=openings)
        schedule = settle(schedule, now, replace(occasion, back=freed, is_due=bool(caught)))
    return schedule


def _opens_sooner(schedule: LiveFca, openings: Mapping[str, Opening], name: str) -> bool:
    was, is_now = schedule.openings[name].start, openings.get(name, Opening(None, None)).start
    return was is not None and (is_now is None or is_now < was) and name in schedule.slot_of


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, earlier_end = merged.pop()
            end = max(end, earlier_end)
        merged.append((start, end))
    return merged


def _openings(
    schedule: LiveFca, closed: Mapping[str, Sequence[Span]], can_be_held: Callable[[str, datetime], bool]
) -> tuple[dict[str, Opening], list[str]]:
    """The opening that each flight is in or must wait for, and the flights that must wait."""
    openings, caught = {}, []
    for name, spans in closed.items():
        if schedule.has_a_set_time(name) or name not in schedule.flights:
            continue
        if (departure := schedule.departure_of(name)) is None:
            # One that a closure has held past its longest delay must not come back into that closure.
            had = schedule.openings.get(name, Opening(None, None)).start
            if had and had - schedule.flights[name].time_to_entry in (end for _, end in spans):
                openings[name] = Opening(had, None)
            continue
        opens = max((end for start, end in spans if start <= departure), default=None)
        closes = min((start for start, _ in spans if start > departure), default=None)
        if opens and departure < opens:
            if not can_be_held(name, departure):
                continue
            caught.append(name)
        to_entry = schedule.flights[name].time_to_entry
        openings[name] = Opening(opens and opens + to_entry, closes and closes + to_entry)
    return openings, caught
