"""What every stored use case starts from: the running service, and the particulars of one request."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from threading import BoundedSemaphore
from typing import Generic, NamedTuple, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from ..core.errors import Fault, InvalidInputError
from ..schemas.faults import Parameter
from ..settings import Settings
from ..store import replies
from ..store.database import Database
from ..store.fcas import Row
from .access import Caller
from .errors import RefusedError

Model = TypeVar("Model", bound=BaseModel)
Item = TypeVar("Item")


class Service:
    """All that a process holds. The only state in it is how many studies it is running."""

    def __init__(self, settings: Settings, clock: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        self.settings = settings
        self.database = Database(settings.database_url)
        self.clock = clock
        self.study_places = BoundedSemaphore(settings.max_studies)


class Idempotency(NamedTuple):
    key: str
    fingerprint: str


class Listing(NamedTuple, Generic[Item]):
    """A page of a list. `after` is the cursor of the next page, if there is one."""

    items: list[Item]
    after: int | None


def listing(rows: Sequence[Row], limit: int, convert: Callable[[Row], Item]) -> Listing[Item]:
    """`rows` was asked for one more than `limit`, to tell whether the list goes on."""
    return Listing([convert(row) for row in rows[:limit]], rows[limit - 1].number if len(rows) > limit else None)


def is_id(text: str) -> bool:
    """Anything else names nothing, and a NUL would upset PostgreSQL."""
    return bool(re.fullmatch(r"[\w-]{1,64}", text, re.ASCII))


@dataclass(frozen=True)
class Context:
    service: Service
    caller: Caller
    idempotency: Idempotency | None = None
    if_match: str | None = None
    dry_run: bool = False
    """Show what would result, and store nothing."""

    @property
    def settings(self) -> Settings:
        return self.service.settings

    @property
    def database(self) -> Database:
        return self.service.database

    def require_current(self, version: int | str | None) -> None:
        """Honour `If-Match`. A proxy that compresses replies makes tags weak, so those count too."""
        if self.if_match is None:
            return
        tags = {tag.strip().removeprefix("W/").strip('"') for tag in self.if_match.split(",")}
        if version is None or tags.isdisjoint(("*", str(version))):
            detail = "It has changed since the version in If-Match. Read it again, then retry."
            raise RefusedError(HTTPStatus.PRECONDITION_FAILED, detail)

    def replayed(self, connection: sa.Connection, model: type[Model]) -> Model | None:
        """The earlier reply to this same request, if there was one."""
        if self.idempotency is None:
            return None
        now = int(self.service.clock().timestamp())
        return self._replay(replies.find(connection, self.caller.id, self.idempotency.key, now), model)

    def once(self, model: type[Model], work: Callable[[sa.Connection], Model]) -> Model:
        """Do `work` in one transaction, unless this caller's `Idempotency-Key` shows that it is done."""
        with self.database.write() as connection:
            if self.idempotency is None:
                return work(connection)
            now = int(self.service.clock().timestamp())
            if earlier := self._replay(replies.claim(connection, self.caller.id, *self.idempotency, now), model):
                return earlier
            result = work(connection)
            replies.record(connection, self.caller.id, self.idempotency.key, result.model_dump_json())
            return result

    def _replay(self, row: Row | None, model: type[Model]) -> Model | None:
        if row is None or self.idempotency is None:
            return None
        if row.fingerprint != self.idempotency.fingerprint:
            detail = "This Idempotency-Key was used for a different request. Use a new one."
            raise InvalidInputError([Fault(Parameter("Idempotency-Key"), detail)])
        return model.model_validate_json(row.document)
