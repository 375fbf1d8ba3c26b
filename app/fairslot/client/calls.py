"""How the client turns a method call into a request, and a reply into a model.

A body has just the fields that were given, so the service chooses the defaults. A reply's unknown fields are ignored.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, TypeVar, Unpack
from urllib.parse import quote, urlencode
from uuid import uuid4

import httpx
from pydantic import BaseModel, ConfigDict, validate_call
from pydantic_core import to_json
from typing_extensions import TypedDict

from fairslot import schemas as s
from fairslot.schemas.live import Timed

from .transport import Transport

Model = TypeVar("Model", bound=BaseModel)
FileFormat = Literal["csv", "slot-list", "advisory"]

_ROUTES: dict[type[Timed], str] = {
    s.Cancellations: "cancellations",
    s.Reroutes: "reroutes",
    s.Reinstatements: "reinstatements",
    s.Delays: "delays",
    s.ProgramDelays: "delays",
    s.Substitutions: "substitutions",
    s.ProgramSubstitutions: "substitutions",
    s.SlotCredit: "slot-credits",
    s.Holds: "holds",
    s.Compression: "compression",
    s.Exchange: "exchanges",
    s.Placement: "placements",
    s.Revision: "revisions",
    s.ProgramRevision: "revisions",
}


class Guards(TypedDict, total=False):
    """What makes a write safe.

    `if_match` is a version read earlier. Pass `idempotency_key` to make a call safe across restarts too.
    """

    if_match: int | str | None
    idempotency_key: str


class Live(Guards, total=False):
    """The options of a live operation.

    `dry_run` shows what would result, and stores nothing. `carrier` keeps only that carrier's rows.
    """

    dry_run: bool
    carrier: str | None


def path_of(*parts: object) -> str:
    return "/v1/" + "/".join(quote(str(part), safe="").replace(".", "%2E") for part in parts)


def read_reply(model: type[Model], document: str | bytes) -> Model:
    return model.model_validate_json(document, extra="ignore")  # A newer service may add fields.


def _written(body: BaseModel) -> bytes:
    return to_json(as_named(body))


def as_named(value: object) -> object:
    """Just the fields that were given or have been changed since, nulls included."""
    if isinstance(value, BaseModel):
        defaults = {name: field.default for name, field in type(value).model_fields.items()}
        return {n: as_named(part) for n, part in value if n in value.model_fields_set or part != defaults.get(n)}
    if isinstance(value, dict):
        return {name: as_named(part) for name, part in value.items()}
    return list(map(as_named, value)) if isinstance(value, list | tuple) else value


def bytes_of(file: bytes | str | Path) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


with_models = validate_call(config=ConfigDict(arbitrary_types_allowed=True, defer_build=True, extra="forbid"))
"""Lets a dict stand for the model that a parameter takes. A wrong one raises pydantic's `ValidationError`."""


class Requests:
    """What every group of the client's methods sends with."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def _versioned(self, model: type[Model], path: str) -> tuple[Model, str]:
        """Read preferences with their version.

        Fields of a newer service are kept, so that putting the preferences back does not erase them.
        """
        response = self._send("GET", path)
        version = response.headers["etag"].removeprefix("W/").strip('"')
        return model.model_validate_json(response.content, extra="allow"), version

    def _send(
        self,
        method: str,
        path: str,
        body: BaseModel | bytes | None = None,
        guards: Guards | None = None,
        *,
        prefer: str | None = None,
        **query: object,
    ) -> httpx.Response:
        version, key = (guards or {}).get("if_match"), (guards or {}).get("idempotency_key") or ""
        if not (key.isascii() and key.isprintable() and key == key.strip()):
            raise ValueError("An idempotency_key must be printable ASCII, with no space at either end.")

        headers = {
            "Content-Type": "application/json" if isinstance(body, BaseModel) else None,
            "Prefer": prefer,
            "If-Match": None if version is None else f'"{version}"',
            "Idempotency-Key": key or (uuid4().hex if method == "POST" else None),
        }
        content = _written(body) if isinstance(body, BaseModel) else body
        return self._transport.send(method, path, content=content, params=query, headers=headers)

    def _call(
        self,
        model: type[Model],
        method: str,
        path: str,
        body: BaseModel | bytes | None = None,
        guards: Guards | None = None,
        **query: Any,
    ) -> Model:
        return read_reply(model, self._send(method, path, body, guards, **query).content)

    def _all(self, model: type[s.Page[Model]], path: str, **query: object) -> Iterator[Model]:
        given = urlencode({name: value for name, value in query.items() if value is not None})
        address: str | None = f"{path}?{given}".rstrip("?")
        while address:
            page = self._call(model, "GET", address)
            yield from page.items
            address = page.next


class Calls(Requests):
    """The requests under one collection, `fcas` or `programs`. The public ones are the same for both."""

    def __init__(self, transport: Transport, collection: str) -> None:
        super().__init__(transport)
        self._collection = collection

    def schedule_file(self, fca_id: str, *, format: FileFormat = "csv", carrier: str | None = None) -> bytes:
        return self._send("GET", path_of(self._collection, fca_id, "schedule"), format=format, carrier=carrier).content

    def allocation_file(
        self, fca_id: str, allocation_id: str = "latest", *, format: FileFormat = "csv", carrier: str | None = None
    ) -> bytes:
        return self._send(
            "GET", path_of(self._collection, fca_id, "allocations", allocation_id), format=format, carrier=carrier
        ).content

    def events(self, fca_id: str, *, after: int = 0, carrier: str | None = None) -> Iterator[s.Event]:
        """The events so far."""
        return self._all(s.Page[s.Event], path_of(self._collection, fca_id, "events"), after=after, carrier=carrier)

    def stream_events(self, fca_id: str, *, after: int = 0, carrier: str | None = None) -> Iterator[s.Event]:
        """The events so far and then each new one, in order and once each, across dropped connections."""
        for _, data in self._transport.events(
            "GET", path_of(self._collection, fca_id, "events"), params={"after": after, "carrier": carrier}
        ):
            yield read_reply(s.Event, data)

    def send(self, fca_id: str, request: Timed, **options: Unpack[Live]) -> s.Event:
        """Any live operation, by the model of its body. It returns only the event, which is about twice as quick."""
        return self._operate(s.Event, fca_id, _ROUTES[type(request)], request, options)

    def preference_history(self, fca_id: str, carrier: str | None = None) -> Iterator[s.Submission]:
        return self._all(
            s.Page[s.Submission], path_of(self._collection, fca_id, "preference-history"), carrier=carrier or None
        )

    def refusals(self, fca_id: str) -> Iterator[s.Refusal]:
        return self._all(s.Page[s.Refusal], path_of(self._collection, fca_id, "refusals"))

    def _operate(self, model: type[Model], fca_id: str, route: str, body: BaseModel | None, live: Live) -> Model:
        query = {"dry_run": live.get("dry_run") or None, "carrier": live.get("carrier")}
        path, prefer = path_of(self._collection, fca_id, route), "return=minimal" if model is s.Event else None
        return read_reply(model, self._send("POST", path, body, live, prefer=prefer, **query).content)
