"""The table of operations on a single FCA's live schedule. Revisions and exchanges have steps of their own."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fairslot import schemas
from fairslot.core import live
from fairslot.core.errors import counted
from fairslot.core.live import LiveFca, account
from fairslot.core.live.delays import require_on_the_ground
from fairslot.core.live.request import Request

from ..views.report_warnings import of_delays, of_reinstatements
from ..views.summaries import some
from .operation import Operation, carriers_of


def _owners(schedule: LiveFca, flights: Iterable[str]) -> list[str]:
    return carriers_of(schedule.fca.flights, flights)


def _owners_of_open_slots(schedule: LiveFca, body: schemas.Holds) -> Iterator[str]:
    request = Request(schedule, schedule.fca.start)
    numbers = (request.slot((), named) for named in body.slots)
    slots = (schedule.slots[number] for number in numbers if number is not None)
    return (slot.carrier for slot in slots if slot.carrier and not slot.flight)


def _not_copied(baseline: LiveFca, *_: object) -> LiveFca:
    """The baseline has other slots, so the request may not hold there. It still follows who goes around."""
    return baseline


CANCEL = Operation[schemas.Cancellations, LiveFca](
    name="cancel",
    path="cancellations",
    title="Cancel flights",
    about="The carrier keeps the slots that open.",
    body=schemas.Cancellations,
    example={"flights": ["F3B"]},
    owners=lambda schedule, body: _owners(schedule, body.flights),
    rule=lambda schedule, body, now: live.cancel(schedule, body.flights, now, hold_slot=body.hold_slot),
    reads_rankings=False,
    event="cancellation",
    asked=lambda body: f"cancelled {some(body.flights)}",
)

REROUTE = Operation[schemas.Reroutes, LiveFca](
    name="reroute",
    path="reroutes",
    title="Reroute flights",
    about="The flights avoid the FCA, whether they have slots or not. The carrier keeps any slots that open. "
    "Nothing but a reinstatement or a move by name brings such a flight back.",
    body=schemas.Reroutes,
    example={"flights": ["F4B"]},
    owners=lambda schedule, body: _owners(schedule, body.flights),
    rule=lambda schedule, body, now: live.reroute(schedule, body.flights, now, hold_slot=body.hold_slot),
    reads_rankings=False,
    in_the_baseline=_not_copied,
    event="reroute",
    asked=lambda body: f"rerouted {some(body.flights)}",
)

REINSTATE = Operation[schemas.Reinstatements, LiveFca](
    name="reinstate",
    path="reinstatements",
    title="Undo cancellations and reroutes",
    about="With recovery slots each flight comes back to its place in line. Without, it takes the first of its "
    "carrier's open slots that it can make, or a free one, or else waits.",
    body=schemas.Reinstatements,
    example={"flights": ["F3B"]},
    owners=lambda schedule, body: _owners(schedule, body.flights),
    rule=lambda schedule, body, now: live.reinstate(schedule, body.flights, now),
    reads_rankings=True,
    in_the_baseline=lambda baseline, _, body, now: account.reinstate(baseline, body.flights, now),
    warnings=of_reinstatements,
    event="reinstatement",
    asked=lambda body: f"reinstated {some(body.flights)}",
)

DELAY = Operation[schemas.Delays, LiveFca](
    name="delay",
    path="delays",
    title="Report delays",
    about="A flight that can no longer make its slot gets a later one. With no recovery slots it may have to wait "
    "for one. A flight that is in the air or exempt takes its slot along to its new time.",
    body=schemas.Delays,
    example={"flights": [{"flight": "F2B", "earliest_entry_time": "2099-06-01T16:07:00Z"}]},
    owners=lambda schedule, body: _owners(schedule, (report.flight for report in body.flights)),
    rule=lambda schedule, body, now: live.delay(
        require_on_the_ground(schedule, [report.flight for report in body.flights]),
        [(report.flight, report.earliest_entry_time) for report in body.flights],
        now,
        hold_slot=body.hold_slot,
        keep_places=body.keeps_place,
    ),
    reads_rankings=True,
    warnings=of_delays,
    event="delay",
    asked=lambda body: (
        "reported ready to enter: "
        + some(f"{report.flight} at {report.earliest_entry_time:%H:%M}" for report in body.flights)
    ),
)

SUBSTITUTE = Operation[schemas.Substitutions, LiveFca](
    name="substitute",
    path="substitutions",
    title="Rearrange a carrier's flights",
    about="Among the slots that it owns, waiting flights included. All or nothing; a refusal names each bad move.",
    body=schemas.Substitutions,
    example={"moves": [{"flight": "F1A", "slot": 3}]},
    owners=lambda schedule, body: _owners(schedule, (move.flight for move in body.moves)),
    rule=lambda schedule, body, now: live.substitute(schedule, [(move.flight, move.slot) for move in body.moves], now),
    reads_rankings=False,
    in_the_baseline=lambda baseline, real, body, now: account.substitute(
        baseline, real, [m.flight for m in body.moves], now
    ),
    event="substitution",
    asked=lambda body: f"rearranged {some(move.flight for move in body.moves)}",
)

HOLD = Operation[schemas.Holds, LiveFca](
    name="hold",
    path="holds",
    title="Hold or release open slots",
    about="Compression leaves a held slot alone, until it is about to be wasted.",
    body=schemas.Holds,
    example={"slots": [1], "held": False},
    owners=_owners_of_open_slots,
    rule=lambda schedule, body, now: live.hold(schedule, body.slots, now, held=body.held),
    reads_rankings=False,
    in_the_baseline=_not_copied,
    event="hold",
    asked=lambda body: f"{'held' if body.held else 'released'} {counted(len(body.slots), 'open slot')}",
)

SLOT_CREDIT = Operation[schemas.SlotCredit, LiveFca](
    name="slot_credit",
    path="slot-credits",
    title="Give up a slot for a later one",
    about="Other flights move up until a slot in the range opens. Nobody else gets later. "
    "409 if there is no such bridge.",
    body=schemas.SlotCredit,
    example={"flight": "F1A", "earliest_time": "2099-06-01T16:05:00Z", "latest_time": "2099-06-01T16:15:00Z"},
    owners=lambda schedule, body: _owners(schedule, [body.flight]),
    rule=lambda schedule, body, now: live.slot_credit(
        schedule, body.flight, body.slot, body.earliest_time, body.latest_time, now
    ),
    reads_rankings=True,
    in_the_baseline=lambda baseline, _, body, now: account.if_it_can(
        baseline, lambda each: live.slot_credit(each, body.flight, None, body.earliest_time, body.latest_time, now)
    ),
    event="slot_credit",
    asked=lambda body: f"traded a slot for a later one for {body.flight}",
)

COMPRESS = Operation[schemas.Compression, LiveFca](
    name="compress",
    path="compression",
    title="Fill open slots from behind",
    about="The owner's flights go first. No flight gets later, and no refused slot is given.",
    body=schemas.Compression,
    example={},
    role="manager",
    rule=lambda schedule, _, now: live.compress(schedule, now),
    reads_rankings=True,
    event="compression",
    asked=lambda _: "compressed",
)

PLACE = Operation[schemas.Placement, LiveFca](
    name="place",
    path="placements",
    title="Put a flight in a slot",
    about="Whoever had the slot gets the flight's old one, if it had one. Every key sees the reason. The flight stays "
    "there through compression and revisions, while the capacity allows.",
    body=schemas.Placement,
    example={"flight": "F1C", "slot": 6, "reason": "Carries an organ for transplant"},
    role="manager",
    rule=lambda schedule, body, now: live.place(schedule, body.flight, body.slot, now),
    reads_rankings=True,
    in_the_baseline=lambda baseline, real, body, now: account.place(baseline, real, body.flight, now),
    event="placement",
    asked=lambda body: f"a manager placed {body.flight}: {body.reason.rstrip('.')}",
    reason=lambda body: body.reason,
)

OPERATIONS: Sequence[Operation[Any, LiveFca]] = (
    CANCEL, REROUTE, REINSTATE, DELAY, SUBSTITUTE, HOLD, SLOT_CREDIT, COMPRESS, PLACE,
)  # fmt: skip
