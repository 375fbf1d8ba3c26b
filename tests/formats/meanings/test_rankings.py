import pytest

from tests.formats.reading import workbook
from tests.support import ok, problem

RANKING = [("F2A", 2, 3, None), ("F3A", None, None, 15), ("F1A", 1, 1, None), ("F4A", None, None, None)]


@pytest.mark.parametrize(
    "table",
    [
        "rank,flight,slots,max_delay_minutes\n2,F3A,,15\n1,F2A,2-3,\n10,F4A,,\n3,F1A,1,",
        "Call sign;First slot;Last slot;Longest delay\r\nF2A;2;3;\r\nF3A;;;15,0\r\nF1A;1;1\r\nF4A\r\n".encode("utf-16"),
        workbook(Mine=[["Flight", "From slot", "To slot", "Max delay"], *RANKING]),
    ],
    ids=["by rank", "in order", "workbook"],
)
def test_a_table_becomes_a_ranking(api, table):
    path = f"{api.new_fca()}/preferences/A"
    ok(api.put(f"{path}?unlisted=decline", content=table))
    wishes = ok(api.get(path))
    assert ([tuple(choice.values()) for choice in wishes["ranking"]], wishes["unlisted"]) == (RANKING, "decline")


@pytest.mark.parametrize(
    ("rows", "places"),
    [
        ("1,F1A,\n1,F2A,\n3,F3A,2-Mar", [(3, "rank"), (4, "slots")]),
        ("2,F1B,\n1,F1A,", [(2, "flight")]),
        ("1,F5A,1-2", [(2, None)]),
    ],
)
def test_a_fault_names_its_row(api, rows, places):
    refusal = problem(api.put(f"{api.new_fca()}/preferences/A", content=f"rank,flight,slots\n{rows}"), 422)
    assert [(fault["row"], fault.get("column")) for fault in refusal["errors"]] == places


def test_a_column_of_limits_that_is_not_recognised_is_pointed_out(api):
    reply = ok(api.put(f"{api.new_fca()}/preferences/A", content="rank,flight,slotz\n1,F1A,1"))
    assert "slotz" in reply["warnings"][0]


def test_a_column_of_ranks_that_is_not_recognised_is_pointed_out(api):
    reply = ok(api.put(f"{api.new_fca()}/preferences/A", content="rnk,flight,slots\n2,F1A,1\n1,F2A,3"))
    assert "rank" in reply["warnings"][0]
