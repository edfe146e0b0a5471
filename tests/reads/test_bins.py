"""The keys that bring an oligo's reads to one bin, and clustering bin by bin."""

from collections import Counter

import numpy as np
import pytest
from noisy import random_pool, sources
from specimens import either_strand

import mgctools
from mgctools.design.primers import reverse_complement
from mgctools.reads.bins.records import ReadBinner
from mgctools.reads.cluster.records import ClusterSummary, cluster_records
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory
from mgctools.streams.words import word_ints

POOL = random_pool(600)
SITE = "ACACGACGCTCTTCCGATCTAGGT"


@pytest.mark.kernels
@pytest.mark.parametrize("round_", range(4))
def test_both_strands_get_one_bin_and_the_bins_are_even(round_):
    oligos, binner = random_pool(4000, seed=1), ReadBinner(round_, 8)
    other_strand = Batch.from_strings(map(reverse_complement, oligos.sequences()))
    assert (binner(oligos) == binner(other_strand)).all()
    assert np.bincount(binner(oligos), minlength=8) == pytest.approx(500, rel=0.5)
    assert len(binner(Batch.from_strings(["", "N", "ACGTNNNN"]))) == 3


def test_each_round_brings_together_reads_that_those_before_have_parted():
    left, right = (
        mgctools.simulate(POOL, 8, error_rate=0.05, bias=0, seed=seed) for seed in (1, 2)
    )
    partner = {source: row for row, source in enumerate(sources(right))}
    rows = [row for row, source in enumerate(sources(left)) if source in partner]
    left, right = left.take(rows), right.take([partner[s] for s in sources(left.take(rows))])
    binners = [ReadBinner(round_, 64) for round_ in range(4)]
    met = np.logical_or.accumulate([binner(left) == binner(right) for binner in binners]).mean(1)
    assert (met > [0.6, 0.82, 0.87, 0.9]).all()


def test_a_pilot_keeps_constant_flanks_from_filling_one_bin():
    oligos = Batch.from_strings(SITE + oligo + SITE for oligo in random_pool(3000).sequences())
    for round_ in range(2, 12):
        assert np.bincount(ReadBinner(round_, 8, oligos.bases)(oligos)).max() < 3000 / 4


def test_a_cluster_stays_in_one_bin():
    reads = mgctools.cluster(mgctools.simulate(POOL, 5, error_rate=0.1, seed=1))
    labels, bins = word_ints(reads.headers, "cluster"), ReadBinner(0, 16)(reads)
    assert len(set(zip(labels, bins, strict=True))) == len(set(labels))


@pytest.mark.parametrize("flank", ["", SITE])
def test_clustering_in_bins_loses_no_read_and_parts_few(flank):
    pool = Batch.from_strings(flank + oligo for oligo in POOL.sequences()[:300])
    reads = mgctools.simulate(pool, 8, profile="nanopore", plain=True, seed=1)
    reads = Batch(reads.headers, Batch.from_strings(either_strand(reads.sequences())).bases)
    summary, parts = ClusterSummary(), [reads.span(i, i + 200) for i in range(0, len(reads), 200)]
    found = Batch.concatenate(cluster_records(parts, 1, summary, Memory(1_200_000)))
    assert summary.disk_bytes and summary.reads == len(found)

    def molecules(batch):
        return sorted(min(read, reverse_complement(read)) for read in batch.sequences())

    assert molecules(found) == molecules(reads)
    labels = word_ints(found.headers, "cluster")
    sizes = np.bincount(labels)[1:]
    assert (np.diff(labels) >= 0).all() and (np.diff(sizes) <= 0).all()
    assert (summary.clusters, summary.largest) == (len(sizes), sizes[0])
    counts = Counter(zip(sources(found), labels, strict=True))
    main = {source: count for (source, _), count in reversed(counts.most_common())}
    assert sum(main.values()) > 0.98 * len(reads) and len(counts) < 1.01 * len(sizes)
