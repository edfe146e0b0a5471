"""How the worth of a pool's oligos grows with the reads: curves that fit the clusters so far.

An oligo's reads are Poisson with a lognormal mean. With n reads it is worth
ceiling / (1 + exp(-a - b log n)), where 1 is a right oligo. Some lone reads are strays, of no oligo
of their own. The posterior of all this is taken on a grid, and handed on as random draws.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from mgctools.core.bases import Array
from mgctools.decode.coverage import Coverage

_BINS = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 40])
"""The fewest reads of the clusters in each bin. Beyond the last, more reads tell nothing new."""
_MAX_CLUSTERS = 1500
"""Counts are scaled down to so many. With more, the model's own faults would pass for certainty."""

STEP = 0.025
"""Of the grid, in the log of the reads."""
_LOG_MEDIANS = np.arange(-7, 12, STEP)
_BIASES = np.arange(0.05, 2.5, 0.1)
_USUAL_BIAS, _BIAS_SPREAD = 0.5, 0.6
"""Published pools have 0.3 to 1."""
_TAILS = 5
"""Standard deviations, beyond which the lognormal has no oligo."""

_STRAY_LEVELS, _FEW_STRAYS = 24, 0.005
"""Above that share of the reads, each order of magnitude of strays is as likely as the next."""
_FIRST_LOG_ODDS, _SLOPES = np.arange(-12, 8, 0.25), np.arange(1.5, 8, 0.75)
"""Of a lone read, and their rise with the log of the reads. A majority vote rises by 3 to 5."""
_CEILINGS = 1 - np.append(0, np.geomspace(0.005, 0.9, 24))
"""Below 1 where all molecules of some oligos are faulty, or some clusters are foreign."""

_DEPLETED, _FOREIGN = 0.08, 0.02
"""The prior chances that the tube has lost any share of its oligos, and that it has other DNA."""
_HIDDEN_FILTER, _FURTHER_RULES = 0.1, 0.4
"""That the pool never had them, since a filter left no sign of itself, or of all its rules."""
_COUNT_ERROR = 0.03
"""Clusters that are split or joined miscount the oligos by about this share."""
_MIN_PASSING = 1e-4
"""Of the candidates. Above this, each order of magnitude is as likely as the next."""
_FOREIGN_DECLINE = 3
"""The power with which more foreign clusters grow less likely."""


@dataclass(frozen=True)
class Saturation:
    """Each array has a row for each draw."""

    oligos: Array
    """In the tube, read or not."""
    filtered: Array
    """Whether those are the whole pool, which a filter made smaller than its indices suggest."""
    misfit: float
    """The share of the clusters that the best fit gives the wrong size, beyond what chance does."""
    _biases: Array
    _medians: Array
    """Both are places on the grid."""
    _worths: Array
    """(draws, bins)"""

    def gain(self, steps: Array) -> Array:
        """The worth that is added if the reads grow by a factor of exp(`steps` * STEP)."""
        chances = _bin_chances()
        later = (self._medians + steps).clip(0, len(_LOG_MEDIANS) - 1)
        change = chances[self._biases, later] - chances[self._biases, self._medians]
        return self.oligos * (change * self._worths).sum(1)


def fit_saturation(coverage: Coverage, draws: int, rng: np.random.Generator) -> Saturation:
    reads, worths = coverage.reads, coverage.worths
    pool_size = coverage.packet_size * len(coverage.packet_worths)
    bins, scale = np.searchsorted(_BINS, reads, "right") - 1, min(_MAX_CLUSTERS / len(reads), 1.0)
    counts = scale * np.bincount(bins, minlength=len(_BINS))
    decoded = scale * np.bincount(bins, worths, len(_BINS))
    levels, level_priors = _without_strays(
        counts, decoded[0], scale * reads.clip(0, _BINS[-1]).sum()
    )

    # The clusters' worths and their sizes are independent, once the strays are known.
    curves, curve_priors = _worth_curves()
    by_curve = curve_priors + decoded @ np.log(curves).T + (levels - decoded) @ np.log1p(-curves).T
    chances = _bin_chances()
    seen, clusters = chances.sum(2), levels.sum(1)[:, None, None]
    sizes = chances / seen[..., None]
    shares = clusters / seen / (scale * pool_size)
    noise = np.sqrt((1 - seen).clip(0) / clusters)
    other, filtered = _share_priors(shares, noise, coverage.may_be_filtered)
    by_coverage = np.tensordot(levels, np.log(sizes), (1, 2)) + np.log(other + filtered)
    by_coverage -= ((_BIASES[:, None] - _USUAL_BIAS) / _BIAS_SPREAD) ** 2 / 2
    by_coverage = by_coverage.reshape(len(levels), -1)
    orderings = [
        math.lgamma(level.sum()) - math.lgamma(level[0] - decoded[0] + 1) for level in levels
    ]
    by_level = level_priors + orderings + _log_sum(by_curve) + _log_sum(by_coverage)

    level = np.sort(_draw(by_level, draws, rng))
    drawn = list(zip(*np.unique(level, return_counts=True), strict=True))
    curve = np.concatenate([_draw(by_curve[row], count, rng) for row, count in drawn])
    cells = np.concatenate([_draw(by_coverage[row], count, rng) for row, count in drawn])
    bias, median = np.unravel_index(cells, seen.shape)
    at, best = (level, bias, median), by_level.argmax()
    return Saturation(
        pool_size * shares[at],
        rng.random(draws) * (other[at] + filtered[at]) < filtered[at],
        _misfit(levels[best], sizes.reshape(-1, len(_BINS))[by_coverage[best].argmax()]),
        bias,
        median,
        curves[curve],
    )


