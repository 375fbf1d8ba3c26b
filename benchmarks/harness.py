"""Real servers on loopback, and generated days. The tests use these too."""

import os
import random
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from fairslot.schemas import Capacity, Fca, Flight

FAIRSLOT = (sys.executable, "-m", "fairslot")


def environment(**settings: object) -> dict[str, str]:
    """This process's environment, with these settings and no others of Fairslot's."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("FAIRSLOT_")}
    return inherited | {f"FAIRSLOT_{name.upper()}": str(value) for name, value in settings.items()}


@dataclass
class Replica:
    process: subprocess.Popen[str]
    url: str
    log: Path


@contextmanager
def replica(*flags: str, command: Sequence[str] = FAIRSLOT, **settings: object) -> Iterator[Replica]:
    """`fairslot serve` on a free port, in a folder of its own."""
    with TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as errors:
        arguments = [*command, "serve", "--open", "--port", "0", *flags]
        with subprocess.Popen(
            arguments, cwd=folder, env=environment(**settings), stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process:
            try:
                urls = (match[0] for line in process.stdout or () if (match := re.search(r"http://[\d.]+:\d+", line)))
                if (url := next(urls, None)) is None:
                    raise RuntimeError(f"The server did not start: {log.read_text()}")
                yield Replica(process, url, log)
            finally:
                process.terminate()


def synthetic_day(flights: int, carriers: int, hours: int = 24) -> Fca:
    """Flights spread evenly over the hours, carriers sized by Zipf's law, and slots for 60% of the flights."""
    draw, start = random.Random(flights), datetime(2031, 1, 31, 19, tzinfo=UTC)
    sizes = [1 / rank for rank in range(1, carriers + 1)]
    owners = [*range(carriers), *draw.choices(range(carriers), sizes, k=flights - carriers)]
    entries = (start + timedelta(minutes=draw.randrange(hours * 60)) for _ in owners)
    return Fca(
        name="FCASYN",
        start=start,
        end=start + timedelta(hours=hours),
        capacity=Capacity(per_hour=round(0.6 * flights / hours, 1)),
        flights=[
            Flight(
                id=f"C{owner:02}-{number}",
                carrier=f"C{owner:02}",
                origin="AAA",
                destination="BBB",
                departure_time=entry - timedelta(minutes=35),
                entry_time=entry,
                seats=draw.randint(50, 300),
                max_delay_minutes=draw.randint(30, 90),
            )
            for number, (owner, entry) in enumerate(zip(owners, entries, strict=True))
        ],
    )
