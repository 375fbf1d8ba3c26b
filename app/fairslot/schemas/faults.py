"""Turns what went wrong into sentences with places: a JSON pointer, a row and column, or a parameter."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaValidator

from fairslot.core import errors
from fairslot.core.drawing.validation import check_owner, check_unique_ids, check_window
from fairslot.core.model import code

from .base import Fault, Model, Time
from .fca import Capacity

MAX_FAULTS = 1000
_LARGE = 20_000
"""So many values could have more faults than memory should hold."""

_SENTENCES = {
    "missing": "{field} is required.",
    "extra_forbidden": "{field} is not a known field here. Check its spelling, or leave it out.",
    "finite_number": "{field} must be a finite number.",
    "string_pattern_mismatch": "{field} must be printable text, with no control characters.",
    "string_too_short": "{field} must not be empty.",
    "model_type": "{field} must be a JSON object.",
    "model_attributes_type": "{field} must be a JSON object.",
}
_CODES: dict[str, errors.FaultCode] = {"missing": "missing_field", "extra_forbidden": "unknown_field"}


class Cell(NamedTuple):
    """A place in a table."""

    row: int
    column: str = ""


class Parameter(NamedTuple):
    """A place outside the body."""

    name: str


def to_wire(fault: errors.Fault) -> Fault:
    """A fault as a reply shows it."""
    place, detail = fault
    if isinstance(place, Cell):
        return Fault(detail=detail, code=fault.code, row=place.row, column=place.column or None)
    if isinstance(place, Parameter):
        return Fault(detail=detail, code=fault.code, parameter=place.name)
    steps = (str(step).replace("~", "~0").replace("/", "~1") for step in place)
    return Fault(detail=detail, code=fault.code, pointer="".join(f"/{step}" for step in steps))


def from_pydantic(error: Mapping[str, Any], skip: int = 0) -> errors.Fault:
    """One of pydantic's errors, less the first `skip` steps of its place. The input is never repeated."""
    place = tuple(step for step in error["loc"][skip:] if step not in ("[key]", "LineString", "Polygon"))
    field = next((step[:64] for step in reversed(place) if isinstance(step, str)), "The body")
    if place and isinstance(place[-1], int):
        field = f"This entry of {field}"
    if error["type"] == "too_short" and error["ctx"]["min_length"] == 1:
        return errors.Fault(place, f"{field} must not be empty.")
    if template := _SENTENCES.get(error["type"]):
        return errors.Fault(place, template.format(field=field), _CODES.get(error["type"], "invalid"))
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    for subject in ("Input should", "String should", "List should"):
        message = message.replace(subject, f"{field} must")
    return errors.Fault(place, message if message.endswith("?") else f"{message}.")


def from_validation(error: ValidationError) -> list[errors.Fault]:
    """All of pydantic's errors as faults."""
    return [from_pydantic(item) for item in error.errors(include_url=False, include_input=False)]


def validated(model: type[Model], document: object) -> Model:
    """A document as its model. Raises `InvalidInputError` with every fault, or in a large one with the first."""
    refuse_if_large(model, document)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise errors.InvalidInputError(from_validation(error)) from None


def refuse_if_large(model: object, document: object) -> None:
    """Raise the first faults of a large document. Pydantic would keep them all, at a kilobyte for each."""
    if not _is_large(document):
        return
    try:
        _impatient(model).validate_python(document)
    except ValidationError as error:
        raise errors.InvalidInputError(from_validation(error)[:MAX_FAULTS]) from None


def _is_large(document: object) -> bool:
    unopened, values = [document], 0
    while unopened and values <= _LARGE:
        if isinstance(node := unopened.pop(), dict | list):
            values += len(node)
            unopened += islice(node.values() if isinstance(node, dict) else node, _LARGE)
    return values > _LARGE


@cache
def _impatient(model: Any) -> SchemaValidator:
    """A model's validator in which every list and object stops at its first faulty entry."""

    def hurried(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(hurried, node))
        if not isinstance(node, dict):
            return node
        parts = {name: part if name in ("default", "metadata") else hurried(part) for name, part in node.items()}
        return parts | {"fail_fast": True} if node.get("type") in ("list", "dict") else parts

    return SchemaValidator(hurried(TypeAdapter(model).core_schema), _use_prebuilt=False)


def salvage(body: object) -> Iterator[errors.Fault]:
    """The faults between fields that can still be found in a body whose fields are not all valid.

    With these, one reply names a repeated id or a foreign flight beside a negative number.
    """
    if not isinstance(body, dict):
        return
    at, fca = (("fca",), body["fca"]) if isinstance(body.get("fca"), dict) else ((), body)

    with suppress(ValidationError):
        start, end = TypeAdapter(tuple[Time, Time]).validate_python((fca.get("start"), fca.get("end")))
        capacity = None
        with suppress(ValidationError):
            capacity = Capacity.model_validate(fca.get("capacity")).to_core()
        yield from errors.under(at, check_window(start, end, capacity))

    ids, carriers = _texts(fca.get("flights"), "id"), _texts(fca.get("flights"), "carrier")
    yield from errors.under((*at, "flights"), check_unique_ids(ids))

    if at and isinstance(preferences := body.get("preferences"), dict):
        owners = {code(id_): carrier or "" for id_, carrier in zip(ids, carriers, strict=True) if id_}
        for carrier, wishes in preferences.items():
            yield from errors.under(("preferences", carrier), salvage_preferences(wishes, carrier, owners))


def salvage_preferences(wishes: object, carrier: str, owners: Mapping[str, str]) -> Iterable[errors.Fault]:
    """The entries of invalid preferences that name an unknown flight, or a rival's.

    `owners` gives each flight's carrier by the `code` of its id, or "" if that is not known.
    """
    if not isinstance(wishes, dict):
        return
    for field in ("ranking", "costs"):
        for index, flight in enumerate(_texts(wishes.get(field), "flight", may_be_bare=field == "ranking")):
            if flight and (owner := owners.get(code(flight))) != "":
                yield from check_owner((field, index, "flight"), flight, carrier, owner)


def _texts(items: object, field: str, *, may_be_bare: bool = False) -> list[str | None]:
    if not isinstance(items, list):
        return []
    values = [item.get(field) if isinstance(item, dict) else may_be_bare and item for item in items]
    return [value[:64] if isinstance(value, str) and value.strip() else None for value in values]
