"""Telling which of several pairs of sites a read has."""

from collections.abc import Sequence

import numpy as np

from mgctools.core.bases import Array, to_codes
from mgctools.core.distance import myers_step
from mgctools.core.jit import kernel
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.demux.sites import EDIT, MATCH, match_masks

_COMPARED = 24
"""The bases of a site nearest the payload. Longer sites would gain an unfair lead."""
_MIN_EVIDENCE = 12.0
"""In bits. It only spares `demux` the reads that it would refuse anyway."""
_READS_PER_TASK = 1024
"""Some milliseconds with a hundred amplicons."""
_ZERO, _TOP_BIT = np.uint64(0), np.uint64(63)


class Router:
    def __init__(self, sites: Sequence[Sites]) -> None:
        ends = [(one.forward[-_COMPARED:], one.reverse[:_COMPARED]) for one in sites]
        strands = [(*pair, *map(reverse_complement, pair)) for pair in ends]
        patterns = [to_codes(pattern) for four in strands for pattern in four]
        self._masks = match_masks(patterns).T.copy()
        self._lengths = np.array([len(pattern) for pattern in patterns], np.int64)

    def route(self, reads: Ragged, threads: int) -> Array:
        """The number of each read's sites, or -1."""
        choices = np.empty(reads.size, np.int64)

        def choose(start: int, stop: int) -> None:
            _choose(reads.span(start, stop), self._masks, self._lengths, choices[start:stop])

        map_spans(choose, reads.size, _READS_PER_TASK, threads)
        return choices


@kernel
def _choose(reads: Ragged, masks: Array, lengths: Array, choices: Array) -> None:
    """Myers' approximate search for all patterns at once, so that the inner loop is vectorised.

    `masks` is uint64 (bases, patterns), and `lengths` int64 (patterns). Each choice has four
    patterns: its two sites on one strand, then on the other.
    """
    count = len(lengths)
    rises, falls = np.empty(count, np.uint64), np.empty(count, np.uint64)
    edits, least = np.empty(count, np.int64), np.empty(count, np.int64)
    for r in range(len(choices)):
        for p in range(count):
            rises[p], falls[p] = ~_ZERO << np.uint64(64 - lengths[p]), _ZERO
            edits[p] = least[p] = lengths[p]
        for base in reads.data[extent(reads, r)]:
            matches = masks[base]
            for p in range(count):
                rises[p], falls[p], grows, shrinks = myers_step(
                    matches[p], rises[p], falls[p], _ZERO, _ZERO
                )
                edits[p] += np.int64(grows >> _TOP_BIT) - np.int64(shrinks >> _TOP_BIT)
                least[p] = min(least[p], edits[p])
        best, choices[r] = _MIN_EVIDENCE, -1
        for p in range(0, count, 2):
            evidence = max(MATCH * lengths[p] - EDIT * least[p], 0.0)
            evidence += max(MATCH * lengths[p + 1] - EDIT * least[p + 1], 0.0)
            if evidence > best:
                best, choices[r] = evidence, p // 4
