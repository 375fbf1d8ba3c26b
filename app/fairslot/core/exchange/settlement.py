"""Holds an exchange on a schedule, and writes its result back: the moves, who owns the slots, and what was gained.

A slot goes with the flight that takes it. One that is left empty goes to a carrier that now holds fewer than before.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..drawing.board import Trade
from ..live import account
from ..live.line.places import with_places_following
from ..live.queueing import trimmed
from ..live.schedule import NEVER, LiveFca, Slot, holdings
from ..model import code
from .terms import MOST_FLIGHTS, MOST_SLOTS, Terms, terms_for

if TYPE_CHECKING:
    from .market import Market, Numbers

_CENT = 0.01


class Exchanged(NamedTuple):
    """The result of an exchange.

    `notes` say where the exchange stopped short. `weights` can start another on much the same schedule.
    """

    schedule: LiveFca
    notes: list[str]
    weights: Mapping[str, float]


def exchange(
    schedule: LiveFca,
    terms: Terms,
    has_time: Callable[[], bool] = lambda: True,
    weights: Mapping[str, float] | None = None,
) -> Exchanged:
    """The schedule after trades that leave no carrier above the cheapest use of its own slots.

    `has_time` is asked between steps. Once it says no, the best so far is the answer, and at worst the floor.
    """
    import numpy as np

    from .bargaining import bargain  # It loads SciPy.
    from .market import market_of

    if (market := market_of(schedule, terms)) is None:
        return Exchanged(schedule, ["No carrier that trades has a flight that can move, so nothing was traded."], {})
    start = np.array([weights.get(carrier, 1.0) for carrier in market.carriers]) if weights else None
    deal = bargain(market, 0 if terms.floor_has_fees else terms.fee, has_time, start)
    found = dict(zip(market.carriers, deal.weights.tolist(), strict=True))
    return Exchanged(settled(schedule, market, deal.pairs), list(_notes(terms, deal.ran_out_of_time)), found)


def best_swaps(schedule: LiveFca, terms: Terms) -> LiveFca:
    """The schedule after each trading carrier has made the cheapest use of its own slots, and traded with nobody."""
    from .bargaining import floor_of
    from .market import market_of

    market = market_of(account.without_baseline(schedule), terms)
    return settled(schedule, market, floor_of(market)) if market else schedule


def with_its_baseline_swapped(schedule: LiveFca, terms: Terms) -> LiveFca:
    """The schedule ready for an exchange: its baseline has had the best swaps instead. The first exchange begins it."""
    untraded = account.baseline_of(schedule) or schedule
    since = terms.now if schedule.trade_gains and not schedule.baseline else schedule.baseline_since
    return account.with_baseline(
        schedule, best_swaps(untraded, terms_for(untraded, terms.now, terms.traders, terms.fee)), since
    )


def _notes(terms: Terms, ran_out_of_time: bool) -> Iterator[str]:
    if terms.until != NEVER:
        yield (
            f"An exchange takes at most {MOST_FLIGHTS:,} flights and {MOST_SLOTS:,} slots, so this one looked only "
            f"as far as {terms.until:%H:%M} UTC."
        )
    if ran_out_of_time:
        yield "The exchange ran out of time, so it may have missed trades. Every floor still holds."


def settled(schedule: LiveFca, market: "Market", pairs: "Numbers") -> LiveFca:
    """The schedule with each flight of the market in the place that `pairs` gives it."""
    moves = [(old, new) for old, new in zip(market.start.tolist(), pairs.tolist(), strict=True) if old != new]
    slots, trades = list(schedule.slots), dict(schedule.trades)
    gains = dict.fromkeys(market.carriers, 0.0) | dict(schedule.trade_gains)

    def slot_of(pair: int) -> int | None:
        return market.slots[place] if (place := int(market.place[pair])) < len(market.slots) else None

    vacated = [slot for old, _ in moves if (slot := slot_of(old)) is not None]
    for number in vacated:
        slots[number] = Slot(slots[number].time)
    for old, new in moves:
        flight, slot = market.flights[market.flight[new]], slot_of(new)
        if slot is not None:
            slots[slot] = slots[slot].given_to(flight, "exchange")
        saved = float(market.dollars[old] - market.dollars[new])
        gains[code(flight.carrier)] += saved
        time = None if slot is None else slots[slot].time
        if time != schedule.time_of(flight.id):
            trades[flight.id] = Trade(schedule.time_of(flight.id), time, is_free=saved > -_CENT)

    consenting = {carrier for carrier, trades in zip(market.carriers, market.trades, strict=True) if trades}
    handed = (
        pair
        for pair in zip(schedule.slots, slots, strict=True)
        if pair[1].flight and pair[0].carrier != pair[1].carrier
    )
    traded = consenting.intersection(slot.carrier for pair in handed for slot in pair)
    _return_empty_slots(schedule, slots, [number for number in vacated if not slots[number].flight])
    given_back = dict(zip(market.carriers, market.may_give_back.tolist(), strict=True))
    least = {carrier: min(schedule.trade_gains.get(carrier, 0) - given_back.get(carrier, 0), 0) for carrier in gains}
    gains = {carrier: round(max(gain, least[carrier]), 2) + 0.0 for carrier, gain in gains.items()}
    after = trimmed(with_places_following(schedule, schedule.with_slots(slots)))
    return replace(after, trades=trades, trade_gains=gains, traded=schedule.traded | traded)


def _return_empty_slots(before: LiveFca, slots: list[Slot], empty: list[int]) -> None:
    """A slot that was left empty goes to a carrier that now holds fewer than it did: its old owner, if that is one."""
    owed: Counter[str] = holdings(before.slots) - holdings(slots)
    for number in sorted(empty):
        old_owner = before.slots[number].carrier
        if owner := (old_owner if old_owner and owed[old_owner] else min(+owed, default=None)):
            slots[number] = Slot(slots[number].time, owner)
            owed[owner] -= 1
