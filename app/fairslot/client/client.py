"""The client: a method for each route of the service, which takes and returns the route's own models."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Self, Unpack

from fairslot import schemas as s
from fairslot.schemas.fca import Status
from fairslot.schemas.review import ReviewTable

from .calls import Calls, FileFormat, Guards, Live, bytes_of, path_of, read_reply, with_models
from .errors import from_problem
from .networks import Networks
from .programs import Programs
from .transport import Transport


class Client(Calls):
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
        super().__init__(Transport(url, key, timeout, retries, backoff), "fcas")
        self.programs = Programs(self._transport, "programs")
        """Stored programs."""
        self.networks = Networks(self._transport)
        """Networks, for an airline's own system."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.http.close()

    # Stateless

    def allocators(self) -> list[s.AllocatorInfo]:
        return list(self._all(s.Page[s.AllocatorInfo], path_of("allocators")))

    @with_models
    def compute_fair_shares(self, fca: s.Fca, *, by_slot: bool = False) -> s.FairShares:
        return self._call(s.FairShares, "POST", path_of("fair-shares"), s.FairSharesRequest(fca=fca), by_slot=by_slot)

    @with_models
    def allocate(self, request: s.AllocateRequest, *, explain: bool = False) -> s.Allocation:
        return self._call(s.Allocation, "POST", path_of("allocate"), request, explain=explain)

    @with_models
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
        parts = {"file": bytes_of(schedule), "shape": shape.model_dump_json().encode()}
        return read_reply(
            s.FlightUpload, self._transport.send("POST", path_of("demand"), files=parts, params=query).content
        )

    @with_models
    def study(self, request: s.StudyRequest, on_progress: Callable[[s.Progress], object] | None = None) -> s.Study:
        """The timeout applies between reports of progress, not to the whole study."""
        events = self._transport.events("POST", path_of("studies"), content=request.model_dump_json(exclude_none=True))
        while (event := next(events))[0] == "progress":
            if on_progress:
                on_progress(read_reply(s.Progress, event[1]))
        if event[0] == "error":
            raise from_problem(read_reply(s.Problem, event[1]))
        return read_reply(s.Study, event[1])

    # Programs

    @with_models
    def program_fair_shares(self, program: s.Program) -> s.ProgramShares:
        return self._call(
            s.ProgramShares, "POST", path_of("programs", "fair-shares"), s.ProgramSharesRequest(program=program)
        )

    @with_models
    def allocate_program(self, request: s.ProgramRequest, *, carrier: str | None = None) -> s.ProgramAllocation:
        return self._call(s.ProgramAllocation, "POST", path_of("programs", "allocate"), request, carrier=carrier)

    @with_models
    def program_file(self, request: s.ProgramRequest, *, format: FileFormat = "csv", fca: str | None = None) -> bytes:
        return self._send("POST", path_of("programs", "allocate"), request, format=format, fca=fca).content

    @with_models
    def read_routes(
        self, program: s.Program, table: bytes | str | Path, options: s.FileOptions | None = None
    ) -> s.Program:
        """The program with its flights from a table's bytes or path."""
        parts = {"file": bytes_of(table), "program": program.model_dump_json(exclude={"flights"}).encode()}
        return read_reply(
            s.Program,
            self._transport.send(
                "POST", path_of("programs", "routes"), files=parts, params=dict(options or ())
            ).content,
        )

    # FCAs

    @with_models
    def create_fca(self, fca: s.Fca, *, idempotency_key: str | None = None) -> s.StoredFca:
        return self._call(s.StoredFca, "POST", path_of("fcas"), fca, {"idempotency_key": idempotency_key or ""})

    def fcas(self, *, status: Status | None = None) -> Iterator[s.FcaSummary]:
        return self._all(s.Page[s.FcaSummary], path_of("fcas"), status=status)

    def fca(self, fca_id: str) -> s.StoredFca:
        """A stored FCA with its flights."""
        return self._call(s.StoredFca, "GET", path_of("fcas", fca_id))

    @with_models
    def change_fca(
        self, fca_id: str, change: s.FcaChange, *, drop_stale_preferences: bool = False, **guards: Unpack[Guards]
    ) -> s.StoredFca:
        path = path_of("fcas", fca_id)
        return self._call(s.StoredFca, "PATCH", path, change, guards, drop_stale_preferences=drop_stale_preferences)

    def delete_fca(self, fca_id: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", path_of("fcas", fca_id), None, guards)

    @with_models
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
        body = s.FlightList(flights=flights) if isinstance(flights, list) else bytes_of(flights)
        query = dict(options or (), dry_run=dry_run, drop_stale_preferences=drop_stale_preferences)
        return self._call(s.FlightUpload, "PUT", path_of("fcas", fca_id, "flights"), body, guards, **query)

    def slots(self, fca_id: str) -> Iterator[s.Slot]:
        return self._all(s.Page[s.Slot], path_of("fcas", fca_id, "slots"))

    def flights(self, fca_id: str, *, carrier: str | None = None) -> list[s.Flight]:
        return self._call(s.FlightList, "GET", path_of("fcas", fca_id, "flights"), carrier=carrier).flights

    def fair_shares(self, fca_id: str, *, by_slot: bool = False, carrier: str | None = None) -> s.FairShares:
        return self._call(s.FairShares, "GET", path_of("fcas", fca_id, "fair-shares"), by_slot=by_slot, carrier=carrier)

    # Preferences

    def preferences(self, fca_id: str, carrier: str) -> tuple[s.Preferences, str]:
        """The preferences, and their version for `if_match`."""
        return self._versioned(s.Preferences, path_of("fcas", fca_id, "preferences", carrier))

    @with_models
    def put_preferences(
        self,
        fca_id: str,
        carrier: str,
        preferences: s.Preferences | bytes | str | Path,
        options: s.RankingOptions | None = None,
        **guards: Unpack[Guards],
    ) -> s.Preferences:
        """From a model, or from a table's bytes or path."""
        body = preferences if isinstance(preferences, s.Preferences) else bytes_of(preferences)
        path = path_of("fcas", fca_id, "preferences", carrier)
        return self._call(s.Preferences, "PUT", path, body, guards, **dict(options or ()))

    @with_models
    def change_preferences(
        self, fca_id: str, carrier: str, change: s.PreferencesChange, **guards: Unpack[Guards]
    ) -> s.Preferences:
        """Change the fields that are named, and costs flight by flight. None removes one."""
        return self._call(s.Preferences, "PATCH", path_of("fcas", fca_id, "preferences", carrier), change, guards)

    def delete_preferences(self, fca_id: str, carrier: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", path_of("fcas", fca_id, "preferences", carrier), None, guards)

    @with_models
    def forecast(self, fca_id: str, request: s.ForecastRequest) -> s.Forecast:
        return self._call(s.Forecast, "POST", path_of("fcas", fca_id, "forecast"), request)

    # Allocations. The id "latest" is the official one, or else the newest trial.

    @with_models
    def run_trial(self, fca_id: str, options: s.Options | None = None, **guards: Unpack[Guards]) -> s.Allocation:
        return self._call(s.Allocation, "POST", path_of("fcas", fca_id, "allocations"), options, guards)

    @with_models
    def issue(self, fca_id: str, options: s.Issue | None = None, **live: Unpack[Live]) -> s.Allocation:
        return self._operate(s.Allocation, fca_id, "issue", options, live)

    def allocations(self, fca_id: str) -> Iterator[s.AllocationSummary]:
        return self._all(s.Page[s.AllocationSummary], path_of("fcas", fca_id, "allocations"))

    def allocation(self, fca_id: str, allocation_id: str = "latest", *, carrier: str | None = None) -> s.Allocation:
        return self._call(s.Allocation, "GET", path_of("fcas", fca_id, "allocations", allocation_id), carrier=carrier)

    def explanation(self, fca_id: str, carrier: str, allocation_id: str = "latest") -> s.Explanation:
        return self._call(
            s.Explanation, "GET", path_of("fcas", fca_id, "allocations", allocation_id, "explanations", carrier)
        )

    def audit(self, fca_id: str, allocation_id: str = "latest") -> s.AllocationAudit:
        return self._call(s.AllocationAudit, "GET", path_of("fcas", fca_id, "allocations", allocation_id, "audit"))

    def draw_record(self, fca_id: str, allocation_id: str = "latest") -> s.DrawRecord:
        return self._call(s.DrawRecord, "GET", path_of("fcas", fca_id, "allocations", allocation_id, "draw"))

    # The live schedule

    def schedule(self, fca_id: str, *, carrier: str | None = None) -> s.Schedule:
        return self._call(s.Schedule, "GET", path_of("fcas", fca_id, "schedule"), carrier=carrier)

    def review(self, fca_id: str, *, carrier: str | None = None) -> s.Review:
        return self._call(s.Review, "GET", path_of("fcas", fca_id, "review"), carrier=carrier)

    def review_file(self, fca_id: str, *, table: ReviewTable = "flights", carrier: str | None = None) -> bytes:
        """One of the review's tables, as CSV."""
        return self._send("GET", path_of("fcas", fca_id, "review"), format="csv", table=table, carrier=carrier).content

    @with_models
    def cancel(self, fca_id: str, request: s.Cancellations, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "cancellations", request, options)

    @with_models
    def reroute(self, fca_id: str, request: s.Reroutes, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "reroutes", request, options)

    @with_models
    def reinstate(self, fca_id: str, request: s.Reinstatements, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "reinstatements", request, options)

    @with_models
    def delay(self, fca_id: str, request: s.Delays, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "delays", request, options)

    @with_models
    def substitute(self, fca_id: str, request: s.Substitutions, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "substitutions", request, options)

    @with_models
    def slot_credit(self, fca_id: str, request: s.SlotCredit, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "slot-credits", request, options)

    @with_models
    def hold(self, fca_id: str, request: s.Holds, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "holds", request, options)

    @with_models
    def compress(self, fca_id: str, request: s.Compression | None = None, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "compression", request, options)

    @with_models
    def exchange(self, fca_id: str, request: s.Exchange | None = None, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "exchanges", request, options)

    @with_models
    def place(self, fca_id: str, request: s.Placement, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "placements", request, options)

    @with_models
    def revise(self, fca_id: str, request: s.Revision, **options: Unpack[Live]) -> s.Schedule:
        return self._operate(s.Schedule, fca_id, "revisions", request, options)

    def revision_audit(self, fca_id: str, sequence: int) -> s.RevisionAudit:
        return self._call(s.RevisionAudit, "GET", path_of("fcas", fca_id, "events", sequence, "audit"))

    def exchange_audit(self, fca_id: str, sequence: int) -> s.ExchangeAudit:
        return self._call(s.ExchangeAudit, "GET", path_of("fcas", fca_id, "events", sequence, "audit"))

    # Oversight

    @with_models
    def seal(self, fca_id: str, request: s.SealRequest | None = None, **guards: Unpack[Guards]) -> s.Seal:
        return self._call(s.Seal, "POST", path_of("fcas", fca_id, "seal"), request, guards)

    def receipt(self, fca_id: str, carrier: str) -> s.Receipt:
        return self._call(s.Receipt, "GET", path_of("fcas", fca_id, "receipts", carrier))

    def export_fca(self, fca_id: str) -> s.Archive:
        return self._call(s.Archive, "GET", path_of("fcas", fca_id, "export"))

    def purge_fca(self, fca_id: str, export_digest: str, **guards: Unpack[Guards]) -> None:
        self._send("POST", path_of("fcas", fca_id, "purge"), s.Purge(export_digest=export_digest), guards)

    def purges(self) -> Iterator[s.Purged]:
        return self._all(s.Page[s.Purged], path_of("purges"))

    # Keys

    @with_models
    def create_key(self, request: s.KeyRequest) -> s.NewKey:
        """Make a key. If the first reply was lost, `key` is None: revoke that key and make another."""
        return self._call(s.NewKey, "POST", path_of("keys"), request)

    def keys(self) -> Iterator[s.Key]:
        return self._all(s.Page[s.Key], path_of("keys"))

    def revoke_key(self, key_id: str) -> None:
        self._send("DELETE", path_of("keys", key_id))
