"""Why a flight got what it got, in words for its own dispatcher. Times are UTC."""

from fairslot.core.errors import counted
from fairslot.schemas.allocation import Assignment, CarrierResult, Unassigned

_GIVEN = {
    "exempt": "Exempt, or too near departure to be moved",
    "schedule": "It has one of the slots that your flights earned in schedule order",
    "random": "Drawn at random among the waiting flights",
    "uncontested": "No other carrier could use the slot",
    "premium": "Bought as an early pick, at the premium price",
    "fractional": "Won with the fraction of your share",
    "integer": "Drawn against the whole part of your share",
    "draft": "Picked in the draft",
    "optimal": "Part of the cheapest assignment",
    "leftover": "The slot was left over, and this flight was next in line for it",
    "slot_credit": "It could not use an earlier slot, and kept its place in line",
    "compression": "Moved into a slot that had opened",
    "substitution": "You moved it",
    "revision": "Placed by a revision",
    "reinstatement": "Reinstated",
    "placement": "Placed by a manager",
    "exchange": "Moved by the exchange",
    "recovery": "It got no slot in the window, so it took a recovery slot in schedule order",
    "slide": "Slid back to let a late or placed flight in",
    "pop_up": "It joined after the draw, at the mean delay of its quarter hour",
    "guest": "Another FCA sets its time, and it has the slot for when it will enter",
    "handover": "This FCA took it over from another",
}
_MISSED = {
    "no_usable_slot": "none is left at or after its entry time",
    "declined": "you declined those that it could have had",
    "slots_taken": "other flights hold all that it could use",
    "waiting": "it is waiting for one to open",
    "delayed": "it reported a delay, and is waiting for one that it can make",
}


def ordinal(number: int) -> str:
    suffix = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"


def of_seat(seat: Assignment, ranking_entry: int | None = None) -> str:
    """Why a flight has its slot, as in "Your 2nd choice. Reserved 19:20 to 19:35 on turn 16; seated at 19:24"."""
    if seat.trade_sentence:
        return f"By the exchange, {seat.trade_sentence.removesuffix('.')}; seated at {seat.slot_time:%H:%M}."
    choice = f"Your {ordinal(ranking_entry)} choice. " if ranking_entry else ""
    if seat.reserved_from and seat.reserved_until:
        last = "" if seat.reserved_until == seat.reserved_from else f" to {seat.reserved_until:%H:%M}"
        how = f"Reserved {seat.reserved_from:%H:%M}{last} on turn {seat.turn}"
    elif seat.turn:
        how = f"Picked on turn {seat.turn}"
    elif seat.phase == "slot_credit" and seat.earliest_entry_time:
        how = "It kept its place after you reported a new time"
    else:
        how = _GIVEN.get(seat.phase or "", "Given by the draw")
    if seat.turn and not ranking_entry:
        choice = "Chosen by the cost that it saves. "
    return f"{choice}{how}; seated at {seat.slot_time:%H:%M}."


def of_miss(left: Unassigned, carrier: CarrierResult) -> str:
    """Why a flight has no slot."""
    if left.trade_sentence:
        return f"By the exchange, {left.trade_sentence}"
    if left.reason == "cancelled":
        return "Cancelled."
    if left.reason == "rerouted":
        return "Rerouted: you chose that, or its slot would have been past its longest delay."
    if left.reason == "released":
        return "Released: the FCA ends before its slot, so it may enter from the end on."
    if left.reason != "share_used":
        return f"No slot: {_MISSED.get(left.reason, _MISSED['waiting'])}."
    if carrier.quota == 0 or not carrier.slots:
        return (
            f"No slot: your share of {carrier.fair_share if carrier.given_share is None else carrier.given_share:.2f} "
            "won none in this draw."
        )
    slots = counted(carrier.quota or carrier.slots - carrier.exempt_slots, "slot")
    return f"No slot: your {slots} went to choices that ranked higher."
