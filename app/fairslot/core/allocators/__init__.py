"""The registry of allocators: one function each, and what it does and does not promise.

An allocator is a function that fills an empty `Board`, and takes any chance from a `Lottery`. The API, the command line
and the property tests all read the list of them from here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..drawing.problem import Problem
from ..model import Options
from .dp_pra import dp_pra, mdp_pra
from .fair_draft import fair_draft
from .flex_draft import flex_draft
from .m_pbpra import m_pbpra
from .optimal import fair_optimal, min_cost
from .pbpra import pbpra
from .pra import pra
from .rbs import rbs, rbs_substitution
from .rbs_cdm import rbs_cdm, rbs_cheapest


@dataclass(frozen=True)
class Allocator:
    """One way to allocate, with what it reads and promises.

    `version` changes if the same inputs and seed could ever give another allocation.
    """

    name: str
    run: Callable[[Board, Options, Lottery], None]
    summary: str
    reads: tuple[str, ...]
    guarantees: tuple[str, ...]
    does_not_guarantee: tuple[str, ...]
    uses_solver: bool = False
    version: int = 1
    can_be_gamed: bool = False
    """Whether it compares one carrier's dollars with another's."""

    def reading(self, problem: Problem) -> Problem:
        """The problem with its rankings and shares as this allocator reads them."""
        return problem.for_flex_draft if self.run is flex_draft else problem


def default_allocator(*, has_recovery: bool) -> str:
    """The allocator of a request that names none. Where no flight can go around, `rbs` keeps the worst wait short."""
    return "rbs" if has_recovery else Options.allocator


def default_options(*, has_recovery: bool, has_traders: bool) -> Options:
    """How to allocate when nothing is named. The exchange follows if any carrier consents to trade."""
    return Options(default_allocator(has_recovery=has_recovery), exchange="consenting" if has_traders else None)


_RANKED = ("ranking", "costs", "refusals")
_SHARED = (*_RANKED, "shares")
_PRICED = (*_SHARED, "policy", "premium_price")

_HONOURS = "No refused pair is assigned."
_FILLS = "Every usable slot is filled, unless carriers refuse it."
_QUOTA = (
    "Each carrier's quota is the floor or the ceiling of its fair share, and its mean is the share exactly.",
    "No preference changes a quota, and a carrier that refuses nothing gets its whole quota.",
)
_NOT_FAIR = "Any relation between a carrier's slots and its fair share."
_DEAF = "Any regard for rankings, costs or refusals."
_QUEUED = "With recovery slots, what it guarantees of costs and of slots kept: the queue is settled afterwards."
_SOLVED = (
    "Any regard for the order of a ranking.",
    _QUEUED,
    "The same choice among equally cheap assignments under another version of SciPy.",
)
_GAMED = ("Honesty: a carrier can gain by inflating its costs.", *_SOLVED)
_LOTTERY = (
    _HONOURS,
    "Before the leftover pass, no carrier gets more than the ceiling of its share.",
    "Every carrier gets at least its floor, if none refuses a pair and the lottery itself leaves no slot empty.",
)
_BIASED = (
    "A mean equal to the fair share: small fractions get too much and large ones too little.",
    "That the lottery fills every slot. The leftover pass does, and may lift a carrier above its ceiling.",
)
_DUAL = (_HONOURS, "Before the leftover pass, no slot value exceeds its share by more than a standard price.")
_UNEVEN = ("The floor or ceiling of the share in slots: premium picks buy fewer of them.", *_BIASED)

_ALL = (
    Allocator(
        "fair-draft",
        fair_draft,
        "Unbiased quotas, then carriers take turns to pick their best pairs.",
        _RANKED,
        (*_QUOTA, "Turns depend on the schedule and the seed alone.", _FILLS, _HONOURS),
        ("That a carrier cannot gain by the order of its picks.", "The lowest total cost."),
    ),
    Allocator(
        "flex-draft",
        flex_draft,
        "As fair-draft, but a pick reserves a range of equally good slots. For flights that can reroute.",
        _RANKED,
        (
            "With no exempt flights, the quotas and turns are those of fair-draft.",
            "Exempt flights count against their carrier's share.",
            "Each flight ends in a slot that costs it no more than the one picked.",
            "No carrier's dollars are compared with another's.",
            _FILLS,
            _HONOURS,
        ),
        (
            "That a carrier cannot gain by the order of its picks.",
            "The lowest total cost, or the least delay: it spends minutes that cost nothing.",
            "The floor of a share, where exempt flights use up the slots that it needs.",
        ),
    ),
    Allocator(
        "fair-optimal",
        fair_optimal,
        "The cheapest assignment that meets fair-draft's quotas. Inflated costs can game it.",
        ("costs", "refusals"),
        (*_QUOTA, "With no refusals, the lowest total cost for those quotas.", _FILLS, _HONOURS),
        _GAMED,
        uses_solver=True,
        can_be_gamed=True,
    ),
    Allocator(
        "min-cost",
        min_cost,
        "The cheapest assignment, fair or not: a yardstick. Inflated costs can game it.",
        ("costs", "refusals"),
        ("With no refusals, the lowest total cost.", _FILLS, _HONOURS),
        (_NOT_FAIR, *_GAMED),
        uses_solver=True,
        can_be_gamed=True,
    ),
    Allocator(
        "rbs",
        rbs,
        "Ration-By-Schedule: each slot to the earliest waiting flight. For flights that cannot reroute.",
        (),
        ("Every usable slot is filled, in schedule order; ties go by lottery.",),
        (_NOT_FAIR, _DEAF),
    ),
    Allocator(
        "rbs-substitution",
        rbs_substitution,
        "The slots of rbs, filled in time order by each carrier's ranking.",
        _RANKED,
        ("A carrier that refuses nothing keeps the slots that rbs gives it.", _FILLS, _HONOURS),
        (_NOT_FAIR, "A carrier's cheapest use of its own slots.", _QUEUED),
    ),
    Allocator(
        "rbs-cheapest",
        rbs_cheapest,
        "The slots of rbs, each carrier making the cheapest use of its own.",
        ("costs", "refusals"),
        ("A carrier that refuses nothing keeps the slots that rbs gives it, at their lowest cost.", _FILLS, _HONOURS),
        (_NOT_FAIR, *_SOLVED),
        uses_solver=True,
    ),
    Allocator(
        "rbs-cdm",
        rbs_cdm,
        "Today's practice at its best: rbs, then cheapest swaps and slot credit until nothing changes.",
        ("costs", "refusals"),
        ("A carrier that refuses nothing keeps as many slots as rbs gives it, and pays no more.", _FILLS, _HONOURS),
        (_NOT_FAIR, "That real carriers would find all of these trades.", *_SOLVED),
        uses_solver=True,
    ),
    Allocator(
        "pra",
        pra,
        "Each slot to a waiting flight drawn uniformly (thesis §3.4.1).",
        (),
        ("Every usable slot is filled.", "Each flight's chance of a slot is its fair share."),
        ("The floor or ceiling of the share in any one draw.", _DEAF),
    ),
    Allocator(
        "pbpra",
        pbpra,
        "Fractions of shares win free picks; integer parts share the rest in time order (thesis §4.3.3).",
        _SHARED,
        _LOTTERY,
        _BIASED,
    ),
    Allocator(
        "m-pbpra",
        m_pbpra,
        "Slots in time order, each drawn by what is left of the shares (thesis §4.3.4).",
        _SHARED,
        _LOTTERY,
        _BIASED,
    ),
    Allocator(
        "dp-pra",
        dp_pra,
        "Carriers that want less delay buy early picks at a premium; then pbpra (thesis §5.3.3).",
        _PRICED,
        _DUAL,
        _UNEVEN,
    ),
    Allocator(
        "mdp-pra",
        mdp_pra,
        "Carriers that want less delay buy early picks at a premium; then m-pbpra (thesis §5.3.3).",
        _PRICED,
        _DUAL,
        _UNEVEN,
    ),
)

ALLOCATORS = MappingProxyType({allocator.name: allocator for allocator in _ALL})
