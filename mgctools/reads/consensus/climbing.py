"""Hill climbing towards the likeliest strand behind one group of reads."""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, aligned_zeros, store
from mgctools.core.ragged import extent
from mgctools.reads.consensus.choice import (
    MAX_LENGTH_CHANGE,
    Choice,
    apply_edits,
    choose_edits,
    choose_one,
    prior_of,
)
from mgctools.reads.consensus.edits import (
    ADD_TWO,
    DROP_TWO,
    SWAP,
    WINDOW,
    exact_odds,
    repeats_earlier_edit,
    screen_edits,
)
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.pairhmm import Band, run_backward, run_forward, set_contexts
from mgctools.reads.groups import Groups

FIRST_READS = 6
_SETTLED = 1e-8
"""More reads are taken up, three times as many each time, while any edit has better odds."""
_WORTH_A_GUESS = 0.1
"""A draft is brought to the known length only by edits that are at least this likely right."""
_MIN_SUPPORT = 0.15
"""And only if their odds are about this for each read. If no read hints at an edit, the molecule
itself has another length, and a guess would only add an error."""
_LOOSE_BASE = 1e-3
"""The odds of dropping a base, past which it may belong on the other side of its neighbour."""


class Workspace(NamedTuple):
    """The arrays for the work on one draft."""

    band: Band
    choice: Choice
    odds: Array
    shortlist: Array
    """Rows of (t, edit), to be weighed exactly."""
    shortlist_odds: Array
    spare: Array
    window: Array
    window_contexts: Array

    @classmethod
    def allocate(cls, longest: int) -> "Workspace":
        return cls(
            Band.allocate(longest),
            Choice.allocate(longest),
            aligned_zeros(longest + 1, WIDTH),
            np.zeros(((longest + 1) * EDITS, 2), np.int64),
            np.zeros((longest + 1) * EDITS),
            np.zeros(2 * longest + 4, np.uint8),
            np.zeros(WINDOW, np.uint8),
            np.zeros(WINDOW + 1, np.int64),
        )


@routine
def climb(
    groups: Groups,
    first: int,
    stop: int,
    model: ErrorModel,
    aim: tuple[int, int],
    work: Workspace,
    draft: Array,
    n: int,
) -> int:
    """Edit `draft[:n]` until no edit helps: first freely, and then at the length aimed for.

    The `aim` is a length, or 0, and the most rounds. Returns the new n, and
    leaves that draft's odds in the workspace.
    """
    length, rounds = aim
    used, target, spacing = min(stop, first + FIRST_READS), 0, 3
    for rounds_left in range(rounds, -1, -1):
        current = draft[:n]
        _weigh_edits(groups, first, used, model, work, current)
        if rounds_left == 0:
            break
        gain = choose_edits(work.choice, current, work.odds, target, spacing)[0]
        excess = n - length if length else 0
        if not gain and used < stop and (excess or _best_rival(current, work.odds) > _SETTLED):
            used = min(stop, first + 3 * (used - first))
            continue
        forced = not gain and length > 0 and abs(excess) <= MAX_LENGTH_CHANGE
        if forced:
            chance = 0.0
            if excess:
                gain, chance = choose_edits(work.choice, current, work.odds, length, 2)
            count = _list_double_edits(current, work.odds, excess, work.shortlist)
            _weigh_shortlist(groups, first, used, model, work, current, count)
            gain = _prefer_double_edit(work, count, excess, gain, chance)
            if gain < _MIN_SUPPORT ** (used - first + 4):
                break
        if not gain:
            break
        n = apply_edits(work.choice, draft, n, work.spare)
        target = length if forced else target
        spacing += 1  # two edits that mend the same fault would otherwise undo each other for ever
    return n


@routine
def _weigh_edits(
    groups: Groups, first: int, stop: int, model: ErrorModel, work: Workspace, draft: Array
) -> None:
    """Screen all single edits; then, if contexts matter, weigh the plausible ones exactly."""
    band, odds, n = work.band, work.odds, len(draft)
    set_contexts(draft, band.contexts)
    for t in range(n + 1):
        store(odds, t, 0, 1)
    for read in range(first, stop):
        where = extent(groups.bases, read)
        if run_backward(band, model, draft, groups.bases.data[where], groups.qualities[where]) > 0:
            screen_edits(band, model, draft, odds)
    for t in range(n):
        odds[t, REPLACE + draft[t]] = 1
    for edit in range(EDITS):
        odds[n, edit] *= ADD <= edit < DROP
    if model.contextual:
        count = _list_plausible(draft, odds, math.exp(-5 - 0.6 * (stop - first)), work.shortlist)
        _weigh_shortlist(groups, first, stop, model, work, draft, count)
        for i in range(count):
            odds[work.shortlist[i, 0], work.shortlist[i, 1]] = min(work.shortlist_odds[i], 1e30)


