"""Makes one refusal ask everything, with answers that work.

An answer is a sentence with `name=value` in it. The file is read again with each question's first answer, which may
bring up more questions. Then each answer is tried, and stays only if it gets past the fault that it is for.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from time import monotonic

from pydantic import ValidationError

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import FileOptions
from fairslot.schemas.faults import Cell

from ..containers.tables import pairs_of

_OFFER = re.compile(rf"\b({'|'.join(FileOptions.model_fields)})=(\S+?)(?=[.,]?(?:\s|$))")
_PLACEHOLDER = re.compile(r"NAME|NUMBER|VALUE|CODE")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_MOST_TRIALS, _MOST_SECONDS = 24, 5
"""After either, an answer is offered untried."""
_NO_WAY = "No parameter gets past this, so the file itself must be corrected."

Offer = tuple[str, str]


def offers_in(text: str) -> list[Offer]:
    return [(name, value) for name, value in _OFFER.findall(text) if not _PLACEHOLDER.search(value)]


def sentences_of(detail: str) -> list[str]:
    return _SENTENCE_END.split(detail)


def answered(given: Mapping[str, object], offers: Iterable[Offer]) -> dict[str, object]:
    """Parameters with these answers added."""
    found = dict(given)
    for name, value in offers:
        held = str(found.get(name) or "")
        if name in ("columns", "rows"):
            found[name] = ",".join(map(":".join, dict([*pairs_of(held, name), *pairs_of(value, name)]).items()))
        else:
            found[name] = f"{held},{value}" if name == "where" and held else value
    return found


def every_question(faults: Sequence[Fault], options: FileOptions, read: Callable[[FileOptions], object]) -> list[Fault]:
    """These faults and the questions that would follow them, without the answers that do not work."""
    trials, asked = _Trials(options, read), list(faults)
    while later := trials.next_questions(asked):
        asked += later
    return [trials.with_working_answers(fault, asked) for fault in asked]


def _kind_of(fault: Fault) -> object:
    """What an answer must be rid of. One parameter can settle several questions, so a question's words count too."""
    return (
        fault.place
        if isinstance(fault.place, Cell)
        else (fault.place, re.sub(r"\d+|\b(is|are|rows?)\b", "", fault.detail)[:24])
    )


def _first_answers(faults: Iterable[Fault]) -> Iterator[Offer]:
    any_zone = [("timezone", "UTC")]
    for fault in (fault for fault in faults if not isinstance(fault.place, Cell)):
        yield from next(
            filter(None, map(offers_in, sentences_of(fault.detail))), any_zone if fault.place == ("timezone",) else []
        )[:1]


class _Trials:
    def __init__(self, options: FileOptions, read: Callable[[FileOptions], object]) -> None:
        self._options, self._read, self._until = options.model_dump(), read, monotonic() + _MOST_SECONDS
        self._left: dict[tuple[Offer, ...], Sequence[Fault] | None] = {}

    def next_questions(self, asked: Sequence[Fault]) -> list[Fault]:
        """Those that the first answers bring up. Of faults in rows, that is the first with each answer."""
        answers, known = tuple(_first_answers(asked)), set(map(_kind_of, asked))
        offered = {tuple(offers_in(fault.detail)) for fault in asked}
        new = [
            fault for fault in (self._faults_left(answers) if answers else None) or () if _kind_of(fault) not in known
        ]
        by_offers = {tuple(offers_in(fault.detail)): fault for fault in reversed(new) if "=" in fault.detail}
        return [fault for offers, fault in reversed(by_offers.items()) if not offers or offers not in offered]

    def with_working_answers(self, fault: Fault, asked: Sequence[Fault]) -> Fault:
        if "=" not in fault.detail:
            return fault
        problem, *advice = sentences_of(fault.detail)
        others = list(_first_answers(other for other in asked[:_MOST_TRIALS] if other is not fault))

        def gets_past(offer: Offer) -> bool:
            left = self._faults_left((*others, offer))
            return left is not None and _kind_of(fault) not in map(_kind_of, left)

        kept = [sentence for sentence in advice if not offers_in(sentence) or any(map(gets_past, offers_in(sentence)))]
        has_a_way_on = kept == advice or any("=" in sentence for sentence in kept)
        return Fault(fault.place, " ".join([problem, *kept, *([] if has_a_way_on else [_NO_WAY])]), fault.code)

    def _faults_left(self, offers: tuple[Offer, ...]) -> Sequence[Fault] | None:
        """None if the answers are not even valid."""
        if offers not in self._left and len(self._left) < _MOST_TRIALS and monotonic() < self._until:
            try:
                self._read(FileOptions.model_validate(answered(self._options, offers), strict=False))
                self._left[offers] = ()
            except (ValidationError, InvalidInputError) as error:
                self._left[offers] = getattr(error, "faults", None)
        return self._left.get(offers, ())
