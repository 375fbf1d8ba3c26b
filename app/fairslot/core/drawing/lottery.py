"""Randomness that replays from a seed on any platform and in any release.

Every choice is made with whole numbers from a stream of hashes of the seed. No floating point and no library's
generator is involved, so anyone can repeat a draw in any language.
"""

from collections.abc import Callable, Iterable
from hashlib import sha256
from itertools import groupby
from typing import TypeVar

T = TypeVar("T")

_RANGE = 1 << 256


def commitment(seed: str) -> str:
    """What is published before a draw: the SHA-256, in hex, of the seed's text."""
    return sha256(seed.encode()).hexdigest()


class Urn:
    """Carriers to draw from, each with a whole weight that can change. A Fenwick tree keeps each step logarithmic."""

    def __init__(self, carriers: Iterable[int]) -> None:
        self._carriers = sorted(carriers)
        self._position = {carrier: index for index, carrier in enumerate(self._carriers, 1)}
        self._size = 1 << len(self._carriers).bit_length()
        self._sums = [0] * self._size
        self.weights = dict.fromkeys(self._carriers, 0)
        self.total = 0

    def put(self, carrier: int, weight: int) -> None:
        """Set a carrier's weight; 0 takes it out."""
        if change := weight - self.weights[carrier]:
            self.weights[carrier] = weight
            self.total += change
            sums, size, index = self._sums, self._size, self._position[carrier]
            while index < size:
                sums[index] += change
                index += index & -index

    def at(self, point: int) -> int:
        """The carrier whose stretch holds `point` when the weights are laid end to end."""
        sums, index, step = self._sums, 0, self._size >> 1
        while step:
            if sums[index + step] <= point:
                index += step
                point -= sums[index]
            step >>= 1
        return self._carriers[index]


class Lottery:
    """The random numbers of one draw.

    SHA-256 in counter mode: number i is SHA-256(SHA-256(seed) + i as 8 bytes), all big-endian.
    """

    def __init__(self, seed: str) -> None:
        self._key = sha256(seed.encode()).digest()
        self._drawn = 0

    def below(self, bound: int) -> int:
        """A whole number from 0 to `bound - 1`, each as likely. Numbers that would bias it are passed over."""
        while True:
            number = int.from_bytes(sha256(self._key + self._drawn.to_bytes(8)).digest())
            self._drawn += 1
            result = number % bound
            if number - result + bound <= _RANGE:
                return result

    def draw(self, urn: Urn) -> int:
        """A carrier, in proportion to its weight."""
        return urn.at(self.below(urn.total))

    def shuffled(self, items: Iterable[T]) -> list[T]:
        """The items in a random order, by Fisher and Yates's shuffle."""
        result = list(items)
        for last in range(len(result) - 1, 0, -1):
            other = self.below(last + 1)
            result[last], result[other] = result[other], result[last]
        return result

    def sorted(self, items: Iterable[T], key: Callable[[T], float]) -> list[T]:
        """The items in order of `key`, with ties shuffled."""
        result: list[T] = []
        for _, (*tied,) in groupby(sorted(items, key=key), key):
            result += self.shuffled(tied) if len(tied) > 1 else tied
        return result
