"""The day's account and its review, against a second FCA that is really run with best swaps alone."""

import csv
import json
import random
from dataclasses import replace
from datetime import timedelta
from functools import partial
from io import StringIO
from unittest.mock import patch

import pytest

from benchmarks import days
from fairslot import core
from fairslot import schemas as s
from fairslot.core import exchange, live
from fairslot.core.live import account
from fairslot.service.draws import archives, draw
from fairslot.service.live import exchanges, fca_operations, operations, revisions, upkeep
from fairslot.service.records import review
from fairslot.service.records.records import Record
from fairslot.service.stateless import compute
from fairslot.service.subjects import preferences
from tests.service.networks.linked import MINUTE, Linked, three_members
from tests.support import area, at, check_cache, differences, ok, problem

SFO = days.airport_request(days.SAN_FRANCISCO)
HOUR = timedelta(hours=1)
NO_TIME_TO_TRADE = partial(patch.object, exchanges, "Deadline", lambda _: lambda: False)


class Day(Linked):
    """A morning at San Francisco, in which every FCA has the same seeds."""

    def __init__(self):
        super().__init__()
        self.now = SFO.fca.start - 8 * HOUR

    def begin(self, name, floor="exchange", exchange=None, **fields):
        end = SFO.fca.start + 3 * HOUR
        flights = [flight for flight in SFO.fca.flights if flight.entry_time < end]
        fca = SFO.fca.model_copy(update={"name": name, "end": end, "flights": flights, "stand_alone": True, **fields})
        fca.capacity, ids = s.Capacity(per_hour=16), {flight.id for flight in flights}
        with patch.object(compute, "new_seed", lambda: "1"):
            fca_id = self.create(fca)
        for carrier in {flight.carrier for flight in flights}:
            costs = [cost for cost in SFO.preferences[carrier].costs if cost.flight in ids]
            self.prefer(fca_id, carrier, s.Preferences(costs=costs, trade=True, trade_floor=floor))
        draw.issue(self.context, fca_id, s.Issue(allocator="rbs", exchange=exchange))
        return fca_id

    def prefer(self, fca_id, carrier, wishes):
        preferences.submit(self.context, fca_id, carrier, wishes.model_dump_json().encode(), s.RankingOptions())

    def do(self, fca_id, operation, **body):
        return operations.apply(operation, self.context, fca_id, operation.body(**body))

    def exchange(self, fca_id):
        return exchanges.hold(self.context, fca_id, s.Exchange())

    def figures(self, fca_id, field):
        return {row.carrier: getattr(row, field) for row in self.schedule(fca_id).carriers}

    def core(self, fca_id):
        with self.context.database.read() as connection:
            return Record(self.context, connection, fca_id).schedule(with_rankings=True)

    def export(self, fca_id):
        return json.loads(b"".join(archives.export(self.context, fca_id)))


@pytest.fixture
def day():
    yield (day := Day())
    day.close()


def some_news(day, fca_ids, draw_):
    """The same cancellation, delays and corrections in each FCA."""
    flights = [f for f in day.core(fca_ids[0]).flights.values() if f.departure_time > day.now + HOUR]
    cancelled = day.core(fca_ids[0]).cancelled
    first, *others = draw_.sample([flight for flight in flights if flight.id not in cancelled], 3)
    late = [{"flight": f.id, "earliest_entry_time": f.entry_time + draw_.choice([0, 40, 90]) * MINUTE} for f in others]
    back = [flight.id for flight in flights if flight.id in cancelled][: draw_.randrange(2)]
    for fca_id in fca_ids:
        day.do(fca_id, fca_operations.CANCEL, flights=[first.id])
        day.do(fca_id, fca_operations.DELAY, flights=late, keep_place=True)
        if back:
            day.do(fca_id, fca_operations.REINSTATE, flights=back)


def assert_saving_is_the_difference(day, traded, swapped):
    real, untraded = day.figures(traded, "cost"), day.figures(swapped, "cost")
    saved = {c: untraded[c] - real[c] if c in day.core(traded).traded else 0 for c in real}
    assert day.figures(traded, "trade_saving") == pytest.approx(saved, abs=0.02)


