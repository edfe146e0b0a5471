"""Phred scores for a draft, from the odds of its edits and the strand's length.

A base counts as wrong if it is another base, does not belong, or has one missing before it.
"""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import ADD, DROP, REPLACE, Drafts
from mgctools.core.jit import kernel, routine
from mgctools.reads.consensus.choice import prior_of

HIGHEST_QUALITY = 50
_REACH = 8
_OTHER_LENGTH = 1e-4
"""The prior of each length but the known one, for a draft that could not be brought to it."""


def draft_qualities(drafts: Drafts, length: int) -> Array:
    """One score for each base of each draft, end to end. A `length` of 0 is unknown."""
    errors = np.zeros(drafts.bases.shape)
    tables = np.zeros((2, drafts.bases.shape[1] + 2, 2 * _REACH + 3))
    _error_chances(drafts, int(length), tables[0], tables[1], errors)
    least = 10 ** (-HIGHEST_QUALITY / 10)
    return np.rint(-10 * np.log10(np.clip(drafts.trim(errors), least, 0.8))).astype(np.uint8)


@kernel
def _error_chances(
    drafts: Drafts, length: int, forward: Array, backward: Array, errors: Array
) -> None:
    """Forward-backward over all sets of edits, by position and by the change of length so far."""
    middle, changes = _REACH + 1, range(1, 2 * _REACH + 2)
    for g in range(len(errors)):
        n, odds = drafts.lengths[g], drafts.odds[g]
        for k in changes:
            forward[0, k] = k == middle
            backward[n + 1, k] = 1.0 if n + k - middle == length else _OTHER_LENGTH * (n != length)
        for t in range(n, -1, -1):
            add, drop, _ = _weights(odds, t, n)
            after = backward[t + 1]
            for k in changes:
                without = after[k] + drop * after[k - 1]
                backward[t, k] = without + add * (after[k + 1] + drop * after[k])
        for t in range(n):
            add, drop, any_base = _weights(odds, t, n)
            before, right = forward[t], 0.0
            for k in changes:
                kept = before[k] + add * before[k - 1]
                forward[t + 1, k] = kept + drop * (before[k + 1] + add * before[k])
                right += before[k] * backward[t + 1, k]
            own = odds[t, REPLACE + drafts.bases[g, t] % UNKNOWN] / any_base
            errors[g, t] = 1 - right * own / backward[0, middle]


@routine
def _weights(odds: Array, t: int, n: int) -> tuple[float, float, float]:
    """The odds of adding a base before t and of dropping base t, and those of any base at t.

    The second are relative to the last, which keeps the products of long drafts in range.
    """
    add = keep = 0.0
    for base in range(4):
        add += odds[t, ADD + base] * prior_of(ADD)
        keep += odds[t, REPLACE + base]
    return add, odds[t, DROP] * prior_of(DROP) / keep if t < n else 0.0, keep
