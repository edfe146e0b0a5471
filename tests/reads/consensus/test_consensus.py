import numpy as np
import pytest
from noisy import clustered, nanopore_clusters, random_pool, sources

import mgctools
from mgctools import Batch
from mgctools.channel.model import Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.reads.consensus.calibration import wrong_bases
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.groups import Groups
from mgctools.streams.words import word_ints

pytestmark = pytest.mark.kernels


def exact(strands, truth):
    return np.mean([a == b for a, b in zip(strands.sequences(), truth, strict=True)])


def as_clusters(groups):
    headers = [f"r cluster={i}" for i, group in enumerate(groups) for _ in group]
    return Batch.from_strings((read for group in groups for read in group), headers)


def fitted(channel):
    reads = Batch.concatenate(simulate(random_pool(150), channel, 8))
    return fit_to_groups(Groups.of(reads).regroup(sources(reads)))


@pytest.mark.parametrize("rates", [(0.03, 0.02, 0.002), (0.05, 0.05, 0.05), (0.12, 0.1, 0.006)])
def test_fits_the_error_rates_with_no_reference(rates):
    model = fitted(Channel(Rates(*rates)))
    assert model.rates[1:] == pytest.approx(rates, rel=0.12, abs=0.005)
    assert not model.contextual


def test_notices_shortened_homopolymers():
    assert fitted(Channel(Rates.mixed(0.05), homopolymer_deletions=1.0)).contextual


@pytest.mark.parametrize(
    ("size", "error_rate", "mix", "least"),
    [(4, 0.05, "unequal", 0.8), (6, 0.1, "equal", 0.85), (20, 0.2, "unequal", 0.95)],
)
def test_rebuilds_strands_from_independent_errors(size, error_rate, mix, least):
    pool = random_pool(150)
    assert (
        exact(mgctools.consensus(clustered(pool, size, error_rate, mix=mix)), pool.sequences())
        >= least
    )


@pytest.mark.parametrize(("size", "error_rate"), [(3, 0.1), (5, 0.15)])
def test_qualities_are_calibrated(size, error_rate):
    pool = random_pool(700)
    strands = mgctools.consensus(clustered(pool, size, error_rate), length=120)
    wrong, chances = wrong_bases(strands.bases, pool.bases), 10 ** (strands.qualities / -10)
    for lowest, highest in [(0, 7), (8, 16), (17, 23)]:
        chosen = (strands.qualities >= lowest) & (strands.qualities <= highest)
        assert chances[chosen].sum() > 30
        assert wrong[chosen].sum() == pytest.approx(chances[chosen].sum(), rel=0.4)


def test_wrong_bases_are_those_changed_added_or_after_a_gap():
    drafts = Batch.from_strings(["ACTTAC", "ACGGTAC", "ACTAC"]).bases
    flags = wrong_bases(drafts, Batch.from_strings(3 * ["ACGTAC"]).bases)
    assert np.flatnonzero(flags).tolist() == [2, 6 + 2, 13 + 2]


def test_qualities_settle_a_tie():
    strand = random_pool(1).sequences()[0]
    other = strand[:50] + ("A" if strand[50] != "A" else "C") + strand[51:]
    reads = as_clusters([[other, strand], [strand, other]])
    qualities = np.full((4, 120), 30, np.uint8)
    qualities[[0, 3], 50] = 5
    called = mgctools.consensus(Batch(reads.headers, reads.bases, qualities.ravel()))
    assert called.sequences() == [strand, strand]


def test_a_base_in_one_read_of_four_stays_out_and_n_is_filled_in():
    strand = random_pool(1).sequences()[0]
    reads = [strand[:40] + "T" + strand[40:], strand[:9] + "NNN" + strand[12:], strand, strand]
    assert mgctools.consensus(as_clusters([reads])).sequences() == [strand]


def test_the_length_decides_where_reads_are_split():
    left, right = random_pool(2, 50).sequences()
    short, full = f"{left}CAAAAC{right}", f"{left}CAAAAAC{right}"
    reads = as_clusters([[short] * 3 + [full]])
    assert mgctools.consensus(reads, length=0).sequences() == [short]
    assert mgctools.consensus(reads, length=len(full)).sequences() == [full]


def test_no_base_is_invented_for_a_molecule_that_is_really_short():
    molecule = random_pool(1, 119).sequences()[0]
    assert mgctools.consensus(as_clusters([[molecule] * 12]), length=120).sequences() == [molecule]


def test_a_stranger_in_the_cluster_has_no_say():
    strand, stranger = random_pool(2).sequences()
    assert mgctools.consensus(as_clusters([[stranger, strand, strand]])).sequences() == [strand]


def test_records_are_named_sized_and_keep_common_words_in_any_order():
    one, two = random_pool(2).sequences()
    headers = ["a cluster=x tube=7 lane=1", "b cluster=y", *["c lane=2 tube=7 cluster=x"] * 99]
    strands = mgctools.consensus(Batch.from_strings([one, two, *[one] * 99], headers))
    assert [strands.header(i) for i in range(2)] == ["x size=100 tube=7", "y size=1"]
    assert strands.sequences() == [one, two]
    assert word_ints(strands.headers, "size").sum() == 101


def test_unclustered_reads_are_refused(mgctools):
    done = mgctools("consensus", stdin=">read7\nACGTACGTACGT\n", status=1)
    assert "'read7' has no cluster= word" in done.stderr


@pytest.mark.parametrize(("reads", "least"), [(4, 0.58), (6, 0.78), (10, 0.89), (None, 0.95)])
def test_real_nanopore_clusters(shared_data, reads, least):
    real = nanopore_clusters(shared_data)
    chosen = {strand: own[:reads] for strand, own in real.items() if len(own) >= (reads or 1)}
    assert exact(mgctools.consensus(as_clusters(chosen.values()), threads=2), chosen) >= least


def test_real_nanopore_qualities_near_q20(shared_data):
    real = nanopore_clusters(shared_data)
    groups = [own if i % 3 == 0 else own[: 2 + i % 3] for i, own in enumerate(real.values())]
    strands = mgctools.consensus(as_clusters(groups), threads=2)
    wrong = wrong_bases(strands.bases, Batch.from_strings(real).bases)
    assert 0.005 < wrong[abs(strands.qualities - 20.0) <= 2].mean() < 0.025


@pytest.mark.filterwarnings("error")
def test_a_long_read_of_unknown_bases_gets_the_lowest_qualities():
    assert set(mgctools.consensus(as_clusters([["N" * 1500]])).qualities) == {1}
