"""The trellis of a strand against a draft, over (position, drift), and its backward algorithm.

Node (i, lane) says that i bases of the strand account for t = i + lane + shift bases of the draft,
where the shift puts the start and the end equally far from the middle lane. From there the next
strand base x is either draft base t, with weight `BASE + x`, or is missing from the draft, with
weight `MISSING + x`; or draft base t is skipped, with weight `EXTRA`. The likelihood of the rest is

    B(i, t) = BASE[x, t] B(i + 1, t + 1) + MISSING[x, t] B(i + 1, t) + EXTRA[t] B(i, t + 1)

with at most two skips in a row. For x = UNKNOWN the weights are the mean over the four bases, so a
sweep over the template gives the mean likelihood of all strands that fit it.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH
from mgctools.codec.inner.code import BYTE_VALUES, InnerCode
from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.bits import count_bits
from mgctools.core.drafts import ADD, DROP, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, Lanes, aligned_zeros, down, load, store, total, up

BASE, MISSING, EXTRA = 0, 5, 10
"""Rows of `Trellis.weights`. The first two are followed by a row for each base and for UNKNOWN."""
DRAFT_LENGTH, ORIGIN = 0, 1
"""Entries of `Trellis.frame`. Node (i, lane) has its weights in column ORIGIN + i + lane."""
MARGIN = 2 * WIDTH
"""Columns of zeros on either side of the draft, so that no load of lanes needs a bounds check."""
MAX_DRIFT = WIDTH - 2
"""How far a draft's length may be from the strand's, for both ends to lie within the lanes."""

_RESCALE_EVERY = 4
"""Rows between rescalings, each of which costs a sum across the lanes and a division."""
_MAX_WEIGHT = 1e3
"""A row then grows at most 2e9 times a base, so float32 cannot overflow between rescalings."""
_MIN_ROW_TOTAL = 1e-30
"""Keeps the factor that rescales a row of zeros finite."""
_MAX_SCALE = 1e200
"""The product of the factors moves into a logarithm before the next could overflow float64."""
_MIN_LIKELIHOOD = 1e-37
"""Stands in for zero in logarithms and divisions. It is about the least normal float32."""
_SHARED_SUBSTITUTION, _SHARED_INSERTION = 0.15, 0.1
"""Their weights beside a deletion's in errors that all reads share: synthesis mostly deletes."""
_BEFORE_BARCODE, _AFTER_BARCODE = 1, 3
"""Bases searched for trigrams beside the barcode's place, since indels move and stretch it."""
_TRIGRAM_MASK = 4**3 - 1


