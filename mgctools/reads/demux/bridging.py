"""Join the mates that `merge` could not: those that overlap by a few bases, or not at all.

One pair cannot tell an overlap of five bases from chance. But the inserts of a library are nearly
alike in length, so its pairs together show which overlaps there are.
"""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.reads.demux.merge import join_at, weigh_overlaps
from mgctools.reads.gaps import mark_gaps, with_rows
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.batch import Batch

_SHORT_OVERLAP = 32
"""Up to this, a few miscalls at the mates' ends can keep them from merging."""
_RARE = 20
"""Pairs fail for other reasons too, so a kind of pair counts only above one in so many."""
_ENOUGH_PAIRS = 1000
"""They give the share of each overlap to within a few percent."""
_PAIRS_APART = 4.0
"""Added to those that were seen, so that a handful of chance matches is no overlap."""
_ROUNDS = 60
"""Of expectation maximisation. Overlaps of one or two bases are the slowest to settle."""
_SURE = 0.9
"""The chance of an overlap at which mates are joined. A false one would hide the gap for good."""
_REPEAT_QUALITY = 10
"""Of a base that may be a repeat. A chance match is in every read of its oligo, and at a lower
quality their consensus could gain or lose bases there at no cost."""
_USUAL_SHARE = 0.25
"""If so many of all pairs merge to one length, the others were trimmed, and have it too."""


class Bridger:
    """For the blocks of one lane, in order.

    Where the inserts are well within the mates' reach, a pair that did not merge is a failed one,
    and is left as it is.
    """

    def __init__(self) -> None:
        self._pairs = self._unmerged = self._barely_merged = self._gapped = self._fitted_to = 0
        self._shares = np.empty(0)

    def bridge(
        self, first: Batch, second: Batch, merged: Batch, joined: Array
    ) -> tuple[Batch, Array, Array]:
        """Takes what `merge` gave. Returns the records, which merged, and which have a gap."""
        gapped, totals = np.zeros_like(joined), first.bases.lengths + second.bases.lengths
        rows = np.flatnonzero(~joined)
        rows = rows[_is_sound(first.take(rows)) & _is_sound(second.take(rows))]
        self._pairs += len(rows) + int(joined.sum())
        self._unmerged += len(rows)
        self._barely_merged += int((totals - merged.bases.lengths <= _SHORT_OVERLAP)[joined].sum())
        mostly_apart = 2 * self._unmerged > self._pairs
        if not len(rows) or not (mostly_apart or _RARE * self._barely_merged >= self._unmerged):
            return merged, joined, gapped

        chances = self._overlap_chances(first.take(rows), second.take(rows))
        usual = _usual_length(merged.bases.lengths[joined], len(joined))
        apart = (chances[:, 0] > 1 - _SURE) | (totals[rows] < usual)
        self._gapped += int(apart.sum())
        if _RARE * self._gapped < self._barely_merged:
            rows, chances, apart = rows[~apart], chances[~apart], apart[~apart]
        spans = np.maximum(usual or totals.max() + 1, totals[rows] + 1)
        overlaps = 1 + chances[:, 1:].argmax(1)
        lengths = np.where(apart, spans, totals[rows] - overlaps)
        firsts, seconds = first.take(rows), second.take(rows)
        bridged = join_at(firsts, seconds, lengths)
        _lower_repeats(bridged, firsts.bases.lengths, seconds.bases.lengths, chances, apart)
        if len(marked := np.flatnonzero(apart)):
            some, cycles = bridged.take(marked), int(first.bases.lengths.max())
            some = Batch(mark_gaps(some.headers, cycles), some.bases, some.qualities)
            bridged = with_rows(bridged, marked, some)
        joined[rows], gapped[rows] = ~apart, apart
        return with_rows(merged, rows, bridged), joined, gapped

    def _overlap_chances(self, first: Batch, second: Batch) -> Array:
        """(pairs, overlaps from 0): the posterior under the shares that the library shows."""
        likelihoods = np.exp2(weigh_overlaps(first, second, _SHORT_OVERLAP))
        if self._fitted_to < min(len(first), _ENOUGH_PAIRS):
            self._shares, self._fitted_to = _fit_shares(likelihoods), len(first)
        chances = likelihoods * self._shares
        return chances / chances.sum(1, keepdims=True)


def _is_sound(mates: Batch) -> Array:
    """Neither next to empty, nor poly-G, nor mostly uncalled."""
    uncalled = np.flatnonzero(mates.bases.data == UNKNOWN)
    counts = np.diff(np.searchsorted(uncalled, mates.bases.offsets))
    return could_be_oligo(mates.bases) & (2 * counts < mates.bases.lengths)


def _fit_shares(likelihoods: Array) -> Array:
    """The weights of a mixture whose components are known."""
    shares = np.ones(likelihoods.shape[1])
    for _ in range(_ROUNDS):
        shares *= np.einsum("p,pk->k", 1 / np.einsum("pk,k->p", likelihoods, shares), likelihoods)
        shares[0] += _PAIRS_APART
    return shares / shares.sum()


def _usual_length(merged: Array, pairs: int) -> int:
    """0 if there is none."""
    counts = np.bincount(merged, minlength=1)
    return int(counts.argmax()) if counts.max() >= _USUAL_SHARE * pairs else 0


def _lower_repeats(reads: Batch, before: Array, after: Array, chances: Array, apart: Array) -> None:
    """Where the overlap may be longer than was taken, lower the quality of what it would share.

    `before` and `after` are the lengths of the mates.
    """
    if reads.qualities is None:
        return
    taken = np.where(apart, 0, before + after - reads.bases.lengths)
    longer = np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1]  # column k: the overlap exceeds k
    rows, bases = np.nonzero((longer > 1 - _SURE) & (np.arange(_SHORT_OVERLAP) >= taken[:, None]))
    places = reads.bases.offsets[rows + 1] - after[rows] + bases
    reads.qualities[places] = np.minimum(reads.qualities[places], _REPEAT_QUALITY)
