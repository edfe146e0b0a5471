"""Phred scores for a draft, from the odds of its edits and the strand's length.

A base counts as wrong if it is another base, does not belong, or has one missing before it.
"""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import REPLACE, Drafts
from mgctools.core.jit import kernel, routine
from mgctools.reads.consensus.edits import edit_weights
from mgctools.reads.consensus.polish import Lengths, nearest_lengths

HIGHEST_QUALITY = 50
"""No model of the reads is good to better than one base in 100,000."""
_MAX_ERROR = 0.8
"""A little worse than a blind guess, which keeps every score at 1 or more."""
_SPILL = 0.1
"""Just where a draft is wrong is often open by a base, so a neighbour gets this share of it."""
_UNDERFLOW = 1e-300
"""Added to a sum that is divided by."""
_REACH = 8
"""The change of length that edits may add up to along the way. More is next to impossible."""
_OTHER_LENGTH = 1e-4
"""The prior of each length but the known one, for a draft that could not be brought to it."""


def draft_qualities(drafts: Drafts, length: Lengths, joint: Array) -> Array:
    """One score for each base of each draft, end to end. `joint` flags those of several reads."""
    errors = np.zeros(drafts.bases.shape)
    tables = np.zeros((2, drafts.bases.shape[1] + 2, 2 * _REACH + 3))
    _error_chances(drafts, nearest_lengths(drafts.lengths, length), tables[0], tables[1], errors)
    spill = errors * (_SPILL * joint[:, None])
    errors[:, 1:] = np.maximum(errors[:, 1:], spill[:, :-1])
    errors[:, :-1] = np.maximum(errors[:, :-1], spill[:, 1:])
    least = 10 ** (-HIGHEST_QUALITY / 10)
    return np.rint(-10 * np.log10(np.clip(drafts.trim(errors), least, _MAX_ERROR))).astype(np.uint8)


@kernel
def _error_chances(
    drafts: Drafts, targets: Array, forward: Array, backward: Array, errors: Array
) -> None:
    """Forward-backward over all sets of edits, by position and by the change of length so far.

    `forward` and `backward` are (positions, changes), and `errors` is (drafts, positions).
    """
    middle, changes = _REACH + 1, range(1, 2 * _REACH + 2)
    for g in range(len(errors)):
        n, odds, length = drafts.lengths[g], drafts.odds[g], targets[g]
        for k in changes:
            forward[0, k] = k == middle
            backward[n + 1, k] = 1.0 if n + k - middle == length else _OTHER_LENGTH * (n != length)
        for t in range(n, -1, -1):
            add, drop, _ = edit_weights(odds, t, n)
            after = backward[t + 1]
            for k in changes:
                without = after[k] + drop * after[k - 1]
                backward[t, k] = without + add * (after[k + 1] + drop * after[k])
            _normalise(backward[t])
        for t in range(n):
            add, drop, any_base = edit_weights(odds, t, n)
            before, right, either = forward[t], 0.0, _UNDERFLOW
            for k in changes:
                kept = before[k] + add * before[k - 1]
                forward[t + 1, k] = kept + drop * (before[k + 1] + add * before[k])
                right += before[k] * backward[t + 1, k]
                either += forward[t + 1, k] * backward[t + 1, k]
            _normalise(forward[t + 1])
            own = odds[t, REPLACE + drafts.bases[g, t] % UNKNOWN] / any_base
            errors[g, t] = 1 - right * own / either


@routine
def _normalise(row: Array) -> None:
    mass = _UNDERFLOW
    for weight in row:
        mass += weight
    scale = 1 / mass
    for k in range(len(row)):
        row[k] *= scale
