"""The likeliest strand behind a group of reads, by hill climbing from one of them."""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.distance import edit_distance, new_pattern, set_pattern
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.reads.choice import MOST_LENGTH_CHANGE, Choice, apply_edits, choose_edits, prior_of
from mgctools.reads.edits import (
    ADD,
    DROP,
    EDITS,
    REPLACE,
    WINDOW,
    exact_odds,
    odds_of_one_read,
    repeats_earlier_edit,
    screen_edits,
    share_out_runs,
)
from mgctools.reads.groups import Groups, extent
from mgctools.reads.model import ErrorModel
from mgctools.reads.pairhmm import Band, run_backward, run_forward, set_contexts

MOST_READS = 54
"""Reads of a group beyond these add nothing but time."""
_FIRST_READS = 6
_SETTLED = 1e-9
"""More reads are taken up, three times as many each time, while any edit has better odds."""
_MOST_ROUNDS = 16
_GROWTH = 40
_WORTH_A_GUESS = 0.1
"""A draft is brought to the known length only by edits that are at least this likely right."""


class Drafts(NamedTuple):
    """A draft for each group, and the odds of its edits, with runs shared out."""

    bases: Array
    lengths: Array
    odds: Array
    """float32 (groups, positions, EDITS)."""

    @classmethod
    def allocate(cls, groups: Groups) -> "Drafts":
        room = int(groups.bases.lengths.max(initial=0)) + _GROWTH
        return cls(
            np.zeros((groups.size, room), np.uint8),
            np.zeros(groups.size, np.int64),
            np.empty((groups.size, room + 1, EDITS), np.float32),
        )

    def sequences(self) -> Ragged:
        return Ragged.from_lengths(self.trim(self.bases), self.lengths)

    def trim(self, rows: Array) -> Array:
        """The entries of `rows` that belong to a base, end to end."""
        return rows[np.arange(rows.shape[1]) < self.lengths[:, None]]


class _Bench(NamedTuple):
    band: Band
    choice: Choice
    odds: Array
    doubtful: Array
    spare: Array
    window: Array
    window_contexts: Array


def polish(groups: Groups, model: ErrorModel, length: int = 0) -> Drafts:
    """Draft every group. With `length`, prefer drafts of that length."""
    drafts = Drafts.allocate(groups)
    room = drafts.bases.shape[1]
    _copy_lone_reads(groups, model, drafts)
    if (groups.sizes > 1).any():
        _start_from_medoids(groups, new_pattern(room), np.zeros(_FIRST_READS, np.int64), drafts)
        bench = _Bench(
            Band.allocate(room),
            Choice.allocate(room),
            np.zeros((room + 1, EDITS)),
            np.zeros((room + 1) * EDITS, np.int64),
            np.zeros(room, np.uint8),
            np.zeros(WINDOW, np.uint8),
            np.zeros(WINDOW + 1, np.int64),
        )
        _polish_groups(groups, model, int(length), bench, drafts)
    return drafts


@kernel
def _copy_lone_reads(groups: Groups, model: ErrorModel, drafts: Drafts) -> None:
    for g in range(len(drafts.lengths)):
        if groups.bounds[g + 1] - groups.bounds[g] == 1:
            where = extent(groups.bases, groups.bounds[g])
            bases, qualities = groups.bases.data[where], groups.qualities[where]
            drafts.lengths[g] = len(bases)
            for t in range(len(bases)):
                drafts.bases[g, t] = bases[t]
            odds_of_one_read(model, bases, qualities, drafts.odds[g])


@kernel
def _start_from_medoids(groups: Groups, pattern: Array, sums: Array, drafts: Drafts) -> None:
    """Of a group's first reads, take the one nearest to the others, or else the longer."""
    reads = groups.bases
    for g in range(len(drafts.lengths)):
        first = groups.bounds[g]
        count = min(groups.bounds[g + 1] - first, len(sums))
        if count < 2:
            continue
        for i in range(count):
            sums[i] = 0
        best = 0
        for i in range(count):
            bases = reads.data[extent(reads, first + i)]
            set_pattern(pattern, bases)
            for other in range(i + 1, count):
                distance = edit_distance(
                    pattern, len(bases), reads.data[extent(reads, first + other)]
                )
                sums[i], sums[other] = sums[i] + distance, sums[other] + distance
            longer = len(bases) > len(reads.data[extent(reads, first + best)])
            if sums[i] < sums[best] or (sums[i] == sums[best] and longer):
                best = i
        bases = reads.data[extent(reads, first + best)]
        drafts.lengths[g] = len(bases)
        for t in range(len(bases)):
            drafts.bases[g, t] = bases[t] % UNKNOWN


