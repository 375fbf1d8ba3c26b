"""What every action is made of: its form's fields, and the use case that it runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

from fairslot import schemas
from fairslot.service import report

from .scenes import Scene

TIME = "datetime-local"
"""The kind of a field that takes a date and a time."""


class Field(NamedTuple):
    """One field of an action's form."""

    name: str
    label: str
    kind: str = "text"
    hint: str = ""
    value: str = ""
    choices: Sequence[tuple[str, str]] = ()


Outcome = schemas.Allocation | schemas.ProgramAllocation | schemas.Event | None


@dataclass(frozen=True)
class Action(Generic[Scene]):
    """One thing that a console can do."""

    name: str
    title: str
    about: str
    run: Callable[[Scene], Outcome]
    """Calls the use case. For the preview, the scene's context is a dry run."""
    fields: Callable[[Scene], Sequence[Field]] = lambda _: ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The form's field for each field of the request that has another name."""
    for_managers: bool = True
    stages: Sequence[report.Stage] = ("live",)
    is_lottery: bool = False
    remark: Callable[[Scene], str] = lambda _: ""
    """Takes the place of `about` where the case needs other words."""
    cautions: Callable[[Scene, Outcome], Iterable[str]] = lambda _scene, _preview: ()
    """What the user might not expect in a preview."""
    has_a_button: bool = True
