"""The FCAs that `fairslot serve --example` loads: New York, and four small ones for Swagger UI's examples."""

from contextlib import suppress

from .. import samples
from ..core.allocators import RECOMMENDED
from ..core.errors import ConflictError
from ..schemas import Cancellations, Issue, Options, Preferences, RankingOptions, Revision
from . import allocations, fcas, live, preferences
from .context import Context

SMALL = "thesis-table-4-1"
AS_OF = "2009-06-01T12:00:00Z"
DRAFT, ISSUED = "example", "example-issued"
TO_ISSUE, TO_DELETE = "example-to-issue", "example-to-delete"
"""These two steps are final, so each has an FCA that no other example needs."""


def load(context: Context) -> None:
    """An example that is already there is left as its users have made it."""
    small = {DRAFT, ISSUED, TO_ISSUE, TO_DELETE}
    there = {fca_id for fca_id in ("nyc", *small) if fcas.exists(context, fca_id)}
    for fca_id in sorted(small - there):
        fcas.create(context, samples.load(SMALL).model_copy(update={"name": fca_id.upper()}), fca_id=fca_id)
    if DRAFT not in there:
        wishes = Preferences.model_validate({"ranking": [{"flight": "F2A", "max_delay_minutes": 15}]})
        preferences.submit(context, DRAFT, "A", wishes.model_dump_json().encode(), RankingOptions())
        allocations.run_trial(context, DRAFT, Options(allocator=RECOMMENDED, seed="7"))
    if ISSUED not in there:
        with suppress(ConflictError):  # Another replica got there first.
            _run_a_day(context)
    if "nyc" not in there:
        fcas.create(context, samples.load("nyc-2013-07-10"), fca_id="nyc")
        allocations.run_trial(context, "nyc", Options(allocator=RECOMMENDED, seed="7"))


def _run_a_day(context: Context) -> None:
    """Leave F1A in slot 1, an open slot 3 that A holds, and a revision as event 2."""
    live.issue(context, ISSUED, Issue.model_validate({"allocator": "rbs", "as_of": AS_OF}))
    live.revise(context, ISSUED, Revision.model_validate({"end": "2009-06-01T16:20:00Z", "as_of": AS_OF}))
    live.cancel(context, ISSUED, Cancellations.model_validate({"flights": ["F2A"], "hold_slot": True, "as_of": AS_OF}))
