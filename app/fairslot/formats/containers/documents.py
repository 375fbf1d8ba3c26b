"""JSON, parsed in bounded memory and checked against the size limits before any schema sees it.

JSON that is not one of the API's own bodies can still be a flight list. `read_records` turns any list of objects in it
into a table.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import from_json

from fairslot.core.errors import Fault, Place, refuse
from fairslot.settings import Settings

from ..rows import Sheet, fail, rows_of
from .decoding import decode

_LIMITED = {
    "flights": ("max_flights", "flights"),
    "new_flights": ("max_flights", "flights"),
    "changed_flights": ("max_flights", "flights"),
    "moves": ("max_flights", "flights"),
    "slots": ("max_slots", "slots"),
    "periods": ("max_slots", "slots"),
    "preferences": ("max_carriers", "carriers"),
    "shares": ("max_carriers", "carriers"),
    "carriers": ("max_carriers", "carriers"),
    "ranking": ("max_ranking_entries", "ranking entries"),
    "costs": ("max_flights", "flights"),
}
_MOST_FIELDS = 2_000
_NAME = re.compile(r'"([^"]*+)"\s*+:')
_CHARACTERS_AT_ONCE = 250_000


def is_json(text: str) -> bool:
    start = text[:1000].lstrip()
    return start.startswith("{") or (start.startswith("[") and start[1:].lstrip()[:1] in ("{", "[", "]", ""))


def parse_body(data: bytes, settings: Settings, place: Place = ()) -> object:
    """The JSON document in a request's body. With a `place`, it has the limits of that part of a document."""
    return parse_json(decode(data, None if data[:1000].count(0) else "utf-8").text, settings, place)


def own_document(data: bytes, settings: Settings) -> dict[str, Any] | None:
    """The JSON object that an upload holds, if it holds one."""
    if not data[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        return None
    document = parse_body(data, settings)
    return document if isinstance(document, dict) else None


def parse_json(text: str, settings: Settings, place: Place = ()) -> object:
    """Parse JSON within the limits.

    The parser refuses deep nesting itself. NaN gets through, so that a schema can say where it is.
    """
    # No valid body is this dense, and each bracket costs far more memory than its byte.
    if text.count("{") + text.count("[") > max(settings.max_body_bytes // 16, 1000):
        fail("The JSON has too many objects and arrays, or they are nested too deeply.")
    if text.count(",") > max(settings.max_body_bytes // 8, 1000) or _has_too_many_names(text, settings):
        fail("The JSON has far more values, or different fields, than any body here.")
    try:
        document: object = from_json(text)
    except ValueError as error:
        fail(f"This is not valid JSON: {str(error).replace('recursion limit exceeded', 'it is nested too deeply')}.")
    refuse(_oversized(document, place, settings))
    refuse(_too_many_entries(document, settings))
    return document


def _has_too_many_names(text: str, settings: Settings) -> bool:
    """Fields of one name share it in memory. Each other name costs a hundred bytes or more."""
    most, names = settings.max_flights + settings.max_carriers + _MOST_FIELDS, set[str]()
    for start in range(0, len(text), _CHARACTERS_AT_ONCE) if text.count(":") > most else ():
        names.update(_NAME.findall(text, start, start + _CHARACTERS_AT_ONCE))
        if len(names) > most:
            return True
    return False


def _too_many_entries(document: object, settings: Settings) -> Iterator[Fault]:
    by_carrier = document.get("preferences") if isinstance(document, dict) else None
    if isinstance(by_carrier, dict):
        rankings = (wishes.get("ranking") for wishes in by_carrier.values() if isinstance(wishes, dict))
        entries = sum(len(ranking) for ranking in rankings if isinstance(ranking, list))
        if entries > settings.max_fca_ranking_entries:
            limit = settings.limit("max_fca_ranking_entries", "ranking entries in one FCA")
            yield Fault(("preferences",), f"The rankings have {entries:,} entries in all, over {limit}.", "over_limit")


def _oversized(node: object, place: Place, settings: Settings) -> Iterator[Fault]:
    if not isinstance(node, dict | list) or len(place) > 3:
        return
    if limit := _LIMITED.get(str(place[-1]) if place else ""):
        if len(node) > getattr(settings, limit[0]):
            yield Fault(place, f"There are {len(node):,} of these, over {settings.limit(*limit)}.", "over_limit")
            return
    elif isinstance(node, dict) and len(node) > _MOST_FIELDS:
        yield Fault(place, f"This object has {len(node):,} fields, far more than any known here.")
        return
    for key, child in node.items() if isinstance(node, dict) else ():
        yield from _oversized(child, (*place, key), settings)


def read_records(document: object) -> list[Sheet]:
    """Each list of objects as a table whose row 1 is the first object. One called `flights` needs no choosing."""
    if isinstance(document, dict) and "flights" in document:
        document = document["flights"]
    lists = dict(_lists(document, ""))
    if not lists:
        fail('The JSON must be a list of objects, or an object such as {"flights": [...]}.')
    return [_as_sheet(name, records) for name, records in lists.items()]


def _lists(node: object, name: str) -> Iterator[tuple[str, list[dict[str, object]]]]:
    if isinstance(node, list) and all(isinstance(record, dict) for record in node):
        yield name, node
    elif isinstance(node, dict) and name.count(".") < 3:
        for key, child in node.items():
            yield from _lists(child, f"{name}.{key}" if name else key)


def _flattened(record: dict[str, object], prefix: str) -> Iterator[tuple[str, object]]:
    """An object within a record gives columns such as `arrival.scheduled`. Of a list of them, the first does."""
    for key, given in record.items():
        value = given[0] if isinstance(given, list) and given and isinstance(given[0], dict) else given
        if isinstance(value, dict) and prefix.count(".") < 4:
            yield from _flattened(value, f"{prefix}{key[:100]}.")
        else:
            yield f"{prefix}{key}", value


def _as_sheet(name: str, document: list[dict[str, object]]) -> Sheet:
    if any(isinstance(value, dict | list) for record in document for value in record.values()):
        document = [dict(_flattened(record, "")) for record in document]
    header = list({key: None for record in document for key in record})
    if len(header) > _MOST_FIELDS or len(header) * len(document) > 5_000_000:
        fail("The objects have too many different fields to be the rows of one table.")

    def rows() -> Iterator[tuple[int, list[str]]]:
        yield 0, header
        for number, record in enumerate(document, 1):
            values = (record.get(key) for key in header)
            yield number, ["" if v is None else v if isinstance(v, str) else json.dumps(v) for v in values]

    return Sheet(rows_of(rows()), name)
