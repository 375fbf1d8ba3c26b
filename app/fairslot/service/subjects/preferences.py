"""A carrier's stored preferences, in an FCA or a program.

They are checked against the flights and slots when they arrive, and again whenever a manager changes those. They are
written under the FCA's lock, so each is either in the draw or known not to be.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from operator import countOf

from pydantic_core import from_json

from fairslot.core.errors import ConflictError, Fault, InvalidInputError, Place, counted, refuse
from fairslot.core.model import code
from fairslot.formats.containers.documents import own_document, parse_body
from fairslot.schemas import FlightCost
from fairslot.schemas.base import built, parsed, with_fields
from fairslot.schemas.faults import Cell, Parameter, salvage_preferences, validated
from fairslot.schemas.files import RankingOptions
from fairslot.schemas.preferences import AnyPreferencesChange, merged_costs
from fairslot.settings import Settings
from fairslot.store import preferences
from fairslot.store.preferences import PreferencesRow

from ..kinds.kind import Drafts, Kind, Rows, Subject, Whole, Wishes
from ..live import protection
from ..networks import inheriting
from ..records import submissions
from ..records.records import Record
from ..records.submissions import Sources
from ..request.access import other_authors
from ..request.context import Context
from ..request.errors import not_found
from ..request.limits import check_notice

_SEALED = "preferences cannot change until it is issued"
_ASSURED_ENTRIES_A_FLIGHT = 3


def _stored(context: Context, record: Record[Kind], carrier: str) -> PreferencesRow:
    if row := preferences.get(record.connection, record.id, code(carrier)):
        return row
    raise not_found(
        next(
            _of_other_authors(context, record, carrier),
            f"{carrier} has sent no preferences for this {record.kind.noun}.",
        )
    )


def _of_other_authors(context: Context, record: Record[Kind], carrier: str) -> Iterator[str]:
    if not context.caller.is_manager and (last := submissions.last_of(record, carrier)):
        yield from other_authors([last], context.caller.id)


def read(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, carrier: str) -> tuple[Wishes, str]:
    """The preferences, and their version."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        record = Record(context, connection, fca_id, brief=True)
        row = _stored(context, record, carrier)
        wishes = parsed(context.kind.wishes, row.document)
        wishes.warnings += _of_other_authors(context, record, carrier)
        if wishes.names_slots and record.row.issued_allocation:
            state = Record(context, connection, fca_id).state_json
            wishes.warnings += context.kind.of_stored_ranking(state, code(carrier))
    return wishes, row.version


def read_if_any(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, carrier: str) -> Wishes:
    """The preferences, or empty ones."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        record = Record(context, connection, fca_id, brief=True)
        row = preferences.get(connection, record.id, code(carrier))
        wishes = parsed(context.kind.wishes, row.document if row else "{}")
        wishes.warnings += _of_other_authors(context, record, carrier)
    return wishes


@contextmanager
def locked(
    context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str
) -> Iterator[Context[Drafts[Subject, Wishes, Whole]]]:
    """A context whose reads and writes are one transaction, in which no other can change this FCA or its network."""
    with context.together() as inside, inside.database.write() as connection:
        Record(inside, connection, fca_id, lock=True, brief=True)
        yield inside


def delete(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, carrier: str) -> None:
    """Withdraw a carrier's preferences."""
    context.caller.require_carriers([carrier])
    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True)
        record.require_unsealed(_SEALED)
        context.require_current((held := _stored(context, record, carrier)).version)
        submissions.withdraw(context, record, carrier)
        if record.row.issued_allocation:
            _rerank(record, carrier, built(context.kind.wishes))
        if record.row.network:
            inheriting.refresh(context, connection, fca_id, carrier)
        if record.row.issued_allocation:
            protection.follow(context, record, carrier, held)


