"""What the core raises when it refuses, and the helpers that word its messages.

A fault is something wrong in the input, and a conflict is a sound request that the present state forbids. A breach is a
promise that a result fails to keep.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, Self

Place = tuple[str | int, ...]


FaultCode = Literal[
    "invalid",
    "missing_field",
    "unknown_field",
    "over_limit",
    "named_twice",
    "unknown_flight",
    "unknown_carrier",
    "unknown_slot",
    "unknown_route",
    "unknown_fca",
    "unknown_airport",
    "rivals_flight",
    "implausible_time",
    "slot_not_owned",
    "slot_taken",
    "slot_unreachable",
    "idempotency_key_reused",
    "conflict",
    "flight_frozen",
    "flight_cancelled",
    "flight_rerouted",
    "flight_departed",
    "flight_is_guest",
    "flight_is_pop_up",
    "flight_not_cancelled",
    "no_slot_available",
    "not_issued",
    "issued",
    "sealed",
    "ended",
    "not_ended",
    "stop_in_force",
    "held_elsewhere",
    "no_flights",
    "beacon_not_ready",
    "changed_meanwhile",
    "stale_preferences",
    "unknown_sequence",
]
"""Stable words for programs. The manual lists them, and none is ever given another meaning."""


class _Pair(NamedTuple):
    place: Place
    detail: str


class Fault(_Pair):
    """One thing that is wrong, and the path to it in the input: `("flights", 3, "id")`.

    It unpacks as those two, as callers expect, so its `code` stands beside them.
    """

    code: FaultCode = "invalid"

    def __new__(cls, place: Place, detail: str, code: FaultCode = "invalid") -> Self:
        fault = super().__new__(cls, place, detail)
        fault.code = code
        return fault

    def at(self, place: Place) -> "Fault":
        """The same fault at another place."""
        return Fault(place, self.detail, self.code)


class InvalidInputError(ValueError):
    """The input is wrong. `faults` lists everything that was found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(" ".join(fault.detail for fault in self.faults[:10]))

    def __reduce__(self) -> tuple[object, ...]:  # So that it can come back from a worker process.
        return InvalidInputError, (self.faults,)


class ConflictError(Exception):
    """The input is well formed, but the present state forbids it."""

    def __init__(self, detail: str, faults: Iterable[Fault] = (), code: FaultCode = "conflict") -> None:
        self.faults = tuple(faults)
        self.code = self.faults[0].code if self.faults else code
        super().__init__(detail)


def under(place: Place, faults: Iterable[Fault]) -> list[Fault]:
    """The same faults, seen from a document that holds their input at `place`."""
    return [fault.at((*place, *fault.place)) for fault in faults]


def refuse(faults: Iterable[Fault]) -> None:
    """Raise if there are any faults."""
    if found := tuple(faults):
        raise InvalidInputError(found)


def counted(count: int, noun: str) -> str:
    """For messages: "1 flight", "2,000 flights"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[object], separator: str = ", ") -> str:
    """For messages: the first ten names, and an ellipsis if there are more."""
    return separator.join([*map(str, names[:10]), *(["…"] if names[10:] else [])])


class Breach(NamedTuple):
    """A promise that a result does not keep."""

    rule: str
    detail: str


def require_kept(breaches: Sequence[Breach]) -> None:
    """Raise if an exchange failed its check. Only the rule is named, as the detail can hold a carrier's costs."""
    if breaches:
        raise ConflictError(f"The exchange failed its own check ({breaches[0].rule}), so nothing was changed.")
