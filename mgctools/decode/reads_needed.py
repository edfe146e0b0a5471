"""How many reads a file needs, going by those so far, and how to say so."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from mgctools.codec.format.layout import DEFAULT_PRESET, PRESETS
from mgctools.codec.format.pool_size import MIN_SPARE
from mgctools.core.bases import Array
from mgctools.decode.census import Census
from mgctools.decode.saturation import STEP, Saturation, fit_saturation

_DRAWS, _MIN_DRAWS = 4000, 20
"""Fewer than the second, left when the failure has refuted the others, show no range."""
_HORIZON = 256
"""Steps of the grid, each way: a factor of 600, beyond which a file counts as out of reach."""
_SPARE = 2
"""The decoder finds K from this many oligos beyond it."""
_POOREST_PACKETS = 256
"""One of these is the last to be solved, or nearly so."""
_GAIN_ERROR = 0.08
"""What the model leaves out, such as reads that fail to cluster, shifts the gain by this share."""
_OTHER_PRESET, _ANY_RATE, _RATES = 0.15, 0.04, (0.25, 0.98)
"""Without a header: the chances that the outer rate is another preset's than the likeliest, and
that it is anywhere in that range."""

_MIN_REPEATS, _MIN_WORTH = 4, 8
"""Fewer oligos that were read twice, or were decoded, show no trend."""
_MAX_MISFIT = 0.04
"""Simulated pools stay below half of this, even with few molecules."""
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
        least = f"at least {self._more(self.low)} more {noun}"
        lost = "missing from the tube, or from this input"
        match self.outlook:
            case Outlook.ESTIMATED if self.factor:
                span = f"at least {self._more(self.low)}"
                if self.high:
                    span = f"likely {self._more(self.low)} to {self._more(self.high)}"
                text = (
                    f"About {self._more(self.factor)} more {noun} should do ({span}): "
                    f"{_two_digits(self.factor - 1) + 1:,.3g} times as many in all"
                )
            case Outlook.HOPELESS:
                text = (
                    f"More {noun} will not help: oligos are {lost}. Any that remain unread are "
                    f"so rare that it would take over {_two_digits(self.low):,.0f} times as many"
                )
            case Outlook.DOUBTFUL:
                text = f"Oligos seem to be {lost}: it takes {least}, and no number may be enough"
            case Outlook.MISFIT:
                text = f"It takes {least}; the reads are spread too oddly to tell how many"
            case _:
                text = f"It takes {least}; too few oligos were read repeatedly to tell how many"
        if self.assumed_outer_rate:
            text += (
                f". That assumes an outer rate of about {self.assumed_outer_rate:g}; "
                "if the pool has another, give --outer-rate"
            )
        return text

    def _more(self, factor: float) -> str:
        return f"{max(_two_digits((factor - 1) * self.reads), 1):,.0f}"


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def estimate_reads_needed(census: Census, reads: int, failed: bool = True) -> ReadsNeeded | None:
    """None if not even the oligos needed can be guessed.

    Unless the `reads` are known to have `failed`, a factor below 1 is their margin.
    """
    rng = np.random.default_rng(0)  # The same reads get the same advice.
    packets = len(census.packet_worths)
    fit = fit_saturation(census.reads, census.worths, census.extent * packets, _DRAWS, rng)
    sizes = np.where(fit.filtered, fit.oligos / packets, census.extent)
    if census.fragments:
        rates, fragments = None, np.full(_DRAWS, census.fragments)
    else:
        rates = _draw_rates(census.outer_rates, rng)
        fragments = np.minimum(rates * sizes, sizes - MIN_SPARE)
    poorest = np.sort(census.packet_worths[census.unsolved])[:_POOREST_PACKETS]
    lacks = fragments[:, None] + _SPARE - poorest
    possible = (lacks[:, 0] > 0) | bool(census.fragments) | (not failed)
    if possible.sum() < _MIN_DRAWS:
        return None
    lacks -= rng.uniform(0, census.reserve / packets, (_DRAWS, 1))

    # Each packet gains in proportion to the oligos that it is without, give or take chance.
    sizes = np.maximum(sizes, np.maximum(fragments, census.packet_worths.max()) + MIN_SPARE)[
        :, None
    ]
    shares = (sizes - poorest) / (sizes * packets - census.packet_worths.sum())
    chance = rng.normal(size=lacks.shape) * np.sqrt(np.abs(lacks) / 2 + _SPARE)
    wanted = ((lacks + chance) / shares).max(1) * rng.lognormal(0, _GAIN_ERROR, _DRAWS)
    factors = _factors(fit, wanted)[possible].clip(math.exp(STEP) if failed else 0)
    low, lower, middle, upper, high = np.quantile(
        factors, [0.05, 0.25, 0.5, 0.75, 0.95], method="nearest"
    ).tolist()
    rate = None if rates is None else round(float(np.median(rates[possible])), 3)
    bound = _least_factor(census, float(np.quantile(lacks[possible].clip(0).sum(1), 0.05)))
    bound *= failed or bound > 1

    if _is_thin(census):
        return ReadsNeeded(reads, Outlook.TOO_THIN, bound, assumed_outer_rate=rate)
    if fit.misfit > _MAX_MISFIT:
        return ReadsNeeded(reads, Outlook.MISFIT, bound, assumed_outer_rate=rate)
    if math.isinf(middle):
        hopeless = bound >= _MIN_HOPELESS_FACTOR and np.isfinite(factors).mean() <= _MAX_HOPE
        outlook = Outlook.HOPELESS if hopeless else Outlook.DOUBTFUL
        return ReadsNeeded(reads, outlook, bound, assumed_outer_rate=rate)
    if upper > _MAX_SPREAD * lower:
        outlook = Outlook.DOUBTFUL if math.isinf(upper) else Outlook.TOO_THIN
        return ReadsNeeded(reads, outlook, low, assumed_outer_rate=rate)
    return ReadsNeeded(
        reads, Outlook.ESTIMATED, low, middle, high if high < math.inf else None, rate
    )


def _draw_rates(likely: tuple[float, ...], rng: np.random.Generator) -> Array:
    likeliest, *others = likely or [PRESETS[DEFAULT_PRESET].outer_rate]
    rates, kind = np.full(_DRAWS, likeliest), rng.random(_DRAWS)
    if others:
        rates = np.where(kind > 1 - _OTHER_PRESET, rng.choice(others, _DRAWS), rates)
    return np.where(kind < _ANY_RATE, rng.uniform(*_RATES, _DRAWS), rates)


def _factors(fit: Saturation, wanted: Array) -> Array:
    """By bisection: the least at which each draw gains what is `wanted`; infinite if none does."""
    few, enough = np.full(_DRAWS, -_HORIZON), np.full(_DRAWS, _HORIZON)
    while (enough - few).max() > 1:
        middle = (few + enough) // 2
        reached = fit.gain(middle) >= wanted
        few, enough = np.where(reached, few, middle), np.where(reached, middle, enough)
    return np.where(enough < _HORIZON, np.exp(STEP * enough), math.inf)


def _is_thin(census: Census) -> bool:
    """Also if the input was rid of its repeats: then there are far fewer than chance must give."""
    repeats, worth = int((census.reads > 1).sum()), float(census.worths.sum())
    by_chance = worth**2 / (2 * census.extent * len(census.packet_worths))
    return repeats < max(_MIN_REPEATS, by_chance / 4) or worth < _MIN_WORTH


def _least_factor(census: Census, lack: float) -> float:
    """A bound that holds however the reads are spread over the oligos.

    Further reads find unread oligos no faster than lone reads have come so far (Good 1953), and
    fall on the clusters in proportion to their sizes. At best each such read completes an oligo.
    """
    reads, waiting = census.reads, (1 - census.worths) * (census.reads < _WELL_READ)
    # Where small clusters were removed, the smallest that are left stand in for them.
    rare = int((reads == reads.min()).sum()) if reads.min() < _WELL_READ else 0
    finds = (math.sqrt(rare) + 1.5) ** 2  # Three standard deviations above the count.
    return 1 + max((lack - waiting.sum()) / finds, lack / (finds + waiting @ reads), 0)