@pytest.mark.parametrize(("floor", "recovery"), [("exchange", 45), ("day", 45), ("day", None)])
def test_the_saving_is_the_difference_from_a_day_that_is_run_with_best_swaps(day, floor, recovery):
    both = traded, swapped = [day.begin(name, floor, recovery_per_hour=recovery) for name in "AB"]
    assert set(day.figures(traded, "trade_saving").values()) == {0}
    draw_ = random.Random(1)
    for turn in range(9):
        some_news(day, both, draw_)
        for fca_id in both:
            if turn == 3:
                revisions.revise(day.context, fca_id, s.Revision(rate={"per_hour": 11}))
            day.do(fca_id, fca_operations.COMPRESS)
        assert_saving_is_the_difference(day, traded, swapped)
        day.exchange(traded)
        with NO_TIME_TO_TRADE():
            day.exchange(swapped)
        assert_saving_is_the_difference(day, traded, swapped)
        day.now += 45 * MINUTE

    assert sum(day.figures(traded, "trade_saving").values()) > 1000
    assert set(day.figures(swapped, "trade_saving").values()) == {0}
    assert differences(day.export(traded)) == ""
    check_cache(day.context, traded)


def test_upkeep_keeps_the_baseline_even_when_no_real_flight_moves(day):
    both = traded, swapped = [day.begin(name, upkeep_seconds=60) for name in "AB"]
    draw_ = random.Random(2)
    for turn in range(8):
        if turn % 2:
            some_news(day, both, draw_)
        day.now += 20 * MINUTE
        assert upkeep.run(day.context.service, traded)
        with NO_TIME_TO_TRADE():
            assert upkeep.run(day.context.service, swapped)
        assert_saving_is_the_difference(day, traded, swapped)

    real = account.without_baseline(day.core(traded))
    moved = live.cancel(real, [slot.flight for slot in real.slots if slot.flight][-9:-6], day.now)
    real = live.compress(moved, day.now)
    step = upkeep._of_an_fca(account.with_baseline(real, moved), day.now)
    assert step.after.slot_of == real.slot_of
    assert step.after.baseline.slot_of == live.compress(moved, day.now).slot_of != moved.slot_of


def test_an_exchange_at_the_draw_begins_the_account(day):
    traded = day.begin("A", exchange="consenting")
    with patch.object(compute, "Deadline", lambda _: lambda: False):
        swapped = day.begin("B", exchange="consenting")
    assert_saving_is_the_difference(day, traded, swapped)
    (audit,) = day.export(traded)["allocations"]
    drawn = {row["carrier"]: row["trade_saving"] for row in audit["allocation"]["carriers"]}
    assert drawn == pytest.approx(day.figures(traded, "trade_saving"), abs=0.02)
    assert sum(drawn.values()) > 0


def test_a_bad_substitution_is_not_laid_to_trading_and_wins_nothing_in_the_next_exchange(day):
    honest, sly = day.begin("A", "day"), day.begin("B", "day")
    for fca_id in (honest, sly):
        day.exchange(fca_id)
    saving, own = day.figures(sly, "trade_saving")["UA"], day.schedule(sly).assignments
    own = [seat for seat in own if seat.carrier == "UA"]
    a, b = next((a, b) for a in own for b in own if b.entry_time <= a.slot_time < b.slot_time - 20 * MINUTE)
    day.do(sly, fca_operations.SUBSTITUTE, moves=[{"flight": x.flight, "slot": y.slot} for x, y in ((a, b), (b, a))])
    harm = day.figures(sly, "cost")["UA"] - day.figures(honest, "cost")["UA"]
    assert harm > 0
    assert day.figures(sly, "trade_saving")["UA"] == pytest.approx(saving, abs=harm / 10)

    for fca_id in (honest, sly):
        day.exchange(fca_id)
    assert day.figures(sly, "cost")["UA"] >= day.figures(honest, "cost")["UA"] - 0.02


def with_another_baseline(day, floor):
    """A day on which the baseline had another draw, so that some carriers are far ahead and others far behind."""
    real = day.core(day.begin("A", floor))
    seated = [slot for slot in real.slots if slot.flight]
    held = live.delay(real, [(slot.flight, slot.time + HOUR) for slot in seated if slot.carrier == "UA"], day.now)
    baseline = replace(live.compress(held, day.now), earliest={}, keeping=frozenset())
    return account.with_baseline(replace(real, traded=frozenset(real.preferences)), baseline), exchange.Terms(
        day.now, fee=0.01
    )


