"""Random small problems, and answers to them by brute force."""

from collections import Counter
from fractions import Fraction

from hypothesis import strategies as st

from fairslot.core import Capacity, Choice, Fca, Flight, FlightCost, Preferences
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
            delay = (times[last - 1] - flight.entry_time).total_seconds() / 60
            ranking.append(Choice(flight.id, first, last) if kind == "range" else Choice(flight.id, None, None, delay))
        result[carrier] = Preferences(
            ranking,
            draw(st.sampled_from(["last", "last", "decline"])) if declines else "last",
            draw(st.sampled_from(["more_slots", "less_delay"])),
            [
                FlightCost(flight.id, draw(st.sampled_from([0, 5, 300])), 45)
                for flight in own[: draw(st.integers(0, 1))]
            ],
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


def cost(fca, preferences, flight, slot):
    """Thesis §4.5, written out, in dollars."""
    rate, most = 32 + Fraction(150 if flight.seats is None else flight.seats, 10), flight.max_delay_minutes or 60
    for private in preferences.get(flight.carrier, Preferences()).costs:
        if private.flight == flight.id:
            rate, most = private.cost_per_minute, private.max_delay_minutes
    delay = most if slot is None else int((fca.capacity.slots[slot - 1] - flight.entry_time).total_seconds()) // 60
    return rate * max(min(delay, most) - 15, 0)


def full_ranking(fca, preferences, carrier):
    """Every (flight, slot) pair that the carrier accepts, best first."""
    wishes, times = preferences.get(carrier, Preferences()), fca.capacity.slots
    pairs = [
        (flight, slot)
        for flight in fca.flights
        for slot, time in enumerate(times, 1)
        if flight.carrier == carrier and time >= flight.entry_time
    ]
    ranking = [
        (flight, slot)
        for name, first, last, most in wishes.ranking
        for flight, slot in pairs
        if flight.id == name
        and (first or 1) <= slot <= (last or slot)
        and (most is None or (times[slot - 1] - flight.entry_time).total_seconds() <= 60 * most)
    ]

    def order(pair):
        flight, slot = pair
        saving = cost(fca, preferences, flight, None) - cost(fca, preferences, flight, slot)
        return -saving, slot, flight.entry_time, flight.id

    return list(dict.fromkeys(ranking + (sorted(pairs, key=order) if wishes.unlisted == "last" else [])))
