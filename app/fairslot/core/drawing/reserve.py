"""What keeps a draft completable: early picks must leave flights that can fill the early slots.

Say that only one flight can make the first slot. If its carrier spent its whole quota on later flights, that slot would
be wasted. So such a pick is refused. The test is Hall's marriage condition, which `Slack` keeps up to date.
"""

from bisect import bisect_left
from collections.abc import Sequence

from .problem import Problem
from .slack import Slack


class Reserve:
    """The flights that could still fill every open slot: each carrier's earliest, up to its quota.

    A pick takes one flight out of the reserve: the picked one, or else the carrier's last. That lowers
    the slack from that flight's first usable slot up to the picked slot, so there must be room there.
    """

    def __init__(self, problem: Problem, quotas: Sequence[int]) -> None:
        self._first_slot, self._carrier_of = problem.first_slot, problem.carrier_of
        self._flights = [flights[:quota] for flights, quota in zip(problem.flights_of, quotas, strict=True)]
        supply = sorted(self._first_slot[flight] for flights in self._flights for flight in flights)

        self.slots: list[int] = []
        """The usable slots that the quotas can fill. Unless slots were charged beforehand, that is all of them."""
        for slot in problem.usable:
            if len(self.slots) < len(supply) and supply[len(self.slots)] <= slot:
                self.slots.append(slot)
        self._slack = Slack(len(problem.times), supply, self.slots)

    def allows(self, flight: int, slot: int) -> bool:
        """Whether every open slot could still be filled after this pick."""
        last = self._flights[self._carrier_of[flight]][-1]
        return self._slack.has_room(self._first_slot[flight if flight < last else last], slot)

    def take(self, flight: int, slot: int) -> None:
        """Record a pick that `allows` has let through."""
        flights = self._flights[self._carrier_of[flight]]
        released = flights.pop(bisect_left(flights, flight) if flight < flights[-1] else -1)
        self._slack.use(self._first_slot[released], slot)
