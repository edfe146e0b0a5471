"""Base errors, and the qualities that a sequencer reports beside them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.channel.draws import draw, pick, running_shares, uniform
from mgctools.channel.model import Rates, Shares
from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged

_MAX_RUN = 6
"""Longer runs lose bases at the rate of this one."""

_RUNS_SUMMED = 32
"""In random sequence, longer runs hold too few bases to change a float64 sum."""

_SCORES = np.arange(2, 51)
"""The usual range of a basecaller's Phred scores."""
_TABLE_BITS = 16
"""Scores are drawn from 2^16 quantiles, a table that still fits the processor's cache."""
_CENTRE_BOUNDS = (-200.0, 400.0)
"""So far outside _SCORES that even at the widest spread the scores crowd at that end."""
_BISECTIONS = 40
"""They narrow those bounds to a billionth of a score."""
_MIN_SPREAD = 0.1
"""Already puts nearly all weight on one or two scores; less could overflow."""
_MIN_CALLED = 1e-9
"""Avoids dividing by zero when every base is deleted."""
_MIN_CEILING = 1e-300
"""Without errors, this makes the first gap longer than any strand, and not a division by zero."""
_DRAWS_PER_SITE = 4
"""For the gap before it, the kind of error, its bases, and whether a burst follows."""
_BASE_PICKS = 3 * 4
"""One draw serves for either 3 other bases or 4 inserted ones."""
_SUBSTITUTION, _DELETION, _INSERTION = range(3)


class Noise(NamedTuple):
    """The chance that a base starts an error of each kind; `deletion` is by run length."""

    substitution: float
    insertion: float
    deletion: Array
    burst: float
    lengths: Array
    """Running shares of errors of 1, 2... bases: a row for substitutions, deletions, insertions."""

    @classmethod
    def fit(
        cls,
        rates: Rates,
        homopolymer_deletions: float = 0,
        burst: float = 0,
        lengths: Sequence[Shares] = ((1,),) * 3,
    ) -> "Noise":
        """Runs and bursts move errors about; on random sequence the totals stay `rates`."""
        runs = np.arange(_RUNS_SUMMED)
        # A run has another base at each end (3/4 each), and repeats its own (1/4 each time).
        share_of_bases = runs * 0.75**2 * 0.25 ** (runs - 1.0)
        weights = 1 + homopolymer_deletions * (runs.clip(1, _MAX_RUN) - 1.0)
        weights /= share_of_bases @ weights
        starts = (1 - burst) / (1 - burst * rates.total)
        substitution, insertion = starts * rates.substitution, starts * rates.insertion
        deletion = np.minimum(starts * rates.deletion * weights, 1 - substitution - insertion)
        table = np.ones((len(lengths), max(map(len, lengths))))
        for row, shares in zip(table, lengths, strict=True):
            row[: len(shares)] = running_shares(shares)
        return cls(substitution, insertion, deletion[: _MAX_RUN + 1], float(burst), table)

    def apply(self, strands: Ragged, keys: Array) -> tuple[Ragged, Array]:
        """Noisy copies, and a 1 beside each wrong base. Equal keys give equal errors."""
        longest_insertion = 1 + int((self.lengths[_INSERTION, :-1] < 1).sum())
        capacity = (1 + longest_insertion) * len(strands.data)  # At worst, before every base.
        copies = Ragged(np.empty(capacity, np.uint8), np.zeros_like(strands.offsets))
        wrong = np.empty(capacity, np.uint8)
        size = _mutate(self, strands, keys, copies, wrong)
        return Ragged(copies.data[:size], copies.offsets), wrong[:size]


class QualityModel:
    """Gives each base of a read its quality."""

    def __init__(self, rates: Rates, spread: float) -> None:
        self._flat = round(-10 * math.log10(max(rates.total, 10 ** (-_SCORES[-1] / 10))))
        miscalled = rates.substitution + rates.insertion
        called = max(1 - rates.deletion + rates.insertion, _MIN_CALLED)
        self._table = _score_table(miscalled / called, spread) if spread else None

    def score(self, reads: Ragged, wrong: Array, keys: Array) -> Array:
        scores = np.full(len(wrong), self._flat, np.uint8)
        if self._table is not None:
            _score(self._table, reads.offsets, wrong, keys, scores)
        return scores


