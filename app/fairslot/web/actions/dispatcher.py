"""A dispatcher's actions. They name flights and times, never a slot's number."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial

from fairslot.core.live.schedule import NEVER
from fairslot.core.model import code
from fairslot.schemas import (
    Assignment,
    Cancellations,
    Delay,
    Delays,
    Holds,
    Reinstatements,
    Reroutes,
    SlotCredit,
    Substitutions,
    Unassigned,
)
from fairslot.service.consoles import report, stories
from fairslot.service.live import fca_operations

from .. import wording
from ..forms import as_input, parse
from .action import TIME, Action, Field, Outcome
from .scenes import FcaScene, chosen

_HOLD = Field("hold_slot", "Hold the slot", "checkbox", "Compression leaves it alone while you decide who takes it.")


def _departure(scene: FcaScene) -> datetime:
    """The flight's departure as it stands now."""
    flight = scene.flight().to_core()
    seat = scene.assignments.get(flight.id)
    if seat:
        return seat.controlled_departure_time or seat.slot_time
    left = next((row for row in scene.schedule.unassigned if row.flight == flight.id), None)
    return ((left and left.earliest_entry_time) or flight.entry_time) - flight.time_to_entry


def _hold_field(scene: FcaScene) -> list[Field]:
    return [_HOLD] if any(flight in scene.assignments for flight in chosen(scene)) else []


def _of_cancelling(scene: FcaScene) -> str:
    seats = [scene.assignments[flight] for flight in chosen(scene) if flight in scene.assignments]
    if gone := [s.flight for s in seats if (s.controlled_departure_time or s.slot_time) <= scene.status.now]:
        return f"{', '.join(gone)} should have departed by now. Cancel only a flight that did not leave."
    return "" if seats else "There is no slot to give up. A cancelled flight stops waiting for one."


def _of_what_it_wins(scene: FcaScene, _: Outcome) -> Iterator[str]:
    if not scene.form["hold_slot"]:
        names = {code(flight.id): flight.id for flight in scene.status.fca.flights}
        wins = stories.won_by_cancelling(scene.context, scene.id, [names[code(name)] for name in chosen(scene)])
        yield f"By the next compression, {wording.of_wins(wins)}"


def _cancel(scene: FcaScene) -> Outcome:
    request = Cancellations(flights=chosen(scene), hold_slot=bool(scene.form["hold_slot"]))
    return scene.apply(fca_operations.CANCEL, request)


def _reroute(scene: FcaScene) -> Outcome:
    return scene.apply(fca_operations.REROUTE, Reroutes(flights=chosen(scene)))


def _reinstate(scene: FcaScene) -> Outcome:
    return scene.apply(fca_operations.REINSTATE, Reinstatements(flights=chosen(scene)))


def _delay_fields(scene: FcaScene) -> list[Field]:
    flight = scene.flight().to_core()
    rows: list[Assignment | Unassigned] = [*scene.schedule.assignments, *scene.schedule.unassigned]
    entry = next((row.earliest_entry_time for row in rows if row.flight == flight.id), None) or flight.entry_time
    hint = (
        f"Now as last reported. It is to leave at {_departure(scene):%H:%M}." if flight.id in scene.assignments else ""
    )
    ready = Field("ready", "Can depart at (UTC)", TIME, hint, as_input(entry - flight.time_to_entry))
    if scene.status.fca.recovery_per_hour:  # It always keeps its place there.
        return [ready]
    return [
        ready,
        Field(
            "keep_place",
            "Keep its place",
            "checkbox",
            "Flights behind it move up to open a later slot. Unticked, it may have to wait for one.",
            "on",
        ),
    ]


def _delay(scene: FcaScene) -> Outcome:
    report = Delay(flight=scene.flight().id, earliest_entry_time=scene.entry_if_leaving("ready"))
    keep_place = bool(scene.form["keep_place"] or scene.status.fca.recovery_per_hour)
    return scene.apply(fca_operations.DELAY, Delays(flights=[report], keep_place=keep_place))