@kernel
def _polish_groups(
    groups: Groups, model: ErrorModel, length: int, bench: _Bench, drafts: Drafts
) -> None:
    for g in range(len(drafts.lengths)):
        first, stop = groups.bounds[g], groups.bounds[g + 1]
        if stop - first > 1:
            draft, stop = drafts.bases[g], min(stop, first + MOST_READS)
            n = _climb(groups, first, stop, model, length, bench, draft, drafts.lengths[g])
            share_out_runs(draft[:n], bench.odds)
            drafts.lengths[g] = n
            for t in range(n + 1):
                for edit in range(EDITS):
                    drafts.odds[g, t, edit] = min(bench.odds[t, edit], 1e12)


@routine
def _climb(
    groups: Groups,
    first: int,
    stop: int,
    model: ErrorModel,
    length: int,
    bench: _Bench,
    draft: Array,
    n: int,
) -> int:
    """Edit `draft[:n]` until no edit helps, first freely and then at the known length.

    Returns the new n, and leaves that draft's odds on the bench.
    """
    used, target, spacing = min(stop, first + _FIRST_READS), 0, 3
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        _weigh_edits(groups, first, used, model, bench, draft[:n])
        if rounds_left == 0:
            break
        edits, _ = choose_edits(bench.choice, draft[:n], bench.odds, target, spacing)
        if edits == 0 and used < stop:
            if (length and n != length) or _best_rival(draft[:n], bench.odds) > _SETTLED:
                used = min(stop, first + 3 * (used - first))
                continue
        if edits == 0 and not target and length and 0 < abs(n - length) <= MOST_LENGTH_CHANGE:
            edits, chance = choose_edits(bench.choice, draft[:n], bench.odds, length, 2)
            edits, target = edits if chance >= _WORTH_A_GUESS else 0, length
        if edits == 0 or n + edits > len(draft):
            break
        n = apply_edits(bench.choice, draft, n, bench.spare)
        spacing += 1  # two edits that mend the same fault would otherwise undo each other for ever
    return n


@routine
def _weigh_edits(
    groups: Groups, first: int, stop: int, model: ErrorModel, bench: _Bench, draft: Array
) -> None:
    """Screen all edits; then, if contexts matter, weigh the plausible ones again exactly."""
    band, odds, doubtful = bench.band, bench.odds, 0
    set_contexts(draft, band.contexts)
    for t in range(len(draft) + 1):
        for edit in range(EDITS):
            odds[t, edit] = 1.0 if t < len(draft) or ADD <= edit < DROP else 0.0
    for exact in (False, True):
        for read in range(first, stop):
            where = extent(groups.bases, read)
            bases, qualities = groups.bases.data[where], groups.qualities[where]
            if not run_backward(band, model, draft, bases, qualities) > 0:
                continue
            run_forward(band, model, draft)
            if not exact:
                screen_edits(band, model, draft, odds)
            for i in range(doubtful):
                t, edit = divmod(bench.doubtful[i], EDITS)
                odds[t, edit] *= exact_odds(
                    band, model, draft, t, edit, bench.window, bench.window_contexts
                )
        if exact or not model.contextual:
            break
        doubtful = _list_doubtful(draft, odds, math.exp(-5 - 0.6 * (stop - first)), bench.doubtful)
        if doubtful == 0:
            break


@routine
def _list_doubtful(draft: Array, odds: Array, least: float, doubtful: Array) -> int:
    """List the edits with better odds than `least`, and reset their odds."""
    count = 0
    for t in range(len(draft) + 1):
        for edit in range(EDITS):
            if odds[t, edit] > least and _is_new_sequence(draft, t, edit):
                doubtful[count], odds[t, edit] = t * EDITS + edit, 1.0
                count += 1
    return count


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
