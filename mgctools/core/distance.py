"""Edit distance by Myers' bit-parallel algorithm (1999), in Hyyrö's form for long patterns.

The table has a row for each base of the pattern and a column for each base of the text. A column
is held as two bit sets, 64 rows to a limb: the rows where it rises by one, and where it falls.
"""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent

_ZERO, _ONE, _TOP = np.uint64(0), np.uint64(1), np.uint64(63)
_RISES, _FALLS = UNKNOWN + 1, UNKNOWN + 2


@routine
def myers_step(
    matches: np.uint64,
    rises: np.uint64,
    falls: np.uint64,
    above_grows: np.uint64,
    above_shrinks: np.uint64,
) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Advance one limb by one column, given the rows whose base `matches` the text's.

    `above_grows` and `above_shrinks` have the bit of the limb's first row if the cell above that
    row differs so from its left neighbour. Returns the new column's rises and falls, and the rows
    that have grown and shrunk since the old column.
    """
    vertical = matches | falls
    matches |= above_shrinks
    horizontal = (((matches & rises) + rises) ^ rises) | matches
    grows, shrinks = falls | ~(horizontal | rises), rises & horizontal
    grown, shrunk = (grows << _ONE) | above_grows, (shrinks << _ONE) | above_shrinks
    return shrunk | ~(vertical | grown), grown & vertical, grows, shrinks


def new_pattern(longest: int) -> Array:
    """uint64 (7, limbs): the matching rows for each base, then the column's rises and falls."""
    return np.zeros((_FALLS + 1, longest // 64 + 1), np.uint64)


@routine
def set_pattern(pattern: Array, bases: Array) -> None:
    for base in range(UNKNOWN + 1):
        for limb in range(pattern.shape[1]):
            pattern[base, limb] = _ZERO
    for i in range(len(bases)):
        pattern[bases[i], i >> 6] |= _ONE << np.uint64(i & 63)


@routine
def match_anything(pattern: Array, first: int, last: int) -> None:
    """Make wildcards of the pattern's bases from `first` up to `last`."""
    for i in range(first, last):
        for base in range(UNKNOWN + 1):
            pattern[base, i >> 6] |= _ONE << np.uint64(i & 63)


@routine
def edit_distance(pattern: Array, length: int, text: Array) -> int:
    """The distance between `text` and the pattern of `length` bases that was last set."""
    return _last_row(pattern, length, text, _ONE)[0] if length else len(text)


@routine
def infix_distance(pattern: Array, length: int, text: Array) -> int:
    """The least distance between the pattern and any stretch of `text`."""
    return _last_row(pattern, length, text, _ZERO)[1] if length else 0


@routine
def _last_row(pattern: Array, length: int, text: Array, lead_cost: np.uint64) -> tuple[int, int]:
    """The last and the least cell of the last row. Each base before the pattern costs 0 or 1."""
    limbs, last_bit = (length + 63) >> 6, np.uint64((length - 1) & 63)
    for limb in range(limbs):
        pattern[_RISES, limb], pattern[_FALLS, limb] = ~_ZERO, _ZERO
    distance = least = length
    for base in text:
        above_grows, above_shrinks, grows, shrinks = lead_cost, _ZERO, _ZERO, _ZERO
        for limb in range(limbs):
            rises, falls = pattern[_RISES, limb], pattern[_FALLS, limb]
            pattern[_RISES, limb], pattern[_FALLS, limb], grows, shrinks = myers_step(
                pattern[base, limb], rises, falls, above_grows, above_shrinks
            )
            above_grows, above_shrinks = grows >> _TOP, shrinks >> _TOP
        distance += int(np.int64(grows >> last_bit & _ONE) - np.int64(shrinks >> last_bit & _ONE))
        least = min(least, distance)
    return distance, least


def new_columns(longest: int) -> Array:
    """uint64 (text positions + 1, 2, limbs): the rises and falls of every column, for `align`."""
    return np.zeros((longest + 1, 2, longest // 64 + 1), np.uint64)


@routine
def align(pattern: Array, length: int, text: Array, columns: Array, places: Array) -> None:
    """Trace a least-edit alignment with the pattern of `length` bases (Hyyrö 2004).

    `places[i]` becomes the number of text bases that go with the first i of the pattern. An
    inserted base goes with the base after it, and gaps lie as far left as they can.
    """
    limbs = (length + 63) >> 6
    for limb in range(limbs):
        columns[0, 0, limb], columns[0, 1, limb] = ~_ZERO, _ZERO
    for j in range(len(text)):
        above_grows, above_shrinks = _ONE, _ZERO
        for limb in range(limbs):
            rises, falls = columns[j, 0, limb], columns[j, 1, limb]
            columns[j + 1, 0, limb], columns[j + 1, 1, limb], grows, shrinks = myers_step(
                pattern[text[j], limb], rises, falls, above_grows, above_shrinks
            )
            above_grows, above_shrinks = grows >> _TOP, shrinks >> _TOP
    i, j = length, len(text)
    while i:
        places[i], limb, bit = j, (i - 1) >> 6, _ONE << np.uint64((i - 1) & 63)
        differs = j == 0 or not pattern[text[j - 1], limb] & bit
        if differs and columns[j, 0, limb] & bit:
            i -= 1
        elif differs and columns[j - 1, 1, limb] & bit:
            j -= 1
        else:
            i, j = i - 1, j - 1
    places[0] = 0


def edit_distances(left: Ragged, right: Ragged, *, infix: bool = False) -> Array:
    """The distance between the two rows of each number; with `infix`, any stretch of the right."""
    distances = np.empty(left.size, np.int64)
    _pairwise(left, right, new_pattern(int(left.lengths.max(initial=0))), infix, distances)
    return distances


@kernel
def _pairwise(left: Ragged, right: Ragged, pattern: Array, infix: bool, distances: Array) -> None:
    """Myers' algorithm on each pair of rows; `distances` is int64 (rows)."""
    for i in range(len(distances)):
        bases, text = left.data[extent(left, i)], right.data[extent(right, i)]
        set_pattern(pattern, bases)
        if infix:
            distances[i] = infix_distance(pattern, len(bases), text)
        else:
            distances[i] = edit_distance(pattern, len(bases), text)
