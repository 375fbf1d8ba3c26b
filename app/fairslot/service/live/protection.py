"""What `protect` in an FCA's preferences does to its live schedule. Its event looks like any substitution."""

from collections.abc import Set
from datetime import datetime
from functools import partial

from pydantic_core import from_json

from fairslot.core.live import LiveFca, account
from fairslot.core.live.protection import protect
from fairslot.core.model import code
from fairslot.store import preferences

from ..kinds.fca import FCA
from ..kinds.kind import Kind
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from ..views.summaries import some
from . import operations


def follow(context: Context, issued: Record[Kind], carrier: str, held: preferences.PreferencesRow | None) -> None:
    """Act on a carrier's preferences that have just replaced those `held`."""
    had, has = _named_in(held), _named_in(preferences.get(issued.connection, issued.id, code(carrier)))
    if had != has:
        record, now = Record(context.of(FCA), issued.connection, issued.id), context.service.clock()
        before = record.schedule(with_rankings=True)
        if step := step_for(before, {name for name in before.flights if code(name) in had ^ has}, now):
            operations.commit(context.of(FCA), record, before, step)


def _named_in(row: preferences.PreferencesRow | None) -> set[str]:
    return {code(cost["flight"]) for cost in from_json(row.costs) if cost.get("protect")} if row else set()


def step_for(before: LiveFca, names: Set[str], now: datetime) -> operations.Step[LiveFca] | None:
    """The step for these flights, which are protected now or no longer. None if nothing would move."""
    rule = partial(protect, changed={name: name in before.protected for name in names}, now=now)
    if (after := rule(before)) is before:
        return None
    moved = sorted(name for name, _ in after.slot_of.items() - before.slot_of.items())
    return operations.Step(account.follow(before, after, rule), Entry("substitution", f"rearranged {some(moved)}", now))
