"""Ordered-statistics decoding over the detours of a lattice.

A codeword is a set of detours whose syndromes cancel the main path's. The likeliest independent
detours form a basis, so Gaussian elimination finds any combination of them at once: where two
reads disagree, that spends one parity bit on the doubt and not a whole erased byte. Up to three
unlikely detours can join in. They are matched by hashing the coordinates of the basis's least
likely members, which a true solution leaves at zero.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import InnerCode
from mgctools.codec.inner.detours import EDGES, OFF_TREE, SKIP, Lattice, explore, head_of
from mgctools.codec.inner.scoring import Verdict, judge
from mgctools.codec.inner.trellis import Trellis, likeliest_check, start_lane
from mgctools.core.bases import Array
from mgctools.core.bits import lowest_bit
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH

MAX_DETOURS = 2048
_BITS = 128
"""Of a longer syndrome only this much is used; the verdict sees to the rest."""
_WINDOW = 10
_FINALISTS = 4
_RANKS = 128
_ONE = np.uint64(1)


class Basis(NamedTuple):
    """Vectors are rows of four uint64: two of syndrome, and two of coordinates in the basis."""

    byte: Array
    shift: Array
    """Where in the word each base of the strand goes; byte -1 for a marker."""
    tails: Array
    """The syndrome of the tree's path from each node."""
    order: Array
    ranks: Array
    pivots: Array
    members: Array
    member_costs: Array
    others: Array
    """The detours outside the basis. Row 0 is no detour at all."""
    other_detours: Array
    other_costs: Array
    heads: Array
    chain: Array
    """A hash table of `others`, by their coordinates in the window."""
    finalists: Array
    finalist_costs: Array

    @classmethod
    def allocate(cls, code: InnerCode, lattice: Lattice) -> "Basis":
        byte, shift = np.full((2, code.body), -1, np.int64)
        places = code.starts[:, None] + np.arange(4)
        byte[places], shift[places] = np.arange(len(code.starts))[:, None], [6, 4, 2, 0]
        return cls(
            byte,
            shift,
            np.zeros((len(lattice.mass), 2), np.uint64),
            np.zeros(len(lattice.detours), np.int64),
            np.zeros(_RANKS + 1, np.int64),
            np.zeros((_BITS, 4), np.uint64),
            np.zeros(_BITS, np.int64),
            np.zeros(_BITS),
            np.zeros((MAX_DETOURS + 2, 4), np.uint64),
            np.zeros(MAX_DETOURS + 2, np.int64),
            np.zeros(MAX_DETOURS + 2),
            np.zeros(1 << _WINDOW, np.int64),
            np.zeros(MAX_DETOURS + 2, np.int64),
            np.zeros((_FINALISTS, 3), np.int64),
            np.zeros(_FINALISTS),
        )


@routine
def ordered_statistics(
    basis: Basis,
    lattice: Lattice,
    table: Array,
    trellis: Trellis,
    code: InnerCode,
    verdict: Verdict,
    rivals: float,
    most: int,
    thirds: int,
) -> bool:
    """Search the `most` likeliest detours; one of three from outside is among the first `thirds`.

    Returns whether a convincing word was found.
    """
    count, check = explore(lattice, trellis, code.template, code.body), likeliest_check(trellis)
    for value in range(256):  # another barcode is a detour too, numbered below zero
        lattice.detours[count], lattice.chances[count] = -(value ^ check), trellis.checks[value]
        count += value != check and trellis.checks[value] > 1e-6
    _sum_tails(basis, lattice, table, code.body)
    _rank_detours(basis, lattice, count)
    rank, others = _eliminate(basis, lattice, table, min(count, most))

    start, target = start_lane(trellis), basis.others[others]
    for w in range(2):
        target[w] = basis.tails[start, w] ^ table[-1, check, w]
    _reduce(basis.pivots, target)
    window = min(_WINDOW, code.parities)
    _match(basis, others, max(min(8 * code.parities, _BITS) - window, 0), min(thirds, others - 1))

    for place in range(_FINALISTS):
        if basis.finalist_costs[place] == np.inf:
            break
        for j in range(len(verdict.word)):
            verdict.word[j] = 0
        _add_tail(basis, lattice, start, verdict.word)
        a, b, c = basis.finalists[place, 0], basis.finalists[place, 1], basis.finalists[place, 2]
        for other in (a, b, c):
            if other:
                _add_detour(basis, lattice, basis.other_detours[other], verdict.word)
        for member in range(rank):
            w = 2 + member // 64
            used = target[w] ^ basis.others[a, w] ^ basis.others[b, w] ^ basis.others[c, w]
            if used >> np.uint64(member % 64) & _ONE:
                _add_detour(basis, lattice, basis.members[member], verdict.word)
        if judge(verdict, trellis, code, rivals):
            return True
    return False


@routine
def _label(basis: Basis, node: int, edge: int) -> tuple[int, int]:
    """The byte that an edge writes to, and what it writes."""
    i = node // WIDTH
    return basis.byte[i], (edge % 4) << basis.shift[i] if edge < SKIP and basis.byte[i] >= 0 else 0


@routine
def _sum_tails(basis: Basis, lattice: Lattice, table: Array, rows: int) -> None:
    for node in range(rows * WIDTH - 1, -1, -1):
        if lattice.tree[node] != OFF_TREE:
            byte, value = _label(basis, node, lattice.tree[node])
            for w in range(2):
                onward = basis.tails[head_of(node, lattice.tree[node]), w]
                basis.tails[node, w] = onward ^ table[byte, value, w]


