"""Field types and envelopes that all bodies share."""

import re
from datetime import UTC, datetime
from functools import partial
from operator import is_, not_
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from fairslot.core.errors import FaultCode

PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f\u2028-\u202e]*$"


# Python alone would read 2026-06-19-05:00 as five o'clock, and take 18.5 for an hour or +05:99 for an offset.
_TIME = re.compile(r"[\dW-]{8,10}[T _]\d\d(:?\d\d(:?\d\d([.,]\d+)?)?)? ?(Z|[+-]\d\d(:?[0-5]\d){0,2})?", re.ASCII)


class Body(BaseModel):
    """Something that a caller sends: unknown fields are faults."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


def _instant(value: object, years: range = range(1900, 9000)) -> datetime:
    time = value
    if isinstance(value, str) and _TIME.fullmatch(text := value.strip().upper()):
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            time = None
    if not isinstance(time, datetime):
        raise ValueError("Give an RFC 3339 time, such as 2026-06-19T18:00:00Z")
    if time.year not in years:
        raise ValueError(f"The year must be from {years[0]} to {years[-1]}")
    return time if time.tzinfo is UTC else time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _utc(value: object) -> datetime:
    return _instant(value, range(1971, 3000))


def _not_text(value: object) -> object:
    if isinstance(value, str | bool):
        raise ValueError("Give a whole number")
    return value


def _slot_ref(value: object) -> int | str:
    if isinstance(value, str) and "." in value and len(value) < 100 and value.isprintable():
        return value.strip()
    if isinstance(value, int | float) and not isinstance(value, bool) and 1 <= value <= 1_000_000 and not value % 1:
        return int(value)
    raise ValueError("Give a slot's number, from 1, or its name, such as FCAA05.191834A")


def _time_or_now(value: object) -> object:
    return "now" if isinstance(value, str) and value.strip().lower() == "now" else _utc(value)


def _network_name(name: str) -> str:
    if "/" in name or not name.strip("."):
        raise ValueError("A network's name is part of its address, so it needs more than dots and takes no slash")
    return name


def omitted_if_none() -> Any:
    """A field that is left out of the JSON where it does not apply, or the caller may not see it."""
    return Field(default=None, exclude_if=partial(is_, None))


def omitted_if_empty(empty: object) -> Any:
    """A list or an object that is left out of the JSON while it has nothing in it."""
    return Field(default=empty, exclude_if=not_)


Time = Annotated[datetime, BeforeValidator(_utc)]
Instant = Annotated[datetime, BeforeValidator(lambda value: _instant(value))]
"""A time that the service has worked out. It can lie beyond those that a caller may send."""
TimeOrNow = Annotated[datetime | Literal["now"], BeforeValidator(_time_or_now)]
Code = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=64, pattern=PRINTABLE)]
NetworkName = Annotated[Code, AfterValidator(_network_name)]
Leg = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=PRINTABLE)]
Carriers = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000, pattern=PRINTABLE)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500, pattern=PRINTABLE)]
Amount = Annotated[float, Field(strict=True, ge=0, le=1_000_000, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=1_000_000), BeforeValidator(_not_text)]
Ordinal = Annotated[int, Field(ge=1, le=1_000_000), BeforeValidator(_not_text)]
SlotRef = Annotated[int | str, BeforeValidator(_slot_ref)]
Flag = Annotated[bool, Field(strict=True)]

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def parsed(model: type[Model], text: str | bytes) -> Model:
    """`model_validate_json` for generic code. The type checker loses a `Self` whose class is one of several."""
    return model.model_validate_json(text)


def built(model: type[Model], **fields: object) -> Model:
    """The same for a constructor."""
    return model.model_validate(fields)


def with_fields(document: Model, **fields: object) -> Model:
    """The same for `model_copy`. The new values are not checked."""
    return document.model_copy(update=fields)


class Page(Reply, Generic[Item]):
    """Part of a list."""

    items: list[Item]
    """This page, in the list's order."""
    next: str | None = None
    """The path and query of the next page, or null on the last."""


class Fault(Reply):
    """One thing that is wrong with a request, and where."""

    detail: str
    """What is wrong, and what to do about it."""
    pointer: str | None = omitted_if_none()
    """The place in a JSON body, as a JSON pointer."""
    row: int | None = omitted_if_none()
    """The row of an uploaded table, from 1."""
    column: str | None = omitted_if_none()
    """The column of an uploaded table."""
    parameter: str | None = omitted_if_none()
    """The path, query or header parameter that is wrong, or that would settle the fault."""
    code: FaultCode | str = "invalid"
    """What is wrong, as a stable word. Later releases may add more."""

    def __str__(self) -> str:
        cell = ", ".join(f"{kind} {at}" for kind, at in (("row", self.row), ("column", self.column)) if at)
        place = cell or self.pointer or self.parameter
        return f"{place}: {self.detail}" if place else self.detail


StatusCode = Literal[
    "bad_request",
    "unauthorized",
    "forbidden",
    "not_found",
    "method_not_allowed",
    "stale_version",
    "too_large",
    "rate_limited",
    "internal_error",
    "unavailable",
]
"""The codes of problems whose status says it all."""


class Problem(Reply):
    """An error, as RFC 9457 describes."""

    type: str = "about:blank"
    """Always `about:blank`: the status says what kind of problem it is."""
    title: str
    """The name of the status."""
    status: int
    """The HTTP status code of the reply."""
    detail: str
    """What went wrong, in a sentence."""
    code: FaultCode | StatusCode | str = "unknown"
    """The same as a stable word: that of its first fault, if it has any. Later releases may add more."""
    request_id: str | None = None
    """Finds the request's line in the service's log."""
    errors: list[Fault] | None = omitted_if_none()
    """Every fault that was found, up to 1,000."""


class Health(Reply):
    """The state of the service."""

    status: str = "ok"
    """Always `ok`; anything else is a problem response."""
