"""Setting up an FCA: its flight file, its window and its rates, with the demand in view.

The form is sent again at each step, with the file inside it. So the manager sees the demand before choosing a rate, and
nothing is stored until the last step.
"""

import re
import zlib
from base64 import b64decode, b64encode
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from http import HTTPStatus
from math import ceil
from typing import NamedTuple

from fastapi import Request, Response

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.gateway.dependencies import COSTLY, MANAGER, OfFca
from fairslot.schemas import Capacity, Fca, FcaChange, FileOptions, FlightUpload, Period, StoredFca
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError
from fairslot.service.stateless.files import Outline, fca_from_file
from fairslot.service.subjects import fcas

from . import charts, maps, typed_shapes
from .forms import WHOLE, Form, Posted, as_input, is_stale, parse
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router("/fcas")
_FIELDS = (
    "name",
    "start",
    "end",
    "per_hour",
    "hourly",
    "recovery_per_hour",
    "file",
    "shape",
    *FileOptions.model_fields,
)
_ALIASES = {"capacity": "per_hour", "periods": "periods", "flights": "file", "preferences": "drop_stale", WHOLE: "file"}
_OUTLINED = ("name", "start", "end", "capacity", "shape", "recovery_per_hour", "upkeep_seconds")
_MOST_PERIODS = 200
_HOUR = timedelta(hours=1)
_UPKEEP_SECONDS = 300


class Draft(NamedTuple):
    fca: Fca
    upload: FlightUpload | None


@router.post("", dependencies=[MANAGER, COSTLY])
def create(request: Request, context: OfFca, form: Posted) -> Response:
    draft = _draft(context, form, None)
    if draft and form["step"] != "preview" and _has_rate(form):
        with form.catching(_FIELDS, _ALIASES):
            return go_to(address(fcas.create(form.guarding(context), draft.fca).id))
    return _page(request, form, draft, None)


@router.get("/{fca_id}/setup", dependencies=[MANAGER])
def show_setup(request: Request, context: OfFca, fca_id: str) -> Response:
    stored = fcas.read(context, fca_id)
    return _page(request, Form(_as_typed(stored)), Draft(stored.as_fca(), None), stored)


@router.post("/{fca_id}/setup", dependencies=[MANAGER, COSTLY])
def change(request: Request, context: OfFca, fca_id: str, form: Posted) -> Response:
    stored = fcas.read(context, fca_id)
    draft = _draft(context, form, stored)
    if draft is None or form["step"] == "preview":
        return _page(request, form, draft, stored)

    if draft.fca != stored.as_fca():  # If it is the same, this is the second click of two.
        changes = FcaChange(**{field: getattr(draft.fca, field) for field in _OUTLINED})
        try:
            with form.catching(_FIELDS, _ALIASES):
                guarded, drop_stale = form.guarding(context), bool(form["drop_stale"])
                fcas.change(guarded, fca_id, {**changes.given(), "flights": draft.fca.flights}, drop_stale=drop_stale)
        except RefusedError as error:
            if not is_stale(error):
                raise
            detail = "Someone else has changed this FCA since you opened the form. Save again to replace their change."
            form.add_fault(WHOLE, detail, HTTPStatus.CONFLICT)
            form.typed["version"] = str(stored.version)
    return _page(request, form, draft, stored) if form.faults else go_to(address(fca_id))


def _has_rate(form: Form) -> bool:
    if not (has_rate := bool(form["per_hour"] or form["hourly"])):
        form.add_fault("per_hour", "Say how many flights may enter in an hour.")
    return has_rate


def _draft(context: Context[FcaKind], form: Form, stored: StoredFca | None) -> Draft | None:
    """The FCA that the form describes, or None after adding its faults."""
    if airport := form.typed.pop("airport", ""):
        form.typed |= {"shape": airport, "name": form["name"] or airport.upper(), "around": "no", "upkeep": "on"}
    form.files["file"] = form.file or _unpacked(form["kept_file"], context.settings.max_body_bytes)
    with form.catching(_FIELDS, _ALIASES):
        fields = {"per_hour": 0, **form.given("name", "start", "end", "per_hour"), "periods": _periods(form)}
        outline = parse(Outline, fields | {"shape": typed_shapes.shape_of(form["shape"], context.settings)})

        if form.file:
            options = parse(FileOptions, form.given(*FileOptions.model_fields))
            draft = Draft(*fca_from_file(form.file, outline, options, context.service.clock().date(), context.settings))
        elif stored and outline.shape != stored.shape:
            raise InvalidInputError([Fault(("file",), "To change the shape, choose the schedule again.")])
        elif stored:
            draft = Draft(stored.as_fca().model_copy(update=_outlined(outline, stored)), None)
        else:
            raise InvalidInputError([Fault(("file",), "Choose a flight file that is not empty.")])

        if stored and not form["per_hour"]:
            draft.fca.capacity = stored.capacity
        if form["hourly"]:
            _set_hourly_rates(form, draft.fca)
        _set_recovery_and_upkeep(form, draft.fca)
        context.kind.checked(draft.fca, context.settings)
        return draft
    return None


