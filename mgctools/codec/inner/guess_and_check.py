"""Guess and check: try offset patterns from the likeliest down, erasing the bytes they break.

The strand is cut into segments: its bytes, and the markers between them. A pattern gives each
segment an offset, the number of bases that the draft has gained in it. The first pattern is the
paper's MAP estimate. The rest follow in shells of falling probability, each walked depth first.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import InnerCode
from mgctools.codec.inner.reed_solomon import Errata, correct, find_errors
from mgctools.codec.inner.scoring import Verdict, judge
from mgctools.codec.inner.trellis import (
    BASE,
    EXTRA,
    MARGIN,
    MISSING,
    Trellis,
    likeliest_check,
    start_lane,
)
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, aligned_zeros, load, maximum, store, total

MIN_OFFSET, OFFSETS = -3, 6
NOT_A_BYTE = -1

_ERASED = -1
_PRICE_OF_ERASURE = 0.5
"""Of two patterns alike in probability, the one with fewer erasures can correct more errors."""
_SHELL = 0.3
_UNLIKELY = 1e-12
_STEPS_PER_PATTERN = 600
"""Bounds the walk through a draft so far from any oligo that most branches lead nowhere."""
_PAD = WIDTH // 2


class Patterns(NamedTuple):
    edges: Array
    """Segment s is the strand from `edges[s]` to `edges[s + 1]`."""
    byte: Array
    """Which byte of the word each segment is."""
    shares: Array
    """Row `s * OFFSETS + o`, by lane: the best pattern on with that offset, over the best."""
    best: Array
    values: Array
    """The byte that starts at each draft base, or _ERASED where the draft is unsure of it."""
    lane: Array
    offset: Array
    erasures: Array
    chance: Array
    sums: Array
    """These five are the walk's stack; the last holds syndromes."""
    syndromes: Array
    """The top of `sums`, as bytes."""

    @classmethod
    def allocate(cls, code: InnerCode, table: Array) -> "Patterns":
        lead = np.arange(0, code.starts[0], 4)
        edges = np.unique(np.concatenate([lead, code.starts, code.starts + 4, [code.body]]))
        byte, depth = np.full(len(edges) - 1, NOT_A_BYTE), len(edges)
        byte[np.searchsorted(edges, code.starts)] = np.arange(len(code.starts))
        sums = np.zeros((depth, table.shape[2]), np.uint64)
        return cls(
            edges,
            byte,
            aligned_zeros(depth * OFFSETS, WIDTH),
            np.zeros((depth, WIDTH + 2 * _PAD), np.float32),
            np.zeros(len(code.template) + 2 * MARGIN, np.int64),
            np.zeros(depth, np.int64),
            np.zeros(depth, np.int64),
            np.zeros(depth, np.int64),
            np.zeros(depth, np.float32),
            sums,
            sums[-1].view(np.uint8)[: code.parities],
        )


@routine
def weigh_patterns(patterns: Patterns, trellis: Trellis, code: InnerCode) -> None:
    """Viterbi's algorithm from the barcode backwards, leaving each offset's share of the best."""
    shares, best = patterns.shares, patterns.best
    store(best, len(patterns.byte), _PAD, load(trellis.backward, code.body, 0))
    for s in range(len(patterns.byte) - 1, -1, -1):
        _weigh_offsets(
            trellis, code.template, patterns.edges[s], patterns.edges[s + 1], shares[s * OFFSETS :]
        )
        top = load(best, s + 1, _PAD) * 0 + 1e-30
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
    """`rows[o]`, by starting lane: the weight of all paths through a segment with that offset."""
    weights = trellis.weights
    for o in range(OFFSETS):
        store(rows, o, 0, 1 if o + MIN_OFFSET == 0 else 0)
    for i in range(first, last):
        column, base = trellis.frame[1] + i + MIN_OFFSET, template[i]
        here = load(rows, 0, 0)
        for o in range(OFFSETS - 1):
            above = load(rows, o + 1, 0) + here * load(weights, EXTRA, column + o)
            missing = above * load(weights, MISSING + base, column + o + 1)
            store(rows, o, 0, here * load(weights, BASE + base, column + o) + missing)
            here = above
        store(rows, OFFSETS - 1, 0, here * load(weights, BASE + base, column + OFFSETS - 1))


