"""What the core raises when it refuses, and the helpers that word its messages.

A fault is something wrong in the input, and a conflict is a sound request that the present state forbids. A breach is a
promise that a result fails to keep.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

Place = tuple[str | int, ...]


class Fault(NamedTuple):
    """One thing that is wrong, and the path to it in the input: `("flights", 3, "id")`."""

    place: Place
    detail: str


class InvalidInputError(ValueError):
    """The input is wrong. `faults` lists everything that was found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(" ".join(fault.detail for fault in self.faults[:10]))

    def __reduce__(self) -> tuple[object, ...]:  # So that it can come back from a worker process.
        return InvalidInputError, (self.faults,)


class ConflictError(Exception):
    """The input is well formed, but the present state forbids it."""

    def __init__(self, detail: str, faults: Iterable[Fault] = ()) -> None:
        self.faults = tuple(faults)
        super().__init__(detail)


def under(place: Place, faults: Iterable[Fault]) -> list[Fault]:
    """The same faults, seen from a document that holds their input at `place`."""
    return [Fault((*place, *fault.place), fault.detail) for fault in faults]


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
