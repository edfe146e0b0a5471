"""From fragments to contigs: index the reads, learn their tails, and grow contigs from seeds."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.fragments.anchors import AnchorIndex
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.fragments.framing import likely_frames, usual_length
from mgctools.reads.fragments.growth import NO_CONTIG, Fragments, grow_contigs
from mgctools.reads.fragments.tails import Tails, learn_tails, longest_tails
from mgctools.reads.groups import Groups

_MIN_SHARE_KEPT = 1 / 3
"""A contig that has lost more of its reads to larger ones is a faulty copy of them."""
_CONCATEMER = 1.5
"""A contig that is so many times as long as a strand holds enough of a second to be worth it."""


class Assembly(NamedTuple):
    contigs: Contigs
    """Those with most reads first."""
    owners: Array
    """The contig of each read, or NO_CONTIG; that too for the reads of a concatemer."""
    tails: Tails
    error_rate: float
    k: int
    """Of the k-mers that anchored the overlaps."""


def assemble_reads(reads: Groups) -> Assembly:
    """Join reads, at least one, that are as they were sequenced and `could_be_oligo`."""
    index = AnchorIndex.build(reads.bases)
    tails, error_rate = learn_tails(reads.bases, index)
    trims = longest_tails(reads.bases, tails)
    fragments = Fragments(reads.bases, reads.qualities, index, tails, trims)
    contigs, owners = grow_contigs(fragments, error_rate)
    k = index.k
    del index, fragments

    sizes = np.bincount(owners[owners != NO_CONTIG], minlength=contigs.size)
    kept = np.flatnonzero(sizes >= _MIN_SHARE_KEPT * contigs.sizes)
    contigs, sources = _split_concatemers(contigs._replace(sizes=sizes).take(kept))
    order = np.argsort(-contigs.sizes, kind="stable")
    sources, numbers = kept[sources[order]], np.full(len(sizes) + 1, NO_CONTIG, np.int32)
    unsplit = np.flatnonzero(np.bincount(sources)[sources] == 1)
    numbers[sources[unsplit]] = unsplit
    return Assembly(contigs.take(order), numbers[owners], tails, error_rate, k)


def _split_concatemers(contigs: Contigs) -> tuple[Contigs, Array]:
    """Part strands that a read joins end to end. Also returns which contig each piece is from."""
    sources, length = np.arange(contigs.size), usual_length(contigs)
    while length:
        offsets, lengths = contigs.bases.offsets, contigs.bases.lengths
        long = np.flatnonzero(lengths > _CONCATEMER * length)
        frames = likely_frames(contigs.take(long), length)[0]
        # At the frame's inner end, provided that reads really stop there.
        leftward = frames.starts > lengths[long] - frames.stops
        cuts = offsets[long] + np.where(leftward, frames.starts, frames.stops)
        real = np.where(leftward, contigs.firsts[cuts], contigs.lasts[cuts - 1]) > 0
        if not real.any():
            break
        bounds = np.sort(np.append(offsets, cuts[real]))
        parents = np.searchsorted(offsets, bounds[:-1], side="right") - 1
        sizes = np.ceil(contigs.sizes[parents] * np.diff(bounds) / lengths[parents])
        bases, sources = Ragged(contigs.bases.data, bounds), sources[parents]
        contigs = contigs._replace(bases=bases, sizes=sizes.astype(np.int64))
    return contigs, sources
