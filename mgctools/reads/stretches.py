"""The constant stretches of reads after which they part ways: primer sites, tags and adapters.

A stretch is written towards the part that varies, as a primer is.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.ragged import Ragged

VARYING_BASES = 5
"""After a stretch, few reads have the same run of so many bases. Where reads only fork, as at a
degenerate base or between two primers, the constant part goes on."""
MIN_SITE = 12
"""A shorter one is found by chance in any read."""
_MIN_TRIGRAMS = 8
"""Twelve random bases have at least so many different ones nine times in ten."""
_FORK, _FORK_PER_ERROR, _MIN_FORK_READS = 0.25, 3, 3
"""A second way with this share of the first's reads is another sequence, and no error. The share
grows with the errors seen so far, since a run of bases is shortened several times as often."""
_IN_RUN = 0.75
"""The share of reads that either lengthen a run or end it with one base. By chance it is half."""
_MIN_ON_EACH_STRAND = 8
"""With fewer reads, chance alone would often end a stretch on one strand."""


class Parting(NamedTuple):
    """What ends a stretch, in shares of the reads that get that far.

    Even with a quarter of errors, over 0.6 of them go on with the same base in a site. In a
    payload fewer do, unless one oligo has half of the reads.
    """

    last_share: float = 0.6
    """More have its last base,"""
    next_share: float = 0.6
    """fewer have any one base after it,"""
    run_share: float = 0.2
    """and fewer still any one run of VARYING_BASES."""


class Stretch(NamedTuple):
    bases: Array
    on_both_strands: int
    """How many of its last bases stand both near the starts of reads and near their ends, as a
    site does. An adapter may stand at one end only."""
    error_rate: float
    """The share of reads that differ at a base."""


def both_strands(reads: Ragged) -> tuple[Ragged, Ragged]:
    """The reads, and their reverse complements in the opposite order."""
    return reads, Ragged.from_lengths(COMPLEMENT[reads.data[::-1]], reads.lengths[::-1])


def kmers_at(reads: Ragged, k: int) -> Array:
    """The k-mer that starts at each base, as a number in base 4; -1 where the read ends first."""
    kmers, known = np.append(reads.data & 3, np.zeros(k, np.uint8)).astype(np.int64), 1
    while known < k:  # Each pass appends to a k-mer the one that follows, or a part of it.
        more = min(known, k - known)
        kmers = kmers[:-known] << 2 * more | kmers[known:] >> 2 * (known - more)
        kmers, known = np.append(kmers, np.zeros(known, np.int64)), known + more
    kmers = kmers[: len(reads.data)]
    last = reads.offsets[1:, None] - np.arange(1, k)
    kmers[last[last >= reads.offsets[:-1, None]]] = -1
    return kmers


def is_distinctive(site: Array) -> bool:
    """Runs and repeats are common in some pools without being anybody's primer."""
    trigrams = {bytes(site[i : i + 3]) for i in range(len(site) - 2)}
    return len(site) >= MIN_SITE and len(trigrams) >= _MIN_TRIGRAMS


