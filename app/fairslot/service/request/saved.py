"""The stored parts of an FCA or a program as the core has them, by way of the cache."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import sqlalchemy as sa

from fairslot.core import Problem
from fairslot.core.live import LiveFca
from fairslot.core.programs.live import LiveProgram
from fairslot.core.slots.times import count_slots
from fairslot.schemas.preferences import Convertible
from fairslot.store import preferences
from fairslot.store.fcas import FcaRow

from .cache import Cache, Entry

Wishes = TypeVar("Wishes")
Value = TypeVar("Value")
Live = TypeVar("Live", bound=LiveFca | LiveProgram)

_LEAST_CHARACTERS = 200
"""What preferences count for beside their text, so that many empty ones fill the cache too."""
_CHARACTERS_A_SLOT = 50
_FEW_ENTRIES = 20_000
"""Rankings up to this long, all together, are read whether needed or not. Then one cached form serves every request."""


class Saved:
    """One stored row's parts, inside a transaction. A kind says how to read each, and it is read only if it changed."""

    def __init__(self, cache: Cache, connection: sa.Connection, row: FcaRow) -> None:
        self._cache, self._connection, self._row = cache, connection, row
        self._text = row.header, row.flights
        self._characters = self._with_preferences = len(row.header) + len(row.flights)
        self.state = row.schedule
        """The JSON of the live schedule, once there is one."""

    def from_subject(self, name: str, make: Callable[[str, str], Value]) -> Value:
        """A frozen value that follows from the JSON of the header and the flights."""

        def made() -> tuple[Value, int]:
            value = make(*self._text)
            return value, self._characters + _for_its_slots(value)

        return self._cache.get((self._row.id, name), self._text, made)[0]

    def schedule(
        self,
        read_state: Callable[[str, dict[str, Wishes]], Live],
        read_wishes: Callable[[str], Convertible[Wishes]],
        *,
        with_rankings: bool,
    ) -> Live:
        """The live schedule, from the JSON of its state and of each carrier's preferences."""
        wishes, state = self._preferences(read_wishes, with_rankings=with_rankings), self.state or ""

        def made() -> tuple[Live, int]:
            schedule = read_state(state, wishes)
            return schedule, self._size(state, schedule)

        found, _ = self._cache.get((self._row.id, "schedule"), (self._text, state), made)
        if found.preferences != wishes:
            self.keep(state, found := replace(found, preferences=wishes))  # type: ignore[arg-type]  # `read_state` took them.
        return found

    def keep(self, state: str, schedule: object) -> None:
        """Keep a schedule of the same subject, for the next request to start from."""
        self._cache.put((self._row.id, "schedule"), Entry((self._text, state), schedule, self._size(state, schedule)))

    def _size(self, state: str, schedule: object) -> int:
        """A schedule keeps its subject and preferences alive, so it counts for those too."""
        return self._with_preferences + len(state) + _for_its_slots(schedule)

    def _preferences(self, read: Callable[[str], Convertible[Wishes]], *, with_rankings: bool) -> dict[str, Wishes]:
        """A version of preferences is random, so it stands for their text."""
        rows = preferences.versions(self._connection, self._row.id)
        with_rankings |= sum(row.entries for row in rows) <= _FEW_ENTRIES

        def make(carrier: str) -> tuple[Wishes, int]:
            text = preferences.text_of(self._connection, self._row.id, carrier, with_rankings=with_rankings)
            return read(text).to_core(), len(text) + _LEAST_CHARACTERS

        found, self._with_preferences = {}, self._characters
        for carrier, version, _ in rows:
            found[carrier], characters = self._cache.get(
                (self._row.id, carrier, with_rankings), version, partial(make, carrier)
            )
            self._with_preferences += characters
        return found


def _for_its_slots(value: object) -> int:
    """What a value counts for if it holds slots that its text does not list. A short rate can give thousands."""
    if isinstance(value, LiveProgram):
        return _CHARACTERS_A_SLOT * sum(map(count_slots, value.fcas))
    return _CHARACTERS_A_SLOT * len(value.times) if isinstance(value, Problem) else 0
