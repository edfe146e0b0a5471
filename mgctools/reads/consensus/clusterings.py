"""Telling where one clustered file ends and another begins, when both count from `cluster=1`.

A label may come back for a good reason too: its file was shuffled, or split. So the reads decide.
Each return of a label spans a stretch of the input, and a seam is a place where the returns that
span it bring unrelated reads.
"""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import infix_distance, new_pattern, set_pattern
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.groups import run_bounds

_MAX_RETURNS = 50_000
"""Beyond so many, as in a large shuffled file, only those of some labels are looked at."""
_READS_PER_RUN = 3
"""Two runs are related if any of so many pairs of their reads are, so one stray decides nothing."""
_BASELINE_PAIRS = 200
"""Random pairs of reads, which give a median distance to within 1%."""
_RANDOM_DISTANCE = 0.5
"""The edits per base between random sequences."""
_MIN_GAP = 0.05
"""Reads are related up to this far past the usual distance within a cluster, whatever the pool."""
_WEIGHT_OF_RELATED = 3
"""A seam needs more than so many unrelated returns for each related one."""


def number_clusterings(reads: Ragged, labels: Array, breaks: Array) -> Array:
    """For each read, how many seams come before it. A run of one label also ends at `breaks`."""
    bounds = np.union1d(run_bounds(labels), breaks)
    starts, sizes, runs = bounds[:-1], np.diff(bounds), labels[bounds[:-1]]
    order = np.argsort(runs, kind="stable")
    returns = np.flatnonzero(runs[order[1:]] == runs[order[:-1]])
    returns = returns[runs[order[returns]] % (len(returns) // _MAX_RETURNS + 1) == 0]
    if not len(returns):
        return np.zeros(len(labels), np.int64)
    earlier, later = order[returns], order[returns + 1]

    pairs = np.minimum(np.minimum(sizes[earlier], sizes[later]), _READS_PER_RUN)
    distances = np.full(len(returns), np.inf)
    for i in range(_READS_PER_RUN):
        chosen = pairs > i
        own = _distances(reads, starts[earlier[chosen]] + i, starts[later[chosen]] + i)
        distances[chosen] = np.minimum(distances[chosen], own)
    unrelated = distances > _limit(reads, labels)
    votes = np.where(unrelated, pairs, -_WEIGHT_OF_RELATED * pairs)
    return np.repeat(_find_seams(earlier, later, votes, len(runs)).cumsum(), sizes)


def _limit(reads: Ragged, labels: Array) -> float:
    """Midway between the usual distances within clusters and between them, which primers lower."""
    rng, order = np.random.default_rng(0), np.argsort(labels, kind="stable")
    alike = rng.choice(np.flatnonzero(labels[order[1:]] == labels[order[:-1]]), _BASELINE_PAIRS)
    within = np.median(_distances(reads, order[alike], order[alike + 1]))
    left, right = rng.integers(len(labels), size=(2, _BASELINE_PAIRS))
    apart = _distances(reads, left, right)[labels[left] != labels[right]]
    between = np.median(apart) if len(apart) else _RANDOM_DISTANCE
    return float(max((within + between) / 2, within + _MIN_GAP))


def _find_seams(earlier: Array, later: Array, votes: Array, runs: int) -> Array:
    """Flag the runs that start a clustering: greedily, the last place with the most votes."""
    places, ranks = np.unique(np.concatenate([earlier + 1, later, later + 1]), return_inverse=True)
    opens, _, closes = ranks.reshape(3, -1)
    seams = np.zeros(runs, np.bool_)
    while True:
        steps = np.bincount(opens, votes, len(places)) - np.bincount(closes, votes, len(places))
        tally = steps.cumsum()
        best = len(tally) - 1 - tally[::-1].argmax()
        if tally[best] <= 1:  # A single pair of reads is no evidence.
            return seams
        seams[places[best]] = True
        votes = np.where((opens <= best) & (best < closes), 0, votes)


def _distances(reads: Ragged, left: Array, right: Array) -> Array:
    distances = np.zeros(len(left))
    pattern = new_pattern(int(reads.lengths.max()))
    _infix_distances(reads.take(left), reads.take(right), pattern, distances)
    return distances


@kernel
def _infix_distances(left: Ragged, right: Ragged, pattern: Array, distances: Array) -> None:
    """Myers' algorithm: the edits per base that fit the shorter row of a pair into the longer."""
    for i in range(len(distances)):
        one, other = left.data[extent(left, i)], right.data[extent(right, i)]
        short, long = (one, other) if len(one) < len(other) else (other, one)
        set_pattern(pattern, short)
        distances[i] = infix_distance(pattern, len(short), long) / len(short)