def test_only_a_carrier_that_asks_for_it_gives_back_and_at_most_half(day):
    before, terms = with_another_baseline(day, "day")
    saving = account.Bill(before).savings()["UA"]
    after = exchange.exchange(before, terms).schedule
    given_back = exchange.best_swaps(before, terms).trade_gains["UA"] - after.trade_gains["UA"]
    assert 100 < given_back <= saving / 2
    assert exchange.breaches(before, after, terms) == []

    wishes = {carrier: replace(own, trade_floor="exchange") for carrier, own in before.preferences.items()}
    cautious = replace(before, preferences=wishes)
    assert "floor" in {b.rule for b in exchange.breaches(cautious, replace(after, preferences=wishes), terms)}
    assert exchange.breaches(cautious, exchange.exchange(cautious, terms).schedule, terms) == []
    assert "floor" in {b.rule for b in exchange.breaches(account.without_baseline(before), after, terms)}


@pytest.mark.parametrize(("behind", "ahead"), [("A1", "B1"), ("B1", "A1")])
def test_a_carrier_that_is_behind_is_served_first(behind, ahead):
    def seated(**minutes):
        holders = {at(minute): live.Slot(at(minute), name[0], name) for name, minute in minutes.items()}
        slots = [holders.get(at(minute), live.Slot(at(minute))) for minute in (0, 40, 41, 100)]
        return live.LiveFca(fca, {c: core.Preferences(trade=True) for c in "AB"}, [], 45 * MINUTE, slots, {})

    fca = replace(area([0, 40, 41, 100], A1=0, B1=0), recovery_per_hour=6)
    before = account.with_baseline(
        replace(seated(A1=40, B1=41), traded=frozenset("AB")), seated(**{behind: 0, ahead: 100})
    )
    assert exchange.exchange(before, exchange.Terms(at(-600))).schedule.time_of(behind) == at(0)


def test_a_loss_is_shown_as_a_loss_and_an_older_fca_says_when_its_account_began(day):
    fca_id = day.begin("A")
    day.exchange(fca_id)
    with day.context.database.write() as connection:  # As release 1.2 left it.
        record = Record(day.context, connection, fca_id, lock=True)
        record.update(schedule=record.state.model_dump_json(exclude={"baseline"}))
    assert "counts from the next exchange" in " ".join(day.schedule(fca_id).warnings)
    assert day.figures(fca_id, "trade_sentence")["UA"].endswith("from the next exchange on.")

    day.now += HOUR
    day.exchange(fca_id)
    last = [seat for seat in day.schedule(fca_id).assignments if seat.carrier == "UA"][-3]
    times = {"earliest_time": last.slot_time + 20 * MINUTE, "latest_time": last.slot_time + 5 * HOUR}
    with patch.object(account, "if_it_can", lambda baseline, _: baseline):  # As when the baseline has no such slot.
        after = day.do(fca_id, fca_operations.SLOT_CREDIT, flight=last.flight, **times)
    (united,) = (row for row in after.carriers if row.carrier == "UA")
    assert united.trade_saving < 0
    assert united.trade_sentence.endswith(f"Trading has cost you ${-united.trade_saving:,.0f} since {day.now:%H:%M}.")
    assert f"counts from {day.now:%H:%M} UTC" in " ".join(after.warnings)


def test_a_members_baseline_takes_its_guests_and_its_news_as_they_are():
    """With nobody trading, the baseline must stay the real schedule, whatever the other members do."""
    day, draw_ = Linked(), random.Random(3)
    ids = [day.create(fca) for fca in three_members(5)]
    for fca_id in ids:
        day.issue(fca_id)
        exchanges.hold(day.context, fca_id, s.Exchange())
    for turn in range(12):
        day.now += 15 * MINUTE
        rows = [row for row in day.table().values() if row.departure_time > day.now + HOUR]
        late, gone = draw_.sample(rows, 2)
        day.update({"leg": late.leg, "earliest_departure_time": late.departure_time + 40 * MINUTE})
        day.update({"leg": gone.leg, "cancelled": turn % 3 > 0})
        operations.apply(fca_operations.COMPRESS, day.context, ids[turn % 3], s.Compression())
        for fca_id in ids:
            real = Day.core(day, fca_id)
            assert (real.baseline.slots, real.baseline.guests) == (real.slots, real.guests)
    day.close()


