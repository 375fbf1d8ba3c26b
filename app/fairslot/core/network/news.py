"""What carriers say is now true of their flights, applied to one FCA by the operations that it has.

News of a listed flight that the FCA does not hold is noted too, for when it slips in or the window grows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from ..live import LiveFca, cancel, delay, reinstate, reroute
from ..live.delays import catch_up
from ..live.departures import with_departures, with_no_slot_to_go_back_to
from ..live.pop_ups import join, leave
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

    @property
    def named(self) -> set[str]:
        """The flights that have any news."""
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
    return join(replace(schedule, fca=replace(schedule.fca, flights=list(listed.values()))), new)


def with_news(
    before: LiveFca, schedule: LiveFca, news: News, elsewhere: Mapping[str, datetime], now: datetime
) -> LiveFca:
    """Apply news to `schedule`, which is `before` with the new flights and with its guests marked.

    `elsewhere` has the departures that other FCAs have given, by which a flight can slip into this one. Flights that
    join have no slots yet.
    """
    schedule = _with_departures(before, schedule, news, now)
    schedule = _with_states(schedule, news, before, now)

    sooner = (name for name, time in news.ready.items() if time < schedule.fca.start <= before.earliest.get(name, time))
    slipped = schedule.flights.keys() - schedule.fca.captured.keys() if schedule.pop_ups else set()
    outside = (name for name in slipped if name in schedule.guests and not _is_inside(schedule, name, elsewhere))
    schedule = leave(schedule, slipped.intersection([*sooner, *outside]), now)

    return join(schedule, slipping_in(schedule, {*news.ready, *news.departed, *news.cancelled}, elsewhere))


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


def _with_departures(before: LiveFca, schedule: LiveFca, news: News, now: datetime) -> LiveFca:
    """A flight that did not leave after all goes back to its slot, if it still can. Otherwise it rejoins the queue.

    One that cancels is left to the cancellation, which takes its departure back too.
    """
    times = {n: time for n, time in news.departed.items() if not (news.cancelled.get(n) and n in schedule.slot_of)}
    if not times:
        return schedule
    taken_back = {name for name, time in times.items() if time is None}
    seated = sorted((taken_back & schedule.departed.keys() & schedule.slot_of.keys()).difference(schedule.guests))
    if seated and (rejoining := with_no_slot_to_go_back_to(schedule, seated, now)):
        schedule = reinstate(cancel(schedule, rejoining, now), rejoining, now)

    schedule = with_departures(before, schedule, times)
    on_the_ground = [name for name in times if name in schedule.slot_of and not schedule.has_a_set_time(name)]
    return catch_up(schedule, [schedule.flights[name] for name in on_the_ground], now) if on_the_ground else schedule


def _with_states(schedule: LiveFca, news: News, before: LiveFca, now: datetime) -> LiveFca:
    """Cancel, divert, delay and reinstate, in that order, so that slots open before any is needed."""
    held = before.flights.keys() & schedule.flights.keys()
    going = [name for name, is_so in news.cancelled.items() if is_so and name not in schedule.cancelled]
    if cancelling := [name for name in going if name in held]:
        schedule = cancel(schedule, cancelling, now)
    around = [name for name, is_so in news.diverted.items() if is_so and name not in schedule.rerouted]
    if rerouting := [name for name in around if name in held and name not in schedule.cancelled]:
        schedule = reroute(schedule, rerouting, now)
    if flies_elsewhere := {name for name in around if news.cancelled.get(name) is False}:
        cancelled, rerouted = schedule.cancelled - flies_elsewhere, schedule.rerouted | flies_elsewhere
        schedule = replace(schedule, cancelled=cancelled, rerouted=rerouted)

    changed = {name: t for name, t in news.ready.items() if t != schedule.reported(schedule.fca.listed[name])}
    reports = {name: time for name, time in changed.items() if name in held and name not in schedule.cancelled}
    back = {name for name, is_so in news.cancelled.items() if not is_so and name in schedule.cancelled}
    back |= {name for name, is_so in news.diverted.items() if not is_so and name in schedule.rerouted}
    back -= {name for name, is_so in (*news.cancelled.items(), *news.diverted.items()) if is_so}
    if changed.keys() - reports.keys() or (set(going) | set(around) | back) - held:
        schedule = replace(
            schedule,
            earliest={**schedule.earliest, **{name: changed[name] for name in changed if name not in reports}},
            cancelled=schedule.cancelled.union(going) - (back - held),
            rerouted=schedule.rerouted.union(set(around) - held) - (back - held),
        )

    if reports:
        schedule = delay(schedule, list(reports.items()), now, keep_places=True)
    return reinstate(schedule, sorted(back & held), now) if back & held else schedule
