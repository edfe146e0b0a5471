"""Correcting consensus qualities by the reads at hand, with no reference.

Real reads share more errors than any model of independent reads expects. To measure by how much,
drafts from three reads of the deepest groups are held against drafts from all their reads.
"""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import MAX_READS, draft_sequences, polish
from mgctools.reads.consensus.qualities import draft_qualities
from mgctools.reads.groups import Groups

_DEEP_GROUP, _MIN_GROUPS, _MAX_GROUPS = 8, 30, 400
_DISCOUNTS = np.linspace(0, 0.7, 36)
_TOSS_UP = 3
"""The score of even odds, which no discount changes."""


def calibrate(groups: Groups, model: ErrorModel, length: int, threads: int = 1) -> Array:
    """For each score of a consensus, the score that it deserves, which is never higher."""
    scores = np.arange(256)
    deep = np.argsort(-groups.sizes, kind="stable")[:_MAX_GROUPS]
    deep = deep[groups.sizes[deep] >= _DEEP_GROUP]
    if len(deep) < _MIN_GROUPS:
        return scores.astype(np.uint8)
    truth = draft_sequences(groups.take(deep, MAX_READS), model, threads, length)
    drafts = polish(groups.take(deep, 3), model, length)
    given, wrong = draft_qualities(drafts, length), wrong_bases(drafts.sequences(), truth)
    errors, bases = np.bincount(given, wrong, 256), np.bincount(given, minlength=256)
    # Shared errors are evidence counted twice, which inflates a score in proportion.
    deserved = scores - _DISCOUNTS[:, None] * np.maximum(scores - _TOSS_UP, 0)
    chances = 10 ** (-deserved.clip(1) / 10)
    likelihoods = np.log(chances) @ errors + np.log1p(-chances) @ (bases - errors)
    return np.rint(deserved[likelihoods.argmax()]).astype(np.uint8)


def wrong_bases(drafts: Ragged, strands: Ragged) -> Array:
    """Flags, along a least-edit alignment, each base that differs, is extra, or follows a gap."""
    wrong = np.zeros(len(drafts.data), np.bool_)
    table = np.zeros((drafts.lengths.max() + 1, strands.lengths.max() + 1), np.int32)
    _trace_edits(drafts, strands, table, wrong)
    return wrong


@kernel
def _trace_edits(drafts: Ragged, strands: Ragged, table: Array, wrong: Array) -> None:
    for g in range(len(drafts.offsets) - 1):
        draft, strand = drafts.data[extent(drafts, g)], strands.data[extent(strands, g)]
        for i in range(len(draft) + 1):
            for j in range(len(strand) + 1):
                table[i, j] = i + j
                if i and j:
                    diagonal = table[i - 1, j - 1] + (draft[i - 1] != strand[j - 1])
                    table[i, j] = min(diagonal, table[i - 1, j] + 1, table[i, j - 1] + 1)
        flags, i, j = wrong[extent(drafts, g)], len(draft), len(strand)
        while i:
            differs = j == 0 or draft[i - 1] != strand[j - 1]
            if j and table[i, j] == table[i - 1, j - 1] + differs:
                flags[i - 1] |= differs
                i, j = i - 1, j - 1
            elif table[i, j] == table[i - 1, j] + 1:
                flags[i - 1], i = True, i - 1
            else:
                flags[min(i, len(draft) - 1)], j = True, j - 1
