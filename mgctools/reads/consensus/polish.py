"""A draft of the strand behind each group of reads, with the odds of every edit to it."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.distance import edit_distance, set_pattern
from mgctools.core.drafts import EDITS, Drafts
from mgctools.core.jit import kernel, routine
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.consensus.bursts import spread_bursts
from mgctools.reads.consensus.climbing import FIRST_READS, climb
from mgctools.reads.consensus.edits import share_out_runs
from mgctools.reads.consensus.model import DELETE, INSERT, ErrorModel
from mgctools.reads.consensus.odds import odds_of_one_read
from mgctools.reads.consensus.workspace import Task, Workspace
from mgctools.reads.groups import Groups

Lengths: TypeAlias = int | Sequence[int]
"""The strands' length, or 0 if it is unknown; or several lengths, the commonest first."""

MAX_READS = 54
"""Reads of a group beyond these add nothing but time."""
MAX_ROUNDS = 24
"""A draft that still changes after so many rounds of edits is going in circles."""
_GROWTH = 40
"""How far a draft may outgrow the longest read, which may have lost bases too."""
_GROUPS_PER_TASK = 128
"""Enough to outweigh the making of a workspace."""
_LIKE_LENGTH, _LIKE_BASES = 0.08, 2
"""Indels alone seldom put the lengths of two whole reads further apart than this share plus so many
bases."""
_MAX_ODDS = 1e12
"""The inner decoder multiplies a few odds together in floats."""


def polish(
    groups: Groups, model: ErrorModel, length: Lengths = 0, rounds: int = MAX_ROUNDS
) -> Drafts:
    """Draft every group in at most so many `rounds` of edits, preferring `length` if given."""
    capacity = int(groups.bases.lengths.max(initial=0)) + _GROWTH
    drafts, most = Drafts.allocate(groups.size, capacity), int(groups.sizes.max(initial=0))
    _copy_lone_reads(groups, model, drafts)
    if most > 1:
        task = Task(groups, model, nearest_lengths(np.arange(capacity + 1), length), rounds)
        _polish_groups(task, Workspace.allocate(min(most, MAX_READS), capacity), drafts)
    return drafts


def draft_sequences(
    groups: Groups, model: ErrorModel, threads: int, length: Lengths = 0, rounds: int = MAX_ROUNDS
) -> Ragged:
    def draft(start: int, stop: int) -> Ragged:
        return polish(groups.span(start, stop), model, length, rounds).sequences()

    return Ragged.concatenate(map_spans(draft, groups.size, _GROUPS_PER_TASK, threads))


def nearest_lengths(drafted: Array, length: Lengths) -> Array:
    """For each length of a draft, the nearest that the strands have, or 0."""
    known = np.array(length or 0, np.int64, ndmin=1)
    return known[np.abs(drafted[:, None] - known).argmin(1)]


@kernel
def _copy_lone_reads(groups: Groups, model: ErrorModel, drafts: Drafts) -> None:
    """Make the only read of a group its draft."""
    for g in range(len(drafts.lengths)):
        if groups.bounds[g + 1] - groups.bounds[g] == 1:
            where = extent(groups.bases, groups.bounds[g])
            bases, qualities = groups.bases.data[where], groups.qualities[where]
            drafts.lengths[g] = len(bases)
            for t in range(len(bases)):
                drafts.bases[g, t] = bases[t]
            odds_of_one_read(model, bases, qualities, drafts.odds[g])


@kernel
def _polish_groups(task: Task, work: Workspace, drafts: Drafts) -> None:
    """Climb from the medoid of the whole reads, in each group of two or more."""
    reads, bounds = task.groups.bases, task.groups.bounds
    for g in range(len(drafts.lengths)):
        count = min(bounds[g + 1] - bounds[g], len(work.reads))
        if count < 2:
            continue
        whole = _put_whole_reads_first(task, work, bounds[g], count)
        start = reads.data[extent(reads, _medoid(task, work, min(whole, FIRST_READS)))]
        draft = drafts.bases[g]
        for t in range(len(start)):
            draft[t] = start[t] % UNKNOWN
        drafts.lengths[g] = n = climb(task, work, count, draft, len(start))
        share_out_runs(draft[:n], work.odds)
        spread_bursts(work.choice.shortlist, work.odds)
        for t in range(n + 1):
            for edit in range(EDITS):
                drafts.odds[g, t, edit] = min(work.odds[t, edit], _MAX_ODDS)


@routine
def _put_whole_reads_first(task: Task, work: Workspace, first: int, count: int) -> int:
    """Fill `work.reads`, and count those that seem whole: neither fragments nor concatemers.

    They are the reads of like length that hold the most bases between them.
    """
    offsets, lengths = task.groups.bases.offsets, work.scores[:count]
    for i in range(count):
        lengths[i] = offsets[first + i + 1] - offsets[first + i]
    usual, most = 0, -1
    for length in lengths:
        bases = 0
        for other in lengths:
            bases += other if _alike(other, length) else 0
        bases *= 2 if _alike(length, task.targets[length]) else 1
        if bases > most or (bases == most and length > usual):
            usual, most = length, bases
    whole = 0
    for i in range(count):
        if _alike(lengths[i], usual):
            work.reads[whole], whole = first + i, whole + 1
    filled = whole
    for i in range(count):
        if not _alike(lengths[i], usual):
            work.reads[filled], filled = first + i, filled + 1
    return whole


@routine
def _alike(length: int, usual: int) -> bool:
    return abs(length - usual) <= _LIKE_LENGTH * usual + _LIKE_BASES


@routine
def _medoid(task: Task, work: Workspace, count: int) -> int:
    """Of the first reads, the one nearest to the others by edit distance.

    A tie goes to the longer if deletions are the commoner error, and otherwise to the first.
    """
    reads, sums, best, longest = task.groups.bases, work.scores, 0, -1
    shortened = task.model.rates[DELETE] > task.model.rates[INSERT]
    for i in range(count):
        sums[i] = 0
    for i in range(count):
        bases = reads.data[extent(reads, work.reads[i])]
        if count > 2 and i + 1 < count:
            set_pattern(work.pattern, bases)
            for other in range(i + 1, count):
                text = reads.data[extent(reads, work.reads[other])]
                distance = edit_distance(work.pattern, len(bases), text)
                if distance == 0:  # Two reads that agree throughout are as good a start as any.
                    return work.reads[i]
                sums[i], sums[other] = sums[i] + distance, sums[other] + distance
        longer = shortened and len(bases) > longest
        if sums[i] < sums[best] or (sums[i] == sums[best] and longer):
            best, longest = i, len(bases)
    return work.reads[best]
