"""The oligo each read came from: proposed by shared k-mers, chained, judged by edit distance."""

from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.chains import Anchors, Chain, best_chain, forget_kmers, list_kmers
from mgctools.analysis.stats.reference import Reference, edit_limits
from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.distance import edit_distance, new_pattern, set_pattern
from mgctools.core.jit import kernel, routine
from mgctools.core.kmers import Ballot, KmerIndex, propose, shortest_k
from mgctools.core.ragged import Ragged, extent

UNASSIGNED = -1

_ADAPTERS = 300
"""A read may be twice as long as the longest oligo, and this much more."""
_LONG_K, _LONG_CHANCE_HITS = 12, 0.5
"""K-mers that chance seldom hits place most reads cheaply."""
_SHORT_K, _SHORT_CHANCE_HITS = 7, 32
"""These are for the noisy rest: the shortest whose chance hits can still be counted quickly."""
_CANDIDATES = 8
"""On each strand. The source of even a very noisy read is seldom further down the list."""
_MIN_VOTES = 3
"""Collisions in the index give one or two votes to many oligos."""
_MIN_SHARE_OF_VOTES = 1 / 3
"""As `propose` demands within one strand."""
_MIN_SHARE_OF_SCORE = 1 / 2
"""A candidate whose chain has less of the best one's score is not worth aligning."""
_MIN_SHARE_MATCHED = 0.4
"""The larger part of a chimera is about half of it or more. A smaller match in a read that goes
on differently may be only an index or a header, which other pools have too."""
_CHOICE_OF_ENDS = 2
"""A chain picks its own ends, which favours chance; alone, it is allowed so many edits fewer."""


class Placements(NamedTuple):
    """Where reads lie on their oligos' cores. All arrays are int64 (reads,).

    A read from the other strand is placed as its reverse complement. The fields from `start` to
    `highest_diagonal` are those of its `Chain`.
    """

    oligo: Array
    reverse: Array
    start: Array
    stop: Array
    read_start: Array
    read_stop: Array
    lowest_diagonal: Array
    highest_diagonal: Array
    edits_before: Array
    """Before the chain, as far as both the read and the core go."""
    edits_within: Array
    edits_after: Array

    @property
    def edits(self) -> Array:
        return self.edits_before + self.edits_within + self.edits_after

    def take(self, rows: Array | slice) -> "Placements":
        return Placements(*(column[rows] for column in self))


class Assigner:
    """Finds reads in one pool. It may be called from several threads at once."""

    def __init__(self, oligos: Ragged) -> None:
        self.reference = Reference.build(oligos)
        self.longest_read = 2 * int(oligos.lengths.max()) + _ADAPTERS
        cores = self.reference.cores
        self.limits = edit_limits(cores, 2 * len(cores.data) + 1)  # Any base of either strand.
        self._indexes = [
            KmerIndex.build(cores, shortest_k(cores, k, hits), distinct=True)
            for k, hits in ((_LONG_K, _LONG_CHANCE_HITS), (_SHORT_K, _SHORT_CHANCE_HITS))
        ]

    def __call__(
        self, reads: Ragged, limits: Array | None = None, thorough: bool = True
    ) -> Placements:
        """Other `limits` of edits may be given. Only a `thorough` search tries short k-mers."""
        found = Placements(*np.zeros((len(Placements._fields), reads.size), np.int64))
        found.oligo[:] = UNASSIGNED
        cores, limits = self.reference.cores, self.limits if limits is None else limits
        workspace = _Workspace(
            np.empty(self.longest_read, np.uint8),
            Ballot.allocate(cores.size, self.longest_read, _CANDIDATES),
            np.zeros((2, _CANDIDATES), np.int64),
            np.zeros((2, _CANDIDATES), np.int64),
            Anchors.allocate(self.longest_read),
            new_pattern(len(limits)),
        )
        for index in self._indexes if thorough else self._indexes[:1]:
            _assign(_Targets(cores, index, limits), reads, workspace, found)
        return found


class _Targets(NamedTuple):
    cores: Ragged
    kmers: KmerIndex
    limits: Array
    """(longest core + 1,): see `edit_limits`."""


class _Workspace(NamedTuple):
    reverse_complement: Array
    """(longest read,)."""
    ballot: Ballot
    candidates: Array
    """(strands, candidates), best first."""
    votes: Array
    """The same shape; 0 where there is no candidate."""
    anchors: Anchors
    pattern: Array


