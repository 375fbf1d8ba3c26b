"""The API's faults and warnings, in the words of the pages. Every message that a page shows comes through here.

A fault's code chooses the advice that follows it. Names of fields and parameters become the labels on the forms.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fairslot.core.errors import Fault, FaultCode
from fairslot.formats.meanings import advice
from fairslot.service.consoles.plans import Move
from fairslot.service.request.access import FOR_MANAGERS

_ADVICE: dict[FaultCode, str] = {
    "flight_is_guest": "Use the desk for the whole network, which moves it in the right FCA.",
    "flight_cancelled": "Reinstate it first.",
    "slot_not_owned": "The schedule may have changed. Go back, and choose again.",
    "slot_taken": "The schedule may have changed. Go back, and choose again.",
    "unknown_slot": "Go back, and choose again.",
}
_FOR_THE_API_ALONE = re.compile(
    r" (A manager can pass as_of to replay it|Pass \"as_of\".*give|Raise time_limit_seconds|Move it too, or give it the"
    r" slot null|Move it there, in the FCA [\w-]+|Use new_flights|Use changed_flights)\."
)
_FOR_MANAGERS_ALONE = re.compile(
    r"Capacity is exceeded|The queue runs until|.* can still be held on the ground|No slot was left"
)
_LABELS = {
    "per_hour": "Slots an hour",
    "recovery_per_hour": "Slots an hour after the end",
    "upkeep_seconds": "Every (seconds)",
    "wait_seconds": "Seconds to wait",
    "beacon_signature": "Signature",
    "entry_time": "Enters",
    "departure_time": "Departs",
    "earliest_entry_time": "Can depart at",
    "earliest_departure_time": "Can depart at",
    "weight": "Importance",
    "margin_minutes": "Margin",
    "max_delay_minutes": "Longest delay",
    "cost_per_minute": "$ a minute",
    "columns": "Columns",
    "where": "Only rows where",
    "timezone": "Time zone",
    "rows": "Answers about rows",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "time_format": "A bare number is",
    "date_order": "Dates have",
    "carrier_for_all": "One carrier for all",
    "merge_repeats": "Merge repeated rows",
    "skip_blank_times": "Leave out rows with no time",
    "drop_stale_preferences": "Drop the carriers' entries",
}
_PARAMETER = re.compile(rf"(?:\b([Pp]ass|add|as in|with|to) )?\b({'|'.join(_LABELS)})=((?:\S*[^\s.,])?)")
# Not where it is a column's meaning, as in "entry_time:ETA", which is typed just so.
_FIELD = re.compile(rf"(?<![\w:,'])({'|'.join(name for name in _LABELS if '_' in name)}|^weight)(?![\w:'])")
_REWORDED = [
    (r"Give an RFC 3339 time, such as \S+", "Give a time in UTC, such as 18:30 or 2026-06-19 18:30"),
    (r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(:\d\d(\.\d+)?)?Z", r"\2 on \1"),
    (r" \(FAIRSLOT_\w+\)| in FAIRSLOT_\w+| \(recovery_per_hour\)", ""),
    (r"a revision with ground_stop", "Ground stop"),
    (r"(?<=by )any revision|Any revision", "Change rate"),
    (r", and a revision with recovery_per_hour gives every flight an answer", ""),
    (r"A revision may have taken it away", "A change of rate may have taken it away"),
    (r"first, or in the same revision", "first, or tick Extend"),
    (r"Set lift_stop to true to end it now, or to false to keep", "Choose whether to lift it now, or to keep"),
    (r"To end it at once, give now", "To end it at once, leave this blank"),
    (r"^id is required", "Flight is required"),
    (r"cannot make slot \d+", "cannot make that slot"),
    (r"a substitution can give", "Swap can give"),
    (f"^{FOR_MANAGERS}", ""),
]


_CAUSES = {
    "share_used": "Its share is used",
    "slots_taken": "Its slots were taken",
    "no_usable_slot": "No slot is left",
    "declined": "Declined",
    "waiting": "No slot yet",
    "released": "It needs no slot",
    "exempt": "Exempt, or too near",
    "schedule": "Schedule order",
    "recovery": "Schedule order",
    "compression": "A slot opened",
    "exchange": "A trade",
    "revision": "A revision",
    "placement": "A manager placed it",
    "reinstatement": "Reinstated",
    "pop_up": "Joined later",
    "guest": "Timed elsewhere",
    "handover": "Taken over",
    "on_time": "Ready sooner",
    "aircraft": "Its aircraft",
    "protection": "A protected leg",
    **dict.fromkeys(("delay", "delayed", "slot_credit"), "It had to go later"),
    **dict.fromkeys(("slide", "made_way"), "It made room"),
    **dict.fromkeys(("substitution", "swap", "carrier"), "Its carrier moved it"),
    **dict.fromkeys(("cancellation", "cancelled", "reroute", "rerouted"), ""),
}


def cause(word: str, sentence: str = "") -> str:
    """A phase, a reason or a cause in a few words. A closure's sentence says whose it is."""
    if word == "closure":
        return sentence.rpartition(", as ")[2].removesuffix(".").replace(" on its way", "")
    return _CAUSES.get(word, "The draw")


