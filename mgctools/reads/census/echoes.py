"""Would-be pools that are only another pool's reads: with one error in a site, or a few oligos'.

A nanopore misreads a site in the same way in several percent of its reads. A rare file's tag looks
no different, but its reads are of other oligos.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.census.ends import End
from mgctools.reads.stretches import VARYING_BASES, both_strands, kmers_at

_ECHO_PER_ERROR, _MIN_ECHO, _MAX_ECHO = 5, 0.02, 0.3
"""The share of a pool's reads that one misreading may have, for each error in a base of its sites.
Synthesis alone drops a few bases together from about one site in a hundred."""
_COMPARED = 16
"""The last bases of two ends."""
_K = 16
"""Chance seldom gives one such k-mer to two oligos, and a noisy read still has some intact."""
_MIN_WITNESSES = 3
"""Reads. Fewer may agree by chance."""
ENOUGH_TO_BELIEVE, _HANDFUL_SHARE = 12, 0.2
"""Inserts, or the share of the largest pool's. Chance and chimeras give fewer."""
_SHORT_K, _MAX_OLIGO_SHARE, _MAX_SHARE_CROWDED = 8, 0.25, 0.2
"""Every pool has over twenty oligos, so few of its k-mers are in a quarter of its reads."""


class CandidatePool(NamedTuple):
    first: End
    second: End
    length: int
    inserts: Ragged
    """Each runs from the first end to the second."""


def without_echoes(candidates: Sequence[CandidatePool]) -> list[CandidatePool]:
    """The commonest first. One that is rare beside its kin must show oligos of its own."""
    kept: list[CandidatePool] = []
    head_of: dict[End, CandidatePool] = {}
    known: list[Array] = []
    for one in sorted(candidates, key=lambda one: -one.inserts.size):
        kin = [head_of[end] for end in (one.first, one.second) if end in head_of]
        head = max(kin, key=lambda other: other.inserts.size, default=one)
        if kept and not _could_be_a_pool(one.inserts, kept[0].inserts.size):
            continue
        head_of = {one.first: head, one.second: head} | head_of
        if head is not one and one.inserts.size <= _echo_share(one, head) * head.inserts.size:
            known += [_all_kmers(other.inserts) for other in kept[len(known) :]]
            if not _has_own_oligos(one.inserts, known):
                continue
        kept.append(one)
    return kept


def _could_be_a_pool(inserts: Ragged, largest: int) -> bool:
    """Not if it is a mere handful of reads beside the `largest`, or of only a few oligos."""
    if inserts.size < min(ENOUGH_TO_BELIEVE, _HANDFUL_SHARE * largest):
        return False
    for strand in both_strands(inserts):
        starts = kmers_at(strand, VARYING_BASES)[strand.offsets[:-1]]
        if 2 * np.bincount(starts).max() > max(inserts.size, 2 * _MIN_WITNESSES):
            return False
    kmers = kmers_at(_middles(inserts), _SHORT_K)
    counts = np.unique(kmers[kmers >= 0], return_counts=True)[1]
    crowded = counts >= max(_MAX_OLIGO_SHARE * inserts.size, _MIN_WITNESSES)
    return bool(counts[crowded].sum() <= _MAX_SHARE_CROWDED * counts.sum())


def _echo_share(one: CandidatePool, source: CandidatePool) -> float:
    ends, others = {one.first, one.second}, {source.first, source.second}
    # A nanopore may shorten a run in half of its reads, and no two tags differ so.
    if any(_one_indel_apart(a.bases, b.bases) for a in ends - others for b in others):
        return 1
    error_rate = max(end.error_rate for end in others)
    return float(np.clip(_ECHO_PER_ERROR * error_rate, _MIN_ECHO, _MAX_ECHO))


def _one_indel_apart(one: str, two: str) -> bool:
    return any(
        short.endswith(long[-_COMPARED:][:i] + long[-_COMPARED:][i + 1 :])
        for long, short in ((one, two), (two, one))
        for i in range(1, _COMPARED)
    )


def _has_own_oligos(inserts: Ragged, known: list[Array]) -> bool:
    """Whether more of the inserts resemble each other than resemble those that are `known`."""
    middles = _middles(inserts)
    kmers, owners = kmers_at(middles, _K), np.repeat(np.arange(middles.size), middles.lengths)
    kmers, owners = kmers[kmers >= 0], owners[kmers >= 0]
    _, which, counts = np.unique(kmers, return_inverse=True, return_counts=True)
    foreign = np.zeros(len(kmers), np.bool_)
    for other in known:
        foreign |= other[other.searchsorted(kmers) % len(other)] == kmers
    own, others = (len(np.unique(owners[shared])) for shared in (counts[which] > 1, foreign))
    return own >= max(_MIN_WITNESSES, 2 * others)


def _all_kmers(inserts: Ragged) -> Array:
    return np.sort(np.concatenate([kmers_at(one, _K) for one in both_strands(_middles(inserts))]))


def _middles(inserts: Ragged) -> Ragged:
    """Indices, barcodes and pads lie at the ends, and different files share them."""
    margins = inserts.lengths // 5
    return inserts.cut(inserts.offsets[:-1] + margins, inserts.offsets[1:] - margins)
