"""The bodies that make and describe bearer keys."""

from datetime import datetime
from typing import Literal

from .base import Body, Code, Reply

Role = Literal["manager", "carrier", "observer"]


class KeyRequest(Body):
    """A key to create."""

    role: Role
    """A manager runs FCAs and draws, a carrier acts for its own codes, and an observer reads what is public."""
    carriers: list[Code] = []
    """The codes that a carrier key acts for. Other roles have none."""
    name: Code | None = None
    """A note on who holds it."""


class Key(Reply):
    """A key, without its secret."""

    id: str
    """Names the key in routes, events and logs."""
    role: Role
    """What it may do."""
    carriers: list[str]
    """The codes that it acts for."""
    name: str | None
    """A note on who holds it."""
    created_at: datetime
    """When it was created."""
    revoked_at: datetime | None
    """When it stopped working."""


class NewKey(Key):
    """A key that was just created."""

    key: str | None
    """The secret, shown once. It is not stored, so a request replayed by `Idempotency-Key` shows null."""
