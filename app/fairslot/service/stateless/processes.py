"""Worker processes for long computations, so that they hold up no request. They import only what their jobs need."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from http import HTTPStatus
from multiprocessing import get_context
from multiprocessing.connection import Connection
from threading import BoundedSemaphore, Thread
from typing import Any, TypeVar

from ..request.errors import RefusedError

Shared = TypeVar("Shared")
Result = TypeVar("Result")
_REPORT_SECONDS = 0.2
_shared: list[Any] = []
"""In a worker, what all its jobs are given."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _unavailable(detail: str) -> RefusedError:
    return RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, detail, retry_after_seconds=5)


@contextmanager
def taking_one_of(places: BoundedSemaphore | None, limit: str) -> Iterator[None]:
    """Hold one of the places for long computations, or refuse with a 503 if all are taken."""
    if places and not places.acquire(blocking=False):
        raise _unavailable(f"The workers are full: this replica is at {limit}.")
    try:
        yield
    finally:
        if places:
            places.release()


@contextmanager
def running(shared: Shared, jobs: Sequence[Callable[[Shared], Result]], workers: int) -> Iterator[list[Future[Result]]]:
    """Start jobs in worker processes, and stop them all when the block ends.

    The workers live as long as this process holds one end of a pipe, so even `kill -9` leaves none behind.
    """
    spawn = get_context("spawn")
    lifeline, held = spawn.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(workers, len(jobs)), spawn, _start, (lifeline, shared))
    try:
        yield [pool.submit(_run, job) for job in jobs]
    except BrokenExecutor:
        raise _unavailable("A worker died, perhaps for lack of memory.") from None
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def runs_done(futures: Sequence[Future[Result]], runs_in: Callable[[Result], int]) -> Iterator[int]:
    """How many runs have finished, several times a second, until all have. A job's error is raised here."""
    done, pending = 0, set(futures)
    while pending:
        finished, pending = wait(pending, _REPORT_SECONDS)
        done += sum(runs_in(future.result()) for future in finished)
        yield done


def _start(lifeline: Connection, shared: object) -> None:
    def exit_with_the_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    Thread(target=exit_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then lets go of the pipe.
    if hasattr(os, "nice"):
        os.nice(10)  # Requests come first.
    _shared.append(shared)


def _run(job: Callable[[Any], Result]) -> Result:
    return job(_shared[0])
