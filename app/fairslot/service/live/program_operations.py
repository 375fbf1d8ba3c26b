"""The table of operations on a live program. Revisions and route options have steps of their own."""

from collections.abc import Iterable, Sequence
from typing import Any

from fairslot import schemas
from fairslot.core.programs import live
from fairslot.core.programs.live import LiveProgram

from ..views.report_warnings import of_program_delays
from ..views.summaries import some
from .operation import Operation, carriers_of


def _owners(schedule: LiveProgram, flights: Iterable[str]) -> list[str]:
    return carriers_of(schedule.program.flights, flights)


CANCEL = Operation[schemas.Cancellations, LiveProgram](
    name="cancel",
    path="cancellations",
    title="Cancel flights",
    about="The carrier keeps the slots that open.",
    body=schemas.Cancellations,
    example={"flights": ["ZZA2"]},
    owners=lambda schedule, body: _owners(schedule, body.flights),
    rule=lambda schedule, body, now: live.cancel(schedule, body.flights, now, hold_slot=body.hold_slot),
    reads_rankings=False,
    event="cancellation",
    asked=lambda body: f"cancelled {some(body.flights)}",
)

REINSTATE = Operation[schemas.Reinstatements, LiveProgram](
    name="reinstate",
    path="reinstatements",
    title="Undo cancellations",
    about="Each flight gets the best that its carrier's open slots and the free ones allow.",
    body=schemas.Reinstatements,
    example={"flights": ["ZZA2"]},
    owners=lambda schedule, body: _owners(schedule, body.flights),
    rule=lambda schedule, body, now: live.reinstate(schedule, body.flights, now),
    reads_rankings=True,
    event="reinstatement",
    asked=lambda body: f"reinstated {some(body.flights)}",
)

DELAY = Operation[schemas.ProgramDelays, LiveProgram](
    name="delay",
    path="delays",
    title="Report delays",
    about="A flight that can no longer make its slots gets its best later passage. "
    "The flights behind it move up, so that it keeps its place. Others get later only if it would otherwise wait "
    "over an hour.",
    body=schemas.ProgramDelays,
    example={"flights": [{"flight": "ZZA2", "earliest_departure_time": "2099-06-19T18:40:00Z"}]},
    owners=lambda schedule, body: _owners(schedule, (report.flight for report in body.flights)),
    rule=lambda schedule, body, now: live.delay(
        schedule, [(report.flight, report.earliest_departure_time) for report in body.flights], now
    ),
    reads_rankings=True,
    warnings=of_program_delays,
    event="delay",
    asked=lambda body: (
        "reported ready to leave: "
        + some(f"{report.flight} at {report.earliest_departure_time:%H:%M}" for report in body.flights)
    ),
)

SUBSTITUTE = Operation[schemas.ProgramSubstitutions, LiveProgram](
    name="substitute",
    path="substitutions",
    title="Rearrange a carrier's flights",
    about="Within its own slots and the free ones. All or nothing; a refusal names each bad move and any full FCA.",
    body=schemas.ProgramSubstitutions,
    example={"moves": [{"flight": "ZZA2", "route": "around"}]},
    owners=lambda schedule, body: _owners(schedule, (move.flight for move in body.moves)),
    rule=lambda schedule, body, now: live.substitute(schedule, [live.Move(**vars(move)) for move in body.moves], now),
    reads_rankings=False,
    event="substitution",
    asked=lambda body: f"rearranged {some(move.flight for move in body.moves)}",
)

COMPRESS = Operation[schemas.Compression, LiveProgram](
    name="compress",
    path="compression",
    title="Fill empty slots",
    about="Flights take empty slots that they prefer, on any of their routes. Nobody gets worse.",
    body=schemas.Compression,
    example={},
    role="manager",
    rule=lambda schedule, _, now: live.compress(schedule, now),
    reads_rankings=True,
    event="compression",
    asked=lambda _: "compressed",
)

OPERATIONS: Sequence[Operation[Any, LiveProgram]] = (CANCEL, REINSTATE, DELAY, SUBSTITUTE, COMPRESS)
