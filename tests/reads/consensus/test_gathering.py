"""Which records make one cluster, and how much each of them counts."""

import random

import pytest
from noisy import as_clusters, nanopore_read, random_bases

import mgctools
from mgctools import Batch
from mgctools.reads.consensus.records import consensus_records

pytestmark = pytest.mark.kernels


def clustered_file(seed, count, length=100, error_rate=0.02, flank=0):
    rng, site = random.Random(seed), random_bases(random.Random(0), flank)
    strands = [site + random_bases(rng, length) + site for _ in range(count)]
    groups = [[nanopore_read(rng, s, error_rate) for _ in range(7)] for s in strands]
    return strands, as_clusters(groups)


def shuffled(batch):
    return batch.take(random.Random(0).sample(range(len(batch)), len(batch)))


@pytest.mark.parametrize("arrange", [lambda batch: batch, shuffled], ids=["sorted", "shuffled"])
@pytest.mark.parametrize(
    ("counts", "lengths", "flank"),
    [((40, 40), (40, 40), 0), ((50, 10, 30), (100, 100, 100), 50), ((8, 20), (100, 1000), 20)],
)
def test_files_that_were_clustered_apart_stay_apart(arrange, counts, lengths, flank):
    shapes = enumerate(zip(counts, lengths, strict=True), 1)
    files = [clustered_file(seed, count, length, flank=flank) for seed, (count, length) in shapes]
    records = mgctools.consensus(Batch.concatenate(arrange(reads) for _, reads in files))
    assert sorted(records.sequences()) == sorted(s for strands, _ in files for s in strands)
    assert len({records.header(i) for i in range(len(records))}) == sum(counts)


def test_even_files_of_one_cluster_stay_apart():
    (one, first), (two, second) = clustered_file(1, 1), clustered_file(2, 1)
    records = Batch.concatenate(consensus_records([first, second]))
    assert records.sequences() == one + two
    assert [records.header(0), records.header(1)] == ["0 size=7", "0.2 size=7"]


@pytest.mark.parametrize(("error_rate", "flank"), [(0.001, 0), (0.05, 50), (0.2, 0)])
def test_one_file_stays_one_in_any_order(error_rate, flank):
    _, reads = clustered_file(1, 40, error_rate=error_rate, flank=flank)
    dealt = reads.take([*range(0, len(reads), 2), *range(1, len(reads), 2)])
    swapped = reads.take([*range(101, len(reads)), *range(101)])
    for batch in shuffled(reads), dealt, swapped:
        records = mgctools.consensus(batch)
        headers = {records.header(i) for i in range(len(records))}
        assert headers == {f"{i} size=7" for i in range(40)}


@pytest.mark.parametrize("singletons", [2, 80])
def test_a_dereplicated_record_counts_as_its_reads(singletons):
    strand = random_bases(random.Random(1), 110)
    variant = strand[:50] + ("A" if strand[50] != "A" else "C") + strand[51:]
    headers = [*["u;size=1; cluster=1"] * singletons, "u;size=500 cluster=1"]
    records = mgctools.consensus(Batch.from_strings([*[variant] * singletons, strand], headers))
    assert records.sequences() == [strand]
    assert records.header(0) == f"1 size={500 + singletons}"


def test_the_size_word_of_a_consensus_is_no_abundance():
    one, two = (random_bases(random.Random(seed), 60) for seed in range(2))
    reads = Batch.from_strings([one, two, two], ["a size=90 cluster=1", *["b cluster=1"] * 2])
    with pytest.warns(mgctools.MgcWarning, match="33% of the reads"):
        records = mgctools.consensus(reads)
    assert (records.sequences(), records.header(0)) == ([two], "1 size=3")
