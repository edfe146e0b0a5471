"""Ordered-statistics decoding (Fossorier and Lin) over the detours of a lattice.

A codeword is a set of detours whose syndromes cancel the main path's. The likeliest independent
detours form a *basis*, so Gaussian elimination finds any combination of them at once: where two
reads disagree, that spends one parity bit and not a whole erased byte. Every other detour is an
*outsider*, with the syndrome of some set of members of the basis: its *coordinates*.

Up to three outsiders can join in. A true solution seldom needs the least likely members of the
basis, the *window*. So the outsiders' coordinates there must cancel the main path's, and a hash
table gives the last outsider from the others, as in Stern's algorithm.

A detour's *cost* is minus the log of its probability. The cheapest solutions are scored.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import BYTE_VALUES, NOT_A_BYTE, InnerCode
from mgctools.codec.inner.detours import EDGES, OFF_TREE, SKIP, Lattice, explore, head_of
from mgctools.codec.inner.scoring import Scorer, score_candidate
from mgctools.codec.inner.trellis import Trellis, likeliest_check, start_lane
from mgctools.core.bases import Array
from mgctools.core.bits import lowest_bit
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH

MAX_DETOURS = 2048
"""The most that a search may consider. Triples of outsiders take time in its square."""

_LIMB_BITS, _LIMBS = 64, 2
_BITS = _LIMBS * _LIMB_BITS
"""Of a longer syndrome only this much is used, since scoring rejects what breaks the rest."""
_SYNDROME, _COORDINATES, _VECTOR_LIMBS = 0, _LIMBS, 2 * _LIMBS
"""A *vector* is a row of uint64 limbs: a syndrome, then coordinates, each lowest bit first."""
_ONE = np.uint64(1)

_MAX_WINDOW = 10
"""In bits. That many make 1,024 buckets, which hold MAX_DETOURS outsiders at two each."""
_FINALISTS = 4
"""Solutions that are scored, since cost only approximates likelihood. The cheapest nearly always
wins, and on simulated reads 16 decode no more than 4."""
_MIN_BARCODE_CHANCE = 1e-6
"""Barcodes less likely than this are no detours; the lattice drops edges at about the same."""
_BINS, _BINS_PER_NAT = 128, 8
"""Costs are sorted to 13% in probability, and down to 1e-7, which is below that of any detour."""
_MAX_COST = (_BINS - 1) / _BINS_PER_NAT
_NO_OUTSIDER, _END_OF_CHAIN = 0, -1


class Labels(NamedTuple):
    """What the edges of a lattice write into the codeword, and so into the syndrome."""

    byte: Array
    """int64 (body): the byte that each base of the strand is part of, or NOT_A_BYTE."""
    shift: Array
    """int64 (body): where in that byte its two bits go."""
    table: Array
    """From `syndrome_table`."""
    tails: Array
    """uint64 (nodes, _LIMBS): the syndrome of the tree's path from each node."""

    @classmethod
    def allocate(cls, code: InnerCode, table: Array, nodes: int) -> "Labels":
        byte, shift = np.full((2, code.body), NOT_A_BYTE, np.int64)
        places = code.starts[:, None] + np.arange(4)
        byte[places], shift[places] = np.arange(len(code.starts))[:, None], [6, 4, 2, 0]
        return cls(byte, shift, table, np.zeros((nodes, _LIMBS), np.uint64))


class Basis(NamedTuple):
    """The likeliest detours whose syndromes are independent, likeliest first."""

    pivots: Array
    """(_BITS) vectors. Row b is a sum of members whose syndrome's lowest bit is b, or is zero."""
    detours: Array
    costs: Array

    @classmethod
    def allocate(cls) -> "Basis":
        pivots = np.zeros((_BITS, _VECTOR_LIMBS), np.uint64)
        return cls(pivots, np.zeros(_BITS, np.int64), np.zeros(_BITS))


