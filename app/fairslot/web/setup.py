"""Setting up an FCA: its flight file, its window and its rates, with the demand in view.

The form is sent again at each step, with the file inside it. So the manager sees the demand before choosing a rate, and
nothing is stored until the last step.
"""

import re
from dataclasses import replace
from datetime import timedelta
from http import HTTPStatus
from math import ceil
from typing import NamedTuple

from fastapi import Request, Response

from fairslot.core.errors import Fault, InvalidInputError, refuse
from fairslot.core.model import code
from fairslot.formats.meanings import advice
from fairslot.gateway.dependencies import COSTLY, MANAGER, OfFca
from fairslot.schemas import Capacity, Fca, FcaChange, FileOptions, FlightUpload, Period, StoredFca
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.networks import membership, reading
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError
from fairslot.service.stateless import defaults
from fairslot.service.stateless.files import Outline, fca_from_file
from fairslot.service.subjects import fcas

from . import charts, maps, typed_shapes
from .forms import ASKED, WHOLE, Form, Posted, as_input, is_stale, packed, parse, unpacked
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
    "network",
    "file",
    ASKED,
    "shape",
    *FileOptions.model_fields,
)
_ALIASES = {"capacity": "per_hour", "periods": "periods", "flights": "file", "preferences": "drop_stale", WHOLE: "file"}
_OUTLINED = ("name", "start", "end", "capacity", "shape", "recovery_per_hour", "upkeep_seconds", "network")
_MOST_PERIODS, _MOST_NETWORKS = 200, 100
_HOUR = timedelta(hours=1)


class Draft(NamedTuple):
    fca: Fca
    upload: FlightUpload | None


@router.post("", dependencies=[MANAGER, COSTLY])
def create(request: Request, context: OfFca, form: Posted) -> Response:
    draft = _draft(context, form, None)
    if draft and form["step"] != "preview" and _has_rate(form):
        with form.catching(_FIELDS, _ALIASES):
            return go_to(address(fcas.create(form.guarding(context), draft.fca).id))
    return _page(request, context, form, draft, None)


@router.get("/{fca_id}/setup", dependencies=[MANAGER])
def show_setup(request: Request, context: OfFca, fca_id: str) -> Response:
    stored = fcas.read(context, fca_id)
    return _page(request, context, Form(_as_typed(stored)), Draft(stored.as_fca(), None), stored)


@router.post("/{fca_id}/setup", dependencies=[MANAGER, COSTLY])
def change(request: Request, context: OfFca, fca_id: str, form: Posted) -> Response:
    stored = fcas.read(context, fca_id)
    draft = _draft(context, form, stored)
    if stored.issued_allocation or stored.seal:
        detail = "A colleague has sealed or issued this FCA, so this form can no longer change it."
        form.add_fault(WHOLE, detail, HTTPStatus.CONFLICT)
    if draft is None or form.faults or form["step"] == "preview":
        return _page(request, context, form, draft, stored)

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
    return _page(request, context, form, draft, stored) if form.faults else go_to(address(fca_id))


def _has_rate(form: Form) -> bool:
    if not (has_rate := bool(form["per_hour"] or form["hourly"])):
        form.add_fault("per_hour", "Say how many flights may enter in an hour.")
    return has_rate


def _draft(context: Context[FcaKind], form: Form, stored: StoredFca | None) -> Draft | None:
    """The FCA that the form describes, or None after adding its faults."""
    form.files["file"] = form.file or unpacked(form["kept_file"], context.settings.max_body_bytes)
    with form.catching(_FIELDS, _ALIASES):
        if airport := form.typed.pop("airport", "").upper():
            if form["shape"]:
                refuse(
                    [
                        Fault(
                            ("shape",), f"Is it the airport {airport} or this shape? Keep this, or type {airport} here."
                        )
                    ]
                )
            form.typed |= {"shape": airport, "name": form["name"] or airport}
        chosen = " ".join(form.typed.pop(name) for name in list(form.typed) if name.startswith("answer_"))
        form.typed |= {
            name: str(value) for name, value in advice.answered(form.typed, advice.offers_in(chosen)).items()
        }
        _complete_times(context, form, stored)
        draft = _read(context, form, stored)
        if stored and not form["per_hour"]:
            draft.fca.capacity = stored.capacity
        if form["hourly"]:
            _set_hourly_rates(form, draft.fca)
        _set_recovery_and_upkeep(form, draft.fca)
        draft.fca.network = (
            _networks(context).get(code(form["network"])) or parse(FcaChange, form.given("network")).network
        )
        if draft.fca.network and not draft.fca.recovery_per_hour:
            refuse([Fault(("network",), "In a network every flight needs a time. Say that flights cannot reroute.")])
        context.kind.checked(draft.fca, context.settings)
        return draft
    return None


