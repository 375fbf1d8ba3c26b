"""Keeps carriers' stored preferences true when a manager changes the flights or the slots."""

from fairslot.core.errors import ConflictError, Fault, Place
from fairslot.core.model import code
from fairslot.schemas.base import built

from ..kinds.kind import Carried, Drafts, Subject, Subjects, Whole, Wishes
from ..request.context import Context
from . import submissions
from .records import Record

_KEPT_WARNINGS = 100


def carry_over(
    context: Context, record: Record[Drafts[Subject, Wishes, Whole]], changed: Subject, *, drop_stale: bool
) -> list[str]:
    """Keep stored preferences true to a changed FCA or program, and return warnings for the manager.

    An entry that can no longer hold refuses the change, unless `drop_stale` is set. The carrier finds what was done
    among its own warnings.
    """
    warnings, conflicts = [], []
    for carried in record.kind.carried(record.subject, changed, record.preferences) if record.preferences else ():
        carrier, wishes = carried.carrier, record.preferences[carried.carrier]
        stale = {place: _no_longer_holds(wishes, place, reason) for place, reason in carried.stale.items()}
        conflicts += [
            Fault(("preferences", carrier, *place), detail, "stale_preferences") for place, detail in stale.items()
        ]

        notes = [f"Dropped: {detail}" for detail in stale.values()]
        if carried.ranking is not None:
            notes.append("The slots changed. Ranges of slots were renumbered to stay within the same times.")
        if notes:
            warnings += [f"{carrier}: {note}" for note in notes]
            submissions.save(context, record, carrier, _carried_over(wishes, carried, notes), "carried_over")

    if conflicts and not drop_stale:
        advice = "Have the carriers resubmit them, or pass drop_stale_preferences=true to drop them."
        raise ConflictError(f"This change would invalidate {len(conflicts)} of the stored entries. {advice}", conflicts)
    return warnings


def drop_rivals_flights(context: Context, record: Record[Subjects[Subject, Wishes]], revised: Subject) -> list[str]:
    """Drop the entries for flights that a revision has given to other carriers, and return warnings for the manager."""
    owners, warnings = {code(flight.id): code(flight.carrier) for flight in revised.flights}, []
    for carrier, wishes in record.preferences.items():
        stale: dict[Place, str] = {
            (field, index): f"It now belongs to {owners[code(entry.flight)]}."
            for field in ("ranking", "costs")
            for index, entry in enumerate(getattr(wishes, field))
            if owners.get(code(entry.flight), carrier) != carrier
        }
        notes = [f"Dropped: {_no_longer_holds(wishes, place, reason)}" for place, reason in stale.items()]
        warnings += [f"{carrier}: {note}" for note in notes]
        if notes and not context.dry_run:
            kept = _carried_over(wishes, Carried(carrier, None, stale), notes)
            submissions.save(context, record, carrier, kept, "carried_over")
    return warnings


def _no_longer_holds(wishes: Wishes, entry: Place, reason: str) -> str:
    field, index = entry
    flight = getattr(wishes, str(field))[index].flight
    return f"The {field} entry at index {index}, for {flight}, no longer holds. {reason}"


def _carried_over(wishes: Wishes, carried: Carried, notes: list[str]) -> Wishes:
    """The preferences without their stale entries, and with the notes among their warnings."""
    warnings = list(dict.fromkeys([*wishes.warnings, *notes]))
    if (surplus := len(warnings) - _KEPT_WARNINGS) > 0:
        warnings = [f"{surplus} earlier warnings are not shown.", *warnings[surplus:]]
    ranking = [
        entry for i, entry in enumerate(carried.ranking or wishes.ranking) if ("ranking", i) not in carried.stale
    ]
    costs = [cost for i, cost in enumerate(wishes.costs) if ("costs", i) not in carried.stale]
    return built(type(wishes), **dict(wishes, ranking=ranking, costs=costs, warnings=warnings))