@routine
def _rank_detours(basis: Basis, lattice: Lattice, count: int) -> None:
    """Turn chances into costs, and order the detours by a counting sort on them."""
    costs, ranks = lattice.chances, basis.ranks
    for rank in range(_RANKS + 1):
        ranks[rank] = 0
    for d in range(count):
        costs[d] = min(max(-math.log(costs[d]), 0.0), (_RANKS - 1) / 8)
        ranks[int(costs[d] * 8) + 1] += 1
    for rank in range(_RANKS):
        ranks[rank + 1] += ranks[rank]
    for d in range(count):
        basis.order[ranks[int(costs[d] * 8)]] = d
        ranks[int(costs[d] * 8)] += 1


@routine
def _eliminate(basis: Basis, lattice: Lattice, table: Array, count: int) -> tuple[int, int]:
    """Sort the likeliest detours into the basis and the others. Returns the number of each."""
    for bit in range(_BITS):
        basis.pivots[bit, 0] = basis.pivots[bit, 1] = 0
    rank, others = 0, 1
    for d in basis.order[:count]:
        detour, vector = lattice.detours[d], basis.others[others]
        for w in range(2):
            if detour < 0:
                vector[w] = table[-1, -detour, w]
            else:
                node, edge = divmod(detour, EDGES)
                byte, value = _label(basis, node, edge)
                change = basis.tails[node, w] ^ basis.tails[head_of(node, edge), w]
                vector[w] = change ^ table[byte, value, w]
        bit = _reduce(basis.pivots, vector)
        if bit < _BITS:
            vector[2 + rank // 64] ^= _ONE << np.uint64(rank % 64)
            for w in range(4):
                basis.pivots[bit, w] = vector[w]
            basis.members[rank], basis.member_costs[rank] = detour, lattice.chances[d]
            rank += 1
        else:
            basis.other_detours[others], basis.other_costs[others] = detour, lattice.chances[d]
            others += 1
    return rank, others


@routine
def _reduce(pivots: Array, vector: Array) -> int:
    """Subtract pivots from a syndrome, noting its coordinates.

    Returns the bit for which there is no pivot yet, or _BITS if nothing is left.
    """
    low, high, first, second = vector[0], vector[1], np.uint64(0), np.uint64(0)
    while True:
        bit = lowest_bit(low) if low else 64 + lowest_bit(high)
        if bit == _BITS or not pivots[bit, 0] | pivots[bit, 1]:
            vector[0], vector[1], vector[2], vector[3] = low, high, first, second
            return bit
        low, high = low ^ pivots[bit, 0], high ^ pivots[bit, 1]
        first, second = first ^ pivots[bit, 2], second ^ pivots[bit, 3]


@routine
def _key(vector: Array, free: int) -> int:
    """The coordinates from number `free` on."""
    if free >= 64:
        return int(np.int64(vector[3] >> np.uint64(free - 64)))
    return int(np.int64(vector[2] >> np.uint64(free) | vector[3] << _ONE << np.uint64(63 - free)))


@routine
def _match(basis: Basis, count: int, free: int, thirds: int) -> None:
    """Keep the cheapest triples of others that clear the window of the target, row `count`."""
    others, costs, target = basis.others, basis.other_costs, basis.others[count]
    for place in range(_FINALISTS):
        basis.finalist_costs[place] = np.inf
    if target[0] | target[1]:
        return
    for key in range(len(basis.heads)):
        basis.heads[key] = -1
    for c in range(count - 1, -1, -1):
        key = _key(others[c], free)
        if key or c == 0:  # a detour that the basis spans freely adds nothing
            basis.chain[c], basis.heads[key] = basis.heads[key], c
    for a in range(count):
        first = _key(others[a], free)
        if a and not first:
            continue
        for b in range(a + (a > 0), count):
            second = _key(others[b], free)
            c = basis.heads[_key(target, free) ^ first ^ second] if second or not b else -1
            while c >= 0:
                if c > b or c == b == 0:
                    cost = costs[a] + costs[b] + costs[c]
                    for w in range(2):
                        used = (
                            target[2 + w] ^ others[a, 2 + w] ^ others[b, 2 + w] ^ others[c, 2 + w]
                        )
                        while used and cost < basis.finalist_costs[-1]:
                            cost += basis.member_costs[64 * w + lowest_bit(used)]
                            used &= used - _ONE
                    _shortlist(basis, a, b, c, cost)
                c = basis.chain[c]
        thirds -= 1
        if thirds < 0:
            break


@routine
def _shortlist(basis: Basis, a: int, b: int, c: int, cost: float) -> None:
    finalists, costs, place = basis.finalists, basis.finalist_costs, _FINALISTS - 1
    if cost < costs[place]:
        while place and cost < costs[place - 1]:
            costs[place] = costs[place - 1]
            for k in range(3):
                finalists[place, k] = finalists[place - 1, k]
            place -= 1
        costs[place], finalists[place, 0], finalists[place, 1], finalists[place, 2] = cost, a, b, c


@routine
def _add_detour(basis: Basis, lattice: Lattice, detour: int, word: Array) -> None:
    if detour >= 0:  # the check parity is worked out anew anyway
        node, edge = divmod(detour, EDGES)
        byte, value = _label(basis, node, edge)
        word[byte] ^= value
        _add_tail(basis, lattice, node, word)
        _add_tail(basis, lattice, head_of(node, edge), word)


@routine
def _add_tail(basis: Basis, lattice: Lattice, node: int, word: Array) -> None:
    while lattice.tree[node] != OFF_TREE:
        byte, value = _label(basis, node, lattice.tree[node])
        word[byte] ^= value
        node = head_of(node, lattice.tree[node])
