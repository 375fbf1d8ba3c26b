"""Every refusal as an RFC 9457 problem.

Use cases raise errors and know nothing of HTTP. Here each kind of error gets its status, and each fault its place.
"""

import logging
from collections.abc import Iterator, Sequence
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from fairslot.core.errors import ConflictError, Fault, InvalidInputError
from fairslot.schemas import Problem
from fairslot.schemas.base import StatusCode
from fairslot.schemas.faults import MAX_FAULTS, Parameter, from_pydantic, salvage, to_wire
from fairslot.service.request.errors import RefusedError
from fairslot.store.errors import UnavailableError

log = logging.getLogger("fairslot.requests")

MEDIA_TYPE = "application/problem+json"
REFUSALS = (
    RefusedError, InvalidInputError, ConflictError, RequestValidationError, UnavailableError, HTTPException,
    ClientDisconnect,
)  # fmt: skip
_CODES: dict[int, StatusCode] = {
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    412: "stale_version",
    413: "too_large",
    429: "rate_limited",
    500: "internal_error",
    503: "unavailable",
}


def _code_of(error: Exception, status: int, faults: Sequence[Fault]) -> str:
    if isinstance(error, ConflictError):
        return error.code
    return faults[0].code if faults else _CODES.get(status, "bad_request")


def to_problem(request: Request, error: Exception) -> tuple[Problem, dict[str, str]]:
    """The problem, and the headers that go with it."""
    status, detail, headers = HTTPStatus.INTERNAL_SERVER_ERROR, "Something went wrong in the service.", {}
    faults: Sequence[Fault] = ()

    match error:
        case RequestValidationError() | InvalidInputError():
            faults = error.faults if isinstance(error, InvalidInputError) else list(_schema_faults(error))
            count = f"The request has {len(faults):,} faults. The first: " if len(faults) > 1 else ""
            status, detail = HTTPStatus.UNPROCESSABLE_ENTITY, count + faults[0].detail
        case ConflictError():
            status, detail, faults = HTTPStatus.CONFLICT, str(error), error.faults
        case RefusedError():
            status, detail = error.status, str(error)
            if error.retry_after_seconds:
                headers["Retry-After"] = str(error.retry_after_seconds)
            if status is HTTPStatus.UNAUTHORIZED:
                headers["WWW-Authenticate"] = "Bearer"
        case UnavailableError():
            log.warning(str(error), extra={"fields": {"request_id": request.state.request_id}})
            status, detail = HTTPStatus.SERVICE_UNAVAILABLE, "The database is down or full. Try again shortly."
            headers["Retry-After"] = "2"
        case HTTPException():
            status, detail, headers = HTTPStatus(error.status_code), error.detail, dict(error.headers or {})
        case ClientDisconnect():
            status, detail = HTTPStatus.BAD_REQUEST, "The caller left before the reply."

    problem = Problem(
        title=status.phrase,
        status=status,
        detail=detail,
        code=_code_of(error, status, faults),
        request_id=request.state.request_id,
        errors=[to_wire(fault) for fault in faults[:MAX_FAULTS]] or None,
    )
    return problem, headers


async def respond(request: Request, error: Exception) -> Response:
    problem, headers = to_problem(request, error)
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def _schema_faults(error: RequestValidationError) -> Iterator[Fault]:
    in_body = False
    for item in error.errors():
        fault = from_pydantic(item, skip=1)
        in_body |= item["loc"][0] == "body"
        yield fault if item["loc"][0] == "body" else fault.at(Parameter(str(item["loc"][-1])))
    if in_body:
        yield from salvage(error.body)
