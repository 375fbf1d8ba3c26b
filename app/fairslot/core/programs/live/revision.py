"""A manager dials a live program's capacity up or down, adds flights, and allows or disallows them (thesis §2.2.5).

`cut` decides which flights keep their slots, `reseating` finds the others a new route or time, and `compression` gives
back any room that was gained.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from ...drawing.lottery import Lottery
from ...errors import ConflictError, Fault, InvalidInputError, refuse, under
from ...live import changes
from ...model import code
from ..model import Program, RoutedFlight, filed_through
from ..validation import check_flight
from .compression import improve
from .cut import has_gained, with_capacity
from .naming import forbid
from .reseating import let_in, reseat
from .schedule import Decision, LiveProgram, shares_of
from .seating import Seating


class FcaRevision(NamedTuple):
    """A change to the capacity, the end or the recovery rate of the FCA with this name."""

    name: str
    change: changes.Revision


@dataclass(frozen=True)
class Revision:
    """A change to an issued program."""

    fcas: Sequence[FcaRevision] = ()
    new_flights: Sequence[RoutedFlight] = ()
    decisions: Sequence[Decision] = ()


def revise(schedule: LiveProgram, revision: Revision, now: datetime, lottery: Lottery) -> LiveProgram:
    """The schedule after a revision.

    1. In each FCA that changes, settle which flights keep their slots.
    2. Let in the flights that the manager allows, even at the cost of another's slot.
    3. Give every flight that lost a slot, is disallowed or is new its best other option.
    4. If any FCA gained room, compress.
    """
    revision = resolved(schedule, revision, now)
    program = revised_program(schedule.program, revision, now)
    decisions = checked_decisions(schedule, program, revision.decisions, now)
    changed = {code(name) for name, _ in revision.fcas}
    filed, shares = filed_through(program.fcas, program.flights, schedule.first_filed), dict(schedule.shares)
    for fca in program.fcas:
        if revision.new_flights or code(fca.name) in changed:
            shares[fca.name] = shares_of(fca, filed[fca.name])
    overruled = {decision.about for decision in decisions}
    standing = [*(decision for decision in schedule.decisions if decision.about not in overruled), *decisions]
    after = replace(schedule, program=program, shares=shares, decisions=standing, setbacks={})

    carriers = sorted({code(flight.carrier) for flight in program.flights})
    ties = {carrier: place for place, carrier in enumerate(lottery.shuffled(carriers))}
    resized = [(old, new) for old, new in zip(schedule.fcas, after.fcas, strict=True) if old != new]
    stopped = {code(name) for name, change in revision.fcas if change.ground_stop}
    for old, new in resized:
        margin = timedelta(0) if code(new.name) in stopped else schedule.margin
        after = with_capacity(replace(after, margin=margin), old, new, ties, now)

    seating = Seating(replace(after, margin=timedelta(0) if stopped else schedule.margin), now)
    let_in(seating, decisions, revision.new_flights)
    reseat(seating, [seating.number[flight.id] for flight in revision.new_flights if flight.id not in seating.seats])
    if stopped:
        seating = Seating(replace(seating.result(), margin=schedule.margin), now)
    if any(has_gained(old, new) for old, new in resized):
        improve(seating, "revision")
    return _with_the_released(schedule, seating.result())


def let_enter(schedule: LiveProgram, flight_ids: Collection[str], now: datetime) -> LiveProgram:
    """The schedule in which these flights, which left before they could be told of it, fly as they had filed."""
    seating = Seating(schedule, now)
    for flight in (seating.number[name] for name in sorted(flight_ids)):
        filed, (way, delay, _) = seating.all_ways(flight)[0], seating.present(flight)
        if delay or way.route != filed.route:
            seating.release(flight, keep=False)
            seating.let_fly(filed, 0, "exempt")
    return seating.result()


def _with_the_released(before: LiveProgram, after: LiveProgram) -> LiveProgram:
    """The schedule that notes the flights whose slots an early end has taken away, and that still cross its FCA."""
    released = dict(before.released)
    for old, new in zip(before.fcas, after.fcas, strict=True):
        if new.end < old.end:
            had, have = ({slot.flight for slot in each.owned[new.name] if slot.flight} for each in (before, after))
            freed = (
                name for name in had - have if code(new.name) in (code(c.fca) for c in after.route(name).crossings)
            )
            released[new.name] = sorted({*freed, *released.get(new.name, ())})
    return replace(after, released=released)


def resolved(schedule: LiveProgram, revision: Revision, now: datetime) -> Revision:
    """The revision with the times that really hold in each FCA. Raises as `changes.resolved` does."""
    fcas, found = {code(fca.name): fca for fca in schedule.fcas}, []
    for index, (name, change) in enumerate(revision.fcas):
        try:
            if fca := fcas.get(code(name)):
                queue_ends = max([fca.end, *(slot.time for slot in schedule.owned[fca.name])])
                change = changes.resolved(fca, change, now, queue_ends)
        except InvalidInputError as error:
            refuse(under(("fcas", index), error.faults))
        except ConflictError as error:
            raise ConflictError(str(error), under(("fcas", index), error.faults)) from None
        found.append(FcaRevision(name, change))
    return replace(revision, fcas=found)


def revised_program(program: Program, revision: Revision, now: datetime) -> Program:
    """The program with a revision's capacities and new flights.

    Raises `InvalidInputError` with every fault of the revision.
    """
    fcas, faults = {code(fca.name): fca for fca in program.fcas}, []
    for index, (name, change) in enumerate(revision.fcas):
        if code(name) not in fcas:
            faults.append(Fault(("fcas", index, "name"), f"The program has no FCA {name}.", "unknown_fca"))
            continue
        try:
            fcas[code(name)] = changes.revised_fca(fcas[code(name)], change, now)
        except InvalidInputError as error:
            faults += under(("fcas", index), error.faults)

    known = {code(flight.id) for flight in program.flights}
    for index, flight in enumerate(revision.new_flights):
        if code(flight.id) in known:
            faults.append(
                Fault(("new_flights", index, "id"), f"The program already has a flight {flight.id}.", "named_twice")
            )
        known.add(code(flight.id))
        faults += under(("new_flights", index), check_flight(flight, set(fcas)))
    refuse(faults)
    as_given = [replace(fca, flights=()) for fca in fcas.values()]
    return replace(program, fcas=as_given, flights=[*program.flights, *revision.new_flights])


def checked_decisions(
    schedule: LiveProgram, program: Program, asked: Sequence[Decision], now: datetime
) -> list[Decision]:
    """The decisions, with flights and FCAs as the program spells them. Raises if any cannot be carried out."""
    flights, fcas = {code(f.id): f for f in program.flights}, {code(fca.name): fca.name for fca in program.fcas}
    found: list[Decision] = []
    faults, conflicts, seen, indexes = [], [], set(), {True: count(), False: count()}
    for decision in asked:
        place = ("allow" if decision.is_allowed else "disallow", next(indexes[decision.is_allowed]))
        flight, fca = flights.get(code(decision.flight)), fcas.get(code(decision.fca))
        spelled = decision._replace(flight=flight.id if flight else decision.flight, fca=fca or decision.fca)
        if flight is None:
            faults.append(Fault((*place, "flight"), f"The program has no flight {decision.flight}.", "unknown_flight"))
        elif fca is None:
            faults.append(Fault((*place, "fca"), f"The program has no FCA {decision.fca}.", "unknown_fca"))
        elif spelled.about in seen:
            faults.append(Fault(place, f"{flight.id} in {fca} is named twice.", "named_twice"))
        elif not any(code(name) == code(fca) for route in flight.routes for name, _ in route.crossings):
            conflicts.append(Fault(place, f"{flight.id} has no route through {fca}.", "unknown_route"))
        elif flight.id in schedule.seats and schedule.is_frozen(flight.id, now):
            is_in = any(slot.fca == fca for slot in schedule.held.get(flight.id, ()))
            if is_in != decision.is_allowed:
                conflicts.append(
                    Fault(place, f"{flight.id} is frozen, so it keeps its route and time.", "flight_frozen")
                )
        found.append(spelled)
        seen.add(spelled.about)
    refuse(faults)
    forbid(conflicts)
    return found
