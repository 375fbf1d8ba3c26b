"""Preferences as the cells of a table, and back. What the table cannot show, such as a range of slots, is kept.

The form carries the whole draft in a hidden field, and shows one page of its flights. So a long ranking can be edited
page by page before it is saved.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import TypeVar
from urllib.parse import quote, unquote

from fairslot.core.model import code
from fairslot.formats.cells import values
from fairslot.formats.meanings.rankings import read_curve
from fairslot.schemas import Choice, FlightCost, Preferences

from .forms import Form, parse
from .tables import Row

T = TypeVar("T")
_COSTS: dict[str, Callable[[str], object]] = {
    "max_delay_minutes": values.number,
    "cost_per_minute": values.dollars,
    "curve": read_curve,
    "weight": values.number,
    "margin_minutes": values.number,
}


def ranks(wishes: Preferences) -> dict[str, float]:
    """Each listed flight's place, from 1, by its code."""
    order = dict.fromkeys(code(choice.flight) for choice in wishes.ranking)
    return {flight: place for place, flight in enumerate(order, 1)}


def cells(wishes: Preferences, rows: Sequence[Row]) -> dict[str, str]:
    """The form's fields for these rows."""
    typed: dict[str, str] = {
        "unlisted": wishes.unlisted,
        "trade": "on" if wishes.trade else "",
        "draft": wishes.model_dump_json(exclude_defaults=True, exclude={"warnings"}),
    }
    costs = {code(cost.flight): cost for cost in wishes.costs}

    for row in rows:
        cost = costs.get(code(row.flight)) or FlightCost(flight=row.flight)
        points = (f"{_text(point.delay_minutes)}={_text(point.cost)}" for point in cost.curve or ())
        shown = {field: _text(getattr(cost, field)) for field in _COSTS if field != "curve"}
        shown |= {"rank": _text(row.rank), "curve": " ".join(points)}
        typed |= {name_of(field, row.flight): text for field, text in shown.items()}
    return typed


def name_of(field: str, flight: str) -> str:
    """A cell is named for its flight, so that no reordering of the rows can move what was typed."""
    return f"{field}:{quote(flight, safe='')}"


def _text(number: float | None) -> str:
    return "" if number is None else f"{number:.12g}"


def shown_flights(form: Form) -> list[str]:
    return [unquote(name.removeprefix("rank:")) for name in form.typed if name.startswith("rank:")]


def edited(form: Form) -> Preferences:
    """The form's draft, with the rows that were on show as they were typed. Faults are added to the form."""
    draft = Preferences.model_validate_json(form["draft"] or "{}")
    before = ranks(draft)
    places, costs = dict(before), {code(cost.flight): cost for cost in draft.costs}
    entries = list(draft.ranking)

    for flight in shown_flights(form):
        places.pop(code(flight), None)
        if (place := read_cell(form, name_of("rank", flight), values.number)) is not None:
            places[code(flight)] = place
            entries += [] if code(flight) in before else [Choice(flight=flight)]

        if cost := _cost(form, flight, costs.pop(code(flight), FlightCost(flight=flight))):
            costs[code(flight)] = cost

    entries = [choice for choice in entries if code(choice.flight) in places]
    if places != before:
        entries.sort(key=lambda choice: _order(code(choice.flight), places, before))
    changed = {"ranking": entries, "costs": list(costs.values()), "unlisted": form["unlisted"] or draft.unlisted}
    return parse(Preferences, dict(draft) | changed | {"trade": bool(form["trade"])})


def _order(flight: str, places: dict[str, float], before: dict[str, float]) -> tuple[float, float]:
    """A flight that is given another's number takes its place: ahead of it if moving up, behind if moving down."""
    return places[flight], -before.get(flight, inf)


def _cost(form: Form, flight: str, held: FlightCost) -> FlightCost | None:
    read = {field: read_cell(form, name_of(field, flight), reader) for field, reader in _COSTS.items()}
    read |= held.model_dump(exclude={"flight", *_COSTS})
    if given := {field: value for field, value in read.items() if value is not None}:
        with form.catching((), {field: name_of(field, flight) for field in _COSTS}):
            return parse(FlightCost, {"flight": held.flight, **given})
    return None


def read_cell(form: Form, name: str, read: Callable[[str], T]) -> T | None:
    try:
        return read(form[name]) if form[name] else None
    except ValueError as error:
        form.add_fault(name, str(error))
        return None
