"""Gets a round's signature from the caller or a drand relay. Neither is trusted: the signature is checked."""

import asyncio
import json
from contextlib import aclosing
from http import HTTPStatus

import httpx

from fairslot.core.errors import ConflictError, Fault, InvalidInputError
from fairslot.schemas import Seal
from fairslot.settings import Settings

from ..request.errors import RefusedError

_TIMEOUT_SECONDS = 5
_MOST_REDIRECTS = 3
_MOST_BYTES = 4096


def signature_for(seal: Seal, given: str | None, settings: Settings) -> str:
    """The checked signature of a seal's round: the one that was given, or else the relay's."""
    chain, round_ = settings.beacon, seal.beacon_round
    if chain.hash != seal.beacon_chain:
        raise ConflictError(
            f"This draw was sealed on the chain {seal.beacon_chain}. Set FAIRSLOT_BEACON_CHAIN_HASH back to it."
        )
    if given is not None:
        if not chain.signed(round_, given):
            raise InvalidInputError(
                [Fault(("beacon_signature",), f"This is not the chain's signature of round {round_}.")]
            )
        return given

    if settings.beacon_url is None:
        detail = f"Pass the signature of round {round_} as beacon_signature. No relay is set in FAIRSLOT_BEACON_URL."
        raise ConflictError(detail, [Fault(("beacon_signature",), detail, "missing_field")])

    try:
        signature = asyncio.run(_fetch(_address(settings.beacon_url, chain.hash, round_)))
        cause = "" if chain.signed(round_, signature) else "gave a signature that is not the chain's"
    except TimeoutError:
        cause = f"did not answer within {_TIMEOUT_SECONDS} seconds"
    except httpx.HTTPStatusError as error:
        cause = f"answered {error.response.status_code}"
    except httpx.TooManyRedirects:
        cause = f"redirected more than {_MOST_REDIRECTS} times"
    except (httpx.HTTPError, httpx.InvalidURL):
        cause = "could not be reached"
    except (ValueError, LookupError, TypeError, RecursionError):
        cause = "gave a reply with no signature"
    if cause:
        detail = f"Asked for round {round_}, the beacon's relay {cause}. Try again, or pass beacon_signature."
        raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, detail, retry_after_seconds=chain.period_seconds)
    return signature.lower()


def _address(relay: str, chain: str, round_: int) -> str:
    """Where to ask for a round: in version 2 of drand's API if the relay ends in `/v2`, and else in version 1."""
    relay = relay.rstrip("/")
    return f"{relay}/chains/{chain}/rounds/{round_}" if relay.endswith("/v2") else f"{relay}/{chain}/public/{round_}"


async def _fetch(url: str) -> str:
    """Ask the relay for a signature. The time limit is for the whole exchange, however slowly the bytes come."""
    async with asyncio.timeout(_TIMEOUT_SECONDS), httpx.AsyncClient(timeout=None) as client:
        request = client.build_request("GET", url)
        for _ in range(_MOST_REDIRECTS + 1):
            async with aclosing(await client.send(request, stream=True)) as response:
                if response.next_request is None:
                    body = await anext(response.raise_for_status().aiter_bytes(_MOST_BYTES), b"")
                    return str(json.loads(body)["signature"])
                request = response.next_request
    raise httpx.TooManyRedirects(url)
