"""Which estimates of a batch are echoes, and which earlier echoes have turned out to be meant."""

from datetime import datetime

import sqlalchemy as sa

from fairslot.core.network import echoes
from fairslot.schemas.networks import NetworkFlight
from fairslot.store import legs

from . import table
from .reports import Report

WARNING = (
    "Its estimate repeats a time that it was told, so it does not count as a delay. It will if it still stands "
    "15 minutes after the leg is given an earlier time. To report a delay at once, use the FCA's delays."
)


def among(connection: sa.Connection, network: str, estimates: dict[str, datetime], now: datetime) -> set[str]:
    """The legs whose new estimates are echoes."""
    found = set()
    for row in legs.get(connection, network, estimates):
        told = [(given.time, given.controlled_departure_time) for given in table.history_of(row)]
        if echoes.is_an_echo(estimates[row.leg], told or [(now, _time_in(row))], now):
            found.add(row.leg)
    return found


def to_judge(connection: sa.Connection, network: str, now: datetime) -> list[legs.LegRow]:
    """The legs that were given an earlier time long enough ago for their carriers to have heard."""
    return legs.moved_up_by(connection, network, int((now - echoes.CATCHING_UP).timestamp()))


def is_meant(report: Report, row: legs.LegRow) -> bool:
    """Whether one of those legs has an echo that still stands."""
    return bool(report.echo and echoes.is_meant(report.echo, _time_in(row)))


def _time_in(row: legs.LegRow) -> datetime | None:
    leg = NetworkFlight.model_validate_json(row.document)
    return None if leg.actual_departure_time else leg.controlled_departure_time
