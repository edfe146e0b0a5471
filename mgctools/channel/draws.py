"""Random numbers inside kernels: SplitMix64 (Steele, Lea, Flood 2014), used as a counter.

Draw n of the stream `key` is a pure function of both, so a molecule's errors can be drawn
again for each of its reads, on any thread, instead of being stored.
"""

from collections.abc import Sequence

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine


@routine
def draw(key: np.uint64, n: int) -> np.uint64:
    """64 random bits. The constants are those of the published generator."""
    z = key + np.uint64(n + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@routine
def uniform(key: np.uint64, n: int) -> float:
    """A number in [0, 1), from as many of the top bits as a float64 holds."""
    return float(np.int64(draw(key, n) >> np.uint64(11))) * 2.0**-53


@routine
def pick(cumulative: Array, chance: float) -> int:
    """The class that a uniform number falls in, given the running sum of their shares."""
    chosen = 0
    while chosen < len(cumulative) - 1 and cumulative[chosen] <= chance:
        chosen += 1
    return chosen


def running_shares(shares: Sequence[float]) -> Array:
    """For `pick`. The shares need not add up to 1."""
    return np.cumsum(shares, dtype=float) / sum(shares)


def draw_each(keys: Array, n: int | Array) -> Array:
    """Draw n of each stream. It may serve as the key of a further stream."""
    drawn = np.empty(len(keys), np.uint64)
    _draw_each(np.ascontiguousarray(keys), np.full(len(keys), n, np.int64), drawn)
    return drawn


def uniform_each(keys: Array, n: int | Array) -> Array:
    return (draw_each(keys, n) >> np.uint64(11)) * 2.0**-53


@kernel
def _draw_each(keys: Array, numbers: Array, drawn: Array) -> None:
    for i in range(len(keys)):
        drawn[i] = draw(keys[i], numbers[i])
