"""`make bench`: prints its tables, and writes the main rows into docs/performance.md. Name parts to run only those."""

import os
import platform
import re
import sys
from pathlib import Path

from . import contention, exchange, live, network, program_day, programs, reading, replicas, scaling, speed
from .measure import PAGE, report
from .pages import publish


def machine() -> str:
    info = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = match[1] if match else platform.processor()
    return f"Measured on {os.cpu_count()} cores ({processor}), {platform.system()}, Python {platform.python_version()}."


def main(parts: list[str]) -> None:
    publish(PAGE, "machine", machine())
    for name, rows in (
        ("speed", speed.rows),
        ("writes", live.write_rows),
        ("live", live.rows),
        ("queue", live.rows_with_recovery),
        ("scaling", scaling.rows),
        ("network", network.rows),
        ("consoles", live.console_rows),
        ("exchange", exchange.rows),
        ("reading", reading.rows),
        ("programs", programs.rows),
        ("live-programs", program_day.rows),
        ("contention", contention.rows),
    ):
        if name in parts or not parts:
            report(name, rows())
    if ("replicas" in parts or not parts) and not replicas.run():
        sys.exit("A write was refused or lost.")


if __name__ == "__main__":
    main(sys.argv[1:])