def check(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, carrier: str, wishes: Wishes) -> None:
    """Refuse what `submit` would, and store nothing."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        refuse(_faults(record, preferences.get(connection, fca_id, code(carrier)), carrier, wishes))


def submit(
    context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, carrier: str, data: bytes, options: RankingOptions
) -> tuple[Wishes, str]:
    """Replace a carrier's preferences from JSON, or those parts that a table has columns for.

    The lock makes it precede or follow the draw.
    """
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        seen = Record(context, connection, fca_id)
        held = preferences.get(connection, fca_id, code(carrier)) if seen.row.issued_allocation else None
    wishes, rows = _parse(context, seen, carrier, data, options)
    refuse([*_faults(seen, held, carrier, wishes, rows), *check_notice(wishes, context.settings)])

    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True)
        if record.row.issued_allocation != seen.row.issued_allocation:
            raise ConflictError(
                f"This {record.kind.noun} has been issued while this was being sent, so it is not in the draw.",
                code="issued",
            )
        record.require_unsealed(_SEALED)
        current = preferences.get(connection, fca_id, code(carrier))
        if record.row.version != seen.row.version and not _still_fits(seen, record, current, carrier, wishes):
            raise ConflictError(
                f"The {record.kind.noun} changed while this was being sent. Check it, then send it again.",
                code="changed_meanwhile",
            )
        context.require_current(current.version if current else None)
        refuse(_check_room(context, record, carrier, wishes))

        replaced = list(_of_other_authors(context, record, carrier))
        named = frozenset(wishes.model_fields_set)
        sources, is_reranked = Sources(named), rows is None or "ranking" in named
        if rows is not None and current:
            wishes = with_fields(
                parsed(context.kind.wishes, current.document), **{n: getattr(wishes, n) for n in named}
            )
            own_terms, inherited = Sources.of(current)
            sources = Sources(own_terms | named, frozenset() if "costs" in named else inherited)
        version = submissions.save(context, record, carrier, wishes, sources=sources)
        wishes, version = _inherited(context, record, carrier, wishes, version)
        wishes.warnings += sorted(_of_dropped_figures(current.document, wishes)) if current else ()
        wishes.warnings += [f"Before this, {warning}" for warning in replaced]
        if record.row.issued_allocation:
            _rerank(record, carrier, wishes if is_reranked else None)
            protection.follow(context, record, carrier, current)
            wishes.warnings.append("The draw has been made. These preferences count in later operations alone.")
    wishes.warnings += context.kind.advice(seen.saved, carrier, wishes)
    return wishes, version


def change(
    context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, carrier: str, asked: AnyPreferencesChange
) -> tuple[Wishes, str]:
    """Change part of a carrier's preferences, all under the lock. Only what the change names is checked again."""
    context.caller.require_carriers([carrier])
    model, given = context.kind.wishes, {name: getattr(asked, name) for name in asked.model_fields_set}
    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True)
        record.require_unsealed(_SEALED)
        held = preferences.get(connection, fca_id, code(carrier))
        context.require_current(held.version if held else None)
        stored = parsed(model, held.document if held else "{}")

        named = built(model, **{name: value for name, value in given.items() if value is not None})
        refuse(check_notice(named, context.settings))
        named.costs = asked.costs_after(stored.costs)
        refuse([*_faults(record, held, carrier, named), *_check_room(context, record, carrier, named)])

        wishes = with_fields(stored, **{name: getattr(named, name) for name in given})
        if asked.costs is not None:
            wishes.costs = merged_costs(stored.costs, named.costs)
        if "ranking" in given:
            wishes.warnings = []

        version = submissions.save(context, record, carrier, wishes, sources=_sources_after(Sources.of(held), asked))
        wishes, version = _inherited(context, record, carrier, wishes, version)
        if record.row.issued_allocation:
            _rerank(record, carrier, wishes if "ranking" in given else None)
            protection.follow(context, record, carrier, held)
    wishes.warnings += context.kind.advice(record.saved, carrier, wishes)
    return wishes, version


def _sources_after(held: Sources, asked: AnyPreferencesChange) -> Sources:
    """What a change names is the carrier's own in this FCA. A null hands it back to the network."""
    cleared = {name for name in asked.model_fields_set if getattr(asked, name) is None}
    figures = {(code(cost.flight), name) for cost in asked.costs or () for name in cost.model_fields_set}
    return Sources((held.own_terms | asked.model_fields_set) - cleared, held.inherited - figures)


def _inherited(
    context: Context, record: Record[Drafts[Subject, Wishes, Whole]], carrier: str, saved: Wishes, version: str
) -> tuple[Wishes, str]:
    """Preferences that have just been saved, with what the FCA's network adds, and their version."""
    if not record.row.network:
        return saved, version
    inheriting.refresh(context, record.connection, record.id, carrier)
    row = _stored(context, record, carrier)
    return parsed(record.kind.wishes, row.document), row.version


def _of_dropped_figures(earlier_document: str, wishes: Wishes) -> Iterator[str]:
    """Warn of private figures that the new preferences leave out, as a PUT replaces everything."""
    earlier, later = from_json(earlier_document), wishes.model_dump(include={"costs", "trade"}, exclude_none=True)
    kept = {(code(cost["flight"]), field) for cost in later["costs"] for field in cost}
    for field in FlightCost.model_fields.keys() - {"flight"}:
        costs = (cost for cost in earlier.get("costs", ()) if cost.get(field) is not None)
        if flights := [cost["flight"] for cost in costs if (code(cost["flight"]), field) not in kept]:
            yield f"This dropped the private {field} of {counted(len(flights), 'flight')}, such as {flights[0]}."
    if earlier.get("trade") and not later.get("trade"):
        yield "This withdrew the carrier's consent to trade."


