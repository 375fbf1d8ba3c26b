"""What the routes that draw or change a schedule have in common: `dry_run`, `as_of`, `carrier` and `Prefer`."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Header, Query, Response

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.gateway.downloads import OnlyCarrier
from fairslot.schemas import Allocation, ProgramAllocation, ProgramSchedule, Schedule, StoredProgram
from fairslot.schemas.base import Time
from fairslot.schemas.faults import Parameter
from fairslot.service.live.operation import Body
from fairslot.service.live.operations import Done
from fairslot.service.request.context import Context
from fairslot.service.views import allocation_views, carriers

from .parameters import Operating, set_etag

_RETURN = re.compile(r"""(?:^|,)\s*return\s*=\s*"?([\w-]+)""", re.IGNORECASE)


AsOf = Annotated[Time | None, Query(description="The same as `as_of` in the body.")]


def timed(body: Body, as_of: datetime | None) -> Body:
    """The body, with any `as_of` of the query."""
    if as_of and body.as_of not in (None, as_of):
        raise InvalidInputError([Fault(Parameter("as_of"), "The query and the body give different times.")])
    return body.model_copy(update={"as_of": body.as_of or as_of})


@dataclass(frozen=True)
class Asking:
    """One such request, from its query and headers."""

    context: Context
    as_of: datetime | None
    carrier: str | None

    def timed(self, body: Body) -> Body:
        return timed(body, self.as_of)

    def keep_own_rows(self, result: Allocation | ProgramAllocation) -> None:
        if self.carrier is not None and not carriers.keep(result, self.carrier):
            allocation_views.warn(result, [f"{self.carrier} has no flight that this rations, so no rows are shown."])

    def reply(self, result: Schedule | ProgramSchedule | StoredProgram | Done) -> Response:
        """The reply to a live operation."""
        if isinstance(result, Done):
            shown = carriers.event_for(result, self.carrier).model_dump_json(exclude={"version"})
            response = Response(shown, headers={"Preference-Applied": "return=minimal"}, media_type="application/json")
        else:
            if not isinstance(result, StoredProgram):
                self.keep_own_rows(result)
            response = Response(result.model_dump_json(), media_type="application/json")
        set_etag(response, result.version)
        return response


async def _asking(
    context: Operating,
    as_of: AsOf = None,
    dry_run: Annotated[
        bool, Query(description="Show what would result, and store nothing. A lottery uses a throwaway seed.")
    ] = False,
    carrier: OnlyCarrier = None,
) -> Asking:
    return Asking(replace(context, dry_run=dry_run), as_of, carrier)


AskedToDraw = Annotated[Asking, Depends(_asking)]


async def _preferring(
    asked: AskedToDraw,
    prefer: Annotated[
        str, Header(description="With `return=minimal`, the reply is the `Event` and not the schedule. It is quicker.")
    ] = "",
) -> Asking:
    wanted = _RETURN.search(prefer)  # By RFC 7240, the first counts.
    return replace(asked, context=replace(asked.context, minimal=bool(wanted and wanted[1].lower() == "minimal")))


Asked = Annotated[Asking, Depends(_preferring)]
