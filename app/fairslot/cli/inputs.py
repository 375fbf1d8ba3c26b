"""Turns a command's FILE and flags into the fields of a request.

FILE can be a flight list, an FCA or a whole request. Whatever the flags say overrides it.
"""

import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fairslot import samples
from fairslot.core.errors import InvalidInputError, counted
from fairslot.core.model import stamp
from fairslot.formats.containers.documents import own_document
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.formats.rows import fail
from fairslot.schemas import Fca, FileOptions
from fairslot.schemas.files import TableOptions
from fairslot.service.stateless.files import Outline, fca_from_file, read_shape
from fairslot.settings import Settings

from .messages import with_flags


def note(text: str) -> None:
    """Print a remark on standard error, so that standard output holds the result alone."""
    print(with_flags(text), file=sys.stderr)


def given(**flags: object) -> dict[str, Any]:
    """The flags that were set."""
    return {name: value for name, value in flags.items() if value is not None}


def read_file(name: str, settings: Settings) -> bytes:
    """The bytes of a file or of standard input, within the limit on a body."""
    with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
        data = file.read(settings.max_body_bytes + 1)
    if len(data) > settings.max_body_bytes:
        fail(f"{name} is over {settings.limit('max_body_bytes', 'bytes')}.")
    return data


def source(name: str, settings: Settings) -> bytes:
    """The bytes of FILE: a file, standard input or a sample."""
    if not name.startswith("sample:"):
        return read_file(name, settings)
    if (name := name.removeprefix("sample:")) in samples.PROGRAMS:
        return samples.load_program(name).model_dump_json().encode()
    if name not in samples.NAMES:
        fail(f"There is no sample {name!r}. Choose from {', '.join([*samples.NAMES, *samples.PROGRAMS])}.")
    return samples.load(name).model_dump_json().encode()


def file_options(flags: Mapping[str, Any]) -> FileOptions:
    """The flags that say how to read a table."""
    joined = {name: ",".join(flags[name] or ()) or None for name in ("columns", "where", "rows")}
    return FileOptions.model_validate({name: flags[name] for name in FileOptions.model_fields} | joined)


def request_from(data: bytes, flags: Mapping[str, Any], per_hour: float | None, settings: Settings) -> dict[str, Any]:
    """The fields of a request.

    `fca`, and whatever else FILE holds if it is a whole request in JSON. Flags override the file.
    """
    outline, options = given(name=flags["name"], start=flags["start"], end=flags["end"]), file_options(flags)
    shape = read_shape(read_file(flags["shape"], settings), settings) if flags["shape"] else None
    document = own_document(data, settings.for_schedules() if shape else settings) or {}
    request = {"fca": document} if "capacity" in document else document

    if isinstance(request.get("fca"), dict):
        if options != FileOptions() or flags["shape"]:
            fail(f"{flags['file']} is a whole FCA, so the options for reading a table do not apply to it.")
        request["fca"] |= outline | ({} if per_hour is None else {"capacity": {"per_hour": per_hour}})
    elif per_hour is None:
        fail("Give the FCA's capacity, as in --per-hour 41.")
    else:
        request = {"fca": _from_table(data, Outline(**outline, per_hour=per_hour, shape=shape), options, settings)}

    origins = flags["exempt_origins"] and flags["exempt_origins"].split(",")
    rules = given(**{name: flags[name] for name in ("recovery_per_hour", "exempt_beyond_nm")}, exempt_origins=origins)
    if rules:
        sent = request["fca"]
        sent = {name: getattr(sent, name) for name in sent.model_fields_set} if isinstance(sent, Fca) else sent
        request["fca"] = sent | rules | ({"recovery_per_hour": None} if flags["recovery_per_hour"] == 0 else {})

    for argument in flags.get("preferences") or ():
        request["preferences"] = dict(request.get("preferences") or {}) | preferences(argument, settings)
    return request


def _from_table(data: bytes, outline: Outline, options: FileOptions, settings: Settings) -> Fca:
    """Says on standard error what was read."""
    fca, upload = fca_from_file(data, outline, options, datetime.now(UTC).date(), settings)

    counts = f"{upload.rows_filtered:,} filtered, {upload.rows_outside_window:,} outside the window"
    counts += f", {upload.rows_outside_shape:,} not through the shape" if outline.shape else ""
    note(f"Read {counted(upload.rows_read, 'row')} ({counts}). Window: {stamp(fca.start)} to {stamp(fca.end)}.")
    for warning in upload.warnings:
        note(f"Warning: {warning}")
    return fca


def preferences(argument: str, settings: Settings, *, tables: bool = True) -> dict[str, object]:
    """A JSON file by carrier, or `CARRIER=FILE` for one carrier's JSON or table."""
    carrier, name = ("", argument) if Path(argument).exists() or "=" not in argument else argument.split("=", 1)
    data = read_file(name, settings)

    try:
        if (document := own_document(data, settings)) is not None:
            return {carrier: document} if carrier else document
        if not tables:
            fail("A program's preferences come as JSON.")
        if not carrier:
            fail(f"Say whose ranking this table is, as in --preferences UAL={name}.")
        wishes, _ = read_ranking(data, TableOptions(), settings)
    except InvalidInputError as error:
        raise InvalidInputError(
            fault._replace(detail=f"{fault.detail} (In {name}.)") for fault in error.faults
        ) from None

    for warning in wishes.warnings:
        note(f"Warning: {name}: {warning}")
    return {carrier: wishes}
