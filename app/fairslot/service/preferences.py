"""Stored preferences."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from pydantic import ValidationError

from fairslot import core
from fairslot.core.errors import ConflictError, Fault, InvalidInputError, Place, refuse
from fairslot.core.machinery.validation import PreferenceRules
from fairslot.core.model import code
from fairslot.core.preferences.advice import advise
from fairslot.core.preferences.renumber import renumber
from fairslot.formats.containers.documents import own_document
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.schemas import Fca, Preferences
from fairslot.schemas.faults import Cell, Parameter, from_validation, salvage_preferences
from fairslot.schemas.files import RankingOptions
from fairslot.store import fcas, preferences

from . import submissions
from .common.context import Context
from .common.errors import not_found
from .common.records import Record
from .views import notices

_KEPT_WARNINGS = 100
_SEALED = "preferences cannot change until it is issued"
_ASSURED_ENTRIES_A_FLIGHT = 3


def _stored(context: Context, record: Record, carrier: str) -> fcas.Row:
    if row := preferences.get(record.connection, record.id, code(carrier)):
        return row
    raise not_found(
        next(_of_other_authors(context, record, carrier), f"{carrier} has sent no preferences for this FCA.")
    )


def _of_other_authors(context: Context, record: Record, carrier: str) -> Iterator[str]:
    if not context.caller.is_manager and (last := submissions.latest(context, record).get(code(carrier))):
        yield from notices.of_other_authors([last], context.caller.id)


def read(context: Context, fca_id: str, carrier: str) -> tuple[Preferences, str]:
    """The preferences, and their version."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        record = Record(connection, fca_id, brief=True)
        row = _stored(context, record, carrier)
        wishes = Preferences.model_validate_json(row.document)
        wishes.warnings += _of_other_authors(context, record, carrier)
        if _names_slots(wishes) and record.row.issued_allocation:
            wishes.warnings += _of_renumbering(Record(connection, fca_id), carrier)
    return wishes, row.version


def _names_slots(wishes: Preferences) -> bool:
    return any(choice.first_slot or choice.last_slot for choice in wishes.ranking)


def _of_renumbering(issued: Record, carrier: str) -> Iterator[str]:
    state = issued.state
    since = state.reranked_slot_times.get(code(carrier))
    if state.slot_times != (since or state.ranked_slot_times):
        when = "when this was sent" if since else "the official draw"
        yield f"A revision renumbered the slots. The numbers here are those of {when}."


def delete(context: Context, fca_id: str, carrier: str) -> None:
    context.caller.require_carriers([carrier])
    with context.database.write() as connection:
        record = Record(connection, fca_id, lock=True)
        record.require_unsealed(_SEALED)
        context.require_current(_stored(context, record, carrier).version)
        submissions.withdraw(context, record, carrier)
        if record.row.issued_allocation:
            _rerank(record, carrier, Preferences())


def check(context: Context, fca_id: str, carrier: str, wishes: Preferences) -> None:
    """Refuse what `submit` would, and store nothing."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        record = Record(connection, fca_id)
        times = _slot_times(record)
    refuse(_faults(record.fca, times, carrier, wishes, None))


def submit(
    context: Context, fca_id: str, carrier: str, data: bytes, options: RankingOptions
) -> tuple[Preferences, str]:
    """Replace a carrier's preferences from JSON or a table. The lock makes it precede or follow the draw."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        seen = Record(connection, fca_id)
        times = _slot_times(seen)
    wishes, rows = _parse(context, seen.fca, carrier, data, options)
    refuse(_faults(seen.fca, times, carrier, wishes, rows))

    with context.database.write() as connection:
        record = Record(connection, fca_id, lock=True, brief=not seen.row.issued_allocation)
        if record.row.issued_allocation != seen.row.issued_allocation:
            raise ConflictError("This FCA has been issued while this was being sent, so it is not in the draw.")
        record.require_unsealed(_SEALED)
        if record.row.version != seen.row.version and not _still_fits(record, carrier, wishes, times):
            raise ConflictError("The FCA changed while this was being sent. Check its slots, then send it again.")
        current = preferences.get(connection, fca_id, code(carrier))
        context.require_current(current.version if current else None)
        refuse(_check_room(context, record, seen.fca, carrier, wishes))

        replaced = list(_of_other_authors(context, record, carrier))
        version = submissions.save(context, record, carrier, wishes)
        wishes.warnings += [f"Before this, {warning}" for warning in replaced]
        if record.row.issued_allocation:
            _rerank(record, carrier, wishes)
            wishes.warnings.append("The draw has been made. These preferences count in later operations alone.")
    wishes.warnings += advise(core.prepare(seen.fca.to_core()), carrier, wishes.to_core())
    return wishes, version


def _check_room(context: Context, record: Record, fca: Fca, carrier: str, wishes: Preferences) -> Iterator[Fault]:
    """Rivals that use up the FCA's limit cannot keep a carrier from ranking each of its flights a few times."""
    if len(wishes.ranking) <= _ASSURED_ENTRIES_A_FLIGHT * sum(code(f.carrier) == code(carrier) for f in fca.flights):
        return
    others = sum(
        row.entries
        for row in preferences.of_all(record.connection, record.id, "entries")
        if row.carrier != code(carrier)
    )
    if others + len(wishes.ranking) > context.settings.max_fca_ranking_entries:
        limit = context.settings.limit("max_fca_ranking_entries", "ranking entries in one FCA")
        yield Fault(
            ("ranking",), f"This would pass {limit}. Use ranges, or up to {_ASSURED_ENTRIES_A_FLIGHT} entries a flight."
        )


