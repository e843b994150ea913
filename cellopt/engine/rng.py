"""Random numbers for kernels: an explicit state, and several times the speed of Numba's own generator."""

import numpy as np

from cellopt.kernels import kernel
from cellopt.models.base import Ints


def new_state(rng: np.random.Generator) -> Ints:
    """The state that a kernel's draws advance in place. Each thread needs its own."""
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@kernel(inline="always")
def bits(state: Ints) -> np.uint64:
    """64 random bits, by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel(inline="always")
def below(state: Ints, count: int) -> int:
    """Uniform on 0 to count - 1, for a count below 2^32."""
    return np.int64(((bits(state) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@kernel(inline="always")
def uniform(state: Ints) -> float:
    """Uniform on (0, 1], so that its logarithm is finite."""
    return (np.int64(bits(state) >> np.uint64(11)) + 1) * 2.0**-53  # type: ignore[return-value]
