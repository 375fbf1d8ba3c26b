"""What an operation hands over for its event."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from fairslot.schemas import Change, ExchangeAudit, Interventions, Rate
from fairslot.schemas.audit import RevisionInputs
from fairslot.schemas.live import EventType


class Entry(NamedTuple):
    """What an event says of a change, beside its effect on the flights.

    An issue has a `seed` and an `inputs_digest`. A revision has a `seed` and an `audit`. An exchange has an `audit`.
    """

    type: EventType
    asked: str
    """What was asked for, in words that any key may read."""
    as_of: datetime | None
    reason: str | None = None
    rate: Rate | None = None
    seed: str | None = None
    inputs_digest: str | None = None
    audit: RevisionInputs | ExchangeAudit | None = None
    intervenes: Callable[[Interventions, Sequence[Change]], Mapping[str, bool]] | None = None
    """Which lists of a manager's interventions it belongs to, as in `{"cuts": True}`."""
    is_a_ground_stop: bool = False
    lifts_a_stop: bool = False
