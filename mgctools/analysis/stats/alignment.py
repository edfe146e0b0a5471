"""The expected errors of reads, summed over all their alignments by the forward-backward algorithm.

A least-edit alignment would write a deletion beside an insertion as one substitution. Here each
alignment counts by its probability under a pair HMM whose state is the last move. Bases that hang
over either end, of the read or of the oligo, are not errors.
"""

from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.assignment import Placements, Reference
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged

COPY, SUBSTITUTE, DELETE, INSERT = range(4)
RUNS = 6
"""Runs are told apart up to this length, as they are in the simulator."""
LONGEST_OLIGO = 1000
"""Weights span a factor of 4 to this power, which a float64 holds without rescaling."""

_OVERHANG = 1e-4
"""The weight of an overhang. One of a base or two is better explained as errors."""
_LONGEST_GAP = 40
_MIN_LIKELIHOOD = 1e-305
_NEGLIGIBLE = 1e-7
"""Cells with less of the posterior than this, which is most of them, are not counted."""
_MIN_SLACK, _MAX_SLACK = 4, 10
"""The diagonals on either side of a read's placement; one more for each edit."""


class Events(NamedTuple):
    """Expected numbers of moves."""

    by_context: Array
    """(RUNS, 4, 4): by the length, less one, of the run that the base is in, and the last move."""
    by_position: Array
    """(positions, 4). An insertion belongs to the base after it."""


def expected_events(pool: Reference, reads: Ragged, found: Placements, moves: Array) -> Events:
    """`reads` are on the oligos' strand; `moves` holds chances, shaped like `by_context`."""
    longest = int(pool.oligos.lengths.max())
    events = Events(np.zeros((RUNS, 4, 4)), np.zeros((longest, 4)))
    origins, lanes = _diagonals(reads.lengths - pool.oligos.lengths[found.oligo], found)
    width, runs = int(lanes.max()) + 2, np.zeros(longest + 1, np.int64)
    rows = np.zeros((longest + 1, width, 4)), np.zeros((2, width, 4))
    band = _Band(*rows, runs, pool.lead, pool.trail)
    _count(pool.oligos, found.oligo, reads, origins, lanes, moves, band, events)
    return events


def _diagonals(excess: Array, found: Placements) -> tuple[Array, Array]:
    """The origin and the lanes of each read's band. `excess` is its length less its oligo's."""
    low, high = np.minimum(found.head, found.tail), np.maximum(found.head, found.tail)
    # A placement misses a long gap near an end. If the read is flush with one end, allow for that.
    flush = ((found.head == 0) | (found.tail == excess)) & (np.abs(excess) <= _LONGEST_GAP)
    low = np.where(flush, np.minimum(low, np.minimum(excess, 0)), low)
    high = np.where(flush, np.maximum(high, np.maximum(excess, 0)), high)
    slack = np.minimum(_MIN_SLACK + found.edits, _MAX_SLACK)
    return low - slack - 1, high - low + 2 * slack + 1


class _Band(NamedTuple):
    """Cell (t, lane) lies after t bases of the oligo and `t + origin + lane` of the read."""

    forward: Array
    backward: Array
    """Two rows, used in turn."""
    runs: Array
    lead: int
    trail: int


@kernel
def _count(
    oligos: Ragged,
    sources: Array,
    reads: Ragged,
    origins: Array,
    widths: Array,
    moves: Array,
    band: _Band,
    events: Events,
) -> None:
    for r in range(len(sources)):
        oligo = oligos.data[oligos.offsets[sources[r]] : oligos.offsets[sources[r] + 1]]
        read = reads.data[reads.offsets[r] : reads.offsets[r + 1]]
        origin, lanes = origins[r], widths[r]
        _set_runs(oligo, band.runs)
        likelihood = _forward(oligo, read, origin, lanes, moves, band)
        if likelihood > _MIN_LIKELIHOOD:
            _backward(oligo, read, origin, lanes, moves, band, 1 / likelihood, events)


@routine
def _set_runs(oligo: Array, runs: Array) -> None:
    start = 0
    for stop in range(1, len(oligo) + 1):
        if stop == len(oligo) or oligo[stop] != oligo[start]:
            for t in range(start, stop):
                runs[t] = min(stop - start, RUNS) - 1
            start = stop


