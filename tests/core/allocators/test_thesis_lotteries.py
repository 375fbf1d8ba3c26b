import csv
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

from fairslot import samples
from fairslot.core import Choice, Options, Preferences, allocate, prepare
from fairslot.core.allocation import describe
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.engine import run
from tests.support import DATA, NEW_YORK, area

TABLE_4_3 = {
    "A": "F2A 2 2, F2A 3 3, F1A 1 1, F1A 2 2, F2A 4 4",
    "B": "F2B 3 3, F2B 4 4, F1B 1 1, F1B 2 2",
    "C": "F1C 4 4, F2C 4 4",
}
TABLE_5_2 = {
    "A": "F2A 2 3, F3A 3 4, F4A 4 6, F1A 1 6, F5A 6 6",
    "B": "F1B 1 3, F2B 2 4, F4B 5 6, F3B 3 6",
    "C": "F1C 4 5, F2C 5 6, F3C 6 6",
}


class Script(Lottery):
    """Checks the odds of each draw, written as `A:9 B:7 > B`, and then makes it come out as written."""

    def __init__(self, *draws):
        super().__init__("")
        self.draws = list(draws)

    def draw(self, urn):
        odds, _, winner = self.draws.pop(0).partition(" > ")
        weights = {part[0]: Fraction(part[2:]) for part in odds.split()}
        actual = {"ABC"[carrier]: weight / urn.total for carrier, weight in urn.weights.items() if weight}
        assert actual == pytest.approx({carrier: weight / sum(weights.values()) for carrier, weight in weights.items()})
        return "ABC".index(winner)


def play(sample, table, allocator, *draws):
    preferences = {
        carrier: Preferences(
            [Choice(flight, int(first), int(last)) for flight, first, last in map(str.split, entries.split(","))],
            policy="more_slots" if carrier == "C" else "less_delay",
        )
        for carrier, entries in table.items()
    }
    script, options = Script(*draws), Options(allocator, fill_unused=False)
    result = describe(run(prepare(samples.load(sample).to_core(), preferences), options, script), options, "")
    assert not script.draws
    return result, " ".join(f"{seat.flight.id}:{seat.phase}" for seat in result.assignments)


def test_the_pbpra_draw_of_section_4_3_5():
    draws = "A:9 B:7 C:8 > B", "A:9 C:8 > C", "A:1 B:1 > A", "B:1 > B"
    assert play("thesis-table-3-1", TABLE_4_3, "pbpra", *draws)[1] == (
        "F1A:integer F1B:integer F2B:fractional F1C:fractional"
    )


def test_the_m_pbpra_draw_of_section_4_3_5():
    draws = "A:21 B:19 > A", "B:1 > B", "A:9 B:7 > B", "A:9 C:8 > C"
    assert play("thesis-table-3-1", TABLE_4_3, "m-pbpra", *draws)[1] == (
        "F1A:integer F1B:integer F2B:fractional F1C:fractional"
    )


def test_the_dp_pra_draw_of_section_5_3_4():
    # After the premium picks the shares are 10/7, 6/7 and 12/7 standard slots.
    draws = "A:19 B:17 > A", "B:1 > B", "A:3 B:6 C:5 > B", "A:3 C:5 > C", "A:1 C:1 > A", "C:1 > C"
    result, slots = play("thesis-table-4-1", TABLE_5_2, "dp-pra", *draws)
    assert slots == "F1B:premium F2A:premium F2B:fractional F1C:fractional F4A:integer F2C:integer"
    assert result.standard_price == pytest.approx(0.5)
    assert [row.slot_value for row in result.carriers] == pytest.approx([2.5, 2.5, 1])


def test_the_mdp_pra_draw_of_section_5_3_4():
    draws = "A:19 B:17 > A", "B:1 > B", "A:1 > A", "C:1 > C", "A:3 B:6 C:5 > B", "A:3 C:5 > C"
    assert play("thesis-table-4-1", TABLE_5_2, "mdp-pra", *draws)[1] == (
        "F1B:premium F2A:premium F3A:integer F1C:integer F4B:fractional F2C:fractional"
    )


