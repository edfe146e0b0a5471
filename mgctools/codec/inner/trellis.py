"""The trellis of a strand against a draft, over (position, drift).

Node (i, lane) says that i bases of the strand account for t = i + lane + shift bases of the draft.
From there the next strand base x is either draft base t, with weight `BASE + x`, or is missing
from the draft, with weight `MISSING + x`; or draft base t is skipped, with weight `EXTRA`. For x =
UNKNOWN the weights are the mean over the four bases, so a sweep over the template gives the mean
likelihood of all strands that fit it.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH
from mgctools.codec.inner.code import InnerCode
from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.bits import count_bits
from mgctools.core.drafts import ADD, DROP, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, Lanes, aligned_zeros, down, load, store, total, up

BASE, MISSING, EXTRA = 0, 5, 10
MARGIN = 2 * WIDTH
MAX_DRIFT = WIDTH - 2
"""How far a draft's length may be from the strand's."""

_HEAVIEST = 1e3
_SHARED_SUBSTITUTION, _SHARED_INSERTION = 0.15, 0.1
"""Of errors that all reads share, each of these is this much rarer than a deletion."""
_TAIL_SLACK = 3


class Trellis(NamedTuple):
    draft: Array
    weights: Array
    """Column MARGIN + t is for draft base t."""
    backward: Array
    """Row i is the likelihood of the rest from each node, times the scales from i on."""
    scales: Array
    checks: Array
    """The probability of each check parity, as its barcode tells it."""
    frame: Array
    """The draft's length, and the column of node (0, 0)."""

    @classmethod
    def allocate(cls, length: int) -> "Trellis":
        return cls(
            np.zeros(length + WIDTH, np.uint8),
            np.zeros((EXTRA + 1, (length // WIDTH + 2) * WIDTH + 2 * MARGIN), np.float32),
            aligned_zeros(length + 2, WIDTH),
            np.ones(length + 1, np.float32),
            np.zeros(256),
            np.zeros(2, np.int64),
        )


def trigram_sets(barcodes: Array) -> Array:
    """For each barcode, one bit for each three-base word in it."""
    codes = barcodes.astype(np.uint64)
    trigrams = codes[:, :-2] << 4 | codes[:, 1:-1] << 2 | codes[:, 2:]
    return np.bitwise_or.reduce(np.uint64(1) << trigrams, axis=1)


@routine
def set_draft(trellis: Trellis, draft: Array, odds: Array, reverse: bool, shared: float) -> None:
    """Weigh the edges by the odds of the draft's edits, or by those of its reverse complement.

    `shared` is the chance, at each base, of a deletion that no read can reveal because all have it.
    """
    n, weights, length = len(draft), trellis.weights, len(trellis.scales) - 1
    trellis.frame[0], trellis.frame[1] = n, MARGIN + (n - length) // 2 - WIDTH // 2
    for row in range(len(weights)):
        store(weights, row, MARGIN + n, 0)
        store(weights, row, MARGIN + n + WIDTH, 0)
    flip = 1 if reverse else 0
    for t in range(n + 1):
        gap = n - t if reverse else t
        for base in range(4):
            weights[MISSING + base, MARGIN + t] = (
                min(odds[gap, ADD + (base ^ flip)], _HEAVIEST) + shared
            )
        if t < n:
            at = gap - flip
            trellis.draft[t] = COMPLEMENT[draft[at]] if reverse else draft[at]
            for base in range(4):
                weight = min(odds[at, REPLACE + (base ^ flip)], _HEAVIEST)
                weights[BASE + base, MARGIN + t] = weight + shared * _SHARED_SUBSTITUTION
            weights[EXTRA, MARGIN + t] = min(odds[at, DROP], _HEAVIEST) + shared * _SHARED_INSERTION
    for column in range(MARGIN, MARGIN + n + 1, WIDTH):
        for row in (BASE, MISSING):
            pair = load(weights, row, column) + load(weights, row + 1, column)
            four = pair + load(weights, row + 2, column) + load(weights, row + 3, column)
            store(weights, row + UNKNOWN, column, four * 0.25)


@routine
def start_lane(trellis: Trellis) -> int:
    return MARGIN - trellis.frame[1]


@routine
def _skip_extras(weights: Array, column: int, rest: Lanes) -> Lanes:
    extra = load(weights, EXTRA, column)
    return rest + extra * down(rest + extra * down(rest))


@routine
def _step_back(weights: Array, column: int, base: int, rest: Lanes) -> Lanes:
    present, missing = load(weights, BASE + base, column), load(weights, MISSING + base, column)
    return _skip_extras(weights, column, present * rest + missing * up(rest))


@routine
def _sweep(
    trellis: Trellis, strand: Array, first: int, last: int, keep: bool
) -> tuple[Lanes, float]:
    """From stored row `last` back to row `first`. Returns that row, and the log of its scale."""
    rest, scale, log_scale = load(trellis.backward, last, 0), 1.0, 0.0
    for i in range(last - 1, first - 1, -1):
        factor = 1 / (total(rest) + 1e-30) if i % 4 == 0 else 1.0
        rest = _step_back(trellis.weights, trellis.frame[1] + i, strand[i], rest) * factor
        scale *= factor
        if scale > 1e200:
            scale, log_scale = 1.0, log_scale + math.log(scale)
        if keep:
            store(trellis.backward, i, 0, rest)
            trellis.scales[i] = factor
    return rest, log_scale + math.log(scale)


@routine
def log_likelihood(trellis: Trellis, strand: Array, last: int, keep: bool) -> float:
    """That of the draft, given `strand` up to stored row `last`."""
    row, log_scale = _sweep(trellis, strand, 0, last, keep)
    store(trellis.backward, len(trellis.backward) - 1, 0, row)
    return math.log(trellis.backward[-1, start_lane(trellis)] + 1e-37) - log_scale


@routine
def sweep_tail(trellis: Trellis, template: Array, first: int) -> float:
    """Fill the rows from the strand's end back to `first`. Returns the log of their scale."""
    length = len(template)
    store(trellis.backward, length, 0, 0)
    trellis.backward[length, trellis.frame[0] - length + start_lane(trellis)] = 1
    end = _skip_extras(
        trellis.weights, trellis.frame[1] + length, load(trellis.backward, length, 0)
    )
    store(trellis.backward, length, 0, end)
    return _sweep(trellis, template, first, length, True)[1]


@routine
def weigh_barcodes(trellis: Trellis, code: InnerCode, trigrams: Array, slack: int) -> None:
    """Step from the stored row after the barcode to the one before it, over the likeliest barcodes.

    Those share at most `slack` fewer three-base words with the draft than the one that shares most,
    or else share all that they have, which for a repetitive barcode is few.
    """
    end = trellis.frame[0] - (len(code.template) - code.body - BARCODE_LENGTH)
    seen, trigram = np.uint64(0), 0
    for t in range(max(end - BARCODE_LENGTH - 1, 0), min(end + _TAIL_SLACK, trellis.frame[0])):
        trigram = (trigram << 2 | trellis.draft[t] & 3) & 63
        seen |= np.uint64(1) << np.uint64(trigram)
    checks, most = trellis.checks, 0
    for value in range(256):
        checks[value] = shared = count_bits(seen & trigrams[value])
        most = max(most, shared)

    after = load(trellis.backward, code.body + BARCODE_LENGTH, 0)
    mean = after * 0
    for value in range(256):
        if checks[value] >= most - slack or not trigrams[value] & ~seen:
            rest = after
            for k in range(BARCODE_LENGTH - 1, -1, -1):
                column = trellis.frame[1] + code.body + k
                rest = _step_back(trellis.weights, column, code.barcodes[value, k], rest)
            mean, checks[value] = mean + rest * (1 / 256), total(rest) / 256
        else:
            checks[value] = 0
    store(trellis.backward, code.body, 0, mean)
    scale = 1 / (total(mean) + 1e-37)
    for value in range(256):
        checks[value] *= scale


@routine
def likeliest_check(trellis: Trellis) -> int:
    best, chance = 0, 0.0
    for value in range(256):
        if trellis.checks[value] > chance:
            best, chance = value, trellis.checks[value]
    return best
