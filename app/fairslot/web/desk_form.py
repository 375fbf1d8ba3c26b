"""What a dispatcher has changed on the desk, and how it is saved.

Each field is named for its flight, and has a hidden twin with the value that was shown. So Save sends only what was
changed, and only a colleague's change to the same field of the same flight is a clash.
"""

from collections.abc import Mapping
from http import HTTPStatus

from fairslot.core.errors import Fault, refuse
from fairslot.formats.cells import values
from fairslot.schemas import Event, FlightCost, PreferencesChange, Updates
from fairslot.service.consoles import merging, report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.networks import standing, updates
from fairslot.service.records import events
from fairslot.service.request.context import Context
from fairslot.service.subjects import preferences

from .boards import Board
from .forms import WHOLE, Form

_NUMBERS = {"weight": "importance", "margin_minutes": "margin", "notice_minutes": "notice"}
_SWITCHES: dict[str, tuple[object, object]] = {
    "trade": (False, True),
    "trade_floor": ("exchange", "day"),
    "protect": (None, True),
}
"""The value of each, when off and when on."""
_WAS = "was:"

Changes = Mapping[str, Mapping[str, object]]
"""New values by field, for each row's key. The terms of trade have an empty key."""


def stored_values(desk: Board) -> dict[str, str]:
    """What each field shows when nothing has been typed into it."""

    def shown(field: str, owners: list[object]) -> str:
        held = [getattr(owner, field) for owner in owners]
        if field in _SWITCHES:
            return "on" if held and all(value == _SWITCHES[field][1] for value in held) else ""
        return f"{held[0]:.12g}" if held and held[0] is not None else ""

    wishes: list[object] = [own for post in desk.live for own in post.wishes.values()]
    figures = (
        (field, key, cost) for key, cost in desk.costs().items() for field in ("weight", "margin_minutes", "protect")
    )
    terms = {name: shown(name, wishes) for name in ("trade", "trade_floor", "notice_minutes")}
    return terms | {f"{field}:{key}": shown(field, [cost]) for field, key, cost in figures}


def edits(form: Form) -> dict[str, str]:
    """The fields that differ from what they showed."""
    names = (name.removeprefix(_WAS) for name in form.typed if name.startswith(_WAS))
    return {name: form[name] for name in names if form[name] != form[_WAS + name]}


def save(context: Context[FcaKind], desk: Board, form: Form) -> Event | None:
    """Save every edit, or with any fault none. Returns the event of a protection that moved flights."""
    for button, (was, now) in {"protect": ("", "on"), "unprotect": ("on", "")}.items():
        if key := form[button]:
            form.typed |= {f"protect:{key}": now, f"{_WAS}protect:{key}": was}
    if not edits(form):
        return None
    if not desk.live:
        refuse([Fault((), "It has ended.")])

    with preferences.locked(context, desk.live[0].id) as inside:
        for post in desk.live:
            post.wishes = {carrier: preferences.read_if_any(inside, post.id, carrier) for carrier in post.wishes}
        changes = _changes(desk, form)
        if form.faults:
            return None
        toggled = next((row for row in desk.rows if "protect" in changes.get(row.key, ())), None)
        last = report.status(inside, toggled.fca).sequence if toggled else 0
        _store(inside.of(context.kind), desk, changes)
        return next(iter(events.page(inside, toggled.fca, last, 1).items), None) if toggled else None


def _changes(desk: Board, form: Form) -> Changes:
    stored, flights, typed = stored_values(desk), {row.key: row.flight for row in desk.rows}, edits(form)
    changed, clashes = merging.merge({name: form[_WAS + name] for name in typed}, typed, stored)
    changes: dict[str, dict[str, object]] = {}
    for name in changed:
        field, _, key = name.partition(":")
        what = f"{flights[key]}'s {_NUMBERS.get(field)}" if key in flights else f"the {_NUMBERS.get(field)}"
        if name not in stored:
            form.add_fault(WHOLE, f"{key} is no longer on this desk, so nothing can be saved for it. Save again.")
            del form.typed[_WAS + name]
        elif name in clashes:
            detail = (
                f"A colleague has saved {stored[name] or 'a blank'} as {what}, and you typed {form[name] or 'a blank'}."
            )
            form.add_fault(name, f"{detail} Save again to replace theirs.", HTTPStatus.CONFLICT)
            form.typed[_WAS + name] = stored[name]
        else:
            value = _SWITCHES[field][bool(form[name])] if field in _SWITCHES else _number(form, name, what)
            changes.setdefault(key, {})[field] = value
    return changes


def _number(form: Form, name: str, what: str) -> float | None:
    try:
        return FlightCost(flight="any", weight=values.number(form[name])).weight if form[name] else None
    except ValueError:
        form.add_fault(name, f"Give {what} as a plain number, such as 3 or 30, and not “{form[name][:20]}”.")
        return None


def _store(context: Context[FcaKind], desk: Board, changes: Changes) -> None:
    """On a network's desk all goes to the network, so that it holds in later members too. Each member then follows."""
    terms, legs = changes.get("", {}), {row.key for row in desk.rows if row.key in changes and row.key == row.leg}
    for carrier in desk.carriers if desk.network and terms else ():
        standing.change(context, str(desk.network), carrier, terms)
    if desk.network and legs:
        rows = Updates.model_validate({"flights": [{"leg": leg, **changes[leg]} for leg in sorted(legs)]})
        refuse(
            Fault((), each.fault.detail) for each in updates.apply(context, desk.network, rows).results if each.fault
        )

    for post in desk.live:
        for carrier in post.wishes:
            own = (row for row in post.rows if row.carrier == carrier and row.key in changes)
            costs = [
                {"flight": row.flight, **(dict.fromkeys(changes[row.key]) if row.key in legs else changes[row.key])}
                for row in own
            ]
            if asked := {**(dict.fromkeys(terms) if desk.network else terms), **({"costs": costs} if costs else {})}:
                preferences.change(context, post.id, carrier, PreferencesChange.model_validate(asked))
