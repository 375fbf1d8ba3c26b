"""Real days: their flights, their carriers' modelled costs, and what really happened to each flight."""

import csv
import gzip
from pathlib import Path

from fairslot import core
from fairslot.schemas import AllocateRequest
from fairslot.schemas.preferences import all_to_core

DATA = Path(__file__).with_name("data")
NEW_YORK, SAN_FRANCISCO, CHICAGO = "nyc-2013-07-10", "sfo-2015-01-02", "ord-2015-01-02"

News = dict[str, float | None]
"""How many minutes late each flight left, or None if it was cancelled."""


def airport_request(name: str) -> AllocateRequest:
    return AllocateRequest.model_validate_json(gzip.decompress((DATA / f"{name}.json.gz").read_bytes()))


def airport(name: str) -> tuple[core.Fca, dict[str, core.Preferences]]:
    """A day's arrivals, and a cost curve for each."""
    request = airport_request(name)
    return request.fca.to_core(), all_to_core(request.preferences)


def news(name: str, folder: Path = DATA) -> News:
    with (folder / f"{name}-outcomes.csv").open() as file:
        return {row["id"]: float(row["minutes_late"]) if row["minutes_late"] else None for row in csv.DictReader(file)}
