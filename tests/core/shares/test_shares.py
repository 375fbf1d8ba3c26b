from collections import Counter
from dataclasses import replace
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairslot import samples
from fairslot.core import Capacity, Flight, fair_shares, prepare
from fairslot.core.shares.report import slot_shares
from tests.core.cases import exact_shares, fcas, usable_slots
from tests.support import NEW_YORK, area, at


def by_carrier(fca):
    return {row.carrier: row.fair_share for row in fair_shares(prepare(fca)).carriers}


def by_flight(fca):
    return {row.flight.id: row.fair_share for row in fair_shares(prepare(fca)).flights}


def cells(fca):
    return Counter({(flight.id, slot): share for slot, flight, share in slot_shares(prepare(fca))})


def test_tables_3_2_and_3_3_cell_by_cell(api):
    request = {"fca": samples.load("thesis-table-3-1").model_dump(mode="json")}
    rows = api.post("/v1/fair-shares?by_slot=true", json=request).json()["by_slot"]
    table_3_2 = ["1/2 1/2 0 0 0 0", "1/4 1/4 1/2 0 0 0", "1/8 1/8 1/4 1/2 0 0", "1/24 1/24 1/12 1/6 1/3 1/3"]
    table_3_3 = ["1/2 1/2 0", "3/4 1/4 0", "3/8 5/8 0", "3/24 5/24 2/3"]
    for row, flights, carriers in zip(rows, table_3_2, table_3_3, strict=True):
        got = [row["flights"].get(flight, 0) for flight in ("F1A", "F1B", "F2A", "F2B", "F1C", "F2C")]
        assert got == pytest.approx([F(cell) for cell in flights.split()])
        assert [row["carriers"].get(c, 0) for c in "ABC"] == pytest.approx([F(cell) for cell in carriers.split()])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("thesis-table-3-1", {"A": 21 / 12, "B": 19 / 12, "C": 8 / 12}),
        ("thesis-table-4-1", {"A": 19 / 7, "B": 17 / 7, "C": 6 / 7}),
    ],
)
def test_the_shares_of_the_worked_examples(name, expected):
    assert by_carrier(samples.load(name).to_core()) == pytest.approx(expected, abs=1e-15)


def test_new_yorks_reference_shares():
    shares = fair_shares(prepare(samples.load(NEW_YORK).to_core()))
    assert (shares.usable_slots, len(shares.excess_slots)) == (245, 1)
    got = {row.carrier: round(row.fair_share, 6) for row in shares.carriers}
    assert got.items() >= {"UAL": 43.700983, "DAL": 40.498960, "TRS": 1.861235, "ASA": 0.419057}.items()


@given(fcas())
def test_shares_equal_those_from_enumerating_every_assignment(fca):
    exact, got = exact_shares(fca), by_flight(fca) | by_carrier(fca)
    assert got == pytest.approx(dict(exact), abs=1e-12)
    assert all(got[name] == share for name, share in exact.items() if share.denominator == 1)
    assert fair_shares(prepare(fca)).usable_slots == len(usable_slots(fca))


@given(fcas(), st.randoms())
def test_impartiality_renaming_flights_only_renames_their_shares(fca, random):
    names = [flight.id for flight in fca.flights]
    renamed = dict(zip(names, random.sample(names, len(names)), strict=True))
    other = by_flight(replace(fca, flights=[flight._replace(id=renamed[flight.id]) for flight in fca.flights]))
    assert by_flight(fca) == {name: other[renamed[name]] for name in names}


@given(fcas())
def test_equal_treatment_carriers_with_equal_schedules_get_equal_shares(fca):
    twins = [flight._replace(id=f"{flight.id}x", carrier="TWIN") for flight in fca.flights if flight.carrier == "A"]
    shares = by_carrier(replace(fca, flights=[*fca.flights, *twins]))
    assert shares.get("A") == shares.get("TWIN")


@given(fcas())
def test_consistency_settling_one_flight_first_leaves_the_others_shares_as_they_were(fca):
    times = [fca.capacity.slots[slot - 1] for slot in usable_slots(fca)]
    fca = replace(fca, capacity=Capacity(slots=times))
    whole = cells(fca)
    for first in fca.flights[:1]:
        rest, mixed = replace(fca, flights=fca.flights[1:]), Counter()
        for slot in range(1, len(times) + 1):
            reduced = replace(rest, capacity=Capacity(slots=times[: slot - 1] + times[slot:]))
            for (flight, other), share in cells(reduced).items():
                mixed[flight, other + (other >= slot)] += whole[first.id, slot] * share
        for cell, share in cells(rest).items():
            mixed[cell] += (1 - by_flight(fca)[first.id]) * share
        for cell in {*whole, *mixed}:
            assert cell[0] == first.id or mixed[cell] == pytest.approx(whole[cell], abs=1e-12)


@given(fcas(), st.integers(0, 80))
def test_demand_monotonicity_another_flight_never_lowers_a_carriers_share(fca, minute):
    more = replace(fca, flights=[*fca.flights, Flight("extra", "A", at(minute))])
    assert by_carrier(more)["A"] >= by_carrier(fca).get("A", 0) - 1e-12


def test_the_walk_finds_excess_slots_closed_blocks_and_uncontested_slots():
    problem = prepare(area([0, 10, 11, 12, 20, 21, 22], A1=5, B1=5, A2=15, A3=15, A4=15, B2=22, C1=30))
    assert problem.excess == [0, 3]
    assert [(block.slots, block.uncontested, block.rationed) for block in problem.blocks] == [
        ([1, 2], 0, False),
        ([4, 5, 6], 2, True),
    ]


def test_exempt_flights_take_their_slots_before_shares_are_counted():
    fca = area([0, 10, 20], A1=0, B1=0, C1=0, C2=5)
    fca = replace(fca, flights=[flight._replace(exempt=flight.id == "C2") for flight in fca.flights])
    assert by_flight(fca) == pytest.approx({"A1": 2 / 3, "B1": 2 / 3, "C1": 2 / 3, "C2": 0})