@routine
def _overhang(of_oligo: int, of_read: int, primer: int) -> float:
    """Both may hang over only within a primer, or a long gap would pass for an early end."""
    if of_read and of_oligo > primer:
        return 0.0
    return (_OVERHANG if of_oligo else 1.0) * (_OVERHANG if of_read else 1.0)


@routine
def _emissions(base: int, read: Array, j: int) -> tuple[float, float, float]:
    """How much likelier than at random a copy, a substitution and an insertion make `read[j]`."""
    if j == len(read):
        return 0.0, 0.0, 0.0
    if read[j] == UNKNOWN:
        return 1.0, 1.0, 1.0
    return (4.0, 0.0, 1.0) if read[j] == base else (0.0, 4 / 3, 1.0)


@routine
def _forward(
    oligo: Array, read: Array, origin: int, lanes: int, moves: Array, band: _Band
) -> float:
    """F[next cell, move] = emission * sum of F[cell, state] * moves[state, move]."""
    forward, start, likelihood = band.forward, 0.5 ** len(oligo), 0.0
    for t in range(len(oligo) + 1):
        for lane in range(lanes + 2):
            for state in range(4):
                forward[t, lane, state] = 0
    for t in range(len(oligo) + 1):
        chances, first = moves[band.runs[t]], t + origin
        for lane in range(max(1, -first), min(lanes, len(read) - first) + 1):
            j, cell = first + lane, forward[t, lane]
            ending = cell[COPY] + cell[SUBSTITUTE] + cell[DELETE]
            likelihood += ending * _overhang(len(oligo) - t, len(read) - j, band.trail)
            if t == len(oligo):
                continue
            cell[COPY] += start * _overhang(t, j, band.lead)
            copied = substituted = deleted = inserted = 0.0
            for state in range(4):
                copied += cell[state] * chances[state, COPY]
                substituted += cell[state] * chances[state, SUBSTITUTE]
                deleted += cell[state] * chances[state, DELETE]
                inserted += cell[state] * chances[state, INSERT]
            same, other, extra = _emissions(oligo[t], read, j)
            forward[t + 1, lane, COPY] = copied * same
            forward[t + 1, lane, SUBSTITUTE] = substituted * other
            forward[t + 1, lane - 1, DELETE] = deleted
            forward[t, lane + 1, INSERT] = inserted * extra
    return likelihood


@routine
def _backward(
    oligo: Array,
    read: Array,
    origin: int,
    lanes: int,
    moves: Array,
    band: _Band,
    scale: float,
    events: Events,
) -> None:
    """The mirror image of `_forward`, adding up F * move * emission * B / likelihood on its way."""
    for t in range(len(oligo), -1, -1):
        row, below = band.backward[t & 1], band.backward[1 - (t & 1)]
        chances, counts, first = moves[band.runs[t]], events.by_context[band.runs[t]], t + origin
        for lane in range(lanes + 2):
            for state in range(4):
                row[lane, state] = 0
        for lane in range(min(lanes, len(read) - first), max(1, -first) - 1, -1):
            j, cell = first + lane, band.forward[t, lane]
            ending = scale * _overhang(len(oligo) - t, len(read) - j, band.trail)
            futures = (0.0, 0.0, 0.0, 0.0)
            if t < len(oligo):
                same, other, extra = _emissions(oligo[t], read, j)
                futures = (
                    same * below[lane, COPY],
                    other * below[lane, SUBSTITUTE],
                    below[lane - 1, DELETE],
                    extra * row[lane + 1, INSERT],
                )
            onward = futures[COPY] + futures[SUBSTITUTE] + futures[DELETE] + futures[INSERT]
            if (cell[0] + cell[1] + cell[2] + cell[3]) * (onward + ending) < _NEGLIGIBLE:
                continue
            for state in range(4):
                row[lane, state] = 0 if state == INSERT else ending
                for move in range(4 if t < len(oligo) else 0):
                    after = chances[state, move] * futures[move]
                    row[lane, state] += after
                    counts[state, move] += cell[state] * after
                    events.by_position[t, move] += cell[state] * after
