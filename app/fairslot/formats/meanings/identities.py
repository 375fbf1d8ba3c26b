"""Each row's flight and carrier, and what to do when two rows have the same flight.

The carrier comes from its own column, or else from the call sign, with a warning. Shares follow from these, so a row
that repeats a flight is a fault.
"""

import re
from collections.abc import Sequence
from datetime import timedelta
from itertools import count
from typing import NamedTuple

from fairslot.core.errors import counted, listed
from fairslot.core.model import code
from fairslot.geography import airports
from fairslot.schemas import Flight

from ..cells.values import first_listed
from ..containers.tables import Table, plain
from ..rows import Row, shown
from .headers import candidates, meanings

_ICAO_CALL_SIGN = re.compile(r"([A-Z]{3}) ?\d")
_IATA_NUMBER = re.compile(r"([A-Z][A-Z0-9]|\d[A-Z]) ?\d{1,4}[A-Z]?")
_FLIGHT_NUMBER = re.compile(r"(\w{2,3} ?)?\d{1,5}[A-Z]{0,2}", re.ASCII)
_BARE_NUMBER = re.compile(r"\d+[A-Z]?")
_REGISTRATION = re.compile(r"N[1-9][0-9A-Z]{0,4}|[0-9A-Z]{1,2}-[0-9A-Z]{3,5}|\d?[A-Z]{4,7}|(JA|HL)\d\w{3}")
_FROM_NAMES = "To take every carrier from its flight's name, pass columns=carrier:."
_SAME_FLIGHT = timedelta(minutes=10)
_SAME_FLIGHT_ON_ONE_ROUTE = timedelta(minutes=30)


class Identities(NamedTuple):
    """The id and the carrier of every row. Both are "" after a fault."""

    ids: list[str]
    carriers: list[str]


