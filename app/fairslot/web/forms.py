"""What was typed into a form, and the faults that stand beside its fields.

A page runs a use case inside `Form.catching`. A refusal is then shown on the same form, with nothing lost that was
typed.
"""

import json
import re
import zlib
from base64 import b64decode, b64encode
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from hashlib import sha256
from http import HTTPStatus
from typing import Annotated

from fastapi import Depends, Request
from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import UploadFile

from fairslot.core.errors import ConflictError, Fault, InvalidInputError
from fairslot.schemas.base import Model, Time
from fairslot.schemas.faults import Cell, Parameter, from_validation, to_wire
from fairslot.service.request.context import Context, Idempotency, Kind
from fairslot.service.request.errors import RefusedError

from . import wording

WHOLE = ""
"""Stands for the form as a whole, where a fault belongs to no one field."""
ASKED = "questions"
_CLOCK = re.compile(r"(\d\d?):?(\d\d)Z?", re.ASCII)
_TIME = TypeAdapter[datetime](Time)


@dataclass
class Form:
    """One form, as it was sent and as it will be shown again."""

    typed: dict[str, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    faults: dict[str, list[str]] = field(default_factory=dict)
    status: int = HTTPStatus.OK
    questions: list[wording.Question] = field(default_factory=list)

    def __getitem__(self, name: str) -> str:
        return self.typed.get(name, "")

    @property
    def file(self) -> bytes:
        return self.files.get("file", b"")

    def given(self, *names: str) -> dict[str, str]:
        return {name: self[name] for name in names if self[name]}

    def time(self, name: str) -> datetime:
        try:
            return _TIME.validate_python(self[name])
        except ValidationError:
            raise InvalidInputError(
                [Fault((name,), "Give a time in UTC, such as 18:30 or 2026-06-19 18:30.")]
            ) from None

    def complete_time(self, name: str, near: datetime) -> None:
        """Give a bare time of day in this field the date that puts it nearest to a time."""
        if (clock := _CLOCK.fullmatch(self[name])) and int(clock[1]) <= 24 and int(clock[2]) < 60:
            time = near.replace(hour=0, minute=0, second=0) + timedelta(hours=int(clock[1]), minutes=int(clock[2]))
            self.typed[name] = as_input(time - timedelta(round((time - near) / timedelta(1))))

    def has_a_bare_time(self, name: str) -> bool:
        return bool(_CLOCK.fullmatch(self[name]))

    def add_fault(self, name: str, detail: str, status: int = HTTPStatus.UNPROCESSABLE_ENTITY) -> None:
        self.faults.setdefault(name, []).append(wording.plain(detail))
        self.status = status

    @contextmanager
    def catching(
        self,
        fields: Collection[str],
        aliases: Mapping[str, str] | None = None,
        *,
        cells: str = "file",
        with_places: bool = False,
    ) -> Iterator[None]:
        """Turn a refusal into faults. `aliases` gives the field for a step of a fault's place that is not one.

        `cells` is the field that holds a table. `with_places` is for JSON, whose faults need their pointers.
        """
        names = {name: name for name in fields} | dict(aliases or {})

        def place(faults: Iterable[Fault]) -> None:
            for fault in faults:
                if isinstance(fault.place, Cell):
                    self.add_fault(cells, str(to_wire(fault)))
                elif with_places and not isinstance(fault.place, Parameter):
                    self.add_fault(names[WHOLE], str(to_wire(fault)))
                else:
                    self.add_fault(_field_of(fault, names), wording.of_fault(fault))

        try:
            yield
        except ValidationError as error:
            place(from_validation(error))
        except InvalidInputError as error:
            place(error.faults)
        except ConflictError as error:
            place(error.faults or [Fault((), str(error))])
            self.status = HTTPStatus.CONFLICT
        except RefusedError as error:
            if error.status is not HTTPStatus.SERVICE_UNAVAILABLE:
                raise
            self.add_fault(WHOLE, str(error), error.status)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Take the faults of a file that offer answers as questions, with each set of choices once."""
        try:
            yield
        except InvalidInputError as error:
            found = [(fault, wording.question(fault.detail)) for fault in error.faults]
            self.questions += {tuple(each.choices): each for _, each in found if each.choices}.values()
            if not self.questions:
                raise
            others = [fault for fault, each in found if not each.choices]
            raise InvalidInputError([Fault((ASKED,), "Choose an answer to each question."), *others]) from None

    def guarding(self, context: Context[Kind], *about: str) -> Context[Kind]:
        """A context in which a write happens once however often the form is sent, and only to the version shown."""
        fingerprint = sha256(json.dumps([about, self.typed], sort_keys=True).encode() + self.file).hexdigest()
        once = Idempotency(f"form {fingerprint}", fingerprint) if self["nonce"] else None
        return replace(context, idempotency=once, if_match=self["version"] or None)


def _field_of(fault: Fault, names: Mapping[str, str]) -> str:
    """The last step of its place that names a field. A shape is one field, whatever is inside it."""
    steps = ["shape"] if fault.place[:1] == ("shape",) else [*map(str, reversed(fault.place)), WHOLE]
    return next((names[step] for step in steps if step in names), WHOLE)


def parse(model: type[Model], fields: Mapping[str, object]) -> Model:
    """A request from a form's fields. A form has only text, so numbers are read from it."""
    return model.model_validate(fields, strict=False)


def is_stale(error: RefusedError) -> bool:
    return error.status is HTTPStatus.PRECONDITION_FAILED


def as_input(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if time else ""


def packed(data: bytes) -> str:
    """Data as a hidden field. It travels in the form from one step to the next, so that the server keeps nothing."""
    return b64encode(zlib.compress(data)).decode() if data else ""


def unpacked(text: str, most: int) -> bytes:
    with suppress(ValueError, zlib.error):
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(b64decode(text), most)
        if unpacker.eof:
            return data
    return b""


async def _posted(request: Request) -> Form:
    sent = await request.form()
    typed = {name: value.strip() for name, value in sent.items() if isinstance(value, str)}
    return Form(typed, {name: await file.read() for name, file in sent.items() if isinstance(file, UploadFile)})


Posted = Annotated[Form, Depends(_posted)]
