"""Finding the length of the gap between mates, and the inner code, in reads that have no error.

Byte i of a codeword has the locator X_i. Let Λ be the polynomial whose roots are the locators of
the e bytes that the gap erases. Then the sums of byte_i · Λ(X_i) · X_i^k need no erased byte, and
with p parities, the check parity among them, the first p - e are zero (Forney 1965). Under a wrong
length the bytes before the gap get the wrong locators, and each sum is zero once in 256 times.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mgctools.codec.field import INNER_FIELD
from mgctools.codec.format.layout import BARCODE_LENGTH, MAX_INNER_PARITIES, MAX_LENGTH, Layout
from mgctools.codec.inner.code import BYTE_VALUES
from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array, to_kmers
from mgctools.core.flanks import constant_columns
from mgctools.core.ragged import Ragged
from mgctools.decode.coded import CodedDecoder
from mgctools.reads.gaps import find_gaps

_LOG, _EXP, _ORDER = INNER_FIELD.log, INNER_FIELD.exp.astype(np.uint8), BYTE_VALUES - 1
_ENOUGH_EVIDENCE = 20.0
"""A log likelihood ratio. Among some hundreds of lengths, chance reaches it once in a million."""
_BEYOND_DOUBT = 200.0
"""At this the search stops."""
_MAX_GAP = 4 * MAX_INNER_PARITIES
"""No inner code bears more."""
_LEAD_PLAY = 2
"""In a small pool the oligos' own first bases may be nearly constant, and pass for a primer's."""
_MIN_BYTES = 5
"""An index, a symbol and a parity."""
_READS_FOR_TAIL = 256
"""Enough to show where the barcode is, though errors spoil most."""


class Bridge(NamedTuple):
    decoder: CodedDecoder
    gap: int
    length: int
    """Of a read with such a gap."""


class _Halves(NamedTuple):
    """Reads of one shape, on the oligo's strand: uint8, with a row for each."""

    before: Array
    after: Array
    """From the gap up to the barcode."""
    checks: Array
    tails: Array


def find_bridge(reads: Ragged, barcodes: Array) -> Bridge | None:
    """None if the reads have no inner code, too long a gap for it, or too many errors."""
    if not (halves := _halves(reads, barcodes)):
        return None
    flank, best, found = constant_columns(halves.before), _ENOUGH_EVIDENCE, None
    for gap, lead, markers in _candidates(halves, flank):
        evidence, parities = _weigh(codewords := _codewords(halves, gap, lead, markers))
        spelled = codewords.shape[1] - 1
        parities -= (spelled - parities) % 2  # a message is whole symbols
        if evidence > best and 0 < parities <= min(spelled - _MIN_BYTES + 1, MAX_INNER_PARITIES):
            layout, tail = Layout(spelled - parities - 2, parities, markers), halves.tails
            decoder = CodedDecoder(layout, barcodes, flank[:lead], constant_columns(tail))
            best, found = evidence, Bridge(decoder, gap, lead + layout.length + tail.shape[1])
            if best > _BEYOND_DOUBT:
                break
    return found


def _halves(reads: Ragged, barcodes: Array) -> _Halves | None:
    """Of the reads of the usual shape that have an exact barcode, on either strand."""
    starts, widths = find_gaps(reads)
    shapes = np.column_stack([starts, widths, reads.lengths - starts - widths])
    if not (counts := Counter(map(tuple, shapes[widths > 0].tolist()))):
        return None
    usual, numbers, options = counts.most_common(1)[0][0], to_kmers(barcodes), []
    for before, width, after in dict.fromkeys([usual, usual[::-1]]):

        def matrix(*shape: int) -> Array:
            return reads.take(np.flatnonzero((shapes == shape).all(1))).data.reshape(-1, sum(shape))

        flipped = COMPLEMENT[matrix(after, width, before)[:, ::-1]]
        strands = np.vstack([matrix(before, width, after), flipped])
        strands = strands[(strands == UNKNOWN).sum(1) == width]
        if after < BARCODE_LENGTH or not len(strands):
            continue
        ends = strands[:, before + width :]
        windows = np.lib.stride_tricks.sliding_window_view(ends, BARCODE_LENGTH, axis=1)
        some = windows[:: len(windows) // _READS_FOR_TAIL + 1]
        at = int(np.isin(to_kmers(some), numbers).sum(0).argmax())
        rows, checks = np.nonzero(to_kmers(windows[:, at])[:, None] == numbers)
        parts = strands[rows, :before], ends[rows, :at], checks, ends[rows, at + BARCODE_LENGTH :]
        # Copies of one read are no further evidence.
        distinct = np.unique(np.hstack(parts[:2]), axis=0, return_index=True)[1]
        options.append(_Halves(*(part[distinct].astype(np.uint8) for part in parts)))
    best = max(options, key=lambda halves: len(halves.checks), default=None)
    return best if best and len(best.checks) else None


def _candidates(halves: _Halves, flank: Array) -> Iterator[tuple[int, int, bool]]:
    """Each gap, lead and use of markers that gives whole bytes; the shortest gap first."""
    constant = int(np.cumprod(flank != UNKNOWN).sum())
    leads = sorted({0, *range(max(constant - _LEAD_PLAY, 0), constant + 1)})
    for gap in range(_MAX_GAP + 1):
        for lead in leads:
            body = halves.before.shape[1] - lead + gap + halves.after.shape[1]
            for markers, block in (False, 4), (True, 10):
                if body % block == 0 and 5 * _MIN_BYTES <= body <= MAX_LENGTH - BARCODE_LENGTH:
                    yield gap, lead, markers


def _codewords(halves: _Halves, gap: int, lead: int, markers: bool) -> Array:
    """(reads, bytes), the check parity last, with -1 for an erased byte."""
    count = len(halves.checks)
    body = np.hstack(
        [halves.before[:, lead:], np.full((count, gap), UNKNOWN, np.uint8), halves.after]
    )
    quartets = (body.reshape(count, -1, 10)[:, :, :8] if markers else body).reshape(count, -1, 4)
    values = (
        quartets[..., 0] << 6 | quartets[..., 1] << 4 | quartets[..., 2] << 2 | quartets[..., 3]
    )
    erased = (quartets[0] == UNKNOWN).any(1)
    return np.column_stack([np.where(erased, np.int16(-1), values), halves.checks])


def _weigh(codewords: Array) -> tuple[float, int]:
    """The evidence that some are codewords, and for how many parities besides the check."""
    powers, erased = np.arange(codewords.shape[1])[::-1], codewords[0] < 0
    log_weights = _LOG[_EXP[powers[~erased], None] ^ _EXP[powers[erased]]].sum(1, dtype=np.int64)
    logs, best = _LOG[codewords[:, ~erased]], (0.0, 0)
    for zeros in range(1, MAX_INNER_PARITIES + 2):
        terms = _EXP[logs + (log_weights + (zeros - 1) * powers[~erased]) % _ORDER]
        logs = logs[np.bitwise_xor.reduce(terms, axis=1) == 0]
        by_chance = len(codewords) / BYTE_VALUES**zeros
        if len(logs) <= by_chance:
            break
        evidence = len(logs) * math.log(len(logs) / by_chance) - len(logs) + by_chance  # Poisson
        best = max(best, (evidence, zeros + int(erased.sum()) - 1))
    return best
