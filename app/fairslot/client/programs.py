"""One method for each route of a stored program."""

from collections.abc import Iterator
from pathlib import Path
from typing import Unpack

from pydantic import RootModel

from fairslot import schemas as s
from fairslot.schemas.fca import Status

from .calls import Calls, Guards, Live, bytes_of, path_of, with_models

_ProgramOrSchedule = RootModel[s.StoredProgram | s.ProgramSchedule]


class Programs(Calls):
    """What `Client.programs` is. Its methods take the same guards and options as those for an FCA."""

    @with_models
    def create(self, program: s.Program, *, idempotency_key: str | None = None) -> s.StoredProgram:
        return self._call(
            s.StoredProgram, "POST", path_of("programs"), program, {"idempotency_key": idempotency_key or ""}
        )

    def all(self, *, status: Status | None = None) -> Iterator[s.ProgramHeader]:
        return self._all(s.Page[s.ProgramHeader], path_of("programs"), status=status)

    def read(self, program_id: str) -> s.StoredProgram:
        return self._call(s.StoredProgram, "GET", path_of("programs", program_id))

    @with_models
    def change(
        self,
        program_id: str,
        change: s.ProgramChange,
        *,
        drop_stale_preferences: bool = False,
        **guards: Unpack[Guards],
    ) -> s.StoredProgram:
        return self._call(
            s.StoredProgram,
            "PATCH",
            path_of("programs", program_id),
            change,
            guards,
            drop_stale_preferences=drop_stale_preferences,
        )

    def delete(self, program_id: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", path_of("programs", program_id), None, guards)

    def flights(self, program_id: str) -> list[s.ProgramFlight]:
        return self._call(s.ProgramFlights, "GET", path_of("programs", program_id, "flights")).flights

    @with_models
    def put_flights(
        self,
        program_id: str,
        flights: list[s.ProgramFlight] | bytes | str | Path,
        options: s.FileOptions | None = None,
        *,
        dry_run: bool = False,
        drop_stale_preferences: bool = False,
        **guards: Unpack[Guards],
    ) -> s.StoredProgram:
        """From flights, or from the bytes or path of a table of routes."""
        body = s.ProgramFlights(flights=flights) if isinstance(flights, list) else bytes_of(flights)
        query = dict(options or (), dry_run=dry_run, drop_stale_preferences=drop_stale_preferences)
        return self._call(s.StoredProgram, "PUT", path_of("programs", program_id, "flights"), body, guards, **query)

    def slots(self, program_id: str) -> Iterator[s.FcaSlot]:
        return self._all(s.Page[s.FcaSlot], path_of("programs", program_id, "slots"))

    def fair_shares(self, program_id: str) -> s.ProgramShares:
        return self._call(s.ProgramShares, "GET", path_of("programs", program_id, "fair-shares"))

    @with_models
    def replace_options(
        self, program_id: str, request: s.RouteOptions, **options: Unpack[Live]
    ) -> s.StoredProgram | s.ProgramSchedule:
        """The program before the draw, and the schedule after it."""
        return self._operate(_ProgramOrSchedule, program_id, "route-options", request, options).root

    def preferences(self, program_id: str, carrier: str) -> tuple[s.ProgramPreferences, str]:
        """The preferences, and their version for `if_match`."""
        return self._versioned(s.ProgramPreferences, path_of("programs", program_id, "preferences", carrier))

    @with_models
    def put_preferences(
        self,
        program_id: str,
        carrier: str,
        preferences: s.ProgramPreferences | bytes | str | Path,
        **guards: Unpack[Guards],
    ) -> s.ProgramPreferences:
        body = preferences if isinstance(preferences, s.ProgramPreferences) else bytes_of(preferences)
        return self._call(
            s.ProgramPreferences, "PUT", path_of("programs", program_id, "preferences", carrier), body, guards
        )

    @with_models
    def change_preferences(
        self, program_id: str, carrier: str, change: s.ProgramPreferencesChange, **guards: Unpack[Guards]
    ) -> s.ProgramPreferences:
        return self._call(
            s.ProgramPreferences, "PATCH", path_of("programs", program_id, "preferences", carrier), change, guards
        )

    def delete_preferences(self, program_id: str, carrier: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", path_of("programs", program_id, "preferences", carrier), None, guards)

    @with_models
    def run_trial(
        self, program_id: str, options: s.ProgramTrial | None = None, **guards: Unpack[Guards]
    ) -> s.ProgramAllocation:
        return self._call(s.ProgramAllocation, "POST", path_of("programs", program_id, "allocations"), options, guards)

    def allocations(self, program_id: str) -> Iterator[s.ProgramAllocationSummary]:
        return self._all(s.Page[s.ProgramAllocationSummary], path_of("programs", program_id, "allocations"))

    def allocation(self, program_id: str, allocation_id: str = "latest") -> s.ProgramAllocation:
        return self._call(s.ProgramAllocation, "GET", path_of("programs", program_id, "allocations", allocation_id))

    def audit(self, program_id: str, allocation_id: str = "latest") -> s.ProgramAudit:
        return self._call(s.ProgramAudit, "GET", path_of("programs", program_id, "allocations", allocation_id, "audit"))

    @with_models
    def seal(self, program_id: str, request: s.ProgramSealRequest | None = None, **guards: Unpack[Guards]) -> s.Seal:
        return self._call(s.Seal, "POST", path_of("programs", program_id, "seal"), request, guards)

    def receipt(self, program_id: str, carrier: str) -> s.ProgramReceipt:
        return self._call(s.ProgramReceipt, "GET", path_of("programs", program_id, "receipts", carrier))

    @with_models
    def issue(
        self, program_id: str, request: s.ProgramIssue | None = None, **options: Unpack[Live]
    ) -> s.ProgramAllocation:
        return self._operate(s.ProgramAllocation, program_id, "issue", request, options)

    def schedule(self, program_id: str, *, carrier: str | None = None, fca: str | None = None) -> s.ProgramSchedule:
        return self._call(
            s.ProgramSchedule, "GET", path_of("programs", program_id, "schedule"), carrier=carrier, fca=fca
        )

    @with_models
    def cancel(self, program_id: str, request: s.Cancellations, **options: Unpack[Live]) -> s.ProgramSchedule:
        return self._operate(s.ProgramSchedule, program_id, "cancellations", request, options)

    @with_models
    def reinstate(self, program_id: str, request: s.Reinstatements, **options: Unpack[Live]) -> s.ProgramSchedule:
        return self._operate(s.ProgramSchedule, program_id, "reinstatements", request, options)

    @with_models
    def delay(self, program_id: str, request: s.ProgramDelays, **options: Unpack[Live]) -> s.ProgramSchedule:
        return self._operate(s.ProgramSchedule, program_id, "delays", request, options)

    @with_models
    def substitute(
        self, program_id: str, request: s.ProgramSubstitutions, **options: Unpack[Live]
    ) -> s.ProgramSchedule:
        return self._operate(s.ProgramSchedule, program_id, "substitutions", request, options)

    @with_models
    def compress(
        self, program_id: str, request: s.Compression | None = None, **options: Unpack[Live]
    ) -> s.ProgramSchedule:
        return self._operate(s.ProgramSchedule, program_id, "compression", request, options)

    @with_models
    def revise(self, program_id: str, request: s.ProgramRevision, **options: Unpack[Live]) -> s.ProgramSchedule:
        return self._operate(s.ProgramSchedule, program_id, "revisions", request, options)

    def revision_audit(self, program_id: str, sequence: int) -> s.ProgramRevisionAudit:
        return self._call(s.ProgramRevisionAudit, "GET", path_of("programs", program_id, "events", sequence, "audit"))

    def export(self, program_id: str) -> s.ProgramArchive:
        return self._call(s.ProgramArchive, "GET", path_of("programs", program_id, "export"))

    def purge(self, program_id: str, export_digest: str, **guards: Unpack[Guards]) -> None:
        self._send("POST", path_of("programs", program_id, "purge"), s.Purge(export_digest=export_digest), guards)

    def purges(self) -> Iterator[s.PurgedProgram]:
        return self._all(s.Page[s.PurgedProgram], path_of("program-purges"))
