"""Example bodies for the specification: the thesis's Table 4.1, as `fairslot serve --example` loads it."""

from fastapi import Body
from pydantic import BaseModel

from fairslot import samples
from fairslot.service import examples

from .parameters import example

FCA = samples.load(examples.SMALL).model_dump(mode="json", exclude_defaults=True)
FLIGHTS = {"flights": FCA["flights"]}
FLIGHT_TABLE = "id,carrier,entry_time\n" + "".join(f"{','.join(flight.values())}\n" for flight in FCA["flights"])
PREFERENCES = {
    "ranking": [{"flight": "F2A", "first_slot": 2, "last_slot": 5}, {"flight": "F3A", "max_delay_minutes": 15}, "F5A"],
    "unlisted": "last",
    "policy": "less_delay",
    "costs": [
        {"flight": "F2A", "cost_per_minute": 80, "max_delay_minutes": 45},
        {
            "flight": "F3A",
            "curve": [
                {"delay_minutes": 20, "cost": 0},
                {"delay_minutes": 20, "cost": 9000},
                {"delay_minutes": 90, "cost": 14000},
            ],
        },
    ],
}
RANKING_TABLE = "rank,flight,slots,max_delay_minutes,curve\n1,F2A,2-5,,\n2,F3A,,15,20=0 20=9000 90=14000\n"


DEMAND = {
    "shape": {"geometry": {"type": "LineString", "coordinates": [[-77.5, 42.5], [-77.5, 39]]}, "towards": "right"},
    "flights": [
        {"id": "ZZA1", "origin": "EWR", "destination": "ORD", "departure_time": "2026-06-19T18:00Z"},
        {"id": "ZZB7", "origin": "LGA", "destination": "MIA", "departure_time": "2026-06-19T18:05Z"},
    ],
}


PROGRAM = examples.small_program(2026)
WHOLE_ROUTE_TABLE = """flight,carrier,route,relative_cost_minutes,fca,entry_time
ZZA1,ZZA,filed,0,LAND,18:00
ZZA1,,around,25,,
ZZA2,ZZA,filed,0,LAND,18:10
ZZA2,,around,40,,
"""
ROUTE_TABLE = """flight,carrier,route,relative_cost_minutes,fca,entry_time
ZZA1,ZZA,filed,0,LAND,18:00
ZZA1,ZZA,around,25,,
"""


def body(**fields: object) -> object:
    return Body(openapi_examples=example(fields))


def like(request: BaseModel) -> object:
    """A body whose example has the fields that this request was given."""
    return body(**request.model_dump(mode="json", exclude_unset=True))