class Trellis(NamedTuple):
    """The workspace for one draft against strands of `length` bases."""

    draft: Array
    """uint8 (length + WIDTH), reverse-complemented if that was asked for."""
    weights: Array
    """float32 (EXTRA + 1, columns). Column MARGIN + t is for draft base t."""
    backward: Array
    """float32 (length + 2, WIDTH). Row i is B times the scales from i on; the last is scratch."""
    scales: Array
    """float32 (length + 1): the factor by which each row was rescaled."""
    checks: Array
    """float64 (BYTE_VALUES): the probability of each check parity, as its barcode tells it."""
    frame: Array
    """int64: DRAFT_LENGTH and ORIGIN."""

    @classmethod
    def allocate(cls, length: int) -> "Trellis":
        columns = (length // WIDTH + 2) * WIDTH + 2 * MARGIN
        return cls(
            draft=np.zeros(length + WIDTH, np.uint8),
            weights=np.zeros((EXTRA + 1, columns), np.float32),
            backward=aligned_zeros(length + 2, WIDTH),
            scales=np.ones(length + 1, np.float32),
            checks=np.zeros(BYTE_VALUES),
            frame=np.zeros(2, np.int64),
        )


def trigram_sets(barcodes: Array) -> Array:
    """One uint64 for each barcode, with a bit set for each of the 64 trigrams that it holds."""
    codes = barcodes.astype(np.uint64)
    trigrams = codes[:, :-2] << 4 | codes[:, 1:-1] << 2 | codes[:, 2:]
    return np.bitwise_or.reduce(np.uint64(1) << trigrams, axis=1)


@routine
def set_draft(trellis: Trellis, draft: Array, odds: Array, reverse: bool, shared: float) -> None:
    """Weigh the edges by the odds of the draft's edits, or by those of its reverse complement.

    `draft` is (n) and `odds` at least (n + 1, EDITS), as in `Drafts`. `shared` is the chance, at
    each base, of a deletion that no read can reveal because all have it.
    """
    n, weights, length = len(draft), trellis.weights, len(trellis.scales) - 1
    trellis.frame[DRAFT_LENGTH] = n
    trellis.frame[ORIGIN] = MARGIN + (n - length) // 2 - WIDTH // 2
    for row in range(len(weights)):  # a longer draft may have been here
        store(weights, row, MARGIN + n, 0)
        store(weights, row, MARGIN + n + WIDTH, 0)
    flip = 1 if reverse else 0  # base ^ 1 is the complement
    for t in range(n + 1):
        gap, column = n - t if reverse else t, MARGIN + t
        for base in range(4):
            weight = min(odds[gap, ADD + (base ^ flip)], _MAX_WEIGHT)
            weights[MISSING + base, column] = weight + shared
        if t < n:
            at = gap - flip
            trellis.draft[t] = COMPLEMENT[draft[at]] if reverse else draft[at]
            for base in range(4):
                weight = min(odds[at, REPLACE + (base ^ flip)], _MAX_WEIGHT)
                weights[BASE + base, column] = weight + shared * _SHARED_SUBSTITUTION
            weights[EXTRA, column] = min(odds[at, DROP], _MAX_WEIGHT) + shared * _SHARED_INSERTION
    for column in range(MARGIN, MARGIN + n + 1, WIDTH):
        for row in (BASE, MISSING):
            pair = load(weights, row, column) + load(weights, row + 1, column)
            four = pair + load(weights, row + 2, column) + load(weights, row + 3, column)
            store(weights, row + UNKNOWN, column, four * (1 / 4))


@routine
def start_lane(trellis: Trellis) -> int:
    """The lane of row 0 in which every path starts: that of t = 0."""
    return MARGIN - trellis.frame[ORIGIN]


@routine
def _skip_extras(weights: Array, column: int, rest: Lanes) -> Lanes:
    """Add the paths that first skip one or two draft bases."""
    extra = load(weights, EXTRA, column)
    return rest + extra * down(rest + extra * down(rest))


@routine
def _step_back(weights: Array, column: int, base: int, rest: Lanes) -> Lanes:
    """The recurrence for a whole row: from row i + 1 to row i, whose lane 0 is at `column`."""
    present, missing = load(weights, BASE + base, column), load(weights, MISSING + base, column)
    return _skip_extras(weights, column, present * rest + missing * up(rest))


@routine
def _sweep(
    trellis: Trellis, strand: Array, first: int, last: int, keep: bool
) -> tuple[Lanes, float]:
    """From stored row `last` back to row `first`. Returns that row, and the log of its scale.

    With `keep`, the rows on the way are stored.
    """
    rest, scale, log_scale = load(trellis.backward, last, 0), 1.0, 0.0
    for i in range(last - 1, first - 1, -1):
        factor = 1 / (total(rest) + _MIN_ROW_TOTAL) if i % _RESCALE_EVERY == 0 else 1.0
        rest = _step_back(trellis.weights, trellis.frame[ORIGIN] + i, strand[i], rest) * factor
        scale *= factor
        if scale > _MAX_SCALE:
            scale, log_scale = 1.0, log_scale + math.log(scale)
        if keep:
            store(trellis.backward, i, 0, rest)
            trellis.scales[i] = factor
    return rest, log_scale + math.log(scale)


@routine
def log_likelihood(trellis: Trellis, strand: Array, last: int, keep: bool) -> float:
    """That of the draft, given `strand` up to stored row `last`, and in that row's scale."""
    row, log_scale = _sweep(trellis, strand, 0, last, keep)
    store(trellis.backward, len(trellis.backward) - 1, 0, row)
    return math.log(trellis.backward[-1, start_lane(trellis)] + _MIN_LIKELIHOOD) - log_scale


@routine
def sweep_tail(trellis: Trellis, template: Array, first: int) -> float:
    """Fill the rows from the strand's end back to `first`. Returns the log of their scale."""
    backward, length = trellis.backward, len(template)
    store(backward, length, 0, 0)
    backward[length, trellis.frame[DRAFT_LENGTH] - length + start_lane(trellis)] = 1
    end = _skip_extras(trellis.weights, trellis.frame[ORIGIN] + length, load(backward, length, 0))
    store(backward, length, 0, end)
    return _sweep(trellis, template, first, length, True)[1]


@routine
def weigh_barcodes(trellis: Trellis, code: InnerCode, trigrams: Array, slack: int) -> None:
    """Step from the stored row after the barcode to the one before it, and fill `checks`.

    That row is the mean over all barcodes, of which only the likeliest are swept. Those share at
    most `slack` fewer trigrams with the draft than the one that shares most, or else share all that
    they have, which for a repetitive barcode is few. `trigrams` comes from `trigram_sets`.
    """
    draft_length = trellis.frame[DRAFT_LENGTH]
    end = draft_length - (len(code.template) - code.body - BARCODE_LENGTH)
    first = max(end - BARCODE_LENGTH - _BEFORE_BARCODE, 0)
    seen, trigram = np.uint64(0), 0
    for t in range(first, min(end + _AFTER_BARCODE, draft_length)):
        trigram = (trigram << 2 | trellis.draft[t] & 3) & _TRIGRAM_MASK
        seen |= np.uint64(1) << np.uint64(trigram)
    checks, max_shared = trellis.checks, 0
    for value in range(BYTE_VALUES):  # until the next loop, `checks` counts shared trigrams
        checks[value] = shared = count_bits(seen & trigrams[value])
        max_shared = max(max_shared, shared)

    after = load(trellis.backward, code.body + BARCODE_LENGTH, 0)
    mean = after * 0
    for value in range(BYTE_VALUES):
        if checks[value] >= max_shared - slack or not trigrams[value] & ~seen:
            rest = after
            for k in range(BARCODE_LENGTH - 1, -1, -1):
                column = trellis.frame[ORIGIN] + code.body + k
                rest = _step_back(trellis.weights, column, code.barcodes[value, k], rest)
            mean, checks[value] = mean + rest * (1 / BYTE_VALUES), total(rest) / BYTE_VALUES
        else:
            checks[value] = 0
    store(trellis.backward, code.body, 0, mean)
    scale = 1 / (total(mean) + _MIN_LIKELIHOOD)
    for value in range(BYTE_VALUES):
        checks[value] *= scale


@routine
def likeliest_check(trellis: Trellis) -> int:
    best, chance = 0, 0.0
    for value in range(BYTE_VALUES):
        if trellis.checks[value] > chance:
            best, chance = value, trellis.checks[value]
    return best
