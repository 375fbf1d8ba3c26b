"""The parameters that settle what a file cannot say itself, such as its time zone or which column is which."""

from typing import Literal

from pydantic import Field

from fairslot.core.model import TradeFloor

from .base import Body, Code
from .preferences import Policy, Unlisted

TableFormat = Literal["json", "csv"]
ExportFormat = Literal["json", "csv", "slot-list", "advisory"]


class TableOptions(Body):
    """How to find the table in a file."""

    columns: str | None = Field(None, max_length=1000)
    """Fields and their columns, by header or by number from 1: `entry_time:ETA,carrier:2`."""
    sheet: str | None = Field(None, max_length=100)
    """The sheet of a workbook, or the list in a JSON file, by name or by number from 1."""
    encoding: str | None = Field(None, max_length=40)
    """The encoding of a text file that is not Unicode, such as `cp1252`."""


class FileOptions(TableOptions):
    """How to read a flight list."""

    where: str | None = Field(None, max_length=1000)
    """Keep only the rows with these values: `ADES:EWR` or `ADES:EWR|JFK,Cancelled:0`. With `!`, all but those:
    `Status:!Cancelled`."""
    timezone: str | None = Field(None, max_length=100)
    """The zone of times that have no offset, such as `America/New_York`, or `airport` for each airport's own.
    It is asked for unless the header shows it."""
    rows: str | None = Field(None, max_length=200)
    """The answers to questions about rows, as a refusal offers them: `cancelled:keep,trains:drop`."""
    time_format: Literal["hhmm", "minutes", "ddhhmm", "hhmmss"] | None = None
    """What a bare number means."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 06/07/2026 has the day or the month first."""
    carrier_for_all: Code | None = None
    """The carrier of every flight, for one airline's own list."""
    merge_repeats: bool | None = None
    """Make one flight of repeated rows, instead of refusing them."""
    skip_blank_times: bool | None = None
    """Leave out rows that have no time, instead of refusing them."""


class RankingOptions(TableOptions):
    """How to read a ranking that comes as a table, and the preferences that a table cannot hold."""

    unlisted: Unlisted | None = None
    """Whether pairs that the table lacks come `last`, or are refused (`decline`)."""
    policy: Policy | None = None
    """`more_slots`, or `less_delay` to buy early picks under the dual-price allocators."""
    trade: bool | None = None
    """Whether the carrier consents to the exchange."""
    trade_limit_minutes: float | None = Field(None, ge=0, le=1_000_000)
    """How many minutes later trading may make a flight."""
    trade_floor: TradeFloor | None = None
    """Whether its floor holds for each `exchange`, or for the `day`."""
