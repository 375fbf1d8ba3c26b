"""The OpenAPI document: FastAPI's, with errors described as the problems that they are."""

from typing import Any

from fairslot.schemas import DemandRequest, Problem
from fairslot.serving.problems import MEDIA_TYPE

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


_HEADERS = {
    "ETag": "The version, for `If-Match` and `If-None-Match`.",
    "Location": "The path of what was created.",
    "Retry-After": "With a 429 or 503: the seconds to wait.",
}
_VERSIONED_BODIES = (
    "StoredFca",
    "FlightList",
    "FlightUpload",
    "Preferences",
    "Schedule",
    "StoredProgram",
    "ProgramFlights",
    "ProgramPreferences",
    "ProgramSchedule",
)
_STORED = ("/v1/fcas", "/v1/programs")


def _declare_headers(method: str, path: str, responses: dict[str, Any]) -> None:
    for status, response in list(responses.items()):
        body = (
            response.get("content", {}).get("application/json", {}).get("schema", {}).get("$ref", "").rpartition("/")[2]
        )
        is_sent = {
            "ETag": body in _VERSIONED_BODIES and path.startswith(_STORED),
            "Location": status == "201" and path.startswith(_STORED),
            "Retry-After": status in ("4XX", "503"),
        }
        if headers := {
            name: {"description": _HEADERS[name], "schema": {"type": "string"}} for name in is_sent if is_sent[name]
        }:
            response["headers"] = headers
        if is_sent["ETag"] and method == "get":
            responses["304"] = {"description": "`If-None-Match` names the present version."}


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
        for method, operation in operations.items():
            operation["responses"] |= {
                status: {"description": _ERRORS[status], "content": content} for status in statuses
            }
            _declare_headers(method, path, operation["responses"])
    return document
