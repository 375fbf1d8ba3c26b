"""The one merge of a dispatcher's edits with what a colleague has saved since the page was opened."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeVar

from fairslot.core.model import code
from fairslot.schemas import Preferences

Name = TypeVar("Name", bound=Hashable)
Value = TypeVar("Value")
Place = tuple[str, str]
"""A flight's code and one of its figures, or with no code a field of the whole."""


def merge(
    opened: Mapping[Name, Value], typed: Mapping[Name, Value], stored: Mapping[Name, Value]
) -> tuple[dict[Name, Value | None], list[Name]]:
    """What the user has changed and is not stored yet, and those of these that a colleague has changed otherwise."""
    changes = {name: typed.get(name) for name in (*opened, *typed) if typed.get(name) != opened.get(name)}
    changes = {name: value for name, value in changes.items() if value != stored.get(name)}
    return changes, [name for name in changes if stored.get(name) != opened.get(name)]


class Clash(NamedTuple):
    """Something that the user and a colleague have both changed."""

    place: Place
    ours: object
    theirs: object


def merge_preferences(opened: Preferences, typed: Preferences, stored: Preferences) -> tuple[Preferences, list[Clash]]:
    """In a clash the user's value counts. In one over the order, the colleague's new flights follow the user's."""
    theirs = _by_place(stored)
    changes, clashing = merge(_by_place(opened), _by_place(typed), theirs)
    clashes = [Clash(place, changes[place], theirs.get(place)) for place in clashing]
    if ("", "ranking") in clashing:
        known = {code(choice.flight) for choice in (*opened.ranking, *typed.ranking)}
        changes["", "ranking"] = [*typed.ranking, *(c for c in stored.ranking if code(c.flight) not in known)]

    spelling = {code(cost.flight): cost.flight for cost in (*stored.costs, *typed.costs)}
    parts: dict[str, dict[str, object]] = {"": {}}
    for (flight, field), value in (theirs | changes).items():
        if value is not None:
            parts.setdefault(flight, {"flight": spelling.get(flight)})[field] = value
    whole = parts.pop("")
    return Preferences.model_validate(whole | {"costs": list(parts.values())}), clashes


def _by_place(wishes: Preferences) -> dict[Place, object]:
    found = {("", field): value for field, value in wishes if field not in ("costs", "warnings")}
    for cost in wishes.costs:
        found |= {(code(cost.flight), field): value for field, value in cost if field != "flight" and value is not None}
    return found
