"""Whole quotas from fractional shares, with no bias, and the order in which carriers use them.

Nothing here reads a preference, so anyone can check both from the schedule and the seed.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from operator import itemgetter

from ..drawing.lottery import Lottery
from ..drawing.problem import Problem
from .ffs_pra import ROUNDING_ERROR, UNIT, make_whole


def round_fairly(shares: Mapping[int, int], order: Iterable[int], lottery: Lottery) -> dict[int, int]:
    """Round each share up or down, so that its mean is the share exactly. This is systematic sampling.

    The fractions are laid end to end in `order`, and one u in [0, 1) is drawn. Each stretch that holds one of u, u + 1,
    u + 2, ... is rounded up. So every prefix of `order` stays within its own floor and ceiling too.
    """
    rounded = {carrier: share // UNIT for carrier, share in shares.items()}
    to_next_mark = lottery.below(UNIT)
    for carrier in order:
        to_next_mark -= shares[carrier] % UNIT
        if to_next_mark < 0:
            rounded[carrier] += 1
            to_next_mark += UNIT
    return rounded


def owed(problem: Problem) -> dict[int, int]:
    """What each carrier is owed of the usable slots, in `UNIT`s: its share, less the slots already charged to it.

    Nobody is owed less than nothing, or more than it has flights for. All shares are scaled by one
    factor, so that what is owed adds up to the usable slots.
    """
    shares, wanted = problem.shares, len(problem.usable) * UNIT
    most = [len(flights) * UNIT for flights in problem.flights_of]
    adds_up = abs(sum(shares.values()) - wanted) <= ROUNDING_ERROR * len(shares)
    if adds_up and not any(problem.charged) and all(share <= most[carrier] for carrier, share in shares.items()):
        return shares

    weights = {carrier: max(share, ROUNDING_ERROR) for carrier, share in shares.items()}
    charged = [slots * UNIT for slots in problem.charged]

    def at(scale: Fraction) -> dict[int, int]:
        top, bottom = scale.as_integer_ratio()
        return {c: min(max(weight * top // bottom - charged[c], 0), most[c]) for c, weight in weights.items()}

    # The total is straight between the scales at which some carrier starts or stops being owed more.
    corners = sorted({Fraction(charged[c] + end, weight) for c, weight in weights.items() for end in (0, most[c])})
    index = bisect_left(corners, wanted - ROUNDING_ERROR, key=lambda scale: sum(at(scale).values()))
    if index == 0:
        return dict.fromkeys(shares, 0)
    low, high = corners[index - 1], corners[index]
    below, above = sum(at(low).values()), sum(at(high).values())
    return make_whole(at(low + (high - low) * Fraction(wanted - below, above - below)), ROUNDING_ERROR)


def draw_quotas(problem: Problem, lottery: Lottery) -> list[int]:
    """Quotas that can fill every usable slot, if no slot is charged beforehand.

    That needs enough extra slots among the carriers that can use one early. Those needs are lower
    bounds on prefixes of the order below; the shares meet them, and so the rounding does.
    """
    shares = owed(problem)

    def first_slot_of_extra_flight(carrier: int) -> int:
        return problem.first_slot[problem.flights_of[carrier][shares[carrier] // UNIT]]

    fractional = [carrier for carrier, share in shares.items() if share % UNIT]
    order = lottery.sorted(fractional, key=first_slot_of_extra_flight)
    return list(round_fairly(shares, order, lottery).values())


def draw_turns(quotas: Sequence[int], lottery: Lottery) -> list[int]:
    """The carrier of each turn. A carrier's turn i has the key i / quota; ties go by lottery."""
    turns = [(turn / quota, carrier) for carrier, quota in enumerate(quotas) for turn in range(quota)]
    return [carrier for _, carrier in lottery.sorted(turns, key=itemgetter(0))]


def public_draw(problem: Problem, seed: str) -> tuple[dict[str, int], list[str]]:
    """The quotas and turns that a draft draws from this seed, by carrier code."""
    lottery = Lottery(seed)
    quotas = draw_quotas(problem, lottery)
    turns = [problem.carriers[carrier] for carrier in draw_turns(quotas, lottery)]
    return dict(zip(problem.carriers, quotas, strict=True)), turns
