"""What must hold for any pool, over lengths, error rates, depths and flanks."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from noisy import as_clusters, nanopore_read, random_bases

from mgctools import Batch
from mgctools.core.distance import edit_distances
from mgctools.reads.consensus.records import ConsensusSummary, consensus_records


class Pool(NamedTuple):
    length: int
    error_rate: float
    depth: int
    flank: int
    count: int

    def draw(self):
        """A generator, the strands, and the reads of each, with qualities."""
        rng = random.Random(str(self))
        left, right = random_bases(rng, self.flank), random_bases(rng, self.flank)
        middles = (random_bases(rng, self.length - 2 * self.flank) for _ in range(self.count))
        strands = [left + middle + right for middle in middles]
        return rng, strands, [[self.read(rng, s) for _ in range(self.depth)] for s in strands]

    def read(self, rng, molecule):
        return nanopore_read(rng, molecule, self.error_rate)


POOLS = [
    Pool(40, 0.05, 4, 0, 100),
    Pool(80, 0.1, 8, 0, 50),
    Pool(130, 0.001, 3, 20, 80),
    Pool(200, 0.04, 5, 50, 40),
    Pool(400, 0.01, 4, 20, 25),
    Pool(1000, 0.03, 6, 0, 12),
]
every_pool = pytest.mark.parametrize("pool", POOLS, ids=str)


def run(groups, length=None):
    summary = ConsensusSummary()
    records = Batch.concatenate(consensus_records([as_clusters(groups)], length, 1, summary))
    assert records.qualities.min() >= 1
    assert records.qualities.max() <= 50
    return records.sequences(), summary


def exact(drafts, strands):
    return sum(map(str.__eq__, drafts, strands))


class Baseline(NamedTuple):
    exact: int
    summary: ConsensusSummary


@cache
def baseline(pool):
    """The strands that the pool's own reads give, less two for ties that fall the other way."""
    _, strands, groups = pool.draw()
    drafts, summary = run(groups)
    assert exact(drafts, strands) > 0.7 * pool.count
    return Baseline(exact(drafts, strands) - 2, summary)


def whole(rng, strand):
    return strand


