"""What the exchange did to a carrier, in words for its own dispatcher. Times are UTC."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta

from fairslot.core.drawing.board import Trade
from fairslot.core.errors import counted
from fairslot.core.live import LiveFca
from fairslot.schemas import Allocation, Assignment, Unassigned
from fairslot.schemas.allocation import CarrierResult

_NAMED = 4
_MINUTE = timedelta(minutes=1)


def add_account(result: Allocation, schedule: LiveFca) -> None:
    """Put a live schedule's trades and savings into words, and say if the savings do not count the whole day."""

    def words(carrier: CarrierResult) -> str:
        if schedule.baseline is None:
            return "What trading saves you is counted from the next exchange on."
        return saving_in_words(carrier, schedule.baseline_since)

    add_trades(result, schedule.trades, schedule.trade_gains, words)
    result.warnings = [*(result.warnings or ()), *of_a_late_baseline(schedule)]


def of_a_late_baseline(schedule: LiveFca) -> Iterator[str]:
    if schedule.baseline_since or (schedule.trade_gains and not schedule.baseline):
        start = f"{schedule.baseline_since:%H:%M} UTC" if schedule.baseline_since else "the next exchange"
        yield f"No baseline was kept of this FCA's earlier exchanges, so what trading has saved counts from {start}."


def saving_in_words(carrier: CarrierResult, since: datetime | None = None) -> str:
    dollars, when = round(carrier.trade_saving or 0), f" since {since:%H:%M}" if since else ""
    return f"Trading has {'cost' if dollars < 0 else 'saved'} you ${abs(dollars):,}{when}."


def add_trades(
    result: Allocation,
    trades: Mapping[str, Trade],
    gains: Mapping[str, float],
    words: Callable[[CarrierResult], str] = saving_in_words,
) -> None:
    """Give each flight that still stands where an exchange put it a sentence, and each carrier its figures in words."""
    if not (trades or gains):
        return
    rows: list[tuple[Assignment | Unassigned, datetime | None]] = [
        *((seat, seat.slot_time) for seat in result.assignments),
        *((left, None) for left in result.unassigned if left.reason not in ("cancelled", "released")),
    ]
    standing: dict[str, list[tuple[str, Trade]]] = {}
    for row, time in rows:
        if (trade := trades.get(row.flight)) and trade.after == time:
            row.trade_sentence = f"{row.flight} {_move(trade)}."
            standing.setdefault(row.carrier, []).append((row.flight, trade))

    for carrier in result.carriers:
        if (own := standing.get(carrier.carrier, [])) or gains.get(carrier.carrier) or carrier.trade_saving:
            carrier.trade_sentence = f"{_largest(own)}{words(carrier)}"


def _move(trade: Trade) -> str:
    before, after, is_free = trade
    if after is None:
        return "gives up its slot, and is rerouted"
    if before is None:
        return f"gains a slot at {after:%H:%M}"
    minutes = counted(round(abs(after - before) / _MINUTE), "minute")
    if after < before:
        return f"goes {minutes} earlier"
    return f"goes {minutes} later, inside its slack" if is_free else f"goes {minutes} later"


def _largest(trades: list[tuple[str, Trade]]) -> str:
    """The moves that change most, as a sentence with a space after it."""

    def size(trade: Trade) -> timedelta:
        return abs(trade.after - trade.before) if trade.after and trade.before else timedelta.max

    ordered = sorted(trades, key=lambda named: size(named[1]), reverse=True)
    parts = [f"{flight} {_move(trade)}" for flight, trade in ordered[:_NAMED]]
    if others := len(trades) - len(parts):
        parts.append(f"{counted(others, 'other flight')} {'moves' if others == 1 else 'move'}")
    return f"{'; '.join(parts)}. " if parts else ""
