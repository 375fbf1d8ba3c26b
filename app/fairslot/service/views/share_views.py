"""Fair shares as replies: by carrier, by flight, and on request by slot, as in the thesis's Tables 3.2 and 3.3."""

from collections.abc import Container

from fairslot import core
from fairslot.core.model import code
from fairslot.core.shares.report import slot_shares
from fairslot.schemas import FairShares
from fairslot.schemas.shares import CarrierShare, Excluded, FlightShare, SlotShares


def fair_shares(fca: core.Fca, problem: core.Problem, *, by_slot: bool) -> FairShares:
    shares = core.fair_shares(problem)
    return FairShares(
        usable_slots=shares.usable_slots,
        excess_slots=shares.excess_slots,
        carriers=[
            CarrierShare(carrier=name, flights=count, fair_share=share) for name, count, share in shares.carriers
        ],
        flights=[
            FlightShare(flight=flight.id, carrier=code(flight.carrier), fair_share=share, exempt=flight.exempt)
            for flight, share in shares.flights
        ],
        excluded=excluded(fca),
        by_slot=_shares_by_slot(problem) if by_slot else None,
    )


def _shares_by_slot(problem: core.Problem) -> list[SlotShares]:
    table = {slot + 1: SlotShares(slot=slot + 1, flights={}, carriers={}) for slot in problem.usable}
    for slot, flight, share in slot_shares(problem):
        row, carrier = table[slot], code(flight.carrier)
        row.flights[flight.id] = share
        row.carriers[carrier] = row.carriers.get(carrier, 0) + share
    return list(table.values())


def excluded(fca: core.Fca, held: Container[str] = ()) -> list[Excluded]:
    """The flights that enter outside the window, and are not `held` all the same."""
    outside = sorted((f.entry_time, f.id) for f in fca.flights if not fca.captures(f) and f.id not in held)
    return [Excluded(flight=id_, reason="before_start" if time < fca.start else "after_end") for time, id_ in outside]
