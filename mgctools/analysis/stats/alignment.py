"""The expected errors of reads, summed over all their alignments by the forward-backward algorithm.

A least-edit alignment would write a deletion beside an insertion as one substitution. Here each
alignment counts by its probability under a pair HMM whose state is the last move. Bases that hang
over either end, of the read or of the oligo, are not errors.
"""

from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.chains import MAX_GAP
from mgctools.analysis.stats.integrity import MAX_LOST
from mgctools.analysis.stats.reference import Reference
from mgctools.analysis.stats.sample import PlacedReads
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent

MOVES = 4
COPY, SUBSTITUTE, DELETE, INSERT = range(MOVES)
RUNS = 6
"""Runs are told apart up to this length, as they are in the simulator."""
ENDS = 5
FLUSH, OLIGO_HANGS, READ_HANGS, BOTH_HANG, IMPOSSIBLE = range(ENDS)
"""How an alignment may start or stop. A tail on a strand that lost its end makes both hang over."""

_BROKEN_MARGIN = 10
"""A chain starts and stops with matches. Without these bases around it, errors would seem few."""
_MIN_WEIGHT = 1e-250
"""Lighter cells are dropped, before they become subnormal and slow, or their inverse infinite."""
_MIN_POSTERIOR = 1e-7
"""Cells with less, which is most of them, would not change a rate's fourth digit."""
_MIN_SLACK, _MAX_SLACK = 3, 8
"""The diagonals on either side of a read's chain; one more for each edit."""


class Events(NamedTuple):
    """Expected numbers of moves."""

    by_context: Array
    """(RUNS, MOVES, MOVES): by the length, less one, of the base's run, and by the last move."""
    by_position: Array
    """(positions, MOVES). An insertion belongs to the base after it."""
    ends: Array
    """(ENDS,)."""


class Model(NamedTuple):
    moves: Array
    """Chances, shaped like `Events.by_context`."""
    ends: Array
    """(ENDS,): the weight of each kind of end."""


class Pairs(NamedTuple):
    """Reads, on their oligos' strand, and how to align each. All arrays are (reads,).

    Cell (t, lane) of a band lies after t bases of the oligo and `t + origin + lane` of the read.
    """

    reads: Ragged
    oligo: Array
    weights: Array
    origins: Array
    lanes: Array
    loose_leads: Array
    """The read and the oligo may both hang over the start only within so many of its bases.
    Further into a whole read, a long gap would pass for its end."""
    loose_trails: Array

    @classmethod
    def around_chains(cls, pool: Reference, placed: PlacedReads, weights: Array) -> "Pairs":
        found, offsets, whole = placed.found, placed.bases.offsets, placed.whole
        # What else a broken read holds might be forced into line to reach a primer after it.
        margin = np.where(whole, placed.bases.lengths, _BROKEN_MARGIN)
        skipped = np.maximum(found.read_start - margin, 0)
        stops = np.minimum(offsets[:-1] + found.read_stop + margin, offsets[1:])
        reads = placed.bases.cut(offsets[:-1] + skipped, stops)
        leads, trails = pool.leads[found.oligo], pool.trails[found.oligo]
        low, high = (
            found.lowest_diagonal - leads - skipped,
            found.highest_diagonal - leads - skipped,
        )
        # A chain misses a long gap near an end. If the read is flush with one end, allow for that.
        lengths = pool.oligos.lengths[found.oligo]
        excess = reads.lengths - lengths
        first, last = found.read_start - found.start - leads, found.read_stop - found.stop - leads
        flush = whole & ((first == 0) | (last == excess)) & (np.abs(excess) <= MAX_GAP)
        low = np.where(flush, np.minimum(low, np.minimum(excess, 0)), low)
        high = np.where(flush, np.maximum(high, np.maximum(excess, 0)), high)
        slack = np.minimum(_MIN_SLACK + found.edits, _MAX_SLACK)
        origins, lanes = low - slack - 1, high - low + 2 * slack + 1
        loose = (np.where(whole, flank + MAX_LOST, lengths) for flank in (leads, trails))
        return cls(reads, found.oligo, weights, origins, lanes, *loose)

    def span(self, start: int, stop: int) -> "Pairs":
        return Pairs(self.reads.span(start, stop), *(column[start:stop] for column in self[1:]))


