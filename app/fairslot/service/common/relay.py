"""Gets a round's signature from the caller or a drand relay. Neither is trusted: the signature is checked."""

import json
from http import HTTPStatus

import httpx

from fairslot.core.errors import ConflictError, Fault, InvalidInputError
from fairslot.schemas import Seal
from fairslot.settings import Settings

from .errors import RefusedError

_TIMEOUT_SECONDS = 5
_MOST_BYTES = 4096


def signature_for(seal: Seal, given: str | None, settings: Settings) -> str:
    chain, round_ = settings.beacon, seal.beacon_round
    if chain.hash != seal.beacon_chain:
        raise ConflictError(
            f"This FCA was sealed on the chain {seal.beacon_chain}. Set FAIRSLOT_BEACON_CHAIN_HASH back to it."
        )
    if given is not None:
        if not chain.signed(round_, given):
            raise InvalidInputError(
                [Fault(("beacon_signature",), f"This is not the chain's signature of round {round_}.")]
            )
        return given

    if settings.beacon_url is None:
        detail = f"Pass the signature of round {round_} as beacon_signature. No relay is set in FAIRSLOT_BEACON_URL."
        raise ConflictError(detail, [Fault(("beacon_signature",), detail)])

    signature = _fetch(f"{settings.beacon_url.rstrip('/')}/{chain.hash}/public/{round_}")
    if not chain.signed(round_, signature):
        detail = (
            f"The beacon's relay gave no valid signature of round {round_}. Try again, or pass it as beacon_signature."
        )
        raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, detail, retry_after_seconds=chain.period_seconds)
    return signature.lower()


def _fetch(url: str) -> str:
    """Empty on any trouble."""
    try:
        with httpx.stream("GET", url, timeout=_TIMEOUT_SECONDS) as response:
            return str(json.loads(next(response.raise_for_status().iter_bytes(_MOST_BYTES), b""))["signature"])
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, LookupError, TypeError, RecursionError):
        return ""
