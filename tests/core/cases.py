"""Random small problems, and answers to them by brute force."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise

from hypothesis import strategies as st

from fairslot.core import Capacity, Choice, CostPoint, Fca, Flight, FlightCost, Preferences
from tests.support import START, at


@st.composite
def fcas(draw, most_flights=7, most_slots=5, exempt=False):
    minutes = st.integers(0, 9).map(lambda step: 8 * step)
    flights = [
        Flight(
            f"F{number}",
            draw(st.sampled_from("ABCD")),
            at(draw(minutes) // draw(st.sampled_from([1, 2, 4]))),
            seats=draw(st.sampled_from([None, 50, 200])),
            max_delay_minutes=draw(st.sampled_from([None, 10, 30, 90])),
            exempt=exempt and draw(st.integers(0, 7)) == 7,
        )
        for number in range(most_flights - draw(st.integers(0, most_flights)))
    ]
    slots = [at(draw(minutes)) for _ in range(most_slots - draw(st.integers(0, most_slots)))]
    return Fca(START, at(120), Capacity(slots=sorted(slots)), flights)


@st.composite
def private_costs(draw, flight):
    if draw(st.booleans()):
        return FlightCost(flight, draw(st.sampled_from([0, 5, 300])), 45)
    minutes = sorted(draw(st.lists(st.sampled_from([0, 8, 16, 24, 50]), min_size=1, max_size=4)))
    dollars = sorted(draw(st.sampled_from([0, 700, 9000])) for _ in minutes)
    return FlightCost(flight, curve=[*map(CostPoint, minutes, dollars)])


@st.composite
def preferences_for(draw, fca, times, declines=True):
    result = {}
    for carrier in sorted({flight.carrier for flight in fca.flights}):
        own, ranking = [f for f in fca.flights if f.carrier == carrier and fca.captures(f)], []
        for flight in draw(st.lists(st.sampled_from(own), max_size=5)) if own else ():
            usable = [number for number, time in enumerate(times, 1) if time >= flight.entry_time]
            kind = draw(st.sampled_from(["range", "delay", "any"])) if usable else "any"
            if kind == "any":
                ranking.append(Choice(flight.id))
                continue
            first, last = sorted(draw(st.sampled_from(usable)) for _ in range(2))
            wait = (times[last - 1] - flight.entry_time).total_seconds() / 60
            ranking.append(Choice(flight.id, first, last) if kind == "range" else Choice(flight.id, None, None, wait))
        result[carrier] = Preferences(
            ranking,
            draw(st.sampled_from(["last", "last", "decline"])) if declines else "last",
            draw(st.sampled_from(["more_slots", "less_delay"])),
            [draw(private_costs(flight.id)) for flight in own[: draw(st.integers(0, 2))]],
        )
    return result


@st.composite
def cases(draw, declines=True, **sizes):
    fca = draw(fcas(**sizes))
    return fca, draw(preferences_for(fca, fca.capacity.slots, declines))


def usable_slots(fca):
    """Slots (from 1) that are filled when each takes any flight that is there."""
    usable = []
    for number, time in enumerate(fca.capacity.slots, 1):
        if sum(flight.entry_time <= time for flight in fca.flights) > len(usable):
            usable.append(number)
    return usable


def all_assignments(fca):
    """Every way to fill the usable slots, as {flight: slot}."""
    found = [{}]
    for slot in usable_slots(fca):
        able = [flight for flight in fca.flights if flight.entry_time <= fca.capacity.slots[slot - 1]]
        found = [partial | {flight: slot} for partial in found for flight in able if flight not in partial]
    return found


def exact_shares(fca):
    """By flight id and by carrier, as fractions."""
    assignments, shares = all_assignments(fca), Counter()
    for flight in fca.flights:
        shares[flight.id] = Fraction(sum(flight in assignment for assignment in assignments), len(assignments))
        shares[flight.carrier] += shares[flight.id]
    return shares


def delay(fca, flight, slot):
    return int((fca.capacity.slots[slot - 1] - flight.entry_time).total_seconds()) // 60


def private(preferences, flight):
    said = preferences.get(flight.carrier, Preferences()).costs
    return next((cost for cost in said if cost.flight == flight.id), FlightCost(flight.id))


def longest(preferences, flight):
    own = private(preferences, flight)
    return own.curve[-1].delay_minutes if own.curve else own.max_delay_minutes or flight.max_delay_minutes or 60


def cost(fca, preferences, flight, slot):
    """Thesis §4.5, or the carrier's curve, written out, in dollars."""
    own, most = private(preferences, flight), longest(preferences, flight)
    minutes = most + 1 if slot is None else delay(fca, flight, slot)
    if not own.curve:
        rate = 32 + Fraction(flight.seats or 150, 10) if own.cost_per_minute is None else own.cost_per_minute
        return rate * max(min(minutes, most) - 15, 0)
    for (start, low), (end, high) in pairwise([(0, 0), *own.curve]):
        if minutes <= end:
            return low + Fraction((high - low) * (minutes - start), end - start) if end else high
    return own.curve[-1].cost


def ranking_entries(fca, preferences, carrier, flex=False):
    """The carrier's entries, best first, each as its (flight, slot) pairs, best first. The unlisted ones come last."""
    wishes, times = preferences.get(carrier, Preferences()), fca.capacity.slots
    pairs = [
        (flight, slot)
        for flight in fca.flights
        for slot, time in enumerate(times, 1)
        if flight.carrier == carrier and time >= flight.entry_time
    ]
    entries, second_reading = [], []
    for name, first, last, most in wishes.ranking:
        entry = [(f, s) for f, s in pairs if f.id == name and (first or 1) <= s <= (last or s)]
        entry = [pair for pair in entry if most is None or delay(fca, *pair) <= most]
        if flex and (first, last, most) == (None, None, None):
            second_reading.append(entry := [(f, s) for f, s in entry if delay(fca, f, s) <= longest(preferences, f)])
            entry = [pair for pair in entry if delay(fca, *pair) <= 30] or entry[:1]
        entries.append(entry)

    def order(pair):
        flight, slot = pair
        saving = cost(fca, preferences, flight, None) - cost(fca, preferences, flight, slot)
        return -saving, slot, flight.entry_time, flight.id

    return [*entries, *second_reading, sorted(pairs, key=order) if wishes.unlisted == "last" else []]


def full_ranking(fca, preferences, carrier):
    """Every (flight, slot) pair that the carrier accepts, best first."""
    return list(dict.fromkeys(pair for entry in ranking_entries(fca, preferences, carrier) for pair in entry))
