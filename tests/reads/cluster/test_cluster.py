import random

import numpy as np
import pytest
from noisy import nanopore_clusters, random_pool, sources
from pools import revcomp

import mgctools
from mgctools import Batch
from mgctools.streams.words import word_ints

pytestmark = pytest.mark.kernels


def agreement(grouped):
    """The shares of reads from their cluster's main oligo, and in their oligo's main cluster."""
    table = np.zeros((word_ints(grouped.headers, "cluster").max() + 1, sources(grouped).max() + 1))
    np.add.at(table, (word_ints(grouped.headers, "cluster"), sources(grouped)), 1)
    return table.max(1).sum() / len(grouped), table.max(0).sum() / len(grouped)


@pytest.mark.parametrize(
    ("error_rate", "depth", "together"),
    [(0, 3, 1), (0.05, 1, 0.99), (0.1, 5, 0.99), (0.15, 1, 0.95), (0.24, 8, 0.95)],
)
def test_finds_the_oligos_without_being_told_the_error_rate(error_rate, depth, together):
    reads = mgctools.simulate(random_pool(400, 150), depth, error_rate=error_rate, bias=0.5)
    pure, whole = agreement(mgctools.cluster(reads))
    assert pure >= 0.995
    assert whole >= together


def test_a_few_oligos_with_thousands_of_reads():
    pool = random_pool(300, 150)
    usual = mgctools.simulate(pool, 4, error_rate=0.1)
    flood = mgctools.simulate(pool.span(0, 2), 4000, error_rate=0.1, seed=1)
    reads = Batch.concatenate([usual, flood]).take(np.random.default_rng(0).permutation(9200))
    grouped = mgctools.cluster(reads)
    assert agreement(grouped)[0] == 1
    assert agreement(grouped.take(np.flatnonzero(sources(grouped) > 1)))[1] >= 0.98


def test_many_short_oligos_are_not_joined_by_chance():
    grouped = mgctools.cluster(random_pool(20_000, 32))
    assert word_ints(grouped.headers, "cluster").max() >= 19_900


def test_one_oligo_alone_is_one_cluster():
    grouped = mgctools.cluster(mgctools.simulate(random_pool(1), 60, error_rate=0.08))
    assert set(word_ints(grouped.headers, "cluster")) == {1}


def test_shared_primers_do_not_join_oligos():
    strands = [
        f"{'AGCGTGCGTTACTTAGATAC'}{core}TCACCGTATTGCGTAGTATG"
        for core in random_pool(300, 100).sequences()
    ]
    reads = mgctools.simulate(Batch.from_strings(strands), 5, error_rate=0.08)
    assert min(agreement(mgctools.cluster(reads))) >= 0.99


def test_reads_of_the_other_strand_are_reverse_complemented():
    strands = random_pool(100).sequences()
    others = [revcomp(strand) for strand in strands]
    grouped = mgctools.cluster(Batch.from_strings(others + strands + strands))
    assert sorted(grouped.sequences()) == sorted(3 * strands)
    assert word_ints(grouped.headers, "cluster").max() == 100


def test_keeps_other_words_and_counts_what_it_passes_over(mgctools, tmp_path):
    strand = random_pool(1).sequences()[0]
    reads = [strand, "", "G" * 150, "ACGT" * 25_000, strand]
    text = "".join(f">r{i} lane=3 cluster=old\n{read}\n" for i, read in enumerate(reads))
    done = mgctools("cluster", stdin=text)
    assert done.stdout.decode() == "".join(f">r{i} lane=3 cluster=1\n{strand}\n" for i in (0, 4))
    assert "3 passed over" in done.stderr


@pytest.mark.parametrize("command", ["cluster", "consensus"])
def test_no_reads_give_no_records(mgctools, command):
    assert mgctools(command).stdout == b""


def test_same_at_any_thread_count():
    reads = mgctools.simulate(random_pool(900), 5, error_rate=0.15)
    one, three = (mgctools.consensus(mgctools.cluster(reads, threads=n), threads=n) for n in (1, 3))
    assert one.sequences() == three.sequences()
    assert np.array_equal(one.qualities, three.qualities)


def test_real_nanopore_reads_shuffled(shared_data):
    """Some of these strands come in pairs that are only 28 edits apart."""
    clusters = nanopore_clusters(shared_data)
    reads = [read for own in clusters.values() for read in own]
    random.Random(0).shuffle(reads)
    strands = mgctools.consensus(mgctools.cluster(Batch.from_strings(reads)), threads=2).sequences()
    assert len(set(strands) & set(clusters)) >= 0.95 * len(clusters)
