"""Who is calling, what they may do, and what they may see.

A key has one of three roles. A use case first asks its `Caller` for the right to act, and last has it blank what
follows from rivals' secrets.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from fairslot.core.model import code
from fairslot.schemas import (
    Allocation,
    AllocationSummary,
    Program,
    ProgramAllocation,
    ProgramAllocationSummary,
    ProgramFlight,
    Review,
    Route,
    StoredProgram,
    Submission,
)
from fairslot.schemas.keys import Role
from fairslot.schemas.review import NetworkReview, ReviewedLeg, ReviewedNetworkCarrier

from .errors import forbidden

FOR_MANAGERS = "For managers: "
"""Starts a warning that follows from carriers' private figures. No other key is shown it."""

Result = TypeVar("Result")

# These follow from the flight list or from public events. Every other one hints at a preference.
_PUBLIC_PHASES = {
    "exempt",
    "substitution",
    "compression",
    "revision",
    "slot_credit",
    "reinstatement",
    "placement",
    "recovery",
    "slide",
    "pop_up",
    "guest",
    "handover",
}
_PUBLIC_REASONS = {"no_usable_slot", "delayed", "cancelled", "released", "rerouted"}


@dataclass(frozen=True)
class Caller:
    """The holder of a key: a manager, a carrier's dispatcher or an observer."""

    id: str
    role: Role
    carriers: frozenset[str] = frozenset()

    @property
    def is_manager(self) -> bool:
        return self.role == "manager"

    def acts_for(self, carrier: str) -> bool:
        return self.is_manager or code(carrier) in self.carriers

    def require_manager(self, what: str = "This") -> None:
        if not self.is_manager:
            raise forbidden(f"{what} is for managers.")

    def require_carriers(self, carriers: Iterable[str]) -> None:
        """Refuse a key that does not act for all these carriers. With none, it refuses only an observer."""
        if self.role == "observer":
            raise forbidden("An observer's key only reads what is public.")
        if foreign := sorted({code(carrier) for carrier in carriers if not self.acts_for(carrier)}):
            raise forbidden(f"This key does not act for {', '.join(foreign[:10])}.")

    def redact(self, result: Result) -> Result:
        """Blank, in place, all that follows from other carriers' rankings, policies, options or private costs."""
        if self.is_manager:
            return result
        if isinstance(result, AllocationSummary):
            result.summary.cost = result.summary.flights_with_defaults = None
        if isinstance(result, ProgramAllocationSummary):
            result.summary.cost = result.summary.lower_bound = result.summary.gap = None
        if isinstance(result, Allocation | ProgramAllocation):
            self._redact_notes(result)
        if isinstance(result, Allocation):
            self._redact_rows(result)
        if isinstance(result, ProgramAllocation):
            self._redact_routes(result)
        if isinstance(result, Review):
            self._redact_review(result)
        if isinstance(result, Program | StoredProgram):
            result.flights = list(map(self._with_public_routes, result.flights))
        return result

    def _redact_notes(self, allocation: Allocation | ProgramAllocation) -> None:
        if allocation.warnings:
            allocation.warnings = [text for text in allocation.warnings if not text.startswith(FOR_MANAGERS)]
        allocation.submissions = [row for row in allocation.submissions or () if row.carrier in self.carriers] or None
        if others := list(other_authors(allocation.submissions or (), self.id)):
            allocation.warnings = [*others, *(allocation.warnings or ())]

    def _redact_review(self, review: Review) -> None:
        for flight in review.flights:
            if flight.carrier not in self.carriers:
                flight.cost = None
        for row in review.carriers:
            if row.carrier not in self.carriers:
                row.cost = row.trade_saving = None
        if isinstance(review, NetworkReview):
            rows: list[ReviewedLeg | ReviewedNetworkCarrier] = [*review.flights, *review.carriers]
            for each in (each for each in rows if each.carrier not in self.carriers):
                each.knock_on_minutes = None

    def _redact_routes(self, allocation: ProgramAllocation) -> None:
        for row in allocation.carriers:
            if row.carrier not in self.carriers:
                row.cost = None
        for given in allocation.assignments:
            if given.carrier not in self.carriers:
                given.cost = given.phase = given.turn = given.sentence = None

    def _with_public_routes(self, flight: ProgramFlight) -> ProgramFlight:
        """A flight as the caller may see it. The path of a filed route is public, as shares follow from it."""
        if self.acts_for(flight.carrier):
            return flight
        filed = flight.routes[0]
        public = Route(name=filed.name, crossings=filed.crossings, waypoints=filed.waypoints)
        return flight.model_copy(update={"routes": [public]})

    def _redact_rows(self, allocation: Allocation) -> None:
        allocation.standard_price = None
        # Under rbs-cdm the draw itself trades slots, by the carriers' private costs.
        public_phases = _PUBLIC_PHASES - (
            {"compression", "slot_credit"} if allocation.allocator == "rbs-cdm" else set()
        )
        for row in allocation.carriers:
            if row.carrier not in self.carriers:
                row.cost = row.slot_value = row.trade_gain = row.trade_saving = row.trade_sentence = None
        for seat in allocation.assignments:
            if seat.carrier not in self.carriers:
                seat.turn = seat.place_time = seat.reserved_from = seat.reserved_until = seat.trade_sentence = None
                seat.phase = seat.phase if seat.phase in public_phases else None
        for left in allocation.unassigned:
            if left.carrier not in self.carriers:
                left.reason, left.trade_sentence = left.reason if left.reason in _PUBLIC_REASONS else "waiting", None
        for unused in allocation.unused_slots:
            unused.reason = "excess" if unused.reason == "excess" else "unused"


LOCAL = Caller("local", "manager")
"""Whoever uses an open service, or the command line on its database."""
UPKEEP = Caller("upkeep", "manager")
"""The service itself."""


def other_authors(submissions: Iterable[Submission], caller_id: str) -> Iterator[str]:
    """Tell a carrier's key that another key last wrote its preferences."""
    for last in submissions:
        if last.author != caller_id:
            done = {"withdrawn": "withdrawn", "carried_over": "changed with the FCA"}.get(last.action, "last written")
            yield (
                f"{last.carrier}'s preferences were {done} by another key ({last.author}, a {last.author_role}'s) "
                f"at {last.created_at:%Y-%m-%d %H:%M:%S} UTC."
            )