def looks_like_call_sign(cell: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{3} ?\d[0-9A-Z]{0,4}", code(cell)) or _IATA_NUMBER.fullmatch(code(cell)))


def read_identities(table: Table, rows: Sequence[Row]) -> Identities:
    """The id and the carrier of every row."""
    field = "id" if "id" in table.columns else "flight_number"
    majors, operators = (table.labels(rows, name) for name in ("major", "carrier"))
    names = table.labels(rows, field) if field in table.columns else _row_numbers(table, rows, majors, operators)
    owners = [major or operator for major, operator in zip(majors, operators, strict=True)]

    header = plain(table.name(field)) if field in table.columns else "id"
    is_a_flights_name = field in table.columns and "flight" in meanings(table.name(field)) and header != "flightid"
    are_numbers = header == "flight" or (is_a_flights_name and not any(owners))
    are_numbers |= field == "flight_number" and field in table.columns
    if are_numbers or not all(names) or not all(owners) or _numbers_are_shared(names, owners):
        reader = _Reader(table, field, are_numbers, joins_carrier=are_numbers or _numbers_are_shared(names, owners))
        found = [reader.read(*cells) for cells in zip(rows, names, majors, operators, strict=True)]
        reader.warn()
        result = Identities([flight for flight, _ in found], [carrier for _, carrier in found])
    else:
        codes = {owner: code(owner or "") for owner in set(owners)}
        result = Identities([name or "" for name in names], [codes[owner] for owner in owners])

    _warn_of_listed_flights(table, rows, field)
    _warn_if_absurd(table, result)
    return result


def _row_numbers(table: Table, rows: Sequence[Row], *carriers: Sequence[str | None]) -> list[str | None]:
    table.sheet.warnings.append(
        "No column names the flights, so each id is its carrier and its row. To name one, pass columns=id:NAME."
    )
    return [
        f"{code(major or operator or '')[:50]}-{row.number}"
        for row, major, operator in zip(rows, *carriers, strict=True)
    ]


def _numbers_are_shared(names: Sequence[str | None], owners: Sequence[str | None]) -> bool:
    """Whether the ids are bare flight numbers, which two carriers can both have."""
    if not all(name and _BARE_NUMBER.fullmatch(name) for name in names):
        return False
    return len({(name, code(owner or "")) for name, owner in zip(names, owners, strict=True)}) > len(set(names))


class _Reader:
    def __init__(self, table: Table, field: str, are_numbers: bool, *, joins_carrier: bool) -> None:
        self._table, self._field, self._are_numbers, self._joins_carrier = table, field, are_numbers, joins_carrier
        self._rules: dict[int, str] = {}
        """How the carrier was told, by the row's number. A period's row is read once for each of its days."""
        # The US detailed statistics pad every flight number to four digits.
        self._is_padded = "carrier" in table.columns and plain(table.name("carrier")) == "carriercode"

    def read(self, row: Row, flight: str | None, major: str | None, operator: str | None) -> tuple[str, str]:
        if flight is None or major is None or operator is None:
            return "", ""
        carrier = code(major or operator)
        if not flight:
            return self._fault(row, self._field, "The flight is missing.")
        if not carrier and "carrier" in self._table.columns:
            return self._fault(row, "carrier", f"The carrier is missing. {_FROM_NAMES}")
        if self._are_numbers and self._field == "flight_number" and not _FLIGHT_NUMBER.fullmatch(code(flight)):
            return self._fault(row, self._field, f"{shown(flight)} is not a flight number.")

        if not carrier:
            return self._from_name(row, flight)
        if self._joins_carrier and _BARE_NUMBER.fullmatch(code(flight)):
            return code(operator or major) + (flight.lstrip("0") or "0" if self._is_padded else flight), carrier
        return flight, carrier

    def _from_name(self, row: Row, flight: str) -> tuple[str, str]:
        name = code(flight)
        if match := _ICAO_CALL_SIGN.match(name):
            carrier, rule = match[1], "the call sign's first three letters"
        elif _REGISTRATION.fullmatch(name):
            carrier, rule = name, "the whole of a registration"
        elif self._are_numbers and (match := _IATA_NUMBER.fullmatch(name)):
            carrier, rule = match[1], "the flight number's first two characters"
        else:
            column = self._table.reference(self._table.columns[self._field])
            advice = (
                "If a column has it, name that with columns=carrier:NAME. "
                f"If these are IATA flight numbers, pass columns=id:,flight_number:{column}. "
                "If all the flights are one carrier's, pass carrier_for_all=CODE."
            )
            return self._fault(row, self._field, f"{shown(flight)} does not show its carrier. {advice}")
        self._rules[row.number] = rule
        return flight, carrier

    def _fault(self, row: Row, field: str, detail: str) -> tuple[str, str]:
        self._table.add_fault(row, field, detail)
        return "", ""

    def warn(self) -> None:
        if self._rules:
            self._table.sheet.warnings.append(
                f"No carrier is given for {counted(len(self._rules), 'flight')}, so it is "
                f"{', or '.join(dict.fromkeys(self._rules.values()))}. "
                "That is wrong for a regional flight whose slot belongs to its major."
            )


def _warn_of_listed_flights(table: Table, rows: Sequence[Row], field: str) -> None:
    cells = zip(rows, table.cells(rows, field), strict=True)
    if several := sorted({row.number for row, cell in cells if ("\n" in cell or "," in cell) and first_listed(cell)}):
        table.sheet.warnings.append(
            "Where a row lists several flights, the first was read, and the rest taken as its code shares: "
            f"{listed(several)}."
        )


def _warn_if_absurd(table: Table, found: Identities) -> None:
    carriers = set(found.carriers) - {""}
    if len(carriers) == len(found.carriers) > 1 and (len(carriers) >= 20 or all(map(looks_like_call_sign, carriers))):
        table.sheet.warnings.append(
            "Every flight is its own carrier. Check the column of carriers: shares depend on it."
        )


def tell_legs_apart(table: Table, rows: Sequence[Row], flights: list[Flight], *, merge_repeats: bool) -> list[Flight]:
    """The flights, each with an id of its own.

    A call sign may fly two legs. A repeated row, or a repeated value under the header `id`, is a fault.
    """
    if len({flight.id.upper() for flight in flights}) == len(flights):
        return flights

    legs: dict[str, list[tuple[Row, Flight]]] = {}
    for row, flight in zip(rows, flights, strict=True):
        legs.setdefault(code(flight.id), []).append((row, flight))
    ids_are_unique = "id" in table.columns and plain(table.name("id")) == "id"
    renamed, merged = list[str](), set[int]()
    unread_ends = [n for n in candidates("destination", table.titles)[:1] if "destination" not in table.columns]

    for same in [same for same in legs.values() if len(same) > 1]:
        (earlier_row, earlier), *later = sorted(same, key=lambda leg: leg[1].entry_time)
        for row, flight in later:
            goes_elsewhere = any("" != row.get(n) != earlier_row.get(n) != "" for n in unread_ends)
            is_repeat = _is_repeat(earlier, flight) and not goes_elsewhere
            if merge_repeats and is_repeat:
                merged.add(id(flight))
                continue
            if ids_are_unique or is_repeat:
                advice = " If they are one flight, pass merge_repeats=true." if is_repeat else ""
                where = f"rows {earlier_row.number} and {row.number}"
                table.add_fault(row, "id", f"{flight.id} is repeated, in {where}. That would inflate a share.{advice}")
            else:
                name = next(name for leg in count(2) if code(name := f"{flight.id[:56]}-{leg}") not in legs)
                renamed.append(f"{flight.id} in row {row.number} is now {name}")
                flight.id, legs[code(name)] = name, []
            earlier_row, earlier = row, flight

    if renamed:
        table.sheet.warnings.append(f"Later legs that share a call sign got ids of their own: {listed(renamed, '; ')}.")
    if merged:
        table.sheet.left_out["that repeat a flight"] += len(merged)
        table.sheet.warnings.append(f"Merged {counted(len(merged), 'repeated row')} into the earliest of each flight.")
    return [flight for flight in flights if id(flight) not in merged]


def _is_repeat(earlier: Flight, later: Flight) -> bool:
    """Whether two rows are the same flight.

    No aircraft flies two legs this close together. Two rows with different destinations are two flights.
    """
    if earlier.destination and later.destination and not airports.are_same(earlier.destination, later.destination):
        return False
    is_one_route = earlier.origin and (earlier.origin, earlier.destination) == (later.origin, later.destination)
    return later.entry_time - earlier.entry_time <= (_SAME_FLIGHT_ON_ONE_ROUTE if is_one_route else _SAME_FLIGHT)
