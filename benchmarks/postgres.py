"""A throwaway PostgreSQL from the programs installed here. It listens on a socket in its own folder, and on no port."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import psycopg

_DEBIAN_FOLDERS = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
_SEARCH_PATH = os.pathsep.join([*_DEBIAN_FOLDERS, os.environ.get("PATH", "")])
_USER = "nobody" if os.getuid() == 0 else None
"""PostgreSQL refuses to run as root."""


def program(name: str) -> str:
    if found := shutil.which(name, path=_SEARCH_PATH):
        return found
    raise FileNotFoundError(f"PostgreSQL's {name} is not installed.")


@dataclass
class Server:
    folder: str

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://postgres@/{database}?host={self.folder}"

    def new_database(self, encoding: str = "UTF8") -> str:
        """The URL of an empty database."""
        name = f"fairslot_{uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
        return self.url(name)

    def create(self) -> None:
        if _USER:
            shutil.chown(self.folder, _USER)
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")

    def start(self) -> None:
        self._run("pg_ctl", "--log=log", f"--options=-h '' -k {self.folder} -p 5432", "start")

    def stop(self) -> None:
        self._run("pg_ctl", "--mode=fast", "stop")

    def _run(self, name: str, *arguments: str) -> None:
        command = [program(name), "--pgdata", "data", *arguments]
        subprocess.run(command, cwd=self.folder, user=_USER, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def running() -> Iterator[Server]:
    with TemporaryDirectory() as folder:
        server = Server(folder)
        server.create()
        server.start()
        try:
            yield server
        finally:
            server.stop()