@kernel
def _assign(targets: _Targets, reads: Ragged, workspace: _Workspace, found: Placements) -> None:
    """Seed, chain and verify each read that has no oligo yet. The greatest merit above 0 wins."""
    cores, votes = targets.cores, workspace.votes
    for r in range(len(found.oligo)):
        read = reads.data[extent(reads, r)]
        if found.oligo[r] != UNASSIGNED or len(read) > len(workspace.reverse_complement):
            continue
        strands = read, workspace.reverse_complement[: len(read)]
        for j in range(len(read)):
            strands[1][j] = COMPLEMENT[read[len(read) - 1 - j]]
        for strand in range(2):
            _nominate(targets, strands[strand], strand, workspace)
        first = int(votes[1, 0] > votes[0, 0])
        quorum = max(_MIN_SHARE_OF_VOTES * votes[first, 0], _MIN_VOTES)
        best_merit = best_score = 0.0
        for strand in (first, 1 - first):
            if votes[strand, 0] < quorum:
                break
            bases = strands[strand]
            list_kmers(bases, workspace.anchors)
            for rank in range(_CANDIDATES):
                if votes[strand, rank] < quorum:
                    break
                oligo = workspace.candidates[strand, rank]
                core = cores.data[extent(cores, oligo)]
                chain = best_chain(core, bases, workspace.anchors)
                if chain.score <= _MIN_SHARE_OF_SCORE * best_score:
                    continue
                best_score = max(best_score, chain.score)
                merit, edits = _verify(core, bases, chain, targets.limits, workspace.pattern)
                if merit > best_merit:
                    best_merit, found.oligo[r], found.reverse[r] = merit, oligo, strand
                    _record(chain, edits, found, r)
            forget_kmers(bases, workspace.anchors)


@routine
def _nominate(targets: _Targets, bases: Array, strand: int, workspace: _Workspace) -> None:
    ballot = workspace.ballot
    proposed = propose(targets.kmers, bases, len(ballot.votes), ballot)
    for rank in range(_CANDIDATES):
        workspace.candidates[strand, rank] = ballot.leaders[rank]
        workspace.votes[strand, rank] = ballot.tallies[rank] if rank < proposed else 0


@routine
def _verify(
    core: Array, read: Array, chain: Chain, limits: Array, pattern: Array
) -> tuple[float, tuple[int, int, int]]:
    """The merit of a placement, and the edits before, within and after its chain.

    The merit is how far the edits stay below their limit: in all of the overlap, or in the chain
    alone, which is all that a chimera or a fragment with a tail has to show.
    """
    start, stop, read_start, read_stop = chain.start, chain.stop, chain.read_start, chain.read_stop
    before, after = min(start, read_start), min(len(core) - stop, len(read) - read_stop)
    edits = (
        _distance(core[start - before : start], read[read_start - before : read_start], pattern),
        _distance(core[start:stop], read[read_start:read_stop], pattern),
        _distance(core[stop : stop + after], read[read_stop : read_stop + after], pattern),
    )
    matched, overlap = stop - start, before + stop - start + after
    margin = limits[overlap] - edits[0] - edits[1] - edits[2]
    if matched >= _MIN_SHARE_MATCHED * overlap:
        margin = max(margin, limits[matched] - edits[1] - _CHOICE_OF_ENDS)
    # The fraction breaks ties in favour of an oligo that the read covers whole.
    return margin + overlap / len(core), edits


@routine
def _distance(of_core: Array, of_read: Array, pattern: Array) -> int:
    """Myers' algorithm, between the ends that agree. For most reads that leaves little."""
    lead, trail, shorter = 0, 0, min(len(of_core), len(of_read))
    while lead < shorter and of_core[lead] == of_read[lead]:
        lead += 1
    while lead + trail < shorter and of_core[-1 - trail] == of_read[-1 - trail]:
        trail += 1
    if lead + trail == shorter:
        return abs(len(of_core) - len(of_read))
    set_pattern(pattern, of_core[lead : len(of_core) - trail])
    return edit_distance(pattern, len(of_core) - lead - trail, of_read[lead : len(of_read) - trail])


@routine
def _record(chain: Chain, edits: tuple[int, int, int], found: Placements, r: int) -> None:
    found.start[r], found.stop[r] = chain.start, chain.stop
    found.read_start[r], found.read_stop[r] = chain.read_start, chain.read_stop
    found.lowest_diagonal[r] = chain.lowest_diagonal
    found.highest_diagonal[r] = chain.highest_diagonal
    found.edits_before[r], found.edits_within[r], found.edits_after[r] = edits
