"""Ordered statistics against brute force over sets of detours, with syndromes as Python ints."""

import itertools
from functools import reduce
from operator import xor

import numpy as np
import pytest

from mgctools.codec.field import INNER_FIELD
from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.detours import EDGES, OFF_TREE, SKIP, head_of
from mgctools.codec.inner.ordered_statistics import Solver, ordered_statistics
from mgctools.codec.inner.reed_solomon import syndrome_table
from mgctools.codec.inner.scoring import BEST_ODDS, RIVALS, Scorer, weigh_rivals
from mgctools.codec.inner.trellis import Trellis, set_draft, start_lane, trigram_sets
from mgctools.core.drafts import EDITS, REPLACE
from mgctools.core.jit import kernel
from mgctools.core.lanes import WIDTH

pytestmark = pytest.mark.kernels

FINALISTS = 4


@kernel
def _fill(trellis, draft, odds, code, trigrams):
    set_draft(trellis, draft, odds, False, 0.0)
    return weigh_rivals(trellis, code, trigrams, 0)[0]


@kernel
def _search(solver, trellis, code, scorer, detours, triples):
    return ordered_statistics(solver, trellis, code, scorer, detours, triples)


class Search:
    """One search, and the detours that it had, worked out again from the lattice alone."""

    def __init__(self, code, draft, odds, detours, triples, stop=False):
        self.code, self.scorer = code, Scorer.allocate(code)
        self.solver = Solver.allocate(code, syndrome_table(code.codeword_bytes, code.parities))
        trellis = Trellis.allocate(len(code.template))
        rivals = _fill(trellis, draft, odds, code, trigram_sets(code.barcodes))
        self.scorer.logs[[BEST_ODDS, RIVALS]] = -np.inf, rivals if stop else np.inf
        self.convinced = _search(self.solver, trellis, code, self.scorer, detours, triples)

        order = self.solver.order[:detours]
        self.costs = self.solver.lattice.chances[order].tolist()
        self.main = self.follow(start_lane(trellis))
        self.main[-1] = trellis.checks.argmax()
        self.changes = [self.change(detour) for detour in self.solver.lattice.detours[order]]
        self.syndromes = [self.syndrome(change) for change in self.changes]
        self.bits = min(8 * code.parities, 128)
        self.window_start = self.bits - min(code.parities, 10)

    def follow(self, node, edge=None):
        """The bytes written by an edge, by default the tree's, and by the tree from there."""
        tree, bases = self.solver.lattice.tree, np.zeros(self.code.body, np.uint8)
        while tree[node] != OFF_TREE:
            edge = tree[node] if edge is None else edge
            if edge != SKIP:
                bases[node // WIDTH] = edge % 4
            node, edge = head_of(node, edge), None
        return np.append(bases[self.code.starts[:, None] + np.arange(4)] @ [64, 16, 4, 1], 0)

    def change(self, detour):
        if detour < 0:
            return np.append(np.zeros(len(self.code.starts), int), -detour)
        node, edge = divmod(detour, EDGES)
        return self.follow(node) ^ self.follow(node, edge)

    def syndrome(self, codeword):
        """The first 16 at most, as one number."""
        powers = np.outer(range(min(self.code.parities, 16)), range(len(codeword))[::-1]) % 255
        terms = INNER_FIELD.times(codeword, INNER_FIELD.exp[powers])
        return int.from_bytes(bytes(np.bitwise_xor.reduce(terms, axis=1).tolist()))

    def eliminate(self):
        """The basis, and the set of detours that each outsider and the target stand for.

        Sets of detours are bit masks. An outsider's set includes itself, and has no syndrome.
        """
        rows, basis, cycles = [], [], {}

        def reduced(syndrome, mask):
            for other, other_mask in rows:
                if syndrome ^ other < syndrome:
                    syndrome, mask = syndrome ^ other, mask ^ other_mask
            return syndrome, mask

        for d, syndrome in enumerate(self.syndromes):
            left, mask = reduced(syndrome, 1 << d)
            if left:
                rows.append((left, mask))
                basis.append(d)
            else:
                cycles[d] = mask
        left, target = reduced(self.syndrome(self.main), 0)
        assert not left
        return basis, cycles, target

    def assert_finalists_are_cheapest_of(self, masks):
        sets = [[d for d in range(len(self.costs)) if mask >> d & 1] for mask in masks]
        costs = [sum(self.costs[d] for d in chosen) for chosen in sets]
        cheapest = np.argsort(costs)[:FINALISTS]
        found = self.solver.finalists.costs
        assert found[found < np.inf] == pytest.approx([costs[i] for i in cheapest])
        last = reduce(xor, (self.changes[d] for d in sets[cheapest[-1]]), self.main)
        assert not self.syndrome(last)
        size = self.code.message_bytes
        assert self.scorer.candidate[:size].tolist() == last[:size].tolist()


def oligo_of(layout, rng):
    code = InnerCode.build(layout)
    message = rng.integers(0, 256, (1, code.message_bytes), np.uint8)
    return code, message[0], encode_messages(code, message)[0]


def odds_of(draft, others):
    odds = np.broadcast_to(others, (len(draft) + 1, EDITS)).astype(np.float32, order="C")
    odds[np.arange(len(draft)), REPLACE + draft] = 1
    return odds


@pytest.mark.parametrize("seed", range(4))
def test_the_finalists_are_the_cheapest_of_all_subsets_of_detours(seed):
    rng, count = np.random.default_rng(seed), 22
    code, _, draft = oligo_of(Layout(12, 1), rng)
    places = rng.choice(code.body, count, replace=False)
    others = draft[places] ^ rng.integers(1, 4, count, np.uint8)
    draft[places[:5]], others[:5] = others[:5], draft[places[:5]]
    odds = odds_of(draft, 1e-9)
    odds[places, REPLACE + others] = np.sort(rng.uniform(0.01, 0.9, count))[::-1]
    search = Search(code, draft, odds, count, triples=count)

    syndromes = np.array([search.syndrome(search.main)], np.uint16)
    for syndrome in search.syndromes:
        syndromes = np.append(syndromes, syndromes ^ syndrome)
    basis, cycles, _ = search.eliminate()
    window = sum(1 << d for d in basis[search.window_start :])
    barred = window + sum(1 << d for d, cycle in cycles.items() if not cycle & window)
    outside = sum(1 << d for d in cycles)
    solutions = np.flatnonzero(syndromes == 0).tolist()
    allowed = [mask for mask in solutions if not mask & barred and (mask & outside).bit_count() < 4]
    search.assert_finalists_are_cheapest_of(allowed)


@pytest.mark.parametrize(
    "layout",
    [Layout(10, 2), Layout(14, 7), Layout(14, 8, markers=True), Layout(14, 12), Layout(14, 20)],
    ids=["24 bits", "64 bits", "window across two limbs", "104 bits", "168 bits"],
)
@pytest.mark.parametrize("triples", [0, 5])
def test_hashing_finds_what_trying_all_outsiders_finds(layout, triples):
    rng = np.random.default_rng(layout.inner_parities)
    code, _, oligo = oligo_of(layout, rng)
    draft = np.delete(oligo, [9, 30])
    draft[: code.body : 6] ^= 1
    odds = odds_of(draft, 10 ** rng.uniform(-4, -1, (len(draft) + 1, EDITS)))
    search = Search(code, draft, odds, 30 * code.parities + 100, triples)
    assert np.diff(search.costs).min() > -1 / 8

    basis, cycles, target = search.eliminate()
    assert len(basis) == search.bits
    window = sum(1 << d for d in basis[search.window_start :])
    useful = [cycle for cycle in cycles.values() if cycle & window]
    masks = [target, *(target ^ a for a in useful)]
    masks += [target ^ a ^ b for a, b in itertools.combinations(useful, 2)]
    for i, a in enumerate(useful[:triples]):
        masks += [target ^ a ^ b ^ c for b, c in itertools.combinations(useful[i + 1 :], 2)]
    search.assert_finalists_are_cheapest_of([mask for mask in masks if not mask & window])


@pytest.mark.parametrize(
    ("unlikely", "triples", "found"),
    [(0, 0, True), (2, 0, True), (3, 0, False), (3, 400, True), (4, 400, False)],
)
def test_an_error_in_every_byte_is_corrected_if_at_most_three_are_unlikely(
    unlikely, triples, found
):
    rng = np.random.default_rng(unlikely)
    code, message, oligo = oligo_of(Layout(28, 12), rng)
    draft, wrong = oligo.copy(), rng.permutation(code.starts + rng.integers(0, 4, len(code.starts)))
    draft[wrong] ^= 2
    odds = odds_of(draft, 1e-9)
    odds[: code.body, REPLACE : REPLACE + 4] = rng.uniform(1e-3, 2e-3, (code.body, 4))
    odds = odds_of(draft, odds)
    odds[wrong, REPLACE + oligo[wrong]] = np.where(np.arange(len(wrong)) < unlikely, 1e-3, 0.7)
    search = Search(code, draft, odds, 3 * code.body, triples, stop=True)
    assert search.convinced == found
    assert np.array_equal(search.scorer.best[: len(message)], message) == found
