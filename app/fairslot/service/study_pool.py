"""The worker processes of one study. They import only the core, so they start quickly."""

import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection
from threading import Thread
from typing import NamedTuple

from ..core import Options, Problem
from ..core.study import Tally, tally

_problems: list[Problem] = []
"""In a worker, the study's problems."""


class Batch(NamedTuple):
    problem: int
    options: Options
    seed: str
    runs: range


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def running(problems: Sequence[Problem], batches: Sequence[Batch], workers: int) -> Iterator[list[Future[Tally]]]:
    """The workers live as long as this process holds one end of a pipe, so even `kill -9` leaves none behind."""
    spawn = get_context("spawn")
    lifeline, held = spawn.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(workers, len(batches)), spawn, _start, (lifeline, problems))
    try:
        yield [pool.submit(_run, batch) for batch in batches]
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _start(lifeline: Connection, problems: Sequence[Problem]) -> None:
    def exit_with_the_study() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    Thread(target=exit_with_the_study, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then lets go of the pipe.
    if hasattr(os, "nice"):
        os.nice(10)  # Requests come first.
    _problems.extend(problems)


def _run(batch: Batch) -> Tally:
    return tally(_problems[batch.problem], batch.options, batch.seed, batch.runs)
