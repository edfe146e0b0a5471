"""Telling reads of oligos that are already decoded, far more cheaply than by decoding them."""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.distance import infix_distance, new_pattern, set_pattern
from mgctools.core.jit import kernel
from mgctools.core.kmers import Ballot, KmerIndex, propose, shortest_k
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.cluster.limits import reach_of_chance

NOT_FOUND = -1

_MIN_K, _MAX_CHANCE_HITS, _THINNING = 9, 0.25, 4
"""A read with 10% errors still shares some such k-mers with its oligo. A miss costs only time."""
_MIN_VOTES = 2
"""Nearly every read shares one k-mer with some oligo by chance."""
_MAX_DISTANCE = 0.25
"""Edits per base. Unrelated oligos are further apart than 0.35, even with their markers."""
_READS_PER_CHANCE_MATCH = 10_000
"""For short oligos the limit is lowered, so that about one read in so many is lost to chance."""


class _Workspace(NamedTuple):
    pattern: Array
    query: Array
    """On the strand that is being searched."""
    ballot: Ballot


class Lookup:
    """Over oligos of one length. Safe to share between threads."""

    def __init__(self, oligos: Ragged) -> None:
        self._oligos, self._length = oligos, int(oligos.lengths[0])
        k = shortest_k(oligos, _MIN_K, _MAX_CHANCE_HITS)
        self._index = KmerIndex.build(oligos, k, _THINNING, distinct=True)
        by_chance = reach_of_chance(self._length, math.log(_READS_PER_CHANCE_MATCH * oligos.size))
        self._max_edits = int(self._length * min(_MAX_DISTANCE, by_chance))

    def find(self, reads: Ragged) -> Array:
        """The row of the oligo that each read holds, on either strand and between any flanks."""
        longest, rows = int(reads.lengths.max(initial=0)), np.full(reads.size, NOT_FOUND)
        ballot = Ballot.allocate(self._oligos.size, longest, 1)
        workspace = _Workspace(new_pattern(self._length), np.empty(longest, np.uint8), ballot)
        _look_up(self._index, self._oligos, self._max_edits, reads, workspace, rows)
        return rows


@kernel
def _look_up(
    index: KmerIndex,
    oligos: Ragged,
    max_edits: int,
    reads: Ragged,
    workspace: _Workspace,
    rows: Array,
) -> None:
    """Seed and verify, with the one oligo that shares most k-mers. `rows` is int64 (reads)."""
    ballot = workspace.ballot
    for r in range(len(rows)):
        read = reads.data[extent(reads, r)]
        bases = workspace.query[: len(read)]
        for strand in range(2):
            for i in range(len(read)):
                bases[i] = COMPLEMENT[read[len(read) - 1 - i]] if strand else read[i]
            if (
                propose(index, bases, len(oligos.offsets), ballot)
                and ballot.tallies[0] >= _MIN_VOTES
            ):
                oligo = oligos.data[extent(oligos, ballot.leaders[0])]
                set_pattern(workspace.pattern, oligo)
                if infix_distance(workspace.pattern, len(oligo), bases) <= max_edits:
                    rows[r] = ballot.leaders[0]
                    break