def _slot_times(record: Record) -> list[datetime]:
    return record.state.slot_times if record.row.issued_allocation else core.slot_times(record.fca.to_core())


def _still_fits(record: Record, carrier: str, wishes: Preferences, times: list[datetime]) -> bool:
    """Every operation on a live schedule raises its version, and few of them matter here."""
    if not record.row.issued_allocation or (_names_slots(wishes) and _slot_times(record) != times):
        return False
    return not any(_faults(record.fca, times, carrier, wishes, None))


def _rerank(issued: Record, carrier: str, wishes: Preferences) -> None:
    """The new ranking refers to today's slots, and could list the flights that revisions have added."""
    state, carrier = issued.state, code(carrier)
    state.reranked_slot_times.pop(carrier, None)
    if _names_slots(wishes):
        state.reranked_slot_times[carrier] = state.slot_times
    own = {flight.id for flight in issued.fca.flights if code(flight.carrier) == carrier}
    state.added = [flight for flight in state.added if flight not in own]
    issued.update(schedule=state.model_dump_json())


def _parse(
    context: Context, fca: Fca, carrier: str, data: bytes, options: RankingOptions
) -> tuple[Preferences, dict[str, list[int]] | None]:
    """The preferences, and for a table the row of each entry."""
    if (document := own_document(data, context.settings)) is None:
        wishes, rows = read_ranking(data, options, context.settings)
        return wishes.model_copy(
            update=options.model_dump(include=set(Preferences.model_fields), exclude_none=True)
        ), rows
    refuse(
        Fault(Parameter(name), f"{name} is for an uploaded table. A JSON body says all that itself.")
        for name, value in options
        if value is not None
    )
    try:
        return Preferences.model_validate(document).model_copy(update={"warnings": []}), None
    except ValidationError as error:
        owners = {code(flight.id): flight.carrier for flight in fca.flights}
        raise InvalidInputError([*from_validation(error), *salvage_preferences(document, carrier, owners)]) from None


def _faults(
    fca: Fca, times: list[datetime], carrier: str, wishes: Preferences, rows: dict[str, list[int]] | None
) -> Iterator[Fault]:
    if code(carrier) not in {code(flight.carrier) for flight in fca.flights}:
        yield Fault(Parameter("carrier"), f"{carrier} has no flight in this FCA.")
    for place, detail in PreferenceRules(fca.to_core(), times).check(carrier, wishes.to_core()):
        yield Fault(Cell(rows[str(place[0])][int(place[1])], "".join(map(str, place[2:3]))) if rows else place, detail)


def carry_over(context: Context, record: Record, changed: Fca, *, drop_stale: bool) -> list[str]:
    """Keep stored preferences true to a changed FCA, and return warnings for the manager.

    A range of slots keeps its times and gets new numbers. An entry that can no longer hold refuses
    the change, unless `drop_stale` is set. The carrier finds either among its own warnings.
    """
    if not record.preferences:
        return []
    area = changed.to_core()
    old, new = core.slot_times(record.fca.to_core()), core.slot_times(area)
    rules, flights_only = PreferenceRules(area, new), PreferenceRules(area, None)

    warnings, conflicts = [], []
    for carrier, wishes in record.preferences.items():
        before = wishes.to_core()
        after = renumber(before, old, new)
        stale = _stale_entries(wishes, rules.check(carrier, after), flights_only.check(carrier, before))
        conflicts += [Fault(("preferences", carrier, *place), detail) for place, detail in stale.items()]

        notes = [f"Dropped: {detail}" for detail in stale.values()]
        if after != before:
            notes.append("The slots changed. Ranges of slots were renumbered to stay within the same times.")
        if notes:
            warnings += [f"{carrier}: {note}" for note in notes]
            submissions.save(context, record, carrier, _without(wishes, after, set(stale), notes), "carried_over")

    if conflicts and not drop_stale:
        advice = "Have the carriers resubmit them, or pass drop_stale_preferences=true to drop them."
        raise ConflictError(f"This change would invalidate {len(conflicts)} of the stored entries. {advice}", conflicts)
    return warnings


def _stale_entries(wishes: Preferences, faults: Iterable[Fault], of_flights: Iterable[Fault]) -> dict[Place, str]:
    """Why each entry no longer holds. A fault of its flight says more than one of its renumbered range."""
    reasons = {fault.place[:2]: fault.detail for fault in of_flights}
    stale: dict[Place, str] = {}
    for place, detail in faults:
        field, index = entry = place[:2]
        flight = getattr(wishes, str(field))[index].flight
        reason = reasons.get(entry, detail if place[2:] == ("flight",) else "It can use no slot in its range.")
        stale[entry] = f"The {field} entry at index {index}, for {flight}, no longer holds. {reason}"
    return stale


def _without(wishes: Preferences, after: core.Preferences, stale: set[object], notes: list[str]) -> Preferences:
    warnings = list(dict.fromkeys([*wishes.warnings, *notes]))
    if (surplus := len(warnings) - _KEPT_WARNINGS) > 0:
        warnings = [f"{surplus} earlier warnings are not shown.", *warnings[surplus:]]
    return Preferences.model_validate(
        dict(wishes)
        | {"ranking": [c._asdict() for i, c in enumerate(after.ranking) if ("ranking", i) not in stale]}
        | {"costs": [cost for i, cost in enumerate(wishes.costs) if ("costs", i) not in stale], "warnings": warnings}
    )
