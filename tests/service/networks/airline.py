"""Two airlines' systems, and a day that is small enough to work out by hand."""

from datetime import datetime

from fairslot.core.model import stamp
from tests.service.networks.linked import MINUTE
from tests.support import at, ok

N = "/v1/networks/NAS"


def time(minutes):
    return stamp(at(minutes))


def leg(call_sign, minutes, origin="EWR"):
    return f"{call_sign}.{origin}.{at(minutes):%Y%m%dT%H%M}"


def flights(en_route, **departures):
    return [
        {"id": name, "carrier": name[:2], "origin": "EWR", "destination": "ORD"}
        | {"departure_time": time(minutes), "entry_time": time(minutes + en_route)}
        for name, minutes in departures.items()
    ]


DEPARTURES = {"UA1": 0, "DL2": 1, "UA3": 2, "DL4": 3, "UA5": 4, "DL6": 5}
OHIO = {"geometry": {"type": "LineString", "coordinates": [[-81, 39.5], [-81, 43]]}}
ORD = {
    "name": "ORD",
    "network": "NAS",
    "start": time(120),
    "end": time(240),
    "capacity": {"per_hour": 6},
    "recovery_per_hour": 12,
    "flights": flights(120, **DEPARTURES, UA9=-30),
}
"""The flights get slots ten minutes apart, so they leave at 0, 10, 20 and so on. UA9 is due before the window."""
LINE = ORD | {"name": "LINE", "start": time(60), "end": time(180), "capacity": {"per_hour": 12}, "shape": OHIO}
LINE["flights"] = flights(60, **DEPARTURES)
UA1, DL2, UA3, DL4, UA5, DL6 = (leg(*each) for each in DEPARTURES.items())
NEW = {"call_sign": "UA70", "origin": "EWR", "destination": "ORD", "departure_time": time(2), "arrival_time": time(127)}


class Day:
    def __init__(self, api):
        self.api, self.now = api, at(-180)
        api.service.clock = lambda: self.now
        self.ua, self.dl = (api.as_role("carrier", code) for code in ("UA", "DL"))

    def issue(self, *members):
        paths = [self.api.new_fca(fca) for fca in members]
        for path in paths:
            ok(self.api.post(f"{path}/issue", json={"allocator": "rbs"}))
        return paths

    def send(self, *rows, key=None, **query):
        return ok((key or self.ua).post(f"{N}/flights", json={"flights": rows}, params=query))["results"]

    def outcomes(self, *rows, **options):
        return [row["fault"]["code"] if row["fault"] else row["result"] for row in self.send(*rows, **options)]

    def table(self):
        return {row["leg"]: row for row in ok(self.api.get(f"{N}/flights"))["items"]}

    def times(self):
        """The minute at which each call sign is to leave."""
        given = {row["call_sign"]: row["controlled_departure_time"] for row in self.table().values()}
        return {name: time and (datetime.fromisoformat(time) - at(0)) / MINUTE for name, time in given.items()}

    def schedule(self, path):
        return ok(self.api.get(f"{path}/schedule"))

    def sequence(self):
        return ok(self.api.get(N))["sequence"]


def seat(schedule, flight):
    return next(row for row in schedule["assignments"] if row["flight"] == flight)
