"""Guess and check: try offset patterns from the likeliest down, erasing the bytes they break.

The strand is cut into *segments*: its bytes, and the markers and flank between them. A *pattern*
gives each segment an *offset*, the number of bases that the draft has gained in it. The first
pattern is the paper's MAP estimate. The rest follow in shells of falling probability, each walked
depth first, so that patterns which start alike share the sum of their syndromes.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import BYTE_VALUES, NOT_A_BYTE, InnerCode
from mgctools.codec.inner.reed_solomon import Errata, correct, find_errors
from mgctools.codec.inner.scoring import Scorer, score_candidate
from mgctools.codec.inner.trellis import (
    BASE,
    DRAFT_LENGTH,
    EXTRA,
    MARGIN,
    MISSING,
    ORIGIN,
    Trellis,
    likeliest_check,
    start_lane,
)
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, aligned_zeros, load, maximum, store, total

MIN_OFFSET, OFFSETS = -3, 6
"""A segment may lose three bases or gain two. Choice o stands for the offset MIN_OFFSET + o."""

_ERASED = -1
_MIN_TRUST = 0.5
"""A byte less likely than this is erased: an erasure costs one parity, and an error two."""
_PRICE_OF_ERASURE = 0.5
"""Of two patterns alike in probability, the one with fewer erasures can correct more errors. The
value matters little: from 0.25 to 1, the simulated reads decoded differ by under 1%."""
_FIRST_CEILING, _FIRST_FLOOR = 2.0, 0.999
"""The first shell holds the best pattern, whose chance is 1 but for rounding, and its ties."""
_SHELL = 0.3
"""A shell's floor over its ceiling. Thinner shells keep better order, but each is walked anew: on
simulated reads 0.03 decodes 3% fewer, and 0.8 takes a third longer for 0.4% more."""
_LAST_FLOOR = 1e-12
"""Ends the search of a draft that has fewer possible patterns than the budget."""
_STEPS_PER_PATTERN = 600
"""Bounds the walk through a draft so far from any oligo that most branches lead nowhere."""
_STEPS_PER_DEAD_END = _STEPS_PER_PATTERN // 2
"""A branch with too many erasures counts as half a pattern, so hopeless drafts end sooner."""
_MIN_WEIGHT = 1e-30
"""Keeps a lane that no pattern passes from dividing zero by zero."""
_PAD = WIDTH // 2
"""Zeros on either side of a row, so that it can be loaded shifted by any offset."""


class Patterns(NamedTuple):
    """The segments of the strand, and how likely the draft makes each offset of each."""

    bounds: Array
    """int64 (segments + 1). Segment s is the strand from `bounds[s]` to `bounds[s + 1]`."""
    byte: Array
    """int64 (segments): which byte of the codeword each is, or NOT_A_BYTE."""
    shares: Array
    """float32 ((segments + 1) * OFFSETS, WIDTH). Row `s * OFFSETS + o`, by lane: the weight of the
    best pattern on from segment s that starts with choice o, over that of the best of all."""
    best: Array
    """float32 (segments + 1, _PAD + WIDTH + _PAD): the weight of that best of all, rescaled."""
    values: Array
    """int64, by column of the trellis: the byte that starts at that draft base, or _ERASED."""

    @classmethod
    def allocate(cls, code: InnerCode) -> "Patterns":
        flank = np.arange(0, code.starts[0], 4)
        bounds = np.unique(np.concatenate([flank, code.starts, code.starts + 4, [code.body]]))
        byte = np.full(len(bounds) - 1, NOT_A_BYTE)
        byte[np.searchsorted(bounds, code.starts)] = np.arange(len(code.starts))
        return cls(
            bounds=bounds,
            byte=byte,
            shares=aligned_zeros(len(bounds) * OFFSETS, WIDTH),
            best=np.zeros((len(bounds), _PAD + WIDTH + _PAD), np.float32),
            values=np.zeros(len(code.template) + 2 * MARGIN, np.int64),
        )


class Stack(NamedTuple):
    """The depth-first walk. Entry s, of segments + 1, is the state on entering segment s."""

    lane: Array
    choice: Array
    """The one being tried for the segment."""
    erasures: Array
    chance: Array
    """The product of the shares: the best pattern that starts so, over the best of all."""
    sums: Array
    """uint64 (segments + 1, limbs): the syndromes of the bytes so far."""

    @classmethod
    def allocate(cls, depth: int, limbs: int) -> "Stack":
        lane, choice, erasures = np.zeros((3, depth), np.int64)
        sums = np.zeros((depth, limbs), np.uint64)
        return cls(lane, choice, erasures, np.zeros(depth, np.float32), sums)


class Guesser(NamedTuple):
    """The workspace of `guess_and_check`."""

    patterns: Patterns
    stack: Stack
    errata: Errata
    table: Array
    """From `syndrome_table`."""
    syndromes: Array
    """uint8 (parities): a view of the last row of `stack.sums`, which is for a whole pattern."""

    @classmethod
    def allocate(cls, code: InnerCode, table: Array) -> "Guesser":
        patterns = Patterns.allocate(code)
        stack = Stack.allocate(len(patterns.bounds), table.shape[2])
        syndromes = stack.sums[-1].view(np.uint8)[: code.parities]
        return cls(patterns, stack, Errata.allocate(code.codeword_bytes), table, syndromes)


@routine
def guess_and_check(
    guesser: Guesser, trellis: Trellis, code: InnerCode, scorer: Scorer, budget: int
) -> bool:
    """Score what up to `budget` patterns decode to. Returns whether a codeword convinced.

    Each pass of the outer loop is a branch-and-bound walk over the patterns whose chance is at
    least `floor`. Those at or above `ceiling` were tried by an earlier pass.
    """
    patterns, stack, errata, table, syndromes = guesser
    lane, choice, erasures, chance, sums = stack
    codeword, last = scorer.candidate, len(patterns.byte) - 1
    weigh_patterns(patterns, trellis, code)
    _read_bytes(trellis, patterns.values)

    check, check_place = likeliest_check(trellis), len(codeword) - 1
    for limb in range(sums.shape[1]):
        sums[0, limb] = table[check_place, check, limb]
    errata.places[0], erasures[0] = check_place, trellis.checks[check] < _MIN_TRUST
    lane[0], chance[0], origin = start_lane(trellis), 1, trellis.frame[ORIGIN]

    ceiling, floor, steps = _FIRST_CEILING, _FIRST_FLOOR, budget * _STEPS_PER_PATTERN
    while floor > _LAST_FLOOR:
        s, choice[0] = 0, -1
        while s >= 0:
            steps -= 1
            if budget <= 0 or steps <= 0:
                return False
            choice[s] += 1
            if choice[s] == OFFSETS:
                s -= 1
                continue
            chance[s + 1] = chance[s] * patterns.shares[s * OFFSETS + choice[s], lane[s]]
            if not chance[s + 1] >= floor:  # or is not a number
                continue
            value = _value_of(patterns, s, origin + lane[s], choice[s])
            erasures[s + 1] = erasures[s] + (value == _ERASED)
            if erasures[s + 1] >= code.parities:  # no parity would be left to check with
                steps -= _STEPS_PER_DEAD_END
                continue
            if value == _ERASED:
                errata.places[erasures[s]] = patterns.byte[s]
            for limb in range(sums.shape[1]):
                sums[s + 1, limb] = sums[s, limb] ^ table[patterns.byte[s], max(value, 0), limb]
            if s < last:
                lane[s + 1], choice[s + 1] = lane[s] + choice[s] + MIN_OFFSET, -1
                s += 1
            elif chance[s + 1] < ceiling:
                count = find_errors(errata, syndromes, len(codeword), erasures[s + 1])
                if count >= 0:
                    _read_pattern(patterns, stack, origin, codeword)
                    codeword[check_place] = check
                    correct(errata, syndromes, count, codeword)
                    if score_candidate(scorer, trellis, code):
                        return True
                budget -= 1
        ceiling, floor = floor, floor * _SHELL
    return False


@routine
def weigh_patterns(patterns: Patterns, trellis: Trellis, code: InnerCode) -> None:
    """Viterbi's algorithm over segments, from the trellis's row at the barcode backwards.

        best(s, lane) = max over offsets d of weight(s, d, lane) · price(d) · best(s + 1, lane + d)

    Each term, divided by the maximum, is left in `shares`.
    """
    shares, best, bounds = patterns.shares, patterns.best, patterns.bounds
    store(best, len(patterns.byte), _PAD, load(trellis.backward, code.body, 0))
    for s in range(len(patterns.byte) - 1, -1, -1):
        _weigh_offsets(trellis, code.template, bounds[s], bounds[s + 1], shares[s * OFFSETS :])
        top = load(best, s + 1, _PAD) * 0 + _MIN_WEIGHT
        for o in range(OFFSETS):
            breaks = o + MIN_OFFSET != 0 and patterns.byte[s] != NOT_A_BYTE
            onward = load(best, s + 1, _PAD + o + MIN_OFFSET) * (_PRICE_OF_ERASURE if breaks else 1)
            store(shares, s * OFFSETS + o, 0, load(shares, s * OFFSETS + o, 0) * onward)
            top = maximum(top, load(shares, s * OFFSETS + o, 0))
        for o in range(OFFSETS):
            store(shares, s * OFFSETS + o, 0, load(shares, s * OFFSETS + o, 0) / top)
        store(best, s, _PAD, top * (1 / total(top)))


@routine
def _weigh_offsets(trellis: Trellis, template: Array, first: int, last: int, rows: Array) -> None:
    """The forward algorithm through the segment `first:last`, from every lane at once.

    `rows[o]`, by starting lane, becomes the weight of all paths that end with choice o's offset.
    At each base a skip raises the offset, and then a missing base lowers it or a match keeps it.
    """
    weights = trellis.weights
    for o in range(OFFSETS):
        store(rows, o, 0, 1 if o + MIN_OFFSET == 0 else 0)
    for i in range(first, last):
        column, base = trellis.frame[ORIGIN] + i + MIN_OFFSET, template[i]
        here = load(rows, 0, 0)
        for o in range(OFFSETS - 1):
            above = load(rows, o + 1, 0) + here * load(weights, EXTRA, column + o)
            missing = above * load(weights, MISSING + base, column + o + 1)
            store(rows, o, 0, here * load(weights, BASE + base, column + o) + missing)
            here = above
        store(rows, OFFSETS - 1, 0, here * load(weights, BASE + base, column + OFFSETS - 1))


@routine
def _read_bytes(trellis: Trellis, values: Array) -> None:
    """Fill `Patterns.values`, sliding along four bases and the probability that each is right."""
    weights = trellis.weights
    value, first, second, third = 0, 0.0, 0.0, 0.0
    for t in range(trellis.frame[DRAFT_LENGTH]):
        base, column = trellis.draft[t] & 3, MARGIN + t
        fourth = weights[BASE + base, column] / (4 * weights[BASE + UNKNOWN, column])
        value = (value << 2 | base) & (BYTE_VALUES - 1)
        values[column - 3] = value if first * second * third * fourth > _MIN_TRUST else _ERASED
        first, second, third = second, third, fourth


@routine
def _value_of(patterns: Patterns, s: int, origin: int, choice: int) -> int:
    """The byte of segment s, or 0, which has no syndrome, if it is NOT_A_BYTE.

    `origin` is the trellis's ORIGIN plus the lane in which the segment is entered.
    """
    if patterns.byte[s] == NOT_A_BYTE:
        return 0
    if choice + MIN_OFFSET:
        return _ERASED
    return patterns.values[origin + patterns.bounds[s]]


@routine
def _read_pattern(patterns: Patterns, stack: Stack, origin: int, codeword: Array) -> None:
    """Write the bytes of the pattern on the stack, with 0 for those erased."""
    for s in range(len(patterns.byte)):
        if patterns.byte[s] != NOT_A_BYTE:
            value = _value_of(patterns, s, origin + stack.lane[s], stack.choice[s])
            codeword[patterns.byte[s]] = max(value, 0)