class Outsiders(NamedTuple):
    """The other detours, likeliest first. Row _NO_OUTSIDER changes nothing and costs nothing.

    The vector after the last is the *target*: that of the main path.
    """

    vectors: Array
    detours: Array
    costs: Array
    buckets: Array
    """int64 (2^_MAX_WINDOW): the first outsider with these coordinates in the window."""
    chain: Array
    """int64: the next outsider in the same bucket."""

    @classmethod
    def allocate(cls) -> "Outsiders":
        rows = MAX_DETOURS + 2
        return cls(
            vectors=np.zeros((rows, _VECTOR_LIMBS), np.uint64),
            detours=np.zeros(rows, np.int64),
            costs=np.zeros(rows),
            buckets=np.zeros(1 << _MAX_WINDOW, np.int64),
            chain=np.zeros(rows, np.int64),
        )


class Finalists(NamedTuple):
    """The cheapest solutions, cheapest first. An empty place has an infinite cost."""

    triples: Array
    """int64 (_FINALISTS, 3): each one's outsiders, from which its members of the basis follow."""
    costs: Array

    @classmethod
    def allocate(cls) -> "Finalists":
        return cls(np.zeros((_FINALISTS, 3), np.int64), np.zeros(_FINALISTS))


class Solver(NamedTuple):
    """The workspace of `ordered_statistics`."""

    lattice: Lattice
    labels: Labels
    order: Array
    """int64: places in `lattice.detours`, cheapest first."""
    bins: Array
    """int64 (_BINS + 1): scratch for sorting."""
    basis: Basis
    outsiders: Outsiders
    finalists: Finalists

    @classmethod
    def allocate(cls, code: InnerCode, table: Array) -> "Solver":
        lattice = Lattice.allocate(len(code.template))
        return cls(
            lattice=lattice,
            labels=Labels.allocate(code, table, len(lattice.mass)),
            order=np.zeros(len(lattice.detours), np.int64),
            bins=np.zeros(_BINS + 1, np.int64),
            basis=Basis.allocate(),
            outsiders=Outsiders.allocate(),
            finalists=Finalists.allocate(),
        )


@routine
def ordered_statistics(
    solver: Solver, trellis: Trellis, code: InnerCode, scorer: Scorer, detours: int, triples: int
) -> bool:
    """Score the cheapest codewords of the likeliest `detours`. Returns whether one convinced.

    Any two outsiders may take part, and three if one of them is among the likeliest `triples`.
    """
    lattice, labels, order, bins, basis, outsiders, finalists = solver
    count, check = explore(lattice, trellis, code.template, code.body), likeliest_check(trellis)
    for value in range(BYTE_VALUES):  # another barcode is a detour too: minus its change
        lattice.detours[count], lattice.chances[count] = -(value ^ check), trellis.checks[value]
        count += value != check and trellis.checks[value] > _MIN_BARCODE_CHANCE
    _sum_tails(labels, lattice.tree, code.body)
    _sort_by_cost(lattice.chances[:count], bins, order)
    rank, rows = _eliminate(basis, outsiders, labels, lattice, order[: min(count, detours)])

    start, target = start_lane(trellis), outsiders.vectors[rows]
    for limb in range(_LIMBS):
        target[_SYNDROME + limb] = labels.tails[start, limb] ^ labels.table[-1, check, limb]
    if _reduce(basis.pivots, target) < _BITS:  # no set of these detours has that syndrome
        return False
    # The window takes one bit of each parity byte at most, and leaves the other seven free.
    window_start = min(8 * code.parities, _BITS) - min(_MAX_WINDOW, code.parities)
    _match(outsiders, basis.costs, finalists, rows, window_start, triples)

    codeword, vectors = scorer.candidate, outsiders.vectors
    for place in range(_FINALISTS):
        if finalists.costs[place] == np.inf:
            break
        triple = finalists.triples[place]
        for j in range(len(codeword)):
            codeword[j] = 0
        _add_tail(labels, lattice.tree, start, codeword)
        for row in triple:
            if row != _NO_OUTSIDER:
                _add_detour(labels, lattice.tree, outsiders.detours[row], codeword)
        for member in range(rank):
            limb = _COORDINATES + member // _LIMB_BITS
            used = target[limb]
            for row in triple:
                used ^= vectors[row, limb]
            if used >> np.uint64(member % _LIMB_BITS) & _ONE:
                _add_detour(labels, lattice.tree, basis.detours[member], codeword)
        if score_candidate(scorer, trellis, code):
            return True
    return False


