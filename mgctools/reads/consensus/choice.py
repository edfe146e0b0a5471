"""Choosing the set of edits that most improves a draft."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.drafts import EDITS
from mgctools.core.jit import routine
from mgctools.reads.consensus.edits import Shortlist, as_splice, is_new_sequence, prior_of

MAX_LENGTH_CHANGE = 4
"""A draft that is further from the strands' length would hardly be guessed right."""
_CHANGES = 2 * MAX_LENGTH_CHANGE + 1
_DETOUR = 2
"""Edits that take the length further than this out of its way, and back, are never the best."""
_KEEP = -1
_COST_OF_EDIT = 0.9
"""Keeps ties, as between two reads that disagree, from flipping back and forth."""
_MAX_GAIN = 1e12
"""An edit with these odds is certain, and a double still holds the product of 25 of them."""


class EditTables(NamedTuple):
    """Tables by position and by the change of length still to be made, and their outcome.

    An edit is a column of `odds`, or EDITS + i for number i of the shortlist.
    """

    best: Array
    """(positions, changes): the odds of the best set of edits from there on."""
    mass: Array
    """The summed odds of all such sets."""
    move: Array
    """The best set's edit there, or _KEEP."""
    edits: Array
    """(positions): the edit chosen at each, or _KEEP."""
    shortlist: Shortlist

    @classmethod
    def allocate(cls, longest: int) -> "EditTables":
        shape, edits = (longest + 2, _CHANGES), np.zeros(longest + 1, np.int64)
        tables = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
        return cls(*tables, edits, Shortlist.allocate(longest))


@routine
def choose_edits(
    choice: EditTables, draft: Array, odds: Array, length: int, spacing: int
) -> tuple[float, float]:
    """Find the best single and shortlisted edits, by dynamic programming from the draft's end.

    They lie `spacing` apart so that their odds multiply, and must give `length` bases unless that
    is 0. Returns the odds that they gain, 0 if there are none, and their share of the probability
    of all sets of edits that would reach that length.
    """
    n, middle, listed = len(draft), MAX_LENGTH_CHANGE, choice.shortlist.edits
    reach = min(abs(length - n) + _DETOUR, middle) if length else 0
    best, mass, move, heads = choice.best, choice.mass, choice.move, choice.edits

    def offer(t: int, edit: int, gain: float, removed: int, added: int) -> None:
        resume, change = (
            min(t + max(removed - 1, 0) + spacing, n + 1),
            (added - removed) * (length > 0),
        )
        gain = min(gain * _COST_OF_EDIT, _MAX_GAIN)
        if change or gain > 1:
            for owed in range(middle - reach + max(change, 0), middle + reach + min(change, 0) + 1):
                mass[t, owed] += gain * mass[resume, owed - change]
                if gain * best[resume, owed - change] > best[t, owed]:
                    best[t, owed], move[t, owed] = gain * best[resume, owed - change], edit

    for t in range(n + 1):
        heads[t] = _KEEP
    for i in range(choice.shortlist.size[0]):
        listed[i]["next"], heads[listed[i]["t"]] = heads[listed[i]["t"]], i
    for owed in range(_CHANGES):
        best[n + 1, owed] = mass[n + 1, owed] = owed == middle
    for t in range(n, -1, -1):
        for owed in range(middle - reach, middle + reach + 1):
            best[t, owed], mass[t, owed] = best[t + 1, owed], mass[t + 1, owed]
            move[t, owed] = _KEEP
        for edit in range(EDITS):
            gain = odds[t, edit] * prior_of(edit)
            if gain > (0 if length else 1) and is_new_sequence(draft, t, edit):
                offer(t, edit, gain, as_splice(edit)[0], as_splice(edit)[1])
        i = heads[t]
        while i != _KEEP:
            removed, added = listed[i]["removed"], listed[i]["added"]
            offer(t, EDITS + i, listed[i]["odds"] * 4.0 ** (removed - added), removed, added)
            i = listed[i]["next"]

    start = middle + (length - n if length else 0)
    if best[0, start] == 0 or not _trace(choice, n, start, length > 0, spacing):
        return 0.0, 0.0
    return best[0, start], best[0, start] / mass[0, start] if mass[0, start] < np.inf else 1.0


@routine
def _trace(choice: EditTables, n: int, owed: int, bound: bool, spacing: int) -> int:
    """Fill `choice.edits` from the tables, and count them."""
    count = resume = 0
    for t in range(n + 1):
        choice.edits[t] = edit = choice.move[t, owed] if t >= resume else _KEEP
        if edit != _KEEP:
            removed, added, _ = _splice_of(choice, edit)
            count, resume = count + 1, t + max(removed - 1, 0) + spacing
            owed -= added - removed if bound else 0
    return count


@routine
def _splice_of(choice: EditTables, edit: int) -> tuple[int, int, int]:
    if edit < EDITS:
        return as_splice(edit)
    listed = choice.shortlist.edits[edit - EDITS]
    return listed["removed"], listed["added"], listed["new"]


@routine
def apply_edits(choice: EditTables, draft: Array, n: int, spare: Array) -> int:
    """Make the chosen edits to `draft[:n]`, if they fit in `draft`. Returns its new length."""
    size = resume = 0
    for t in range(n + 1):
        if size > len(draft):
            return n
        if choice.edits[t] != _KEEP:
            removed, added, new = _splice_of(choice, choice.edits[t])
            for i in range(added):
                spare[size + i] = new >> 2 * i & 3
            size, resume = size + added, t + removed
        if resume <= t < n:
            spare[size], size = draft[t], size + 1
    if not 0 < size <= len(draft):
        return n
    for t in range(size):
        draft[t] = spare[t]
    return size
