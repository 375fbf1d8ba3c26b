"""What the routes that draw or change a schedule have in common: `dry_run`, `as_of` and `carrier`."""

from dataclasses import replace
from typing import Annotated, TypeVar

from fastapi import Depends, Query, Response

from fairslot import schemas
from fairslot.core.errors import Fault, InvalidInputError
from fairslot.gateway.downloads import OnlyCarrier
from fairslot.schemas.base import Time
from fairslot.schemas.faults import Parameter
from fairslot.service.live.operation import Body
from fairslot.service.views import allocation_views

from .parameters import Operating, set_etag

Reply = TypeVar("Reply", bound=schemas.Allocation | schemas.ProgramAllocation | schemas.StoredProgram)


class Asking:
    """One such request, from its query and headers."""

    def __init__(
        self,
        context: Operating,
        response: Response,
        as_of: Annotated[Time | None, Query(description="The same as `as_of` in the body.")] = None,
        dry_run: Annotated[
            bool, Query(description="Show what would result, and store nothing. A lottery uses a throwaway seed.")
        ] = False,
        carrier: OnlyCarrier = None,
    ) -> None:
        self.context, self.response = replace(context, dry_run=dry_run), response
        self._as_of, self._carrier = as_of, carrier

    def timed(self, body: Body) -> Body:
        """The body, with any `as_of` of the query."""
        if self._as_of and body.as_of not in (None, self._as_of):
            raise InvalidInputError([Fault(Parameter("as_of"), "The query and the body give different times.")])
        return body.model_copy(update={"as_of": body.as_of or self._as_of})

    def shown(self, result: Reply) -> Reply:
        """The reply, with its headers set and only the rows that were asked for."""
        self._finish(result)
        return result

    def _finish(self, result: schemas.Allocation | schemas.ProgramAllocation | schemas.StoredProgram) -> None:
        if isinstance(result, schemas.Schedule | schemas.ProgramSchedule | schemas.StoredProgram):
            set_etag(self.response, result.version)
        if isinstance(result, schemas.StoredProgram):
            return
        if self._carrier is not None and not allocation_views.keep_carrier(result, self._carrier):
            allocation_views.warn(result, [f"{self._carrier} has no flight that this rations, so no rows are shown."])


Asked = Annotated[Asking, Depends()]
