"""What one carrier gains or loses on New York by simple tactics, while its rivals send nothing."""

from collections import Counter
from datetime import timedelta
from math import inf
from statistics import fmean

from scipy.stats import spearmanr

from fairslot import core, samples

from .pages import publish, table
from .yardstick import cost_matrix

RUNS, CARRIERS = 200, ("UAL", "DAL", "JBU")


class Trial:
    def __init__(self, carrier: str) -> None:
        fca = samples.load("nyc-2013-07-10")
        self.carrier, self.fca = carrier, fca.to_core()
        self.own = [flight for flight in self.fca.flights if flight.carrier == carrier]
        self._changes, self._no_slot = cost_matrix(fca)
        self._row = {flight.id: row for row, flight in enumerate(fca.flights)}

    def draws(self, allocator: str, wishes: core.Preferences) -> list[dict[core.Flight, int]]:
        """The slots, from 0, of the carrier's flights in each run."""
        problem = core.prepare(self.fca, {self.carrier: wishes})
        results = (core.allocate(problem, f"1/{run}", core.Options(allocator)) for run in range(RUNS))
        return [{s.flight: s.slot - 1 for s in r.assignments if s.flight.carrier == self.carrier} for r in results]

    def true_cost(self, allocator: str, wishes: core.Preferences) -> float:
        """By the flight list's figures, whatever the carrier claimed."""
        no_slots = sum(self._no_slot[self._row[flight.id]] for flight in self.own)
        draws = self.draws(allocator, wishes)
        return float(no_slots + fmean(sum(self._changes[self._row[f.id], s] for f, s in d.items()) for d in draws))

    def rush_first(self) -> core.Preferences:
        """The flights that it would serve anyway, those with the most company within half an hour first."""
        served = Counter(flight for draw in self.draws("flex-draft", core.Preferences()) for flight in draw)

        def crowd(flight: core.Flight) -> int:
            return sum(abs(other.entry_time - flight.entry_time) <= timedelta(minutes=30) for other in self.fca.flights)

        chosen = sorted((flight for flight in self.own if served[flight] > RUNS / 2), key=crowd, reverse=True)
        return core.Preferences([core.Choice(flight.id, max_delay_minutes=15) for flight in chosen])

    def inflated(self) -> core.Preferences:
        return core.Preferences(costs=[core.FlightCost(f.id, 320 + (f.seats or 0)) for f in self.own])

    def by_size(self) -> core.Preferences:
        return core.Preferences([core.Choice(f.id) for f in sorted(self.own, key=lambda f: -(f.seats or 0))])

    def leak(self, allocator: str) -> float:
        """How closely the delays, which are public, follow a list by size. No slot counts as the longest delay."""
        wishes, times = self.by_size(), core.prepare(self.fca).slot_times
        correlations = []
        for draw in self.draws(allocator, wishes):
            delays = {f.id: (times[slot] - f.entry_time).total_seconds() for f, slot in draw.items()}
            in_ranked_order = [delays.get(choice.flight, inf) for choice in wishes.ranking]
            correlations.append(spearmanr(range(len(in_ranked_order)), in_ranked_order).statistic)
        return fmean(correlations)


def report() -> None:
    trials, rows = [Trial(carrier) for carrier in CARRIERS], []
    for tactic, allocator, wishes in (
        ("Picks in the rush first", "flex-draft", Trial.rush_first),
        ("Claims ten times its costs", "flex-draft", Trial.inflated),
        ("Claims ten times its costs", "fair-optimal", Trial.inflated),
        ("Claims ten times its costs", "min-cost", Trial.inflated),
        ("Lists all its flights by size", "flex-draft", Trial.by_size),
        ("Lists all its flights by size", "fair-draft", Trial.by_size),
    ):
        ratios = (t.true_cost(allocator, wishes(t)) / t.true_cost(allocator, core.Preferences()) for t in trials)
        rows.append([tactic, f"`{allocator}`", *(f"{100 * ratio - 100:+z.1f}%" for ratio in ratios)])
    publish("results.md", "gaming", table(["Tactic", "Allocator", *CARRIERS], rows))

    leaks = [trial.leak(allocator) for trial in trials for allocator in ("flex-draft", "fair-draft")]
    publish("results.md", "leak", f"Spearman's correlation is {min(leaks):.2f} to {max(leaks):.2f}.")
