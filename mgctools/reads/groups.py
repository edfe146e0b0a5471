"""Reads arranged by the oligo they came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import Batch


class Groups(NamedTuple):
    """Group g is the reads `bounds[g]` to `bounds[g + 1]`; `qualities` parallels `bases.data`."""

    bases: Ragged
    qualities: Array
    bounds: Array

    @classmethod
    def of(cls, batch: Batch, bounds: Array | None = None) -> "Groups":
        """The batch's reads, each in a group of its own unless `bounds` says otherwise."""
        bounds = np.arange(len(batch) + 1) if bounds is None else bounds
        return cls(batch.bases, batch.qualities_or_blank(), bounds)

    @classmethod
    def concatenate(cls, parts: Sequence["Groups"]) -> "Groups":
        sizes = np.concatenate([[0], *(part.sizes for part in parts)])
        qualities = np.concatenate([np.empty(0, np.uint8), *(part.qualities for part in parts)])
        return cls(Ragged.concatenate([part.bases for part in parts]), qualities, sizes.cumsum())

    @property
    def size(self) -> int:
        return len(self.bounds) - 1

    @property
    def sizes(self) -> Array:
        return np.diff(self.bounds)

    def span(self, start: int, stop: int) -> "Groups":
        bounds = self.bounds[start : stop + 1]
        scores = Ragged(self.qualities, self.bases.offsets).span(bounds[0], bounds[-1])
        return Groups(self.bases.span(bounds[0], bounds[-1]), scores.data, bounds - bounds[0])

    def take(self, groups: Array, most: int | None = None) -> "Groups":
        """A copy of the given groups, with at most the first `most` reads of each."""
        sizes = np.minimum(self.sizes[groups], most) if most else self.sizes[groups]
        bounds = np.append(0, sizes.cumsum())
        reads = np.repeat(self.bounds[groups] - bounds[:-1], sizes) + np.arange(bounds[-1])
        return self._arrange(reads, bounds)

    def regroup(self, labels: Array) -> "Groups":
        """The same reads, grouped by a label each, in the order of the labels."""
        order = np.argsort(labels, kind="stable")
        return self._arrange(order, run_bounds(labels[order]))

    def reverse_complemented(self, reverse: Array) -> "Groups":
        """A copy in which the flagged reads are reverse-complemented."""
        if not reverse.any():
            return self
        bases, qualities = Ragged(self.bases.data.copy(), self.bases.offsets), self.qualities.copy()
        _reverse_complement(bases, qualities, np.flatnonzero(reverse))
        return Groups(bases, qualities, self.bounds)

    def _arrange(self, reads: Array, bounds: Array) -> "Groups":
        scores = Ragged(self.qualities, self.bases.offsets).take(reads)
        return Groups(self.bases.take(reads), scores.data, bounds)


def run_bounds(labels: Array) -> Array:
    """The bounds of the runs of equal neighbours."""
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    return np.concatenate([[0], changes, [len(labels)]]) if len(labels) else np.zeros(1, np.int64)


def rank_in_run(labels: Array) -> Array:
    """For each label, how many equal ones come straight before it."""
    bounds = run_bounds(labels)
    return np.arange(len(labels)) - np.repeat(bounds[:-1], np.diff(bounds))


@kernel
def _reverse_complement(bases: Ragged, qualities: Array, reads: Array) -> None:
    """In place, from both ends inwards. `reads` is int64, with the numbers of the rows."""
    data = bases.data
    for read in reads:
        left, right = bases.offsets[read], bases.offsets[read + 1] - 1
        while left <= right:
            data[left], data[right] = COMPLEMENT[data[right]], COMPLEMENT[data[left]]
            qualities[left], qualities[right] = qualities[right], qualities[left]
            left, right = left + 1, right - 1
