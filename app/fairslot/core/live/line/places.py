"""Places in line. A flight's own place is at first the time of the slot that it drew, and belongs to its carrier.

Places are dealt from the news as it stands, not from how it came. So news that is withdrawn leaves no trace.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from heapq import heappop, heappush
from statistics import fmean

from ...model import Flight, code
from ..schedule import LiveFca


def own_places(schedule: LiveFca) -> dict[str, datetime]:
    """The place that each flight has brought its carrier. A cancelled flight's still counts."""
    places = {slot.flight: slot.time for slot in schedule.slots if slot.flight} | dict(schedule.places)
    return {name: place for name, place in places.items() if name in schedule.flights}


def deal(schedule: LiveFca, seeking: Collection[str] = (), carriers: Collection[str] = ()) -> dict[str, datetime]:
    """The place of each flight that has a slot or is `seeking` one. With `carriers`, only theirs are dealt."""
    own, dealt = own_places(schedule), dict[str, datetime]()
    for carrier, names in _by_carrier(schedule, own).items():
        if carrier in carriers or not carriers:
            in_line = [name for name in names if name in schedule.slot_of or name in seeking]
            dealt |= _deal_to_one_carrier(schedule, in_line, own, sorted(map(own.__getitem__, names)))
    return {name: own[name] for name in (schedule.pop_ups | schedule.queued) & own.keys()} | dealt


def _by_carrier(schedule: LiveFca, names: Iterable[str]) -> dict[str, list[str]]:
    """Each carrier's flights, but for those that earn it no share. Their places are theirs alone."""
    found, lent = defaultdict(list), schedule.pop_ups | schedule.queued
    for name in names:
        if name not in lent:
            found[code(schedule.flights[name].carrier)].append(name)
    return found


def _deal_to_one_carrier(
    schedule: LiveFca, names: Sequence[str], own: Mapping[str, datetime], places: Sequence[datetime]
) -> dict[str, datetime]:
    """Each place, earliest first, goes to the first flight that is ready for it, or else to the one ready soonest."""
    coming = sorted(((schedule.due(name), own[name], name) for name in names), reverse=True)
    ready, dealt = list[tuple[datetime, str]](), {}
    for place in places[: len(names)]:
        while coming and (coming[-1][0] <= place or not ready):
            heappush(ready, coming.pop()[1:])
        dealt[heappop(ready)[1]] = place
    return dealt


def with_ways_back(schedule: LiveFca, leaving: Collection[str], *, is_a_delay: bool = True) -> LiveFca:
    """Note how far behind their places these flights stand, as news is about to take them from their slots.

    An estimate that creeps counts from before its first step.
    """
    names = [name for name in leaving if name in schedule.slot_of and not (is_a_delay and name in schedule.behind)]
    if not (schedule.recovery and names):
        return schedule
    dealt = deal(schedule, carriers={code(schedule.flights[name].carrier) for name in names})
    behind = {name: schedule.time_as_told(name) - dealt[name] for name in names}
    return replace(schedule, behind={**schedule.behind, **behind})


def with_newcomers(schedule: LiveFca, names: Collection[str], back: Collection[str]) -> LiveFca:
    """Give a place to each of these flights that has none, and to each that comes `back` to a line since revised."""
    new = [name for name in names if name not in schedule.places and name not in schedule.slot_of]
    new += [name for name in back if name in schedule.behind and schedule.behind[name] is None]
    if not new:
        return schedule
    own, at_the_mean_wait = own_places(schedule), _mean_waits(schedule)
    places = {name: at_the_mean_wait(schedule.flights[name]) for name in new}
    places = {name: min(place, own.get(name, place)) for name, place in places.items()}
    behind = dict.fromkeys(new, timedelta(0))
    return replace(schedule, places={**schedule.places, **places}, behind={**schedule.behind, **behind})


