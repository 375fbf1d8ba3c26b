"""Rows that are not flights. Each would inflate a carrier's share, so it is left out or warned of.

Code shares and placeholders are left out. Cancelled flights, trains and departures among arrivals are kept, with a
warning that says how to leave them out.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

from fairslot.core.errors import counted, listed
from fairslot.core.model import code

from ..cells.values import is_blank
from ..containers.ssim import SURFACE_VEHICLES
from ..containers.tables import Table
from ..rows import Row
from .headers import candidates, meanings, names_column

_NOT_A_CODE_SHARE = re.compile(r"0(\.0+)?|n|no|f|false|unknown|.*operat(or|ing)|\[\]|\{\}", re.IGNORECASE)
_CANCELLED = re.compile(r".*\b(cancel|annul)\w*.*|cnl|cxl|cxx|cnx", re.IGNORECASE)
_YES = re.compile(r"1(\.0+)?|y|yes|true", re.IGNORECASE)
_DIRECTIONS = dict.fromkeys(("a", "in", "inbound"), "arrival") | dict.fromkeys(("d", "out", "outbound"), "departure")
_MOST_COMPARED, _FEW_VALUES = 300, 3
_OF_A_NAME = 3
"""The most columns that go with a flight's name, such as its number, its airline and a logo."""
_MIDNIGHT = re.compile(r"(.*[ T])?0?0:00(:00)?Z?|0{4}")