def fragment(rng, strand):
    length = rng.randint(len(strand) // 3, 3 * len(strand) // 4)
    start = rng.choice([0, len(strand) - length, rng.randint(0, len(strand) - length)])
    return strand[start : start + length]


def lost_ends(rng, strand):
    return strand[rng.randint(0, 9) : len(strand) - rng.randint(0, 9)]


def ragged_ends(rng, strand):
    return random_bases(rng, rng.randint(0, 30)) + strand + random_bases(rng, rng.randint(0, 30))


def chimera(rng, strand):
    half = len(strand) // 2
    return strand[:half] + random_bases(rng, half)


@every_pool
@pytest.mark.parametrize("damage", [whole, fragment, lost_ends, ragged_ends, chimera])
def test_more_reads_never_cost_strands(pool, damage):
    """As many again, and they come first."""
    rng, strands, groups = pool.draw()
    more = [
        [pool.read(rng, damage(rng, strand)) for _ in group] + group
        for strand, group in zip(strands, groups, strict=True)
    ]
    drafts, summary = run(more)
    assert exact(drafts, strands) >= baseline(pool).exact
    assert summary.length == pool.length
    assert summary.error_rate == pytest.approx(
        baseline(pool).summary.error_rate, rel=0.15, abs=0.001
    )


@every_pool
def test_qualities_never_cost_strands(pool):
    _, strands, groups = pool.draw()
    bare = [[bases for bases, _ in group] for group in groups]
    assert exact(run(bare)[0], strands) <= baseline(pool).exact + 3  # but for one tie


@every_pool
def test_strands_hold_the_oligo_when_every_read_has_adapters(pool):
    """Each direction of reading has its own, and any number of their outer bases."""
    rng, strands, _ = pool.draw()
    adapters = [(random_bases(rng, 35), random_bases(rng, 12)) for _ in range(2)]

    def read(strand):
        left, right = rng.choice(adapters)
        return pool.read(rng, left[rng.randint(0, 20) :] + strand + right[: rng.randint(2, 12)])

    drafts, _ = run([[read(strand) for _ in range(pool.depth + 2)] for strand in strands])
    assert sum(map(str.__contains__, drafts, strands)) >= baseline(pool).exact


@pytest.mark.kernels
@every_pool
def test_odd_clusters_never_harm_others(pool):
    """They are the largest, so the fit meets them first."""
    rng, strands, groups = pool.draw()
    n, repeat = pool.length, "GATTC" * (pool.length // 6) + random_bases(rng, pool.length // 6)
    odd = [
        [repeat] * 17 + [repeat[15:]],
        [random_bases(rng, n) for _ in range(18)],
        ["A" * rng.randint(n // 2, n) for _ in range(18)],
        [strands[0]] * 9 + [strands[0] * 2, strands[0][:9], *strands[1:8]],
    ]
    odd = [[pool.read(rng, molecule) for molecule in group] for group in odd]
    odd.append([("N" * n, [0] * n)] * 18)
    drafts, summary = run(groups + odd)
    assert exact(drafts, strands) >= baseline(pool).exact
    assert summary.length == pool.length


@every_pool
def test_the_error_rate_agrees_with_edit_distances(pool):
    _, strands, groups = pool.draw()
    truth = Batch.from_strings(np.repeat(strands, pool.depth)).bases
    rate = edit_distances(truth, as_clusters(groups).bases).sum() / len(truth.data)
    summary = baseline(pool).summary
    assert summary.error_rate == pytest.approx(rate, rel=0.15, abs=0.0005)
    assert not summary.warnings


@pytest.mark.parametrize("depth", [2, 3])
@pytest.mark.parametrize(
    ("length", "error_rate", "flank"),
    [(40, 0.08, 0), (110, 0.06, 0), (200, 0.02, 50), (1000, 0.003, 20)],
)
def test_the_length_is_inferred_from_small_clusters(length, error_rate, flank, depth):
    _, _, groups = Pool(length, error_rate, depth, flank, 30_000 // length).draw()
    assert run(groups)[1].length == length


@pytest.mark.parametrize("lengths", [(120, 121), (100, 103, 150), range(110, 130)], ids=str)
@pytest.mark.parametrize("depth", [3, 6])
def test_inferring_lengths_does_not_harm_a_pool_of_several(lengths, depth):
    parts = [Pool(length, 0.04, depth, 0, 300 // len(lengths)).draw() for length in lengths]
    pairs = [pair for _, strands, groups in parts for pair in zip(strands, groups, strict=True)]
    strands, groups = zip(*random.Random(0).sample(pairs, len(pairs)), strict=True)
    assert exact(run(groups)[0], strands) >= exact(run(groups, length=0)[0], strands) - 2


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(12))
def test_any_reads_give_finite_figures(seed):
    rng = random.Random(seed)

    def molecule(strand):
        cut, gap = rng.randrange(len(strand)), rng.choice([3, 9, 20, 70])
        slipped, stuffed = (
            strand[:cut] + strand[cut + gap :],
            strand[:cut] + "N" * gap + strand[cut:],
        )
        damaged = [damage(rng, strand) for damage in (fragment, ragged_ends, chimera)]
        return rng.choice([strand, strand, slipped, stuffed, strand * 2, *damaged]) + "A" * 8

    def read(strand):
        bases = molecule(strand)
        if "N" not in bases:
            bases = nanopore_read(rng, bases, rng.choice([1e-4, 0.05, 0.3]))[0] + "C" * 8
        return bases, rng.choices(rng.choice([[0], [93], [2, 40], range(94)]), k=len(bases))

    def cluster():
        length, unit = rng.choice([9, 30, 150, 900]), rng.choice([1, 2, 5, 40, 900])
        strand = (random_bases(rng, unit) * length)[:length]
        return [read(strand) for _ in range(rng.choice([1, 2, 3, 7, 20]))]

    groups = [cluster() for _ in range(rng.choice([1, 4, 12]))]
    drafts, summary = run(groups, rng.choice([None, None, 0, 38, 150]))
    assert len(drafts) == len(groups)
    assert min(map(len, drafts)) > 0
    assert summary.error_rate is None or 0 < summary.error_rate < 0.6