def test_the_review_has_each_flights_delays_moves_and_compliance():
    day = Linked()
    entries = {"AA1": 0, "BB1": 1, "AA2": 2, "BB2": 3}
    flights = [
        s.Flight(id=name, carrier=name[:2], origin="EWR", departure_time=at(entry - 60), entry_time=at(entry))
        for name, entry in entries.items()
    ]
    fca_id = day.create(
        s.Fca(
            name="X",
            network="NAS",
            start=at(0),
            end=at(60),
            capacity={"slots": [at(m) for m in (5, 15, 25, 35)]},
            recovery_per_hour=6,
            flights=flights,
        )
    )
    day.issue(fca_id)
    legs = {row.call_sign: row.leg for row in day.table().values()}
    day.update({"leg": legs["BB1"], "cancelled": True}, {"leg": legs["AA2"], "earliest_departure_time": at(-48)})
    operations.apply(fca_operations.COMPRESS, day.context, fca_id, s.Compression())
    day.now = at(-30)
    day.update(
        {"leg": legs["AA1"], "actual_departure_time": at(-51)}, {"leg": legs["BB2"], "actual_departure_time": at(-38)}
    )
    day.now = at(23)

    found = review.read(day.context, fca_id)
    fields = ("own_delay_minutes", "imposed_delay_minutes", "controlled_departure_time", "complied", "moves")
    assert {row.flight: tuple(getattr(row, field) for field in fields) for row in found.flights} == {
        "AA1": (4, 5, at(-55), True, 0),
        "BB1": (0, None, None, None, 0),
        "AA2": (10, 13, at(-35), None, 0),
        "BB2": (7, 12, at(-45), False, 1),
    }
    assert [(c.carrier, c.slots, c.mean_imposed_delay_minutes, c.compliance) for c in found.carriers] == [
        ("AA", 2, 9, 1),
        ("BB", 1, 12, 0),
    ]
    assert [(hour.rate, hour.entered, hour.expected, hour.empty_slots) for hour in found.hours] == [(4, 2, 1, 0)]
    day.now = at(61)
    found = review.read(day.context, fca_id)
    assert (found.has_ended, found.hours[0].entered, found.hours[0].empty_slots) == (True, 3, 1)
    day.close()


def test_a_wait_that_was_served_stays_imposed_whatever_is_reported_afterwards():
    day, leg = Linked(), "AA1.EWR.20310131T2200"
    flight = s.Flight(id="AA1", carrier="AA", origin="EWR", departure_time=at(-60), entry_time=at(0), seats=75)
    area = {"start": at(0), "end": at(240), "capacity": {"slots": [at(100), at(103)]}, "recovery_per_hour": 6}
    day.issue(fca_id := day.create(s.Fca(name="X", network="NAS", flights=[flight], **area)))

    def figures():
        found = review.read(day.context, fca_id)
        (row,) = found.flights
        return row.own_delay_minutes, row.imposed_delay_minutes, row.cost

    # With 75 seats, a wait costs its minutes squared.
    day.update({"leg": leg, "earliest_departure_time": at(-40)})
    assert figures() == (20, 80, 6400)
    day.now = at(40)
    day.update({"leg": leg, "earliest_departure_time": at(43)})
    assert figures() == (23, 80, 6400)
    day.now = at(90)
    day.update({"leg": leg, "actual_departure_time": at(83)})
    day.update({"leg": leg, "earliest_departure_time": at(83)})
    assert figures() == (63, 80, 6400)  # It was told to leave at 43.
    day.close()


def test_recovery_slots_that_nobody_waited_for_did_not_go_empty():
    day = Linked()
    flights = [s.Flight(id=name, carrier="AA", entry_time=at(0)) for name in ("AA1", "AA2")]
    area = {"start": at(0), "end": at(60), "capacity": {"per_hour": 6}, "recovery_per_hour": 6}
    day.issue(fca_id := day.create(s.Fca(name="X", flights=flights, **area)))
    late = s.Delays(flights=[s.Delay(flight="AA2", earliest_entry_time=at(110))])
    operations.apply(fca_operations.DELAY, day.context, fca_id, late)
    day.now = at(200)
    assert [(hour.entered, hour.empty_slots) for hour in review.read(day.context, fca_id).hours] == [(1, 5), (1, 0)]
    day.close()


