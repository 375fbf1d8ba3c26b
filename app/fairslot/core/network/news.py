"""What carriers say is now true of their flights, as facts of one FCA. One settling then follows from them all.

News of a listed flight that the FCA does not hold is noted too, for when it slips in or the window grows.
"""

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import datetime

from ..live import LiveFca
from ..live.delays import with_reports
from ..live.departures import with_departures, with_no_slot_to_go_back_to
from ..live.line.settling import Occasion
from ..live.reports import gives_back_a_slot, with_cancellations, with_reinstatements, without
from ..model import Flight


@dataclass(frozen=True)
class News:
    """News for one FCA, by the ids that it gives its flights. What is not named stays as it is."""

    flights: Sequence[Flight] = ()
    """Those that are new to its list, or have new seats or a new destination."""
    cancelled: Mapping[str, bool] = field(default_factory=dict)
    diverted: Mapping[str, bool] = field(default_factory=dict)
    """Whether a new destination takes the flight around this FCA."""
    ready: Mapping[str, datetime] = field(default_factory=dict)
    """The earliest entries."""
    departed: Mapping[str, datetime | None] = field(default_factory=dict)
    protected: Mapping[str, bool] = field(default_factory=dict)
    sooner_aircraft: Set[str] = frozenset()
    """The flights whose aircraft their carriers' own news has made sooner."""

    @property
    def named(self) -> set[str]:
        """The flights that have any news that is public."""
        return {flight.id for flight in self.flights}.union(self.cancelled, self.diverted, self.ready, self.departed)

    def newcomers(self, schedule: LiveFca) -> set[str]:
        """The flights that it brings into an FCA: new legs, and those whose destinations lead back to it."""
        new = {flight.id for flight in self.flights if flight.id not in schedule.fca.listed}
        return new.union(name for name, is_around in self.diverted.items() if not is_around)


def with_flights(schedule: LiveFca, flights: Sequence[Flight]) -> LiveFca:
    """The schedule with these flights in its list. Nothing moves, and a new one has no slot yet."""
    if not flights:
        return schedule
    listed = schedule.fca.listed | {flight.id: flight for flight in flights}
    new = [flight.id for flight in flights if flight.id not in schedule.fca.listed and schedule.fca.captures(flight)]
    return _with_pop_ups(replace(schedule, fca=replace(schedule.fca, flights=list(listed.values()))), new)


def _with_pop_ups(schedule: LiveFca, flight_ids: Collection[str]) -> LiveFca:
    if not flight_ids:
        return schedule
    return replace(schedule, pop_ups=schedule.pop_ups.union(flight_ids), added=schedule.added.union(flight_ids))


def with_news(
    before: LiveFca, schedule: LiveFca, news: News, elsewhere: Mapping[str, datetime], now: datetime
) -> tuple[LiveFca, Occasion]:
    """Note news in `schedule`, which is `before` with the new flights and with its guests marked.

    `elsewhere` has the departures that other FCAs have given, by which a flight can slip into this one. Flights that
    need slots have none yet.
    """
    schedule, not_gone_after_all = _with_departures(before, schedule, news, now)
    schedule, reinstated = _with_states(schedule, news, now)
    changed = {name: t for name, t in news.ready.items() if t != schedule.reported(schedule.fca.listed[name])}
    schedule, reported = with_reports(schedule, changed, now) if changed else (schedule, Occasion())
    if late := changed.keys() & schedule.flights.keys() - schedule.keeping:
        schedule = replace(schedule, keeping=schedule.keeping | late)

    sooner = (name for name, time in news.ready.items() if time < schedule.fca.start <= before.earliest.get(name, time))
    slipped = (schedule.pop_ups & schedule.flights.keys()).difference(schedule.fca.captured, schedule.queued)
    outside = (name for name in slipped if name in schedule.guests and not _is_inside(schedule, name, elsewhere))
    schedule = _without_pop_ups(schedule, slipped.intersection([*sooner, *outside]), now)
    schedule = _with_pop_ups(schedule, slipping_in(schedule, {*news.ready, *news.departed, *news.cancelled}, elsewhere))

    joined = Occasion(asked=schedule.pop_ups - before.pop_ups, is_a_slot_given_back=gives_back_a_slot(before, schedule))
    return schedule, reported | reinstated | not_gone_after_all | joined


def _without_pop_ups(schedule: LiveFca, flight_ids: Set[str], now: datetime) -> LiveFca:
    """Let go of pop-ups that will enter before the window after all."""
    if not flight_ids:
        return schedule
    left = without(schedule, flight_ids, now)
    guests = {name: guest for name, guest in left.guests.items() if name not in flight_ids}
    places = {name: place for name, place in left.places.items() if name not in flight_ids}
    return replace(left, pop_ups=left.pop_ups - flight_ids, guests=guests, places=places)


def slipping_in(schedule: LiveFca, named: set[str], elsewhere: Mapping[str, datetime]) -> list[str]:
    """The flights, named or timed elsewhere, that were due before the window and now enter it."""
    outside = named.union(elsewhere).difference(schedule.flights, schedule.cancelled, schedule.rerouted)
    early = (name for name in sorted(outside) if schedule.fca.listed[name].entry_time < schedule.fca.start)
    return [name for name in early if _is_inside(schedule, name, elsewhere)]


def _is_inside(schedule: LiveFca, flight_id: str, elsewhere: Mapping[str, datetime]) -> bool:
    flight, left = schedule.fca.listed[flight_id], schedule.departed.get(flight_id)
    departure = left.time if left else elsewhere.get(flight_id)
    entry = departure + flight.time_to_entry if departure else schedule.reported(flight)
    return schedule.fca.start <= entry < schedule.fca.end


def _with_departures(before: LiveFca, schedule: LiveFca, news: News, now: datetime) -> tuple[LiveFca, Occasion]:
    """A flight that did not leave after all goes back to its slot, if it still can. Otherwise it rejoins the queue.

    One that cancels is left to the cancellation, which takes its departure back too.
    """
    times = {n: time for n, time in news.departed.items() if not (news.cancelled.get(n) and n in schedule.slot_of)}
    if not times:
        return schedule, Occasion()
    taken_back = {name for name, time in times.items() if time is None}
    seated = (taken_back & schedule.departed.keys() & schedule.slot_of.keys()).difference(schedule.guests)
    if seated and (rejoining := with_no_slot_to_go_back_to(schedule, sorted(seated), now)):
        schedule = without(schedule, rejoining, now)
        untold = {name for name in rejoining if schedule.departed[name].told is None}
        schedule = replace(schedule, places={n: place for n, place in schedule.places.items() if n not in untold})
    return with_departures(before, schedule, times), Occasion(asked=seated)


def _with_states(schedule: LiveFca, news: News, now: datetime) -> tuple[LiveFca, Occasion]:
    """Note which flights cancel or are diverted, and which come back."""
    if not (news.cancelled or news.diverted):
        return schedule, Occasion()
    cancelled = {name for name, is_so in news.cancelled.items() if is_so} - schedule.cancelled
    flying = {name for name, is_so in news.cancelled.items() if not is_so}
    around = {name for name, is_so in news.diverted.items() if is_so} - cancelled - (schedule.cancelled - flying)
    through = {name for name, is_so in news.diverted.items() if not is_so}
    back = ((flying & schedule.cancelled) | (through & schedule.rerouted)) - cancelled - around

    schedule = without(with_cancellations(schedule, cancelled, now), around, now)
    schedule = replace(schedule, cancelled=schedule.cancelled - around, rerouted=schedule.rerouted | around)
    return with_reinstatements(schedule, back)
