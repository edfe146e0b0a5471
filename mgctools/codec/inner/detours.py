"""The likely paths through a trellis, as one main path and the detours from it.

Every node keeps its likeliest edge, and these form a tree that leads to the end. Any other edge is
a detour: it changes the word, and so the syndromes, by a fixed amount. The word of any path is the
main path's, XOR the changes of its detours.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.trellis import BASE, EXTRA, MISSING, Trellis, start_lane
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH

LOST, SKIP, EDGES = 4, 8, 9
"""Edge b matches base b to the draft, LOST + b has it missing, SKIP passes over a draft base."""
OFF_TREE = -1

_NEGLIGIBLE = 2e-6


class Lattice(NamedTuple):
    """Node (i, lane) has the number i * WIDTH + lane."""

    mass: Array
    """The probability of passing each node."""
    tree: Array
    """Each node's likeliest edge."""
    detours: Array
    """`node * EDGES + edge`."""
    chances: Array
    marginals: Array
    """The probability of each base at each position of the strand."""
    weights: Array

    @classmethod
    def allocate(cls, length: int) -> "Lattice":
        nodes = (length + 1) * WIDTH + 1
        return cls(
            np.zeros(nodes),
            np.zeros(nodes, np.int8),
            np.zeros(nodes * EDGES + 256, np.int64),
            np.zeros(nodes * EDGES + 256),
            np.zeros((length, 4)),
            np.zeros(EDGES),
        )


@routine
def head_of(node: int, edge: int) -> int:
    return node + (WIDTH if edge < LOST else WIDTH - 1 if edge < SKIP else 1)


@routine
def explore(lattice: Lattice, trellis: Trellis, template: Array, rows: int) -> int:
    """Push the probability forward through the first `rows` rows. Returns the number of detours."""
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
            best, whole = 0, 1e-300
            for edge in range(EDGES):
                whole += weights[edge]
                best = edge if weights[edge] > weights[best] else best
            lattice.tree[node] = best
            for edge in range(EDGES):
                chance = mass[node] * weights[edge] / whole
                if edge == best or chance > _NEGLIGIBLE:
                    mass[head_of(node, edge)] += chance + 1e-300
                    lattice.marginals[i, edge % 4] += chance if edge < SKIP else 0
                    lattice.detours[count], lattice.chances[count] = node * EDGES + edge, chance
                    count += edge != best
    return count


@routine
def _weigh_edges(trellis: Trellis, i: int, lane: int, known: int, weights: Array) -> None:
    column, backward = trellis.frame[1] + i + lane, trellis.backward
    scale = trellis.scales[i] * (0.25 if known == UNKNOWN else 1.0)
    matched = backward[i + 1, lane] * scale
    lost = backward[i + 1, lane - 1] * scale if lane else 0.0
    for base in range(4):
        allowed = known in (UNKNOWN, base)
        weights[base] = trellis.weights[BASE + base, column] * matched if allowed else 0.0
        weights[LOST + base] = trellis.weights[MISSING + base, column] * lost if allowed else 0.0
    weights[SKIP] = (
        trellis.weights[EXTRA, column] * backward[i, lane + 1] if lane + 1 < WIDTH else 0.0
    )
