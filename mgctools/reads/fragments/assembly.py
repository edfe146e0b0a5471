"""From fragments to contigs: index the reads, learn their tails, and grow contigs from seeds."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.reads.fragments.anchors import AnchorIndex
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.fragments.growth import NO_CONTIG, Fragments, grow_contigs
from mgctools.reads.fragments.tails import Tails, learn_tails, longest_tails
from mgctools.reads.groups import Groups

_MIN_SHARE_KEPT = 1 / 3
"""A contig that has lost more of its reads to larger ones is a faulty copy of them."""


class Assembly(NamedTuple):
    contigs: Contigs
    """Those with most reads first."""
    owners: Array
    """The contig of each read, or NO_CONTIG."""
    tails: Tails
    error_rate: float


def assemble_reads(reads: Groups) -> Assembly:
    """Join reads, at least one, that are as they were sequenced and `could_be_oligo`."""
    index = AnchorIndex.build(reads.bases)
    tails, error_rate = learn_tails(reads.bases, index)
    trims = longest_tails(reads.bases, tails)
    fragments = Fragments(reads.bases, reads.qualities, index, tails, trims)
    contigs, owners = grow_contigs(fragments, error_rate)
    del index, fragments

    sizes = np.bincount(owners[owners != NO_CONTIG], minlength=contigs.size)
    kept = np.flatnonzero(sizes >= _MIN_SHARE_KEPT * contigs.sizes)
    kept = kept[np.argsort(-sizes[kept], kind="stable")]
    numbers = np.full(contigs.size + 1, NO_CONTIG, np.int32)
    numbers[kept] = np.arange(len(kept))
    return Assembly(contigs._replace(sizes=sizes).take(kept), numbers[owners], tails, error_rate)
