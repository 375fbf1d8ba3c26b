"""Every write of a carrier's preferences goes through here, and leaves a record of who made it and when.

A manager can write a carrier's preferences too. The record lets the carrier, and a regulator, see when that happened.
"""

import json
import secrets
from collections.abc import Collection
from typing import NamedTuple, Self

from pydantic import TypeAdapter

from fairslot.core.model import code
from fairslot.schemas import FlightCost, Preferences, ProgramPreferences, Submission
from fairslot.schemas.preferences import TERMS
from fairslot.store import preferences

from ..kinds.kind import Kind
from ..request.context import Context, Listing, listing
from ..verification import digests
from ..views.carriers import named
from .records import Record

_COSTS = TypeAdapter(list[FlightCost])


class Sources(NamedTuple):
    """Where the fields of stored preferences came from."""

    own_terms: frozenset[str] = frozenset()
    """The terms of trade that the carrier has given in this FCA itself."""
    inherited: frozenset[tuple[str, str]] = frozenset()
    """The figures that its network gave, each as a flight's code and the figure's name."""

    @classmethod
    def of(cls, row: preferences.PreferencesRow | None) -> Self:
        return cls(frozenset(row.own_terms.split()), frozenset(map(tuple, json.loads(row.inherited)))) if row else cls()


def save(
    context: Context,
    record: Record[Kind],
    carrier: str,
    wishes: Preferences | ProgramPreferences,
    action: str = "sent",
    *,
    sources: Sources | None = None,
) -> str:
    """Store a carrier's preferences, and return their new version. With no `sources`, those stay as they were."""
    sources = sources or Sources.of(preferences.get(record.connection, record.id, code(carrier)))
    version = secrets.token_hex(16)
    row = preferences.PreferencesRow(
        version=version,
        document=wishes.model_dump_json(exclude_none=True),
        costs=_COSTS.dump_json(wishes.costs, exclude_none=True).decode(),
        entries=len(wishes.ranking),
        own_terms=" ".join(sorted(sources.own_terms.intersection(TERMS))),
        inherited=json.dumps(sorted(sources.inherited)),
    )
    preferences.put(record.connection, record.id, code(carrier), row)
    _note(context, record, carrier, action, len(wishes.ranking), digests.receipt_digest(version, code(carrier), wishes))
    return version


def withdraw(context: Context, record: Record[Kind], carrier: str) -> None:
    """Delete a carrier's preferences."""
    preferences.delete(record.connection, record.id, code(carrier))
    _note(context, record, carrier, "withdrawn", 0, None)


def _note(context: Context, record: Record[Kind], carrier: str, action: str, entries: int, digest: str | None) -> None:
    submission = Submission(
        carrier=code(carrier),
        action=action,
        author=context.caller.id,
        author_role=context.caller.role,
        created_at=context.service.clock(),
        entries=entries,
        in_time_for_draw=not record.row.issued_allocation,
        digest=digest,
    )
    preferences.add_submission(record.connection, record.id, submission.carrier, submission.model_dump_json())


def page(context: Context[Kind], fca_id: str, carrier: str | None, after: int, limit: int) -> Listing[Submission]:
    """One page of the history. With no `carrier`, it is that of all the carriers that the caller acts for."""
    context.caller.require_carriers([])
    with context.database.read() as connection:
        Record(context, connection, fca_id, brief=True)
        carriers: Collection[str] | None = None if context.caller.is_manager else context.caller.carriers
        if carrier:
            is_known = preferences.last_submission(connection, fca_id, code(carrier))
            carriers = named(carrier, [carrier] if is_known else context.caller.carriers)
            context.caller.require_carriers(carriers)
        rows = preferences.submission_page(connection, fca_id, carriers, after, limit + 1)
    return listing(rows, limit, lambda row: Submission.model_validate_json(row.document))


def last_of(record: Record[Kind], carrier: str) -> Submission | None:
    row = preferences.last_submission(record.connection, record.id, code(carrier))
    return Submission.model_validate_json(row.document) if row else None


def latest(context: Context, record: Record[Kind]) -> dict[str, Submission | None]:
    """The last change to the preferences of each of the caller's carriers. None if it is older than these records."""
    found: dict[str, Submission | None] = dict.fromkeys(record.versions)
    for row in preferences.last_submissions(record.connection, record.id):
        last = Submission.model_validate_json(row.document)
        found[last.carrier] = last
    return {carrier: last for carrier, last in found.items() if context.caller.acts_for(carrier)}