def _mean_waits(schedule: LiveFca) -> Callable[[Flight], datetime]:
    """Where a newcomer belongs: it waits as long as the flights of its quarter hour do, on average.

    If that quarter hour has no rationed flight, the last one before it that has any stands in.
    """
    quarter_of, waits = schedule.room.quarter_of, defaultdict(list)
    for slot in schedule.slots:
        if slot.flight and slot.phase != "exempt" and slot.flight not in schedule.guests:
            ready = schedule.reported(schedule.flights[slot.flight])
            waits[quarter_of(ready)].append((slot.time - ready).total_seconds())
    means = {quarter: timedelta(seconds=fmean(own)) for quarter, own in waits.items()}

    def place_of(flight: Flight) -> datetime:
        ready = max(schedule.reported(flight), flight.entry_time)
        own = quarter_of(ready)
        if (nearest := max((quarter for quarter in means if quarter <= own), default=None)) is None:
            return ready
        return (ready + max(means[nearest] - (own - nearest), timedelta(0))).replace(microsecond=0)

    return place_of


def anchored(schedule: LiveFca, times: Mapping[str, datetime] | None = None) -> LiveFca:
    """The schedule in which each flight's place is its time, or the one in `times`. Cancelled flights' places lapse."""
    places = {name: time for name, time in (times or {}).items() if schedule.time_of(name) not in (None, time)}
    late = dict.fromkeys(schedule.behind.keys() & schedule.slot_of.keys())
    return replace(schedule, places=places, followed={}, behind=late)


def with_places_following(before: LiveFca, after: LiveFca) -> LiveFca:
    """The schedule after slots have changed hands, with each slot's place gone along. So no settling undoes that."""
    moved = {name for name in after.slot_of if after.time_of(name) != before.time_of(name)}
    if not (before.recovery and moved):
        return after
    own, dealt = own_places(before), deal(before)
    place_of_slot = [dealt[slot.flight] if slot.flight else slot.time for slot in before.slots]
    place_of_slot += after.times[len(before.slots) :]

    # Within a carrier, a flight that is late or cancelled keeps its turn for when it comes back.
    turns = {name: min(place, dealt.get(name, place)) for name, place in own.items()}
    turns |= {name: place_of_slot[after.slot_of[name]] - timedelta.resolution for name in moved}
    in_turn = _by_carrier(after, sorted(turns, key=lambda name: (turns[name], name)))
    lent = after.pop_ups | after.queued
    places = {name: turn for name, turn in turns.items() if name in lent}
    for carrier, owned in _owned_after_trades(before, after, own, place_of_slot).items():
        places |= zip(in_turn[carrier], sorted(owned), strict=False)

    off_their_slots = {name: place for name, place in places.items() if place != after.time_of(name)}
    behind = {name: lag for name, lag in before.behind.items() if name not in moved}
    result = replace(after, places=off_their_slots, behind=behind)
    pending = {name: place - before.followed.get(name, own[name]) for name, place in dealt.items() if name not in moved}
    return with_followed(result, {n: p - pending.get(n, timedelta(0)) for n, p in deal(result).items()})


def _owned_after_trades(
    before: LiveFca, after: LiveFca, own: Mapping[str, datetime], place_of_slot: Sequence[datetime]
) -> dict[str, list[datetime]]:
    """Each carrier's places, once each slot that has passed to another carrier has taken its place along."""
    owned = defaultdict(list, {c: [own[name] for name in names] for c, names in _by_carrier(before, own).items()})
    lent = before.pop_ups | before.queued
    for old, new, place in zip(before.slots, after.slots, place_of_slot, strict=False):
        giver, taker = (None if slot.flight in lent else slot.carrier for slot in (old, new))
        if giver != taker and giver and owned[giver]:
            owned[giver].remove(min(owned[giver], key=lambda each: abs(each - place)))
        if giver != taker and taker:
            owned[taker].append(place)
    return owned


def with_followed(schedule: LiveFca, places: Mapping[str, datetime]) -> LiveFca:
    """Note the places for which these flights have their times."""
    own, followed = own_places(schedule), {**schedule.followed, **places}
    return replace(schedule, followed={name: place for name, place in followed.items() if own.get(name) != place})
