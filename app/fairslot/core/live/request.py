"""The flights and slots that an operation names, and everything that is wrong with them.

An operation looks up each flight and slot through a `Request`, and calls `settle` before it changes anything.
"""

from datetime import datetime, timedelta
from functools import cached_property

from ..errors import ConflictError, Fault, FaultCode, Place, refuse
from ..model import Flight, code, stamp
from .schedule import LiveFca, SlotRef


class Request:
    """Collects faults, so that one refusal names them all. A conflict is well formed, but the state forbids it."""

    def __init__(self, schedule: LiveFca, now: datetime) -> None:
        self._schedule, self._now = schedule, now
        self._flights = {code(flight_id): flight for flight_id, flight in schedule.flights.items()}
        self._named: set[str] = set()
        self._faults: list[Fault] = []
        self._conflicts: list[Fault] = []

    def fault(self, place: Place, detail: str, code: FaultCode = "invalid") -> None:
        self._faults.append(Fault(place, detail, code))

    def conflict(self, place: Place, detail: str, code: FaultCode) -> None:
        self._conflicts.append(Fault(place, detail, code))

    def flight(self, place: Place, flight_id: str) -> Flight | None:
        """The named flight, or None after noting that it is unknown, named twice or cancelled."""
        flight = self._named_once(place, flight_id)
        if flight and flight.id in self._schedule.cancelled:
            self.conflict(place, f"{flight.id} is cancelled.", "flight_cancelled")
            return None
        return flight

    def flight_to_reroute(self, place: Place, flight_id: str) -> Flight | None:
        flight = self.flight(place, flight_id)
        if flight and flight.id in self._schedule.rerouted:
            self.conflict(place, f"{flight.id} is already rerouted.", "flight_rerouted")
        return flight

    def flight_to_reinstate(self, place: Place, flight_id: str) -> Flight | None:
        flight = self._named_once(place, flight_id)
        if flight and self._schedule.status(flight) not in ("cancelled", "rerouted"):
            self.conflict(place, f"{flight.id} is not cancelled or rerouted.", "flight_not_cancelled")
        return flight

    def _named_once(self, place: Place, flight_id: str) -> Flight | None:
        if (flight := self._flights.get(code(flight_id))) is None:
            self.fault(place, f"{flight_id} is not a flight that this FCA captures.", "unknown_flight")
        elif flight.id in self._named:
            self.fault(place, f"{flight_id} is named twice.", "named_twice")
        else:
            self._named.add(flight.id)
            return flight
        return None

    def slot(self, place: Place, ref: SlotRef) -> int | None:
        """The named slot's position from 0, or None after noting that there is no such slot."""
        if isinstance(ref, str):
            if (number := self._by_name.get(code(ref))) is None:
                self.fault(place, f"No slot is named {ref}. A revision may have taken it away.", "unknown_slot")
            return number
        if 1 <= ref <= len(self._schedule.slots):
            return ref - 1
        self.fault(place, f"There is no slot {ref}: the FCA has {len(self._schedule.slots)} slots.", "unknown_slot")
        return None

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {code(name): number for number, name in enumerate(self._schedule.names)}

    def require_movable(self, place: Place, flight: Flight) -> None:
        """Note a conflict if the flight is frozen, or another FCA controls it."""
        schedule = self._schedule
        if guest := schedule.guests.get(flight.id):
            detail = f"{flight.id} is a guest here. {guest.why} Move it there, in the FCA {guest.controlled_by}."
            self.conflict(place, detail, "flight_is_guest")
            return
        slot = schedule.slot_of.get(flight.id)
        if slot is None or not schedule.is_frozen(schedule.slots[slot], self._now):
            return
        minutes = schedule.margin / timedelta(minutes=1)
        why = "it is exempt" if flight.exempt else f"it has departed or departs within {minutes:g} minutes"
        self.conflict(place, f"{flight.id} is frozen: {why}. If it will be late, report a delay.", "flight_frozen")

    def require_tradable(self, place: Place, flight: Flight) -> None:
        """The same for a carrier's own move. If it could swap a pop-up's slot, it could invent flights to win slots."""
        self.require_movable(place, flight)
        if flight.id in self._schedule.pop_ups and flight.id not in self._schedule.guests:
            self.conflict(
                place, f"{flight.id} is a pop-up, so its slot cannot be swapped or traded.", "flight_is_pop_up"
            )

    def can_make(self, place: Place, flight: Flight, number: int) -> bool:
        """Whether the flight can make the slot.

        Whoever asks for a move needs no notice of it, so the margin does not apply.
        """
        ready = self._schedule.ready(flight, self._now)
        if self._schedule.slots[number].time < ready:
            self.fault(
                place,
                f"{flight.id} cannot make slot {number + 1}: it can enter at {stamp(ready)} at the earliest.",
                "slot_unreachable",
            )
        return self._schedule.slots[number].time >= ready

    def settle(self) -> None:
        """Raise if anything was wrong."""
        faults = sorted(self._faults, key=lambda fault: fault.place[:2])
        if self._conflicts:
            raise ConflictError(" ".join(fault.detail for fault in self._conflicts[:10]), [*self._conflicts, *faults])
        refuse(faults)
