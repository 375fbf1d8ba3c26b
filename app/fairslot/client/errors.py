"""What the client raises: a class for each kind of refusal, so that a caller can catch the one that it expects."""

import httpx
from pydantic import ValidationError

from fairslot.schemas import Problem


class FairslotError(Exception):
    """The base of all the client's errors."""


class UnreachableError(FairslotError):
    """No whole reply came, even after retries. A write may or may not have been made."""


class ApiError(FairslotError):
    """The service refused. `problem` has the status, the request id and each fault."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        faults = "".join(f"\n  {fault}" for fault in (problem.errors or [])[:10])
        super().__init__(f"{problem.status} {problem.title}: {problem.detail}{faults}")


class AccessError(ApiError):
    """401 or 403: no valid key, or not this key's business."""


class NotFoundError(ApiError):
    """404."""


class ConflictError(ApiError):
    """409: the FCA's state forbids it."""


class StaleError(ApiError):
    """412: it has changed since the version in `if_match`."""


class InvalidRequestError(ApiError):
    """413 or 422: see `problem.errors`."""


class BusyError(ApiError):
    """429, 502, 503 or 504, even after retries."""


_BY_STATUS: dict[int, type[ApiError]] = {
    **dict.fromkeys((401, 403), AccessError),
    **{404: NotFoundError, 409: ConflictError, 412: StaleError},
    **dict.fromkeys((413, 422), InvalidRequestError),
    **dict.fromkeys((429, 502, 503, 504), BusyError),
}


def from_problem(problem: Problem) -> ApiError:
    return _BY_STATUS.get(problem.status, ApiError)(problem)


def from_response(response: httpx.Response) -> ApiError:
    try:
        return from_problem(Problem.model_validate_json(response.read()))
    except ValidationError:  # A proxy's own error page.
        return from_problem(
            Problem(title=response.reason_phrase, status=response.status_code, detail=response.text[:200])
        )
