"""What every stored use case starts from: the running service, and the particulars of one request.

The `Context` also keeps HTTP's two promises about writes. `require_current` honours `If-Match`, and `once` honours
`Idempotency-Key`.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from http import HTTPStatus
from itertools import accumulate, count
from threading import BoundedSemaphore
from typing import Generic, NamedTuple, Self, cast

import sqlalchemy as sa
from pydantic import BaseModel
from typing_extensions import TypeVar

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas.base import Model
from fairslot.schemas.faults import Parameter
from fairslot.settings import Settings
from fairslot.store import replies
from fairslot.store.database import Database
from fairslot.store.errors import BusyError, UnavailableError
from fairslot.store.rows import PAGE_BYTES, Numbered, size_of

from .access import Caller
from .cache import Cache
from .errors import RefusedError

Item = TypeVar("Item")
Row = TypeVar("Row", bound=Numbered)
Kind = TypeVar("Kind")
Kind_co = TypeVar("Kind_co", covariant=True, default=object)

_REPLIES_A_PURGE = replies.PURGED_AT_ONCE // 5
"""So old replies can go five times as fast as new ones come."""


class Service:
    """All that a process holds. Its only state is about load and speed, and nothing is lost if that goes."""

    def __init__(self, settings: Settings, clock: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        self.settings = settings
        self.database = Database(settings.database_url)
        self.clock = clock
        self.cache = Cache()
        self.replies_made = count()
        self.study_places = BoundedSemaphore(settings.max_studies)
        self.uncounted: Counter[tuple[str, int]] = Counter()
        """The weight of requests, by key and minute, that the database was too busy to count."""


class Idempotency(NamedTuple):
    """A request's `Idempotency-Key`, and a hash of the request that it came with."""

    key: str
    fingerprint: str
    """Of what its JSON says, however that is laid out."""


class Listing(NamedTuple, Generic[Item]):
    """A page of a list. `after` is the cursor of the next page, if there is one."""

    items: list[Item]
    after: int | None


def listing(rows: Sequence[Row], limit: int, convert: Callable[[Row], Item]) -> Listing[Item]:
    """Make a page of rows, by count and by bytes. `rows` was asked for one more, to tell whether the list goes on."""
    fitting = bisect_right(list(accumulate(map(size_of, rows[:limit]))), PAGE_BYTES)
    shown = rows[: max(fitting, 1)]
    return Listing(list(map(convert, shown)), shown[-1].number if len(rows) > len(shown) else None)


def is_id(text: str) -> bool:
    """Whether text could be an id. Anything else names nothing, and a NUL would upset PostgreSQL."""
    return bool(re.fullmatch(r"[\w-]{1,64}", text, re.ASCII))


def names_version(tags: str, version: int | str | None) -> bool:
    """Whether a header's entity tags include this version.

    A proxy that compresses replies makes tags weak, so those count too.
    """
    named = {tag.strip().removeprefix("W/").strip('"') for tag in tags.split(",")}
    return version is not None and not named.isdisjoint(("*", str(version)))


@dataclass(frozen=True)
class Context(Generic[Kind_co]):
    """One request, as a use case sees it. A plain `Context` will do for a use case that names no FCA or program."""

    service: Service
    caller: Caller
    kind: Kind_co
    """What the ids in this request name."""
    idempotency: Idempotency | None = None
    if_match: str | None = None
    if_none_match: str | None = None
    dry_run: bool = False
    """Show what would result, and store nothing."""
    minimal: bool = False
    """Reply to a live operation with its event, and not the schedule."""
    acts_at: datetime | None = None
    """The time of a page's preview, at which its live operation acts. Confirm checks that this is still sound."""
    joined: Database | None = None

    def of(self, kind: Kind) -> "Context[Kind]":
        """The same request, about this kind of subject."""
        return replace(cast("Context[Kind]", self), kind=kind)

    @property
    def settings(self) -> Settings:
        return self.service.settings

    @property
    def database(self) -> Database:
        return self.joined or self.service.database

    @contextmanager
    def together(self) -> Iterator[Self]:
        """A context whose use cases are all one transaction."""
        with self.database.write() as connection:
            yield replace(self, joined=self.database.joined(connection))

    def require_current(self, version: int | str | None) -> None:
        """Honour `If-Match` and `If-None-Match`. `version` is None for what does not exist yet."""
        if self.if_match is not None and not names_version(self.if_match, version):
            detail = "It has changed since the version in If-Match. Read it again, then retry."
            raise RefusedError(HTTPStatus.PRECONDITION_FAILED, detail)
        if self.if_none_match is not None and names_version(self.if_none_match, version):
            raise RefusedError(HTTPStatus.PRECONDITION_FAILED, "It exists, in a version that If-None-Match rules out.")

    def replayed(self, connection: sa.Connection, model: type[Model]) -> Model | None:
        """The earlier reply to this same request, if there was one."""
        if self.idempotency is None:
            return None
        now = int(self.service.clock().timestamp())
        return self._replay(replies.find(connection, self.caller.id, self.idempotency.key, now), model)

    @property
    def was_done(self) -> bool:
        """Whether this caller has used the request's `Idempotency-Key` before."""
        with self.database.read() as connection:
            now = int(self.service.clock().timestamp())
            return bool(self.idempotency and replies.find(connection, self.caller.id, self.idempotency.key, now))

    def once(self, model: type[Model], work: Callable[[sa.Connection], Model]) -> Model:
        """Do `work` in one transaction, unless this caller's `Idempotency-Key` shows that it is done."""
        if self.idempotency is None:
            with self.database.write() as connection:
                return work(connection)

        now = int(self.service.clock().timestamp())
        if next(self.service.replies_made) % _REPLIES_A_PURGE == 0:
            with suppress(BusyError), self.database.write(wait=False) as connection:
                replies.purge_some(connection, now)  # Apart, so that its locks are not held while the work runs.

        with self.database.write() as connection:
            if earlier := self._replay(replies.claim(connection, self.caller.id, *self.idempotency, now), model):
                return earlier
            result = work(connection)
            replies.record(connection, self.caller.id, self.idempotency.key, result.model_dump_json())
            return result

    def replace_reply(self, reply: BaseModel) -> None:
        """Give a retry this in place of what `once` recorded. The work is done, so a failure here refuses nothing."""
        if self.idempotency:
            with suppress(UnavailableError), self.database.write() as connection:
                replies.record(connection, self.caller.id, self.idempotency.key, reply.model_dump_json())

    def _replay(self, row: replies.ReplyRow | None, model: type[Model]) -> Model | None:
        if row is None or self.idempotency is None:
            return None
        if row.fingerprint != self.idempotency.fingerprint:
            detail = "This Idempotency-Key was used for a different request. Use a new one."
            raise InvalidInputError([Fault(Parameter("Idempotency-Key"), detail, "idempotency_key_reused")])
        return model.model_validate_json(row.document)
