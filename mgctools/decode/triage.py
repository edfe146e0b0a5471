"""Keeping from the decoder the reads that show no sign of a pool.

Any DNA reads as oligos without an inner code, so the decoder would spend minutes on them.
"""

import numpy as np

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import POSITIONS
from mgctools.core.bases import Array, to_kmers
from mgctools.core.ragged import Ragged
from mgctools.decode.clean_oligos import decoder_by_clean_oligos
from mgctools.reads.bins.footprint import read_bytes
from mgctools.reads.census.likeness import INDEX_BASES, likeness
from mgctools.reads.stretches import both_strands
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, word_labels

_ALWAYS_TRIED = 4096
"""Reads. Fewer may show nothing by chance, and take only seconds to refuse."""
_START_BASES = 16
"""A million unrelated reads share such a start once in 4,000, and half of noisy ones keep it."""
_MIN_SHARE_REPEATED = 0.05
"""Long before reads cover enough of a pool, so many start as another does."""
_INSIDE, _OVERLAP_WEIGHT = 17, 2
"""A genome's reads start this far inside each other as often as at the same place, and oligos do
not. The weight allows for duplicates from PCR."""
_GROWTH = 1.25
"""Starts are compared anew when they have grown so much."""


class Triage:
    """Holds reads back until they show an oligo of ours, or that they repeat as a pool's do.

    Reads that fill the `room`, in bytes, go on without either: the decoder can put them on disk.
    """

    def __init__(self, room: float = np.inf) -> None:
        self.passed, self._room = False, room
        self._held: list[Batch] = []
        self._starts: list[Array] = []
        self._insides = [np.empty(0, np.int64)]
        self._reads = self._compared = 0

    def admit(self, reads: Batch) -> list[Batch]:
        """The reads that may go on now."""
        self._held.append(reads)
        self._reads += len(reads)
        if not self.passed:
            self._starts.append(_kmers(reads.bases, _START_BASES))
            # Fragments of oligos overlap too, but a genome's reads all run to the machine's limit.
            if 2 * np.bincount(reads.bases.lengths).max(initial=0) > len(reads):
                self._insides.append(_kmers(reads.bases, _START_BASES, _INSIDE))
            due = self._reads >= _GROWTH * self._compared
            self._room -= read_bytes(len(reads), len(reads.bases.data))
            self.passed = self._room < 0 or _shows_oligos(reads) or (due and self._repeats())
        return self._release()

    def flush(self) -> list[Batch]:
        """The same, when no more reads will come for a while."""
        if not self.passed and self._held:
            self.passed = self._reads <= _ALWAYS_TRIED or self._repeats()
        return self._release()

    def _repeats(self) -> bool:
        starts, self._compared = np.concatenate(self._starts), self._reads
        overlaps = np.isin(np.concatenate(self._insides), starts).sum()
        return bool(
            _repeated(starts) - _OVERLAP_WEIGHT * overlaps > _MIN_SHARE_REPEATED * self._reads
        )

    def _release(self) -> list[Batch]:
        if not self.passed:
            return []
        held, self._held, self._starts = self._held, [], []
        return held


def _shows_oligos(reads: Batch) -> bool:
    if likeness(reads.bases).ours or decoder_by_clean_oligos(reads.bases, BARCODES):
        return True
    # A consensus has each oligo once, and so has a pool, whose indices repeat less than by chance.
    if (word_labels(reads.headers.span(0, 1), "cluster") != ABSENT).any():
        return True
    indices = [_kmers(strand, INDEX_BASES) for strand in both_strands(reads.bases)]
    by_chance = len(indices[0]) * -np.expm1(-len(indices[0]) / POSITIONS)
    return bool(
        len(indices[0]) > _ALWAYS_TRIED / 4 and 2 * min(map(_repeated, indices)) < by_chance
    )


def _kmers(reads: Ragged, k: int, at: int = 0) -> Array:
    """The one at this place in each read that is long enough, as a number."""
    bases, offsets = reads
    places = offsets[:-1][reads.lengths >= at + k, None] + at + np.arange(k)
    return to_kmers(bases[places])


def _repeated(values: Array) -> int:
    """How many are equal to another."""
    counts = np.unique(values, return_counts=True)[1]
    return int(counts[counts > 1].sum())
