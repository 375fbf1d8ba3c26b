"""The OpenAPI document: FastAPI's, with errors described as the problems that they are.

It also puts the groups in the order of a day, and declares the headers that FastAPI does not know of.
"""

from typing import Any

from fairslot.gateway.problems import MEDIA_TYPE
from fairslot.schemas import DemandRequest, Problem

DESCRIPTION = """
Fairslot rations the time slots of a Flow Constrained Area (FCA) among carriers.

Try the four steps under **Start here**, from the top down. The examples in the other groups use what `make run` loads.
An airline's system needs only **Networks**.

Times are RFC 3339, and UTC if they have no offset. Errors are RFC 9457 problems. A refused request changes nothing.
"""

_START, _FIRST_STEPS = "Start here", ("create_fca", "read_fair_shares", "submit_preferences", "run_trial")
_GROUPS = {
    _START: "Create an FCA, read its fair shares, send a carrier's preferences, and allocate.",
    "Stateless": "One call, with nothing stored.",
    "FCAs": "Step 1: the area, its capacity and its flights.",
    "Preferences": "Step 2: what each carrier wants.",
    "Allocations": "Step 3: trials. The official allocation is read here too.",
    "The draw": "Step 4: the seal and the issue.",
    "Live schedule": "Step 5: the day's news and revisions.",
    "Oversight": "Step 6: receipts and records, the export and the purge.",
    "Networks": "For an airline's system: one table of flights to send, and one feed to follow, for all FCAs.",
    "Programs": "Several FCAs with route options, in one call.",
    "Stored programs": "Steps 1 to 6, for several FCAs at once.",
    "Keys": "Who may call.",
    "Operation": "Health and metrics, for whoever runs the service.",
}

_ERRORS = {
    "422": "The request has faults. `errors` lists each with its place.",
    "4XX": "401: no valid key. 403: not for this key. 404: not found. 409: the state forbids it. "
    "412: `If-Match` is stale. 413: too large. 429: too many costly requests.",
    "503": "The database or the study workers are unavailable. See `Retry-After`.",
}


_HEADERS = {
    "ETag": "The version, for `If-Match` and `If-None-Match`.",
    "Preference-Applied": "`return=minimal`, if that was asked for. The reply is then an `Event`.",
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


_IF_NONE_MATCH = {
    "name": "if-none-match",
    "in": "header",
    "required": False,
    "description": "An `ETag` read earlier. 304 if it is still current.",
    "schema": {"type": "string"},
}


def _set_other_content_apart(response: dict[str, Any]) -> None:
    """List files and streams beside a reply's JSON. Listed with it, they would make its type "object or string"."""
    content = response.get("content", {})
    if "application/json" in content and (others := sorted(content.keys() - {"application/json"})):
        response["x-other-content"] = {media_type: content.pop(media_type) for media_type in others}
        response["description"] += f". On request, it comes as {' or '.join(others)} instead."


def _declare_headers(method: str, path: str, operation: dict[str, Any]) -> None:
    responses = operation["responses"]
    for status, response in list(responses.items()):
        body = (
            response.get("content", {}).get("application/json", {}).get("schema", {}).get("$ref", "").rpartition("/")[2]
        )
        is_sent = {
            "ETag": body in _VERSIONED_BODIES and path.startswith(_STORED),
            "Preference-Applied": status == "200"
            and any(p["name"] == "prefer" for p in operation.get("parameters", ())),
            "Location": status == "201" and path.startswith(_STORED),
            "Retry-After": status in ("4XX", "503"),
        }
        if headers := {
            name: {"description": _HEADERS[name], "schema": {"type": "string"}} for name in is_sent if is_sent[name]
        }:
            response["headers"] = headers
        if is_sent["ETag"] and method == "get":
            responses["304"] = {"description": "`If-None-Match` names the present version."}
            operation["parameters"].append(_IF_NONE_MATCH)
        _set_other_content_apart(response)


def with_problems(document: dict[str, Any]) -> dict[str, Any]:
    """FastAPI's document, with errors, headers and groups added."""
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
            _declare_headers(method, path, operation)
            if operation["operationId"] in _FIRST_STEPS:
                operation["tags"] = [*operation["tags"], _START]
    document["tags"] = [{"name": name, "description": about} for name, about in _GROUPS.items()]
    return document