def test_an_early_end_keeps_the_waits_that_flights_had_had(day):
    fca_id = day.begin("X", floor="day")
    day.exchange(fca_id)
    day.now, end = SFO.fca.start + 10 * MINUTE, SFO.fca.start + HOUR
    schedule = day.schedule(fca_id)
    revisions.revise(day.context, fca_id, s.Revision(end=end))

    waits = {row.flight: row.imposed_delay_minutes for row in review.read(day.context, fca_id).flights}
    let_go = [seat for seat in schedule.assignments if seat.entry_time >= end]
    assert len(waits) == len(schedule.assignments) > len(let_go) > 40
    for seat in let_go:
        due = seat.controlled_departure_time - seat.delay_minutes * MINUTE
        had_waited = max(min(seat.controlled_departure_time, day.now) - due, timedelta(0))
        assert waits[seat.flight] == pytest.approx(had_waited / MINUTE, abs=0.01)

    day.exchange(fca_id)
    assert differences(day.export(fca_id)) == ""


def test_an_early_end_takes_back_no_saving_of_a_flight_in_the_air():
    """Each carrier has one flight with time to spare, and one that would miss a connection by a slot."""
    day, entries = Linked(), {"AA1": 60, "BB1": 61, "BB2": 150, "AA2": 151}
    flights = [
        s.Flight(id=name, carrier=name[:2], departure_time=at(entry - 300), entry_time=at(entry))
        for name, entry in entries.items()
    ]
    capacity = {"slots": [at(minute) for minute in (62, 72, 152, 162)]}
    fca_id = day.create(
        s.Fca(name="X", start=at(0), end=at(180), capacity=capacity, recovery_per_hour=6, flights=flights)
    )
    for flight in ("AA2", "BB1"):
        wishes = s.Preferences(trade=True, costs=[s.FlightCost(flight=flight, margin_minutes=5)])
        preferences.submit(day.context, fca_id, flight[:2], wishes.model_dump_json().encode(), s.RankingOptions())
    day.now = at(-400)
    day.issue(fca_id)
    saved = {row.carrier: row.trade_saving for row in exchanges.hold(day.context, fca_id, s.Exchange()).carriers}

    day.now = at(10)
    revisions.revise(day.context, fca_id, s.Revision(end=at(20)))
    assert min(saved.values()) > 10_000
    assert {row.carrier: row.trade_saving for row in review.read(day.context, fca_id).carriers} == saved
    day.close()


def test_the_review_shows_no_rival_a_cost_as_json_csv_or_a_page(manager):
    draft = manager.new_fca()
    problem(manager.get(f"{draft}/review"), 409)
    path = manager.issued_fca()
    whole = ok(manager.get(f"{path}/review"))
    assert all("cost" in row for row in (*whole["flights"], *whole["carriers"]))

    own, page = manager.as_role("carrier", "A"), path.removeprefix("/v1") + "/review"
    for caller, carriers in ((own, {"A"}), (manager.as_role("observer"), set())):
        seen = ok(caller.get(f"{path}/review"))
        assert {row["carrier"] for row in (*seen["flights"], *seen["carriers"]) if "cost" in row} == carriers
        assert {row["carrier"] for row in seen["carriers"] if "trade_saving" in row} == carriers
        for table in ("flights", "carriers"):
            text = caller.get(f"{path}/review", params={"format": "csv", "table": table}).content.decode("utf-8-sig")
            assert {row["carrier"] for row in csv.DictReader(StringIO(text)) if row["cost"]} == carriers
        assert ("Trading has saved you" in caller.get(page).text) == bool(carriers)
        assert "$" not in caller.get(page, params={"carrier": "B"}).text

    assert {row["carrier"] for row in ok(own.get(f"{path}/review?carrier=b"))["flights"]} == {"B"}
    problem(own.get(f"{path}/review?carrier=NOBODY"), 422)
