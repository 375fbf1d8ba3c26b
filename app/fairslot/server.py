"""Puts the service together, and serves it."""

import json
import logging.config
import os
import signal
import socket
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import cache, partial
from importlib.resources import files
from tempfile import TemporaryDirectory

import uvicorn
from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from uvicorn.supervisors import Multiprocess

from fairslot import __version__, web
from fairslot.api import (
    allocations,
    demand,
    draws,
    events,
    fcas,
    health,
    keys,
    live,
    networks,
    oversight,
    preferences,
    programs,
    specification,
    stateless,
    stored_programs,
)
from fairslot.gateway import problems, upkeep_loop
from fairslot.gateway.conventions import Conventions
from fairslot.gateway.guard import is_loopback
from fairslot.gateway.observe import JsonFormatter, Metrics, Observer
from fairslot.gateway.turns import Turns
from fairslot.gateway.watcher import Watcher
from fairslot.schemas import KeyRequest
from fairslot.service import examples
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context, Service
from fairslot.service.request.errors import forbidden
from fairslot.service.request.keys import create as create_key
from fairslot.service.request.keys import install_manager_key, is_open
from fairslot.settings import Settings
from fairslot.tuning import collect_garbage_less_often

log = logging.getLogger("fairslot.server")
_GRACE_SECONDS = 20
_SILENT_SECONDS = 120
"""A worker is replaced only after this long without a sign of life. On a busy machine, starting takes many seconds."""
_LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": JsonFormatter}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"fairslot": {"level": "INFO"}, "uvicorn": {"level": "WARNING"}},
}


def create_app(service: Service) -> FastAPI:
    """The application over a database that has been migrated."""
    return attach(_new_app(), service)


def attach(app: FastAPI, service: Service) -> FastAPI:
    """Give an application a service and fresh state. Its routes take far longer to build, so tests use them again."""
    app.state.service, app.state.metrics, app.state.turns = service, Metrics(), Turns()
    app.state.stopping = threading.Event()
    app.state.watcher = Watcher(app.state.stopping)
    return app


def _new_app() -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Fairslot",
        version=__version__,
        description=specification.DESCRIPTION,
        docs_url=None,  # The pages have their own, which opens on the first steps.
        redoc_url=None,
        lifespan=_lifespan,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(problems.REFUSALS, problems.respond),
    )
    of_an_fca = (fcas, preferences, allocations, draws, live, events, oversight)
    for module in (stateless, demand, *of_an_fca, networks, programs, stored_programs, keys, health):
        app.include_router(module.router)
    for router in web.ROUTERS:
        app.include_router(router)
    swagger_ui = (files("fairslot.web") / "templates/docs.html").read_text("utf-8")
    app.add_route("/docs", lambda _: HTMLResponse(swagger_ui), include_in_schema=False)
    app.mount("/static", StaticFiles(directory=str(files("fairslot.web") / "static")))
    app.add_middleware(Conventions)
    app.add_middleware(Observer)
    generate = app.openapi
    app.openapi = cache(lambda: specification.with_problems(generate()))  # type: ignore[method-assign]
    return app


def specification_text() -> str:
    """What `openapi/openapi.json` holds. No route runs, so no service is needed."""
    return json.dumps(_new_app().openapi(), indent=1, ensure_ascii=False)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Upkeep runs beside the requests. Event streams never end by themselves, so
    they are told as soon as uvicorn is asked to stop."""

    def stop(uvicorns_handler: object, *received: object) -> None:
        app.state.stopping.set()
        if callable(uvicorns_handler):
            uvicorns_handler(*received)

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, partial(stop, signal.getsignal(number)))
    with upkeep_loop.running(app.state.service, app.state.metrics):
        yield
    app.state.service.database.close()


def worker_app() -> FastAPI:
    """What each of uvicorn's processes serves."""
    import numpy  # noqa: F401  Now, and not during the first request.

    app = create_app(Service(Settings()))
    collect_garbage_less_often()
    return app


def serve(host: str, port: int, workers: int, *, example: bool, open_: bool) -> None:
    logging.config.dictConfig(_LOGGING)
    service = Service(Settings())
    service.database.migrate()
    no_keys = is_open(service) and not service.settings.manager_key
    stays_open = no_keys and (open_ or example or service.settings.open)
    if stays_open and not is_loopback(host):
        raise forbidden(f"With no keys, Fairslot listens on loopback alone, not on {host}. Set FAIRSLOT_MANAGER_KEY.")

    # Listening before the URLs are printed means that they work as soon as anyone can read them.
    with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        install_manager_key(service)  # Only now, so that a start that fails does not close the service for good.
        context = Context(service, LOCAL, None)
        upcoming = examples.load(context) if example else None
        if no_keys and not stays_open:
            first = create_key(context, KeyRequest(role="manager", name="The first start"))
            print(f"A manager's key, which is shown only this once: {first.key}", flush=True)
        service.database.close()

        _print_addresses(host, listener.getsockname()[1], upcoming, no_keys=stays_open)
        _run(listener, workers)


def _print_addresses(host: str, port: int, upcoming: examples.Upcoming | None, *, no_keys: bool) -> None:
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    lines = [f"Fairslot {__version__}{', open to this machine (no keys)' if no_keys else ''}"]
    lines += [f"  Pages       {url}/", f"  Swagger UI  {url}/docs"]
    if upcoming:
        lines += [f"  Airport     {url}/fcas/{upcoming.airport}", f"  New York    {url}/fcas/nyc"]
        lines += [f"  Live day    {url}/fcas/{upcoming.airspace}", f"  Network     {url}/networks/NAS"]
    print("\n".join(lines), flush=True)


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        before = list(self.processes)
        for process in before:
            process.child_conn.close()  # Or a worker that dies as it is asked would be waited for as a slow one.
        super().keep_subprocess_alive()
        for gone in (process for process in before if process not in self.processes):
            log.warning(
                "a worker died and was replaced", extra={"fields": {"pid": gone.pid, "exit_code": gone.exitcode}}
            )

    def terminate_all(self) -> None:
        """While this process listens too, new connections would queue unanswered instead of being refused."""
        for listener in self.sockets:
            listener.close()
        super().terminate_all()


def _run(listener: socket.socket, workers: int) -> None:
    config = uvicorn.Config(
        f"{__name__}:worker_app",
        factory=True,
        workers=workers,
        log_config=_LOGGING,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
        timeout_worker_healthcheck=_SILENT_SECONDS,
    )
    if workers == 1:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
        return
    with TemporaryDirectory() as os.environ["PROMETHEUS_MULTIPROC_DIR"]:
        _Supervisor(config, [listener]).run()
