"""How many reads a file needs, going by those so far, and how to say so."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from mgctools.codec.format.pool_size import MIN_SPARE
from mgctools.core.bases import Array
from mgctools.core.phrases import roughly, significant
from mgctools.decode.coverage import Coverage
from mgctools.decode.saturation import STEP, Saturation, fit_saturation

_DRAWS, _MIN_DRAWS = 4000, 20
"""Fewer than the second, left when the failure has refuted the others, show no range."""
_HORIZON = 256
"""Steps of the grid, each way: a factor of 600, beyond which a file counts as out of reach."""
_SPARE = 2
"""The decoder finds K from this many oligos beyond it."""
_POOREST_PACKETS = 256
"""One of these is the last to be solved, or nearly so."""
_WORTH_ERROR = 4
"""Standard deviations, by which the poorest column of a failed packet may lie below its worth."""
_SCATTER = 0.5
"""The variance of a gain, for each oligo. It is binomial, and about half of the rest are gained."""
_GAIN_ERROR = 0.08
"""What the model leaves out, such as reads that fail to cluster, shifts the gain by this share."""
_OTHER_PRESET, _ANY_RATE, _RATES = 0.15, 0.04, (0.3, 0.98)
"""Without a header: the chances that the outer rate is another preset's than the likeliest, and
that it is anywhere in that range."""

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MIN_REPEATS, _MIN_WORTH = 4, 8
"""Fewer oligos that were read twice, or were decoded, show no trend."""
_MAX_MISFIT = 0.02
"""Lognormal runs stay below half of this; two pools mixed ten to one lie above it."""
_MAX_SPREAD = 2
"""A figure is given only if the middle half of the draws lies within this factor."""
_MIN_HOPELESS_FACTOR, _MAX_HOPE = 20, 0.002
"""More reads are called useless only if it would take this many times as many without any model,
and no more than this share of the draws ever gets there."""
_WELL_READ = 24
"""Reads. A cluster that so many do not decode is not waiting for more."""


class Outlook(StrEnum):
    ESTIMATED = "estimated"
    TOO_THIN = "too little evidence"
    MISFIT = "unusual coverage"
    DOUBTFUL = "oligos probably missing"
    HOPELESS = "oligos missing"


@dataclass(frozen=True)
class ReadsNeeded:
    """In all, as factors on the `reads` so far. Replace those to restate it in other reads."""

    reads: int
    outlook: Outlook
    low: float
    factor: float | None = None
    """As likely too few as too many. Only an ESTIMATED outlook has more than a `low` bound."""
    high: float | None = None
    """The range holds nine times in ten. It is open if oligos may be missing from the tube."""
    assumed_outer_rate: float | None = None
    """Set if no header has told how many oligos are needed."""

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        factors = {"estimate": self.factor, "at_least": self.low, "at_most": self.high}
        return {
            "outlook": str(self.outlook),
            "so_far": self.reads,
            **{name: factor and math.ceil(factor * self.reads) for name, factor in factors.items()},
            "assumed_outer_rate": self.assumed_outer_rate,
        }

    def advice(self, noun: str = "reads") -> str:
        """A sentence or two for the user."""
        least = f"at least {self._more_of(self.low, noun)}"
        lost = "missing from the tube, or from this input"
        match self.outlook:
            case Outlook.ESTIMATED if self.factor:
                span = f"at least {self._more(self.low)}"
                if self.high:
                    span = f"likely {self._more(self.low)} to {self._more(self.high)}"
                text = (
                    f"About {self._more_of(self.factor, noun)} should do ({span}), which makes "
                    f"{significant(self.factor - 1) + 1:,.3g} times the {self.reads:,} so far"
                )
            case Outlook.HOPELESS:
                # No run can rule out oligos that are rarer still, so the claim has its limit.
                text = (
                    f"More {noun} will not help, not even {int(self.low):,} times as many: "
                    f"oligos are {lost}"
                )
            case Outlook.DOUBTFUL:
                text = f"It takes {least}, and perhaps no number will do: oligos seem to be {lost}"
            case Outlook.MISFIT:
                text = f"It takes {least}; they are spread too oddly to tell how many"
            case _:
                text = f"It takes {least}; those so far are too little evidence to tell how many"
        if self.assumed_outer_rate:
            text += (
                f". That assumes an outer rate of about {self.assumed_outer_rate:g}; "
                "if the pool has another, give --outer-rate"
            )
        return text

    def _more_of(self, factor: float, noun: str) -> str:
        more = self._more(factor)
        return f"{more} more {noun.removesuffix('s') if more == '1' else noun}"

    def _more(self, factor: float) -> str:
        return roughly(max((factor - 1) * self.reads, 1))


def estimate_reads_needed(
    coverage: Coverage, reads: int, failed: bool = True
) -> ReadsNeeded | None:
    """None if nothing has decoded, or if no likely size of the file would explain the failure.

    Unless the `reads` are known to have `failed`, a factor below 1 is their margin.
    """
    if coverage.worths.sum() < 1 / 2:
        return None
    rng = np.random.default_rng(0)  # The same reads get the same advice.
    fit, packets = fit_saturation(coverage, _DRAWS, rng), len(coverage.packet_worths)
    sizes = np.where(fit.filtered, fit.oligos / packets, coverage.packet_size)
    rates = _draw_rates(coverage.outer_rates, rng)
    fragments = np.minimum(rates * sizes, sizes - MIN_SPARE)
    if coverage.fragments:
        fragments[:] = coverage.fragments
    poorest = np.sort(coverage.packet_worths[coverage.unsolved])[:_POOREST_PACKETS]
    lacks, possible = fragments[:, None] + _SPARE - poorest, np.ones(_DRAWS, np.bool_)
    if failed:
        # The worth is only as expected, and the failure shows that it was less than needed.
        error = _WORTH_ERROR * np.sqrt(coverage.worths @ (1 - coverage.worths) / packets)
        if (possible := lacks[:, 0] > -error).sum() < _MIN_DRAWS:
            return None
        lacks[:, 0] = np.maximum(lacks[:, 0], rng.uniform(0, error, _DRAWS))
    lacks -= rng.uniform(0, coverage.reserve / packets, (_DRAWS, 1))

    # Each packet gains in proportion to the oligos that it is without, give or take chance.
    sizes = np.maximum(sizes, np.maximum(fragments, coverage.packet_worths.max()) + MIN_SPARE)
    shares = (sizes[:, None] - poorest) / (sizes[:, None] * packets - coverage.packet_worths.sum())
    chance = rng.normal(size=lacks.shape) * np.sqrt(np.abs(lacks) * _SCATTER)
    wanted = ((lacks + chance) / shares).max(1) * rng.lognormal(0, _GAIN_ERROR, _DRAWS)
    factors = _factors(fit, wanted.clip(1) if failed else wanted)[possible]

    lack = float(np.quantile(lacks[possible].clip(0).sum(1), _QUANTILES[0]))
    rate = round(float(np.median(rates[possible])), 3)
    known = coverage.fragments or (
        coverage.rate_is_given and rate == round(coverage.outer_rates[0], 3)
    )
    needed = _judge(coverage, fit, factors, lack)
    return replace(needed, reads=reads, assumed_outer_rate=None if known else rate)


def _judge(coverage: Coverage, fit: Saturation, factors: Array, lack: float) -> ReadsNeeded:
    """What the draws allow to be said. `lack` is the least worth that may be missing."""
    low, lower, middle, upper, high = np.quantile(factors, _QUANTILES, method="nearest").tolist()
    fits = fit.misfit <= _MAX_MISFIT
    bound, reads = min(_least_factor(coverage, lack, fits), low), int(coverage.reads.sum())
    if _is_thin(coverage):
        return ReadsNeeded(reads, Outlook.TOO_THIN, bound)
    if not fits:
        far_off = bound >= _MIN_HOPELESS_FACTOR
        return ReadsNeeded(reads, Outlook.DOUBTFUL if far_off else Outlook.MISFIT, bound)
    # More oligos read once than twice are the first of a rare kind, which the model has missed.
    once, twice = (coverage.worths[coverage.reads == count].sum() for count in (1, 2))
    if bound >= _MIN_HOPELESS_FACTOR and np.isfinite(factors).mean() <= _MAX_HOPE and once <= twice:
        return ReadsNeeded(reads, Outlook.HOPELESS, bound)
    if math.isinf(middle):
        return ReadsNeeded(reads, Outlook.DOUBTFUL, bound)
    if upper > _MAX_SPREAD * lower:
        return ReadsNeeded(reads, Outlook.TOO_THIN, low)
    return ReadsNeeded(reads, Outlook.ESTIMATED, low, middle, high if high < math.inf else None)


def _draw_rates(likely: tuple[float, ...], rng: np.random.Generator) -> Array:
    any_rate, kind = rng.uniform(*_RATES, _DRAWS), rng.random(_DRAWS)
    if not likely:
        return any_rate
    rates = np.where(kind > 1 - _OTHER_PRESET, rng.choice(likely[1:] or likely, _DRAWS), likely[0])
    return np.where(kind < _ANY_RATE, any_rate, rates)


def _factors(fit: Saturation, wanted: Array) -> Array:
    """By bisection: the least at which each draw gains what is `wanted`; infinite if none does."""
    few, enough = np.full(_DRAWS, -_HORIZON), np.full(_DRAWS, _HORIZON)
    while (enough - few).max() > 1:
        middle = (few + enough) // 2
        reached = fit.gain(middle) >= wanted
        few, enough = np.where(reached, few, middle), np.where(reached, middle, enough)
    return np.where(enough < _HORIZON, np.exp(STEP * enough), math.inf)


def _is_thin(coverage: Coverage) -> bool:
    """Also if the input was rid of its repeats: then there are far fewer than chance must give."""
    repeats, worth = int((coverage.reads > 1).sum()), float(coverage.worths.sum())
    by_chance = worth**2 / (2 * coverage.packet_size * len(coverage.packet_worths))
    return repeats < max(_MIN_REPEATS, by_chance / 4) or worth < _MIN_WORTH


def _least_factor(coverage: Coverage, lack: float, fits: bool) -> float:
    """A bound that holds however the reads are spread over the oligos.

    Further reads find unread oligos no faster than lone reads have come so far (Good 1953), and
    fall on the clusters in proportion to their sizes. At best each such read completes an oligo.
    """
    reads, waiting = coverage.reads, (1 - coverage.worths) * (coverage.reads < _WELL_READ)
    # The fit fails where small clusters were removed, so the smallest left stand in for them.
    rare = int((reads == (1 if fits else reads.min())).sum())
    finds = (math.sqrt(rare) + 1.5) ** 2  # Three standard deviations above the count.
    lack = max(math.sqrt(lack) - 1, 0) ** 2  # And two below this one, for luck.
    return 1 + float(max((lack - waiting.sum()) / finds, lack / (finds + waiting @ reads)))
