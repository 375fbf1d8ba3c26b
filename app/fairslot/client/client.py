"""One method for each route."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, Literal, ParamSpec, Self, TypedDict, TypeVar, Unpack, get_args
from urllib.parse import quote
from uuid import uuid4

import httpx
from pydantic import BaseModel
from pydantic_core import to_json

from fairslot import schemas as s
from fairslot.schemas.fca import MAY_BE_CLEARED

from .errors import from_problem
from .transport import Transport

Model = TypeVar("Model", bound=BaseModel)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
FileFormat = Literal["csv", "slot-list", "advisory"]


class Guards(TypedDict, total=False):
    """`if_match` is a version read earlier. Pass `idempotency_key` to make a call safe across restarts too."""

    if_match: int | str | None
    idempotency_key: str


class Live(Guards, total=False):
    """`dry_run` shows what would result, and stores nothing. `carrier` keeps only that carrier's rows."""

    dry_run: bool
    carrier: str | None


def _path(*parts: object) -> str:
    return "/v1/" + "/".join(quote(str(part), safe="").replace(".", "%2E") for part in parts)


def _read(model: type[Model], document: str | bytes) -> Model:
    return model.model_validate_json(document, extra="ignore")  # A newer service may add fields.


def _written(body: BaseModel) -> bytes:
    """Defaults are left out, so that an older service knows every field. A few mean more when they are named."""
    named = body.model_fields_set & {"allocator", *(MAY_BE_CLEARED if isinstance(body, s.FcaChange) else ())}
    return to_json(body.model_dump(mode="json", exclude_defaults=True) | body.model_dump(mode="json", include=named))