@routine
def _label(labels: Labels, node: int, edge: int) -> tuple[int, int]:
    """The byte that an edge writes to, and what it writes: 0, for a skip, marker or flank."""
    i = node // WIDTH
    writes = edge < SKIP and labels.byte[i] != NOT_A_BYTE
    return labels.byte[i], (edge % 4) << labels.shift[i] if writes else 0


@routine
def _sum_tails(labels: Labels, tree: Array, rows: int) -> None:
    """tail(node) = syndrome of its tree edge's label XOR tail(head), from the last node back."""
    for node in range(rows * WIDTH - 1, -1, -1):
        if tree[node] != OFF_TREE:
            byte, value = _label(labels, node, tree[node])
            for limb in range(_LIMBS):
                onward = labels.tails[head_of(node, tree[node]), limb]
                labels.tails[node, limb] = onward ^ labels.table[byte, value, limb]


@routine
def _sort_by_cost(chances: Array, bins: Array, order: Array) -> None:
    """Turn `chances` into costs where they stand, and counting-sort their places into `order`."""
    costs = chances
    for b in range(_BINS + 1):
        bins[b] = 0
    for d in range(len(costs)):
        costs[d] = min(max(-math.log(chances[d]), 0.0), _MAX_COST)
        bins[int(costs[d] * _BINS_PER_NAT) + 1] += 1
    for b in range(_BINS):
        bins[b + 1] += bins[b]
    for d in range(len(costs)):
        b = int(costs[d] * _BINS_PER_NAT)
        order[bins[b]] = d
        bins[b] += 1


