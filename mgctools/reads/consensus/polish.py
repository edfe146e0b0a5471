"""A draft of the strand behind each group of reads, with the odds of every edit to it."""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.distance import edit_distance, new_pattern, set_pattern
from mgctools.core.drafts import EDITS, Drafts
from mgctools.core.jit import kernel
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.consensus.climbing import FIRST_READS, Workspace, climb
from mgctools.reads.consensus.edits import odds_of_one_read, share_out_runs
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.groups import Groups

MAX_READS = 54
"""Reads of a group beyond these add nothing but time."""
MAX_ROUNDS = 16
_GROWTH = 40
_GROUPS_PER_TASK = 128


def polish(groups: Groups, model: ErrorModel, length: int = 0, rounds: int = MAX_ROUNDS) -> Drafts:
    """Draft every group in at most so many `rounds` of edits, preferring `length` if given."""
    drafts = Drafts.allocate(groups.size, int(groups.bases.lengths.max(initial=0)) + _GROWTH)
    capacity = drafts.bases.shape[1]
    _copy_lone_reads(groups, model, drafts)
    if (groups.sizes > 1).any():
        _start_from_medoids(groups, new_pattern(capacity), np.zeros(FIRST_READS, np.int64), drafts)
        _polish_groups(groups, model, (int(length), rounds), Workspace.allocate(capacity), drafts)
    return drafts


def draft_sequences(
    groups: Groups, model: ErrorModel, threads: int, length: int = 0, rounds: int = MAX_ROUNDS
) -> Ragged:
    def draft(start: int, stop: int) -> Ragged:
        return polish(groups.span(start, stop), model, length, rounds).sequences()

    return Ragged.concatenate(map_spans(draft, groups.size, _GROUPS_PER_TASK, threads))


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
    groups: Groups, model: ErrorModel, aim: tuple[int, int], work: Workspace, drafts: Drafts
) -> None:
    for g in range(len(drafts.lengths)):
        first, stop = groups.bounds[g], groups.bounds[g + 1]
        if stop - first > 1:
            draft, stop = drafts.bases[g], min(stop, first + MAX_READS)
            n = climb(groups, first, stop, model, aim, work, draft, drafts.lengths[g])
            share_out_runs(draft[:n], work.odds)
            drafts.lengths[g] = n
            for t in range(n + 1):
                for edit in range(EDITS):
                    drafts.odds[g, t, edit] = min(work.odds[t, edit], 1e12)
