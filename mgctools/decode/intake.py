"""Reads on their way into the decoder: screened, counted, and handed on in rations."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.ragged import Ragged
from mgctools.reads.cluster.clustering import find_clusters
from mgctools.reads.consensus.polish import MAX_READS
from mgctools.reads.groups import Groups, rank_in_run, run_bounds
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, word_labels

_READS_PER_PART = 1024
_SAME_OLIGO = 0.35
"""Edits per base; well short of the distance between strangers."""


class Reads(NamedTuple):
    singles: Groups
    labels: Array
    """Of their `cluster=` words."""

    @classmethod
    def concatenate(cls, parts: Sequence["Reads"]) -> "Reads":
        labels = np.concatenate([np.empty(0, np.int64), *(part.labels for part in parts)])
        return cls(Groups.concatenate([part.singles for part in parts]), labels)

    @property
    def clustered(self) -> bool:
        return bool(len(self.labels) and (self.labels != ABSENT).all())

    def where(self, kept: Array) -> "Reads":
        return (
            self
            if kept.all()
            else Reads(self.singles.take(np.flatnonzero(kept)), self.labels[kept])
        )

    def parts(self) -> Iterator["Reads"]:
        for start in range(0, len(self.labels), _READS_PER_PART):
            stop = start + _READS_PER_PART
            yield Reads(self.singles.span(start, stop), self.labels[start:stop])

    def grouped(self, threads: int, afresh: bool = False) -> Groups:
        """By their labels if all have one, or else by clustering; the largest group first."""
        if afresh or not self.clustered:
            labels, reverse, _ = find_clusters(self.singles.bases, threads)
            return self.singles.reverse_complemented(reverse).regroup(labels)
        _, clusters, sizes = np.unique(self.labels, return_inverse=True, return_counts=True)
        return self.singles.regroup(clusters - sizes[clusters] * len(sizes))


class Intake:
    def __init__(self, batches: Iterable[Batch]) -> None:
        self.reads = 0
        self.passed_over = 0
        self._parts = (part for batch in batches for part in self._screen(batch).parts())
        self._next = next(self._parts, None)

    @property
    def ended(self) -> bool:
        return self._next is None

    def ration(self, reads: int) -> Iterator[Reads]:
        """About that many more reads, in parts."""
        while self._next is not None and reads > 0:
            part, self._next = self._next, next(self._parts, None)
            reads -= len(part.labels)
            yield part

    def _screen(self, batch: Batch) -> Reads:
        reads = Reads(Groups.of(batch), word_labels(batch.headers, "cluster"))
        reads = reads.where(could_be_oligo(batch.bases))
        self.reads += len(batch)
        self.passed_over += len(batch) - len(reads.labels)
        return reads.where(~_surplus(reads.singles.bases, reads.labels))


def _surplus(bases: Ragged, labels: Array) -> Array:
    """Flags the reads past those that a cluster needs, if its first and last are of one oligo."""
    bounds = run_bounds(labels)
    large = (np.diff(bounds) > MAX_READS) & (labels[bounds[:-1]] != ABSENT)
    if large.any():
        first, last = bases.take(bounds[:-1][large]), bases.take(bounds[1:][large] - 1)
        large[large] = edit_distances(first, last) < _SAME_OLIGO * first.lengths
    return np.repeat(large, np.diff(bounds)) & (rank_in_run(labels) >= MAX_READS)
