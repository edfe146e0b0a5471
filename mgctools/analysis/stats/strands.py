"""A stand-in for the pool, rebuilt from its reads as `demux | cluster | consensus` would."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.assignment import UNASSIGNED, Assigner
from mgctools.analysis.stats.sequencing import MAX_OLIGO, MIN_READ
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged
from mgctools.reads.census.cutting import Sorted
from mgctools.reads.census.sorter import Sorter, blocks_of
from mgctools.reads.census.summary import Census
from mgctools.reads.cluster.records import cluster_records
from mgctools.reads.consensus.records import consensus_records
from mgctools.reads.fragments.records import assembly_records
from mgctools.reads.gaps import are_fragments, fill_gaps, part_long_fragments, says_gap
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.batch import Batch
from mgctools.streams.sampling import spread_spans
from mgctools.streams.words import compose, labels, set_word, word_ints

_MIN_CONFIRMED = 3
"""Reads. A smaller cluster may be of noisy reads that failed to join their oligo's."""
_MIN_SHARE_CLUSTERED = 0.05
"""Of the reads. Clustering joins up to a third as many unrelated ones."""
_LENGTH_PLAY = 0.08
"""Of the length. Indels seldom change a whole read's by more, and a fragment's differs more."""
_MIN_SHARE_AT_LENGTH = 0.1
"""Of the reads in clusters. Fewer that agree on another length are fragments, or concatemers."""
_STRANDS_PER_TASK = 4096
"""Some tens of milliseconds."""


class CutReads(NamedTuple):
    """The payloads: at most one for each read."""

    by_pool: Mapping[int | None, Batch]
    """None stands for the reads in which no sites were found."""
    census: Census


class RebuiltPool(NamedTuple):
    oligos: Batch
    cluster_sizes: Array
    """The reads that each was rebuilt from."""


def cut_payloads(reads: Batch, threads: int = 1) -> CutReads:
    """Between the sites that `decode` would find. Mates that do not meet are put end to end."""
    reads = part_long_fragments(reads)
    reads = replace(reads, headers=set_word(reads.headers, "serial", np.arange(len(reads))))
    sorter, parts = Sorter(threads), []
    for block in blocks_of(spread_spans(reads)):
        parts += sorter.sort(block.reads, block.last)
    census = sorter.census()
    if census.untrimmed > census.kept and not any(pool.ours for pool in census.pools):
        # What a few oligos of another codec share has passed for a pair of sites.
        parts, census = [Sorted(None, reads)], Census((), 0, len(reads), {})
    taken, by_pool = np.zeros(len(reads), np.bool_), {}
    # A read that was passed on whole comes again, cut, if its sites are found later.
    for pool in sorted({pool for pool, _ in parts}, key=lambda pool: (pool is None, pool)):
        own = Batch.concatenate(batch for number, batch in parts if number == pool)
        serials, firsts = np.unique(word_ints(own.headers, "serial"), return_index=True)
        own = own.take(firsts[~taken[serials]])
        taken[serials] = True
        if pool is None:
            own, census = _screened(own, census)
        if len(own):
            by_pool[pool] = fill_gaps(own, 0, says_gap(own.headers))
    return CutReads(by_pool, census)


def rebuild_strands(payloads: CutReads, threads: int = 1) -> RebuiltPool | None:
    """Those with most reads first. None if hardly any two reads are of one oligo."""
    census = payloads.census
    found = [
        _of_usual_length(_candidates(reads, threads))
        for pool, reads in payloads.by_pool.items()
        # In a run that has sites, the few reads without them are debris.
        if pool is not None or census.untrimmed > census.kept
    ]
    strands = Batch.concatenate(found)
    sizes = _sizes(strands)
    if sizes[sizes > 1].sum() <= _MIN_SHARE_CLUSTERED * sizes.sum():
        return None
    strands = strands.take(np.argsort(-sizes, kind="stable"))
    strands = strands.take(np.sort(np.unique(labels(strands.bases), return_index=True)[1]))
    for size in range(_MIN_CONFIRMED - 1, 0, -1):
        strands = _without_strays(strands, size, threads)
    names = compose("strand_", np.arange(len(strands)) + 1)
    return RebuiltPool(Batch(names, strands.bases), _sizes(strands))


def _screened(siteless: Batch, census: Census) -> tuple[Batch, Census]:
    """Those that may be oligos, and the census with the others among its dropped reads."""
    kept = could_be_oligo(siteless.bases)
    lengths = siteless.bases.lengths[~kept]
    causes = {
        "empty": lengths == 0,
        "too_short": lengths < MIN_READ,
        "too_long": lengths > MAX_OLIGO,
    }
    fates = np.select([*causes.values()], [*causes], "poly_g").tolist()
    dropped = Counter(census.dropped) + Counter(fates)
    census = replace(census, untrimmed=census.untrimmed - len(fates), dropped=dropped)
    return siteless.take(kept), census


def _sizes(strands: Batch) -> Array:
    return word_ints(strands.headers, "size")


def _candidates(reads: Batch, threads: int) -> Batch:
    # A consensus would make up bases for reads of nothing but N.
    reads = reads.take(2 * _unread_bases(reads.bases) < reads.bases.lengths)
    if are_fragments(reads.bases.lengths, np.zeros(len(reads), np.bool_)):
        strands = Batch.concatenate(assembly_records([reads]))
    else:
        clustered = cluster_records([reads], threads)
        strands = Batch.concatenate(consensus_records(clustered, threads=threads))
    return strands.take((_unread_bases(strands.bases) == 0) & (strands.bases.lengths <= MAX_OLIGO))


def _unread_bases(bases: Ragged) -> Array:
    return np.diff(np.flatnonzero(bases.data == UNKNOWN).searchsorted(bases.offsets))


def _of_usual_length(strands: Batch) -> Batch:
    """A length is usual if clusters of two reads or more show it. Lone reads may be anything."""
    lengths, sizes = strands.bases.lengths, _sizes(strands)
    below = np.append(0, np.bincount(lengths, sizes * (sizes > 1), MAX_OLIGO + 1).cumsum())
    play = (_LENGTH_PLAY * lengths).astype(np.int64)
    alike = below[(lengths + play).clip(max=MAX_OLIGO) + 1] - below[lengths - play]
    return strands.take(alike > _MIN_SHARE_AT_LENGTH * below[-1])


def _without_strays(strands: Batch, size: int, threads: int) -> Batch:
    """Without those of `size` reads that match a strand of more, in whole or in part."""
    sizes = _sizes(strands)
    doubtful, larger = np.flatnonzero(sizes == size), np.flatnonzero(sizes > size)
    if not (len(doubtful) and len(larger)):
        return strands
    assign, bases = Assigner(strands.bases.take(larger)), strands.bases.take(doubtful)
    matches = map_spans(
        lambda start, stop: assign(bases.span(start, stop)).oligo,
        bases.size,
        _STRANDS_PER_TASK,
        threads,
    )
    strays = doubtful[np.concatenate(matches) != UNASSIGNED]
    return strands.take(np.delete(np.arange(len(strands)), strays))