def _bytes(file: bytes | str | Path) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def _with_models(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Lets a dict stand for the model that a parameter takes. A wrong one raises pydantic's `ValidationError`."""

    @wraps(method)
    def validated(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        given = signature(method).bind(*args, **kwargs)
        for name, value in given.arguments.items():
            hint = method.__annotations__.get(name)
            models = [
                kind for kind in (hint, *get_args(hint)) if isinstance(kind, type) and issubclass(kind, BaseModel)
            ]
            if models and isinstance(value, Mapping):
                given.arguments[name] = models[0].model_validate(value)
        return method(*given.args, **given.kwargs)

    return validated


class Client:
    """A connection to a Fairslot service. It is safe to share between threads; close it when done.

    A request that gets no reply, or a 429, 502, 503 or 504, is tried up to `retries` more times. The
    pause starts near `backoff` seconds and doubles, on top of any `Retry-After`.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        key: str | None = None,
        *,
        timeout: float = 60,
        retries: int = 5,
        backoff: float = 0.25,
    ) -> None:
        self._transport = Transport(url, key, timeout, retries, backoff)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.http.close()

    # Stateless

    def allocators(self) -> list[s.AllocatorInfo]:
        return list(self._all(s.Page[s.AllocatorInfo], _path("allocators")))

    @_with_models
    def compute_fair_shares(self, fca: s.Fca, *, by_slot: bool = False) -> s.FairShares:
        return self._call(s.FairShares, "POST", _path("fair-shares"), s.FairSharesRequest(fca=fca), by_slot=by_slot)

    @_with_models
    def allocate(self, request: s.AllocateRequest, *, explain: bool = False) -> s.Allocation:
        return self._call(s.Allocation, "POST", _path("allocate"), request, explain=explain)

    @_with_models
    def demand(
        self,
        schedule: bytes | str | Path,
        shape: s.Shape,
        options: s.FileOptions | None = None,
        *,
        start: datetime | None = None,
        end: datetime | None = None,
    ) -> s.FlightUpload:
        """The flights that meet a shape, from a schedule's bytes or path."""
        query = dict(options or (), start=start and start.isoformat(), end=end and end.isoformat())
        parts = {"file": _bytes(schedule), "shape": shape.model_dump_json().encode()}
        return _read(s.FlightUpload, self._transport.send("POST", _path("demand"), files=parts, params=query).content)

    @_with_models
    def study(self, request: s.StudyRequest, on_progress: Callable[[s.Progress], object] | None = None) -> s.Study:
        """The timeout applies between reports of progress, not to the whole study."""
        events = self._transport.events("POST", _path("studies"), content=request.model_dump_json(exclude_none=True))
        while (event := next(events))[0] == "progress":
            if on_progress:
                on_progress(_read(s.Progress, event[1]))
        if event[0] == "error":
            raise from_problem(_read(s.Problem, event[1]))
        return _read(s.Study, event[1])

    # Programs

    @_with_models
    def program_fair_shares(self, program: s.Program) -> s.ProgramShares:
        return self._call(
            s.ProgramShares, "POST", _path("programs", "fair-shares"), s.ProgramSharesRequest(program=program)
        )

    @_with_models
    def allocate_program(self, request: s.ProgramRequest, *, carrier: str | None = None) -> s.ProgramAllocation:
        return self._call(s.ProgramAllocation, "POST", _path("programs", "allocate"), request, carrier=carrier)

    @_with_models
    def program_file(self, request: s.ProgramRequest, *, format: FileFormat = "csv", fca: str | None = None) -> bytes:
        return self._send("POST", _path("programs", "allocate"), request, format=format, fca=fca).content

    @_with_models
    def read_routes(
        self, program: s.Program, table: bytes | str | Path, options: s.FileOptions | None = None
    ) -> s.Program:
        """The program with its flights from a table's bytes or path."""
        parts = {"file": _bytes(table), "program": program.model_dump_json(exclude={"flights"}).encode()}
        return _read(
            s.Program,
            self._transport.send("POST", _path("programs", "routes"), files=parts, params=dict(options or ())).content,
        )

    # FCAs

    @_with_models
    def create_fca(self, fca: s.Fca, *, idempotency_key: str | None = None) -> s.StoredFca:
        return self._call(s.StoredFca, "POST", _path("fcas"), fca, {"idempotency_key": idempotency_key or ""})

    def fcas(self) -> Iterator[s.FcaSummary]:
        return self._all(s.Page[s.FcaSummary], _path("fcas"))

    def fca(self, fca_id: str) -> s.StoredFca:
        """With its flights."""
        return self._call(s.StoredFca, "GET", _path("fcas", fca_id))

    @_with_models
    def change_fca(
        self, fca_id: str, change: s.FcaChange, *, drop_stale_preferences: bool = False, **guards: Unpack[Guards]
    ) -> s.StoredFca:
        path = _path("fcas", fca_id)
        return self._call(s.StoredFca, "PATCH", path, change, guards, drop_stale_preferences=drop_stale_preferences)

    def delete_fca(self, fca_id: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", _path("fcas", fca_id), None, guards)

    @_with_models
    def put_flights(
        self,
        fca_id: str,
        flights: list[s.Flight] | bytes | str | Path,
        options: s.FileOptions | None = None,
        *,
        dry_run: bool = False,
        drop_stale_preferences: bool = False,
        **guards: Unpack[Guards],
    ) -> s.FlightUpload:
        """From flights, from a file's bytes, or from its path."""
        body = s.FlightList(flights=flights) if isinstance(flights, list) else _bytes(flights)
        query = dict(options or (), dry_run=dry_run, drop_stale_preferences=drop_stale_preferences)
        return self._call(s.FlightUpload, "PUT", _path("fcas", fca_id, "flights"), body, guards, **query)

    def slots(self, fca_id: str) -> Iterator[s.Slot]:
        return self._all(s.Page[s.Slot], _path("fcas", fca_id, "slots"))

    def flights(self, fca_id: str, *, carrier: str | None = None) -> list[s.Flight]:
        return self._call(s.FlightList, "GET", _path("fcas", fca_id, "flights"), carrier=carrier).flights

    def fair_shares(self, fca_id: str, *, by_slot: bool = False, carrier: str | None = None) -> s.FairShares:
        return self._call(s.FairShares, "GET", _path("fcas", fca_id, "fair-shares"), by_slot=by_slot, carrier=carrier)

    # Preferences

    def preferences(self, fca_id: str, carrier: str) -> tuple[s.Preferences, str]:
        """The preferences, and their version for `if_match`."""
        response = self._send("GET", _path("fcas", fca_id, "preferences", carrier))
        return _read(s.Preferences, response.content), response.headers["etag"].removeprefix("W/").strip('"')

    @_with_models
    def put_preferences(
        self,
        fca_id: str,
        carrier: str,
        preferences: s.Preferences | bytes | str | Path,
        options: s.RankingOptions | None = None,
        **guards: Unpack[Guards],
    ) -> s.Preferences:
        """From a model, or from a table's bytes or path."""
        body = preferences if isinstance(preferences, s.Preferences) else _bytes(preferences)
        path = _path("fcas", fca_id, "preferences", carrier)
        return self._call(s.Preferences, "PUT", path, body, guards, **dict(options or ()))

    def delete_preferences(self, fca_id: str, carrier: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", _path("fcas", fca_id, "preferences", carrier), None, guards)

    @_with_models
    def forecast(self, fca_id: str, request: s.ForecastRequest) -> s.Forecast:
        return self._call(s.Forecast, "POST", _path("fcas", fca_id, "forecast"), request)

    # Allocations. The id "latest" is the official one, or else the newest trial.

    @_with_models
    def run_trial(self, fca_id: str, options: s.Options | None = None, **guards: Unpack[Guards]) -> s.Allocation:
        return self._call(s.Allocation, "POST", _path("fcas", fca_id, "allocations"), options, guards)

    @_with_models
    def issue(self, fca_id: str, options: s.Issue | None = None, **live: Unpack[Live]) -> s.Allocation:
        return self._operate(s.Allocation, fca_id, "issue", options, live)

    def allocations(self, fca_id: str) -> Iterator[s.AllocationSummary]:
        return self._all(s.Page[s.AllocationSummary], _path("fcas", fca_id, "allocations"))

    def allocation(self, fca_id: str, allocation_id: str = "latest", *, carrier: str | None = None) -> s.Allocation:
        return self._call(s.Allocation, "GET", _path("fcas", fca_id, "allocations", allocation_id), carrier=carrier)

    def allocation_file(
        self, fca_id: str, allocation_id: str = "latest", *, format: FileFormat = "csv", carrier: str | None = None
    ) -> bytes:
        return self._send(
            "GET", _path("fcas", fca_id, "allocations", allocation_id), format=format, carrier=carrier
        ).content

    def explanation(self, fca_id: str, carrier: str, allocation_id: str = "latest") -> s.Explanation:
        return self._call(
            s.Explanation, "GET", _path("fcas", fca_id, "allocations", allocation_id, "explanations", carrier)
        )

    def audit(self, fca_id: str, allocation_id: str = "latest") -> s.AllocationAudit:
        return self._call(s.AllocationAudit, "GET", _path("fcas", fca_id, "allocations", allocation_id, "audit"))

    def draw_record(self, fca_id: str, allocation_id: str = "latest") -> s.DrawRecord:
        return self._call(s.DrawRecord, "GET", _path("fcas", fca_id, "allocations", allocation_id, "draw"))

    # The live schedule

    def schedule(self, fca_id: str, *, carrier: str | None = None) -> s.Schedule:
        return self._call(s.Schedule, "GET", _path("fcas", fca_id, "schedule"), carrier=carrier)

    def schedule_file(self, fca_id: str, *, format: FileFormat = "csv", carrier: str | None = None) -> bytes:
        return self._send("GET", _path("fcas", fca_id, "schedule"), format=format, carrier=carrier).content

    @_with_models
    def cancel(self, fca_id: str, request: s.Cancellations, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "cancellations", request, options)

    @_with_models
    def reroute(self, fca_id: str, request: s.Reroutes, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "reroutes", request, options)

    @_with_models
    def reinstate(self, fca_id: str, request: s.Reinstatements, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "reinstatements", request, options)

    @_with_models
    def delay(self, fca_id: str, request: s.Delays, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "delays", request, options)

    @_with_models
    def substitute(self, fca_id: str, request: s.Substitutions, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "substitutions", request, options)

    @_with_models
    def slot_credit(self, fca_id: str, request: s.SlotCredit, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "slot-credits", request, options)

    @_with_models
    def hold(self, fca_id: str, request: s.Holds, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "holds", request, options)

    @_with_models
    def compress(self, fca_id: str, request: s.Compression | None = None, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "compression", request, options)

    @_with_models
    def exchange(self, fca_id: str, request: s.Exchange | None = None, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "exchanges", request, options)

    @_with_models
    def place(self, fca_id: str, request: s.Placement, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "placements", request, options)

    @_with_models
    def revise(self, fca_id: str, request: s.Revision, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "revisions", request, options)

    def events(self, fca_id: str, *, after: int = 0) -> Iterator[s.Event]:
        """The events so far."""
        return self._all(s.Page[s.Event], _path("fcas", fca_id, "events") + f"?after={after}")

    def stream_events(self, fca_id: str, *, after: int = 0) -> Iterator[s.Event]:
        """The events so far and then each new one, in order and once each, across dropped connections."""
        for _, data in self._transport.events("GET", _path("fcas", fca_id, "events"), params={"after": after}):
            yield _read(s.Event, data)

    def revision_audit(self, fca_id: str, sequence: int) -> s.RevisionAudit:
        return self._call(s.RevisionAudit, "GET", _path("fcas", fca_id, "events", sequence, "audit"))

    def exchange_audit(self, fca_id: str, sequence: int) -> s.ExchangeAudit:
        return self._call(s.ExchangeAudit, "GET", _path("fcas", fca_id, "events", sequence, "audit"))

    # Oversight

    @_with_models
    def seal(self, fca_id: str, request: s.SealRequest | None = None, **guards: Unpack[Guards]) -> s.Seal:
        return self._call(s.Seal, "POST", _path("fcas", fca_id, "seal"), request, guards)

    def preference_history(self, fca_id: str, carrier: str | None = None) -> Iterator[s.Submission]:
        query = f"?carrier={quote(carrier, safe='')}" if carrier else ""
        return self._all(s.Page[s.Submission], _path("fcas", fca_id, "preference-history") + query)

    def receipt(self, fca_id: str, carrier: str) -> s.Receipt:
        return self._call(s.Receipt, "GET", _path("fcas", fca_id, "receipts", carrier))

    def export_fca(self, fca_id: str) -> s.Archive:
        return self._call(s.Archive, "GET", _path("fcas", fca_id, "export"))

    def purge_fca(self, fca_id: str, export_digest: str, **guards: Unpack[Guards]) -> None:
        self._send("POST", _path("fcas", fca_id, "purge"), s.Purge(export_digest=export_digest), guards)

    def purges(self) -> Iterator[s.Purged]:
        return self._all(s.Page[s.Purged], _path("purges"))

    # Keys

    @_with_models
    def create_key(self, request: s.KeyRequest) -> s.NewKey:
        """If the first reply was lost, `key` is None: revoke that key and make another."""
        return self._call(s.NewKey, "POST", _path("keys"), request)

    def keys(self) -> Iterator[s.Key]:
        return self._all(s.Page[s.Key], _path("keys"))

    def revoke_key(self, key_id: str) -> None:
        self._send("DELETE", _path("keys", key_id))

    def _operate(self, model: type[Model], fca_id: str, route: str, body: BaseModel | None, live: Live) -> Model:
        query = {"dry_run": live.get("dry_run") or None, "carrier": live.get("carrier")}
        return self._call(model, "POST", _path("fcas", fca_id, route), body, live, **query)

    def _send(
        self, method: str, path: str, body: BaseModel | bytes | None = None, guards: Guards | None = None, **query: Any
    ) -> httpx.Response:
        version, key = (guards or {}).get("if_match"), (guards or {}).get("idempotency_key") or ""
        if not (key.isascii() and key.isprintable() and key == key.strip()):
            raise ValueError("An idempotency_key must be printable ASCII, with no space at either end.")

        headers = {
            "Content-Type": "application/json" if isinstance(body, BaseModel) else None,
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
        return _read(model, self._send(method, path, body, guards, **query).content)

    def _all(self, model: type[s.Page[Model]], path: str | None) -> Iterator[Model]:
        while path:
            page = self._call(model, "GET", path)
            yield from page.items
            path = page.next
