"""A program's draft, against the linear relaxation of the same program and against a larger one."""

import os
import random
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from multiprocessing import get_context

from fairslot import core, samples
from fairslot.core import programs
from fairslot.core.programs.optimal import Model, movable_flights_and_slots
from fairslot.core.programs.plan import Plan
from fairslot.schemas import ProgramRequest
from fairslot.service.stateless import programs as use_cases
from fairslot.settings import Settings

from .measure import Row, medians, memory_row, peak_megabytes
from .pages import publish, table

_START, _HOURS = datetime(2031, 1, 31, 14, tzinfo=UTC), 8


def synthetic_program(flights: int, fcas: int) -> programs.Program:
    """A row of neighbouring FCAs with slots for 60% of their flights. A quarter of the flights cross a second one."""
    draw, weights = random.Random(flights), [1 / rank for rank in range(1, 13)]

    def flight(number: int) -> programs.RoutedFlight:
        own, entry = draw.randrange(fcas), _START + timedelta(minutes=draw.randrange(60 * _HOURS))
        also = [programs.Crossing(f"F{(own + 2) % fcas}", entry + timedelta(minutes=40))] * (number % 4 == 0)
        routes = [
            programs.Route(
                f"via-{step}",
                abs(step) * draw.randint(5, 60),
                [programs.Crossing(f"F{(own + step) % fcas}", entry), *also],
            )
            for step in (0, -1, 1)
        ]
        carrier, around = f"C{draw.choices(range(12), weights)[0]}", programs.Route("around", draw.randint(30, 90))
        return programs.RoutedFlight(f"N{number}", carrier, [*routes, around], seats=draw.randint(50, 300))

    capacity = core.Capacity(round(0.6 * 1.25 * flights / fcas / _HOURS))
    areas = [core.Fca(_START, _START + timedelta(hours=_HOURS), capacity, name=f"F{number}") for number in range(fcas)]
    return programs.Program(areas, list(map(flight, range(flights))))


def _draft(program: programs.Program) -> None:
    programs.allocate(programs.prepare(program), "7")


def _peak_megabytes() -> float:
    _draft(synthetic_program(8600, 20))
    return peak_megabytes(os.getpid())


def rows() -> Iterator[Row]:
    usual = synthetic_program(860, 4)
    gates = use_cases.resolved(samples.load_program("nyc-gates"), Settings()).to_core()
    for name, program in (("New York's gates", gates), ("860 flights over 4 FCAs", usual)):
        indexed = programs.prepare(program)
        model = Model(indexed, *movable_flights_and_slots(Plan(indexed)))
        run, relaxation = medians(5, partial(programs.allocate, indexed, "7"), partial(model.relax, 600))
        yield Row(f"One run of `flex-draft`: {name}", run, "HiGHS's linear relaxation", relaxation, 0.1)

    small, large = medians(5, partial(_draft, usual), partial(_draft, synthetic_program(8600, 20)))
    yield Row("8,600 flights over 20 FCAs, with indexing", large, "860 flights", small, 15)
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        yield memory_row("Its peak memory", pool.submit(_peak_megabytes).result())


def report() -> None:
    request = ProgramRequest(program=samples.load_program("nyc-gates"), seed="1")
    study = use_cases.study(
        request, use_cases.ALLOCATORS, "ctop-substitution", 100, Settings(), _START, lambda *_: None
    )
    lines = (
        [
            f"`{row.allocator}`",
            f"${row.mean_cost / 1000:,.1f}k",
            f"{row.mean_delay_minutes:,.0f}",
            f"{row.mean_rerouted:.0f}",
        ]
        for row in study.results
    )
    publish(
        "results.md", "programs", table(["Allocator", "Cost", "Minutes of ground delay", "Flights rerouted"], lines)
    )