@routine
def _weigh_shortlist(
    groups: Groups,
    first: int,
    stop: int,
    model: ErrorModel,
    work: Workspace,
    draft: Array,
    count: int,
) -> None:
    band = work.band
    for i in range(count):
        work.shortlist_odds[i] = 1
    for read in range(first, stop if count else first):
        where = extent(groups.bases, read)
        if run_backward(band, model, draft, groups.bases.data[where], groups.qualities[where]) > 0:
            run_forward(band, model, draft)
            for i in range(count):
                t, edit = work.shortlist[i, 0], work.shortlist[i, 1]
                own = exact_odds(band, model, draft, t, edit, work.window, work.window_contexts)
                work.shortlist_odds[i] *= own


@routine
def _list_plausible(draft: Array, odds: Array, least: float, shortlist: Array) -> int:
    count = 0
    for t in range(len(draft) + 1):
        for edit in range(EDITS):
            if odds[t, edit] > least and _is_new_sequence(draft, t, edit):
                count = _enlist(shortlist, count, t, edit)
    return count


@routine
def _list_double_edits(draft: Array, odds: Array, excess: int, shortlist: Array) -> int:
    """Edits that single ones cannot reach, since half of one makes the draft worse."""
    n, count = len(draft), 0
    for t in range(n + 1):
        repeats = 0 < t < n - 1 and draft[t - 1] == draft[t + 1]
        if excess == 0 and t + 1 < n and draft[t] != draft[t + 1]:
            if max(odds[t, DROP], odds[t + 1, DROP]) > _LOOSE_BASE:
                count = _enlist(shortlist, count, t, SWAP)
        elif excess >= 2 and t + 1 < n and not repeats:
            count = _enlist(shortlist, count, t, DROP_TWO)
        elif excess <= -2:
            likeliest = 0
            for base in range(4):
                likeliest = base if odds[t, ADD + base] > odds[t, ADD + likeliest] else likeliest
            for pair in range(16):
                tandem = t + 1 < n and pair == 4 * draft[t] + draft[t + 1]
                if (tandem or pair // 4 == likeliest) and not (t and pair % 4 == draft[t - 1]):
                    count = _enlist(shortlist, count, t, ADD_TWO + pair)
    return count


@routine
def _prefer_double_edit(
    work: Workspace, count: int, excess: int, gain: float, chance: float
) -> float:
    """Set the shortlist against the single edits already chosen. Returns the best gain, or 0."""
    prior = 1.0 if excess == 0 else prior_of(DROP if excess > 0 else ADD) ** 2
    best = gain if excess else 1.0
    mass, winner = gain / chance if gain else 0.0, -1
    for i in range(count):
        own = work.shortlist_odds[i] * prior
        mass += own
        if own > best:
            best, winner = own, i
    if winner >= 0:
        choose_one(work.choice, work.shortlist[winner, 0], work.shortlist[winner, 1])
    found = winner >= 0 or gain > 0
    return best if found and best >= _WORTH_A_GUESS * mass else 0.0


@routine
def _enlist(shortlist: Array, count: int, t: int, edit: int) -> int:
    shortlist[count, 0], shortlist[count, 1] = t, edit
    return count + 1


@routine
def _best_rival(draft: Array, odds: Array) -> float:
    best = 0.0
    for t in range(len(draft) + 1):
        for edit in range(EDITS):
            if odds[t, edit] * prior_of(edit) > best and _is_new_sequence(draft, t, edit):
                best = odds[t, edit] * prior_of(edit)
    return best


@routine
def _is_new_sequence(draft: Array, t: int, edit: int) -> bool:
    unchanged = t < len(draft) and edit == REPLACE + draft[t]
    return not unchanged and not repeats_earlier_edit(draft, t, edit)
