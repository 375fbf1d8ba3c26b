"""Whole quotas from fractional shares, with no bias, and the order in which carriers use them.

Nothing here reads a preference, so anyone can check both from the schedule and the seed.
"""

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter

from .lottery import Lottery
from .problem import Problem
from .shares import UNIT


def round_fairly(shares: Mapping[int, int], order: Iterable[int], lottery: Lottery) -> dict[int, int]:
    """Systematic sampling: each share goes to its floor or its ceiling, and its mean is the share.

    The fractions are laid end to end in `order`, one u in [0, 1) is drawn, and each stretch that holds
    one of u, u + 1, u + 2, ... is rounded up. So every prefix of `order` stays within its own floor
    and ceiling too.
    """
    rounded = {carrier: share // UNIT for carrier, share in shares.items()}
    to_next_mark = lottery.below(UNIT)
    for carrier in order:
        to_next_mark -= shares[carrier] % UNIT
        if to_next_mark < 0:
            rounded[carrier] += 1
            to_next_mark += UNIT
    return rounded


def draw_quotas(problem: Problem, lottery: Lottery) -> list[int]:
    """Quotas that can fill every usable slot.

    That needs enough extra slots among the carriers that can use one early. Those needs are lower
    bounds on prefixes of the order below; the shares meet them, and so the rounding does.
    """

    def first_slot_of_extra_flight(carrier: int) -> int:
        return problem.first_slot[problem.flights_of[carrier][problem.shares[carrier] // UNIT]]

    fractional = [carrier for carrier, share in problem.shares.items() if share % UNIT]
    order = lottery.sorted(fractional, key=first_slot_of_extra_flight)
    return list(round_fairly(problem.shares, order, lottery).values())


def draw_turns(quotas: Sequence[int], lottery: Lottery) -> list[int]:
    """The carrier of each turn. A carrier's turn i has the key i / quota; ties go by lottery."""
    turns = [(turn / quota, carrier) for carrier, quota in enumerate(quotas) for turn in range(quota)]
    return [carrier for _, carrier in lottery.sorted(turns, key=itemgetter(0))]


def public_draw(problem: Problem, seed: str) -> tuple[dict[str, int], list[str]]:
    """The quotas and turns that `fair-draft` draws from this seed, by carrier code."""
    lottery = Lottery(seed)
    quotas = draw_quotas(problem, lottery)
    turns = [problem.carriers[carrier] for carrier in draw_turns(quotas, lottery)]
    return dict(zip(problem.carriers, quotas, strict=True)), turns
