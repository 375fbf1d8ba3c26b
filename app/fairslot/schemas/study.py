"""Studies: many runs of chosen allocators."""

from pydantic import Field

from .base import Amount, Code, Ordinal, Reply, TimeOrNow
from .fca import Fca
from .options import AllocatorName, PremiumPrice, Rules, Seed
from .preferences import Preferences


class StudyRequest(Rules):
    """What to repeat, and over which capacities and prices."""

    fca: Fca
    """The FCA with its flights."""
    preferences: dict[Code, Preferences] = {}
    """Each carrier's preferences, by its code. In a sweep over capacity, a range of slots keeps its times."""
    allocators: list[AllocatorName] = Field(["rbs-substitution", "pbpra", "fair-draft"], min_length=1, max_length=20)
    """The allocators to compare."""
    baseline: AllocatorName = "rbs-substitution"
    """The allocator that savings are measured against, with no exchange. `rbs-cdm` is the strongest form of
    today's practice."""
    runs: Ordinal = 200
    """Runs of each allocator at each capacity and price."""
    seed: Seed | None = None
    """Run i (from 0) uses the seed `<seed>/<i>`. Drawn if absent."""
    as_of: TimeOrNow | None = None
    """A time, or `now`: exempt the flights that an issue at that time would."""
    per_hour: list[Amount] | None = Field(None, min_length=1, max_length=20)
    """Rates to sweep, in place of the FCA's capacity."""
    premium_prices: list[PremiumPrice] | None = Field(None, min_length=1, max_length=20)
    """Premium prices to sweep, for the dual-price allocators."""


class Spread(Reply):
    """How a measure varied from run to run."""

    standard_deviation: float
    """How far one run's value typically lies from the mean."""
    standard_error: float
    """How far the mean itself may be off, for this many runs."""


class Measures(Reply):
    mean_slots: float
    """Rationed slots; those of exempt flights are not counted."""
    mean_slot_value: float
    """Those slots at the prices paid (thesis §5.4)."""
    mean_delay_minutes: float
    """Total delay of the flights with a slot."""
    mean_cost: float
    """The total cost of a run in dollars, on average."""
    cost_saving_percent: float | None
    """The cost saved against the baseline at the same capacity; null if that costs nothing."""
    delay_saving_percent: float | None
    """The delay saved against the baseline at the same capacity; null if that has no delay."""
    spread: dict[str, Spread]
    """How each of `slots`, `slot_value`, `delay_minutes` and `cost` varied from run to run."""


class CarrierStatistics(Measures):
    """One carrier over all runs."""

    carrier: str
    """Its code, in capitals."""
    fair_share: float
    """Its share at this capacity."""
    min_slots: int
    """The fewest slots that it got in any run."""
    max_slots: int
    """The most slots that it got in any run."""


class StudyResult(Measures):
    """One allocator at one capacity and price."""

    allocator: str
    """The name of the allocator that was run."""
    per_hour: float | None
    """The rate, if the capacity is a single rate."""
    premium_price: float | None
    """The price, for a dual-price allocator."""
    runs: int
    """How many runs were made."""
    mean_unused_slots: float
    """Usable slots left empty; excess slots are not counted."""
    squared_error: float
    """The sum over carriers of (mean slots - fair share) squared."""
    slot_value_squared_error: float
    """The sum over carriers of (mean slot value - fair share) squared."""
    carriers: list[CarrierStatistics]
    """Each carrier's figures, in order of its code."""


class Study(Reply):
    """The outcome of a study."""

    seed: str
    """The seed of the study. With the same request, it gives these results again."""
    baseline: str = "rbs-substitution"
    """The allocator that savings are measured against."""
    results: list[StudyResult]
    """The figures of each allocator, by rate, then allocator, then price."""


class Progress(Reply):
    """How far a study has come."""

    done: int
    """How many runs have finished."""
    total: int
    """Runs in all, the baseline's included."""
