"""The tables of one read's alignment to a draft, and the steps from one row of them to the next.

Row t of the band is the moment before draft base t. In lane l, `origins[t] + l` bases of the read
have been produced. A row is three vectors, one for each last move: copy, substitute, delete.
Weights are relative to a random read.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, Lanes, aligned_zeros, down, load, shifter, store, total, up
from mgctools.reads.consensus.model import (
    CONTEXTS,
    COPY,
    DELETE,
    EXTRA_BASE,
    FAR,
    HEAD,
    INSERT,
    REACH,
    SUBSTITUTE,
    TAIL,
    WRONG_BASE,
    ErrorModel,
)

Row: TypeAlias = tuple[Lanes, Lanes, Lanes]

CENTRE = WIDTH // 2
"""The lane that the alignment is expected in, and the most that a row can be loaded shifted."""
MARGIN = 2 * WIDTH
"""Zero columns on either side of the read, for the band to hang over."""
SEEN, MOVE, END = 0, 4, 8
"""The rows of `Band.read`. SEEN + base is 4 where the read has that base. MOVE + move is what the
qualities say of that move. END + end is the chance that the rest of the read that way is extra."""
_STRIDE = WIDTH + 2 * CENTRE
"""A vector is stored with zeros on either side, so that it can be loaded shifted."""
_LONG_INSERTIONS = 0.1
"""If an insertion goes on with less than this chance, none is longer than four bases."""

_PLACEMENT = np.dtype(
    [
        ("length", np.int64),  # of the read
        ("first", np.int64),  # The band covers the rows from first to last.
        ("last", np.int64),
        ("last_start", np.int64),  # The read hardly starts after this row,
        ("first_stop", np.int64),  # or stops before this one.
        ("log_odds", np.float64),  # At or below 0, the read is an outlier: no read of this draft.
        ("table", np.int64),  # Where the chances for this read's direction start in the moves.
        ("undecided", np.bool_),  # Its direction is to be found when it is next placed.
        ("strained", np.bool_),  # Some of it did not align, perhaps for lying outside the band.
        ("anchored", np.bool_),  # The band follows anchors, and not the diagonal.
    ],
    align=True,
)

_up2, _up4, _up8 = shifter(2), shifter(4), shifter(8)
_down2, _down4, _down8 = shifter(-2), shifter(-4), shifter(-8)


class Band(NamedTuple):
    """For one read; or for several, with one more axis in front, of which `band_of` picks one."""

    read: Array
    """float32 (10, MARGIN + bases + MARGIN)."""
    origins: Array
    scales: Array
    """float32 (rows). Rows are scaled as they are made, so that forward · backward is a chance."""
    forward: Array
    """float32 (rows, 3 · _STRIDE)."""
    backward: Array
    end_scales: Array
    """(2, rows): the weight, in the scale of row t, of a path that starts or stops there."""
    end_odds: Array
    """(2, rows): the chance that the read starts or stops in row t, over the prior of that."""
    placement: Array
    """A record of _PLACEMENT for each read, with no axis more."""

    @classmethod
    def allocate(cls, reads: int, longest: int) -> "Band":
        rows = longest + 2

        def lanes() -> Array:
            return aligned_zeros(reads * rows, 3 * _STRIDE, CENTRE).reshape(reads, rows, -1)

        return cls(
            np.zeros((reads, END + 2, longest + 2 * MARGIN + WIDTH), np.float32),
            np.zeros((reads, rows), np.int64),
            np.zeros((reads, rows), np.float32),
            lanes(),
            lanes(),
            np.zeros((reads, 2, rows)),
            np.zeros((reads, 2, rows)),
            np.zeros(reads, _PLACEMENT),
        )


class Template(NamedTuple):
    """A draft or a known strand, with the context of each base and of the place after the last."""

    bases: Array
    contexts: Array


@routine
def band_of(bands: Band, i: int) -> Band:
    """Views that hold no references, so only a routine may ask for them."""
    return Band(
        bands.read[i],
        bands.origins[i],
        bands.scales[i],
        bands.forward[i],
        bands.backward[i],
        bands.end_scales[i],
        bands.end_odds[i],
        bands.placement[i : i + 1],
    )


@routine
def set_contexts(template: Template) -> None:
    bases, context = template.bases, CONTEXTS - 1
    for t in range(-REACH, len(bases) + 1):
        entering = bases[t + REACH] if t + REACH < len(bases) else UNKNOWN
        leaving = bases[t - REACH - 1] if t > REACH else UNKNOWN
        context = context * 5 + entering - leaving * CONTEXTS
        if t >= 0:
            template.contexts[t] = context


@routine
def set_read(band: Band, model: ErrorModel, bases: Array, qualities: Array) -> None:
    """A move's weight includes the normaliser of the state that it leads to.

    The quality of an N is ignored. It would make any move in a run of them nearly free, and drafts
    could then grow and shrink there at will.
    """
    read, m = band.read, len(bases)
    placement = band.placement[0]
    placement["length"], placement["table"] = m, 0
    placement["anchored"] = placement["undecided"] = False
    for row in range(len(read)):
        for column in range(MARGIN + m, 2 * MARGIN + m + WIDTH, WIDTH):
            store(read, row, column, 0)
    for j in range(m):
        column, quality = MARGIN + j, qualities[j]
        for base in range(4):
            read[SEEN + base, column] = 1 if bases[j] == UNKNOWN else 4 * (bases[j] == base)
        for move in range(4):
            ahead = j if move == DELETE else j + 1
            called = ahead < m and bases[ahead] != UNKNOWN
            normaliser = model.normalisers[qualities[ahead], move] if called else np.float32(1)
            weight = model.by_quality[quality, move] if bases[j] != UNKNOWN else np.float32(1)
            read[MOVE + move, column] = weight * normaliser
        read[END + HEAD, column] = model.extra[HEAD, min(j, FAR)] * model.normalisers[quality, COPY]
        read[END + TAIL, column] = model.extra[TAIL, min(m - j, FAR)]
    read[MOVE + DELETE, MARGIN + m], read[END + TAIL, MARGIN + m] = 1, model.extra[TAIL, 0]


@routine
def lost(model: ErrorModel, end: int, bases: int) -> float:
    return model.lost[end, min(max(bases, 0), FAR)]


@routine
def get_row(rows: Array, t: int, shift: int) -> Row:
    at = CENTRE + shift
    return load(rows, t, at), load(rows, t, at + _STRIDE), load(rows, t, at + 2 * _STRIDE)


@routine
def put_row(rows: Array, t: int, row: Row) -> None:
    store(rows, t, CENTRE, row[0])
    store(rows, t, CENTRE + _STRIDE, row[1])
    store(rows, t, CENTRE + 2 * _STRIDE, row[2])


@routine
def scaled(row: Row, scale: float) -> Row:
    return row[0] * scale, row[1] * scale, row[2] * scale


@routine
def backward_row(band: Band, t: int, origin: int) -> Row:
    """Backward row t, moved so that its lane 0 stands at `origin`."""
    return get_row(band.backward, t, origin - band.origins[t])


@routine
def dot(left: Row, right: Row) -> float:
    return total(left[0] * right[0] + left[1] * right[1] + left[2] * right[2])


@routine
def drawn(read: Array, column: int, shares: Array) -> Lanes:
    """The weight of the read's bases, if they were drawn with the given shares."""
    first = load(read, SEEN, column) * shares[0] + load(read, SEEN + 1, column) * shares[1]
    last = load(read, SEEN + 2, column) * shares[2] + load(read, SEEN + 3, column) * shares[3]
    return first + last