def expected_events(oligos: Ragged, pairs: Pairs, model: Model) -> Events:
    rows, width = int(oligos.lengths.max()) + 1, int(pairs.lanes.max()) + 2
    events = Events(np.zeros((RUNS, MOVES, MOVES)), np.zeros((rows - 1, MOVES)), np.zeros(ENDS))
    workspace = _Workspace(
        np.zeros((rows, width, MOVES)),
        np.zeros((2, width, MOVES)),
        np.ones(rows),
        np.ones(rows),
        np.zeros(rows, np.int64),
    )
    _forward_backward(oligos, pairs, model, workspace, events)
    return events


class _Workspace(NamedTuple):
    forward: Array
    """(positions + 1, lanes + 2, MOVES). The first and the last lane are margins."""
    backward: Array
    """(2, lanes + 2, MOVES): two rows, used in turn."""
    scales: Array
    """(positions + 1,): a factor on all weights from row t to row t + 1, against overflow."""
    starts: Array
    """(positions + 1,): what a weight of 1 has become by row t."""
    runs: Array
    """(positions + 1,): the length, less one, of each base's run."""


class _Pair(NamedTuple):
    """One row of `Pairs`."""

    oligo: Array
    read: Array
    weight: float
    origin: int
    lanes: int
    loose_lead: int
    loose_trail: int


@kernel
def _forward_backward(
    oligos: Ragged, pairs: Pairs, model: Model, workspace: _Workspace, events: Events
) -> None:
    """The E step of Baum-Welch, banded and scaled (Durbin et al. 1998, sections 3.6 and 4.4)."""
    for r in range(len(pairs.oligo)):
        pair = _Pair(
            oligos.data[extent(oligos, pairs.oligo[r])],
            pairs.reads.data[extent(pairs.reads, r)],
            pairs.weights[r],
            pairs.origins[r],
            pairs.lanes[r],
            pairs.loose_leads[r],
            pairs.loose_trails[r],
        )
        _set_runs(pair.oligo, workspace.runs)
        likelihood = _forward(pair, model, workspace)
        if likelihood > _MIN_WEIGHT:
            _backward(pair, model, workspace, 1 / likelihood, events)


@routine
def _set_runs(oligo: Array, runs: Array) -> None:
    start = 0
    for stop in range(1, len(oligo) + 1):
        if stop == len(oligo) or oligo[stop] != oligo[start]:
            for t in range(start, stop):
                runs[t] = min(stop - start, RUNS) - 1
            start = stop


@routine
def _end(of_oligo: int, of_read: int, loose: int) -> int:
    """The kind of an end at which so many bases hang over."""
    if of_oligo and of_read:
        return BOTH_HANG if of_oligo <= loose else IMPOSSIBLE
    return OLIGO_HANGS if of_oligo else READ_HANGS if of_read else FLUSH


@routine
def _emissions(base: int, read: Array, j: int) -> tuple[float, float, float]:
    """How much likelier a copy, a substitution and an insertion make `read[j]` than 1 in 4."""
    if j == len(read):
        return 0.0, 0.0, 0.0
    if read[j] == UNKNOWN:
        return 1.0, 1.0, 1.0
    return (4.0, 0.0, 1.0) if read[j] == base else (0.0, 4 / 3, 1.0)


