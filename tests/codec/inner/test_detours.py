"""The lattice against enumeration of all paths of a tiny trellis."""

from collections import Counter

import numpy as np
import pytest

from mgctools.codec.inner.code import NOT_A_BYTE
from mgctools.codec.inner.detours import EDGES, LOST, OFF_TREE, SKIP, Lattice, explore, head_of
from mgctools.codec.inner.ordered_statistics import Labels, _add_detour, _add_tail
from mgctools.codec.inner.trellis import Trellis, set_draft, start_lane, sweep_tail
from mgctools.core.bases import UNKNOWN
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import kernel
from mgctools.core.lanes import WIDTH

pytestmark = pytest.mark.kernels

TEMPLATE = np.array([UNKNOWN, UNKNOWN, 2, UNKNOWN], np.uint8)
TOLERANCE = 3e-4
"""The lattice drops its least likely edges, and the trellis a third skip in a row."""


@kernel
def _explore(lattice, trellis, draft, odds, template):
    set_draft(trellis, draft, odds, False, 0.0)
    sweep_tail(trellis, template, 0)
    return explore(lattice, trellis, template, len(template))


def paths(odds, start, i=0, t=0):
    """The weight and the (node, edge) steps of each path on from strand base i and draft base t."""
    if i == len(TEMPLATE):
        yield np.prod(odds[t:-1, DROP]), ()
        return
    bases = range(4) if TEMPLATE[i] == UNKNOWN else [int(TEMPLATE[i])]
    moves = [(LOST + base, ADD + base, i + 1, t) for base in bases]
    if t < len(odds) - 1:
        moves += [(base, REPLACE + base, i + 1, t + 1) for base in bases]
        moves += [(SKIP, DROP, i, t + 1)]
    for edge, edit, *head in moves:
        for weight, steps in paths(odds, start, *head):
            yield float(odds[t, edit]) * weight, ((i * WIDTH + start + t - i, edge), *steps)


class Case:
    """A lattice, and the probabilities that enumeration gives."""

    def __init__(self, length):
        rng = np.random.default_rng(length)
        draft = rng.integers(0, 4, length, np.uint8)
        odds = rng.uniform(0.005, 0.1, (length + 1, EDITS)).astype(np.float32)
        odds[np.arange(length), REPLACE + draft] = 1
        odds[:, DROP] /= 4
        self.lattice, trellis = Lattice.allocate(len(TEMPLATE)), Trellis.allocate(len(TEMPLATE))
        _explore(self.lattice, trellis, draft[:2], odds, TEMPLATE)  # must leave no trace
        count = _explore(self.lattice, trellis, draft, odds, TEMPLATE)
        steps = [divmod(detour, EDGES) for detour in self.lattice.detours[:count].tolist()]
        self.detours = dict(zip(steps, self.lattice.chances[:count], strict=True))
        self.start = int(start_lane(trellis))

        weights, self.paths = zip(*paths(odds, self.start), strict=True)
        self.chances = Counter()
        for chance, path in zip(np.divide(weights, sum(weights)), self.paths, strict=True):
            self.chances.update(dict.fromkeys(path, chance))


@pytest.fixture(scope="module", params=[3, 4, 5], ids=lambda length: f"draft of {length}")
def case(request):
    return Case(request.param)


def test_masses_and_marginals_are_sums_over_all_paths(case):
    mass, marginals = np.zeros(len(TEMPLATE) * WIDTH), np.zeros((len(TEMPLATE), 4))
    for (node, edge), chance in case.chances.items():
        mass[node] += chance
        if edge != SKIP:
            marginals[node // WIDTH, edge % 4] += chance
    assert case.lattice.mass[: len(mass)] == pytest.approx(mass, abs=TOLERANCE)
    assert case.lattice.marginals == pytest.approx(marginals, abs=TOLERANCE)


def test_the_main_path_takes_the_likeliest_edge_at_every_node(case):
    node, steps = case.start, []
    while (edge := int(case.lattice.tree[node])) != OFF_TREE:
        assert edge == max(range(EDGES), key=lambda edge: case.chances[node, edge])
        steps.append((node, edge))
        node = head_of(node, edge)
    assert tuple(steps) in case.paths


def test_every_likely_edge_off_the_tree_is_a_detour_with_its_probability(case):
    off_tree = {step for step in case.chances if case.lattice.tree[step[0]] != step[1]}
    assert {step for step in off_tree if case.chances[step] > 1e-5} <= set(case.detours) <= off_tree
    expected = {step: case.chances[step] for step in case.detours}
    assert case.detours == pytest.approx(expected, rel=0.01, abs=1e-5)


def test_a_paths_codeword_is_the_main_paths_xor_its_detours(case):
    byte, shift = np.array([0, 0, NOT_A_BYTE, 1]), np.array([2, 0, 0, 6])
    labels, tree, sizes = Labels(byte, shift, None, None), case.lattice.tree.tolist(), set()
    for path in case.paths:
        detours = [(node, edge) for node, edge in path if tree[node] != edge]
        if set(detours) <= set(case.detours):
            codeword = [0, 0]
            _add_tail(labels, tree, case.start, codeword)
            for node, edge in detours:
                _add_detour(labels, tree, node * EDGES + edge, codeword)
            first, second, _, last = (edge % 4 for _, edge in path if edge != SKIP)
            assert codeword == [first << 2 | second, last << 6]
            sizes.add(len(detours))
    assert sizes >= {0, 1, 2, 3}
