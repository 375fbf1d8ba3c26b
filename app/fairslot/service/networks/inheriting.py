"""Brings a carrier's standing preferences, and the figures of its updates, into its preferences in each member.

They are written there as any preferences are. So receipts, audit files and the history show what was really used.
What the carrier sent to that FCA itself wins, and a sealed FCA takes nothing until it is issued.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import datetime

import sqlalchemy as sa
from pydantic_core import from_json

from fairslot.core.model import code
from fairslot.core.network import rotations
from fairslot.schemas import FlightCost, Preferences, StandingPreferences
from fairslot.schemas.base import with_fields
from fairslot.schemas.preferences import MOST_LATER_LEGS, TERMS, LaterLeg, merged_costs
from fairslot.store import networks, preferences

from ..kinds.fca import FCA, FcaKind
from ..records import submissions
from ..records.records import Record
from ..records.submissions import Sources
from ..request.access import Caller
from ..request.context import Context
from . import aircraft, members
from .reports import Author, Report, Reports

FIGURES = ("weight", "margin_minutes", "protect")
OF_A_ROTATION = ("aircraft", "turn_minutes", "arrival_time", "destination", "seats", "cancelled")
"""What a leg's `later_legs` follow from, in its aircraft's reports."""


def refresh_all(
    context: Context,
    connection: sa.Connection,
    network: str,
    carriers: Collection[str] | None,
    now: datetime,
    only: Collection[str] | None = None,
) -> None:
    """Bring these carriers' preferences, or everyone's, up to date in the members to come. `only` names some legs."""
    for record in list(members.records(context, connection, network, now)):
        if _refresh(context, record, carriers, only) and record.row.issued_allocation:
            record.update()  # So that an exchange under way starts again.


def refresh(context: Context, connection: sa.Connection, fca_id: str, carrier: str | None = None) -> None:
    """The same in one FCA, whose version this transaction has raised: for one carrier, or for all."""
    record = Record(context.of(FCA), connection, fca_id)
    _refresh(context, record, None if carrier is None else [code(carrier)])


def _refresh(
    context: Context, record: Record[FcaKind], carriers: Collection[str] | None, only: Collection[str] | None = None
) -> bool:
    """Returns whether anything was written."""
    if record.row.seal and not record.row.issued_allocation:
        return False
    connection, network, owners = record.connection, record.row.network or "", FCA.owners(record.saved)
    own: dict[str, dict[str, str]] = {c: {} for c in set(owners.values()) if carriers is None or c in carriers}
    for flight_id, leg in members.stored_listing(record).legs.items():
        if only is None or leg in only:
            own.get(owners[code(flight_id)], {})[flight_id] = leg

    standing, reports = (
        networks.all_standing(connection, network),
        Reports(connection, network, context.service.clock()),
    )
    reports.read(leg for legs in own.values() for leg in legs.values())
    is_written = False
    for carrier, legs in sorted(each for each in own.items() if each[1] or only is None):
        found = {name: report for name, leg in legs.items() if (report := reports.of(leg, [carrier]))}
        later = _later_legs(reports, carrier, found.values())
        figures = {
            name: report.model_dump(include={*FIGURES}) | {"later_legs": later.get(legs[name]) or None}
            for name, report in found.items()
        }
        row = preferences.get(connection, record.id, carrier)
        held, sources = Preferences.model_validate_json(row.document) if row else Preferences(), Sources.of(row)
        wishes, sources = _with_figures(_with_terms(held, sources.own_terms, standing.get(carrier)), sources, figures)
        if wishes != held:
            author = context if carriers is not None else _as_its_author(context, standing.get(carrier), found)
            submissions.save(author, record, carrier, wishes, "inherited", sources=sources)
            is_written = True
    return is_written


def _with_terms(wishes: Preferences, own_terms: Collection[str], standing: networks.StandingRow | None) -> Preferences:
    terms = StandingPreferences(**from_json(standing.document)) if standing else StandingPreferences()
    return with_fields(wishes, **{name: getattr(terms, name) for name in TERMS if name not in own_terms})


def _later_legs(reports: Reports, carrier: str, found: Iterable[Report]) -> dict[str, list[LaterLeg]]:
    """Those of each leg that these reports' aircraft fly."""
    flown = aircraft.legs_of(reports, {each.tail for each in found if each.tail and each.tail.carrier == carrier})
    return {
        leg: [LaterLeg(slack_minutes=round(slack, 1), seats=seats) for slack, seats in after[:MOST_LATER_LEGS]]
        for legs in flown.values()
        for rotation in rotations.rotations_of(legs)
        for leg, after in rotations.later_legs(rotation).items()
    }


def _with_figures(
    wishes: Preferences, sources: Sources, figures: Mapping[str, Mapping[str, object]]
) -> tuple[Preferences, Sources]:
    """A figure follows its leg, unless the carrier sent one to this FCA."""
    known, changed, inherited = {code(cost.flight): cost for cost in wishes.costs}, [], set(sources.inherited)
    for flight_id, given in figures.items():
        cost = known.get(key := code(flight_id))
        held = {name: getattr(cost, name, None) for name in given}
        follows = (name for name in given if held[name] is None or (key, name) in inherited)
        if fresh := {name: given[name] for name in follows if given[name] != held[name]}:
            changed.append(with_fields(cost or FlightCost(flight=flight_id), **fresh))
            inherited.update((key, name) for name in fresh)
    after = with_fields(wishes, costs=merged_costs(wishes.costs, changed)) if changed else wishes
    return after, sources._replace(inherited=frozenset(inherited))


def withdraw_consent(context: Context, connection: sa.Connection, network: str, carrier: str, now: datetime) -> None:
    """Hand a carrier's consent to trade back to the network in every member, whatever it sent to each."""
    for record in list(members.records(context, connection, network, now)):
        if own_terms := Sources.of(preferences.get(connection, record.id, carrier)).own_terms:
            preferences.set_own_terms(connection, record.id, carrier, " ".join(sorted(own_terms - {"trade"})))


def _as_its_author(context: Context, standing: networks.StandingRow | None, reports: Mapping[str, Report]) -> Context:
    """A manager's upload or issue only sets this off. The history names the key that gave the terms or the figures."""
    authors = [Author(*json.loads(standing.author))] if standing else [report.author for report in reports.values()]
    return replace(context, caller=Caller(*authors[0])) if authors else context
