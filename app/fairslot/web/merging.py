"""Merges a dispatcher's edits of preferences with what a colleague has saved since the page was opened."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fairslot.core.model import code
from fairslot.schemas import Preferences

Place = tuple[str, str]
"""A flight's code and one of its figures, or with no code a field of the whole."""

_WORDS = {"ranking": "the order", "unlisted": "what flights with no number take", "trade": "whether you trade"}


class Merged(NamedTuple):
    """Where both changed the same thing, `wishes` has the user's, and `conflicts` says what each had."""

    wishes: Preferences
    conflicts: list[str]


def merge(opened: Preferences, typed: Preferences, stored: Preferences) -> Merged:
    before, ours, theirs = map(_by_place, (opened, typed, stored))
    changed = {place: ours.get(place) for place in (*before, *ours) if ours.get(place) != before.get(place)}
    clashing = [place for place in changed if theirs.get(place) not in (before.get(place), changed[place])]
    conflicts = [_in_words(place, changed[place], theirs.get(place)) for place in clashing]

    spelling = {code(cost.flight): cost.flight for cost in (*stored.costs, *typed.costs)}
    parts: dict[str, dict[str, object]] = {"": {}}
    for (flight, field), value in (theirs | changed).items():
        if value is not None:
            parts.setdefault(flight, {"flight": spelling.get(flight)})[field] = value
    whole = parts.pop("")
    return Merged(Preferences.model_validate(whole | {"costs": list(parts.values())}), conflicts)


def _by_place(wishes: Preferences) -> dict[Place, object]:
    def fields(flight: str, values: Mapping[str, object]) -> Iterator[tuple[Place, object]]:
        return (((flight, field), value) for field, value in values.items() if field != "flight")

    found = dict(fields("", wishes.model_dump(exclude={"costs", "warnings"})))
    for cost in wishes.costs:
        found |= fields(code(cost.flight), cost.model_dump(exclude_none=True))
    return found


def _in_words(place: Place, ours: object, theirs: object) -> str:
    flight, field = place
    if not flight or field == "curve":
        what = f"{flight}'s curve" if flight else _WORDS.get(field, field)
        return f"Someone else has changed {what} since you opened this page."
    saved, typed = (f"{value:g}" if isinstance(value, float) else "a blank" for value in (theirs, ours))
    label = "importance" if field == "weight" else field
    return f"Someone else has saved {saved} as {flight}'s {label}, and you typed {typed}."
