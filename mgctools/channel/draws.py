"""Random numbers inside kernels: SplitMix64 (Steele, Lea, Flood 2014), used as a counter.

Draw n of the stream `key` is a pure function of both, so a molecule's errors can be drawn
again for each of its reads, on any thread, instead of being stored.
"""

import numpy as np

from mgctools.core.jit import routine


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
