"""A manager's actions on an FCA or a program as a whole: the draw, upkeep, and its removal."""

from fairslot.core.allocators import ALLOCATORS
from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import FcaChange, Issue, ProgramIssue, SealRequest
from fairslot.service.draws import archives, draw
from fairslot.service.subjects import fcas

from ..forms import parse
from .action import Action, Field, Outcome
from .scenes import FcaScene, Scene

_PROGRAM_ALLOCATORS = {
    "flex-draft": "flex-draft, for flights that can reroute",
    "ctop": "ctop, for those that cannot",
}


def allocator_choices(recommended: str) -> list[tuple[str, str]]:
    return [
        (name, name + " (recommended)" * (name == recommended) + " (can be gamed)" * allocator.can_be_gamed)
        for name, allocator in ALLOCATORS.items()
    ]


def _allocator_field(scene: Scene) -> list[Field]:
    recommended = scene.status.recommended
    if scene.status.is_program:
        choices = [
            (name, about + " (recommended)" * (name == recommended)) for name, about in _PROGRAM_ALLOCATORS.items()
        ]
        return [Field("allocator", "Allocator", value=recommended, choices=choices)]
    return [Field("allocator", "Allocator", value=recommended, choices=allocator_choices(recommended))]


def _issue_field(scene: Scene) -> list[Field]:
    if (seal := scene.status.fca.seal) is None:
        return _allocator_field(scene)
    blank = " Blank: ask the relay." if scene.context.settings.beacon_url else ""
    return [
        Field(
            "beacon_signature", f"Signature of round {seal.beacon_round}", hint=f"In hex, from any drand relay.{blank}"
        )
    ]


def _issue(scene: Scene) -> Outcome:
    fields = scene.form.given("allocator", "beacon_signature")
    request = parse(ProgramIssue, fields) if scene.status.is_program else parse(Issue, fields)
    return draw.issue(scene.context, scene.id, request)


def issue(_: type[Scene]) -> Action[Scene]:
    about = "The official draw is made once, and cannot be undone."
    return Action("issue", "Issue", about, _issue, _issue_field, stages=("draft", "sealed"), is_lottery=True)


def _seal_fields(scene: FcaScene) -> list[Field]:
    has_relay = scene.context.settings.beacon_url
    relay = "" if has_relay else " No relay is set, so you will have to paste in the round's signature."
    wait = Field("wait_seconds", "Seconds to wait", "number", f"Time for carriers to note the seal.{relay}", "60")
    return [*_allocator_field(scene), wait]


def _seal(scene: FcaScene) -> Outcome:
    """Seal the draw. The preview shows one possible result."""
    asked = {**scene.form.given("allocator"), "wait_seconds": _whole_if_digits(scene.form["wait_seconds"])}
    draw.seal(scene.context, scene.id, parse(SealRequest, asked))
    return _issue(scene) if scene.context.dry_run else None


SEAL = Action(
    "seal", "Seal", "Freezes the inputs, so that nobody can know or steer the seed. It cannot be undone.",
    _seal, _seal_fields, stages=("draft",), is_lottery=True,
)  # fmt: skip


def _whole_if_digits(typed: str) -> int | str:
    """Anything else is left as text, for the schema to say what is wrong with it."""
    return int(typed) if typed.isdecimal() and len(typed) < 9 else typed


def upkeep(_: type[Scene]) -> Action[Scene]:
    def fields(scene: Scene) -> list[Field]:
        seconds = scene.status.fca.upkeep_seconds
        return [Field("upkeep_seconds", "Every (seconds)", "number", "Blank turns it off.", str(seconds or ""))]

    def run(scene: Scene) -> None:
        typed = scene.form["upkeep_seconds"]
        change = parse(FcaChange, {"upkeep_seconds": _whole_if_digits(typed) if typed else None})
        if not scene.context.dry_run:
            fcas.change(scene.context, scene.id, change.given(), drop_stale=False)

    def outcome(scene: Scene, _: Outcome) -> list[str]:
        if seconds := scene.form["upkeep_seconds"]:
            return [f"Every {seconds} seconds, opened slots will be filled and any exchange held."]
        return ["Upkeep will stop. Opened slots then go to waste unless a manager compresses."]

    about = "The service compresses by itself, and holds any exchange."
    return Action("upkeep", "Upkeep", about, run, fields, cautions=outcome)


def purge(_: type[Scene]) -> Action[Scene]:
    def run(scene: Scene) -> None:
        if not scene.form["exported"]:
            raise InvalidInputError([Fault(("exported",), "Export it first, from its page, and keep the file.")])
        archives.purge(scene.context, scene.id, None)

    about = "It goes for good. Every key can see that it was purged."
    fields = [Field("exported", "I have saved its export", "checkbox")]
    return Action("purge", "Purge", about, run, lambda _: fields, stages=("ended",))


def delete(_: type[Scene]) -> Action[Scene]:
    def run(scene: Scene) -> None:
        if not scene.context.dry_run:
            fcas.delete(scene.context, scene.id)

    return Action(
        "delete", "Delete", "The draft goes for good, with its preferences and trials.", run, stages=("draft",)
    )