@pytest.mark.parametrize("allocator", ["pbpra", "m-pbpra"])
@pytest.mark.parametrize(("cut", "slots"), [("40", 232), ("50", 194), ("60", 155), ("70", 116), ("80", 78)])
def test_table_4_4_is_reproduced(allocator, cut, slots):
    with (DATA / "thesis-table-4-4.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["capacity_cut_percent"] == cut]
    shares, runs = {row["carrier"]: float(row["fair_share"]) for row in rows}, 600
    fca = area([0] * slots, A=0)
    flights = [
        fca.flights[0]._replace(id=f"{c}-{n}", carrier=c) for c, share in shares.items() for n in range(int(share) + 1)
    ]
    problem, totals = prepare(replace(fca, flights=flights)), Counter()
    for seed in range(runs):
        board = run(problem, Options(allocator, fill_unused=False, shares=shares), Lottery(str(seed)))
        totals.update(problem.flights[flight].carrier for flight in board.phase_of)
    published = {row["carrier"]: float(row[f"{allocator.replace('-', '_')}_mean_slots"]) for row in rows}
    # The table rounds means above 10 to a tenth, and both sides have sampling error.
    assert {carrier: total / runs for carrier, total in totals.items()} == pytest.approx(published, abs=0.13)
    # Unbiased means would be nearer to the shares than to the table.
    errors = [sum((totals[c] / runs - target[c]) ** 2 for c in shares) for target in (published, shares)]
    assert errors[0] < errors[1] / 2


def test_an_uncontested_slot_goes_to_its_carriers_best_flight_and_costs_a_unit_of_share():
    problem = prepare(area([0, 10], A1=0, A2=0, B1=10), {"A": Preferences([Choice("A2")])})
    results = [allocate(problem, str(seed), Options("pbpra")).assignments for seed in range(30)]
    assert {(first.flight.id, first.phase) for first, _ in results} == {("A2", "uncontested")}
    assert {second.flight.id for _, second in results} == {"A1", "B1"}


def test_premium_prices_do_not_apply_in_a_closed_block():
    problem = prepare(area([0, 1, 2, 3], A1=0, A2=0, B1=0, B2=0), {"A": Preferences(policy="less_delay")})
    result = allocate(problem, "1", Options("dp-pra"))
    assert [(row.slots, row.slot_value) for row in result.carriers] == [(2, 2), (2, 2)]


def test_when_premium_picks_spend_every_share_the_leftover_pass_shares_the_rest():
    fca = area([0, 1, 2, 3], **{f"{carrier}{n}": 0 for carrier in "AB" for n in range(3)})
    problem = prepare(fca, dict.fromkeys("AB", Preferences(policy="less_delay")))
    literal = allocate(problem, "1", Options("dp-pra", fill_unused=False))
    assert (literal.standard_price, literal.unused_slots) == (0, ((3, "no_share_left"), (4, "no_share_left")))
    filled = allocate(problem, "1", Options("dp-pra"))
    assert [seat.phase for seat in filled.assignments] == ["premium"] * 2 + ["leftover"] * 2
    assert [row.slots for row in filled.carriers] == [2, 2]


def test_a_leftover_slot_goes_to_the_carrier_furthest_below_its_share():
    fca = area([0, 1, 2], A1=0, B1=0, B2=0, C1=0, C2=0, C3=0)
    problem = prepare(fca, {"A": Preferences(unlisted="decline")})
    result = allocate(problem, "1", Options("m-pbpra", shares={"A": 1, "B": 0.4, "C": 1.6}))
    assert [row.slots for row in result.carriers] == [0, 1, 2]
    result = allocate(problem, "1", Options("m-pbpra", shares={"A": 1.1, "B": 0, "C": 1.9}))
    assert [(seat.flight.carrier, seat.phase) for seat in result.assignments][-1] == ("B", "leftover")


def test_dp_pra_to_the_letter_wastes_slots_in_new_york():
    buyers = dict.fromkeys(["AWE", "DAL", "ENY", "JBU", "UAL"], Preferences(policy="less_delay"))
    problem = prepare(samples.load(NEW_YORK).to_core(), buyers)
    assert len(allocate(problem, "1", Options("dp-pra", fill_unused=False)).assignments) < 242
    assert len(allocate(problem, "1", Options("dp-pra")).assignments) == 245


def test_a_share_of_2_9999999_is_3():
    problem = prepare(area([0] * 4, **{f"{carrier}{n}": 0 for carrier in "ABC" for n in range(4)}))
    options = Options("pbpra", shares={"A": 2.9999999, "B": 0.5, "C": 0.5000001})
    assert {allocate(problem, str(seed), options).carriers[0].slots for seed in range(50)} == {3}
