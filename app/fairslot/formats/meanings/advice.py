"""Tries the parameters that a refusal offers, so that none is offered that leads nowhere.

An offer is a sentence with `name=value` in it. The file is read again with each, and the sentence stays only if one of
its offers gets past the fault that it is for.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from time import monotonic

from pydantic import ValidationError

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import FileOptions
from fairslot.schemas.faults import Cell

from ..containers.tables import pairs_of

_OFFER = re.compile(rf"\b({'|'.join(FileOptions.model_fields)})=(\S+?)(?=[.,]?(?:\s|$))")
_PLACEHOLDER = re.compile(r"NAME|NUMBER|VALUE|CODE")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_MOST_TRIALS, _MOST_SECONDS = 6, 5
"""After either, an offer is made untried."""
_NO_WAY = "No parameter gets past this, so the file itself must be corrected."

Offer = tuple[str, str]


def tried(faults: Sequence[Fault], options: FileOptions, read: Callable[[FileOptions], object]) -> list[Fault]:
    """The same faults, without the offers that do not work."""
    trials = _Trials(faults, options, read)
    return [trials.with_working_offers(fault) for fault in faults]


def _offers(text: str) -> list[Offer]:
    return [(name, value) for name, value in _OFFER.findall(text) if not _PLACEHOLDER.search(value)]


def _with(options: FileOptions, offers: Sequence[Offer]) -> FileOptions:
    given = options.model_dump()
    for name, value in offers:
        if name == "columns":
            value = ",".join(map(":".join, dict([*pairs_of(given[name], name), *pairs_of(value, name)]).items()))
        elif name == "where" and given[name]:
            value = f"{given[name]},{value}"
        given[name] = value
    return FileOptions.model_validate(given, strict=False)


def _kind_of(fault: Fault) -> object:
    """What an offer must be rid of.

    Any fault in the same cell is the same fault. One parameter can settle several questions, so its words count too.
    """
    return fault.place if isinstance(fault.place, Cell) else (fault.place, fault.detail[:20])


class _Trials:
    def __init__(self, faults: Sequence[Fault], options: FileOptions, read: Callable[[FileOptions], object]) -> None:
        self._options, self._read, self._until = options, read, monotonic() + _MOST_SECONDS
        self._answers = list(self._first_answers(faults))
        self._left: dict[frozenset[Offer], set[object] | None] = {}

    @staticmethod
    def _first_answers(faults: Sequence[Fault]) -> Iterator[Offer]:
        """One refusal can ask several questions, and a second try answers them all."""
        for fault in faults:
            if not isinstance(fault.place, Cell):
                yield from _offers(fault.detail)[:1]

    def with_working_offers(self, fault: Fault) -> Fault:
        if "=" not in fault.detail:
            return fault
        problem, *advice = _SENTENCE_END.split(fault.detail)
        kept = [sentence for sentence in advice if self._works(sentence, fault)]
        if len(kept) == len(advice):
            return fault
        has_a_way_on = any("=" in sentence for sentence in kept)
        return Fault(fault.place, " ".join([problem, *kept, *([] if has_a_way_on else [_NO_WAY])]), fault.code)

    def _works(self, sentence: str, fault: Fault) -> bool:
        offers = _offers(sentence)
        return not offers or any(self._gets_past(offer, fault) for offer in offers)

    def _gets_past(self, offer: Offer, fault: Fault) -> bool:
        offers = [*(other for other in self._answers if other[0] != offer[0] or offer[0] == "columns"), offer]
        if (key := frozenset(offers)) not in self._left:
            if len(self._left) == _MOST_TRIALS or monotonic() > self._until:
                return True
            self._left[key] = self._faults_left(offers)
        left = self._left[key]
        return left is not None and _kind_of(fault) not in left

    def _faults_left(self, offers: Sequence[Offer]) -> set[object] | None:
        """None if the offers are not even valid."""
        try:
            self._read(_with(self._options, offers))
        except ValidationError:
            return None
        except InvalidInputError as error:
            return set(map(_kind_of, error.faults))
        return set()
