"""How much the contigs repeat each other. Fragments are joined by k-mers that should be unique."""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.stretches import both_strands, kmers_at

_MIN_READS = 3
"""A contig of fewer is often a faulty copy of another."""
_MIN_KMERS, _MAX_KMERS = 1000, 1 << 22
"""Fewer are those of a handful of oligos. More are thinned, which keeps them within 100 MB."""
_CONTIGS_PER_PASS = 1 << 13
"""Their k-mers take some megabytes."""


def repeated_share(contigs: Contigs, k: int) -> float:
    """The share of k-mers that occur more than once, on either strand; 0 if there are too few.

    Only the middle half of a contig counts, since primer sites and indices lie at the ends.
    """
    rows = np.flatnonzero(contigs.sizes >= _MIN_READS)
    starts, stops = contigs.bases.offsets[rows], contigs.bases.offsets[rows + 1]
    margins = (stops - starts) // 4
    middles = contigs.bases.cut(starts + margins, stops - margins)
    thinning = 2 * len(middles.data) // _MAX_KMERS | 1  # If odd, it depends on all of a k-mer.
    parts = (
        middles.span(start, start + _CONTIGS_PER_PASS)
        for start in range(0, middles.size + 1, _CONTIGS_PER_PASS)
    )
    kmers = np.concatenate([_thinned_kmers(part, k, thinning) for part in parts])
    counts = np.unique(kmers, return_counts=True)[1]
    return float(counts[counts > 1].sum() / len(kmers)) if len(kmers) >= _MIN_KMERS else 0.0


def _thinned_kmers(sequences: Ragged, k: int, thinning: int) -> Array:
    """They are picked by value, so that a k-mer keeps either all its occurrences or none."""
    kmers = np.concatenate([kmers_at(strand, k) for strand in both_strands(sequences)])
    return kmers[(kmers >= 0) & (kmers % thinning == 0)]
