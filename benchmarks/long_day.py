"""The memory that exporting, verifying and purging take, after a long day of trading at San Francisco."""

import subprocess
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from . import days, harness
from .measure import Row, megabytes, peak_megabytes

EXCHANGES = 350
_MOST_MEGABYTES = 400


def _trade_all_day(client: httpx.Client) -> str:
    request = days.airport_request(days.SAN_FRANCISCO)
    path = client.post("/v1/fcas", content=request.fca.model_dump_json()).headers["location"]
    for carrier, wishes in request.preferences.items():
        wishes.trade = True
        client.put(f"{path}/preferences/{carrier}", content=wishes.model_dump_json()).raise_for_status()
    for number in range(EXCHANGES + 1):
        as_of = request.fca.start - timedelta(hours=6) + number * timedelta(minutes=2)
        client.post(
            f"{path}/{'exchanges' if number else 'issue'}", json={"as_of": as_of.isoformat()}
        ).raise_for_status()
    return path


def _peak_of_verify(file: Path) -> float:
    """Watch the process while it runs. Its `ru_maxrss` would start from the benchmark's own size."""
    peak = 0.0
    with subprocess.Popen([*harness.FAIRSLOT, "verify", file], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.05)
    assert process.returncode == 0
    return peak


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder, harness.replica() as server:
        file = Path(folder, "export.json")
        with httpx.Client(base_url=server.url, timeout=300) as client, file.open("wb") as saved:
            path = _trade_all_day(client)
            with client.stream("GET", f"{path}/export") as export:
                for piece in export.iter_bytes():
                    saved.write(piece)
                    last = piece
            client.post(f"{path}/purge", json={"export_digest": last[-66:-2].decode()}).raise_for_status()
        day, served = (
            f"{EXCHANGES} exchanges ({megabytes(file.stat().st_size / 1e6)})",
            peak_megabytes(server.process.pid),
        )
        peaks = {
            f"The server's peak memory, to export and purge {day}": served,
            "The peak memory of `verify`, on that export": _peak_of_verify(file),
        }
    yield from (Row(work, peak, "", _MOST_MEGABYTES, 1, unit=megabytes) for work, peak in peaks.items())
