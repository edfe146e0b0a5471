"""From the worth of an oligo by its reads, and the spread of reads, to the depth a pool needs.

An oligo of relative abundance a gets n reads, Poisson with mean a * depth, and is then worth X.
The N oligos share a fixed number of reads, so the packet's total worth scatters as a sum of N
independent Y = X - b n, where b is the slope of E[X] in the depth. Its lower quantiles are taken
from the first three moments of Y (Cornish and Fisher 1938).
"""

import copy
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from mgctools.channel.model import Channel
from mgctools.core.bases import Array

DEEPEST = 100
"""Three times the paper's deepest; no layout that needs more could be the cheapest."""
_DEPTHS = np.geomspace(0.01, DEEPEST, 2000)
"""Steps of half a percent."""
_DRAWS, _CLASSES = 1 << 20, 512
"""Abundances are drawn and averaged in classes, each of which is then known to about 1%."""
_SPARE = 2
"""The decoder is not told K, and finds it from this many oligos beyond it."""


class ReadCounts:
    """The distribution of an oligo's reads at each depth. Counts from `max_reads` on are one."""

    def __init__(self, channel: Channel, max_reads: int) -> None:
        means = np.outer(_DEPTHS, _abundances(channel))
        chances, self.chances = np.exp(-means), np.empty((len(_DEPTHS), max_reads + 1))
        for n in range(max_reads):
            self.chances[:, n] = chances.mean(1)
            chances *= means / (n + 1)
        self.chances[:, max_reads] = np.maximum(1 - self.chances[:, :max_reads].sum(1), 0)
        first, second, third = ((means**k).mean(1) for k in (1, 2, 3))
        self._moments = [1, first, second + first, third + 3 * second + first]

    def expect(self, values: Array, power: int = 0) -> Array:
        """E[values[n] * n**power] at each depth."""
        below = (values - values[-1]) * np.arange(len(values)) ** power
        return self.chances @ below + values[-1] * self._moments[power]

    def shares(self, depth: float, reads: Array) -> Array:
        """Like a row of `chances`, for oligos that did get these `reads`."""
        classes = self.chances.shape[1]
        return np.bincount(np.minimum(reads, classes - 1), minlength=classes) / len(reads)


class DepthLadder:
    """In place of `ReadCounts`, for worth that was sampled at these depths and not by reads."""

    def __init__(self, rungs: Sequence[float]) -> None:
        self.rungs = rungs
        self.chances = np.array([np.interp(_DEPTHS, rungs, row) for row in np.eye(len(rungs))]).T

    def expect(self, values: Array, power: int = 0) -> Array:
        """As if every oligo had the same number of reads: their spread is in the sample."""
        return self.chances @ values * _DEPTHS**power

    def shares(self, depth: float, reads: Array) -> Array:
        """The row of `chances` for that `depth`."""
        return np.array([np.interp(depth, _DEPTHS, column) for column in self.chances.T])


class Forecast:
    """For one inner code. `worth` is from a `Sampler`; its poorest column decides."""

    def __init__(self, worth: Array, counts: ReadCounts | DepthLadder) -> None:
        self._counts = counts
        self.oligos_sampled, _, self._columns = worth.shape
        samples = worth[:, :, worth.sum((0, 1)).argmin()].astype(float)
        self.by_reads = samples.mean(0)
        powers = [(samples**k).mean(0) for k in range(4)]
        self._mean = counts.expect(powers[1])
        slope = np.gradient(self._mean, _DEPTHS)
        first, second, third = (
            sum(
                math.comb(k, j) * (-slope) ** j * counts.expect(powers[k - j], j)
                for j in range(k + 1)
            )
            for k in (1, 2, 3)
        )
        self._variance = np.maximum(second - first**2, 1e-12)
        self._skew = (third - 3 * first * second + 2 * first**3) / self._variance**1.5
        self._covariance = np.cov(samples.T, bias=True)
        self._sampling_variance = self._variance_of_sample(counts.chances)

    def measured(self, depth: float, reads: Array, worth: float) -> "Forecast":
        """Scaled to the mean `worth` of oligos that got these `reads` each, at that `depth`.

        How the reads happened to fall is known, and so is no part of the sampling error. The first
        sample is trusted only for the change from there.
        """
        shares, new = self._counts.shares(depth, reads), copy.copy(self)
        new._mean = self._mean * worth / (shares @ self.by_reads)
        of_change = self._variance_of_sample(self._counts.chances - shares)
        new._sampling_variance = shares @ self._covariance.diagonal() / len(reads) + of_change
        return new

    def with_gain(self, worth: float, error: float) -> "Forecast":
        """With so much more mean worth, which is known to that standard error."""
        new = copy.copy(self)
        new._mean, new._sampling_variance = self._mean + worth, self._sampling_variance + error**2
        return new

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        worth = self.by_reads.round(4)
        if isinstance(self._counts, DepthLadder):
            return {
                "worth_by_depth": dict(
                    zip(map(str, self._counts.rungs), worth.tolist(), strict=True)
                )
            }
        return {"worth_by_reads": worth}

    def depth(
        self, fragments: int, oligos: int, risk: float, *, sampling_error: bool = False
    ) -> float:
        """The least depth at which a packet fails with that `risk`; infinite if there is none.

        With `sampling_error`, the risk includes that of the estimate itself being too hopeful.
        """
        z = -NormalDist().inv_cdf(risk / self._columns)
        skew = np.clip(self._skew / math.sqrt(oligos), -1, 0)
        spread = np.sqrt(self._variance / oligos + sampling_error * self._sampling_variance)
        quantile = self._mean - spread * (z - (z * z - 1) * skew / 6)
        enough = oligos * quantile >= fragments + _SPARE
        return float(_DEPTHS[enough.argmax()]) if enough.any() else math.inf

    def _variance_of_sample(self, weights: Array) -> Array:
        """Of the sample's mean worth, with each row of `weights` for its numbers of reads."""
        spread = ((weights @ self._covariance) * weights).sum(1)
        # A sample in which every oligo decoded still leaves one in question.
        return (spread + 1 / self.oligos_sampled) / self.oligos_sampled


def _abundances(channel: Channel) -> Array:
    """Equally likely classes of oligos, by their share of the molecules. The mean is 1."""
    rng = np.random.default_rng(0)
    shares = rng.lognormal(0, channel.bias, _DRAWS)
    if channel.physical_redundancy is not None:
        shares = rng.poisson(channel.physical_redundancy * shares / shares.mean()).astype(float)
    classes = np.sort(shares).reshape(_CLASSES, -1).mean(1)
    return classes / (classes.mean() or 1)
