"""A manager's actions on an FCA: the draw, revisions, placements, compression, the exchange and the purge."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from fairslot.core.allocators import ALLOCATORS
from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import (
    Allocation,
    Compression,
    Exchange,
    FcaChange,
    Placement,
    ProgramChange,
    Revision,
    SealRequest,
)
from fairslot.service.draws import draw
from fairslot.service.live import exchanges
from fairslot.service.live import fca_operations as live
from fairslot.service.request.context import Context
from fairslot.service.subjects import archives, fcas

from ..forms import as_input, parse
from .action import TIME, Action, Field, Scene

_PROGRAM_ALLOCATORS = {
    "flex-draft": "flex-draft, for flights that can go around",
    "ctop": "ctop, for those that cannot",
}


def allocator_choices(recommended: str) -> list[tuple[str, str]]:
    return [
        (name, name + " (recommended)" * (name == recommended) + " (can be gamed)" * allocator.can_be_gamed)
        for name, allocator in ALLOCATORS.items()
    ]


def _allocator_field(scene: Scene) -> list[Field]:
    recommended = scene.status.recommended
    if scene.status.is_program:
        choices = [
            (name, about + " (recommended)" * (name == recommended)) for name, about in _PROGRAM_ALLOCATORS.items()
        ]
        return [Field("allocator", "Allocator", value=recommended, choices=choices)]
    return [Field("allocator", "Allocator", value=recommended, choices=allocator_choices(recommended))]


def _issue_field(scene: Scene) -> list[Field]:
    if (seal := scene.status.fca.seal) is None:
        return _allocator_field(scene)
    blank = " Blank: ask the relay." if scene.context.settings.beacon_url else ""
    return [
        Field(
            "beacon_signature", f"Signature of round {seal.beacon_round}", hint=f"In hex, from any drand relay.{blank}"
        )
    ]


def _issue(context: Context, scene: Scene) -> Any:
    """Make the official draw, of an FCA or a program."""
    request = parse(context.kind.documents.issue, scene.form.given("allocator", "beacon_signature"))
    return draw.issue(context, scene.id, request)


def _seal_fields(scene: Scene) -> list[Field]:
    relay = (
        ""
        if scene.context.settings.beacon_url
        else " No relay is set, so you will have to paste in the round's signature."
    )
    wait = Field("wait_seconds", "Seconds to wait", "number", f"Time for carriers to note the seal.{relay}", "60")
    return [*_allocator_field(scene), wait]


def _seal(context: Context, scene: Scene) -> Any:
    """Seal the draw. The preview shows one possible result."""
    asked = {**scene.form.given("allocator"), "wait_seconds": _whole_if_digits(scene.form["wait_seconds"])}
    draw.seal(context, scene.id, parse(SealRequest, asked))
    return _issue(context, scene) if context.dry_run else None


def _whole_if_digits(typed: str) -> int | str:
    """Anything else is left as text, for the schema to say what is wrong with it."""
    return int(typed) if typed.isdecimal() and len(typed) < 9 else typed


def _purge(context: Context, scene: Scene) -> None:
    if not scene.form["exported"]:
        raise InvalidInputError([Fault(("exported",), "Export it first, from its page, and keep the file.")])
    archives.purge(context, scene.id, None)


def _delete(context: Context, scene: Scene) -> None:
    if not context.dry_run:
        fcas.delete(context, scene.id)


def _revise(context: Context, scene: Scene, **fields: object) -> Allocation:
    return live.revise(context, scene.id, parse(Revision, fields))


_OF_A_STRETCH = [
    Field("extend", "Extend the FCA if this is past its end", "checkbox", "Otherwise flights enter from its end on."),
    Field("reason", "Reason", hint="Optional. Every carrier sees it."),
]


def _revise_a_stretch(context: Context, scene: Scene, rate: Mapping[str, object], **fields: object) -> Allocation:
    if scene.form["extend"] and scene.form["end"] and scene.form.time("end") > scene.status.fca.end:
        fields["end"] = scene.form.time("end")
    return _revise(context, scene, rate=rate, **fields, **scene.form.given("reason"))


def _rate_fields(_: Scene) -> list[Field]:
    return [
        Field("per_hour", "Slots an hour", "number"),
        Field("start", "From (UTC)", TIME, "Blank: now."),
        Field("end", "Until (UTC)", TIME, "Blank: the FCA's end."),
        *_OF_A_STRETCH,
    ]


def _change_rate(context: Context, scene: Scene) -> Allocation:
    return _revise_a_stretch(context, scene, scene.form.given("per_hour", "start", "end"))


def _end_field(scene: Scene) -> list[Field]:
    return [Field("end", "New end (UTC)", TIME, value=as_input(scene.status.fca.end))]


def _move_end(context: Context, scene: Scene) -> Allocation:
    return _revise(context, scene, end=scene.form.time("end"))


def _stop_field(scene: Scene) -> list[Field]:
    soon = max(scene.status.now, scene.status.fca.start) + timedelta(hours=1)
    return [Field("end", "Closed until (UTC)", TIME, value=as_input(min(soon, scene.status.fca.end))), *_OF_A_STRETCH]


def _stop(context: Context, scene: Scene) -> Allocation:
    return _revise_a_stretch(context, scene, {"per_hour": 0, "end": scene.form.time("end")}, ground_stop=True)


_NEW_FLIGHT = [
    Field("id", "Flight"),
    Field("carrier", "Carrier", hint="Whoever owns its slot."),
    Field("entry_time", "Enters (UTC)", TIME),
    Field("departure_time", "Departs (UTC)", TIME, "Optional."),
    Field("origin", "Origin", hint="Optional."),
    Field("destination", "Destination", hint="Optional."),
    Field("exempt", "Exempt", "checkbox", "It takes a slot at its own time, and may displace another flight."),
]


def _add_flight(context: Context, scene: Scene) -> Allocation:
    return _revise(context, scene, new_flights=[scene.form.given(*(field.name for field in _NEW_FLIGHT))])


def _place_fields(_: Scene) -> list[Field]:
    return [
        Field("flight", "Flight"),
        Field("slot", "Enters at (UTC)", TIME, "It gets the first slot from then on that no frozen flight holds."),
        Field("reason", "Reason", hint="Every carrier sees it."),
    ]


def _place(context: Context, scene: Scene) -> Allocation:
    flight, time = scene.flight(), scene.form.time("slot")
    frozen = {seat.slot for seat in scene.seats.values() if seat.frozen}
    slots = fcas.slots(context, scene.id, 0, context.settings.max_slots + context.settings.max_flights).items

    slot = next((slot for slot in slots if slot.slot_time >= time and slot.slot not in frozen), None)
    if slot is None:
        raise InvalidInputError([Fault(("slot",), "No slot from then on can be given.")])
    asked = {"flight": flight.id, "slot": slot.slot_name, "reason": scene.form["reason"]}
    return live.place(context, scene.id, parse(Placement, asked))


def _compress(context: Context, scene: Scene) -> Allocation:
    return live.compress(context, scene.id, Compression())


def _exchange(context: Context, scene: Scene) -> Allocation:
    return exchanges.hold(context, scene.id, Exchange())


def _upkeep_field(scene: Scene) -> list[Field]:
    seconds = scene.status.fca.upkeep_seconds
    return [Field("upkeep_seconds", "Every (seconds)", "number", "Blank turns it off.", str(seconds or ""))]


def _upkeep(context: Context, scene: Scene) -> None:
    typed = scene.form["upkeep_seconds"]
    seconds = _whole_if_digits(typed) if typed else None
    change = parse(ProgramChange if scene.status.is_program else FcaChange, {"upkeep_seconds": seconds})
    if not context.dry_run:
        fcas.change(context, scene.id, change, drop_stale=False)


ACTIONS = [
    Action(
        "issue", "Issue", "The official draw is made once, and cannot be undone.",
        _issue, _issue_field, stages=("draft", "sealed"), is_lottery=True,
    ),
    Action(
        "seal", "Seal", "Freezes the inputs, so that nobody can know or steer the seed. It cannot be undone.",
        _seal, _seal_fields, stages=("draft",), is_lottery=True,
    ),
    Action(
        "purge", "Purge", "It goes for good. Every key can see that it was purged.",
        _purge, lambda _: [Field("exported", "I have saved its export", "checkbox")], stages=("ended",),
    ),
    Action("delete", "Delete", "The draft goes for good, with its preferences and trials.", _delete, stages=("draft",)),
    Action(
        "rate", "Change the rate", "Flights that are frozen keep their times. The preview shows who else would move.",
        _change_rate, _rate_fields, {"rate": "end", "capacity": "per_hour"}, is_lottery=True,
    ),
    Action(
        "end", "Extend or end early", "A later end keeps the last rate. An earlier one releases the flights after it.",
        _move_end, _end_field, is_lottery=True,
    ),
    Action(
        "stop", "Ground stop", "Closes the FCA from now, and holds even the flights that are about to depart.",
        _stop, _stop_field, {"rate": "end"}, is_lottery=True,
    ),
    Action(
        "add", "Add a flight", "A flight that is not exempt takes a free slot, or waits.",
        _add_flight, lambda _: _NEW_FLIGHT, is_lottery=True,
    ),
    Action("place", "Place a flight", "The slot counts against its carrier's share.", _place, _place_fields),
    Action("compress", "Compress", "Fills open slots from behind. No flight gets later.", _compress),
    Action("exchange", "Hold an exchange", "Carriers that consent trade slots. None ends worse off.", _exchange),
    Action("upkeep", "Upkeep", "The service compresses by itself, and holds any exchange.", _upkeep, _upkeep_field),
]  # fmt: skip
