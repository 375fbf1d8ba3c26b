"""Aircraft's rotations, from their carriers' reports, and when they let the members' legs leave."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from datetime import datetime, timedelta
from itertools import pairwise

from fairslot.core.model import code
from fairslot.core.network import News, rotations
from fairslot.core.network.rotations import Leg, Rotation
from fairslot.geography import airports
from fairslot.geography.departures import block_time

from . import members, table
from .members import Member
from .reports import Report, Reports, Tail

MOST_LEGS = 100
"""Of one aircraft. Reports are kept for days, and no aircraft flies so many in that time."""
_WORTH_A_NEW_TIME = timedelta(minutes=5)


def legs_of(reports: Reports, tails: Set[Tail]) -> dict[Tail, list[Leg]]:
    """The legs that each aircraft is to fly, in order."""
    return {
        tail: sorted(leg for name, report in own.items() if (leg := _leg(name, report)))[-MOST_LEGS:]
        for tail, own in (reports.of_tails(tails) if tails else {}).items()
    }


def _leg(name: str, report: Report) -> Leg | None:
    scheduled, arrives = report.departure_time, report.arrival_time
    if report.cancelled or not (scheduled and report.origin):
        return None
    listed_destination, listed_seats = report.listed
    destination = report.destination or listed_destination
    return Leg(
        scheduled,
        name,
        origin=_airport(report.origin),
        destination=destination and _airport(destination),
        block=arrives - scheduled if arrives else block_time(report.origin, destination) or timedelta(days=1),
        arrives=arrives,
        turn=rotations.TURN if report.turn_minutes is None else timedelta(minutes=report.turn_minutes),
        seats=listed_seats if report.seats is None else report.seats,
        estimate=report.earliest_departure_time,
        left=report.actual_departure_time,
    )


def _airport(name: str) -> str:
    return airport.code if (airport := airports.find(name)) else code(name)


def tails_of(everyone: Sequence[Member], reports: Reports, legs: Iterable[str]) -> set[Tail]:
    """The aircraft of those of these legs that members list."""
    owners = {leg: flight.carrier for leg in legs if (flight := members.listed_flight(everyone, leg)[0])}
    reports.read(owners)
    found = (reports.of(leg, [code(carrier)]) for leg, carrier in owners.items())
    return {report.tail for report in found if report and report.tail}


def timed(
    everyone: Sequence[Member], reports: Reports, tails: Set[Tail]
) -> Iterator[tuple[Rotation, dict[str, datetime]]]:
    """These aircraft's rotations, each with the times that members have set for its legs.

    A carrier can report a leg before a member lists it as a rival's. That leg is then no part of its rotation.
    """
    for tail, legs in legs_of(reports, tails).items():
        flights = {leg.name: members.listed_flight(everyone, leg.name)[0] for leg in legs}
        rivals = {name for name, flight in flights.items() if flight and code(flight.carrier) != tail.carrier}
        for rotation in rotations.rotations_of(leg for leg in legs if leg.name not in rivals):
            times = {leg.name: table.time_of(everyone, leg.name)[0] for leg in rotation if flights[leg.name]}
            yield rotation, {name: time for name, time in times.items() if time}


def ready_times(everyone: Sequence[Member], reports: Reports, tails: Set[Tail]) -> dict[str, datetime | None]:
    """When each leg of these aircraft can leave. None for one that follows no other."""
    ready: dict[str, datetime | None] = {}
    for rotation, times in timed(everyone, reports, tails):
        ready |= {rotation[0].name: None, **rotations.ready_times(rotation, times)}
    return ready


def pass_on(member: Member, ready: Mapping[str, datetime | None], reported: Set[str]) -> None:
    """Tell a member when its legs' aircraft are ready. For the `reported` ones, sooner is a delay withdrawn."""
    ids, had = member.listing.ids, member.schedule.aircraft_ready
    member.schedule = rotations.with_aircraft(
        member.schedule, {ids[leg]: ready[leg] for leg in ready.keys() & ids.keys()}
    )
    has, held_back = member.schedule.aircraft_ready, had.keys() & member.schedule.behind.keys()
    named = (name for name in held_back if member.listing.legs.get(name) in reported)
    member.news = News(sooner_aircraft={n for n in named if n not in has or has[n] < had[n] - _WORTH_A_NEW_TIME})


def warnings(reports: Reports, tails: Set[Tail]) -> Iterator[tuple[str, str]]:
    """Each leg whose aircraft is to be elsewhere, and what to tell its carrier."""
    for tail, legs in legs_of(reports, tails).items():
        for first, second in pairwise(legs):
            both = f"{first.name} and {second.name}"
            if rotations.overlap(first, second):
                detail = f"{tail.aircraft} cannot fly both {both}, as they overlap. Neither waits for the other."
                yield from ((first.name, detail), (second.name, detail))
            elif first.destination != second.origin:
                detail = f"{tail.aircraft} has no leg to {second.origin} after {first.name}, so this one does not wait."
                yield second.name, detail
