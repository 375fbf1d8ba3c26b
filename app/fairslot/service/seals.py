"""Digests that bind a lottery to its inputs without revealing them."""

import json
from collections.abc import Mapping
from hashlib import sha256

from ..schemas import Preferences
from ..schemas.audit import AllocationInputs, RevisionAudit

_INPUTS = {"fca", "preferences", "options", "as_of", "freeze_margin_minutes", "rule", "revision", "before"}


def _digest(salt: str, value: object) -> str:
    return sha256(f"{salt}{json.dumps(value, sort_keys=True, separators=(',', ':'))}".encode()).hexdigest()


def digests_of(sealed: AllocationInputs | RevisionAudit) -> dict[str, str]:
    """One for each input and each carrier. Defaults are left out, so a new optional field changes none."""
    parts = sealed.model_dump(mode="json", include=_INPUTS, exclude_defaults=True)
    parts |= {f"preferences/{carrier}": wishes for carrier, wishes in parts.pop("preferences").items()}
    return {name: _digest(sealed.salt, part) for name, part in parts.items()}


def overall(digests: Mapping[str, str]) -> str:
    """The one digest that is published."""
    return _digest("", digests)


def receipt_digest(version: str, carrier: str, wishes: Preferences) -> str:
    """The version is random and known to the carrier and managers alone, so the digest can be published."""
    return _digest(version, [carrier, wishes.model_dump(mode="json", exclude_defaults=True, exclude={"warnings"})])
