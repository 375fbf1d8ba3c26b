"""A small network that is driven without HTTP, and what its tests read from the replies."""

import json
import random
from datetime import timedelta
from itertools import count
from tempfile import TemporaryDirectory
from unittest.mock import patch

from fairslot import schemas as s
from fairslot.service.draws import archives, draw
from fairslot.service.kinds.fca import FCA
from fairslot.service.live import operations
from fairslot.service.networks import reading, updates
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context, Service
from fairslot.service.stateless import compute
from fairslot.service.subjects import fcas
from fairslot.settings import Settings
from tests.support import START, at, differences

MINUTE = timedelta(minutes=1)
MARGIN = 45 * MINUTE
EN_ROUTE = {"NEAR": 20, "FAR": 50, "ORD": 90}
"""The minutes from each departure to two lines, and to an airport behind them."""


def three_members(seed, legs=36, network="NAS"):
    """Overlapping FCAs, each with more flights than slots. A few flights are due just before a window."""
    draw_, lists = random.Random(seed), {name: [] for name in EN_ROUTE}
    for number in range(legs):
        carrier, departure = draw_.choice(["AA", "BB", "CC"]), at(draw_.randrange(-35, 100))
        meets = draw_.sample(sorted(EN_ROUTE), draw_.choice([1, 2, 2, 3]))
        destination = "ORD" if "ORD" in meets else draw_.choice(["DEN", "SFO"])
        leg = {"id": f"{carrier}{number}", "carrier": carrier, "origin": "EWR", "destination": destination}
        leg |= {"departure_time": departure, "max_delay_minutes": draw_.choice([None, None, None, 60])}
        for name in meets:
            lists[name].append(s.Flight(**leg, entry_time=departure + EN_ROUTE[name] * MINUTE))
    return [
        s.Fca(
            name=name,
            network=network,
            start=at(minutes - 20),
            end=at(minutes + 100),
            capacity=s.Capacity(per_hour=draw_.choice([6, 8, 12]) * legs / 36),
            recovery_per_hour=16 * legs / 36,
            flights=lists[name],
        )
        for name, minutes in EN_ROUTE.items()
    ]


class Linked:
    """A service whose clock and seeds the test sets."""

    def __init__(self):
        self.folder, self.now = TemporaryDirectory(), START - timedelta(hours=4)
        service = Service(Settings(database_url=f"sqlite:///{self.folder.name}/day.db"), lambda: self.now)
        service.database.migrate()
        self.context = Context(service, LOCAL, FCA)
        self.seeds = patch.object(compute, "new_seed", map(str, count()).__next__)  # So that a failure replays.
        self.seeds.start()

    def close(self):
        self.seeds.stop()
        self.context.database.close()
        self.folder.cleanup()

    def create(self, fca):
        return fcas.create(self.context, fca, fca_id=f"{fca.name}-{fca.network}").id

    def issue(self, fca_id, allocator="rbs"):
        return draw.issue(self.context, fca_id, s.Issue(allocator=allocator))

    def schedule(self, fca_id):
        return operations.load(self.context, fca_id)[1]

    def flight(self, fca_id, flight_id):
        return next(flight for flight in fcas.read(self.context, fca_id).flights if flight.id == flight_id)

    def update(self, *rows, network="NAS"):
        return updates.apply(self.context, network, s.Updates(flights=list(rows))).results

    def table(self, network="NAS"):
        return {row.leg: row for row in reading.flights(self.context, network, None, 0, None)[0].items}

    def feed(self, after=0, network="NAS"):
        return reading.events(self.context, network, None, after, 10_000)[0].items

    def faults_of_its_export(self, fca_id):
        return differences(json.loads(b"".join(archives.export(self.context, fca_id))))


def follow(table, events):
    """A reader's copy of the table after these events."""
    for event in events:
        table = {leg: row for leg, row in table.items() if leg not in event.removed} | {r.leg: r for r in event.flights}
    return table
