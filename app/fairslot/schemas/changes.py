"""What an event does to a flight, in its own FCA and in the others of its network."""

from datetime import datetime

from fairslot.core.live.schedule import Status

from .base import Reply, omitted_if_none
from .fca import FcaSlot
from .shares import Labelled


class Change(Labelled):
    """What an event did to one flight. Slots can be renumbered, so a number can change alone.

    In a program, the slots before and after are the flight's first.
    """

    before: int | None
    """The number of its slot before the event, if it had one."""
    after: int | None
    """The number of its slot after the event, if it has one."""
    before_time: datetime | None
    """The time of the slot before."""
    after_time: datetime | None
    """The time of the slot after."""
    status: Status | str
    """Whether it has a slot after the event, and if not, why."""
    slot_name: str | None = omitted_if_none()
    """The name of its slot after the event, if it has one."""
    before_departure_time: datetime | None = omitted_if_none()
    """Its controlled departure before the event, if it had one."""
    controlled_departure_time: datetime | None = omitted_if_none()
    """When it is now to leave. Absent if it has no such time, and then any earlier one is void."""
    earliest_entry_time: datetime | None = omitted_if_none()
    """The soonest that it can enter, as its carrier last reported."""
    controlled_by: str | None = omitted_if_none()
    """On a guest: the id of the FCA that sets its departure."""
    actual_departure_time: datetime | None = omitted_if_none()
    """When it left, if its carrier has said."""
    earliest_departure_time: datetime | None = omitted_if_none()
    """In a program: the soonest that it can leave, as its carrier last reported."""
    before_route: str | None = omitted_if_none()
    """In a program: its route before."""
    after_route: str | None = omitted_if_none()
    """In a program: its route after."""
    before_delay_minutes: float | None = omitted_if_none()
    """In a program: its ground delay before."""
    after_delay_minutes: float | None = omitted_if_none()
    """In a program: its ground delay after."""
    slots: list[FcaSlot] | None = omitted_if_none()
    """In a program: all its slots after."""

    @property
    def is_a_move(self) -> bool:
        """Whether a crew must be told. A slot's new number alone, or a report that moved nothing, is no move."""
        before = self.before_time, self.before_departure_time, self.before_route, self.before_delay_minutes
        after = self.after_time, self.controlled_departure_time, self.after_route, self.after_delay_minutes
        return before != after or self.status != "assigned"


class Effect(Reply):
    """What a change does in one member of a network."""

    fca: str
    """The member's id."""
    name: str
    """Its name."""
    changes: list[Change]
    """What its event lists."""
    by_compression: bool | None = omitted_if_none()
    """In a dry run of updates: true for what the next compression would then do."""
