"""Each flight's airports and leg, which the core does not need, for the rows of replies and events."""

from collections.abc import Iterable, Mapping

from fairslot.geography.legs import leg_of
from fairslot.schemas import Allocation, Fca, Program, ProgramAllocation, ProgramSchedule
from fairslot.schemas.shares import Labelled

Labels = Mapping[str, Mapping[str, object]]
"""By a flight's id."""


def labels_of(subject: Fca | Program) -> Labels:
    return {
        flight.id: {
            "origin": flight.origin,
            "destination": flight.destination,
            "leg": leg_of(flight),
            "departure_estimated": vars(flight).get("departure_estimated"),
        }
        for flight in subject.flights
    }


def label_rows(rows: Iterable[Labelled], labels: Labels) -> None:
    for row in rows:
        vars(row).update(labels[row.flight])  # Assigning each field would take ten times as long.


def label(result: Allocation | ProgramAllocation, labels: Labels) -> None:
    """Label all the flights of an allocation or a schedule."""
    label_rows(result.assignments, labels)
    if isinstance(result, Allocation):
        label_rows(result.unassigned, labels)
    elif isinstance(result, ProgramSchedule):
        label_rows(result.cancelled, labels)
