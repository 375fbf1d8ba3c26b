"""The defaults of release 1.3, which its digests left out. Today's defaults play no part in reading a record."""

from collections.abc import Mapping
from copy import copy
from functools import cache
from types import NoneType
from typing import Any, get_args, get_origin

from pydantic import BaseModel

_DEFAULTS: Mapping[str, object] = {
    "DrawOptions.allocator": "fair-draft",
    "DrawRecord.allocator": "fair-draft",
    "ProgramOptions.allocator": "flex-draft",
    "Fca.name": "FCA",
    "Program.name": "PROGRAM",
    "unlisted": "last",
    "policy": "more_slots",
    "trade_floor": "exchange",
    "towards": "both",
    "trade_limit_minutes": 60,
    "premium_price": 2,
    "time_limit_seconds": 30,
    "tolerance_minutes": 5,
    "relative_cost_minutes": 0,
    "rule": 1,
    "fill_unused": True,
    **dict.fromkeys(("trade", "exempt", "official", "ground_stop"), False),
    **dict.fromkeys(("inputs_digest", "digest", "sentence"), ""),
}
"""Any other field was null if it could be, and else empty or its only value."""


@cache
def _defaults_of(model: type[BaseModel]) -> dict[str, object]:
    def default(name: str, kind: object) -> object:
        if NoneType in get_args(kind):
            return None
        if get_origin(kind) in (list, dict):
            return [] if get_origin(kind) is list else {}
        return next(_DEFAULTS[key] for key in (f"{model.__name__}.{name}", name) if key in _DEFAULTS)

    optional = {name: field.annotation for name, field in model.model_fields.items() if not field.is_required()}
    return {name: get_args(kind)[0] if name == "kind" else default(name, kind) for name, kind in optional.items()}


def fill(record: object) -> None:
    """Give each field that a parsed record leaves out the value that it had when the record was written."""
    if isinstance(record, BaseModel):
        defaults = _defaults_of(type(record))
        vars(record).update({name: copy(defaults[name]) for name in defaults.keys() - record.model_fields_set})
        record = vars(record)
    for part in record.values() if isinstance(record, dict) else record if isinstance(record, list) else ():
        fill(part)


def left_out_of(record: object, document: Any) -> Any:
    """A record's JSON document, without the fields that have their defaults."""
    if isinstance(record, list):
        return list(map(left_out_of, record, document))
    if isinstance(record, dict):
        return dict(zip(document, map(left_out_of, record.values(), document.values()), strict=True))
    if not isinstance(record, BaseModel):
        return document
    defaults, values = _defaults_of(type(record)), vars(record)
    stated = (name for name in document if name not in defaults or values[name] != defaults[name])
    return {name: left_out_of(values[name], document[name]) for name in stated}
