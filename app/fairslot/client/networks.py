"""One method for each route of a network."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Unpack

from pydantic_core import to_json

from fairslot import schemas as s

from .calls import Guards, Requests, as_named, path_of, read_reply, with_models


class Networks(Requests):
    """What `Client.networks` is."""

    def all(self) -> Iterator[s.NetworkSummary]:
        return self._all(s.Page[s.NetworkSummary], path_of("networks"))

    def read(self, name: str) -> s.Network:
        return self._call(s.Network, "GET", path_of("networks", name))

    def flights(self, name: str, *, carrier: str | None = None) -> s.NetworkFlights:
        """The whole table, with the `sequence` from which to follow the feed."""
        whole = self._call(s.NetworkFlights, "GET", path_of("networks", name, "flights"), carrier=carrier, limit=1000)
        while whole.next:
            page = self._call(s.NetworkFlights, "GET", whole.next)
            whole.items, whole.next = [*whole.items, *page.items], page.next
        return whole

    def flights_file(self, name: str, *, carrier: str | None = None) -> bytes:
        """The table as CSV."""
        return self._send("GET", path_of("networks", name, "flights"), format="csv", carrier=carrier).content

    def leg(self, name: str, leg: str) -> s.LegHistory:
        """A leg's row, with each time that it was given and why."""
        return self._call(s.LegHistory, "GET", path_of("networks", name, "flights", leg))

    def review(self, name: str, *, carrier: str | None = None) -> s.NetworkReview:
        """The day so far, with each leg once."""
        return self._call(s.NetworkReview, "GET", path_of("networks", name, "review"), carrier=carrier)

    def update(
        self,
        name: str,
        rows: Iterable[s.Update | Mapping[str, object]],
        *,
        as_of: datetime | None = None,
        dry_run: bool = False,
        idempotency_key: str = "",
    ) -> s.UpdateResults:
        """Send the state of some legs. Dicts go unchecked, so that a bad one gets a fault of its own."""
        body = to_json({"flights": [as_named(row) for row in rows], "as_of": as_of})
        path, guards = path_of("networks", name, "flights"), Guards(idempotency_key=idempotency_key)
        return self._call(s.UpdateResults, "POST", path, body, guards, dry_run=dry_run or None)

    def events(self, name: str, *, after: int = 0, carrier: str | None = None) -> Iterator[s.NetworkEvent]:
        """The feed so far."""
        return self._all(s.Page[s.NetworkEvent], path_of("networks", name, "events"), after=after, carrier=carrier)

    def stream_events(self, name: str, *, after: int = 0, carrier: str | None = None) -> Iterator[s.NetworkEvent]:
        """The feed so far and then each new event, in order and once each, across dropped connections."""
        query = {"after": after, "carrier": carrier}
        for _, data in self._transport.events("GET", path_of("networks", name, "events"), params=query):
            yield read_reply(s.NetworkEvent, data)

    def preferences(self, name: str, carrier: str) -> tuple[s.StandingPreferences, str]:
        """A carrier's standing preferences, and their version for `if_match`."""
        return self._versioned(s.StandingPreferences, path_of("networks", name, "preferences", carrier))

    @with_models
    def put_preferences(
        self, name: str, carrier: str, preferences: s.StandingPreferences, **guards: Unpack[Guards]
    ) -> s.StandingPreferences:
        path = path_of("networks", name, "preferences", carrier)
        return self._call(s.StandingPreferences, "PUT", path, preferences, guards)

    def delete_preferences(self, name: str, carrier: str, **guards: Unpack[Guards]) -> None:
        self._send("DELETE", path_of("networks", name, "preferences", carrier), None, guards)
