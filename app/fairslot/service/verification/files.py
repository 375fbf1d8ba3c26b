"""Reads the files that can be verified. An export is read piece by piece, as it can be huge."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Annotated, BinaryIO, TypeVar

import ijson
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from fairslot.core.errors import Fault, InvalidInputError, Place, refuse, under
from fairslot.legacy import defaults
from fairslot.schemas import (
    AllocationAudit,
    Archive,
    DrawRecord,
    ExchangeAudit,
    ProgramArchive,
    ProgramAudit,
    ProgramReceipt,
    ProgramRevisionAudit,
    Receipt,
    RevisionAudit,
)
from fairslot.schemas.audit import FORMAT
from fairslot.schemas.faults import from_pydantic

from .digests import LONG_LISTS

AnyAllocation = AllocationAudit | ProgramAudit
AnyRevision = RevisionAudit | ProgramRevisionAudit
Audit = AnyAllocation | AnyRevision | DrawRecord
AnyReceipt = Receipt | ProgramReceipt
_Document = Audit | ExchangeAudit | AnyReceipt | Archive | ProgramArchive
_IN_LONG_LISTS = tuple(f"{name}.item" for name in LONG_LISTS)
Row = TypeVar("Row", bound=BaseModel)


@dataclass
class ExportFile:
    """An export. `head` has all but its long lists, which are empty there."""

    head: Archive | ProgramArchive
    source: BinaryIO

    def rows(self, name: str, model: type[Row]) -> Iterator[Row]:
        """The rows of a long list, one at a time."""
        self.source.seek(0)
        for index, row in enumerate(ijson.items(self.source, f"{name}.item", use_float=True)):
            with _as_faults((name, index), skip=0):
                parsed = model.model_validate_json(json.dumps(row))
            defaults.fill(parsed)
            yield parsed

    def count(self, name: str) -> int:
        self.source.seek(0)
        return sum(1 for _ in ijson.items(self.source, f"{name}.item", use_float=True))


File = Audit | ExchangeAudit | AnyReceipt | ExportFile


def read(source: BinaryIO) -> File:
    """Read any file that can be verified. Its `kind` says which it is. An export needs `source` to stay open."""
    source = source if source.seekable() else BytesIO(source.read())
    tokens = (token for token in ijson.parse(source, use_float=True) if not token[0].startswith(_IN_LONG_LISTS))
    with _as_faults((), skip=1):
        (head,) = ijson.items(tokens, "")
        document = TypeAdapter[_Document](Annotated[_Document, Field(discriminator="kind")]).validate_json(
            json.dumps(head)
        )
    if document.format and _release(document.format) > _release(FORMAT):
        refuse(
            [Fault(("format",), f"This file is from release {document.format}. Verify it with that or a later one.")]
        )
    defaults.fill(document)
    return ExportFile(document, source) if isinstance(document, Archive | ProgramArchive) else document


def _release(format_: str) -> list[int]:
    return list(map(int, format_.split(".")))


@contextmanager
def _as_faults(place: Place, skip: int) -> Iterator[None]:
    try:
        yield
    except (ijson.JSONError, UnicodeError) as error:
        raise InvalidInputError(
            [Fault((), f"This is not valid JSON: {str(error).splitlines()[0].rstrip('.')}.")]
        ) from None
    except ValidationError as error:
        if not error.errors()[0]["type"].startswith("union_tag"):
            raise InvalidInputError(under(place, (from_pydantic(item, skip) for item in error.errors()))) from None
        detail = "This is not an audit file, the record of a draw, a receipt or an export."
        raise InvalidInputError([Fault((), f"{detail} Download one from …/audit or …/draw.")]) from None
