"""The actions on a stored program, a manager's and a dispatcher's."""

import re
from functools import partial

from fairslot import schemas
from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas.base import with_fields
from fairslot.service.live import program_operations, revisions
from fairslot.service.subjects import fcas

from ..forms import as_input, parse
from . import lifecycle, stops
from .action import TIME, Action, Field, Outcome
from .scenes import ProgramScene, chosen

_DECISIONS = [
    Field("allow", "Allow in", hint="Flights that keep or get a slot, with commas between."),
    Field("disallow", "Disallow", hint="Flights that must give way."),
    Field("reason", "Reason", hint="Needed to allow or disallow. Every carrier sees it."),
]


def _fca_field(scene: ProgramScene) -> Field:
    return Field("fca", "FCA", choices=[(fca.name, fca.name) for fca in scene.status.fca.fcas])


def _rate_fields(scene: ProgramScene) -> list[Field]:
    return [
        _fca_field(scene),
        Field("per_hour", "Slots an hour", "number", "0 closes it."),
        Field("start", "From (UTC)", TIME, "Blank: now."),
        Field("end", "Until (UTC)", TIME, "Blank: the FCA's end."),
        *stops.keeping_fields(scene),
        *_DECISIONS,
    ]


def _revise(scene: ProgramScene, **fields: object) -> Outcome:
    form = scene.form
    for word in ("allow", "disallow"):
        names = filter(None, map(str.strip, re.split(r"[,;\n]", form[word])))
        fields[word] = [{"flight": name, "fca": form["fca"], "reason": form["reason"]} for name in names]
    if (fields["allow"] or fields["disallow"]) and not form["reason"]:
        raise InvalidInputError([Fault(("reason",), "Say why these flights are allowed or disallowed.")])
    return revisions.revise_program(scene.context, scene.id, parse(schemas.ProgramRevision, fields))


def _change_rate(scene: ProgramScene) -> Outcome:
    return _revise(scene, fcas=[{"name": scene.form["fca"], "rate": scene.stretch(), **stops.kept_or_lifted(scene)}])


def _stop(scene: ProgramScene) -> Outcome:
    return _revise(scene, fcas=[{"name": scene.form["fca"], **stops.ordered(scene)}], **scene.form.given("reason"))


def _lift(scene: ProgramScene) -> Outcome:
    return _revise(scene, fcas=[{"name": scene.form["fca"], **stops.lifted(scene)}])


def _recovery_fields(scene: ProgramScene) -> list[Field]:
    return [_fca_field(scene), Field("recovery_per_hour", "Slots an hour after the end", "number")]


def _set_recovery(scene: ProgramScene) -> Outcome:
    change = {"name": scene.form["fca"], "recovery_per_hour": scene.form["recovery_per_hour"]}
    return _revise(scene, fcas=[change])


def _compress(scene: ProgramScene) -> Outcome:
    return scene.apply(program_operations.COMPRESS, schemas.Compression())


def _of_cancelling(scene: ProgramScene) -> str:
    seats = (seat for seat in scene.schedule.assignments if seat.flight in chosen(scene))
    if gone := [
        s.flight for s in seats if s.controlled_departure_time and s.controlled_departure_time <= scene.status.now
    ]:
        return (
            f"{', '.join(gone)} should have departed by now. Cancel only a flight that did not leave. "
            "If you reinstate it, it gets a new time to depart and perhaps another route."
        )
    return ""


def _draft_rate_fields(scene: ProgramScene) -> list[Field]:
    return [_fca_field(scene), Field("per_hour", "Slots an hour", "number", "For its whole window.")]


def _set_draft_rate(scene: ProgramScene) -> None:
    capacity = parse(schemas.Capacity, {"per_hour": scene.form["per_hour"]})
    areas = [
        with_fields(area, capacity=capacity) if area.name == scene.form["fca"] else area
        for area in scene.status.fca.fcas
    ]
    fcas.change(scene.context, scene.id, {"fcas": areas}, drop_stale=False)


