"""The OpenAPI document: FastAPI's, with errors described as the problems that they are."""

from typing import Any

from ..schemas import DemandRequest, Problem
from .problems import MEDIA_TYPE

DESCRIPTION = """
Fairslot rations the time slots of a Flow Constrained Area (FCA) among carriers.

Start with `POST /v1/allocate`. The examples under stored FCAs use the FCAs that `make run` and
`fairslot serve --example` load. A step such as a cancellation can be made only once.

Times are RFC 3339, and UTC if they have no offset. Errors are RFC 9457 problems. A refused request changes nothing.
"""

_ERRORS = {
    "422": "The request has faults. `errors` lists each with its place.",
    "4XX": "401: no valid key. 403: not for this key. 404: not found. 409: the state forbids it. "
    "412: `If-Match` is stale. 413: too large. 429: too many costly requests.",
    "503": "The database or the study workers are unavailable. See `Retry-After`.",
}


def with_problems(document: dict[str, Any]) -> dict[str, Any]:
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for model in (Problem, DemandRequest):  # No route names these in its signature.
        schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
        for name, part in (schema.pop("$defs") | {model.__name__: schema}).items():
            schemas.setdefault(name, part)
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in document["paths"].items():
        statuses = _ERRORS if path.startswith("/v1") else ["503"] if path == "/readyz" else []
        for operation in operations.values():
            operation["responses"] |= {
                status: {"description": _ERRORS[status], "content": content} for status in statuses
            }
    return document
