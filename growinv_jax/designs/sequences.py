"""Random and quasi-random numbers in (0, 1), any stretch of which costs only its own length."""

import zlib

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats

_SOBOL_BITS = 40


def _generator(seed: int, stream: str) -> np.random.PCG64:
    # Keyed by name, so that adding a parameter to a spec leaves the others' values as they were.
    return np.random.PCG64([seed, zlib.crc32(stream.encode())])


def uniform(seed: int, stream: str, start: int, size: int) -> Floats:
    """Independent draws. They come from raw bits, whose sequence NumPy promises to keep."""
    bits = _generator(seed, stream).advance(start).random_raw(size)
    return ((bits >> 12) + 0.5) / 2**52


def shuffled(seed: int, stream: str, start: int, size: int, length: int) -> NDArray[np.uint64]:
    """A stretch of a random permutation of ``range(length)``, which is never built."""
    width = max((length - 1).bit_length(), 8)
    keys = _generator(seed, stream).random_raw((4, 2))

    def mixed(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
        # Each operation is one-to-one on numbers of this many bits.
        for factor, offset in keys:
            x = (x * (factor | 1) + offset) & (2**width - 1)
            x ^= x >> (width // 2)
        return x

    result = mixed(np.arange(start, start + size, dtype=np.uint64))
    outside = np.flatnonzero(result >= length)
    while len(outside):  # a value past the end follows its cycle until it is back inside
        result[outside] = mixed(result[outside])
        outside = outside[result[outside] >= length]
    return result


class Sobol:
    """SciPy's scrambled Sobol sequence, with the random access that SciPy lacks."""

    def __init__(self, dimensions: int, seed: int) -> None:
        from scipy.stats import qmc

        engine = qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=seed)
        self._directions, self._shift = engine._sv, engine._shift

    def column(self, dimension: int, start: int, size: int) -> Floats:
        """One coordinate of consecutive points, at the centres of their cells."""
        directions, gray = self._directions[dimension], start ^ (start >> 1)
        index = np.arange(start, start + size, dtype=np.uint64)
        # From one point to the next, the direction of the index's lowest set bit is toggled.
        toggles = directions.take(np.bitwise_count(index ^ (index - 1)) - 1, mode="clip")
        first = directions[[bit for bit in range(_SOBOL_BITS) if gray >> bit & 1]]
        toggles[0] = np.bitwise_xor.reduce(first) ^ self._shift[dimension]
        return (np.bitwise_xor.accumulate(toggles) + 0.5) / 2**_SOBOL_BITS
