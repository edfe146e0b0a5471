"""The offset trellis and the MAP pattern against enumeration."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode
from mgctools.codec.inner.guess_and_check import MIN_OFFSET, OFFSETS, Patterns, weigh_patterns
from mgctools.codec.inner.scoring import weigh_rivals
from mgctools.codec.inner.trellis import (
    Trellis,
    log_likelihood,
    set_draft,
    start_lane,
    sweep_tail,
    trigram_sets,
)
from mgctools.core.bases import UNKNOWN, reverse_complement
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import kernel

pytestmark = pytest.mark.kernels


def random_odds(draft, rng):
    odds = rng.uniform(0.005, 0.1, (len(draft) + 1, EDITS)).astype(np.float32)
    odds[np.arange(len(draft)), REPLACE + draft] = 1
    odds[-1, DROP] = 0
    return odds


def from_other_strand(draft, odds):
    other = np.zeros_like(odds)
    for base in range(4):
        other[:, ADD + base] = odds[::-1, ADD + (base ^ 1)]
        other[:-1, REPLACE + base] = odds[-2::-1, REPLACE + (base ^ 1)]
    other[:-1, DROP] = odds[-2::-1, DROP]
    return reverse_complement(draft), other


def alignments(strand, odds, t=0, extras=0):
    """The weight of each way to align the draft from base t on, with at most 2 extras in a row."""
    last = len(odds) - 1
    if not strand and t == last:
        yield 1.0
    if t < last and extras < 2:
        yield from (odds[t][DROP] * rest for rest in alignments(strand, odds, t + 1, extras + 1))
    for edit, after in ((ADD, t), (REPLACE, t + 1)) if strand else ():
        if after <= last:
            weight = odds[t][edit + strand[0]]
            yield from (weight * rest for rest in alignments(strand[1:], odds, after))


@kernel
def _log_likelihood(trellis, draft, odds, reverse, template):
    set_draft(trellis, draft, odds, reverse, 0.0)
    log_scale = sweep_tail(trellis, template, 3)
    return log_likelihood(trellis, template, 3, False) - log_scale


@pytest.mark.parametrize("length", [2, 4, 5, 6, 7])
def test_the_trellis_sums_all_alignments_of_all_strands_that_fit(length):
    rng = np.random.default_rng(length)
    template, draft = rng.integers(0, 4, 5, np.uint8), rng.integers(0, 4, length, np.uint8)
    template[[1, 4]], odds = UNKNOWN, random_odds(draft, rng)
    choices = [range(4) if base == UNKNOWN else [base] for base in template.tolist()]
    mean = np.mean([sum(alignments(s, odds.tolist())) for s in itertools.product(*choices)])

    for reverse, read in ((False, (draft, odds)), (True, from_other_strand(draft, odds))):
        found = _log_likelihood(Trellis.allocate(5), *read, reverse, template)
        assert found == pytest.approx(math.log(mean), abs=1e-4)


@kernel
def _weigh(trellis, draft, odds, code, trigrams, patterns):
    set_draft(trellis, draft, odds, False, 0.0)
    weigh_rivals(trellis, code, trigrams, 64)
    weigh_patterns(patterns, trellis, code)
    return start_lane(trellis)


def map_pattern(code, draft, odds):
    patterns = Patterns.allocate(code)
    trellis, offsets = Trellis.allocate(len(code.template)), []
    lane = _weigh(trellis, draft, odds, code, trigram_sets(code.barcodes), patterns)
    for shares in patterns.shares.reshape(-1, OFFSETS, patterns.shares.shape[1])[:-1]:
        offsets.append(int(shares[:, lane + sum(offsets)].argmax()) + MIN_OFFSET)
    return tuple(offsets)


def pattern_weights(segments, barcodes, odds):
    """Of every pattern: its segments' weights, times the barcode's, halved for each erased byte."""
    last, offsets = len(odds) - 1, range(MIN_OFFSET, MIN_OFFSET + OFFSETS)

    def edge(t, edit, base):
        return np.mean(odds[t][edit : edit + 4]) if base == UNKNOWN else odds[t][edit + base]

    @cache
    def span(bases, t, end, drift=0):
        if t > end or drift not in offsets or not bases:
            return float(not bases and t == end and drift in offsets)
        weight = edge(t, ADD, bases[0]) * span(bases[1:], t, end, drift - 1)
        if t < last:
            weight += edge(t, REPLACE, bases[0]) * span(bases[1:], t + 1, end, drift)
            weight += odds[t][DROP] * span(bases, t + 1, end, drift + 1)
        return weight

    @cache
    def rest(bases, t, extras=0):
        weight = float(not bases and t == last)
        if t < last and extras < 2:
            weight += odds[t][DROP] * rest(bases, t + 1, extras + 1)
        if bases:
            weight += odds[t][ADD + bases[0]] * rest(bases[1:], t)
            weight += odds[t][REPLACE + bases[0]] * rest(bases[1:], t + 1) if t < last else 0
        return weight

    endings = [sum(rest(barcode, t) for barcode in barcodes) for t in range(last + 1)]
    weights = {}
    for pattern in itertools.product(offsets, repeat=len(segments)):
        weight, t = 1.0, 0
        for bases, offset in zip(segments, pattern, strict=True):
            end = t + len(bases) + offset
            weight *= span(bases, t, end) if t <= end <= last else 0
            weight *= 0.5 if offset and len(bases) == 4 else 1
            t = end
        weights[pattern] = weight and weight * endings[t]
    return weights


@pytest.mark.parametrize(
    ("lost", "gained"), [([], []), ([2], []), ([8, 15], []), ([4], [13]), ([], [9])]
)
def test_the_first_pattern_is_the_likeliest_of_all(lost, gained):
    rng, code = np.random.default_rng(lost + gained), InnerCode.build(Layout(0, 2, markers=True))
    strand = np.where(code.template == UNKNOWN, rng.integers(0, 4, 32, np.uint8), code.template)
    strand[code.body :] = code.barcodes[rng.integers(256)]
    draft = np.delete(np.insert(strand, gained, 3), lost)
    odds = random_odds(draft, rng)
    segments = [tuple(part.tolist()) for part in np.split(code.template[:20], [4, 8, 10, 14, 18])]

    weights = pattern_weights(segments, list(map(tuple, code.barcodes.tolist())), odds.tolist())
    found = map_pattern(code, draft, odds)
    assert found == max(weights, key=weights.get)
    assert sum(found) == len(gained) - len(lost)
