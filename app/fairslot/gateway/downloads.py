"""A result as JSON, or as a file to save, by the `format` and `carrier` in the query."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Response
from pydantic import BaseModel

from fairslot.schemas import Allocation, Event, Fca
from fairslot.schemas.base import Carriers
from fairslot.schemas.files import ExportFormat
from fairslot.service.stateless import compute

Responses = dict[int | str, dict[str, object]]
"""What the specification lists of a route's replies, by status."""


def reply(result: BaseModel | bytes, form: ExportFormat, name: str) -> Response:
    """JSON, or a file to save. `name` goes into a header, so it is never a user's text."""
    if isinstance(result, BaseModel):
        return Response(result.model_dump_json(), media_type="application/json")
    media_type, suffix = ("text/csv", "csv") if form == "csv" else ("text/plain", "txt")
    return Response(result, 200, {"Content-Disposition": f'attachment; filename="{name}.{suffix}"'}, media_type)


@dataclass
class Export:
    """The form in which a caller wants a result."""

    format: ExportFormat
    carrier: str | None

    def respond(self, fca: Fca, allocation: Allocation, revisions: Sequence[Event] = ()) -> Response:
        result = compute.export(allocation, fca, self.format, self.carrier, revisions)
        return reply(
            result, self.format, "advisory" if self.format == "advisory" else type(allocation).__name__.lower()
        )


OnlyCarrier = Annotated[
    Carriers | None,
    Query(description="Only the rows of this carrier, or of several with commas between. Totals stay whole."),
]


async def _export(
    format: Annotated[
        ExportFormat, Query(description="JSON, CSV for a spreadsheet, or an FAA-style slot list or advisory.")
    ] = "json",
    carrier: OnlyCarrier = None,
) -> Export:
    return Export(format, carrier)


Exported = Annotated[Export, Depends(_export)]