def _set_hourly_rates(form: Form, fca: Fca) -> None:
    """One rate for each hour from the start. The last holds until the end."""
    rates = form["hourly"].replace(",", " ").replace("/", " ").split()
    if not rates or not all(re.fullmatch(r"\d{1,4}(\.\d{1,3})?", rate, re.ASCII) for rate in rates):
        raise InvalidInputError([Fault(("hourly",), "Give a number for each hour, such as 30 30 18 18.")])
    hours = ceil((fca.end - fca.start) / _HOUR)
    if len(rates) > hours:
        raise InvalidInputError(
            [Fault(("hourly",), f"These are {len(rates)} rates, but the window has {hours} hours.")]
        )
    fca.capacity = Capacity(
        periods=[Period(start=fca.start + n * _HOUR, per_hour=float(r)) for n, r in enumerate(rates)]
    )


def _set_recovery_and_upkeep(form: Form, fca: Fca) -> None:
    """Unless one is typed, the recovery rate is that of the busiest scheduled hour, which a fine day can handle."""
    if form["around"]:
        by_hour = Counter((flight.entry_time - fca.start) // _HOUR for flight in fca.flights)
        rate = form["recovery_per_hour"] or max(by_hour.values(), default=1)
        change = parse(FcaChange, {"recovery_per_hour": rate if form["around"] == "no" else None})
        fca.recovery_per_hour = change.recovery_per_hour
        fca.upkeep_seconds = (fca.upkeep_seconds or _UPKEEP_SECONDS) if form["upkeep"] else None


def _outlined(outline: Outline, stored: StoredFca) -> dict[str, object]:
    start = outline.start or stored.start
    return {
        "name": outline.name,
        "start": start,
        "end": outline.end or stored.end,
        "capacity": outline.capacity_from(start),
    }


def _period_numbers(form: Form) -> list[int]:
    return [number for number in range(1, _MOST_PERIODS) if form[f"from_{number}"] or form[f"rate_{number}"]]


def _periods(form: Form) -> list[dict[str, str]]:
    periods = [{"start": form[f"from_{n}"], "per_hour": form[f"rate_{n}"]} for n in _period_numbers(form)]
    try:
        return sorted(periods, key=lambda period: parse(Period, period).start)
    except ValueError:
        raise InvalidInputError([Fault(("periods",), "Each change needs a time, and a rate of 0 or more.")]) from None


def _as_typed(fca: StoredFca) -> dict[str, str]:
    typed = {"name": fca.name, "start": as_input(fca.start), "end": as_input(fca.end), "version": str(fca.version)}
    typed["shape"] = fca.shape.model_dump_json(exclude_defaults=True) if fca.shape else ""
    typed["around"], typed["upkeep"] = "no" if fca.recovery_per_hour else "yes", "on" if fca.upkeep_seconds else ""
    typed["recovery_per_hour"] = f"{fca.recovery_per_hour:g}" if fca.recovery_per_hour else ""
    rates = _rates(fca.capacity, fca)
    if rates:
        typed["per_hour"] = f"{rates[0].per_hour:g}"
    for number, period in enumerate(rates[1:], 1):
        typed |= {f"from_{number}": as_input(period.start), f"rate_{number}": f"{period.per_hour:g}"}
    return typed


def _rates(capacity: Capacity, fca: StoredFca) -> list[Period]:
    if capacity.per_hour is not None:
        return [Period(start=fca.start, per_hour=capacity.per_hour)]
    periods = capacity.periods or []
    return periods[max(sum(period.start <= fca.start for period in periods) - 1, 0) :]


def _unpacked(text: str, most: int) -> bytes:
    """The file travels in the form, so that it is chosen once and the server keeps nothing."""
    with suppress(ValueError, zlib.error):
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(b64decode(text), most)
        if unpacker.eof:
            return data
    return b""


def _page(request: Request, form: Form, draft: Draft | None, stored: StoredFca | None) -> Response:
    if draft:
        form.typed = {"start": as_input(draft.fca.start), "end": as_input(draft.fca.end)} | form.given(*form.typed)
    return render(
        request,
        "setup.html",
        form.status,
        form=form,
        draft=draft,
        stored=stored,
        demand=draft and charts.demand_on(draft.fca),
        map=draft and maps.of_fca(draft.fca),
        kept_file=b64encode(zlib.compress(form.file)).decode() if form.file else "",
        period_rows=max(_period_numbers(form), default=0) + 2,
    )
