"""Why a leg has a new time, in a word and in a sentence that a dispatcher could read to a captain.

No sentence names a rival's flight, so none betrays what a rival prefers.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from fairslot.core.errors import counted
from fairslot.core.live import LiveFca
from fairslot.schemas.networks import Cause, GivenTime, NetworkFlight

from .members import Member

_PRIVATE = ("aircraft", "protection", "swap")
"""Rivals are told only that its carrier had reasons."""

_BECAUSE: dict[Cause, str] = {
    "draw": "as {fca} was issued",
    "delay": "as it was reported late",
    "on_time": "as it was reported ready sooner",
    "aircraft": "as its aircraft's time has changed",
    "protection": "as its carrier protected a leg",
    "swap": "as its carrier swapped its slots",
    "carrier": "for its carrier's own reasons",
    "slot_credit": "as its carrier gave up its slot for a later one",
    "cancellation": "as it was cancelled",
    "reinstatement": "as it was reinstated",
    "reroute": "as it is rerouted around {fca}",
    "compression": "as an earlier slot opened in {fca}",
    "made_way": "to make room in {fca} for a flight that needed a slot",
    "exchange": "by an exchange of slots in {fca}",
    "revision": "as {fca} was revised",
    "closure": "as {closed} on its way is closed",
    "placement": "as a manager placed it",
    "handover": "as {fca} now sets its time",
}
_BY_EVENT: dict[str, Cause] = {"issue": "draw", "revision": "revision", "exchange": "exchange", "substitution": "swap"}


def given_time(everyone: Sequence[Member], was: NetworkFlight | None, row: NetworkFlight, now: datetime) -> GivenTime:
    """The entry of a leg's history for the time that it has just been given."""
    holders = [member for member in everyone if member.holds(row.leg)]
    deciding = row.controlled_by or (was and was.controlled_by)
    member = next((member for member in holders if member.id == deciding), holders[0])
    has_passed = bool(was and was.controlled_by and was.controlled_by != member.id)
    cause = _cause(member, member.listing.ids[row.leg], has_passed=has_passed)
    change = _change(was.controlled_departure_time if was else None, row.controlled_departure_time)
    closed = (each.listing.header.name for each in holders if each is not member and each.schedule.room.closures)
    because = _BECAUSE[cause].format(fca=member.listing.header.name, closed=next(closed, "another FCA"))
    return GivenTime(
        time=now,
        controlled_departure_time=row.controlled_departure_time,
        fca=member.id,
        cause=cause,
        sentence=f"{change}, {because}.",
    )


def for_rivals(given: GivenTime) -> GivenTime:
    if given.cause not in _PRIVATE:
        return given
    sentence = f"{given.sentence.rpartition(', ')[0]}, {_BECAUSE['carrier']}."
    return given.model_copy(update={"cause": "carrier", "sentence": sentence})


def _change(before: datetime | None, after: datetime | None) -> str:
    if after is None:
        return "It has no time"
    if before is None:
        return f"It is to leave at {after:%H:%M}"
    minutes = counted(round(abs(after - before) / timedelta(minutes=1)), "minute")
    return f"It is to leave at {after:%H:%M}, {minutes} {'later' if after > before else 'earlier'}"


def _cause(member: Member, name: str, *, has_passed: bool) -> Cause:
    before, after, event = member.before, member.schedule, member.entry.type if member.entry else ""
    if name in after.cancelled:
        return "cancellation"
    if before and _is_for_its_aircraft(before, after, name):
        return "aircraft"
    if before is None or event in _BY_EVENT:
        return _BY_EVENT[event or "issue"]
    if name not in after.slot_of:
        return "reroute"
    return _of_its_own_news(before, after, name) or ("handover" if has_passed else _of_others_news(before, after, name))


def _is_for_its_aircraft(before: LiveFca, after: LiveFca, name: str) -> bool:
    had, has = before.time_of(name), after.time_of(name)
    if not (had and has) or after.reported(after.flights[name]) > had:
        return False
    if has > had:
        return after.aircraft_ready.get(name, had) > had
    return before.aircraft_ready.get(name, has) > has and name in before.behind


def _of_its_own_news(before: LiveFca, after: LiveFca, name: str) -> Cause | None:
    had, has, flight = before.time_of(name), after.times[after.slot_of[name]], after.flights[name]
    if had is None:
        return "reinstatement" if name in before.gone else "compression" if name in before.flights else "delay"
    if after.is_placed(after.slots[after.slot_of[name]]):
        return "placement"
    if after.not_before.get(name, had) > max(had, before.not_before.get(name, had)):
        return "slot_credit"
    if after.reported(flight) > had:
        return "delay"
    return "on_time" if has < had and after.reported(flight) < before.reported(flight) else None


def _of_others_news(before: LiveFca, after: LiveFca, name: str) -> Cause:
    had, has = before.times[before.slot_of[name]], after.times[after.slot_of[name]]
    if after.slots[after.slot_of[name]].phase == "substitution":
        return "protection"
    if after.earliest_for(name) > had:
        return "closure"
    return "compression" if has < had else "made_way"
