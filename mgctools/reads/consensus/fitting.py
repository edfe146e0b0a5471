"""Fitting the error model to the reads at hand, by expectation-maximisation."""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.lanes import load, store, total
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.consensus.model import (
    AFTER_GAP,
    COPY,
    DELETE,
    EXTRA_BASE,
    INSERT,
    RIGHT,
    SUBSTITUTE,
    WRONG,
    WRONG_BASE,
    Counts,
    ErrorModel,
    estimate,
)
from mgctools.reads.consensus.pairhmm import (
    ANY_MISREAD,
    MARGIN,
    MISREAD,
    Band,
    backward_row,
    forward_row,
    future_of_insertion,
    futures,
    insertions,
    misread,
    mix,
    run_backward,
    run_forward,
    set_contexts,
)
from mgctools.reads.consensus.polish import draft_sequences
from mgctools.reads.groups import Groups

_MIN_READS = 3
"""In smaller groups the draft is too close to the reads to show their errors."""
_READS_PER_GROUP = 18
_FIRST_SAMPLE, _SECOND_SAMPLE, _FULL_SAMPLE = 150, 600, 16_000
_GROUPS_PER_TASK = 128


def fit_to_groups(groups: Groups, threads: int = 1) -> ErrorModel | None:
    """Fit with no reference, taking drafts of the larger groups for the truth.

    Small samples settle the rates. A large one follows only if contexts turn out to matter.
    Returns None if no group is large enough.
    """
    sizes = np.minimum(groups.sizes, _READS_PER_GROUP)
    ranked = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= _MIN_READS)]
    if not len(ranked):
        return None

    def sample(reads: int) -> Groups:
        return groups.take(
            ranked[: np.searchsorted(sizes[ranked].cumsum(), reads) + 1], sizes.max()
        )

    def refit(chosen: Groups, model: ErrorModel, contexts: bool) -> ErrorModel:
        strands = draft_sequences(chosen, model, threads)
        return fit_to_strands(chosen, strands, model, threads, contexts=contexts)

    first = sample(_FIRST_SAMPLE)
    model = refit(first, ErrorModel.from_qualities(first.qualities, 0.1), False)
    model = refit(sample(_SECOND_SAMPLE), model, True)
    return refit(sample(_FULL_SAMPLE), model, True) if model.contextual else model


def fit_to_strands(
    groups: Groups, strands: Ragged, model: ErrorModel, threads: int = 1, *, contexts: bool = True
) -> ErrorModel:
    """Improve `model` by two passes of Baum-Welch over reads whose strands are known."""
    if groups.size:
        model = estimate(count_events(groups, strands, model, threads), model, model.contextual)
        model = estimate(count_events(groups, strands, model, threads), model, contexts)
    return model


def count_events(groups: Groups, strands: Ragged, model: ErrorModel, threads: int) -> Counts:
    """The expected moves on the way from each strand to the reads of its group."""
    longest = int(max(strands.lengths.max(), groups.bases.lengths.max()))
    strands = Ragged(strands.data % UNKNOWN, strands.offsets)

    def count(start: int, stop: int) -> Counts:
        counts, band = Counts.zeros(), Band.allocate(longest)
        fates = np.zeros((3, band.read.shape[1]), np.float32)
        _count_events(
            groups.span(start, stop), strands.span(start, stop), model, band, fates, counts
        )
        return counts

    parts = map_spans(count, groups.size, _GROUPS_PER_TASK, threads)
    return Counts(*(np.sum(tables, axis=0) for tables in zip(*parts, strict=True)))


@kernel
def _count_events(
    groups: Groups, strands: Ragged, model: ErrorModel, band: Band, fates: Array, counts: Counts
) -> None:
    """`fates` gathers, for each base of one read, the chances of the rows of `by_quality`."""
    for g in range(len(groups.bounds) - 1):
        strand = strands.data[extent(strands, g)]
        set_contexts(strand, band.contexts)
        for read in range(groups.bounds[g], groups.bounds[g + 1]):
            where = extent(groups.bases, read)
            bases, qualities = groups.bases.data[where], groups.qualities[where]
            if not run_backward(band, model, strand, bases, qualities) > 0:
                continue
            run_forward(band, model, strand)
            for t in range(len(strand)):
                context = band.contexts[t]
                _count_row(band, model.moves[context], t, strand[t], fates, counts.moves[context])
            for fate in range(3):
                for j in range(len(bases)):
                    counts.by_quality[fate, qualities[j]] += fates[fate, MARGIN + j]
                for column in range(fates.shape[1]):
                    fates[fate, column] = 0


@routine
def _count_row(band: Band, moves: Array, t: int, base: int, fates: Array, counts: Array) -> None:
    """Add the posterior of every move at base t: forward times move times backward."""
    read, column, scale = band.read, MARGIN + band.origins[t], band.scales[t]
    row, after = forward_row(band, t), backward_row(band, t + 1, band.origins[t] + 1)
    after = (after[0] * scale, after[1] * scale, after[2] * scale)
    future = futures(after, read, column, moves, base)
    beyond = future_of_insertion(future, read, column, moves)
    opens, extends = misread(read, column, moves[EXTRA_BASE]), load(read, ANY_MISREAD, column)
    states = (row[0], row[1], row[2], insertions(row, read, column, moves))
    for state in range(4):
        outcomes = (
            future[0],
            future[1],
            future[2],
            beyond * (extends if state == INSERT else opens),
        )
        for move in range(4):
            counts[state, move] += total(states[state] * outcomes[move]) * moves[state, move]

    copied = mix(row, moves, COPY) + states[INSERT] * moves[INSERT, COPY]
    changed = mix(row, moves, SUBSTITUTE) + states[INSERT] * moves[INSERT, SUBSTITUTE]
    deleted = mix(row, moves, DELETE) + states[INSERT] * moves[INSERT, DELETE]
    opened = mix(row, moves, INSERT) * beyond
    for other in range(4):
        seen = load(read, MISREAD + other, column)
        counts[WRONG_BASE, other] += total(changed * after[1] * seen) * moves[WRONG_BASE, other]
        counts[EXTRA_BASE, other] += total(opened * seen) * moves[EXTRA_BASE, other]
    inserted = opened * opens + states[INSERT] * beyond * extends * moves[INSERT, INSERT]
    store(fates, RIGHT, column, load(fates, RIGHT, column) + copied * future[0])
    store(fates, WRONG, column, load(fates, WRONG, column) + changed * future[1] + inserted)
    store(fates, AFTER_GAP, column, load(fates, AFTER_GAP, column) + deleted * future[2])
