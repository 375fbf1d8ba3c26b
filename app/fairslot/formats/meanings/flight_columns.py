"""Which column of a flight list holds which field, and what to ask where its headers do not say.

A usual header is recognised unasked. For any other, the words of the headers and a sample of the cells suggest a
column. That is only advised in a refusal, and never used silently.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

from fairslot.core.errors import Fault
from fairslot.geography import airports
from fairslot.schemas.faults import Parameter

from ..cells.time_text import read_time
from ..cells.values import is_blank, number, or_none
from ..containers.tables import Table
from ..rows import Row, shown
from . import row_dates
from .headers import candidates, certainty_of, meanings, names_column, twins
from .identities import looks_like_call_sign

_SAMPLE_ROWS = 50


def settle_columns(table: Table, rows: Sequence[Row], wanted: dict[str, str], *, is_schedule: bool) -> Iterator[Fault]:
    """Yield what must be asked about the columns.

    A column that is only advised is put in place, so that its cells can be asked about too.
    """
    columns, sample = table.columns, _Sample(table, rows[:_SAMPLE_ROWS])
    if "carrier" in wanted and "major" not in wanted:
        columns.pop("major", None)
    _free_idle_columns(table, sample, wanted)

    call_signs = [column for column in table.ties.get("id", ()) if sample.mostly(column, looks_like_call_sign)]
    if len(call_signs) == 1:
        columns["id"] = call_signs[0]
        del table.ties["id"]
    if "id" in columns:
        _offer_flight_numbers(table, sample)
    yield from table.questions()

    missing = ["id"] if _lacks_id(table, sample) else []
    if not is_schedule:
        missing += [] if "entry_time" in columns else ["entry_time"]
    else:
        ends = () if "waypoints" in columns else ("origin", "destination")
        missing += [end for end in ends if end not in columns or (end not in wanted and sample.has_better_codes(end))]
        missing += [] if columns.keys() & {"departure_time", "arrival_time"} else ["departure_time"]
    if missing:
        yield _ask_for(missing, table, sample, wanted)
    else:
        yield from _about_better_columns(table, sample, wanted)


class _Sample:
    def __init__(self, table: Table, rows: Sequence[Row]) -> None:
        self._table, self._rows = table, rows

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        filled = [cell for row in self._rows if not is_blank(cell := row.get(column))]
        return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)

    def first(self, column: int) -> str:
        return ", ".join(row.get(column)[:20] for row in self._rows[:2])

    def best(self, field: str) -> int | None:
        """The free column whose header best means a field. Its cells can only rule it out."""
        table = self._table
        yielding = (field, "flight_number", "block_minutes")
        taken = {column for name, column in table.columns.items() if name not in yielding}
        free = [column for column in candidates(field, table.titles) if column not in taken]
        if field.endswith("_time"):
            return next((column for column in free if self.mostly(column, _is_time)), None)

        free.sort(key=lambda column: any(is_blank(row.get(column)) for row in self._rows))
        usual = (_is_code,) if field == "carrier" else (airports.find, _is_code)
        tests = (looks_like_call_sign, str.isalnum) if field == "id" else usual
        return next((column for test in tests for column in free if self.mostly(column, test)), None)

    def has_better_codes(self, field: str) -> bool:
        """Whether a column of airports has names that are not known, where another has codes that are."""
        if self.mostly(self._table.columns[field], airports.find):
            return False
        best = self.best(field)
        return best is not None and self.mostly(best, airports.find)

    def better_than_numbers(self, field: str) -> int | None:
        """For a field whose column holds bare numbers: one that holds call signs or codes instead."""
        column, test = self._table.columns.get(field), looks_like_call_sign if field == "id" else _is_code
        if column is None or self.mostly(column, lambda cell: any(map(str.isalpha, cell))):
            return None
        best = self.best(field)
        return best if best is not None and self.mostly(best, test) else None

    def has_call_signs(self) -> bool:
        width, taken = max((len(row.cells) for row in self._rows), default=0), set(self._table.columns.values())
        return any(self.mostly(n, looks_like_call_sign) for n in range(min(width, 200)) if n not in taken)

    def described(self) -> str:
        if self._table.header or not self._rows:
            return self._table.describe_headers()
        listed = ", ".join(f"{n}: {shown(cell)}" for n, cell in enumerate(self._rows[0].cells[:30], 1))
        return f"No header row was recognised. The first row has {listed}."


def _free_idle_columns(table: Table, sample: _Sample, wanted: dict[str, str]) -> None:
    """Let go of columns that have a known header but give nothing, so that they count as unread."""
    idle = [] if row_dates.has_parts(table) else [*row_dates.PARTS]
    if "block_minutes" in table.columns and not sample.mostly(table.columns["block_minutes"], or_none(number)):
        idle.append("block_minutes")
    for field in idle:
        if field not in wanted:
            table.columns.pop(field, None)
            table.ties.pop(field, None)


def _offer_flight_numbers(table: Table, sample: _Sample) -> None:
    if "flight_number" not in table.columns:
        return
    if sample.mostly(table.columns["id"], str.isdecimal):
        name = table.name("flight_number")
        table.sheet.warnings.append(
            f"The ids are the numbers under {table.name('id')}. For those under {name}, such as "
            f"{sample.first(table.columns['flight_number'])}, pass columns=id:,flight_number:{name}."
        )
    del table.columns["flight_number"]


def _lacks_id(table: Table, sample: _Sample) -> bool:
    """Whether to ask for the column of ids. If no column could be it, ids come from the row numbers."""
    columns = table.columns
    if columns.keys() & {"id", "flight_number"}:
        return False
    unread = (
        [cell for i, cell in enumerate(table.header.cells) if i not in columns.values()] if table.header else ["flight"]
    )
    may_have_one = sample.has_call_signs() or any(_may_name_flights(meanings(header)) for header in unread)
    return may_have_one or not columns.keys() & {"carrier", "major"}


def _may_name_flights(said: set[str]) -> bool:
    return bool(said & {"flight", "call_sign"}) and not said & {"date", "time", "status", "other"}


def _is_time(cell: str) -> bool:
    return cell.isdecimal() or any(
        or_none(partial(read_time, numbers=None, order=order))(cell) for order in ("mdy", "dmy")
    )


def _is_code(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and ":" not in cell


def _ask_for(missing: list[str], table: Table, sample: _Sample, wanted: dict[str, str]) -> Fault:
    """The fault that asks for missing columns.

    The advice names every column that a second try needs. If any field has no good candidate, there is none.
    """
    advised = {field: sample.best(field) for field in missing}
    if "departure_time" in missing and "arrival_time" not in wanted:
        advised |= _arrival_beside(advised["departure_time"], table, sample)
        if not table.header:
            advised["arrival_time"] = None
        elif advised["departure_time"] is None and "arrival_time" in advised:
            del advised["departure_time"]  # A schedule needs only one of its times.
    advised |= {
        f: better
        for f in ("id", "carrier")
        if f not in wanted and (better := sample.better_than_numbers(f)) is not None
    }
    table.columns |= {field: column for field, column in advised.items() if column is not None}

    names = names_column(table)
    if names is not None and not table.columns.keys() & {"carrier", "major"}:
        carrier = sample.best("carrier")
        if carrier is not None or not sample.mostly(names, looks_like_call_sign):
            advised["carrier"] = carrier
    departure = sample.best("departure_time") if "departure_time" not in table.columns else None
    is_alike = "entry_time" in table.columns and departure in twins(table, "entry_time", other_end=True)
    if is_alike and "departure_time" not in wanted:
        advised["departure_time"] = departure
    table.columns |= {field: column for field, column in advised.items() if column is not None}

    detail = f"No column was recognised as {' or '.join(missing)}. {sample.described()}"
    advice, chosen = [_advice(table, advised, wanted)], advised.get("entry_time")
    if chosen is not None and meanings(table.title(chosen)) == {"time"}:  # Its header names no end of the flight.
        others = (n for n in candidates("entry_time", table.titles) if n != chosen and sample.mostly(n, _is_time))
        advice += [_advice(table, advised | {"entry_time": n}, wanted) for n in islice(others, 3)]
    return Fault(Parameter("columns"), " ".join([detail, *advice]))


def _arrival_beside(departure: int | None, table: Table, sample: _Sample) -> dict[str, int]:
    """A schedule's arrival, if it is as certain as its departure. Without it, a flight's speed would be a guess."""
    arrival = sample.best("arrival_time")
    if arrival is None or "arrival" not in meanings(table.title(arrival)):
        return {}
    is_alike = departure is None or certainty_of(table.title(arrival)) == certainty_of(table.title(departure))
    return {"arrival_time": arrival} if is_alike else {}


def _advice(table: Table, advised: dict[str, int | None], wanted: dict[str, str]) -> str:
    """What to pass as `columns=`. A field with no candidate gets a placeholder, never a guess."""
    lacking = [field for field, column in advised.items() if column is None]
    if lacking and table.header:
        lacks_carrier = table.columns.keys().isdisjoint(("carrier", "major")) and {"id", "carrier"} & set(lacking)
        for_all = " If all the flights are one carrier's, pass carrier_for_all=CODE." if lacks_carrier else ""
        which = ",".join(f"{field}:{'NAME' if n is None else table.reference(n)}" for field, n in advised.items())
        return f"No header means {' or '.join(lacking)}. If a column does hold it, say which: columns={which}.{for_all}"
    if lacking:
        return f"Say which to use: columns={','.join(f'{field}:NUMBER' for field in lacking)}."
    parts = wanted | {field: table.reference(column) for field, column in advised.items() if column is not None}
    return f"Say which to use, as in columns={','.join(map(':'.join, parts.items()))}."


def _about_better_columns(table: Table, sample: _Sample, wanted: dict[str, str]) -> Iterator[Fault]:
    if "carrier" not in wanted and (codes := sample.better_than_numbers("carrier")) is not None:
        offers = (
            f"For such as {sample.first(n)}, add columns=carrier:{table.reference(n)}."
            for n in (codes, table.columns["carrier"])
        )
        yield Fault(Parameter("columns"), f"Two columns could name the carriers. {' '.join(offers)}")
    if "entry_time" in table.columns and "actual" in meanings(table.name("entry_time")):
        table.sheet.warnings.append(f"{table.name('entry_time')} holds actual times, and not scheduled ones.")
