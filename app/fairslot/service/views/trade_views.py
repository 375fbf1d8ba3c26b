"""What the exchange did to a carrier, in words for its own dispatcher. Times are UTC."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from fairslot.core.drawing.board import Trade
from fairslot.core.errors import counted
from fairslot.schemas import Allocation, Assignment, Unassigned

_NAMED = 4
_MINUTE = timedelta(minutes=1)


def add_trades(result: Allocation, trades: Mapping[str, Trade], gains: Mapping[str, float]) -> None:
    """Give each flight that still stands where an exchange put it a sentence, and each carrier its gain."""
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
        carrier.trade_gain = gains.get(carrier.carrier, 0)
        if (own := standing.get(carrier.carrier, [])) or carrier.trade_gain:
            carrier.trade_sentence = f"{_largest(own)}Trading has saved you ${carrier.trade_gain:,.0f}."


def _move(trade: Trade) -> str:
    before, after, is_free = trade
    if after is None:
        return "gives up its slot, and goes around"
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
