"""The expected moves on the way from strands to their reads: the E step of Baum-Welch."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.lanes import WIDTH, Lanes, aligned_zeros, load, store, totals
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.consensus.band import (
    END,
    MARGIN,
    MOVE,
    SEEN,
    Band,
    Template,
    backward_row,
    band_of,
    emissions,
    future_of_insertion,
    futures,
    insertions,
    lost,
    mix,
    opening,
    scaled,
    set_contexts,
    set_read,
)
from mgctools.reads.consensus.estimation import Counts
from mgctools.reads.consensus.model import (
    COPY,
    DELETE,
    FAR,
    HEAD,
    INSERT,
    SUBSTITUTE,
    TAIL,
    ErrorModel,
)
from mgctools.reads.consensus.pairhmm import (
    forward_row,
    run_forward,
    starting_lanes,
    stopping_lanes,
)
from mgctools.reads.consensus.placement import Chaining, place
from mgctools.reads.groups import Groups

_GROUPS_PER_TASK = 128
"""Enough to outweigh the making of the tables, and few enough for floats to add up well."""
_MAX_LEAK = 0.01
"""A read whose paths add up to further from 1 than this has overflowed, and is left out."""


class _Workspace(NamedTuple):
    bands: Band
    chaining: Chaining
    contexts: Array
    fates: Array
    """float32, laid out like `Band.read`: the chance of each move and end along one read."""
    gradient: Array
    """float32 (contexts, 2 · WIDTH): the log likelihood's derivatives by `moves[context]`."""


def count_events(groups: Groups, strands: Ragged, model: ErrorModel, threads: int = 1) -> Counts:
    """Group g holds the reads of strand g. Outliers are left out."""
    longest = int(max(strands.lengths.max(), groups.bases.lengths.max()))
    strands = Ragged(strands.data % UNKNOWN, strands.offsets)

    def count(start: int, stop: int) -> Counts:
        own, bands = groups.span(start, stop), Band.allocate(1, longest)
        work = _Workspace(
            bands,
            Chaining.allocate(longest),
            np.zeros(longest + 1, np.int64),
            np.zeros_like(bands.read[0]),
            aligned_zeros(len(model.moves), 2 * WIDTH),
        )
        shapes = (0, 6, 4), (256, 4), (2, FAR + 1), (2, FAR + 1), (256, 4), (own.bases.size,)
        counts = Counts(*(np.zeros(shape) for shape in shapes))
        _count_groups(own, strands.span(start, stop), model, work, counts)
        gradient = work.gradient[:, : model.moves[0].size].reshape(model.moves.shape)
        return counts._replace(moves=gradient * model.moves.astype(np.float64))

    *tables, log_odds = zip(*map_spans(count, groups.size, _GROUPS_PER_TASK, threads), strict=True)
    return Counts._make([*(np.sum(parts, axis=0) for parts in tables), np.concatenate(log_odds)])


@kernel
def _count_groups(
    groups: Groups, strands: Ragged, model: ErrorModel, work: _Workspace, counts: Counts
) -> None:
    """Forward-backward on every read. Fills `work.gradient`, and all of `counts` but the moves."""
    for g in range(len(groups.bounds) - 1):
        template = Template(strands.data[extent(strands, g)], work.contexts)
        set_contexts(template)
        for read in range(groups.bounds[g], groups.bounds[g + 1]):
            where = extent(groups.bases, read)
            own = groups.bases.data[where], groups.qualities[where]
            counts.log_odds[read] = _count_read(own, template, model, work, counts)


