"""Whether a read is one whole oligo, a fragment of one, or a chimera.

All is told from what lies beyond the two ends of its chain. If the rest of the read is found
elsewhere in the pool, the read is a chimera. Otherwise, if it lacks an end of the core, because it
stops or because it goes on with unrelated bases, it is a fragment.
"""

from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.assignment import UNASSIGNED, Assigner, Placements
from mgctools.analysis.stats.reference import Reference, edit_limits
from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.ragged import Ragged

WHOLE, FRAGMENT, CHIMERA = range(3)

MAX_LOST = 15
"""Bases that a whole read may lack at either end, as synthesis and Nanopore reads often do."""
_LOST_SHARES = 1 / 20, 1 / 4
"""But it may lack the first share of a long core, and no more than the second of a short one."""
_UNRELATED = 0.5
"""The edits per base between two random sequences of some tens of bases."""
_MIN_LOG_ODDS = 11
"""In nats, for an end being unrelated. Bursts reach it in under 1 real Nanopore read of 1,000."""
_PRIOR_BASES = 60
"""A short chain says little of a read's error rate; that of its batch counts as so many bases."""
_SUSPECT = 0.33
"""An end with fewer edits per base is not worth a search for its source."""
_MAX_STRETCH = 1.3
"""Errors change a length by less than this factor."""
_MIN_SURPLUS = 20
"""A read that goes on so far past its oligo may hold another."""
_MIN_GAIN = 4
"""The edits that a second oligo must save. Errors can make a read a little more like a relative."""
_MAX_SHORT_END, _MAX_OFFSET = 40, 3
"""An end up to this length may be too short to be found anywhere in the pool. It can still be
found where PCR joins molecules: in register with the first oligo, to within this offset."""


class _Rests(NamedTuple):
    """A stretch of each of some sequences, from an end of its chain outwards."""

    sequences: Ragged
    joints: Array
    """(reads,): where in `sequences.data` the chain ends."""
    lengths: Array
    before: bool
    """Whether the stretches lie before their chains, or after them."""

    def cut(self, rows: Array, at_most: Array | None = None) -> Ragged:
        lengths = self.lengths[rows] if at_most is None else self.lengths[rows].clip(max=at_most)
        starts = self.joints[rows] - self.before * lengths
        return self.sequences.cut(starts, starts + lengths)


class _End(NamedTuple):
    """What lies beyond one end of each read's chain. The arrays are (reads,)."""

    core: _Rests
    read: _Rests
    flank: Array
    edits: Array
    """In the `overlap`."""
    diagonal: Array
    """The chain's at this end, for positions in the rest of the read."""

    @property
    def overlap(self) -> Array:
        return np.minimum(self.core.lengths, self.read.lengths)


class Classifier:
    """Tells the integrity of assigned reads. It may be called from several threads at once."""

    def __init__(self, assign: Assigner) -> None:
        self._assign, cores = assign, assign.reference.cores
        self._limits_in_register = edit_limits(cores, cores.size)
        self._max_lost = np.clip(MAX_LOST, *np.outer(_LOST_SHARES, cores.lengths))

    def __call__(self, reads: Ragged, found: Placements) -> Array:
        """WHOLE, FRAGMENT or CHIMERA for each of these reads, which are on their oligos' strand."""
        ends = _ends(self._assign.reference, reads, found)
        lost = np.maximum(*(_lost(_realigned(end), found) for end in ends))
        chimeric = np.logical_or(*map(self._found_elsewhere, ends))
        return np.select([chimeric, lost > self._max_lost[found.oligo]], [CHIMERA, FRAGMENT], WHOLE)

    def _found_elsewhere(self, end: _End) -> Array:
        """Whether a second oligo, or another part or strand of the first, explains each rest."""
        of_core, of_read = end.core.lengths, end.read.lengths
        suspect, chimeric = _suspect(end), np.zeros(len(of_read), bool)

        rows = np.flatnonzero(suspect)
        chimeric[rows] = _explains(self._assign(end.read.cut(rows)), end, rows)

        # Most reads that go on have only an adapter there, and a second oligo would be long.
        rows = np.flatnonzero(~suspect & (of_read >= of_core + end.flank + _MIN_SURPLUS))
        chimeric[rows] = _explains(self._assign(end.read.cut(rows), thorough=False), end, rows)

        short = (of_core <= _MAX_SHORT_END) & (of_read >= of_core - _MAX_OFFSET)
        rows = np.flatnonzero(suspect & short & ~chimeric)
        second = self._assign(end.read.cut(rows), self._limits_in_register)
        offsets = np.abs(second.read_start - second.start - end.diagonal[rows])
        in_register = (second.reverse == 0) & (offsets <= _MAX_OFFSET)
        chimeric[rows] = in_register & _explains(second, end, rows)
        return chimeric


