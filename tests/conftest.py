import shutil
import socket
import threading
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import uvicorn
from hypothesis import HealthCheck, settings

from benchmarks import postgres as postgresql
from fairslot.gateway import upkeep_loop
from fairslot.server import attach, create_app
from fairslot.service import examples
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context, Service
from fairslot.service.request.keys import install_manager_key
from fairslot.settings import Settings
from fairslot.tuning import collect_garbage_less_often
from tests.support import MANAGER_KEY, Api, missing

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

_IDLE_APPS = []
"""Applications whose routes are built, for the next server."""


@pytest.fixture(scope="session", autouse=True)
def _environment():
    """No settings are inherited. The many processes that tests start share compiled code, and use one thread each."""
    collect_garbage_less_often()
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        for name in Settings.model_fields:
            patch.delenv(f"FAIRSLOT_{name.upper()}", raising=False)
        yield


@pytest.fixture(autouse=True)
def _upkeep_only_where_tested(request, monkeypatch):
    """Tests move the clock by hours, so the loop would act between any two of their steps."""
    if "upkeep" not in request.node.nodeid:
        monkeypatch.setattr(upkeep_loop, "_POLL_SECONDS", 3600)


@pytest.fixture(scope="session")
def postgres():
    try:
        postgresql.program("initdb")
    except FileNotFoundError:
        missing("PostgreSQL")
    with postgresql.running() as server:
        yield server


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/fairslot.db"


@pytest.fixture(scope="session")
def _examples_file(tmp_path_factory):
    service = Service(Settings(database_url=f"sqlite:///{(file := tmp_path_factory.mktemp('examples') / 'all.db')}"))
    service.database.migrate()
    examples.load(Context(service, LOCAL, None))
    service.database.close()
    return file


@pytest.fixture
def with_examples(_examples_file, serve, tmp_path):
    """An open service with what `make run` loads."""
    return serve(database_url=f"sqlite:///{shutil.copy(_examples_file, tmp_path)}")


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, sqlite_url):
    """Runs a test on both databases."""
    return sqlite_url if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@contextmanager
def _serving(service):
    service.database.migrate()
    install_manager_key(service)
    app = attach(_IDLE_APPS.pop(), service) if _IDLE_APPS else create_app(service)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=2))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        key = service.settings.manager_key
        with Api(f"http://127.0.0.1:{listener.getsockname()[1]}", key and key.get_secret_value()) as api:
            api.service, api.app = service, app
            try:
                api.get("/healthz")
                yield api
            finally:
                app.state.stopping.set()
                server.should_exit = True
                thread.join()
                _IDLE_APPS.append(app)


@pytest.fixture
def serve(sqlite_url):
    """Starts real servers in threads. Each call returns an HTTP client for a new one."""
    with ExitStack() as servers:
        yield lambda **given: servers.enter_context(_serving(Service(Settings(**{"database_url": sqlite_url} | given))))


@pytest.fixture
def api(serve) -> httpx.Client:
    """An open service on SQLite."""
    return serve()


@pytest.fixture
def stored(serve, database_url):
    """An open service, on each database in turn."""
    return serve(database_url=database_url)


@pytest.fixture
def manager(serve):
    """A service with keys, called by its manager."""
    return serve(manager_key=MANAGER_KEY)
