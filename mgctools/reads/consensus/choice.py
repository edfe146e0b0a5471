"""Choosing the set of edits that most improves a draft."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.reads.consensus.edits import repeats_earlier_edit, splice

MAX_LENGTH_CHANGE = 4
_CHANGES = 2 * MAX_LENGTH_CHANGE + 1
_KEEP = -1
_COST_OF_EDIT = 0.9
"""Keeps ties, as between two reads that disagree, from flipping back and forth."""


class Choice(NamedTuple):
    """Tables by position and by the change of length still to be made, and their outcome."""

    best: Array
    mass: Array
    move: Array
    edits: Array

    @classmethod
    def allocate(cls, longest: int) -> "Choice":
        shape = (longest + 2, _CHANGES)
        edits = np.zeros(longest + 1, np.int64)
        return cls(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64), edits)


@routine
def change_of(edit: int) -> int:
    return 0 if edit < ADD else -1 if edit == DROP else 1


@routine
def prior_of(edit: int) -> float:
    """Each base of a strand is one of four, so a longer strand is four times less likely."""
    return 1.0 if edit < ADD else 4.0 if edit == DROP else 0.25


@routine
def choose_edits(
    choice: Choice, draft: Array, odds: Array, length: int, spacing: int
) -> tuple[float, float]:
    """Find the best edits, `spacing` apart so that their odds multiply, by dynamic programming.

    They must give `length` bases unless that is 0. Returns the odds that they gain, 0 if there are
    none, and their share of the probability of all sets of additions and drops that would do.
    """
    n, middle = len(draft), MAX_LENGTH_CHANGE
    reach = middle if length else 0
    best, mass, move = choice.best, choice.mass, choice.move
    for owed in range(_CHANGES):
        best[n + 1, owed] = mass[n + 1, owed] = owed == middle
    for t in range(n, -1, -1):
        for owed in range(middle - reach, middle + reach + 1):
            best[t, owed], mass[t, owed], move[t, owed] = (
                best[t + 1, owed],
                mass[t + 1, owed],
                _KEEP,
            )
        resume = min(t + spacing, n + 1)
        for edit in range(EDITS):
            gain = odds[t, edit] * prior_of(edit) * _COST_OF_EDIT
            if gain <= (0 if length else 1) or (t < n and edit == REPLACE + draft[t]):
                continue
            if repeats_earlier_edit(draft, t, edit):
                continue
            gain, change = min(gain, 1e12), change_of(edit) if length else 0
            for owed in range(middle - reach + max(change, 0), middle + reach + min(change, 0) + 1):
                mass[t, owed] += gain * mass[resume, owed - change] if change else 0
                if gain * best[resume, owed - change] > best[t, owed]:
                    best[t, owed], move[t, owed] = gain * best[resume, owed - change], edit

    start = owed = middle + (length - n if length else 0)
    if best[0, start] == 0:
        return 0.0, 0.0
    count = resume = 0
    for t in range(n + 1):
        choice.edits[t] = edit = move[t, owed] if t >= resume else _KEEP
        if edit != _KEEP:
            count, resume = count + 1, t + spacing
            owed -= change_of(edit) if length else 0
    return best[0, start] if count else 0.0, best[0, start] / mass[0, start]


@routine
def choose_one(choice: Choice, place: int, edit: int) -> None:
    for t in range(len(choice.edits)):
        choice.edits[t] = edit if t == place else _KEEP


@routine
def apply_edits(choice: Choice, draft: Array, n: int, spare: Array) -> int:
    """Make the chosen edits to `draft[:n]`, if they fit in `draft`. Returns its new length."""
    size = resume = 0
    for t in range(n + 1):
        if choice.edits[t] != _KEEP:
            removed, added, spare[size], spare[size + 1] = splice(draft, t, choice.edits[t])
            size, resume = size + added, t + removed
        if resume <= t < n:
            spare[size], size = draft[t], size + 1
    if size > len(draft):
        return n
    for t in range(size):
        draft[t] = spare[t]
    return size