def _without_strays(counts: Array, decoded: float, reads: float) -> tuple[Array, Array]:
    """The counts at each level of strays among the undecoded lone reads, and its log prior."""
    undecoded = max(counts[0] - decoded, 0)
    # A count's sampling error is the same everywhere on the scale of its square root.
    roots = np.linspace(1, 0, _STRAY_LEVELS)
    edges = undecoded * (1 - np.concatenate([[1], (roots[1:] + roots[:-1]) / 2, [0]]) ** 2)
    priors = np.diff(np.log(edges + _FEW_STRAYS * reads)) + np.finfo(float).eps
    levels = np.tile(counts, (_STRAY_LEVELS, 1))
    levels[:, 0] = decoded + undecoded * roots**2
    return levels, np.log(priors)


def _share_priors(shares: Array, noise: Array, filtered: bool) -> tuple[Array, Array]:
    """The density of the log of the share of the pool's size that is in the tube.

    It comes in two parts: where that size is right, and where a filter made the pool smaller.
    """
    variance, fewer = noise**2 + _COUNT_ERROR**2, shares < 1
    whole = np.exp(-(np.log(shares) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    whole *= 1 - _DEPLETED - _FOREIGN - _HIDDEN_FILTER - filtered * _FURTHER_RULES
    foreign = _FOREIGN * _FOREIGN_DECLINE * shares**-_FOREIGN_DECLINE
    smaller = _HIDDEN_FILTER / -math.log(_MIN_PASSING) + filtered * _FURTHER_RULES * shares
    return whole + np.where(fewer, _DEPLETED * shares, foreign), fewer * smaller


def _misfit(counts: Array, chances: Array) -> float:
    """The total variation distance, less two standard deviations in each bin."""
    expected = counts.sum() * chances
    excess = np.abs(counts - expected) - 2 * np.sqrt(expected + 1)
    return float(excess.clip(0).sum() / 2 / counts.sum())


@cache
def _bin_chances() -> Array:
    """That an oligo's reads fall in each bin: (biases, medians, bins)."""
    reach = math.ceil(_TAILS * _BIASES[-1] / STEP)
    offsets = STEP * np.arange(-reach, reach + 1)
    logs = _LOG_MEDIANS[0] + STEP * np.arange(-reach, len(_LOG_MEDIANS) + reach)
    counts = np.arange(1, _BINS[-1])[:, None]
    poisson = np.exp(counts * logs - np.exp(logs) - np.log(counts).cumsum(0))
    binned = [*np.add.reduceat(poisson, _BINS[:-1] - 1), -np.expm1(-np.exp(logs)) - poisson.sum(0)]
    normals = np.exp(-((offsets / _BIASES[:, None]) ** 2) / 2)
    mixed = [[np.convolve(row, bell / bell.sum(), "valid") for row in binned] for bell in normals]
    return np.transpose(mixed, (0, 2, 1)).clip(np.finfo(float).eps)


@cache
def _worth_curves() -> tuple[Array, Array]:
    """(curves, bins), and their log priors. Half of all runs have no ceiling."""
    first, slope, ceiling = (
        axis.reshape(-1, 1) for axis in np.meshgrid(_FIRST_LOG_ODDS, _SLOPES, _CEILINGS)
    )
    curves = ceiling / (1 + np.exp(-first - slope * np.log(_BINS)))
    return curves.clip(0, 1 - np.finfo(float).eps), (ceiling[:, 0] == 1) * np.log(len(_CEILINGS))


def _log_sum(logs: Array) -> Array:
    top = logs.max(1)
    return top + np.log(np.exp(logs - top[:, None]).sum(1))


def _draw(log_weights: Array, count: int, rng: np.random.Generator) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return rng.choice(len(weights), count, p=weights / weights.sum())
