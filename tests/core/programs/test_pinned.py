"""A guard against change, not a proof of correctness. Stored audit files depend on these draws."""

from hashlib import sha256

import pytest

from fairslot import samples
from fairslot.core import FlightCost, programs
from fairslot.core.programs import RouteChoice, RoutePreferences
from fairslot.geography.crossings import with_crossings
from tests.support import DATA

PROGRAM = with_crossings(samples.load_program("nyc-gates")).to_core()
UNITED = [flight for flight in PROGRAM.flights if flight.carrier == "UAL"]
RANKED = {
    "UAL": RoutePreferences(
        [RouteChoice(flight.id, flight.routes[0].name, 45) for flight in reversed(UNITED)],
        costs=[FlightCost(flight.id, 20 + 7 * number % 90) for number, flight in enumerate(UNITED)],
    )
}


def pin(allocator, preferences):
    """A solver may break ties otherwise in another version, so its cost alone is pinned."""
    drawn = programs.allocate(programs.prepare(PROGRAM, preferences), 7, allocator)
    rows = [(a.flight.id, a.route.name, a.delay.total_seconds(), [s[:2] for s in a.slots]) for a in drawn.assignments]
    digest = "-" if allocator == "ctop-substitution" else sha256(repr(rows).encode()).hexdigest()[:16]
    return f"{allocator} {'ranked' if preferences else 'plain'} {drawn.cost:.0f} {digest}"


@pytest.mark.parametrize("preferences", [{}, RANKED])
@pytest.mark.parametrize("allocator", ["ctop", "ctop-substitution", "flex-draft"])
def test_a_program_draws_as_released(allocator, preferences):
    assert pin(allocator, preferences) in (DATA / "pinned-program-draws.txt").read_text().splitlines()
