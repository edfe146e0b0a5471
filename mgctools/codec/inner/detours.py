"""The likely paths through a trellis, as one main path and the detours from it.

Every node keeps its likeliest edge, and these form a tree that leads to the end. The *main path*
follows the tree from the start. Any other edge is a *detour*: to take it and then follow the tree
again changes the bases, and so the syndromes, by a fixed amount. The bases of any path are the main
path's, XOR the changes of its detours. (Eppstein's k shortest paths calls them sidetracks.)
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import BYTE_VALUES
from mgctools.codec.inner.trellis import BASE, EXTRA, MISSING, ORIGIN, Trellis, start_lane
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH

LOST, SKIP, EDGES = 4, 8, 9
"""Edge b matches base b to the draft, LOST + b has it missing, SKIP passes over a draft base."""
OFF_TREE = -1
"""In place of an edge, at a node that no likely path leaves."""

_MIN_CHANCE = 2e-6
"""Less likely detours are not followed. On simulated reads, a hundredth of this decodes no more
and takes longer, and a hundred times this decodes 0.7% fewer."""
_TINY = 1e-300
"""Keeps a sum of weights, and the mass of a node that was reached, from being exactly zero."""


class Lattice(NamedTuple):
    """The likely part of a trellis. Node (i, lane) has the number i * WIDTH + lane."""

    mass: Array
    """float64 (nodes): the probability of passing each node."""
    tree: Array
    """int8 (nodes): each node's likeliest edge."""
    detours: Array
    """int64: `node * EDGES + edge` for each detour, with space for one more for each barcode."""
    chances: Array
    """float64: the probability of taking each detour."""
    marginals: Array
    """float64 (length, 4): the probability of each base at each position of the strand."""
    weights: Array
    """float64 (EDGES): scratch for one node."""

    @classmethod
    def allocate(cls, length: int) -> "Lattice":
        nodes = (length + 1) * WIDTH + 1
        return cls(
            mass=np.zeros(nodes),
            tree=np.zeros(nodes, np.int8),
            detours=np.zeros(nodes * EDGES + BYTE_VALUES, np.int64),
            chances=np.zeros(nodes * EDGES + BYTE_VALUES),
            marginals=np.zeros((length, 4)),
            weights=np.zeros(EDGES),
        )


@routine
def head_of(node: int, edge: int) -> int:
    """The node that an edge leads to."""
    return node + (WIDTH if edge < LOST else WIDTH - 1 if edge < SKIP else 1)


@routine
def explore(lattice: Lattice, trellis: Trellis, template: Array, rows: int) -> int:
    """Fill the lattice for the first `rows` rows of a swept trellis. Returns the number of detours.

    This is the forward half of the forward-backward algorithm, on posterior probabilities. A node's
    mass is shared between its edges in proportion to weight(edge) · B(head of the edge), and the
    mass of a node is the sum of the shares that reach it.
    """
    mass, weights, count = lattice.mass, lattice.weights, 0
    for node in range((rows + 1) * WIDTH):
        mass[node], lattice.tree[node] = 0, OFF_TREE
    mass[start_lane(trellis)] = 1
    for i in range(rows):
        for base in range(4):
            lattice.marginals[i, base] = 0
        for lane in range(WIDTH):
            node = i * WIDTH + lane
            if mass[node] == 0:
                continue
            _weigh_edges(trellis, i, lane, template[i], weights)
            best, whole = 0, _TINY
            for edge in range(EDGES):
                whole += weights[edge]
                best = edge if weights[edge] > weights[best] else best
            lattice.tree[node] = best
            for edge in range(EDGES):
                chance = mass[node] * weights[edge] / whole
                if edge == best or chance > _MIN_CHANCE:
                    mass[head_of(node, edge)] += chance + _TINY
                    lattice.marginals[i, edge % 4] += chance if edge < SKIP else 0
                    lattice.detours[count], lattice.chances[count] = node * EDGES + edge, chance
                    count += edge != best  # the tree's own edge is written over
    return count


@routine
def _weigh_edges(trellis: Trellis, i: int, lane: int, known: int, weights: Array) -> None:
    """`weights[edge]` = weight(edge) · B(head) in row i's scale, for the template base `known`."""
    column, backward = trellis.frame[ORIGIN] + i + lane, trellis.backward
    scale = trellis.scales[i] * (1 / 4 if known == UNKNOWN else 1.0)
    matched = backward[i + 1, lane] * scale
    lost = backward[i + 1, lane - 1] * scale if lane else 0.0
    for base in range(4):
        allowed = known in (UNKNOWN, base)
        weights[base] = trellis.weights[BASE + base, column] * matched if allowed else 0.0
        weights[LOST + base] = trellis.weights[MISSING + base, column] * lost if allowed else 0.0
    weights[SKIP] = (
        trellis.weights[EXTRA, column] * backward[i, lane + 1] if lane + 1 < WIDTH else 0.0
    )
