"""Runs each FCA's upkeep when it is due, on threads of the serving process.

One thread asks the database twice a second what is due, and hands each FCA to a small pool. The use case makes
sure that only one replica does the work.
"""

import logging
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event, Thread

from fairslot.service.live import upkeep
from fairslot.service.request.context import Service
from fairslot.store.errors import UnavailableError

from .observe import Metrics

log = logging.getLogger("fairslot.upkeep")

_POLL_SECONDS = 0.5
_FCAS_AT_ONCE = 4


@contextmanager
def running(service: Service, metrics: Metrics) -> Iterator[None]:
    """Run upkeep for as long as the block lasts. Work that has started is finished before it ends."""
    stopping = Event()
    thread = Thread(target=_poll, args=(service, metrics, stopping), name="upkeep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _poll(service: Service, metrics: Metrics, stopping: Event) -> None:
    """Start each upkeep that is due. An FCA takes one thread at most, so a slow or failing one holds up no other."""
    pool, busy = ThreadPoolExecutor(_FCAS_AT_ONCE, "upkeep"), dict[str, Future[None]]()
    while not stopping.wait(_POLL_SECONDS):
        busy = {fca_id: work for fca_id, work in busy.items() if not work.done()}
        try:
            due = upkeep.due(service)
        except UnavailableError:  # Requests and /readyz report that.
            continue
        busy |= {fca_id: pool.submit(_run, service, metrics, fca_id) for fca_id in due if fca_id not in busy}
    pool.shutdown(cancel_futures=True)


def _run(service: Service, metrics: Metrics, fca_id: str) -> None:
    try:
        if upkeep.run(service, fca_id):
            metrics.upkeep_runs.inc()
    except Exception:
        log.exception("upkeep failed", extra={"fields": {"fca_id": fca_id}})
        metrics.upkeep_failures.inc()
