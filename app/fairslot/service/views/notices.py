"""What every carrier should be told about a manager's hand in a result.

Given shares, exemptions, placements and repeated lotteries can each favour a carrier. Fairslot allows them, and words
them here so that replies, pages and `fairslot verify` all point them out.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fairslot import core
from fairslot.core.errors import counted, listed
from fairslot.core.model import code
from fairslot.schemas import Change, Interventions, ProgramRevision, Revision, Submission
from fairslot.schemas.options import DrawOptions

from ..request.access import FOR_MANAGERS


def of_options(options: DrawOptions | None) -> Iterator[str]:
    if options and options.shares is not None:
        yield "This draw used shares that were given with the request, not the fair shares of the schedule."


def of_exchange(notes: Iterable[str]) -> Iterator[str]:
    """The notes of an exchange, for managers alone, since whether anyone trades is private."""
    return (f"{FOR_MANAGERS}{note}" for note in notes)


def of_interventions(record: Interventions | None) -> Iterator[str]:
    if record and record.placements:
        yield f"A manager placed {counted(len(record.placements), 'flight')} by hand ({_events(record.placements)})."
    if record and record.redraws:
        yield (
            f"Slots that a cut took away ({_events(record.cuts)}) were drawn again "
            f"{counted(len(record.redraws), 'time')} ({_events(record.redraws)}). Each time is a new lottery."
        )
    if record and record.corrections:
        yield f"A manager corrected flights or added exempt ones ({_events(record.corrections)})."


def _events(numbers: Sequence[int]) -> str:
    return f"event{'s' if len(numbers) > 1 else ''} {listed(numbers)}"


def in_revision(asked: Revision, so_far: Interventions, changes: Sequence[Change]) -> dict[str, bool]:
    """The interventions that an FCA's revision makes.

    One revision can be both a cut and a redraw, so that unseating a flight cannot hide a redraw.
    """
    return {
        "cuts": any(change.before_time and not change.after_time for change in changes),
        "redraws": bool(so_far.cuts) and any(change.after_time and not change.before_time for change in changes),
        "corrections": bool(asked.changed_flights) or any(flight.exempt for flight in asked.new_flights),
    }


def in_program_revision(asked: ProgramRevision, _: Interventions, changes: Sequence[Change]) -> dict[str, bool]:
    """The interventions that a program's revision makes."""
    return {
        "placements": bool(asked.allow or asked.disallow),
        "cuts": bool(asked.fcas) and any(map(_lost_a_slot, changes)),
        "corrections": any(flight.exempt for flight in asked.new_flights),
    }


def _lost_a_slot(change: Change) -> bool:
    is_later = (change.after_delay_minutes or 0) > (change.before_delay_minutes or 0)
    return change.before is not None and (is_later or change.after is None)


def with_event(record: Interventions, sequence: int, belongs_to: Mapping[str, bool]) -> Interventions:
    """The record with an event added to each list that it belongs to."""
    longer = {name: [*getattr(record, name), sequence] for name, belongs in belongs_to.items() if belongs}
    return record.model_copy(update=longer)


def of_exemptions(fca: core.Fca) -> Iterator[str]:
    return of_exempt_flights(flight.carrier for flight in fca.flights if flight.exempt and fca.captures(flight))


def of_exempt_flights(carriers: Iterable[str]) -> Iterator[str]:
    """Say how many flights are exempt, and whose. `carriers` has the carrier of each."""
    if exempt := Counter(map(code, carriers)):
        most = ", ".join(f"{carrier} {count}" for carrier, count in exempt.most_common(10))
        yield f"The flight list exempts {counted(exempt.total(), 'flight')} from rationing: {most}."


def of_managers_as_authors(submissions: Iterable[Submission]) -> Iterator[str]:
    if written := [last.carrier for last in submissions if last.author_role == "manager"]:
        yield f"The preferences of {', '.join(written)} were last written by a manager, or on a service with no keys."