@routine
def _eliminate(
    basis: Basis, outsiders: Outsiders, labels: Labels, lattice: Lattice, order: Array
) -> tuple[int, int]:
    """Gaussian elimination over GF(2): each detour in `order` joins the basis or the outsiders.

    A detour's syndrome is tail(node) XOR that of its label XOR tail(head). Returns the rank of the
    basis, and the number of rows of `outsiders`.
    """
    for bit in range(_BITS):
        basis.pivots[bit, _SYNDROME] = basis.pivots[bit, _SYNDROME + 1] = 0
    rank, rows, costs = 0, _NO_OUTSIDER + 1, lattice.chances
    for d in order:
        detour, vector = lattice.detours[d], outsiders.vectors[rows]
        for limb in range(_LIMBS):
            if detour < 0:
                vector[_SYNDROME + limb] = labels.table[-1, -detour, limb]
            else:
                node, edge = divmod(detour, EDGES)
                byte, value = _label(labels, node, edge)
                change = labels.tails[node, limb] ^ labels.tails[head_of(node, edge), limb]
                vector[_SYNDROME + limb] = change ^ labels.table[byte, value, limb]
        bit = _reduce(basis.pivots, vector)
        if bit < _BITS:
            vector[_COORDINATES + rank // _LIMB_BITS] ^= _ONE << np.uint64(rank % _LIMB_BITS)
            for limb in range(_VECTOR_LIMBS):
                basis.pivots[bit, limb] = vector[limb]
            basis.detours[rank], basis.costs[rank] = detour, costs[d]
            rank += 1
        else:
            outsiders.detours[rows], outsiders.costs[rows] = detour, costs[d]
            rows += 1
    return rank, rows


@routine
def _reduce(pivots: Array, vector: Array) -> int:
    """Subtract pivots from a vector's syndrome, and write their sum as its coordinates.

    Returns the bit for which there is no pivot yet, or _BITS if nothing is left.
    """
    low, high = vector[_SYNDROME], vector[_SYNDROME + 1]
    low_members = high_members = np.uint64(0)
    while True:
        bit = lowest_bit(low) if low else _LIMB_BITS + lowest_bit(high)
        if bit == _BITS or not pivots[bit, _SYNDROME] | pivots[bit, _SYNDROME + 1]:
            vector[_SYNDROME], vector[_SYNDROME + 1] = low, high
            vector[_COORDINATES], vector[_COORDINATES + 1] = low_members, high_members
            return bit
        low, high = low ^ pivots[bit, _SYNDROME], high ^ pivots[bit, _SYNDROME + 1]
        low_members ^= pivots[bit, _COORDINATES]
        high_members ^= pivots[bit, _COORDINATES + 1]


@routine
def _key(vector: Array, window_start: int) -> int:
    """The coordinates from member number `window_start` on."""
    low, high = vector[_COORDINATES], vector[_COORDINATES + 1]
    if window_start >= _LIMB_BITS:
        return int(np.int64(high >> np.uint64(window_start - _LIMB_BITS)))
    carried = high << np.uint64(_LIMB_BITS - window_start)
    return int(np.int64(low >> np.uint64(window_start) | carried))


@routine
def _match(
    outsiders: Outsiders,
    member_costs: Array,
    finalists: Finalists,
    rows: int,
    window_start: int,
    triples: int,
) -> None:
    """Keep the cheapest sets of outsiders a < b < c whose keys XOR to the target's.

    _NO_OUTSIDER fills the first places of a smaller set. Outsiders with the key zero are left out:
    members from before the window already make the same change to the syndrome.
    """
    vectors, costs, target = outsiders.vectors, outsiders.costs, outsiders.vectors[rows]
    for place in range(_FINALISTS):
        finalists.costs[place] = np.inf
    for key in range(len(outsiders.buckets)):
        outsiders.buckets[key] = _END_OF_CHAIN
    for c in range(rows - 1, -1, -1):
        key = _key(vectors[c], window_start)
        if key or c == _NO_OUTSIDER:
            outsiders.chain[c], outsiders.buckets[key] = outsiders.buckets[key], c
    target_key = _key(target, window_start)
    for a in range(rows):
        a_key = _key(vectors[a], window_start)
        if a != _NO_OUTSIDER and not a_key:
            continue
        for b in range(a + (a != _NO_OUTSIDER), rows):
            b_key = _key(vectors[b], window_start)
            if b != _NO_OUTSIDER and not b_key:
                continue
            c = outsiders.buckets[target_key ^ a_key ^ b_key]
            while c > _END_OF_CHAIN:  # unlike !=, tells the compiler that c is not negative
                if c > b or c == b == _NO_OUTSIDER:
                    cost = costs[a] + costs[b] + costs[c]
                    for limb in range(_LIMBS):
                        at = _COORDINATES + limb
                        used = target[at] ^ vectors[a, at] ^ vectors[b, at] ^ vectors[c, at]
                        while used and cost < finalists.costs[-1]:
                            cost += member_costs[_LIMB_BITS * limb + lowest_bit(used)]
                            used &= used - _ONE
                    _shortlist(finalists, (a, b, c), cost)
                c = outsiders.chain[c]
        triples -= 1
        if triples < 0:
            break


@routine
def _shortlist(finalists: Finalists, triple: tuple[int, int, int], cost: float) -> None:
    """One step of insertion sort, in which the dearest finalist drops out."""
    triples, costs, place = finalists.triples, finalists.costs, _FINALISTS - 1
    if cost < costs[place]:
        while place and cost < costs[place - 1]:
            costs[place] = costs[place - 1]
            for k in range(3):
                triples[place, k] = triples[place - 1, k]
            place -= 1
        costs[place] = cost
        triples[place, 0], triples[place, 1], triples[place, 2] = triple


@routine
def _add_detour(labels: Labels, tree: Array, detour: int, codeword: Array) -> None:
    """XOR a detour's change into the codeword. A barcode has none: scoring works out the check."""
    if detour >= 0:
        node, edge = divmod(detour, EDGES)
        byte, value = _label(labels, node, edge)
        codeword[byte] ^= value
        _add_tail(labels, tree, node, codeword)
        _add_tail(labels, tree, head_of(node, edge), codeword)


@routine
def _add_tail(labels: Labels, tree: Array, node: int, codeword: Array) -> None:
    """XOR the labels of the tree's path from `node` into the codeword."""
    while tree[node] != OFF_TREE:
        byte, value = _label(labels, node, tree[node])
        codeword[byte] ^= value
        node = head_of(node, tree[node])
