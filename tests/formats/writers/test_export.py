import csv

from tests.support import PAST_DAY, body, ok, problem, seats

FLIGHT = {"id": "ZZA101", "carrier": "ZZA", "entry_time": "2026-06-19T18:10:00Z", "origin": "ORD", "destination": "EWR"}
FCA = {"name": "FCAA05", "start": "2026-06-19T18:00:00Z", "end": "2026-06-19T21:00:00Z"}


def rows_of(response, **dialect):
    assert response.content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(response.content.decode("utf-8-sig").split("\r\n"), **dialect))


def test_a_slot_list_has_the_faas_columns(api):
    fca = FCA | {"capacity": {"slots": ["2026-06-19T18:34:00Z"]}}
    fca["flights"] = [FLIGHT | {"departure_time": "2026-06-19T17:15:00Z"}]
    assert api.post("/v1/allocate?format=slot-list", json={"fca": fca}).text.splitlines() == [
        "SLOT LIST FOR FCAA05",
        "ACID   ASLOT          DEP ARR CTD    CTA    TYPE EX CX SH EENTRY IGTD",
        "ZZA101 FCAA05.191834A ORD EWR 191739 191834 AFP  -  -  -  191810 191715",
    ]


def test_csv_has_every_flight_of_all_carriers_or_one(api):
    url = api.post(f"{api.new_fca()}/allocations").headers["location"]
    rows = rows_of(api.get(f"{url}?format=csv"))
    assert {row["flight"]: int(row["slot"]) for row in rows if row["slot"]} == seats(ok(api.get(url)))
    assert [bool(row["reason"]) for row in rows] == [False] * 6 + [True] * 6
    assert {row["flight"] for row in rows_of(api.get(f"{url}?format=csv&carrier=c"))} == {"F1C", "F2C", "F3C"}
    problem(api.get(f"{url}?format=csv&carrier=Z"), 422)


def test_a_live_slot_list_shows_substitutions_and_held_slots(api):
    path = api.issued_fca()
    ok(api.post(f"{path}/cancellations", json={"flights": ["F1A", "F2B"], "hold_slot": True, **PAST_DAY}))
    ok(api.post(f"{path}/substitutions", json={"moves": [{"flight": "F1B", "slot": 4}], **PAST_DAY}))
    lines = [line.split() for line in api.get(f"{path}/schedule?format=slot-list").text.splitlines()[2:6]]
    assert [(line[0], *line[6:10]) for line in lines] == [
        ("A", "AFP", "-", "Y", "Y"),
        ("B", "AFP", "-", "Y", "-"),
        ("F2A", "AFP", "-", "-", "-"),
        ("F1B", "SUB", "-", "-", "-"),
    ]


def test_no_text_reaches_a_spreadsheet_as_a_formula_or_a_number(api):
    ids = ["=1+1", "+1", "-1", "@SUM(A1)", "9E123", "007", "x;=1+1"]
    flights = [body()["flights"][0] | {"id": id_, "carrier": "=A1"} for id_ in ids]
    response = api.post("/v1/allocate?format=csv", json={"fca": body() | {"name": '=X"', "flights": flights}})
    rows = rows_of(response)
    assert {row["flight"] for row in rows} == {f"'{id_}" for id_ in ids[:-1]} | {"x;'=1+1"}
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert response.headers["content-disposition"] == 'attachment; filename="allocation.csv"'
