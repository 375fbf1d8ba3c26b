"""Keeps the rows that `where=` wants, and offers a way past rows that name no flight, carrier or time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, islice

from fairslot.core.errors import Fault
from fairslot.core.model import code
from fairslot.settings import Settings

from ..cells.values import is_blank
from ..containers.tables import Table, pairs_of
from ..rows import Row, fail
from .headers import candidates, names_column
from .identities import looks_like_call_sign

_NAMES_NOTHING = re.compile(r"[^\d\s,|]{,30}")


def chosen_rows(table: Table, where: str | None, settings: Settings, limit: str) -> tuple[list[Row], int]:
    """The rows that `where` keeps, and how many it does not. `limit` is the setting that bounds them."""
    conditions: dict[tuple[int, bool], set[str]] = {}
    for name, allowed in pairs_of(where, "where"):
        column = table.columns[name] if name in table.columns else table.find(name, "where")
        is_negated, listed = allowed.startswith("!"), allowed.removeprefix("!").split("|")
        conditions.setdefault((column, is_negated), set()).update(map(_comparable, listed))

    kept, filtered, comparable, most = list[Row](), 0, cache(_comparable), getattr(settings, limit)

    def is_unwanted(row: Row) -> bool:
        return any((comparable(row.get(n)) in cells) == is_negated for (n, is_negated), cells in conditions.items())

    for row in _under_headings(table, table.rows()):
        if conditions and is_unwanted(row):
            filtered += 1
        elif len(kept) < most:
            kept.append(row)
        else:
            fail(f"The file is over {settings.limit(limit, 'flights')}. Narrow it with where=.", row=row.number)

    if filtered and not kept:
        fail(f"No row matches where={where}.", parameter="where")
    return kept, filtered


def _under_headings(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    """In a table that starts with a heading, a row with little but a flight names the rows below it."""
    column, top, flight = names_column(table), list(islice(rows, 2)), ""

    def is_heading(row: Row) -> bool:
        return bool(row.get(column)) and sum(map(bool, row.cells)) <= 2

    if column is None or len(top) < 2 or not is_heading(top[0]) or top[1].get(column):
        yield from chain(top, rows)
        return
    table.sheet.warnings.append("Rows with no flight of their own have that of the heading above them.")
    for row in chain(top, rows):
        if is_heading(row):
            flight = row.cells[column]
        else:
            row.cells += [""] * (column + 1 - len(row.cells))
            row.cells[column] = row.cells[column] or flight
            yield row


def _comparable(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", code(cell))


def with_a_way_on(table: Table, rows: Sequence[Row]) -> Iterator[Fault]:
    """The rows' faults. Where a few cells of a column name nothing, they say how to get past those rows.

    Leaving a real flight out would cost its carrier a share, so another column that names it is offered instead.
    """
    needed = ("id", "flight_number", "carrier", "entry_time")
    fields = {table.name(field): field for field in needed if field in table.columns}
    by_number = {row.number: row for row in rows} if table.faults else {}
    in_column = Counter(fault.place[1] for fault in table.faults)
    stand_in = cache(lambda: _other_names(table, rows))

    for fault in dict.fromkeys(table.faults):
        field, row = fields.get(str(fault.place[1])), by_number.get(int(fault.place[0]))
        are_few = 2 * in_column[fault.place[1]] <= len(rows)
        is_needed = are_few and "is missing. To" not in fault.detail
        if not (field and row and is_needed and _NAMES_NOTHING.fullmatch(cell := row.get(table.columns[field]))):
            yield fault
        else:
            way_on = f"To leave such rows out, pass where={table.reference(table.columns[field])}:!{cell}."
            if field in ("id", "flight_number") and (other := stand_in()) is not None:
                way_on = f"Another column names every flight: add columns={field}:{table.reference(other)}."
            yield Fault(fault.place, f"{fault.detail} {way_on}", fault.code)


def _other_names(table: Table, rows: Sequence[Row]) -> int | None:
    """An unused column with a call sign or a flight number in most rows, and a blank in none."""
    for column in candidates("id", table.titles):
        cells = [row.get(column) for row in rows]
        is_full = column not in table.columns.values() and not any(map(is_blank, cells))
        if is_full and 2 * sum(map(looks_like_call_sign, cells)) > len(cells):
            return column
    return None
