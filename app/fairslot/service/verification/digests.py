"""Digests that bind a lottery to its inputs without revealing them."""

import json
from collections.abc import Sequence
from hashlib import sha256
from itertools import starmap

from pydantic import BaseModel

from fairslot.schemas.audit import DrawInputs, ExchangeAudit, Export, Inclusion, RevisionInputs

_INPUTS = {"fca", "program", "preferences", "options", "as_of", "freeze_margin_minutes", "beacon_chain", "beacon_round"}
_INPUTS_OF_A_REVISION = {*_INPUTS, "rule", "revision", "before", "interventions"}


def _digest(salt: str, value: object) -> str:
    return sha256(f"{salt}{json.dumps(value, sort_keys=True, separators=(',', ':'))}".encode()).hexdigest()


def digests_of(audit: DrawInputs | RevisionInputs | ExchangeAudit) -> dict[str, str]:
    """One for each input and each carrier. Defaults are left out, so a new optional field changes none."""
    names = _INPUTS_OF_A_REVISION if isinstance(audit, RevisionInputs) else _INPUTS
    if isinstance(audit, ExchangeAudit):  # It cannot be replayed, so its result is bound too.
        names = {*_INPUTS, "before", "after"}
    parts = audit.model_dump(mode="json", include=names, exclude_defaults=True)
    parts |= {f"preferences/{carrier}": wishes for carrier, wishes in parts.pop("preferences").items()}
    return {name: _digest(audit.salt, part) for name, part in parts.items()}


def overall(audit: DrawInputs | RevisionInputs | ExchangeAudit) -> str:
    """The one digest that is published."""
    if isinstance(audit, DrawInputs) and audit.receipt_salts:
        return inclusion(audit).inputs_digest
    return _digest("", audit.digests)


def inclusion(inputs: DrawInputs) -> Inclusion:
    salted = (
        (inputs.receipt_salts.get(carrier, ""), carrier, wishes) for carrier, wishes in inputs.preferences.items()
    )
    receipts, others = sorted(starmap(receipt_digest, salted)), _digest("", inputs.digests)
    return Inclusion(receipts=receipts, other_inputs=others, inputs_digest=joined(receipts, others))


def joined(receipts: Sequence[str], other_inputs: str) -> str:
    return _digest("", [other_inputs, *receipts])


def receipt_digest(salt: str, carrier: str, wishes: BaseModel) -> str:
    """The salt is the preferences' version, which is random and known to the carrier and managers alone."""
    return _digest(salt, [carrier, wishes.model_dump(mode="json", exclude_defaults=True, exclude={"warnings"})])


def of_archive(archive: Export) -> str:
    return _digest("", archive.model_dump(mode="json", exclude={"digest"}, exclude_defaults=True))
