"""What a manager should know about a revision that was accepted."""

from collections.abc import Iterator
from datetime import datetime

from fairslot.core.errors import counted, listed
from fairslot.core.model import code
from fairslot.geography import airports
from fairslot.geography.airports import airport_of
from fairslot.schemas import Fca, Rate, Revision


def of_rate(name: str, rate: Rate | None, end: datetime) -> Iterator[str]:
    """Warn of a rate that was to outlast its FCA."""
    if rate and rate.end and rate.end > end:
        yield (
            f"{name} has {rate.per_hour:g} an hour only until its end at {end:%H:%M} UTC. "
            f"Extend it to {rate.end:%H:%M} first, or in the same revision."
        )


def of_destinations(fca: Fca, revision: Revision) -> Iterator[str]:
    """Warn of flights that keep their slots at an airport where they no longer land."""
    if not revision.changed_flights or (airport := airport_of(fca)) is None:
        return
    elsewhere = [
        code(change.id)
        for change in revision.changed_flights
        if change.destination and not airports.are_same(change.destination, airport)
    ]
    if elsewhere:
        yield (
            f"{counted(len(elsewhere), 'flight')} will no longer land at {airport}: {listed(elsewhere)}. "
            "Each keeps any slot that it has. Reroute it to release that."
        )
