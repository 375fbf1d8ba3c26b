"""What a dispatcher has changed on the desk, and how it is saved.

Each field is named for its flight, and has a hidden twin with the value that was shown. So Save sends only what was
changed, and only a colleague's change to the same field of the same flight is a conflict.
"""

from collections.abc import Mapping
from dataclasses import replace
from http import HTTPStatus

from pydantic import ValidationError

from fairslot.formats.cells import values
from fairslot.schemas import FlightCost, PreferencesChange, StandingPreferences, Updates
from fairslot.schemas.base import with_fields
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.networks import standing, updates
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError
from fairslot.service.subjects import preferences

from .desk_posts import Desk, Post
from .forms import WHOLE, Form

FIGURES = {"weight": "importance", "margin_minutes": "margin"}
_SWITCHES: dict[str, tuple[object, object]] = {"trade": (False, True), "trade_floor": ("exchange", "day")}
"""The value of each, when off and when on."""
_WAS = "was:"


def stored_values(desk: Desk) -> dict[str, str]:
    """What each field shows when nothing has been typed into it."""
    shown = {
        f"{figure}:{key}": "" if (value := getattr(cost, figure)) is None else f"{value:.12g}"
        for key, cost in desk.costs.items()
        for figure in FIGURES
    }
    wishes = [own for post in desk.posts if post.status.stage == "live" for own in post.wishes.values()]
    for name, (_, on) in _SWITCHES.items():
        shown[name] = "on" if wishes and all(getattr(own, name) == on for own in wishes) else ""
    return shown


def trading(desk: Desk) -> list[str]:
    """The desk's carriers that trade in any of its live FCAs."""
    live = (post for post in desk.posts if post.status.stage == "live")
    return sorted({carrier for post in live for carrier, own in post.wishes.items() if own.trade})


def edits(form: Form) -> dict[str, str]:
    """The fields that differ from what they showed."""
    names = (name.removeprefix(_WAS) for name in form.typed if name.startswith(_WAS))
    return {name: form[name] for name in names if form[name] != form[_WAS + name]}


def save(context: Context[FcaKind], desk: Desk, form: Form) -> None:
    """Save every edit, or with any fault none."""
    stored, flights = stored_values(desk), {row.key: row.flight for row in desk.rows}
    figures: dict[str, dict[str, float | None]] = {}
    for name, typed in edits(form).items():
        figure, _, key = name.partition(":")
        if figure not in FIGURES or stored.get(name) == typed:
            continue
        if key not in flights:
            form.add_fault(
                WHOLE, f"{key} is no longer on this desk, so its {FIGURES[figure]} cannot be saved. Save again."
            )
            del form.typed[_WAS + name]
        elif stored[name] != form[_WAS + name]:
            _note_a_conflict(form, name, f"{flights[key]}'s {FIGURES[figure]}", stored[name])
        else:
            figures.setdefault(key, {})[figure] = _number(form, name, f"{flights[key]}'s {FIGURES[figure]}")

    terms = {name: _SWITCHES[name][bool(form[name])] for name in edits(form).keys() & _SWITCHES.keys()}
    if form.faults:
        return
    if desk.network and terms:
        _save_standing(context, desk.network, desk, terms)
    if desk.network and (rows := [{"leg": row.leg, **figures[row.key]} for row in desk.rows if row.leg in figures]):
        # As an update, so that the figures follow their legs into later members.
        updates.apply(context, desk.network, Updates.model_validate({"flights": rows}))
    for post in desk.posts:
        if post.status.stage == "live":
            _save_in(
                context,
                post,
                figures,
                dict.fromkeys(terms) if desk.network else terms,
                guarded=not desk.network,
            )


def _note_a_conflict(form: Form, name: str, what: str, theirs: str) -> None:
    detail = f"A colleague has saved {theirs or 'a blank'} as {what}, and you typed {form[name] or 'a blank'}."
    form.add_fault(name, f"{detail} Save again to replace theirs.", HTTPStatus.CONFLICT)
    form.typed[_WAS + name] = theirs


def _number(form: Form, name: str, what: str) -> float | None:
    try:
        return FlightCost(flight="any", weight=values.number(form[name])).weight if form[name] else None
    except (ValueError, ValidationError):
        form.add_fault(name, f"Give {what} as a plain number, such as 3 or 30, and not “{form[name][:20]}”.")
        return None


def _save_in(
    context: Context[FcaKind],
    post: Post,
    figures: Mapping[str, Mapping[str, float | None]],
    terms: Mapping[str, object],
    *,
    guarded: bool,
) -> None:
    """A term of None follows the network's."""
    for carrier, version in post.versions.items():
        costs = [
            {"flight": row.flight, **figures[row.key]}
            for row in post.rows
            if row.carrier == carrier and row.key in figures
        ]
        if costs or terms:
            change = PreferencesChange.model_validate({**terms, **({"costs": costs} if costs else {})})
            preferences.change(replace(context, if_match=version if guarded else None), post.id, carrier, change)


def _save_standing(context: Context[FcaKind], network: str, desk: Desk, terms: Mapping[str, object]) -> None:
    """The switches hold for members that are issued later too."""
    for carrier in desk.carriers:
        try:
            held, _ = standing.read(context, network, carrier)
        except RefusedError as error:
            if error.status is not HTTPStatus.NOT_FOUND:
                raise
            held = StandingPreferences()
        standing.put(context, network, carrier, with_fields(held, **terms))
