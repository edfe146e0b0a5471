"""Reads per oligo as a Poisson-lognormal: Poisson counts whose means are lognormal.

The spread of log counts would take the noise of sampling for bias, and has no place for dropouts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array

_MIN_BIAS, _MAX_BIAS = 1e-3, 5.0
"""The first is reported as 0. At the second, a few oligos have nearly all the reads."""
_RESOLUTION = 1e-3
"""The bias is reported to three decimals."""
_INTERVAL_DROP = 1.92
"""The log-likelihood falls by this much at the ends of a 95% interval."""
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
"""So many give a probability to four digits."""
_MAX_STEPS, _TOLERANCE = 100, 1e-6
"""Of Newton's method, in the log of a mean. It takes under ten steps from a fair start."""
_MAX_STEP, _MIN_CURVATURE = 2, 1e-9
"""Where the likelihood is nearly flat, a full step would overshoot, or divide by zero."""
_MIN_LOG_MEDIAN = -20.0
"""If every oligo was read once, a truncated fit would fall for ever."""


@dataclass(frozen=True)
class CoverageFit:
    """An oligo's expected reads are exp(log_median + bias * z), with z standard normal."""

    bias: float
    interval: tuple[float, float]
    log_median: float

    def probabilities(self, counts: Array) -> Array:
        """The chance of each of these numbers of reads."""
        factorials = np.array([math.lgamma(count + 1) for count in counts])
        sigma = max(self.bias, _MIN_BIAS)
        return np.exp(_integrate(counts, self.log_median, sigma)[0] - factorials)


def fit_coverage(reads: Array, dropouts_known: bool = True) -> CoverageFit:
    """The fit of maximum likelihood to the reads of each oligo, which must not all be zero.

    Unless the dropouts are known, it is to the distribution that is truncated at zero.
    """
    reads = reads if dropouts_known else reads[reads > 0]
    counts, oligos = np.unique(reads, return_counts=True)
    log_mean = math.log(reads.mean())

    def profile(sigma: float) -> tuple[float, float]:
        """The greatest log-likelihood at this sigma, and its mu, by Newton's method."""
        mu = log_mean - sigma**2 / 2
        for _ in range(_MAX_STEPS):
            likelihoods, means, variances = _integrate(counts, mu, sigma)
            peak = np.array([likelihoods, counts - means, means - variances]) @ oligos
            if not dropouts_known:
                peak += len(reads) * _truncation(mu, sigma)
            likelihood, slope, curvature = peak
            step = slope / max(curvature, _MIN_CURVATURE)
            if abs(step) < _TOLERANCE:
                break
            mu = max(mu + min(max(step, -_MAX_STEP), _MAX_STEP), _MIN_LOG_MEDIAN)
        return float(likelihood), float(mu)

    def rises(sigma: float) -> bool:
        return profile(sigma + 2 * _RESOLUTION)[0] > profile(sigma)[0]

    sigma = _bisect(rises, _MIN_BIAS, _MAX_BIAS)
    sigma = min(sigma + _RESOLUTION, _MAX_BIAS) if sigma > _MIN_BIAS else sigma
    peak, mu = profile(sigma)
    low = _bisect(lambda s: profile(s)[0] < peak - _INTERVAL_DROP, _MIN_BIAS, sigma)
    high = _bisect(lambda s: profile(s)[0] > peak - _INTERVAL_DROP, sigma, _MAX_BIAS)
    sigma, low, high = (0.0 if s == _MIN_BIAS else round(s, 3) for s in (sigma, low, high))
    return CoverageFit(sigma, (low, high), mu)


def _truncation(mu: float, sigma: float) -> Array:
    """-log(1 - P(0)), with its slope in mu and its curvature downwards."""
    log_unread, mean, variance = (value[0] for value in _integrate(np.zeros(1), mu, sigma))
    seen = max(-math.expm1(log_unread), math.exp(_MIN_LOG_MEDIAN))
    odds = (1 - seen) / seen
    curvature = odds * (mean - variance - (1 + odds) * mean**2)
    return np.array([-math.log(seen), -odds * mean, curvature])


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The last point at which `holds` is true, or else `low`."""
    while high - low > _RESOLUTION / 2:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _integrate(counts: Array, mu: float, sigma: float) -> tuple[Array, Array, Array]:
    """For each count k: log(k! P(k)), and the mean and variance of its Poisson mean given k.

    Gauss-Hermite quadrature over x, the log of that mean, centred on the integrand's mode.
    """
    mode = np.maximum(np.log(counts + 0.5), mu)  # From above, Newton's method cannot overshoot.
    for _ in range(_MAX_STEPS):
        curvature = np.exp(mode) + sigma**-2
        step = (counts - np.exp(mode) - (mode - mu) / sigma**2) / curvature
        mode += step
        if np.abs(step).max() < _TOLERANCE:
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
