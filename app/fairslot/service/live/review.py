"""Reads the review of an FCA's day."""

from fairslot.core.errors import Fault, refuse
from fairslot.formats.writers.csv_tables import review_to_csv
from fairslot.schemas.faults import Parameter
from fairslot.schemas.files import TableFormat
from fairslot.schemas.review import Review, ReviewTable

from ..kinds.fca import FcaKind
from ..request.context import Context
from ..request.records import Record
from ..views import carriers, review_views
from ..views.labels import label_rows
from . import events


def read(context: Context[FcaKind], fca_id: str, carrier: str | None = None) -> Review:
    """The review as the caller may see it. `carrier` keeps the rows of some carriers, with commas between."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        schedule, labels = record.schedule(with_rankings=False), record.labels

    history = review_views.History(events.up_to(context, fca_id, 0, record.row.sequence))
    review = review_views.review(schedule, history, context.service.clock())
    label_rows(review.flights, labels)
    if carrier is not None and not carriers.keep(review, carrier):
        refuse([Fault(Parameter("carrier"), f"{carrier} has no flight in this FCA.", "unknown_carrier")])
    return context.caller.redact(review)


def export(review: Review, form: TableFormat, table: ReviewTable) -> Review | bytes:
    return review_to_csv(review, table) if form == "csv" else review