def _score_table(miscalled: float, spread: float) -> Array:
    """Quantiles of the score of a right base (row 0) and of a wrong one (row 1).

    Scores are normal around the centre at which they claim the true share of wrong bases.
    With P(q | wrong) ~ P(q) 10^(-q/10), Bayes' rule then makes every score calibrated.
    """
    claimed = 10 ** (-_SCORES / 10)
    low, high = _CENTRE_BOUNDS
    for _ in range(_BISECTIONS):
        centre = (low + high) / 2
        exponents = -0.5 * ((_SCORES - centre) / max(spread, _MIN_SPREAD)) ** 2
        prior = np.exp(exponents - exponents.max())
        low, high = (centre, high) if prior @ claimed > miscalled * prior.sum() else (low, centre)
    points = (np.arange(1 << _TABLE_BITS) + 0.5) / (1 << _TABLE_BITS)
    sums = np.cumsum([prior * (1 - claimed), prior * claimed], axis=1)
    return np.array([_SCORES[np.searchsorted(row, points * row[-1])] for row in sums], np.uint8)


@routine
def _run_length(strand: Array, at: int) -> int:
    start, stop = at, at + 1
    while start > 0 and strand[start - 1] == strand[at] and stop - start < _MAX_RUN:
        start -= 1
    while stop < len(strand) and strand[stop] == strand[at] and stop - start < _MAX_RUN:
        stop += 1
    return stop - start


@kernel
def _mutate(noise: Noise, strands: Ragged, keys: Array, copies: Ragged, wrong: Array) -> int:
    """Jump from error to error by geometric gaps, with thinning (Lewis and Shedler 1979).

    Sites are proposed at the `ceiling` rate, that of the longest run. A uniform number below
    the ceiling then picks the kind of error, or none if this base's own rate is lower.

    `keys` is uint64 (strands); `wrong` is uint8, parallel to `copies.data`. Returns the number of
    bases written.
    """
    miscall = noise.substitution + noise.insertion
    ceiling = miscall + noise.deletion[-1]
    by_run = noise.deletion[-1] != noise.deletion[1]
    scale = 1 / math.log1p(-min(max(ceiling, _MIN_CEILING), 1.0))
    end = 0
    for i in range(len(keys)):
        strand, key = strands.data[strands.offsets[i] : strands.offsets[i + 1]], keys[i]
        at = n = 0
        bursting = False
        while at < len(strand):
            n += _DRAWS_PER_SITE
            if not bursting:
                gap = int(min(math.log(1 - uniform(key, n)) * scale, len(strand) - at))
                source, copy, flags = strand[at:], copies.data[end:], wrong[end:]
                for j in range(gap):
                    copy[j] = source[j]
                for j in range(gap):
                    flags[j] = 0
                at += gap
                end += gap
                if at == len(strand):
                    break
            rate = miscall + noise.deletion[_run_length(strand, at)] if by_run else ceiling
            kind = uniform(key, n + 1) * (rate if bursting else ceiling)
            if kind >= rate:
                copies.data[end], wrong[end] = strand[at], 0
                end, at, bursting = end + 1, at + 1, False
                continue
            replaced, event = kind < noise.substitution, draw(key, n + 2)
            row = _SUBSTITUTION if replaced else _INSERTION if kind < miscall else _DELETION
            length = 1 + pick(noise.lengths[row], uniform(event, 0))
            if row != _INSERTION:
                length = min(length, len(strand) - at)
            for j in range(0 if row == _DELETION else length):
                new = int((uniform(event, j) if j else uniform(key, n + 2)) * _BASE_PICKS)
                copies.data[end] = strand[at + j] ^ (1 + new // 4) if replaced else new % 4
                wrong[end] = 1
                end += 1
            if row == _INSERTION:
                copies.data[end], wrong[end] = strand[at], 0
                end += 1
            at += 1 if row == _INSERTION else length
            bursting = noise.burst > 0 and uniform(key, n + 3) < noise.burst
        copies.offsets[i + 1] = end
    return end


@kernel
def _score(table: Array, offsets: Array, wrong: Array, keys: Array, scores: Array) -> None:
    """Inverse-transform sampling from `table`, uint8 (right or wrong, quantiles).

    `keys` is uint64 (reads). `wrong` and `scores` are uint8 (bases), cut into reads by `offsets`.
    """
    for i in range(len(keys)):
        for j in range(offsets[i], offsets[i + 1]):
            scores[j] = table[wrong[j], draw(keys[i], j - offsets[i]) >> (64 - _TABLE_BITS)]
