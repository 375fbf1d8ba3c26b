"""What every action is made of: its form's fields, and the use case that it runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple

from fairslot import schemas
from fairslot.service.consoles import report
from fairslot.service.consoles.confirming import Act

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
    title_at_an_airport: str = ""

    def title_in(self, scene: Scene) -> str:
        return (scene.is_airport and self.title_at_an_airport) or self.title

    def on(self, scene: Scene) -> Act:
        """The action as the service's rule for Confirm takes it. With recovery slots, a revision is no lottery."""
        is_queued = scene.status.stage == "live" and getattr(scene.status.fca, "recovery_per_hour", None)
        return Act(
            lambda context: self.run(replace(scene, context=context.of(scene.context.kind))),
            is_exact=not self.is_lottery or bool(is_queued),
            holds_the_frozen=self.name == "stop",
            reports=scene.flight().id if self.name == "delay" else "",
        )