def _networks(context: Context) -> dict[str, str]:
    """Each network's name as it was first spelt, by its code."""
    return {code(network.name): network.name for network in reading.page(context, 0, _MOST_NETWORKS).items}


def _read(context: Context[FcaKind], form: Form, stored: StoredFca | None) -> Draft:
    """The window, the rates and the flights."""
    fields = {"per_hour": 0, **form.given("name", "start", "end", "per_hour"), "periods": _periods(form)}
    outline = parse(Outline, fields | {"shape": typed_shapes.shape_of(form["shape"], context.settings)})
    if form.file:
        options, today = parse(FileOptions, form.given(*FileOptions.model_fields)), context.service.clock().date()
        with form.asking():
            return Draft(*fca_from_file(form.file, outline, options, today, context.settings, may_cut=True))
    if stored is None:
        raise InvalidInputError([Fault(("file",), "Choose a flight file that is not empty.")])
    if outline.shape != stored.shape:
        raise InvalidInputError([Fault(("file",), "To change the shape, choose the schedule again.")])
    return Draft(stored.as_fca().model_copy(update=_outlined(outline, stored)), None)


def _complete_times(context: Context[FcaKind], form: Form, stored: StoredFca | None) -> None:
    """Date a bare start by the flights, and any other bare time as the next such time after the start."""
    later = ["end", *(f"from_{number}" for number in _period_numbers(form))]
    if not any(map(form.has_a_bare_time, ["start", *later])):
        return
    timeless = {name: text for name, text in form.typed.items() if not re.match("start|end|from_|rate_", name)}
    fca = stored or _read(context, replace(form, typed=timeless), None).fca
    form.complete_time("start", fca.start + (fca.end - fca.start) / 2)
    for name in later:
        form.complete_time(name, (form.time("start") if form["start"] else fca.start) + timedelta(hours=12, seconds=1))


def _set_hourly_rates(form: Form, fca: Fca) -> None:
    """One rate for each hour from the start. The last holds until the end."""
    if form["per_hour"] not in ("", form["per_hour_stored"]) or _period_numbers(form):
        detail = "Give the rates in one way. Clear these, or else “Slots an hour” and “Rates by period”."
        raise InvalidInputError([Fault(("hourly",), detail)])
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
    """The first step shows what the service would choose. From then on the form has the say."""
    if not form["around"]:
        chosen = fca if "upkeep_seconds" in fca.model_fields_set else defaults.for_fca(defaults.noted(fca))
        form.typed |= {"around": "no" if chosen.recovery_per_hour else "yes"}
        form.typed |= {"upkeep": "on" if chosen.upkeep_seconds else ""}
    rate = form.typed["recovery_per_hour"] = form["recovery_per_hour"] or f"{defaults.usual_recovery(fca):g}"
    change = parse(FcaChange, {"recovery_per_hour": rate if form["around"] == "no" else None})
    fca.recovery_per_hour = change.recovery_per_hour
    fca.upkeep_seconds = (fca.upkeep_seconds or defaults.UPKEEP_SECONDS) if form["upkeep"] else None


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
    typed["network"] = fca.network or ""
    typed["shape"] = fca.shape.model_dump_json(exclude_defaults=True) if fca.shape else ""
    typed["around"], typed["upkeep"] = "no" if fca.recovery_per_hour else "yes", "on" if fca.upkeep_seconds else ""
    typed["recovery_per_hour"] = f"{fca.recovery_per_hour:g}" if fca.recovery_per_hour else ""
    rates = _rates(fca.capacity, fca)
    if rates[1:] and all(period.start == fca.start + hour * _HOUR for hour, period in enumerate(rates)):
        return typed | {"hourly": " ".join(f"{period.per_hour:g}" for period in rates)}
    if rates:
        typed["per_hour"] = typed["per_hour_stored"] = f"{rates[0].per_hour:g}"
    for number, period in enumerate(rates[1:], 1):
        typed |= {f"from_{number}": as_input(period.start), f"rate_{number}": f"{period.per_hour:g}"}
    return typed


def _rates(capacity: Capacity, fca: StoredFca) -> list[Period]:
    if capacity.per_hour is not None:
        return [Period(start=fca.start, per_hour=capacity.per_hour)]
    periods = capacity.periods or []
    return periods[max(sum(period.start <= fca.start for period in periods) - 1, 0) :]


def _page(
    request: Request, context: Context[FcaKind], form: Form, draft: Draft | None, stored: StoredFca | None
) -> Response:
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
        kept_file=packed(form.file),
        networks=_networks(context),
        shared=membership.shared_legs(context, draft.fca) if draft else {},
        period_rows=max(_period_numbers(form), default=0) + 2,
    )
