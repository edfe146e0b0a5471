"""Whether an oligo's coverage goes with its properties: the analyses of the paper's Note S3."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array

LOW_COVERAGE = 0.1
"""An oligo with less than this share of the mean coverage is underrepresented."""
_MIN_SPREAD = 1e-3
"""Ranks differ by a half or more, so what has a smaller norm is constant but for rounding."""
_FISHER_FREEDOM = 3
"""Fisher's z of n pairs has the variance 1 / (n - 3)."""
_MAX_RHO = 1 - 1e-15
"""The z of a perfect correlation is infinite."""


@dataclass(frozen=True)
class Correlation:
    """Spearman's rho and its two-sided p-value. NaN where there is nothing to tell by."""

    rho: float
    p_value: float


@dataclass(frozen=True)
class Association:
    spearman: Correlation
    partial: dict[str, Correlation]
    """Controlling for each other property, and for `all` of them together."""
    underrepresented_mean: float
    underrepresented_shift: float
    """That mean less the pool's, in standard deviations of the pool."""


def underrepresented(reads: Array) -> Array:
    return reads < LOW_COVERAGE * reads.mean()


def associate(reads: Array, properties: Mapping[str, Array]) -> dict[str, Association]:
    coverage, low = _ranks(reads), underrepresented(reads)
    ranked = {name: _ranks(values) for name, values in properties.items()}
    associations = {}
    for name, values in properties.items():
        own, others = ranked[name], {key: ranked[key] for key in ranked if key != name}
        partial = {key: _correlate(coverage, own, [other]) for key, other in others.items()}
        partial["all"] = _correlate(coverage, own, list(others.values()))
        mean = float(values[low].mean()) if low.any() else math.nan
        shift = float((mean - values.mean()) / values.std()) if np.ptp(values) else math.nan
        associations[name] = Association(_correlate(coverage, own, []), partial, mean, shift)
    return associations


def _ranks(values: Array) -> Array:
    """Centred on zero. Ties share their mean rank."""
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - counts / 2 - len(values) / 2)[kinds]


def _correlate(left: Array, right: Array, controls: list[Array]) -> Correlation:
    """Pearson's correlation of what the controls leave unexplained, with Fisher's z test."""
    pair = np.column_stack([left, right])
    if controls:
        known = np.column_stack(controls)
        pair = pair - known @ np.linalg.lstsq(known, pair, rcond=None)[0]
    freedom, norms = len(left) - len(controls) - _FISHER_FREEDOM, np.linalg.norm(pair, axis=0)
    if freedom < 1 or norms.min() < _MIN_SPREAD:
        return Correlation(math.nan, math.nan)
    rho = float(np.clip(pair[:, 0] @ pair[:, 1] / norms.prod(), -1, 1))
    z = math.atanh(min(abs(rho), _MAX_RHO)) * math.sqrt(freedom)
    return Correlation(rho, math.erfc(z / math.sqrt(2)))
