"""Following a shared k-mer outwards, by the greedy X-drop algorithm of Zhang et al. (2000).

For each number of edits d, the front holds how far along each diagonal d edits reach:

    reach(d, g) = slide(max(reach(d - 1, g) + 1, reach(d - 1, g - 1) + 1, reach(d - 1, g + 1)))

where g = i - j, and `slide` passes over matches. The time grows with the edits, not the length.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.jit import routine

_EDIT_COST = 3
"""In matched bases. Two reads with 12% errors each still gain, and unrelated ones soon lose."""
_X_DROP = 15
"""A path is given up when it has fallen so far below the best score."""
_MIN_SLACK, _SLACK_PER_ERROR_RATE = 8, 100
"""Three edits in accurate reads, and all of the drop at 7% errors. With less, true reads are lost;
with more, chimeras pass."""
_MAX_DIAGONAL = 62
"""Further than the indels of the longest read drift."""
_DEAD = -(1 << 30)


class Reach(NamedTuple):
    """How far two sequences align, in one direction from a point."""

    ours: int
    theirs: int
    """The bases of each."""
    edits: int


class Overlap(NamedTuple):
    """Bases `start` to `stop` of a contig go with bases `first` to `last` of a read."""

    start: int
    stop: int
    first: int
    last: int
    edits: int
    score: int
    """Bases less the cost of the edits."""
    forks: int
    """Bit 0 is set if the two part ways before either starts, and bit 1 if before either ends."""


def slack_for(error_rate: float) -> int:
    """What the errors at the end of such a read may cost. Foreign bases there soon cost more."""
    return int(_MIN_SLACK + _SLACK_PER_ERROR_RATE * error_rate)


def new_front() -> Array:
    return np.zeros((2, 2 * _MAX_DIAGONAL + 5), np.int64)


@routine
def orient(bases: Array, reverse: bool, into: Array) -> None:
    for i in range(len(bases)):
        into[i] = COMPLEMENT[bases[len(bases) - 1 - i]] if reverse else bases[i]


@routine
def find_overlap(contig: Array, t: int, read: Array, j: int, slack: int, front: Array) -> Overlap:
    """The overlap in which base t of the contig goes with base j of the read.

    It may lose a score of `slack` on its way to either end.
    """
    before, left = extend(contig, t - 1, read, j - 1, -1, front)
    after, right = extend(contig, t, read, j, 1, front)
    forks = _parts(before, left, slack) | _parts(after, right, slack) << 1
    left, right = before if forks & 1 else left, after if forks & 2 else right
    start, stop, edits = t - left.ours, t + right.ours, left.edits + right.edits
    score = score_of(left) + score_of(right)
    return Overlap(start, stop, j - left.theirs, j + right.theirs, edits, score, forks)


@routine
def _parts(best: Reach, whole: Reach, slack: int) -> bool:
    return whole.edits < 0 or score_of(whole) < score_of(best) - slack


@routine
def score_of(reach: Reach) -> int:
    return (reach.ours + reach.theirs) // 2 - _EDIT_COST * reach.edits


@routine
def extend(
    ours: Array, i0: int, theirs: Array, j0: int, step: int, front: Array
) -> tuple[Reach, Reach]:
    """Align from `ours[i0]` and `theirs[j0]` on, in steps of 1 or -1.

    Returns the best-scoring reach, and that to the end of either sequence, with -1 edits if none.
    """
    rows, columns = (len(ours) - i0, len(theirs) - j0) if step > 0 else (i0 + 1, j0 + 1)
    best, whole, middle = Reach(0, 0, 0), Reach(0, 0, -1), _MAX_DIAGONAL + 2
    low = high = middle
    front[1, middle - 1], front[1, middle], front[1, middle + 1] = _DEAD, -1, _DEAD
    edits = 0
    while low <= high and whole.edits < 0:
        old, new = front[1 - edits % 2], front[edits % 2]
        lowest, highest = len(new), 0
        for at in range(low, high + 1):
            i = max(old[at] + 1, old[at - 1] + 1, old[at + 1])
            j, new[at] = i - (at - middle), _DEAD
            if i < 0:
                continue
            while i < rows and j < columns and ours[i0 + step * i] == theirs[j0 + step * j]:
                i, j = i + 1, j + 1
            reach = Reach(i, j, edits)
            if score_of(reach) < score_of(best) - _X_DROP:
                continue
            new[at], lowest, highest = i, min(lowest, at), at
            best = reach if score_of(reach) > score_of(best) else best
            if (i == rows or j == columns) and i + j > whole.ours + whole.theirs + min(
                whole.edits, 0
            ):
                whole = reach
        new[low - 1] = new[high + 1] = new[low - 2] = new[high + 2] = _DEAD
        low, high = max(lowest - 1, 2), min(highest + 1, len(new) - 3)
        edits += 1
    return best, whole