def _ends(pool: Reference, reads: Ragged, found: Placements) -> tuple[_End, _End]:
    def rests(sequences: Ragged, rows: Array, start: Array, stop: Array) -> tuple[_Rests, _Rests]:
        firsts, lasts = sequences.offsets[rows], sequences.offsets[rows + 1]
        before = _Rests(sequences, firsts + start, start, before=True)
        return before, _Rests(sequences, firsts + stop, lasts - firsts - stop, before=False)

    core = rests(pool.cores, found.oligo, found.start, found.stop)
    read = rests(reads, np.arange(reads.size), found.read_start, found.read_stop)
    leads, trails = pool.leads[found.oligo], pool.trails[found.oligo]
    return (
        _End(core[0], read[0], leads, found.edits_before, found.read_start - found.start),
        _End(core[1], read[1], trails, found.edits_after, -found.stop),
    )


def _suspect(end: _End) -> Array:
    return end.edits >= np.maximum(_SUSPECT * end.overlap, _MIN_GAIN)


def _realigned(end: _End) -> _End:
    """Assignment compares equal lengths, which counts drift twice. Here the longer rest is free."""
    edits, suspect = end.edits.copy(), _suspect(end)
    read_is_longer = end.read.lengths > end.core.lengths
    for shorter, longer, rows in (
        (end.core, end.read, np.flatnonzero(suspect & read_is_longer)),
        (end.read, end.core, np.flatnonzero(suspect & ~read_is_longer)),
    ):
        reach = (_MAX_STRETCH * shorter.lengths[rows]).astype(np.int64)
        edits[rows] = edit_distances(shorter.cut(rows), longer.cut(rows, reach), infix=True)
    return end._replace(edits=edits)


def _explains(second: Placements, end: _End, rows: Array) -> Array:
    """Whether these rows' second oligos save edits, against any stretch of the rest of the first.

    So neither a long deletion nor an oligo that overlaps the first makes a chimera.
    """
    rests = end.read.cut(rows)
    starts = np.where(second.reverse, rests.lengths - second.read_stop, second.read_start)
    starts += rests.offsets[:-1]
    matched = rests.cut(starts, starts + second.read_stop - second.read_start)
    gains = edit_distances(matched, end.core.cut(rows), infix=True) - second.edits_within
    return (second.oligo != UNASSIGNED) & (gains >= _MIN_GAIN)


def _lost(end: _End, found: Placements) -> Array:
    """The bases of the core that each read lacks at this end.

    Whether the end is unrelated is a likelihood-ratio test against one error rate for it and the
    chain. So the noisier a read is, the longer a bad end must be to count.
    """
    matched, edits = found.stop - found.start, found.edits_within
    usual_rate = edits.sum() / max(matched.sum(), 1)
    matched, edits = matched + _PRIOR_BASES, edits + _PRIOR_BASES * usual_rate
    apart = _log_likelihood(edits, matched) + _log_likelihood(end.edits, end.overlap, _UNRELATED)
    together = _log_likelihood(edits + end.edits, matched + end.overlap)
    stretch = 1 + edits / matched  # A noisy read spans more of the core than its own length.
    unrelated = apart - together >= _MIN_LOG_ODDS
    return np.where(unrelated, end.core.lengths, end.core.lengths - stretch * end.read.lengths)


def _log_likelihood(edits: Array, bases: Array, rate: float | None = None) -> Array:
    """Binomial, at this rate or else at the one that fits. Half an edit keeps that off 0 and 1."""
    edits = np.minimum(edits, bases)
    chance = rate or (edits + 0.5) / (bases + 1)
    return edits * np.log(chance) + (bases - edits) * np.log1p(-chance)
