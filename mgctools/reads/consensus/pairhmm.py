"""The banded forward-backward algorithm for one read against a draft of its strand.

Row t of the band is the moment before draft base t. In lane l, `origins[t] + l` bases of the read
have been produced. A row is three vectors, one for each last move: copy, substitute, delete.
Likelihoods are relative to a random read, and are scaled so that forward · backward = 1 in every
row.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, Lanes, aligned_zeros, down, load, shifter, store, total, up
from mgctools.reads.consensus.model import (
    AFTER_GAP,
    CONTEXTS,
    COPY,
    DELETE,
    EXTRA_BASE,
    INSERT,
    REACH,
    RIGHT,
    SUBSTITUTE,
    WRONG,
    WRONG_BASE,
    ErrorModel,
)

Row: TypeAlias = tuple[Lanes, Lanes, Lanes]

MARGIN = 2 * WIDTH
"""Zero columns on either side of the read, for the band to hang over."""
COPIED, MISREAD, ANY_MISREAD, GAP = 0, 4, 8, 9
"""The rows of `Band.read`. The first two begin a set of four, one for each base."""
_PAD = WIDTH // 2
_MAX_STRETCH = 0.35
"""A read whose length is further than this from the draft's does not fit the band."""
_LONG_INSERTIONS = 0.1
"""If an insertion goes on with less than this chance, none is longer than four bases."""
_TAIL_OPENS, _TAIL_GOES_ON = 0.02, 0.3
"""The chances of bases beyond the strand's end."""

_up2, _up4, _up8 = shifter(2), shifter(4), shifter(8)
_down2, _down4, _down8 = shifter(-2), shifter(-4), shifter(-8)


class Band(NamedTuple):
    read: Array
    """The weight of each way to produce each base of the read."""
    contexts: Array
    origins: Array
    scales: Array
    forward: Array
    """Three rows for each t, with zeros on either side so that they can be loaded shifted."""
    backward: Array

    @classmethod
    def allocate(cls, longest: int) -> "Band":
        rows = longest + 2
        return cls(
            np.zeros((GAP + 1, longest + 2 * MARGIN), np.float32),
            np.zeros(rows, np.int64),
            np.zeros(rows, np.int64),
            np.zeros(rows, np.float32),
            aligned_zeros(3 * rows, WIDTH + 2 * _PAD, _PAD),
            aligned_zeros(3 * rows, WIDTH + 2 * _PAD, _PAD),
        )


@routine
def set_contexts(draft: Array, contexts: Array) -> None:
    context = CONTEXTS - 1
    for t in range(-REACH, len(draft) + 1):
        context = (
            context * 5 + (draft[t + REACH] if t + REACH < len(draft) else UNKNOWN)
        ) % CONTEXTS
        if t >= 0:
            contexts[t] = context


@routine
def _set_read(weights: Array, bases: Array, qualities: Array, by_quality: Array) -> None:
    for row in range(len(weights)):
        for column in range(0, weights.shape[1] - WIDTH + 1, WIDTH):
            store(weights, row, column, 0)
        store(weights, row, weights.shape[1] - WIDTH, 0)
    for j in range(len(bases)):
        base, quality, column = bases[j], qualities[j], MARGIN + j
        weights[ANY_MISREAD, column] = by_quality[WRONG, quality]
        weights[GAP, column] = by_quality[AFTER_GAP, quality]
        if base == UNKNOWN:
            weights[ANY_MISREAD, column] = 1
            for other in range(4):
                weights[COPIED + other, column] = weights[MISREAD + other, column] = 1
        else:
            weights[COPIED + base, column] = 4 * by_quality[RIGHT, quality]
            weights[MISREAD + base, column] = 4 * by_quality[WRONG, quality]
    weights[GAP, MARGIN + len(bases)] = 1


@routine
def get_row(rows: Array, t: int, shift: int) -> Row:
    column = _PAD + shift
    return load(rows, 3 * t, column), load(rows, 3 * t + 1, column), load(rows, 3 * t + 2, column)


@routine
def put_row(rows: Array, t: int, row: Row, scale: float) -> None:
    store(rows, 3 * t, _PAD, row[0] * scale)
    store(rows, 3 * t + 1, _PAD, row[1] * scale)
    store(rows, 3 * t + 2, _PAD, row[2] * scale)


@routine
def forward_row(band: Band, t: int) -> Row:
    return get_row(band.forward, t, band.origins[t] - band.origins[t - 1] - 1 if t else 0)


@routine
def backward_row(band: Band, t: int, origin: int) -> Row:
    """Backward row t, moved so that its lane 0 stands at `origin`."""
    return get_row(band.backward, t, origin - band.origins[t])


@routine
def dot(left: Row, right: Row) -> float:
    return total(left[0] * right[0] + left[1] * right[1] + left[2] * right[2])


@routine
def misread(read: Array, column: int, shares: Array) -> Lanes:
    """The weight of the read's bases, if they were drawn with the given shares."""
    first = load(read, MISREAD, column) * shares[0] + load(read, MISREAD + 1, column) * shares[1]
    last = load(read, MISREAD + 2, column) * shares[2] + load(read, MISREAD + 3, column) * shares[3]
    return first + last


@routine
def mix(row: Row, moves: Array, move: int) -> Lanes:
    """The weight of making `move` next."""
    return row[0] * moves[0, move] + row[1] * moves[1, move] + row[2] * moves[2, move]


