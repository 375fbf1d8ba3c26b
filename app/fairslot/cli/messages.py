"""Refusals in the words of the command line.

The service's messages name query parameters. Here they name flags instead, and an expected error ends without a
traceback.
"""

import re

from pydantic import ValidationError

from fairslot.core.errors import ConflictError, InvalidInputError
from fairslot.schemas import FileOptions
from fairslot.schemas.faults import from_validation, to_wire
from fairslot.service.request.errors import RefusedError
from fairslot.store.errors import UnavailableError

_SHOWN = 20
_PARAMETER = re.compile(rf"\b({'|'.join([*FileOptions.model_fields])})=")
_FLAGS = {
    *FileOptions.model_fields,
    "start",
    "end",
    "name",
    "per_hour",
    "allocator",
    "seed",
    "premium_price",
    "runs",
    "baseline",
    "as_of",
    "carrier",
}


def with_flags(text: str) -> str:
    """A message with its parameters as flags: `time_format=hhmm` becomes `--time-format=hhmm`."""
    text = text.replace("merge_repeats=true", "--merge-repeats").replace("skip_blank_times=true", "--skip-blank-times")
    return _PARAMETER.sub(lambda match: f"--{match[0].replace('_', '-')}", text)


def explain(error: Exception) -> str | None:
    """An error as a message, or None if it is not the user's doing."""
    if isinstance(error, ValidationError) and error.title == "Settings":
        return "; ".join(f"FAIRSLOT_{str(place[0]).upper()}: {detail}" for place, detail in from_validation(error))
    if isinstance(error, ValidationError | InvalidInputError):
        faults = error.faults if isinstance(error, InvalidInputError) else from_validation(error)
        lines = [
            f"--{str(fault.place[0]).replace('_', '-')}: {fault.detail}"
            if fault.place and fault.place[0] in _FLAGS
            else str(to_wire(fault))
            for fault in faults[:_SHOWN]
        ]
        if len(faults) > _SHOWN:
            lines.append(f"and {len(faults) - _SHOWN:,} more")
        return with_flags(lines[0] if len(lines) == 1 else "\n  ".join([f"{len(faults):,} faults:", *lines]))
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)
    return str(error) if isinstance(error, RefusedError | ConflictError | UnavailableError) else None