@routine
def _forward(pair: _Pair, model: Model, workspace: _Workspace) -> float:
    """F[next cell, move] = emission * sum of F[cell, state] * moves[state, move].

    Returns the likelihood, in the scale of the last row.
    """
    oligo, read, forward = pair.oligo, pair.read, workspace.forward
    moves, ends = model
    for t in range(len(oligo) + 1):
        for lane in range(pair.lanes + 2):
            for state in range(MOVES):
                forward[t, lane, state] = 0
    start, likelihood, scale = 1.0, 0.0, 1.0
    for t in range(len(oligo) + 1):
        chances, first, row_weight = moves[workspace.runs[t]], t + pair.origin, 0.0
        workspace.starts[t] = start if t < len(oligo) else 0.0
        for lane in range(max(1, -first), min(pair.lanes, len(read) - first) + 1):
            j, cell = first + lane, forward[t, lane]
            ending = cell[COPY] + cell[SUBSTITUTE] + cell[DELETE]
            likelihood += ending * ends[_end(len(oligo) - t, len(read) - j, pair.loose_trail)]
            if t == len(oligo):
                continue
            cell[COPY] += start * ends[_end(t, j, pair.loose_lead)]
            if cell[COPY] + ending + cell[INSERT] < _MIN_WEIGHT:
                continue
            copied = substituted = deleted = inserted = 0.0
            for state in range(MOVES):
                copied += cell[state] * chances[state, COPY]
                substituted += cell[state] * chances[state, SUBSTITUTE]
                deleted += cell[state] * chances[state, DELETE]
                inserted += cell[state] * chances[state, INSERT]
            same, other, extra = _emissions(oligo[t], read, j)
            forward[t + 1, lane, COPY] = scale * copied * same
            forward[t + 1, lane, SUBSTITUTE] = scale * substituted * other
            forward[t + 1, lane - 1, DELETE] = scale * deleted
            forward[t, lane + 1, INSERT] = inserted * extra
            row_weight += forward[t + 1, lane, COPY]
        if t < len(oligo):
            workspace.scales[t], likelihood = scale, scale * likelihood
            start = scale * start if start > _MIN_WEIGHT else 0.0
            scale = 1 / max(row_weight, 1.0)
    return likelihood


@routine
def _backward(
    pair: _Pair, model: Model, workspace: _Workspace, finish: float, events: Events
) -> None:
    """The mirror image of `_forward`, adding up F * move * emission * B on its way.

    B starts from `finish`, the inverse of the likelihood, so that F * B is a posterior.
    """
    oligo, read, (moves, ends) = pair.oligo, pair.read, model
    for t in range(len(oligo), -1, -1):
        row, below = workspace.backward[t & 1], workspace.backward[1 - (t & 1)]
        chances, counts = moves[workspace.runs[t]], events.by_context[workspace.runs[t]]
        first, scale = t + pair.origin, workspace.scales[t] if t < len(oligo) else 1.0
        finish = scale * finish if finish > _MIN_WEIGHT else 0.0
        for lane in range(pair.lanes + 2):
            for state in range(MOVES):
                row[lane, state] = 0
        for lane in range(min(pair.lanes, len(read) - first), max(1, -first) - 1, -1):
            j, cell = first + lane, workspace.forward[t, lane]
            closing = _end(len(oligo) - t, len(read) - j, pair.loose_trail)
            ending, futures = finish * ends[closing], (0.0, 0.0, 0.0, 0.0)
            if t < len(oligo):
                same, other, extra = _emissions(oligo[t], read, j)
                futures = (
                    scale * same * below[lane, COPY],
                    scale * other * below[lane, SUBSTITUTE],
                    scale * below[lane - 1, DELETE],
                    extra * row[lane + 1, INSERT],
                )
            past = cell[COPY] + cell[SUBSTITUTE] + cell[DELETE] + cell[INSERT]
            onward = futures[COPY] + futures[SUBSTITUTE] + futures[DELETE] + futures[INSERT]
            if past < _MIN_WEIGHT or past * (onward + ending) < _MIN_POSTERIOR:
                continue
            for state in range(MOVES):
                row[lane, state] = 0 if state == INSERT else ending
                for move in range(MOVES if t < len(oligo) else 0):
                    after = chances[state, move] * futures[move]
                    row[lane, state] += after
                    expected = pair.weight * (cell[state] * after)
                    counts[state, move] += expected
                    events.by_position[t, move] += expected
            opening = _end(t, j, pair.loose_lead)
            start = workspace.starts[t] * ends[opening] * row[lane, COPY]
            events.ends[opening] += pair.weight * start
            events.ends[closing] += pair.weight * ((past - cell[INSERT]) * ending)
