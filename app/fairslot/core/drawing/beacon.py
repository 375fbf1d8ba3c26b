"""A public source of chance that nobody can know beforehand, for a sealed draw.

The drand network publishes a BLS signature every few seconds, in the scheme `bls-unchained-g1-rfc9380`. A seal names a
round that is still to come. Its signature is later checked against the network's public key, and mixed into the seed.
"""

from datetime import UTC, datetime
from hashlib import sha256
from math import ceil
from typing import NamedTuple

_DOMAIN = b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_"


class Chain(NamedTuple):
    """One drand network. `hash` and `public_key` are in hex. Round 1 appeared at the POSIX time `genesis`."""

    hash: str
    public_key: str
    genesis: int
    period_seconds: int

    def first_round_from(self, time: datetime) -> int:
        return max(ceil((time.timestamp() - self.genesis) / self.period_seconds), 0) + 1

    def time_of(self, round_: int) -> datetime:
        return datetime.fromtimestamp(self.genesis + (round_ - 1) * self.period_seconds, UTC)

    def signed(self, round_: int, signature: str) -> bool:
        """Whether this is the chain's signature of the round.

        A round has just one valid signature, so nobody can choose among several.
        """
        from py_arkworks_bls12381 import GT, G1Point, G2Point

        try:
            point = G1Point.from_compressed_bytes(bytes.fromhex(signature))
            key = G2Point.from_compressed_bytes(bytes.fromhex(self.public_key))
        except ValueError:
            return False
        if point == G1Point.identity() or bytes(point.to_compressed_bytes()).hex() != signature.lower():
            return False

        message = G1Point.hash_to_curve(sha256(round_.to_bytes(8)).digest(), _DOMAIN)
        return bool(GT.pairing(point, G2Point()) == GT.pairing(message, key))


def sealed_seed(secret: str, signature: str) -> str:
    """The seed of a sealed draw: the SHA-256, in hex, of the secret's text and then the round's 32 random bytes."""
    randomness = sha256(bytes.fromhex(signature)).digest()
    return sha256(secret.encode() + randomness).hexdigest()
