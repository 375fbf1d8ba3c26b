"""What the forms of an FCA and of a program share to order a ground stop, keep it and lift it."""

from datetime import timedelta

from fairslot.core.errors import ConflictError

from ..forms import as_input
from .action import TIME, Field
from .scenes import Scene

REASON = Field("reason", "Reason", hint="Optional. Every carrier sees it.")
LIFTING = Field("start", "Open from (UTC)", TIME, "Blank: now. The rates under the stop then hold again.")


def closing_field(scene: Scene) -> Field:
    soon = max(scene.status.now, scene.status.fca.start) + timedelta(hours=1)
    return Field("end", "Closed until (UTC)", TIME, "A time past its end extends the FCA.", as_input(soon))


def keeping_fields(scene: Scene) -> list[Field]:
    """What a form for a new rate asks while a stop stands."""
    choices = [("keep", "Keep it over the new rate"), ("lift", "Lift it now")]
    return [Field("lift_stop", "The ground stop", value="keep", choices=choices)] if scene.status.stops else []


def kept_or_lifted(scene: Scene) -> dict[str, object]:
    return {"lift_stop": scene.form["lift_stop"] == "lift"} if scene.form["lift_stop"] else {}


def ordered(scene: Scene, until: str = "end") -> dict[str, object]:
    """The fields of a revision that orders a stop until the time in a field."""
    return {"rate": {"per_hour": 0, "start": scene.previewed_at, "end": scene.form.time(until)}, "ground_stop": True}


def lifted(scene: Scene) -> dict[str, object]:
    """The same for a lift. One for later leaves a shorter stop."""
    if not scene.status.stops:
        raise ConflictError("No ground stop is in force.")
    is_later = scene.form["start"] and scene.form.time("start") > scene.previewed_at
    return {"lift_stop": True, **(ordered(scene, "start") if is_later else {})}


def of_one_in_force(scene: Scene) -> str:
    closed: list[str] = [
        f"{name} is already closed until {stop.end:%H:%M}." for name, stop in scene.status.stops.items()
    ]
    return " ".join([*closed, "A later time extends that. To end it sooner, choose Lift it."]) if closed else ""