@routine
def _read_bytes(trellis: Trellis, values: Array) -> None:
    value, first, second, third = 0, 0.0, 0.0, 0.0
    for t in range(trellis.frame[0]):
        base, column = trellis.draft[t] & 3, MARGIN + t
        sure = trellis.weights[BASE + base, column] / (4 * trellis.weights[BASE + UNKNOWN, column])
        value = (value << 2 | base) & 255
        values[column - 3] = value if first * second * third * sure > 0.5 else _ERASED
        first, second, third = second, third, sure


@routine
def guess_and_check(
    patterns: Patterns,
    errata: Errata,
    table: Array,
    trellis: Trellis,
    code: InnerCode,
    verdict: Verdict,
    rivals: float,
    budget: int,
) -> bool:
    """Try up to `budget` patterns. Returns whether one gave a convincing word."""
    weigh_patterns(patterns, trellis, code)
    _read_bytes(trellis, patterns.values)
    lane, offset = patterns.lane, patterns.offset
    erasures, chance = patterns.erasures, patterns.chance
    word, sums, last = verdict.word, patterns.sums, len(patterns.byte) - 1

    check = likeliest_check(trellis)
    for w in range(sums.shape[1]):
        sums[0, w] = table[len(word) - 1, check, w]
    errata.places[0], erasures[0] = len(word) - 1, trellis.checks[check] < 0.5
    lane[0], chance[0] = start_lane(trellis), 1

    ceiling, floor, steps = 2.0, 0.999, budget * _STEPS_PER_PATTERN
    while floor > _UNLIKELY:
        s, offset[0] = 0, -1
        while s >= 0:
            steps -= 1
            if budget <= 0 or steps <= 0:
                return False
            offset[s] += 1
            if offset[s] == OFFSETS:
                s -= 1
                continue
            chance[s + 1] = chance[s] * patterns.shares[s * OFFSETS + offset[s], lane[s]]
            if not chance[s + 1] >= floor:
                continue
            value = _value_of(patterns, trellis, s)
            erasures[s + 1] = erasures[s] + (value == _ERASED)
            if erasures[s + 1] >= code.parities:
                steps -= _STEPS_PER_PATTERN // 2
                continue
            if value == _ERASED:
                errata.places[erasures[s]] = patterns.byte[s]
            for w in range(sums.shape[1]):
                sums[s + 1, w] = sums[s, w] ^ table[patterns.byte[s], max(value, 0), w]
            if s < last:
                lane[s + 1], offset[s + 1] = lane[s] + offset[s] + MIN_OFFSET, -1
                s += 1
            elif chance[s + 1] < ceiling:
                count = find_errors(errata, patterns.syndromes, len(word), erasures[s + 1])
                if count >= 0:
                    _spell_out(patterns, trellis, word)
                    word[-1] = check
                    correct(errata, patterns.syndromes, count, word)
                    if judge(verdict, trellis, code, rivals):
                        return True
                budget -= 1
        ceiling, floor = floor, floor * _SHELL
    return False


@routine
def _value_of(patterns: Patterns, trellis: Trellis, s: int) -> int:
    """The byte that the walk now gives segment s; 0, which has no syndrome, for a marker."""
    if patterns.byte[s] == NOT_A_BYTE:
        return 0
    if patterns.offset[s] + MIN_OFFSET:
        return _ERASED
    return patterns.values[trellis.frame[1] + patterns.edges[s] + patterns.lane[s]]


@routine
def _spell_out(patterns: Patterns, trellis: Trellis, word: Array) -> None:
    for s in range(len(patterns.byte)):
        if patterns.byte[s] != NOT_A_BYTE:
            word[patterns.byte[s]] = max(_value_of(patterns, trellis, s), 0)