@routine
def _count_read(
    read: tuple[Array, Array],
    template: Template,
    model: ErrorModel,
    work: _Workspace,
    counts: Counts,
) -> float:
    """`read` is its bases and its qualities. Returns its log odds, or 0 if it is left out."""
    band, n = band_of(work.bands, 0), len(template.bases)
    set_read(band, model, read[0], read[1])
    band.placement[0]["undecided"] = True
    if not place(band, model, template, read[0], work.chaining):
        return 0.0
    if not abs(run_forward(band, model, template) - 1) < _MAX_LEAK:
        return 0.0
    placement = band.placement[0]
    for t in range(placement["first"], placement["last"]):
        _count_row(band, model, template, t, work)
    for t in range(placement["first"], placement["last_start"] + 1):
        prior, column = lost(model, HEAD, t), MARGIN + band.origins[t]
        counts.lost[HEAD, min(t, FAR)] += prior * band.end_odds[HEAD, t]
        starting = starting_lanes(band, t) * (prior * band.end_scales[HEAD, t])
        _add(work.fates, END + HEAD, column, starting)
    for t in range(placement["first_stop"], placement["last"] + 1):
        prior, origin = lost(model, TAIL, n - t), band.origins[t]
        counts.lost[TAIL, min(n - t, FAR)] += prior * band.end_odds[TAIL, t]
        stopping = stopping_lanes(band, forward_row(band, model, t), origin)
        _add(work.fates, END + TAIL, MARGIN + origin, stopping * (prior * band.end_scales[TAIL, t]))
    _collect_fates(work.fates, read[1], counts)
    return placement["log_odds"]


@routine
def _count_row(band: Band, model: ErrorModel, template: Template, t: int, work: _Workspace) -> None:
    """Add the posterior of every move at base t: forward times move times backward."""
    read, column = band.read, MARGIN + band.origins[t]
    context = band.placement[0]["table"] + template.contexts[t]
    row, moves = forward_row(band, model, t), model.moves[context]
    after = scaled(backward_row(band, t + 1, band.origins[t] + 1), band.scales[t])
    future = futures(after, emissions(read, column, moves, template.bases[t]))
    inserted = insertions(row, read, column, moves)
    beyond = future_of_insertion(future, read, column, moves)
    opens, extends = (
        beyond * opening(read, column, moves),
        beyond * load(read, MOVE + INSERT, column),
    )

    def leaving(state: Lanes, insert: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        return state * future[0], state * future[1], state * future[2], state * insert

    def by_base(weight: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        first = weight * load(read, SEEN, column), weight * load(read, SEEN + 1, column)
        return (
            *first,
            weight * load(read, SEEN + 2, column),
            weight * load(read, SEEN + 3, column),
        )

    aligned = (*leaving(row[0], opens), *leaving(row[1], opens), *leaving(row[2], opens))
    _add(work.gradient, context, 0, totals((*aligned, *leaving(inserted, extends))))
    copied = mix(row, moves, COPY) + inserted * moves[INSERT, COPY]
    changed = mix(row, moves, SUBSTITUTE) + inserted * moves[INSERT, SUBSTITUTE]
    deleted = mix(row, moves, DELETE) + inserted * moves[INSERT, DELETE]
    opened = mix(row, moves, INSERT)
    wrong = by_base(changed * after[1] * load(read, MOVE + SUBSTITUTE, column))
    _add(work.gradient, context, WIDTH, totals((*wrong, *by_base(opened * extends))))

    _add(work.fates, MOVE + COPY, column, copied * future[0])
    _add(work.fates, MOVE + SUBSTITUTE, column, changed * future[1])
    _add(work.fates, MOVE + DELETE, column, deleted * future[2])
    extended = inserted * extends * moves[INSERT, INSERT]
    _add(work.fates, MOVE + INSERT, column, opened * opens + extended)


@routine
def _collect_fates(fates: Array, qualities: Array, counts: Counts) -> None:
    """Move one read's fates to the counts by quality and by end, and leave zeros."""
    m = len(qualities)
    for j in range(m + 1):
        counts.extra[HEAD, min(j, FAR)] += fates[END + HEAD, MARGIN + j]
        counts.extra[TAIL, min(m - j, FAR)] += fates[END + TAIL, MARGIN + j]
    for j in range(m):
        column, quality = MARGIN + j, qualities[j]
        counts.states_by_quality[quality, COPY] += fates[END + HEAD, column]
        for move in range(4):
            counts.by_quality[quality, move] += fates[MOVE + move, column]
            arrived = fates[MOVE + move, column if move == DELETE else column - 1]
            counts.states_by_quality[quality, move] += arrived
    for row in range(MOVE, len(fates)):
        for column in range(0, 2 * MARGIN + m, WIDTH):
            store(fates, row, column, 0)


@routine
def _add(matrix: Array, row: int, column: int, lanes: Lanes) -> None:
    store(matrix, row, column, load(matrix, row, column) + lanes)
