"""A manager's actions on a live FCA: revisions, placements, compression and the exchange."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.core.slots.load import QUARTER
from fairslot.schemas import (
    Compression,
    Exchange,
    Placement,
    Revision,
    Schedule,
)
from fairslot.schemas.allocation import Networked
from fairslot.service.live import exchanges, fca_operations, revisions
from fairslot.service.subjects import fcas

from ..forms import as_input, parse
from . import lifecycle, stops
from .action import TIME, Action, Field, Outcome
from .scenes import FcaScene


def _revise(scene: FcaScene, **fields: object) -> Outcome:
    return revisions.revise(scene.context, scene.id, parse(Revision, fields))


def _rate_fields(scene: FcaScene) -> list[Field]:
    return [
        Field("per_hour", "Slots an hour", "number"),
        Field("start", "From (UTC)", TIME, "Blank: now."),
        Field("end", "Until (UTC)", TIME, "Blank: the FCA's end."),
        Field("extend", "Extend the FCA if this is past its end", "checkbox", "Otherwise the rate stops at its end."),
        *stops.keeping_fields(scene),
        stops.REASON,
    ]


def _change_rate(scene: FcaScene) -> Outcome:
    form, fields = scene.form, stops.kept_or_lifted(scene)
    if form["extend"] and form["end"] and form.time("end") > scene.status.fca.end:
        fields["end"] = form.time("end")
    return _revise(scene, rate=scene.stretch(), **fields, **form.given("reason"))


def _end_field(scene: FcaScene) -> list[Field]:
    return [Field("end", "New end (UTC)", TIME, "Blank: now.", as_input(scene.status.fca.end))]


def _move_end(scene: FcaScene) -> Outcome:
    return _revise(scene, end=scene.form.time("end") if scene.form["end"] else "now")


def _of_an_early_end(scene: FcaScene, _: Outcome) -> Iterator[str]:
    if (end := scene.form.time("end") if scene.form["end"] else scene.previewed_at) < scene.status.fca.end:
        yield f"This ends it early, at {end:%H:%M}. Once that and its last slot have passed, it cannot be extended."


def _stop(scene: FcaScene) -> Outcome:
    return _revise(scene, **stops.ordered(scene), **scene.form.given("reason"))


def _lift(scene: FcaScene) -> Outcome:
    return _revise(scene, **stops.lifted(scene))


_NEW_FLIGHT = [
    Field("id", "Flight"),
    Field("carrier", "Carrier", hint="Whoever owns its slot."),
    Field("entry_time", "Enters (UTC)", TIME),
    Field("departure_time", "Departs (UTC)", TIME, "Optional."),
    Field("origin", "Origin", hint="Optional."),
    Field("destination", "Destination", hint="Optional."),
    Field("exempt", "Exempt", "checkbox", "It takes a slot at its own time, and may displace another flight."),
]


def _add_flight(scene: FcaScene) -> Outcome:
    return _revise(scene, new_flights=[scene.form.given(*(field.name for field in _NEW_FLIGHT))])


def _place_fields(_: FcaScene) -> list[Field]:
    return [
        Field("flight", "Flight"),
        Field("slot", "Enters at (UTC)", TIME, "It gets the first slot from then on that no frozen flight holds."),
        Field("departs", "Or departs at (UTC)", TIME),
        Field("reason", "Reason", hint="Every carrier sees it."),
    ]


def _entry_asked(scene: FcaScene) -> datetime:
    return scene.entry_if_leaving("departs") if scene.form["departs"] else scene.form.time("slot")


def _of_a_far_slot(scene: FcaScene, preview: Outcome) -> Iterator[str]:
    seats = preview.assignments if isinstance(preview, Schedule) else ()
    for seat in (seat for seat in seats if seat.flight == scene.flight().id):
        if (later := seat.slot_time - _entry_asked(scene)) >= QUARTER:
            minutes = later // timedelta(minutes=1)
            yield (
                f"{seat.flight} would enter at {seat.slot_time:%H:%M}, {minutes} minutes later than you asked. "
                "Flights that cannot be moved hold the slots before then, or have used them up. "
                "To let it go sooner, make it exempt."
            )


def _place(scene: FcaScene) -> Outcome:
    if scene.form["slot"] and scene.form["departs"]:
        raise InvalidInputError([Fault(("departs",), "Give the time to enter or the time to depart, not both.")])
    flight, time = scene.flight(), _entry_asked(scene)
    frozen = {seat.slot for seat in scene.assignments.values() if seat.frozen or seat.controlled_by}
    slots = fcas.slots(
        scene.context, scene.id, 0, scene.context.settings.max_slots + scene.context.settings.max_flights
    ).items

    slot = next((slot for slot in slots if slot.slot_time >= time and slot.slot not in frozen), None)
    if slot is None:
        raise InvalidInputError([Fault(("slot",), "No slot from then on can be given.")])
    asked = {"flight": flight.id, "slot": slot.slot_name, "reason": scene.form["reason"]}
    return scene.apply(fca_operations.PLACE, parse(Placement, asked))


_EXEMPTION = [Field("flight", "Flight"), stops.REASON]


def _exempt(scene: FcaScene) -> Outcome:
    rows: list[Networked] = [*scene.schedule.assignments, *scene.schedule.unassigned]
    if guest := next((row for row in rows if row.flight == scene.flight().id and row.controlled_by), None):
        raise InvalidInputError([Fault(("flight",), f"{guest.why_controlled} Make {guest.flight} exempt there.")])
    return _revise(scene, changed_flights=[{"id": scene.flight().id, "exempt": True}], **scene.form.given("reason"))


def _compress(scene: FcaScene) -> Outcome:
    return scene.apply(fca_operations.COMPRESS, Compression())


def _exchange(scene: FcaScene) -> Outcome:
    return exchanges.hold(scene.context, scene.id, Exchange())


ACTIONS: list[Action[FcaScene]] = [
    lifecycle.issue(FcaScene),
    lifecycle.SEAL,
    lifecycle.purge(FcaScene),
    lifecycle.delete(FcaScene),
    Action(
        "rate", "Change rate", "Flights that are frozen keep their times. The preview shows who else would move.",
        _change_rate, _rate_fields, {"rate": "end", "capacity": "per_hour"}, is_lottery=True,
    ),
    Action(
        "end", "Extend or end", "A later end keeps the last rate. An earlier one releases the flights after it.",
        _move_end, _end_field, is_lottery=True, cautions=_of_an_early_end,
    ),
    Action(
        "stop", "Ground stop", "Closes the FCA from now, and holds even the flights that are about to depart.",
        _stop, lambda scene: [stops.closing_field(scene), stops.REASON], {"rate": "end"}, is_lottery=True,
        remark=stops.of_one_in_force,
    ),
    Action(
        "lift", "Lift the ground stop", "Flights move up, with the usual notice.",
        _lift, lambda _: [stops.LIFTING], {"rate": "start"}, is_lottery=True, has_a_button=False,
    ),
    Action(
        "add", "Add a flight", "A flight that is not exempt takes a free slot, or waits.",
        _add_flight, lambda _: _NEW_FLIGHT, is_lottery=True,
    ),
    Action(
        "exempt", "Make a flight exempt", "It goes as soon as it can, and may displace another flight.",
        _exempt, lambda _: _EXEMPTION, {"changed_flights": "flight"}, is_lottery=True,
    ),
    Action(
        "place", "Place a flight", "The slot counts against its carrier's share.",
        _place, _place_fields, cautions=_of_a_far_slot,
    ),
    Action("compress", "Compress", "Fills open slots from behind. No flight gets later.", _compress),
    Action(
        "exchange", "Hold an exchange", "Carriers that consent trade slots, and none ends below its floor. The costs "
        "below include each one's swaps of its own slots, so they fall by more than its desk says that trading saved.",
        _exchange,
    ),
    lifecycle.upkeep(FcaScene),
]  # fmt: skip
