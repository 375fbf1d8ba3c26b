"""What was typed into a form, and the faults that stand beside its fields."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from hashlib import sha256
from http import HTTPStatus
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel, TypeAdapter, ValidationError
from starlette.datastructures import UploadFile

from ..core.errors import ConflictError, Fault, InvalidInputError
from ..schemas.base import Time
from ..schemas.faults import Cell, from_validation, to_wire
from ..service.context import Context, Idempotency
from ..service.errors import RefusedError

Model = TypeVar("Model", bound=BaseModel)
WHOLE = ""
"""Stands for the form as a whole, where a fault belongs to no one field."""
_TIME = TypeAdapter[datetime](Time)


@dataclass
class Form:
    typed: dict[str, str] = field(default_factory=dict)
    file: bytes = b""
    faults: dict[str, list[str]] = field(default_factory=dict)
    status: int = HTTPStatus.OK

    def __getitem__(self, name: str) -> str:
        return self.typed.get(name, "")

    def given(self, *names: str) -> dict[str, str]:
        return {name: self[name] for name in names if self[name]}

    def time(self, name: str) -> datetime:
        try:
            return _TIME.validate_python(self[name])
        except ValidationError:
            raise InvalidInputError([Fault((name,), "Give a date and a time, in UTC.")]) from None

    def add_fault(self, name: str, detail: str, status: int = HTTPStatus.UNPROCESSABLE_ENTITY) -> None:
        self.faults.setdefault(name, []).append(detail)
        self.status = status

    @contextmanager
    def catching(self, fields: Collection[str], aliases: Mapping[str, str] | None = None) -> Iterator[None]:
        """Turn a refusal into faults. `aliases` gives the field for a step of a fault's place that is not one."""
        names = {name: name for name in fields} | dict(aliases or {})
        try:
            yield
        except ValidationError as error:
            self._place(from_validation(error), names)
        except InvalidInputError as error:
            self._place(error.faults, names)
        except ConflictError as error:
            self._place(error.faults or [Fault((), str(error))], names)
            self.status = HTTPStatus.CONFLICT

    def _place(self, faults: Iterable[Fault], names: Mapping[str, str]) -> None:
        for fault in faults:
            if isinstance(fault.place, Cell):
                self.add_fault("file", str(to_wire(fault)))
            else:
                steps = ["shape"] if fault.place[:1] == ("shape",) else [*map(str, reversed(fault.place)), WHOLE]
                name = next((names[step] for step in steps if step in names), WHOLE)
                self.add_fault(name, fault.detail.replace(f"as in {name}=", "as in "))

    def guarding(self, context: Context, *about: str) -> Context:
        """A write in this context happens once however often the form is sent, and only to the version that it saw."""
        fingerprint = sha256(json.dumps([about, self.typed], sort_keys=True).encode() + self.file).hexdigest()
        once = Idempotency(f"form {fingerprint}", fingerprint) if self["nonce"] else None
        return replace(context, idempotency=once, if_match=self["version"] or None)


def parse(model: type[Model], fields: Mapping[str, object]) -> Model:
    """A form has only text, so numbers are read from it."""
    return model.model_validate(fields, strict=False)


def is_stale(error: RefusedError) -> bool:
    return error.status is HTTPStatus.PRECONDITION_FAILED


def as_input(time: datetime | None) -> str:
    return f"{time:%Y-%m-%dT%H:%M}" if time else ""


async def _posted(request: Request) -> Form:
    sent = await request.form()
    typed = {name: value.strip() for name, value in sent.items() if isinstance(value, str)}
    return Form(typed, await file.read() if isinstance(file := sent.get("file"), UploadFile) else b"")


Posted = Annotated[Form, Depends(_posted)]
