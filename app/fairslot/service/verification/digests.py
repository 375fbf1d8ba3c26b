"""Digests that bind a lottery to its inputs without revealing them.

Each input is hashed with a secret salt, so that nobody can guess a rival's ranking and test the guess. One digest of
all those is published. Whoever has the audit file can work it out again, and name any input that was altered.

A record is hashed as it is written, without its nulls. So no default counts, and nor does a field that is added later.
"""

import json
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Any, TypeVar

from pydantic import BaseModel

from fairslot.legacy import defaults
from fairslot.schemas.audit import FORMAT, DrawInputs, ExchangeAudit, Export, Inclusion, RevisionInputs

_INPUTS = {"format", "fca", "program", "preferences", "options", "as_of", "freeze_margin_minutes"}
_INPUTS_OF_A_DRAW = {*_INPUTS, "beacon_chain", "beacon_round"}
_INPUTS_OF_AN_EVENT = {*_INPUTS, "rule", "later_rule", "revision", "before", "after", "interventions"}


LONG_LISTS = ("allocations", "events", "exchanges", "revisions")
"""The fields of an export that are never held whole, in order of their names."""
Row = TypeVar("Row", bound=BaseModel)


def _canonical(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def _digest(salt: str, value: object) -> str:
    return sha256(f"{salt}{_canonical(value)}".encode()).hexdigest()


def _as_hashed(record: BaseModel, format_: str | None, fields: set[str] | None = None) -> Any:
    document = record.model_dump(mode="json", include=fields, exclude_none=bool(format_))
    return document if format_ else defaults.left_out_of(record, document)


def digests_of(audit: DrawInputs | RevisionInputs | ExchangeAudit) -> dict[str, str]:
    """A digest for each input and each carrier. A live event may not replay, so its result is bound too."""
    names = _INPUTS_OF_A_DRAW if isinstance(audit, DrawInputs) else _INPUTS_OF_AN_EVENT
    is_unbound = isinstance(audit, RevisionInputs) and not audit.format
    parts = _as_hashed(audit, audit.format, names - {"after"} if is_unbound else names)
    parts |= {f"preferences/{carrier}": wishes for carrier, wishes in parts.pop("preferences").items()}
    return {name: _digest(audit.salt, part) for name, part in parts.items()}


def overall(audit: DrawInputs | RevisionInputs | ExchangeAudit) -> str:
    """The one digest that is published."""
    if isinstance(audit, DrawInputs) and audit.receipt_salts:
        return inclusion(audit).inputs_digest
    return _digest("", audit.digests)


def inclusion(inputs: DrawInputs) -> Inclusion:
    """The proof that each carrier's receipt is among the inputs of a draw."""
    salted = ((inputs.receipt_salts.get(name, ""), name, own) for name, own in inputs.preferences.items())
    receipts, others = sorted(receipt_digest(*each, inputs.format) for each in salted), _digest("", inputs.digests)
    return Inclusion(receipts=receipts, other_inputs=others, inputs_digest=joined(receipts, others))


def joined(receipts: Sequence[str], other_inputs: str) -> str:
    """The published digest, from the receipts and the digest of the other inputs."""
    return _digest("", [other_inputs, *receipts])


def receipt_digest(salt: str, carrier: str, wishes: BaseModel, format_: str | None = FORMAT) -> str:
    """The digest of one carrier's preferences.

    The salt is the preferences' version, which is random and known to the carrier and managers alone.
    """
    document = _as_hashed(wishes, format_, type(wishes).model_fields.keys() - {"warnings"})
    return _digest(salt, [format_, carrier, document] if format_ else [carrier, document])


class ExportDigest:
    """The digest of an export, which a purge must quote. It is built piece by piece, as an export can be huge.

    It is that of the whole export as one JSON text. So pass its long lists `through` in order of their names.
    """

    def __init__(self, head: Export) -> None:
        """`head` is the export without its long lists."""
        fields = _as_hashed(head, head.format, type(head).model_fields.keys() - {"digest", *LONG_LISTS})
        self._fields, self._model = deque(sorted(fields.items())), type(head)
        self._hash, self._separator, self._format = sha256(), "{", head.format

    def through(self, name: str, rows: Iterable[Row]) -> Iterator[Row]:
        """The same rows. Each is added as it is read."""
        self._add_fields(before=name)
        separator = ""
        for row in rows:
            if not separator:
                self._add_name(name)
            self._add(separator or "[", _canonical(_as_hashed(row, self._format)))
            separator = ","
            yield row
        if separator:
            self._add("]")
        elif name in self._model.model_fields and (self._format or name != "exchanges"):
            self._add_name(name, "[]")

    def finish(self) -> str:
        self._add_fields(before="~")
        self._add("}")
        return self._hash.hexdigest()

    def _add_fields(self, before: str) -> None:
        while self._fields and self._fields[0][0] < before:
            name, value = self._fields.popleft()
            self._add_name(name, _canonical(value))

    def _add_name(self, name: str, value: str = "") -> None:
        self._add(self._separator, _canonical(name), ":", value)
        self._separator = ","

    def _add(self, *texts: str) -> None:
        self._hash.update("".join(texts).encode())