class KmerGraph:
    """The de Bruijn graph of some reads on both strands, as sorted lists of their longer k-mers."""

    def __init__(self, reads: Ragged, k: int) -> None:
        self.k, self._longest, self.reads = k, k + VARYING_BASES, reads.size
        self._strands = [np.sort(kmers_at(one, self._longest)) for one in both_strands(reads)]

    def count(self, kmers: Array, length: int) -> Array:
        """How often each occurs in the reads, and in their reverse complements: (2, ...)."""
        bounds = np.array([kmers, kmers + 1]) << 2 * (self._longest - length)
        return np.array([np.diff(one.searchsorted(bounds), axis=0)[0] for one in self._strands])

    def last_kmers(self, min_count: float, parting: Parting) -> Array:
        """Those that end a stretch, the commonest first."""
        k, step = self.k, max(int(min_count) // 2, 1)  # One strand has at least half of them.
        runs = [one[one.searchsorted(0) :] >> 2 * VARYING_BASES for one in self._strands]
        kmers = np.unique(np.concatenate([_repeated(run, step) for run in runs]))
        counts = self.count(kmers, k).sum(0)
        kept = (counts >= min_count) & (counts > parting.last_share * self._siblings(kmers))
        kept &= self.count(kmers[:, None] << 2 | np.arange(4), k + 1).sum(0).max(1) < (
            parting.next_share * counts
        )
        kmers, counts = kmers[kept], counts[kept]
        kept = np.array([self._commonest_run(kmer) for kmer in kmers]) < parting.run_share * counts
        return kmers[kept][np.argsort(-counts[kept], kind="stable")]

    def agreement(self, kmers: Array) -> tuple[Array, Array]:
        """How many reads have each k-mer's last base after its others, and how many have any."""
        return self.count(kmers, self.k).sum(0), self._siblings(kmers)

    def extend_back(
        self, kmers: Array, context: int, longest: int, through_runs: bool = False
    ) -> list[Stretch]:
        """Walk backwards from each k-mer, until the reads fork or most of them have ended.

        Each base is chosen by the `context` bases after it: more tell repeats apart, and fewer
        leave more reads free of errors. To go `through_runs` is to take reads that differ on the
        length of a run for misread; in a pool that is rich in runs, they may be other oligos'.
        """
        count, known = len(kmers), self.k
        bases = np.zeros((count, longest), np.uint8)
        bases[:, :known] = kmers[:, None] >> 2 * np.arange(known) & 3
        lengths, shared, errors = np.full(count, known), np.full(count, longest), np.zeros(count)
        rows = np.arange(count)
        for at in range(known, longest):
            if not len(rows):
                break
            by_strand = self.count(kmers[:, None] | np.arange(4) << 2 * known, known + 1)
            before, here = by_strand.sum(0), self.count(kmers, known)
            best, (second, most) = before.argmax(1), np.sort(before)[:, -2:].T
            fork = _FORK + _FORK_PER_ERROR * errors[rows] / max(at - self.k, 1)
            going = 2 * most > here.sum(0)
            going &= (second <= fork * most) | (second < _MIN_FORK_READS)
            onward = by_strand[:, np.arange(len(rows)), best]
            run = bases[rows, at - 1]
            in_run = (run == bases[rows, at - 2]) & (before[np.arange(len(rows)), run] >= second)
            in_run &= through_runs
            going |= in_run & (most + second > _IN_RUN * here.sum(0))
            onward = np.where(in_run, by_strand.sum(2), onward)
            lopsided = rows[((2 * onward <= here) & (here >= _MIN_ON_EACH_STRAND)).any(0)]
            shared[lopsided] = np.minimum(shared[lopsided], at)
            rows, kmers, best = rows[going], kmers[going], best[going]
            errors[rows] += 1 - most[going] / before[going].sum(1)
            bases[rows, at], lengths[rows] = best, at + 1
            kmers, known = kmers | best << 2 * known, known + 1
            if known > context:
                kmers, known = kmers >> 2, known - 1
        rates, shared = errors / np.maximum(lengths - self.k, 1), np.minimum(shared, lengths)
        return [
            Stretch(bases[i, : lengths[i]][::-1].copy(), int(shared[i]), float(rates[i]))
            for i in range(count)
        ]

    def _siblings(self, kmers: Array) -> Array:
        return self.count(kmers >> 2, self.k - 1).sum(0)

    def _commonest_run(self, kmer: int) -> int:
        """How many reads go on from the k-mer with the same `VARYING_BASES`."""
        runs = 4**VARYING_BASES
        bounds = (one.searchsorted([kmer * runs, (kmer + 1) * runs]) for one in self._strands)
        after = [one[low:high] for one, (low, high) in zip(self._strands, bounds, strict=True)]
        return int(np.bincount(np.concatenate(after) % runs).max())


def _repeated(ordered: Array, times: int) -> Array:
    """The values that occur at least so many times."""
    early, late = ordered[: max(len(ordered) - times + 1, 0)], ordered[times - 1 :]
    values = early[early == late]
    return values[np.diff(values, prepend=-1) != 0]
