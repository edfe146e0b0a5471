"""Edit distances, the k-mer index and constant flanks, against their plain definitions."""

import numpy as np
import pytest

from mgctools.core.bases import to_codes, to_kmers
from mgctools.core.distance import edit_distances, infix_distance, new_pattern, set_pattern
from mgctools.core.flanks import constant_flanks
from mgctools.core.jit import kernel
from mgctools.core.kmers import Ballot, KmerIndex, propose
from mgctools.core.ragged import Ragged

pytestmark = pytest.mark.kernels

LENGTHS = [0, 1, 63, 64, 65, 128, 129, 200]


def random_bases(rng, *shape):
    return rng.integers(4, size=shape, dtype=np.uint8)


def last_row(pattern, text, lead_cost):
    row = [lead_cost * j for j in range(len(text) + 1)]
    for i, a in enumerate(pattern, 1):
        above, row = row, [i]
        for j, b in enumerate(text):
            row.append(min(above[j] + (a != b), above[j + 1] + 1, row[j] + 1))
    return row


@kernel
def nearest_stretch(pattern, bases, text):
    set_pattern(pattern, bases)
    return infix_distance(pattern, len(bases), text)


@kernel
def leaders(index, bases, before, ballot):
    return propose(index, bases, before, ballot)


def test_bit_parallel_distances_across_limbs():
    rng = np.random.default_rng(1)
    pairs = [
        [rng.integers(5, size=n, dtype=np.uint8) for n in (a, b)] for a in LENGTHS for b in LENGTHS
    ]
    found = edit_distances(*(Ragged.from_rows(side) for side in zip(*pairs, strict=True)))
    lists = [(a.tolist(), b.tolist()) for a, b in pairs]
    assert found.tolist() == [last_row(*pair, 1)[-1] for pair in lists]
    found = [nearest_stretch(new_pattern(200), *pair) for pair in pairs]
    assert found == [min(last_row(*pair, 0)) for pair in lists]


@pytest.mark.parametrize(("thinning", "zones"), [(1, 1), (2, 1), (1, 8)])
def test_the_index_ranks_earlier_sequences_by_what_they_share(thinning, zones):
    rows = random_bases(np.random.default_rng(2), 300, 400)
    query = np.concatenate([rows[7, :240], rows[3, 240:390], rows[5, 390:]])
    index = KmerIndex.build(Ragged.from_matrix(rows), 10, thinning, zones)
    ballot = Ballot.allocate(300, 400, 5)
    assert ballot.leaders[: leaders(index, query, 300, ballot)].tolist() == [7, 3]
    assert ballot.tallies[:2] == pytest.approx(np.array([231, 141]) / thinning, rel=0.2)
    assert ballot.leaders[: leaders(index, query, 7, ballot)].tolist() == [3]
    moved = np.roll(rows[9], 200)
    assert (9 in ballot.leaders[: leaders(index, moved, 300, ballot)]) == (zones == 1)


@pytest.mark.parametrize("threads", [1, 3])
def test_an_index_of_many_buckets_lists_the_first_holders_of_each_kmer(threads):
    rng = np.random.default_rng(5)
    rows = random_bases(rng, 40_000, 12)
    rows[rng.random(len(rows)) < 0.1] = rows[0]
    index = KmerIndex.build(Ragged.from_matrix(rows), 12, threads=threads)
    slots = (to_kmers(rows) + 1).astype(np.uint64) * 0x9E3779B97F4A7C15 >> index.shift
    holders = [[] for _ in index.starts[1:]]
    for row, slot in enumerate(slots.tolist()):
        holders[slot].append(row)
    assert len(holders) > 1 << 16 and max(map(len, holders)) > index.crowd
    assert np.diff(index.starts).tolist() == [min(len(rows), index.crowd) for rows in holders]
    assert index.entries.tolist() == [row for rows in holders for row in rows[: index.crowd]]


def test_kmers_are_numbers_in_base_four_along_the_last_axis():
    assert to_kmers(to_codes("G" * 31)) == 4**31 - 1
    assert to_kmers(to_codes("TCGNAT").reshape(2, 3)).tolist() == [0b01_10_11, 0b00_00_01]


def test_a_crowded_kmer_names_no_distinct_sequence():
    rows = random_bases(np.random.default_rng(3), 100, 80)
    rows[:, :60] = rows[0, :60]
    index, ballot = (
        KmerIndex.build(Ragged.from_matrix(rows), 12, distinct=True),
        Ballot.allocate(100, 80, 1),
    )
    assert leaders(index, rows[50], 100, ballot) and ballot.leaders[0] == 50


def test_flanks_are_what_distinct_strands_share():
    rng = np.random.default_rng(4)
    lead, tail = random_bases(rng, 20), random_bases(rng, 7)
    rows = [np.concatenate([lead, random_bases(rng, n), tail]) for n in rng.integers(40, 50, 60)]
    for pool in (rows, rows + 40 * rows[:1]):
        found = constant_flanks(Ragged.from_rows(pool))
        assert [flank.tolist() for flank in found] == [lead.tolist(), tail.tolist()]
    for few in (rows[:1] * 50, []):
        assert [len(flank) for flank in constant_flanks(Ragged.from_rows(few))] == [0, 0]