def _cancel(scene: ProgramScene) -> Outcome:
    return scene.apply(program_operations.CANCEL, parse(schemas.Cancellations, {"flights": chosen(scene)}))


def _reinstate(scene: ProgramScene) -> Outcome:
    return scene.apply(program_operations.REINSTATE, parse(schemas.Reinstatements, {"flights": chosen(scene)}))


def _delay_field(scene: ProgramScene) -> list[Field]:
    seats = (seat for seat in scene.schedule.assignments if seat.flight == scene.flight().id)
    reported = next((seat.earliest_departure_time for seat in seats), None) or scene.scheduled()
    return [Field("ready", "Can depart at (UTC)", TIME, "Now as last reported.", as_input(reported))]


def _delay(scene: ProgramScene) -> Outcome:
    report = schemas.DepartureDelay(flight=scene.flight().id, earliest_departure_time=scene.form.time("ready"))
    return scene.apply(program_operations.DELAY, schemas.ProgramDelays(flights=[report]))


def _route_field(scene: ProgramScene) -> list[Field]:
    flight = scene.flight()
    choices = [
        (route.name, f"{route.name} (costs as much as {route.relative_cost_minutes:g} min of delay)")
        for route in flight.routes
    ]
    present = next((seat.route for seat in scene.schedule.assignments if seat.flight == flight.id), "")
    return [Field("route", "Route", value=present, choices=choices)]


def _change_route(scene: ProgramScene) -> Outcome:
    move = {"flight": scene.flight().id, **scene.form.given("route")}
    return scene.apply(program_operations.SUBSTITUTE, parse(schemas.ProgramSubstitutions, {"moves": [move]}))


_own = partial(Action[ProgramScene], for_managers=False)
ACTIONS: list[Action[ProgramScene]] = [
    lifecycle.issue(ProgramScene),
    Action(
        "correct", "Correct a rate", "It replaces that FCA's rates. Nothing is drawn yet, so no flight moves.",
        _set_draft_rate, _draft_rate_fields, {"fcas": "per_hour"}, stages=("draft",),
    ),
    Action(
        "rate", "Change a rate", "A cut moves about one flight for each lost slot. A rise makes nobody worse.",
        _change_rate, _rate_fields, {"rate": "end", "fcas": "per_hour"},
    ),
    Action(
        "stop", "Ground stop", "Closes one FCA from now, and holds even the flights that are about to depart.",
        _stop, lambda scene: [_fca_field(scene), stops.closing_field(scene), stops.REASON], {"rate": "end"},
        remark=stops.of_one_in_force,
    ),
    Action(
        "lift", "Lift the ground stop", "Flights take the slots that open, with the usual notice.",
        _lift, lambda scene: [_fca_field(scene), stops.LIFTING], {"rate": "start"}, has_a_button=False,
    ),
    Action(
        "decide", "Allow or disallow", "The decision lasts until you say the opposite.",
        _revise, lambda scene: [_fca_field(scene), *_DECISIONS],
    ),
    Action(
        "recovery", "Set a recovery rate", "Flights that wait for the FCA's end then queue, and do not enter together.",
        _set_recovery, _recovery_fields,
    ),
    Action("compress", "Compress", "Flights take empty slots that they prefer. Nobody gets worse.", _compress),
    lifecycle.upkeep(ProgramScene),
    lifecycle.purge(ProgramScene),
    lifecycle.delete(ProgramScene),
    _own("cancel", "Cancel", "You keep any slots that it has.", _cancel, remark=_of_cancelling),
    _own("reinstate", "Reinstate", "It gets the best that your slots and the free ones allow.", _reinstate),
    _own("delay", "Report a delay", "It keeps its place, as other flights move up or make room.", _delay, _delay_field),
    _own("route", "Change route", "With the least delay that your slots allow.", _change_route, _route_field),
]  # fmt: skip
