"""Today's practice: the FAA's Collaborative Trajectory Options Program.

Flights are served in schedule order, and each takes the option that loses it the fewest minutes. These are the
baselines for `flex-draft`.
"""

from ..drawing.lottery import Lottery
from .optimal import cheapest
from .plan import Plan


def ctop(plan: Plan, lottery: Lottery, _: float) -> None:
    """Each flight in turn takes the route with the least relative cost plus delay; ties go to the smaller delay."""
    indexed = plan.indexed
    for flight in plan.in_schedule_order(lottery):
        found = [passage for way in indexed.ways[flight] if (passage := indexed.earliest(way, plan.first_open))]
        if found:
            plan.fix(min(found, key=lambda passage: (passage.lost, passage.delay)), "schedule")


def ctop_substitution(plan: Plan, lottery: Lottery, seconds: float) -> None:
    """`ctop`, and then each carrier makes the cheapest use of its own slots."""
    deadline = plan.timer() + seconds
    ctop(plan, lottery, seconds)

    indexed = plan.indexed
    own: list[list[int]] = [[] for _ in indexed.carriers]
    for flight, carrier in enumerate(indexed.carrier_of):
        if not indexed.flights[flight].exempt:
            own[carrier].append(flight)

    flights_left = sum(map(len, own))
    for flights in filter(None, own):
        slots = {slot for flight in flights for slot in plan.passages[flight].slots}
        cheapest(plan, flights, slots, (deadline - plan.timer()) * len(flights) / flights_left, "substitution")
        flights_left -= len(flights)