@routine
def insertions(row: Row, read: Array, column: int, moves: Array) -> Lanes:
    """The weight of having just inserted bases."""
    one, two, four, eight = _extensions(read, column, moves)
    inserted = up(mix(row, moves, INSERT) * misread(read, column, moves[EXTRA_BASE]))
    inserted = inserted + up(inserted * one)
    inserted = inserted + _up2(inserted * two)
    if moves[INSERT, INSERT] < _LONG_INSERTIONS:
        return inserted
    inserted = inserted + _up4(inserted * four)
    return inserted + _up8(inserted * eight)


@routine
def _extensions(read: Array, column: int, moves: Array) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weights of 1, 2, 4 and 8 more inserted bases, which add up to any number in the band."""
    one = load(read, ANY_MISREAD, column) * moves[INSERT, INSERT]
    two = one * down(one)
    four = two * _down2(two)
    return one, two, four, four * _down4(four)


@routine
def departures(row: Row, read: Array, column: int, moves: Array) -> Row:
    """The weights of copying, substituting and deleting the next base, after any insertions."""
    inserted = insertions(row, read, column, moves)
    return (
        mix(row, moves, COPY) + inserted * moves[INSERT, COPY],
        mix(row, moves, SUBSTITUTE) + inserted * moves[INSERT, SUBSTITUTE],
        mix(row, moves, DELETE) + inserted * moves[INSERT, DELETE],
    )


@routine
def emit(leaving: Row, read: Array, column: int, moves: Array, base: int) -> Row:
    """The next forward row, whose lane 0 stands one base further along the read."""
    return (
        leaving[0] * load(read, COPIED + base, column),
        leaving[1] * misread(read, column, moves[WRONG_BASE]),
        down(leaving[2] * load(read, GAP, column)),
    )


@routine
def futures(after: Row, read: Array, column: int, moves: Array, base: int) -> Row:
    """The likelihood of the rest of the read, once `base` is copied, substituted or deleted."""
    return (
        after[0] * load(read, COPIED + base, column),
        after[1] * misread(read, column, moves[WRONG_BASE]),
        up(after[2]) * load(read, GAP, column),
    )


@routine
def _expect(future: Row, moves: Array, state: int) -> Lanes:
    return future[0] * moves[state, 0] + future[1] * moves[state, 1] + future[2] * moves[state, 2]


@routine
def future_of_insertion(future: Row, read: Array, column: int, moves: Array) -> Lanes:
    """The likelihood of the rest of the read, once its next base has been inserted."""
    one, two, four, eight = _extensions(read, column, moves)
    rest = _expect(future, moves, INSERT)
    rest = rest + one * down(rest)
    rest = rest + two * _down2(rest)
    if moves[INSERT, INSERT] < _LONG_INSERTIONS:
        return down(rest)
    rest = rest + four * _down4(rest)
    return down(rest + eight * _down8(rest))


@routine
def run_backward(
    band: Band, model: ErrorModel, draft: Array, bases: Array, qualities: Array
) -> float:
    """Fill the backward rows and the first forward row. Returns the log likelihood ratio.

    The draft's contexts must be set. At or below 0, the read is no read of this draft.
    """
    n, read, origins = len(draft), band.read, band.origins
    if n == 0 or abs(len(bases) - n) > _MAX_STRETCH * n:
        return 0.0
    _set_read(read, bases, qualities, model.by_quality)
    slope = len(bases) / n
    for t in range(n + 1):
        origins[t] = int(t * slope + 0.5) - _PAD
    for state in range(3):
        store(band.backward, 3 * n + state, _PAD, 0)
        band.backward[3 * n + state, 2 * _PAD] = 1
        for extra in range(_PAD):
            band.backward[3 * n + state, 2 * _PAD - 1 - extra] = _TAIL_OPENS * _TAIL_GOES_ON**extra
    log_scale, scale = 0.0, 1.0
    for t in range(n - 1, -1, -1):
        moves, column = model.moves[band.contexts[t]], MARGIN + origins[t]
        after = backward_row(band, t + 1, origins[t] + 1)
        future = futures(after, read, column, moves, draft[t])
        insert = future_of_insertion(future, read, column, moves)
        insert = insert * misread(read, column, moves[EXTRA_BASE])
        row = (
            _expect(future, moves, COPY) + insert * moves[COPY, INSERT],
            _expect(future, moves, SUBSTITUTE) + insert * moves[SUBSTITUTE, INSERT],
            _expect(future, moves, DELETE) + insert * moves[DELETE, INSERT],
        )
        # Scaling by the previous row's sum keeps the division off the critical path.
        band.scales[t] = 1 / (total(after[0]) + 1e-30)
        put_row(band.backward, t, row, band.scales[t])
        scale *= band.scales[t]
        if t % 8 == 0:
            log_scale, scale = log_scale + math.log(scale), 1.0
    start = band.backward[0, 2 * _PAD]
    if not start > 1e-25:
        return 0.0
    for state in range(3):
        store(band.forward, state, _PAD, 0)
    band.forward[0, 2 * _PAD] = 1 / start
    return math.log(start) - log_scale


@routine
def run_forward(band: Band, model: ErrorModel, draft: Array) -> None:
    for t in range(len(draft)):
        moves, column = model.moves[band.contexts[t]], MARGIN + band.origins[t]
        leaving = departures(forward_row(band, t), band.read, column, moves)
        put_row(
            band.forward, t + 1, emit(leaving, band.read, column, moves, draft[t]), band.scales[t]
        )