def under_headings(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows, each with its flight filled in.

    In a table that starts with a heading, a row with little but a flight names the rows below it.
    """
    column, top = names_column(table), list(islice(rows, 2))

    def is_heading(row: Row) -> bool:
        return bool(row.get(column)) and sum(map(bool, row.cells)) <= 2

    if column is None or len(top) < 2 or not is_heading(top[0]) or top[1].get(column):
        return chain(top, rows)

    def filled_in() -> Iterator[Row]:
        flight = ""
        for row in chain(top, rows):
            if is_heading(row):
                flight = row.cells[column]
            else:
                row.cells += [""] * (column + 1 - len(row.cells))
                row.cells[column] = row.cells[column] or flight
                yield row

    table.sheet.warnings.append("Rows with no flight of their own have that of the heading above them.")
    return filled_in()


def flights_among(table: Table, rows: list[Row], end: str, *, finds_code_shares: bool, skips_blanks: bool) -> list[Row]:
    """The rows that are flights. `end` is the field of the entry or the arrival."""
    said = list(map(meanings, table.titles))
    times = [table.columns[field] for field in (end, "departure_time") if field in table.columns]
    needed = times[:1] if end == "entry_time" else times

    if (name := names_column(table)) is not None:
        notes = [row for row in rows if not (row.get(name) or any(map(row.get, times)))]
        rows = _without(table, rows, notes if len(notes) < len(rows) else [], "with no flight and no time", "")
    if skips_blanks:
        blank = [row for row in rows if all(is_blank(row.get(column)) for column in needed)]
        rows = _without(table, rows, blank, "with no time", "")
    if len(times) > 1:
        same = (row for row in rows if row.get(times[0]) == row.get(times[1]))
        placeholders = [row for row in same if _MIDNIGHT.fullmatch(row.get(times[0]))]
        rows = _without(table, rows, placeholders, "with 00:00 for both times", "To keep one, give it its real times.")
    if finds_code_shares:
        shares = _code_shares(table, rows, said, times[0])
        rows = _without(table, rows, shares, "of code shares", "To keep them, add code_share: to columns=.")
        _warn_of_unmarked_code_shares(table, rows, times[0], name)

    _warn_of_cancelled(table, rows, said)
    _warn_of_both_directions(table, rows)
    _warn_of_trains(table, rows, said)
    return rows


def _without(table: Table, rows: list[Row], unwanted: Sequence[Row], why: str, advice: str) -> list[Row]:
    if not unwanted:
        return rows
    table.sheet.left_out[why] += len(unwanted)
    numbers = listed([row.number for row in unwanted])
    table.sheet.warnings.append(f"Left out {counted(len(unwanted), 'row')} {why}: {numbers}. {advice}".strip())
    gone = set(map(id, unwanted))
    return [row for row in rows if id(row) not in gone]


def _code_shares(table: Table, rows: Sequence[Row], said: Sequence[set[str]], time: int) -> list[Row]:
    """Rows that say that another flight operates them, where an operating row has the same time and airports."""
    flags = [table.columns["code_share"]] if "code_share" in table.columns else _columns(said, "code_share")
    mains = _columns(said, "main_flight")
    if not (flags or mains):
        return []

    ends = (
        table.columns.get(end, next(iter(candidates(end, table.titles)), None)) for end in ("origin", "destination")
    )
    itinerary = [time, *(column for column in ends if column is not None)]
    carrier = table.columns.get("carrier")

    def is_marked(row: Row) -> bool:
        cells = (cell for n in flags if not is_blank(cell := row.get(n)) and cell != row.get(carrier))
        is_flagged = not all(map(_NOT_A_CODE_SHARE.fullmatch, cells))
        names = [code(cell) for n, cell in enumerate(row.cells) if n not in mains]
        return is_flagged or any(not is_blank(row.get(n)) and code(row.get(n)) not in names for n in mains)

    marked = list(filter(is_marked, rows))
    operated = {tuple(map(row.get, itinerary)) for row in rows if not is_marked(row)}
    if alone := [row.number for row in marked if tuple(map(row.get, itinerary)) not in operated]:
        table.sheet.warnings.append(
            f"Kept {counted(len(alone), 'row')} marked as a code share, as no operating flight has the same time and "
            f"airports: {listed(alone)}. The slot may belong to another carrier."
        )
    return [row for row in marked if tuple(map(row.get, itinerary)) in operated]


def _columns(said: Sequence[set[str]], meaning: str) -> list[int]:
    return [column for column, own in enumerate(said) if meaning in own]


def _warn_of_cancelled(table: Table, rows: Sequence[Row], said: Sequence[set[str]]) -> None:
    """Warn of rows marked as cancelled. They are kept, since a scheduled flight earns its carrier a share."""
    for column in sorted({*_columns(said, "cancelled"), *_columns(said, "status")}):
        pattern = _YES if "cancelled" in said[column] else _CANCELLED
        words = sorted(filter(pattern.fullmatch, {row.get(column) for row in rows}))
        if words:
            cancelled = [row for row in rows if row.get(column) in words]
            name = names_column(table)
            example = cancelled[0].get(name) or f"row {cancelled[0].number}"
            table.sheet.warnings.append(
                f"Kept {counted(len(cancelled), 'row')} marked as cancelled, such as {example[:64]}. To leave them "
                f"out, pass where={table.title(column)}:!{'|'.join(words[:5])[:200]}."
            )
            return


def _direction(cell: str) -> str | None:
    said = meanings(cell) & {"arrival", "departure"}
    return said.pop() if len(said) == 1 else _DIRECTIONS.get(cell.lower())


def _warn_of_both_directions(table: Table, rows: Sequence[Row]) -> None:
    """A column of directions is known by its cells, whatever its header."""
    for column in table.unread(rows, _direction):
        words = {_direction(cell): cell for cell in sorted({row.get(column) for row in rows})}
        if {"arrival", "departure"} <= words.keys() and "other" not in meanings(table.title(column)):
            choice = f"where={table.reference(column)}:{words['arrival'][:64]}"
            table.sheet.warnings.append(
                f"The file has both arrivals and departures. For arrivals alone, pass {choice}."
            )


def _warn_of_unmarked_code_shares(table: Table, rows: Sequence[Row], time: int, name: int | None) -> None:
    """Two flights do not have the same time and nearly all else. A board lists code shares in that way."""
    sample = rows[:_MOST_COMPARED]
    varied = [n for n in table.unread(sample, bool) if len({row.get(n) for row in sample}) > _FEW_VALUES]
    if name is None or len(varied) < 2:
        return

    def are_alike(one: Row, other: Row) -> bool:
        differing = [n for n, cell in enumerate(one.cells) if cell != other.get(n)]
        shared = [n for n in varied if n not in differing and not is_blank(one.get(n))]
        is_of_another_carrier = one.get(name)[:2] != other.get(name)[:2] and not one.get(name).isdecimal()
        return time not in differing and is_of_another_carrier and len(differing) <= _OF_A_NAME and len(shared) > 1

    by_time = sorted(sample, key=lambda row: row.get(time))
    if alike := [f"{one.number} and {other.number}" for one, other in pairwise(by_time) if are_alike(one, other)]:
        table.sheet.warnings.append(
            f"Some rows differ in little but the flight's name, as code shares do: {listed(alike, '; ')}. "
            "All were kept. Remove any that another flight operates, as each adds to a share."
        )


def _warn_of_trains(table: Table, rows: Sequence[Row], said: Sequence[set[str]]) -> None:
    """Warn of trains and buses. Airlines sell seats on trains and buses under flight numbers, and boards list them."""
    for column in _columns(said, "equipment"):
        if found := [row.get(column) for row in rows if row.get(column) in SURFACE_VEHICLES]:
            choice = f"where={table.title(column)}:!{'|'.join(sorted(set(found)))}"
            table.sheet.warnings.append(
                f"Kept {counted(len(found), 'row')} of trains or buses. To leave them out, pass {choice}."
            )
