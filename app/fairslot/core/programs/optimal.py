"""The cheapest passages, as an integer program on SciPy's HiGHS. Each flight takes one, and each slot serves one.

This is a set packing problem. The linear relaxation gives a lower bound and a price for each slot. Those prices pick
out the promising passages, and only they go to the integer solver.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from heapq import merge
from itertools import product
from math import fsum, inf
from typing import TYPE_CHECKING

from ..drawing.lottery import Lottery
from ..errors import Fault, InvalidInputError
from .draft import flex_draft
from .indexed import IndexedProgram
from .passages import Passage, Way, oldest_slots
from .plan import Phase, Plan

if TYPE_CHECKING:
    import numpy as np
    from scipy.sparse import csc_array

    Vector = np.typing.NDArray[np.float64]

MOST_PASSAGES = 1_000_000
_PASSAGES_A_FLIGHT = 12
_LEAST_PASSAGES = 5000
"""The integer program gets the most promising passages alone, unless there are this few in all."""


def min_cost(plan: Plan, lottery: Lottery, seconds: float) -> None:
    """Find the cheapest allocation, fair or not.

    If the time runs out before anything better is found, the result is that of `flex-draft`.
    """
    indexed, deadline = plan.indexed, plan.timer() + seconds
    flights, slots = movable_flights_and_slots(plan)
    exempt_cost = fsum(indexed.dollars(p) for p in plan.passages if indexed.flights[p.way.flight].exempt)

    flex_draft(plan, lottery, seconds)
    plan.quotas, plan.turn_of, plan.entry_of = None, {}, {}
    for flight in flights:
        plan.give(plan.passages[flight], "optimal")
    plan.lower_bound = exempt_cost + cheapest(plan, flights, slots, deadline - plan.timer(), "optimal")


def movable_flights_and_slots(plan: Plan) -> tuple[list[int], set[tuple[int, int]]]:
    """The flights that are not exempt, and the slots that exempt ones have left for them."""
    indexed = plan.indexed
    slots = {(fca, slot) for fca, area in enumerate(indexed.areas) for slot in range(len(area.times))}
    slots -= {slot for passage in plan.passages for slot in passage.slots}
    return [number for number, flight in enumerate(indexed.flights) if not flight.exempt], slots


def cheapest(
    plan: Plan, flights: Sequence[int], slots: Collection[tuple[int, int]], seconds: float, phase: Phase
) -> float:
    """Improve these flights' passages with these slots. Returns a cost in dollars that they cannot get below.

    1. List the passages, in at most a quarter of the time.
    2. Solve the linear relaxation, which gives the bound and a price for each slot, in half of what is left.
    3. Solve the integer program on the passages that are best at those prices.

    If the time runs out, the plan says so and keeps the best that was found.
    """
    indexed, started = plan.indexed, plan.timer()

    def seconds_left() -> float:
        return max(started + seconds - plan.timer(), 0)

    model = Model(indexed, flights, slots, lambda: seconds_left() > 0.75 * seconds > 0)
    if not model.is_whole:
        plan.ran_out = True
        return fsum(min(_least_cost(indexed, way) for way in indexed.ways[flight]) for flight in flights)
    fallback_cost = fsum(indexed.dollars(indexed.fallbacks[flight]) for flight in flights)
    if not model.passages:
        return fallback_cost

    if (relaxed := model.relax(seconds_left() / 2)) is None:
        plan.ran_out = True
        return fallback_cost - model.savings_with_no_rivals()
    most_saved, regrets = relaxed

    promising = regrets.argsort(kind="stable")[: max(_PASSAGES_A_FLIGHT * len(flights), _LEAST_PASSAGES)]
    chosen, saved_at_most, is_finished = model.solve(promising, seconds_left())
    plan.ran_out |= not is_finished
    if len(promising) == len(model.passages):
        most_saved = min(most_saved, saved_at_most)

    found = {flight: indexed.fallbacks[flight] for flight in flights} | {p.way.flight: p for p in chosen}
    if fsum(map(indexed.dollars, found.values())) < fsum(indexed.dollars(plan.passages[f]) for f in flights):
        for flight, passage in found.items():
            if passage != plan.passages[flight]:
                plan.give(passage, phase)
    return fallback_cost - most_saved


def _least_cost(indexed: IndexedProgram, way: Way) -> float:
    return indexed.dollars(Passage(way, way.least_delay, ()))


class Model:
    """The integer program. A column for each passage that saves something, and a row for each flight and slot."""

    def __init__(
        self,
        indexed: IndexedProgram,
        flights: Sequence[int],
        slots: Collection[tuple[int, int]],
        has_time: Callable[[], bool] = lambda: True,
    ) -> None:
        import numpy as np

        self._indexed = indexed
        self._slots: list[list[int]] = [[] for _ in indexed.areas]
        for fca, slot in sorted(slots):
            self._slots[fca].append(slot)
        self._times = [[area.times[slot] for slot in own] for area, own in zip(indexed.areas, self._slots, strict=True)]

        everything = (passage for flight in flights for way in indexed.ways[flight] for passage in self._passages(way))
        self.passages: list[Passage] = []
        self.is_whole = False
        """False if the time ran out before all the passages were listed."""
        for passage in everything:
            if not has_time():
                return
            self.passages.append(passage)
            if len(self.passages) > MOST_PASSAGES:
                detail = f"The solver would have over {MOST_PASSAGES:,} choices of route and slots. Use flex-draft."
                raise InvalidInputError([Fault(("allocator",), detail)])

        self.is_whole = True
        self._savings = np.array([self._saving(passage) for passage in self.passages])
        self._matrix = self._constraints()

    def _saving(self, passage: Passage) -> float:
        indexed = self._indexed
        return indexed.dollars(indexed.fallbacks[passage.way.flight]) - indexed.dollars(passage)

    def _passages(self, way: Way) -> Iterator[Passage]:
        """Every passage of a route that saves something: each set of slots once, at the least delay that it allows."""
        seen = set()
        for delay in self._delays(way):
            if delay > way.most_delay or self._saving(Passage(way, delay, ())) <= 0:
                return
            for slots in product(*self._slots_at(way, delay)):
                if slots and slots not in seen:
                    seen.add(slots)
                    yield Passage(way, delay, slots)

    def _delays(self, way: Way) -> Iterator[float]:
        """The delays, in order, at which the route reaches a slot or the end of an FCA."""

        def at(fca: int, entry: float) -> Iterator[float]:
            times = self._times[fca]
            later = range(bisect_left(times, entry + way.least_delay), len(times))
            yield from (times[index] - entry for index in later)
            yield max(self._indexed.areas[fca].end - entry, way.least_delay)

        return merge([way.least_delay], *(at(fca, entry) for fca, entry in way.entries))

    def _slots_at(self, way: Way, delay: float) -> Iterator[list[tuple[int, int]]]:
        """For each FCA whose window holds the flight at this delay, the slots that would do."""
        since = oldest_slots(way, self._indexed.windows, self._indexed.tolerance, delay)
        for (fca, entry), oldest in zip(way.entries, since, strict=True):
            area, times = self._indexed.areas[fca], self._times[fca]
            if area.start <= entry + delay < area.end:
                first = bisect_left(times, max(entry, oldest))
                stop = bisect_right(times, entry + delay)
                yield [(fca, slot) for slot in self._slots[fca][first:stop]]

    def _constraints(self) -> "csc_array":
        import numpy as np
        from scipy.sparse import csc_array

        row_of: dict[object, int] = {}
        rows = [row_of.setdefault(used, len(row_of)) for p in self.passages for used in (p.way.flight, *p.slots)]
        starts = np.cumsum([0, *(1 + len(passage.slots) for passage in self.passages)])
        return csc_array(
            (np.ones(len(rows)), np.array(rows, dtype=np.int64), starts), (len(row_of), len(self.passages))
        )

    def savings_with_no_rivals(self) -> float:
        best: dict[int, float] = {}
        for passage, saving in zip(self.passages, self._savings.tolist(), strict=True):
            best[passage.way.flight] = max(best.get(passage.way.flight, 0), saving)
        return fsum(best.values())

    def relax(self, seconds: float) -> "tuple[float, Vector] | None":
        """The most that fractions of passages could save, and how far each falls short of paying for its slots."""
        import numpy as np
        from scipy.optimize import linprog

        once = np.ones(self._matrix.shape[0])
        result = linprog(-self._savings, A_ub=self._matrix, b_ub=once, method="highs", options={"time_limit": seconds})  # type: ignore[call-overload]
        if result.fun is None or result.x is None or not result.success:
            return None
        return -result.fun, np.asarray(-self._savings - self._matrix.T @ result.ineqlin.marginals - result.x)

    def solve(self, columns: "np.typing.NDArray[np.intp]", seconds: float) -> tuple[list[Passage], float, bool]:
        """The best found among these columns, the most that any choice of them could save, and whether it finished."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        once = LinearConstraint(self._matrix[:, columns], ub=1)
        result = milp(
            -self._savings[columns],
            constraints=once,
            integrality=[1] * len(columns),
            bounds=Bounds(0, 1),
            options={"time_limit": seconds, "mip_rel_gap": 1e-6},
        )
        if result.x is None or result.mip_dual_bound is None:
            return [], inf, False
        return [self.passages[column] for column in columns[result.x > 0.5]], -result.mip_dual_bound, result.success
