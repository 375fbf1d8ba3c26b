"""Rows that may not be flights to ration. Each would inflate a carrier's share, so a doubt about them is asked.

Only what is plain is left out unasked: notes, placeholders, and code shares whose operating flights are listed too.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from fairslot.core.errors import counted, listed
from fairslot.core.model import code

from ..cells.values import is_blank
from ..containers.ssim import SURFACE_VEHICLES
from ..containers.tables import Table, plain
from ..rows import Row, shown
from .headers import candidates, columns_that_mean, meanings, names_column

_NOT_A_CODE_SHARE = re.compile(r"0(\.0+)?|n|no|f|false|unknown|.*operat(or|ing)|\[\]|\{\}", re.IGNORECASE)
_CANCELLED = re.compile(r".*\b(cancel|annul)\w*.*|cnl|cxl|cxx|cnx", re.IGNORECASE)
_YES = re.compile(r"1(\.0+)?|y|yes|true", re.IGNORECASE)
_DIRECTIONS = dict.fromkeys(("a", "in", "inbound"), "arrival") | dict.fromkeys(("d", "out", "outbound"), "departure")
_MIDNIGHT = re.compile(r"(.*[ T])?0?0:00(:00)?Z?|0{4}")
_OF_A_NAME = {"call_sign", "flight", "identifier", "carrier", "code_share", "main_flight"}
_OF_A_FLIGHT = {"origin", "destination", "airport", "equipment", "registration", "status", "arrival", "departure"}


def flights_among(table: Table, rows: list[Row], end: str, *, finds_code_shares: bool, skips_blanks: bool) -> list[Row]:
    """The rows that are flights. `end` is the field of the entry or the arrival."""
    times = [table.columns[field] for field in (end, "departure_time") if field in table.columns]
    needed = times[:1] if end == "entry_time" else times
    if (name := names_column(table)) is not None:
        notes = [row for row in rows if not (row.get(name) or any(map(row.get, times)))]
        rows = _without(table, rows, notes if len(notes) < len(rows) else [], "with no flight and no time")
    if skips_blanks:
        rows = _without(table, rows, [row for row in rows if all(is_blank(row.get(n)) for n in needed)], "with no time")
    if len(times) > 1:
        same = (row for row in rows if row.get(times[0]) == row.get(times[1]))
        placeholders = [row for row in same if _MIDNIGHT.fullmatch(row.get(times[0]))]
        rows = _without(table, rows, placeholders, "with 00:00 for both times")

    rows = _asking(table, rows, _departures(table, rows), "departures", "of departures among the arrivals")
    trains = _having(rows, columns_that_mean(table, "equipment"), SURFACE_VEHICLES.__contains__)
    rows = _asking(table, rows, trains, "trains", "of trains or buses")
    cancelled = _having(rows, columns_that_mean(table, "cancelled"), _YES.fullmatch)
    cancelled = cancelled or _having(rows, columns_that_mean(table, "status"), _CANCELLED.fullmatch)
    rows = _asking(table, rows, cancelled, "cancelled", "marked as cancelled")
    if not finds_code_shares:
        return rows

    shares, alone = _marked_code_shares(table, rows, times[0])
    rows = _without(table, rows, shares, "of code shares")
    rows = _asking(table, rows, alone, "code_shares", "marked as code shares, with no operating flight at that time")
    return _asking(
        table, rows, list(_look_alikes(table, rows, times)), "look_alikes", "like another flight but for the name"
    )


def _without(table: Table, rows: list[Row], unwanted: Sequence[Row], why: str) -> list[Row]:
    if not unwanted:
        return rows
    table.sheet.left_out[why] += len(unwanted)
    table.sheet.warnings.append(
        f"Left out {counted(len(unwanted), 'row')} {why}: {listed([row.number for row in unwanted])}."
    )
    gone = set(map(id, unwanted))
    return [row for row in rows if id(row) not in gone]


def _asking(table: Table, rows: list[Row], doubtful: Sequence[Row], name: str, what: str) -> list[Row]:
    if not doubtful:
        return rows
    example = f"such as {shown(doubtful[0].get(names_column(table)))} in row {doubtful[0].number}"
    doubt = f"There {'are' if doubtful[1:] else 'is'} {counted(len(doubtful), 'row')} {what}, {example}."
    answer = table.ask(name, doubt, drop="leave such rows out", keep="give each a slot and a share")
    return _without(table, rows, doubtful, what) if answer == "drop" else rows


def _having(rows: Sequence[Row], columns: Sequence[int], test: Callable[[str], object]) -> list[Row]:
    words = {n: set(filter(test, {row.get(n) for row in rows})) for n in columns}
    return [row for row in rows if any(row.get(n) in words[n] for n in columns)] if any(words.values()) else []


def _direction(cell: str) -> str | None:
    said = meanings(cell) & {"arrival", "departure"}
    return said.pop() if len(said) == 1 else _DIRECTIONS.get(cell.lower())


def _departures(table: Table, rows: Sequence[Row]) -> list[Row]:
    """A column of directions is known by its cells, whatever its header."""
    unread = [n for n in table.unread(rows, _direction) if "other" not in meanings(table.title(n))]
    mixed = [n for n in unread if _having(rows, [n], lambda cell: _direction(cell) == "arrival")]
    return _having(rows, mixed, lambda cell: _direction(cell) == "departure")


def _marked_code_shares(table: Table, rows: Sequence[Row], time: int) -> tuple[list[Row], list[Row]]:
    """Rows that say that another flight operates them: those whose time and airports one has, and the rest."""
    flags = [table.columns["code_share"]] if "code_share" in table.columns else columns_that_mean(table, "code_share")
    mains, carrier = columns_that_mean(table, "main_flight"), table.columns.get("carrier")
    if not (flags or mains):
        return [], []
    ends = (
        table.columns.get(end, next(iter(candidates(end, table.titles)), None)) for end in ("origin", "destination")
    )
    itinerary = [time, *(column for column in ends if column is not None)]

    def is_marked(row: Row) -> bool:
        cells = (cell for n in flags if not is_blank(cell := row.get(n)) and cell != row.get(carrier))
        is_flagged = not all(map(_NOT_A_CODE_SHARE.fullmatch, cells))
        names = [code(cell) for n, cell in enumerate(row.cells) if n not in mains]
        return is_flagged or any(not is_blank(row.get(n)) and code(row.get(n)) not in names for n in mains)

    operated = {tuple(map(row.get, itinerary)) for row in rows if not is_marked(row)}
    marked = [(row, tuple(map(row.get, itinerary)) in operated) for row in filter(is_marked, rows)]
    return [row for row, is_listed in marked if is_listed], [row for row, is_listed in marked if not is_listed]


def _look_alikes(table: Table, rows: Sequence[Row], times: Sequence[int]) -> Iterator[Row]:
    """Rows with the times, places and aircraft of one with a lower flight number. No code share has a call sign."""
    name = names_column(table)
    if name is None or plain(table.title(name)) == "id" or "call_sign" in meanings(table.title(name)):
        return
    names = {name, *(table.columns.get(field) for field in ("carrier", "major"))}
    said = {n: meanings(title) for n, title in enumerate(table.titles) if n not in {*names, *times}}
    telling = [
        n
        for n, own in said.items()
        if own & _OF_A_FLIGHT and (own.isdisjoint(_OF_A_NAME) or own & {"origin", "airport", "registration"})
    ]
    telling = telling or [n for n, own in said.items() if own.isdisjoint(_OF_A_NAME)]
    days = [n for n, own in said.items() if own & {"date", "weekday", "time"} or n in table.columns.values()]

    groups = defaultdict(list)
    for row in rows if telling else ():
        groups[tuple(map(row.get, (*times, *telling, *days)))].append(row)
    for group in (group for group in groups.values() if group[1:]):
        first = min(group, key=lambda row: len(re.sub(r"^\w\w ?0*(?=\d)", "", row.get(name))))
        yield from (row for row in group if any(row.get(n) != first.get(n) for n in names))
