"""A carrier's standing preferences: its terms of trade, said once for every member of a network."""

import json
import secrets
from collections.abc import Mapping

import sqlalchemy as sa

from fairslot.core.errors import refuse
from fairslot.core.model import code
from fairslot.schemas import StandingPreferences
from fairslot.schemas.base import with_fields
from fairslot.store import fcas, networks

from ..request.context import Context
from ..request.errors import not_found
from ..request.limits import check_notice
from . import inheriting
from .updates import of_no_members


def _stored(connection: sa.Connection, name: str, carrier: str) -> networks.StandingRow:
    if row := networks.all_standing(connection, code(name)).get(code(carrier)):
        return row
    raise not_found(f"{carrier} has no standing preferences in this network.")


def read(context: Context, name: str, carrier: str) -> tuple[StandingPreferences, str]:
    """The preferences, and their version."""
    context.caller.require_carriers([carrier])
    with context.database.read() as connection:
        row = _stored(connection, name, carrier)
    return StandingPreferences.model_validate_json(row.document), row.version


def put(context: Context, name: str, carrier: str, terms: StandingPreferences) -> tuple[StandingPreferences, str]:
    """Replace the preferences, in the network and in each member that takes them."""
    context.caller.require_carriers([carrier])
    refuse(check_notice(terms, context.settings))
    author, now = json.dumps([context.caller.id, context.caller.role]), context.service.clock()
    row = networks.StandingRow(
        code(carrier), secrets.token_hex(16), author, terms.model_dump_json(exclude={"warnings"})
    )
    with context.database.write() as connection:
        network = networks.add(connection, code(name), name).code
        held = networks.all_standing(connection, network).get(row.carrier)
        context.require_current(held.version if held else None)

        networks.put_standing(connection, network, row)
        if not terms.trade and ("trade" in terms.model_fields_set or (held and _consents(held))):
            inheriting.withdraw_consent(context, connection, network, row.carrier, now)
        inheriting.refresh_all(context, connection, network, [row.carrier], now)
        members = fcas.members(connection, network, int(now.timestamp()), brief=True)

    warnings = [] if members else [of_no_members(name)]
    if sealed := [member.id for member in members if member.seal and not member.issued_allocation]:
        warnings.append(f"These FCAs are sealed, and take this only after their draws: {', '.join(sealed)}.")
    return with_fields(terms, warnings=warnings), row.version


def change(context: Context, name: str, carrier: str, terms: Mapping[str, object]) -> None:
    """Replace some of the preferences. The caller holds the network's lock."""
    with context.database.read() as connection:
        row = networks.all_standing(connection, code(name)).get(code(carrier))
    held = json.loads(row.document) if row else {}
    put(context, name, carrier, StandingPreferences.model_validate(held | dict(terms)))


def delete(context: Context, name: str, carrier: str) -> None:
    """Withdraw the preferences, from the members too."""
    context.caller.require_carriers([carrier])
    with context.database.write() as connection:
        networks.get(connection, code(name), lock=True)
        held, now = _stored(connection, name, carrier), context.service.clock()
        context.require_current(held.version)
        networks.delete_standing(connection, code(name), held.carrier)
        if _consents(held):
            inheriting.withdraw_consent(context, connection, code(name), held.carrier, now)
        inheriting.refresh_all(context, connection, code(name), [held.carrier], now)


def _consents(row: networks.StandingRow) -> bool:
    return StandingPreferences.model_validate_json(row.document).trade
