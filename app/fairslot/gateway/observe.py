"""A request id, a JSON log line and metrics for every request.

No header, query or body is logged, since any of them can hold a key or a carrier's preferences.
"""

import json
import logging
import os
import re
import secrets
import time
import traceback
from datetime import UTC, datetime

import prometheus_client as prometheus
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from . import problems

log = logging.getLogger("fairslot.requests")

_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}


class JsonFormatter(logging.Formatter):
    """Writes each log record as one line of JSON."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            # Not the exception's text, which could quote a carrier's preferences.
            line |= {"error": type(error).__name__, "stack": traceback.format_tb(error.__traceback__)}
        return json.dumps(line)


class Metrics:
    """The counters that `/metrics` shows."""

    def __init__(self) -> None:
        self._registry = registry = prometheus.CollectorRegistry()
        labels = ["method", "route"]
        self.requests = prometheus.Counter(
            "fairslot_requests", "Requests served", [*labels, "status"], registry=registry
        )
        self.seconds = prometheus.Histogram("fairslot_request_seconds", "Time to serve", labels, registry=registry)
        self.upkeep_runs = prometheus.Counter("fairslot_upkeep_runs", "Turns of upkeep done", registry=registry)
        self.upkeep_failures = prometheus.Counter(
            "fairslot_upkeep_failures", "Turns of upkeep that failed", registry=registry
        )
        prometheus.ProcessCollector(registry=registry)

    def render(self) -> bytes:
        registry = self._registry
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:  # `serve --workers` sets it, to add up its processes.
            MultiProcessCollector(registry := prometheus.CollectorRegistry())  # type: ignore[no-untyped-call]
        return prometheus.generate_latest(registry)


class Observer:
    """The middleware. It also turns any unexpected error into a problem."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, started, status = Request(scope), time.perf_counter(), 0
        offered = request.headers.get("x-request-id", "")
        is_plain = re.fullmatch(r"\w[\w.-]{0,63}", offered, re.ASCII)
        request.state.request_id = request_id = offered if is_plain else secrets.token_hex(8)

        async def labelled(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers.update({"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"})
                if "last-modified" not in headers:  # Only static files have one.
                    headers.setdefault("Cache-Control", "no-store")
            await send(message)

        try:
            await self._app(scope, receive, labelled)
        except Exception as error:
            log.exception("unexpected error", extra={"fields": {"request_id": request_id}})
            if not status:
                await (await problems.respond(request, error))(scope, receive, labelled)
        finally:
            self._record(request, status, time.perf_counter() - started)

    def _record(self, request: Request, status: int, seconds: float) -> None:
        # Labels come from short fixed lists, whatever callers send.
        method = request.method if request.method in _METHODS else "other"
        route = getattr(request.scope.get("route"), "path_format", "other")
        metrics: Metrics = request.app.state.metrics
        metrics.requests.labels(method, route, status).inc()
        metrics.seconds.labels(method, route).observe(seconds)
        fields = {
            "request_id": request.state.request_id,
            "method": method,
            "path": request.scope["path"][:200],
            "status": status,
            "milliseconds": round(seconds * 1000, 1),
            "key_id": getattr(getattr(request.state, "caller", None), "id", None),
        }
        log.info("request", extra={"fields": fields})
