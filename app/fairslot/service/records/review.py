"""Reads the review of an FCA's day."""

from collections.abc import Callable
from typing import TypeVar

from fairslot.core.errors import Fault, refuse
from fairslot.core.live import LiveFca
from fairslot.formats.writers.csv_tables import review_to_csv
from fairslot.schemas.faults import Parameter
from fairslot.schemas.files import TableFormat
from fairslot.schemas.review import Review, ReviewTable

from ..kinds.fca import FcaKind
from ..request.context import Context
from ..views import carriers, review_views
from ..views.labels import label_rows
from . import events
from .records import Record

AnyReview = TypeVar("AnyReview", bound=Review)
_EVENTS_KEPT_AT_ONCE = 25


def read(context: Context[FcaKind], fca_id: str, carrier: str | None = None) -> Review:
    """The review as the caller may see it. `carrier` keeps the rows of some carriers, with commas between."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        whole = of(context, record, record.schedule(with_rankings=False))
    return as_asked(context, whole(), carrier, "FCA")


def of(context: Context, record: Record[FcaKind], schedule: LiveFca) -> Callable[[], Review]:
    """How to draw up the whole review. That reads the events in transactions of its own."""
    labels = record.labels

    def draw_up() -> Review:
        review = review_views.review(schedule, _history(context.of(record.kind), record), context.service.clock())
        label_rows(review.flights, labels)
        return review

    return draw_up


def _history(context: Context[FcaKind], record: Record[FcaKind]) -> review_views.History:
    """A console asks after every change, so what the older events say is kept."""
    last = record.row.sequence
    older = last - last % _EVENTS_KEPT_AT_ONCE

    def make() -> tuple[review_views.History, int]:
        return review_views.History(events.up_to(context, record.id, 0, older)), len(record.state_json)

    source = list(events.up_to(context, record.id, max(older - 1, 0), older))
    earlier, _ = context.service.cache.get((record.id, "history"), source, make)
    return review_views.History(events.up_to(context, record.id, older, last), earlier)


def as_asked(context: Context, review: AnyReview, carrier: str | None, noun: str) -> AnyReview:
    if carrier is not None and not carriers.keep(review, carrier):
        refuse([Fault(Parameter("carrier"), f"{carrier} has no flight in this {noun}.", "unknown_carrier")])
    return context.caller.redact(review)


def export(review: Review, form: TableFormat, table: ReviewTable) -> Review | bytes:
    return review_to_csv(review, table) if form == "csv" else review