def _setting(match: re.Match[str]) -> str:
    """A parameter as a field to fill: "pass timezone=UTC" becomes "set “Time zone” to UTC"."""
    verb, label, value = match[1] or "", f"“{_LABELS[match[2]]}”", match[3]
    if value == "true":
        words = f"tick {label}"
    elif verb in ("add", "as in", "with", "to"):
        return f"{verb} {value} under {label}" if value else f"{verb} {label}"
    else:
        words = f"set {label} to {value}" if value else f"{'fill in ' * bool(verb)}{label}"
    return words[0].upper() + words[1:] if verb == "Pass" else words


def plain(message: str) -> str:
    """Any message, without the API's words."""
    message = _FOR_THE_API_ALONE.sub("", message)
    for pattern, words in _REWORDED:
        message = re.sub(pattern, words, message)
    return _FIELD.sub(lambda name: f"“{_LABELS[name[0]]}”", _PARAMETER.sub(_setting, message))


class Question(NamedTuple):
    """A doubt about a file. Each choice has its parameters as a refusal offers them, and its words."""

    doubt: str
    choices: list[tuple[str, str]]


def question(detail: str) -> Question:
    """A fault's sentences, with those that offer an answer as choices."""
    said, choices = [], []
    for sentence in advice.sentences_of(detail):
        if offers := " ".join(map("=".join, advice.offers_in(sentence))):
            words = re.sub(r"^To |[,:]? (pass|add|as in) \w+=.*", "", sentence)
            words = (
                f"Read {offers.removeprefix('columns=').replace(':', ' from ').replace(',', ', ')}"
                if words.startswith("Say which")
                else words
            )
            choices.append((offers, words[0].upper() + words[1:]))
        else:
            said.append(sentence)
    return Question(plain(" ".join(said)), choices)


def of_fault(fault: Fault) -> str:
    return " ".join(filter(None, (fault.detail, _ADVICE.get(fault.code))))


def for_a_dispatcher(warnings: Iterable[str] | None) -> list[str]:
    """Those warnings that a carrier can do something about."""
    return [warning for warning in warnings or () if not _FOR_MANAGERS_ALONE.match(warning)]


def of_wins(moves: Sequence[Move]) -> str:
    """What a cancellation does for its carrier's other flights."""
    gains = sorted(moves, key=lambda move: move.minutes)
    told = [f"{m.flight} {f'by {-m.minutes:.0f} minutes' if m.before.departs else 'into a slot'}" for m in gains]
    more = f", and {len(told) - 5} more" if told[5:] else ""
    return f"it moves up {', '.join(told[:5])}{more}." if told else "it moves up no other flight of yours."
