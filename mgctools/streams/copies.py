"""Reads that a run holds twice, as in `fastq_pass/` and `bam_pass/`."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.streams.batch import Batch
from mgctools.streams.mates import pair_labels
from mgctools.streams.words import labels


class _Level(NamedTuple):
    keys: Array  # int64 (reads), sorted
    lanes: Array  # int32 (reads), where each was first seen


class SeenReads:
    """The reads so far, each as a hash of its name and bases, in 12 bytes.

    Reads are compared, and not files, since two copies of a run may be split, sorted or filtered
    differently. Sorted levels are merged as they reach each other's size (Bentley and Saxe, 1980).
    """

    def __init__(self) -> None:
        self._levels: list[_Level] = []

    def find_copies(self, reads: Batch, lane: int) -> Array:
        """Which of the reads another lane has given. The rest are remembered."""
        keys = pair_labels(reads.headers) - labels(reads.bases)
        copies = np.zeros(len(keys), np.bool_)
        for level in self._levels:
            at = np.minimum(np.searchsorted(level.keys, keys), len(level.keys) - 1)
            copies |= (level.keys[at] == keys) & (level.lanes[at] != lane)
        if len(new := keys[~copies]):
            self._add(new, np.full(len(new), lane, np.int32))
        return copies

    def _add(self, keys: Array, lanes: Array) -> None:
        while self._levels and len(self._levels[-1].keys) <= 2 * len(keys):
            level = self._levels.pop()
            keys, lanes = np.append(level.keys, keys), np.append(level.lanes, lanes)
        order = np.argsort(keys, kind="stable")
        self._levels.append(_Level(keys[order], lanes[order]))