def _check_room(
    context: Context, record: Record[Drafts[Subject, Wishes, Whole]], carrier: str, wishes: Wishes
) -> Iterator[Fault]:
    """Check the limit on all of an FCA's rankings together.

    Rivals that use up the FCA's limit cannot keep a carrier from ranking each of its flights a few times.
    """
    own_flights = countOf(record.kind.owners(record.saved).values(), code(carrier))
    if len(wishes.ranking) <= _ASSURED_ENTRIES_A_FLIGHT * own_flights:
        return
    others = sum(
        row.entries for row in preferences.versions(record.connection, record.id) if row.carrier != code(carrier)
    )
    if others + len(wishes.ranking) > context.settings.max_fca_ranking_entries:
        limit = context.settings.limit("max_fca_ranking_entries", "ranking entries in one FCA")
        yield Fault(
            ("ranking",),
            f"This would pass {limit}. Use ranges, or up to {_ASSURED_ENTRIES_A_FLIGHT} entries a flight.",
            "over_limit",
        )


def _still_fits(
    seen: Record[Drafts[Subject, Wishes, Whole]],
    record: Record[Drafts[Subject, Wishes, Whole]],
    held: PreferencesRow | None,
    carrier: str,
    wishes: Wishes,
) -> bool:
    """Whether preferences that were checked against an earlier version of a live schedule are still valid."""
    slot_times = record.kind.slot_times
    if not record.row.issued_allocation or (wishes.names_slots and slot_times(record.saved) != slot_times(seen.saved)):
        return False
    return not any(_faults(record, held, carrier, wishes))


def _rerank(issued: Record[Drafts[Subject, Wishes, Whole]], carrier: str, wishes: Wishes | None) -> None:
    """Note new preferences in the live schedule. This raises its version, so an exchange under way starts again.

    `wishes` is None if the ranking is as it was.
    """
    if wishes and (state := issued.kind.reranked(issued.saved, code(carrier), wishes)):
        issued.stage(schedule=state)
    issued.update()


def _parse(
    context: Context[Drafts[Subject, Wishes, Whole]],
    record: Record[Drafts[Subject, Wishes, Whole]],
    carrier: str,
    data: bytes,
    options: RankingOptions,
) -> tuple[Wishes, Rows | None]:
    """The preferences, and for a table the row of each entry."""
    document = own_document(data, context.settings)
    if document is None and (document := _bare_ranking(data, context.settings)) is None:
        return context.kind.read_table(data, options, context.settings)
    refuse(
        Fault(Parameter(name), f"{name} is for an uploaded table. A JSON body says all that itself.")
        for name, value in options
        if value is not None
    )
    try:
        return with_fields(validated(context.kind.wishes, document), warnings=[]), None
    except InvalidInputError as error:
        owners = record.kind.owners(record.saved)
        raise InvalidInputError([*error.faults, *salvage_preferences(document, carrier, owners)]) from None


def _bare_ranking(data: bytes, settings: Settings) -> dict[str, object] | None:
    """A JSON list of flights' ids is a ranking. A list of objects is a table."""
    is_one = re.match(rb'(\xef\xbb\xbf)?\s*\[\s*["\]]', data[:1000])
    return {"ranking": parse_body(data, settings, ("ranking",))} if is_one else None


def _faults(
    record: Record[Drafts[Subject, Wishes, Whole]],
    held: PreferencesRow | None,
    carrier: str,
    wishes: Wishes,
    rows: Rows | None = None,
) -> Iterator[Fault]:
    """`held` is what the carrier has stored."""
    if code(carrier) not in record.kind.owners(record.saved).values():
        yield Fault(Parameter("carrier"), f"{carrier} has no flight in this {record.kind.noun}.", "unknown_carrier")

    faults = list(record.kind.check_preferences(record.saved, carrier, wishes))
    stored = parsed(record.kind.wishes, held.document) if faults and held and record.row.issued_allocation else None
    for fault in faults:
        place = fault.place
        if stored and _is_put_back(stored, wishes, place):
            continue
        if rows and place[1:]:
            place = Cell(rows[str(place[0])][int(place[1])], "".join(map(str, place[2:3])))
        yield fault.at(place)


def _is_put_back(stored: Wishes, wishes: Wishes, place: Place) -> bool:
    """Whether a fault is in a stored entry that the day has overtaken, as an early end does. That may stay."""
    if len(place) < 3 or place[2] not in ("flight", "route"):
        return False
    field, index = str(place[0]), place[1]
    return getattr(wishes, field)[index] in getattr(stored, field)
