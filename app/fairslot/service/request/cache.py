"""Frozen core values, kept so that a request need not parse them again.

An entry is used only if it was made from just what the database holds now, as read in the caller's own transaction.
So another replica's write, a rollback, a restore or a purge cannot leave it stale. A version number would not do, as
a rollback gives the same one out twice.

It holds no reply. The one entry that depends on who asked, a desk's view of the draw, is kept under the caller's id.
"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from operator import attrgetter
from threading import Lock
from typing import NamedTuple, TypeVar, cast

from cachetools import LRUCache

Value = TypeVar("Value")

MOST_CHARACTERS = 16_000_000
"""Of stored JSON, over all entries."""


class Entry(NamedTuple):
    """A value with what it was made from, and how long that is as JSON."""

    source: object
    value: object
    characters: int


class Cache:
    """One process's entries. The one that has gone unused for longest makes room first."""

    def __init__(self) -> None:
        self._entries = LRUCache[Hashable, Entry](MOST_CHARACTERS, attrgetter("characters"))
        self._lock = Lock()

    def get(self, key: Hashable, source: object, make: Callable[[], tuple[Value, int]]) -> tuple[Value, int]:
        """The value under a key with its length, made afresh unless it is from this source."""
        with self._lock:
            entry = self._entries.get(key)
        if entry and entry.source == source:
            return cast(Value, entry.value), entry.characters

        value, characters = make()
        self.put(key, Entry(source, value, characters))
        return value, characters

    def put(self, key: Hashable, entry: Entry) -> None:
        with self._lock, suppress(ValueError):  # One that is larger than the whole cache is not kept.
            self._entries[key] = entry
