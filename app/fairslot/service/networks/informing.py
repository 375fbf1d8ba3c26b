"""A member's news: how the state that carriers have reported differs from its own."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import cached_property
from itertools import count
from statistics import median_low

from fairslot import core, schemas
from fairslot.core.live import LiveFca
from fairslot.core.model import code
from fairslot.core.network.legs import Heard, LegState, news_of
from fairslot.core.shapes.crossing import Meeting
from fairslot.geography import airports, exemptions
from fairslot.geography.legs import call_sign_of, leg_of
from fairslot.geography.paths import Filters, path_of, region_of
from fairslot.schemas.base import built

from .members import Listing, Member
from .reports import Report

_MAY_SLIP = timedelta(hours=6)
"""A new leg that is due this long before the window is listed, in case it slips in."""
_LONGEST_FLIGHT = timedelta(days=1)
_LONGEST_CALL_SIGN = 60


def inform(member: Member, reports: Mapping[str, Report], earlier: Mapping[str, Report], room: int) -> set[str]:
    """Give a member the news in these reports, and return the legs that have any.

    `earlier` has what was reported before. Up to `room` new legs may join its list.
    """
    area = _Area(member.listing)
    joining = _joining(member, area, reports, room)
    member.added = list(joining.values())
    if joining:
        listing = member.listing.with_legs({flight.id: leg for leg, flight in joining.items()})
        member.listing = listing._replace(brought=listing.brought.union(flight.id for flight in member.added))

    heard = [
        Heard(flight, _state(flight, report, area), _state(flight, earlier.get(leg), area))
        for leg, report in reports.items()
        if (flight := joining[leg].to_core() if leg in joining else member.flight(leg))
    ]
    member.news = news_of(member.schedule, [flight.to_core() for flight in member.added], heard)
    return {member.listing.legs[flight_id] for flight_id in member.news.named}


def beyond_the_limit(member: Member, reports: Mapping[str, Report], most: int) -> list[str]:
    """The legs of these reports that would join a member after their carriers have added the `most` that they may."""
    if len(member.listing.brought) + sum(report.may_join for report in reports.values()) <= most:
        return []
    added = Counter(code(member.schedule.fca.listed[name].carrier) for name in member.listing.brought)
    beyond = []
    for leg, flight in _joining(member, _Area(member.listing), reports, len(reports)).items():
        added[code(flight.carrier)] += 1
        beyond += [leg] if added[code(flight.carrier)] > most else []
    return beyond


class _Area:
    """Where an FCA lies, if that is known: by its shape, or because all its flights go to one airport."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._meetings: dict[tuple[str | None, str | None], Meeting | None] = {}

    @cached_property
    def shape(self) -> schemas.Shape | None:
        airport = airports.find(self._listing.airport)
        return self._listing.header.shape or (schemas.Shape(airport=airport.code) if airport else None)

    @cached_property
    def _filters(self) -> Filters | None:
        return Filters(self.shape) if self.shape else None

    def survey(self, routes: Iterable[tuple[str | None, str | None]]) -> None:
        """Fly these routes through the shape. Many at once take little longer than one."""
        paths = {route: path_of(*route, None) for route in set(routes) - self._meetings.keys()}
        self._meetings |= dict.fromkeys(paths)
        if self.shape and (known := {route: path for route, path in paths.items() if path}):
            self._meetings |= zip(known, region_of(self.shape).meetings(list(known.values())), strict=True)

    def meeting(self, origin: str | None, destination: str | None, carrier: str) -> Meeting | None:
        if not (self._filters and self._filters.admit(origin, destination, carrier)):
            return None
        self.survey([(origin, destination)])
        return self._meetings[origin, destination]

    def is_left(self, flight: core.Flight, destination: str | None) -> bool:
        """Whether a new destination is known to take a flight around the FCA."""
        if not destination or not flight.destination or airports.are_same(destination, flight.destination):
            return False
        if airport := self._listing.airport:
            return not airports.are_same(destination, airport)
        can_tell = self.shape and airports.find(flight.origin)
        return bool(can_tell) and not self.meeting(flight.origin, destination, flight.carrier)


def _joining(member: Member, area: _Area, reports: Mapping[str, Report], room: int) -> dict[str, schemas.Flight]:
    """The new and the diverted legs that meet the member, as flights of its list."""
    fca = member.schedule.fca
    near = {
        leg: (report, report.departure_time)
        for leg, report in reports.items()
        if report.may_join and len(report.owners) == 1 and not report.cancelled and leg not in member.listing.ids
        if report.departure_time and fca.start - _MAY_SLIP - _LONGEST_FLIGHT < report.departure_time < fca.end
    }
    if not (near and area.shape):
        return {}

    area.survey((report.origin, report.destination) for report, _ in near.values())
    en_route = _times_to_entry(member.schedule)
    taken, flights = set(map(code, fca.listed)), dict[str, schemas.Flight]()
    for leg, (report, departure) in sorted(near.items()):
        meeting = area.meeting(report.origin, report.destination, report.owners[0])
        entry = meeting and meeting.time(departure, report.arrival_time)
        if entry and not report.arrival_time and (known := en_route.get(_route(report))):
            entry = departure + median_low(known)
        if entry and max(fca.start - _MAY_SLIP, departure) <= entry < fca.end and len(flights) < room:
            flights[leg] = _flight_of(leg, report, entry, taken)
    return dict(zip(flights, exemptions.marked(member.listing.header, list(flights.values())), strict=True))


def _route(leg: core.Flight | Report) -> tuple[airports.Airport | None, ...]:
    return airports.find(leg.origin), airports.find(leg.destination)


def _times_to_entry(schedule: LiveFca) -> dict[tuple[airports.Airport | None, ...], list[timedelta]]:
    """How long the listed flights of each route take. They know the winds, which a great circle does not."""
    times = defaultdict(list)
    for flight in schedule.fca.flights:
        if flight.departure_time and flight.id not in schedule.pop_ups:
            times[_route(flight)].append(flight.time_to_entry)
    return times


def _flight_of(leg: str, report: Report, entry: datetime, taken: set[str]) -> schemas.Flight:
    """A leg as a flight whose id is not among those `taken`, to which it is added."""
    call_sign = call_sign_of(report.call_sign or leg)[:_LONGEST_CALL_SIGN].rstrip()
    ids = (call_sign if repeat == 1 else f"{call_sign}-{repeat}" for repeat in count(1))
    taken.add(flight_id := next(each for each in ids if each not in taken))
    given = report.model_dump(include={"origin", "destination", "departure_time", "seats"})
    flight = schemas.Flight(id=flight_id, carrier=report.owners[0], entry_time=entry, from_update=True, **given)
    return flight if leg_of(flight) == leg else built(schemas.Flight, **dict(flight, leg=leg))


def _state(flight: core.Flight, report: Report | None, area: _Area) -> LegState:
    if report is None:
        return LegState()
    is_diverted = area.is_left(flight, report.destination)
    is_elsewhere = report.destination and not airports.are_same(report.destination, flight.destination or "")
    return LegState(
        cancelled=report.cancelled,
        estimate=report.earliest_departure_time,
        left=report.actual_departure_time,
        seats=report.seats,
        destination=report.destination if is_elsewhere and not is_diverted else None,
        is_diverted=is_diverted,
        is_protected=bool(report.protect),
    )