@routine
def opening(read: Array, column: int, moves: Array) -> Lanes:
    """The weight of the read's bases as the first of an insertion."""
    return drawn(read, column, moves[EXTRA_BASE]) * load(read, MOVE + INSERT, column)


@routine
def mix(row: Row, moves: Array, move: int) -> Lanes:
    """The weight of making `move` next."""
    return row[0] * moves[0, move] + row[1] * moves[1, move] + row[2] * moves[2, move]


@routine
def insertions(row: Row, read: Array, column: int, moves: Array) -> Lanes:
    """The weight of having just inserted bases: a prefix scan over the lanes, by doubling."""
    one, two, four, eight = _extensions(read, column, moves)
    inserted = up(mix(row, moves, INSERT) * opening(read, column, moves))
    inserted = inserted + up(inserted * one)
    inserted = inserted + _up2(inserted * two)
    if moves[INSERT, INSERT] < _LONG_INSERTIONS:
        return inserted
    inserted = inserted + _up4(inserted * four)
    return inserted + _up8(inserted * eight)


@routine
def _extensions(read: Array, column: int, moves: Array) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weights of 1, 2, 4 and 8 more inserted bases, which add up to any number in the band."""
    one = load(read, MOVE + INSERT, column) * moves[INSERT, INSERT]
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
def emissions(read: Array, column: int, moves: Array, base: int) -> Row:
    """The weights of the read's bases as a copy of `base`, a substitute, and what follows a gap."""
    return (
        load(read, SEEN + base, column) * load(read, MOVE + COPY, column),
        drawn(read, column, moves[WRONG_BASE]) * load(read, MOVE + SUBSTITUTE, column),
        load(read, MOVE + DELETE, column),
    )


@routine
def emit(leaving: Row, emitted: Row) -> Row:
    """The next forward row, whose lane 0 stands one base further along the read."""
    return leaving[0] * emitted[0], leaving[1] * emitted[1], down(leaving[2] * emitted[2])


@routine
def futures(after: Row, emitted: Row) -> Row:
    """The likelihood of the rest of the read, once the base is copied, substituted or deleted."""
    return after[0] * emitted[0], after[1] * emitted[1], up(after[2]) * emitted[2]


@routine
def expect(future: Row, moves: Array, state: int) -> Lanes:
    return future[0] * moves[state, 0] + future[1] * moves[state, 1] + future[2] * moves[state, 2]


@routine
def future_of_insertion(future: Row, read: Array, column: int, moves: Array) -> Lanes:
    """The likelihood of the rest of the read, once its next base has been inserted."""
    one, two, four, eight = _extensions(read, column, moves)
    rest = expect(future, moves, INSERT)
    rest = rest + one * down(rest)
    rest = rest + two * _down2(rest)
    if moves[INSERT, INSERT] < _LONG_INSERTIONS:
        return down(rest)
    rest = rest + four * _down4(rest)
    return down(rest + eight * _down8(rest))
