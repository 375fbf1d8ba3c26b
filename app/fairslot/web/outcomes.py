"""What the next page says of an action, and which events this browser has caused."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from math import ceil
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

from fastapi import Request, Response

from fairslot.schemas import Event
from fairslot.service.consoles import plans
from fairslot.service.kinds.kind import Kind
from fairslot.service.records import events
from fairslot.service.request.context import Context

from .rendering import go_to

_EVENTS_FOLLOWED, _OWN_REMEMBERED = 30, 100
_OWN = "own_events"


def go_back(
    request: Request, url: str, fca_id: str, event: object, differences: Sequence[plans.Difference] = ()
) -> Response:
    """Go to a page that reports an action's event, if it has one."""
    if not isinstance(event, Event):
        return go_to(url)
    differ_in_time_alone = differences and differences[0].size < timedelta.max
    most = ceil(differences[0].size / timedelta(minutes=1)) if differ_in_time_alone else 0
    in_all = sum(move.is_shown for move in plans.plan_of(event).values()) if event.effects else 0
    response = go_to(_with_query(url, {"done": f"{fca_id}.{event.sequence}.{len(differences)}.{most}.{in_all}"}))
    own = [*request.cookies.get(_OWN, "").split("~")[-_OWN_REMEMBERED:], _mark(event)]
    response.set_cookie(_OWN, "~".join(own), httponly=True)
    return response


def _with_query(url: str, query: Mapping[str, object]) -> str:
    parts = urlsplit(url)
    return parts._replace(query=urlencode(dict(parse_qsl(parts.query)) | dict(query))).geturl()


def _mark(event: Event) -> str:
    """What an event has in common with those that follow from it in other members."""
    return f"{event.author[:6]}{(event.as_of or event.created_at).timestamp()}"


def is_own(request: Request, event: Event) -> bool:
    """Whether this browser caused an event. A key would not tell, as dispatchers share them."""
    return _mark(event) in request.cookies.get(_OWN, "").split("~")


class Done(NamedTuple):
    """What a page says of the action that led to it."""

    event: Event
    moves: Sequence[plans.Move]
    """Those that still stand."""
    overtaken: int
    differing: int
    most_minutes: int
    """The largest difference from the preview if only times differ, and otherwise 0."""
    in_network: int
    """How many legs got new times, if that was in other members too."""


def done(request: Request, context: Context[Kind]) -> Done | None:
    """The action that this page's query reports."""
    fca_id, *numbers = request.query_params.get("done", "").split(".")
    if len(numbers) != 4 or not all(number.isascii() and number.isdecimal() and len(number) < 9 for number in numbers):
        return None
    sequence, differing, most, in_all = map(int, numbers)
    found, more = events.page(context, fca_id, max(sequence - 1, 0), _EVENTS_FOLLOWED)
    if more or not found:  # It is old news.
        return None
    event, *later = found
    moved_again, moves = {key for each in later for key in plans.plan_of(each)}, plans.plan_of(event)
    standing = [move for key, move in moves.items() if key not in moved_again]
    return Done(event, standing, len(moves) - len(standing), differing, most, in_all)
