"""Reads per oligo as a Poisson-lognormal: Poisson counts whose means are lognormal.

The spread of log counts would take the noise of sampling for bias, and has no place for dropouts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array

_LOWEST_BIAS, _HIGHEST_BIAS = 1e-3, 5.0
_INTERVAL_DROP = 1.92
"""The log-likelihood falls by this much at the ends of a 95% interval."""
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


@dataclass(frozen=True)
class CoverageFit:
    """An oligo's expected reads are exp(log_median + bias * z), with z standard normal."""

    bias: float
    interval: tuple[float, float]
    log_median: float

    def probabilities(self, counts: Array) -> Array:
        """The chance of each of these numbers of reads."""
        factorials = np.array([math.lgamma(count + 1) for count in counts])
        sigma = max(self.bias, _LOWEST_BIAS)
        return np.exp(_integrate(counts, self.log_median, sigma)[0] - factorials)


def fit_coverage(reads: Array) -> CoverageFit:
    """The fit of maximum likelihood to the reads of each oligo, which must not all be zero."""
    counts, oligos = np.unique(reads, return_counts=True)
    log_mean = math.log(reads.mean())

    def profile(sigma: float) -> tuple[float, float]:
        """The greatest log-likelihood at this sigma, and its mu, by Newton's method."""
        mu = log_mean - sigma**2 / 2
        for _ in range(30):
            likelihoods, means, variances = _integrate(counts, mu, sigma)
            step = oligos @ (counts - means) / max(oligos @ (means - variances), 1e-9)
            if abs(step) < 1e-5:
                break
            mu += min(max(step, -2), 2)
        return float(oligos @ likelihoods), float(mu)

    sigma = _bisect(lambda s: profile(s + 0.002)[0] > profile(s)[0], _LOWEST_BIAS, _HIGHEST_BIAS)
    sigma = sigma + 0.001 if sigma > _LOWEST_BIAS else sigma
    peak, mu = profile(sigma)
    low = _bisect(lambda s: profile(s)[0] < peak - _INTERVAL_DROP, _LOWEST_BIAS, sigma)
    high = _bisect(lambda s: profile(s)[0] > peak - _INTERVAL_DROP, sigma, _HIGHEST_BIAS)
    sigma, low, high = (0.0 if s == _LOWEST_BIAS else round(s, 3) for s in (sigma, low, high))
    return CoverageFit(sigma, (low, high), mu)


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The last point at which `holds` is true, or else `low`."""
    while high - low > 5e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _integrate(counts: Array, mu: float, sigma: float) -> tuple[Array, Array, Array]:
    """For each count k: log(k! P(k)), and the mean and variance of its Poisson mean given k.

    Gauss-Hermite quadrature over x, the log of that mean, centred on the integrand's mode.
    """
    mode = np.maximum(np.log(counts + 0.5), mu)  # From above, Newton's method cannot overshoot.
    for _ in range(100):
        curvature = np.exp(mode) + sigma**-2
        step = (counts - np.exp(mode) - (mode - mu) / sigma**2) / curvature
        mode += step
        if np.abs(step).max() < 1e-6:
            break
    x = mode[:, None] + _NODES / np.sqrt(curvature)[:, None]
    means = np.exp(x)
    logs = counts[:, None] * x - means - ((x - mu) / sigma) ** 2 / 2 + _NODES**2 / 2
    top = logs.max(1)
    weights = _WEIGHTS * np.exp(logs - top[:, None])
    total = weights.sum(1)
    mean = (weights * means).sum(1) / total
    variance = (weights * (means - mean[:, None]) ** 2).sum(1) / total
    return top + np.log(total / (sigma * np.sqrt(2 * np.pi * curvature))), mean, variance
