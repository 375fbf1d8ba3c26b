"""The review of a network's day. Each leg counts once, in the member that set its time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from math import fsum

from fairslot.core.network import rotations
from fairslot.schemas.review import (
    NetworkReview,
    Review,
    ReviewedLeg,
    ReviewedMemberHour,
    ReviewedNetworkCarrier,
)
from fairslot.store import fcas

from ..records import review
from ..request.context import Context
from ..views import review_views
from . import aircraft, members, reading
from .reports import Reports


def read(context: Context, name: str, carrier: str | None = None) -> NetworkReview:
    """It covers the members that are live or ended within a day. Once all have ended, that counts from the last."""
    now = context.service.clock()
    with context.database.read() as connection:
        network = reading.find(connection, name).code
        last = max((row.live_until or 0 for row in fcas.members(connection, network, brief=True)), default=0)
        since = min(now, datetime.fromtimestamp(last, UTC)) - members.REMEMBERED
        issued = (each for each in members.records(context, connection, network, since) if each.row.issued_allocation)
        everyone = [members.load(context, record, now) for record in issued]
        drawing_up = {member.id: review.of(context, member.record, member.schedule) for member in everyone}

        reports, knock_on = Reports(connection, network, now), dict[str, float]()
        tails = aircraft.tails_of(everyone, reports, {leg for member in everyone for leg in member.listing.ids})
        for rotation, times in aircraft.timed(everyone, reports, tails):
            knock_on |= rotations.knock_on_minutes(rotation, times)

    reviews = {fca_id: draw_up() for fca_id, draw_up in drawing_up.items()}
    legs = sorted(_legs(reviews, knock_on), key=lambda row: (row.leg or "", row.fca, row.flight))
    whole = NetworkReview(
        as_of=now,
        has_ended=all(each.has_ended for each in reviews.values()),
        flights=legs,
        carriers=list(_carriers(list(reviews.values()), legs)),
        hours=[ReviewedMemberHour(**dict(hour), fca=fca_id) for fca_id, each in reviews.items() for hour in each.hours],
        warnings=[warning for each in reviews.values() for warning in each.warnings],
    )
    return review.as_asked(context, whole, carrier, "network")


def _legs(reviews: Mapping[str, Review], knock_on: Mapping[str, float]) -> Iterator[ReviewedLeg]:
    """Each leg's row where it has its slot, or else its first. It also pays for each member that it goes around."""
    rows = defaultdict[object, list[ReviewedLeg]](list)
    for fca_id, each in reviews.items():
        for row in each.flights:
            minutes = round(knock_on.get(row.leg or "", 0), 3)
            rows[row.leg or (fca_id, row.flight)].append(ReviewedLeg(**dict(row), fca=fca_id, knock_on_minutes=minutes))

    for own in rows.values():
        leg, *others = sorted(own, key=lambda row: (bool(row.controlled_by), row.status != "assigned"))
        if around := [row.cost or 0 for row in others if row.status == "rerouted" and not row.controlled_by]:
            leg.cost = round(fsum([leg.cost or 0, *around]), 2)
        yield leg


def _carriers(reviews: Sequence[Review], legs: Sequence[ReviewedLeg]) -> Iterator[ReviewedNetworkCarrier]:
    for carrier in sorted({leg.carrier for leg in legs}):
        own = [leg for leg in legs if leg.carrier == carrier]
        rows = [row for each in reviews for row in each.carriers if row.carrier == carrier]
        yield ReviewedNetworkCarrier(
            carrier=carrier,
            fair_share=fsum(row.fair_share for row in rows),
            slots=sum(row.slots for row in rows),
            window_slots=sum(row.window_slots for row in rows),
            trade_saving=round(fsum(row.trade_saving or 0 for row in rows), 2),
            knock_on_minutes=round(fsum(leg.knock_on_minutes or 0 for leg in own), 3),
            **review_views.totals(own),
        )