def _swap_field(scene: FcaScene) -> list[Field]:
    """The choice of what to swap with. It lists only the swaps that both sides can make."""
    flight, schedule = scene.flight(), scene.schedule
    en_route = {
        f.id: f.to_core().time_to_entry for f in scene.status.fca.flights if code(f.carrier) == code(flight.carrier)
    }
    ready = {name: time for name, time in report.reach(scene.context, scene.id).soonest.items() if name in en_route}
    own, soonest = scene.assignments.get(flight.id), ready.get(flight.id, NEVER)

    choices = [
        (slot.slot_time, slot.slot_name, "Your open slot")
        for slot in schedule.open_slots
        if slot.carrier == code(flight.carrier) and slot.slot_time >= soonest
    ]
    for other, time in ready.items():
        theirs = scene.assignments.get(other)
        suits_ours = flight.id in ready and (theirs is None or theirs.slot_time >= soonest)
        if other != flight.id and (own or theirs) and suits_ours and (own is None or time <= own.slot_time):
            fate = f"leave at {own.slot_time - en_route[other]:%H:%M}" if own else "wait"
            choices.append((theirs.slot_time if theirs else NEVER, other, f"{other}, which would {fate}"))

    def ours(slot: datetime) -> str:
        return "Wait" if slot == NEVER else f"Leave at {slot - en_route[flight.id]:%H:%M}"

    listed = [(value, f"{ours(slot)}: {words}") for slot, value, words in sorted(choices)]
    hint = f"It now leaves at {_departure(scene):%H:%M}. The soonest choice comes first." if own else ""
    return [Field("other", "Swap with", "wide", hint, choices=listed or [("", "None of your flights can")])]


def _swap(scene: FcaScene) -> Outcome:
    def slot_of(flight_id: str) -> str | None:
        return scene.assignments[flight_id].slot_name if flight_id in scene.assignments else None

    flight = scene.flight().id
    if any(slot.slot_name == scene.form["other"] for slot in scene.schedule.open_slots):
        moves: list[dict[str, str | None]] = [{"flight": flight, "slot": scene.form["other"]}]
    else:
        other = scene.flight("other").id
        moves = [{"flight": flight, "slot": slot_of(other)}, {"flight": other, "slot": slot_of(flight)}]
    return scene.apply(fca_operations.SUBSTITUTE, parse(Substitutions, {"moves": moves}))


def _later_fields(scene: FcaScene) -> list[Field]:
    departure = _departure(scene)
    return [
        Field("earliest_time", "Depart from (UTC)", TIME, value=as_input(departure + timedelta(minutes=10))),
        Field("latest_time", "Depart by (UTC)", TIME, value=as_input(departure + timedelta(minutes=45))),
    ]


def _later(scene: FcaScene) -> Outcome:
    earliest, latest = map(scene.entry_if_leaving, ("earliest_time", "latest_time"))
    request = SlotCredit(flight=scene.flight().id, earliest_time=earliest, latest_time=latest)
    return scene.apply(fca_operations.SLOT_CREDIT, request)


def _hold(scene: FcaScene, *, held: bool) -> Outcome:
    return scene.apply(fca_operations.HOLD, parse(Holds, {"slots": [scene.form["slot"]], "held": held}))


_own = partial(Action[FcaScene], for_managers=False)
ACTIONS: list[Action[FcaScene]] = [
    _own(
        "cancel",
        "Cancel",
        "You keep each slot that opens, for your other flights.",
        _cancel,
        _hold_field,
        remark=_of_cancelling,
        cautions=_of_what_it_wins,
    ),
    _own(
        "reroute",
        "Reroute",
        "",
        _reroute,
        remark=lambda scene: f"It avoids {scene.status.fca.name} alone. You keep any slot that it had there.",
        title_at_an_airport="Divert",
    ),
    _own("reinstate", "Reinstate", "It takes an open slot of yours, or a free one, or else waits.", _reinstate),
    _own(
        "delay",
        "Report a delay",
        "The flight cannot leave before this time. Honest news costs you no share.",
        _delay,
        _delay_fields,
        {"earliest_entry_time": "ready"},
    ),
    _own(
        "swap",
        "Swap",
        "Two of your flights change places. No exchange undoes it.",
        _swap,
        _swap_field,
        {"moves": "other"},
    ),
    _own(
        "later",
        "Ask for a later slot",
        "For a flight that is ready, but would rather leave later. Other flights move up. Nobody else gets later.",
        _later,
        _later_fields,
    ),
    _own(
        "hold",
        "Hold the slot",
        "Compression leaves it alone until it is about to be wasted.",
        partial(_hold, held=True),
    ),
    _own(
        "release", "Release the slot", "Compression may fill it, with your flights first.", partial(_hold, held=False)
    ),
]
