"""What every carrier should be told about a manager's hand in a result."""

from collections.abc import Iterable, Iterator, Sequence

from fairslot.core.errors import counted
from fairslot.schemas import Change, Interventions, Submission
from fairslot.schemas.options import DrawOptions


def of_options(options: DrawOptions | None) -> Iterator[str]:
    if options and options.shares is not None:
        yield "This draw used shares that were given with the request, not the fair shares of the schedule."


def of_interventions(record: Interventions | None) -> Iterator[str]:
    if record and record.placements:
        yield f"A manager placed {counted(len(record.placements), 'flight')} by hand ({_events(record.placements)})."
    if record and record.redraws:
        yield (
            f"Slots that a cut took away ({_events(record.cuts)}) were drawn again "
            f"{counted(len(record.redraws), 'time')} ({_events(record.redraws)}). Each time is a new lottery."
        )


def _events(numbers: Sequence[int]) -> str:
    return f"event{'s' if numbers[1:] else ''} {', '.join(map(str, numbers[:10]))}{', …' if numbers[10:] else ''}"


def after_revision(record: Interventions, sequence: int, changes: Sequence[Change]) -> Interventions:
    is_cut = any(change.before_time and not change.after_time for change in changes)
    is_redraw = bool(record.cuts) and any(change.after_time and not change.before_time for change in changes)
    return Interventions(
        placements=record.placements,
        cuts=record.cuts + [sequence] * is_cut,
        redraws=record.redraws + [sequence] * (is_redraw and not is_cut),
    )


def of_other_authors(submissions: Iterable[Submission], caller_id: str) -> Iterator[str]:
    """For a carrier's key, about its own preferences."""
    for last in submissions:
        if last.author != caller_id:
            done = {"withdrawn": "withdrawn", "carried_over": "changed with the FCA"}.get(last.action, "last written")
            yield (
                f"{last.carrier}'s preferences were {done} by another key ({last.author}, a {last.author_role}'s) "
                f"at {last.created_at:%Y-%m-%d %H:%M:%S} UTC."
            )


def of_managers_as_authors(submissions: Iterable[Submission]) -> Iterator[str]:
    if written := [last.carrier for last in submissions if last.author_role == "manager"]:
        yield f"The preferences of {', '.join(written)} were last written by a manager, or on a service with no keys."
