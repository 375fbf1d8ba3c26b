import subprocess
import sys
from collections import Counter
from hashlib import sha256

import pytest

from fairslot.core.drawing.lottery import Lottery, Urn
from tests.support import DATA

PINNED = """
from hashlib import sha256
from fairslot import core, samples
wishes = {"UAL": core.Preferences(policy="less_delay"), "ASA": core.Preferences(unlisted="decline")}
problem = core.prepare(samples.load("nyc-2013-07-10").to_core(), wishes)
for name, allocator in core.ALLOCATORS.items():
    result = core.allocate(problem, "7", core.Options(name))
    rows = " ".join(f"{seat.flight.id}:{seat.slot}" for seat in result.assignments)
    digest = "" if allocator.uses_solver else sha256(rows.encode()).hexdigest()[:16]
    print(name, allocator.version, f"{result.cost:.2f}", digest)
"""


def test_the_stream_is_sha_256_in_counter_mode():
    lottery, key = Lottery("7"), sha256(b"7").digest()
    expected = [int(sha256(key + bytes(7) + bytes([i])).hexdigest(), 16) % 1000 for i in range(5)]
    assert [lottery.below(1000) for _ in range(5)] == expected


def test_there_is_no_modulo_bias():
    # Plain modulo would put half of the draws in the lowest third of this range.
    lottery, bound = Lottery("7"), 3 << 254
    assert sum(lottery.below(bound) < bound // 3 for _ in range(3000)) == pytest.approx(1000, abs=100)


def test_every_order_is_as_likely():
    lottery = Lottery("7")
    orders = Counter("".join(lottery.shuffled("abc")) for _ in range(6000))
    assert list(orders.values()) == pytest.approx([1000] * 6, abs=110)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 8, 9])
def test_an_urn_lays_its_weights_end_to_end(size):
    urn, weights = Urn(range(size)), [(carrier + 1) % 3 for carrier in range(size)]
    for carrier, weight in enumerate(weights):
        urn.put(carrier, 5)
        urn.put(carrier, weight)
    assert [urn.at(point) for point in range(urn.total)] == [c for c, w in enumerate(weights) for _ in range(w)]


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_allocations_are_those_of_the_first_release_under_any_hash_seed(hash_seed, monkeypatch):
    """A guard against change, not a proof of correctness. Stored audit files depend on these draws."""
    monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
    output = subprocess.run([sys.executable, "-c", PINNED], capture_output=True, text=True, check=True).stdout
    assert output.split() == (DATA / "pinned-draws.txt").read_text().split()


@pytest.mark.parametrize("module", ["fairslot.core", "fairslot.client", "fairslot.cli"])
def test_importing_loads_nothing_heavy(module):
    script = f"import sys, {module}; print(*{{'numpy', 'scipy', 'sqlalchemy', 'fastapi'}} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
