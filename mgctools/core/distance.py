"""Edit distance by Myers' bit-parallel algorithm, in Hyyrö's form for patterns of many words."""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged

_ZERO, _ONE, _TOP = np.uint64(0), np.uint64(1), np.uint64(63)
_RISES, _FALLS = UNKNOWN + 1, UNKNOWN + 2


def new_pattern(longest: int) -> Array:
    """Room for a pattern: a row of match bits per base, and two rows for the current column."""
    return np.zeros((_FALLS + 1, longest // 64 + 1), np.uint64)


@routine
def set_pattern(pattern: Array, bases: Array) -> None:
    for base in range(UNKNOWN + 1):
        for word in range(pattern.shape[1]):
            pattern[base, word] = _ZERO
    for i in range(len(bases)):
        pattern[bases[i], i >> 6] |= _ONE << np.uint64(i & 63)


@routine
def edit_distance(pattern: Array, length: int, text: Array) -> int:
    """The distance between `text` and the pattern of `length` bases that was last set."""
    if length == 0:
        return len(text)
    words = (length + 63) >> 6
    for word in range(words):
        pattern[_RISES, word], pattern[_FALLS, word] = ~_ZERO, _ZERO
    last_bit = np.uint64((length - 1) & 63)
    distance = length
    for base in text:
        carry_up, carry_down, up, down = _ONE, _ZERO, _ZERO, _ZERO
        for word in range(words):
            rises, falls, matches = (
                pattern[_RISES, word],
                pattern[_FALLS, word],
                pattern[base, word],
            )
            vertical = matches | falls
            matches |= carry_down
            horizontal = (((matches & rises) + rises) ^ rises) | matches
            up, down = falls | ~(horizontal | rises), rises & horizontal
            shifted_up, shifted_down = (up << _ONE) | carry_up, (down << _ONE) | carry_down
            carry_up, carry_down = up >> _TOP, down >> _TOP
            pattern[_RISES, word] = shifted_down | ~(vertical | shifted_up)
            pattern[_FALLS, word] = shifted_up & vertical
        distance += int(np.int64((up >> last_bit) & _ONE) - np.int64((down >> last_bit) & _ONE))
    return distance


def edit_distances(left: Ragged, right: Ragged) -> Array:
    """The distance between the two rows of each number."""
    distances = np.empty(left.size, np.int64)
    _pairwise(left, right, new_pattern(int(left.lengths.max(initial=0))), distances)
    return distances


@kernel
def _pairwise(left: Ragged, right: Ragged, pattern: Array, distances: Array) -> None:
    for i in range(len(distances)):
        bases = left.data[left.offsets[i] : left.offsets[i + 1]]
        set_pattern(pattern, bases)
        text = right.data[right.offsets[i] : right.offsets[i + 1]]
        distances[i] = edit_distance(pattern, len(bases), text)
