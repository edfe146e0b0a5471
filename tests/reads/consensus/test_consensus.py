import numpy as np
import pytest
from noisy import as_clusters, clustered, random_pool, sources, wrong_bases

import mgctools
from mgctools import Batch
from mgctools.channel.model import Channel, Rates
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.core.bases import to_letters
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus import fitting
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.consensus.model import CONTEXTS, ErrorModel, plain_moves
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups
from mgctools.streams.batch import NO_QUALITY
from mgctools.streams.words import word_ints

pytestmark = pytest.mark.kernels


def exact(strands, truth):
    return np.mean([a == b for a, b in zip(strands.sequences(), truth, strict=True)])


def errors_in(strands, truth):
    return np.concatenate(list(map(wrong_bases, strands.sequences(), truth)))


def fitted(channel):
    reads = Batch.concatenate(simulate(random_pool(150), channel, 8))
    return fit_to_groups(Groups.of(reads).regroup(sources(reads)))


@pytest.mark.parametrize("rates", [(0.03, 0.02, 0.002), (0.05, 0.05, 0.05), (0.12, 0.1, 0.006)])
def test_fits_the_error_rates_with_no_reference(rates):
    model = fitted(Channel(Rates(*rates)))
    assert model.rates[1:] == pytest.approx(rates, rel=0.12, abs=0.005)
    assert not model.contextual


def test_does_without_weak_contexts_where_qualities_locate_the_errors():
    reads = Batch.concatenate(simulate(random_pool(150), PROFILES["nanopore"].plain(), 8))
    groups = Groups.of(reads).regroup(sources(reads))
    rough, model = fitting.fit_roughly(groups, 1).model, fit_to_groups(groups)
    assert rough.contextual
    assert not model.contextual
    assert model.moves[0, :4].sum(1) == pytest.approx(1, abs=1e-4)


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
    wrong, chances = errors_in(strands, pool.sequences()), 10 ** (strands.qualities / -10)
    for lowest, highest in [(0, 7), (8, 16), (17, 23)]:
        chosen = (strands.qualities >= lowest) & (strands.qualities <= highest)
        assert chances[chosen].sum() > 30
        assert wrong[chosen].sum() == pytest.approx(chances[chosen].sum(), rel=0.4)


def test_wrong_bases_are_those_changed_added_or_after_a_gap():
    flags = errors_in(Batch.from_strings(["ACTTAC", "ACGGTAC", "ACTAC"]), 3 * ["ACGTAC"])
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
    with pytest.warns(mgctools.MgcWarning, match="0 of 1 strands could be brought to 120"):
        strands = mgctools.consensus(as_clusters([[molecule] * 12]), length=120)
    assert strands.sequences() == [molecule]


def test_an_unrelated_read_in_the_cluster_has_no_say():
    strand, other = random_pool(2).sequences()
    with pytest.warns(mgctools.MgcWarning, match="do not match their cluster's strand"):
        assert mgctools.consensus(as_clusters([[other, strand, strand]])).sequences() == [strand]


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


def test_a_length_that_the_strands_do_not_have_gives_a_warning(mgctools):
    reads = clustered(random_pool(20), 3, 0.01)
    text = "".join(f">{reads.header(i)}\n{read}\n" for i, read in enumerate(reads.sequences()))
    assert "their median is 120" in mgctools("consensus", "-q", "--length", 160, stdin=text).stderr


def test_a_fit_worse_than_a_plain_model_is_dropped(monkeypatch):
    pool = random_pool(50)
    reads = clustered(pool, 6, 0.03)
    monkeypatch.setattr(fitting, "estimate", lambda *_, **__: ErrorModel.uniform(0.3))
    with pytest.warns(mgctools.MgcWarning, match="worse than independent errors"):
        assert exact(mgctools.consensus(reads), pool.sequences()) > 0.9


def test_a_burst_in_the_first_draft_is_mended():
    """Under this model, either half of the remedy alone would make the draft worse."""
    left, right = random_pool(2, 40).sequences()
    by_state = np.array([[0.997, 0.001, 0.001, 0.001], *[[0.4, 0.2, 0.2, 0.2]] * 3])
    model = ErrorModel.uniform(0.01)._replace(moves=plain_moves(by_state))
    middles = ["CCC", "CCC", "AAA", "AAA", "AAA", "AAA", "AAA", "GGG", "TTT"]
    reads = Batch.from_strings(left + middles[i] + right for i in [0, 1, 7, 8, 2, 3, 4, 5, 6])
    drafts = polish(Groups.of(reads, np.array([0, 9])), model, 83)
    assert to_letters(drafts.sequences().data) == left + "AAA" + right


def test_directions_are_told_apart_only_where_they_differ():
    rng = np.random.default_rng(0)
    strands = rng.integers(4, size=(200, 1, 100), dtype=np.uint8)
    for other_direction, tables in ([0.01, 0.08, 0.08, 0.01], 3), ([0.08, 0.01, 0.01, 0.08], 1):
        rates = np.array([[0.08, 0.01, 0.01, 0.08], other_direction])[
            np.arange(6)[:, None] % 2, strands
        ]
        rates = rates * np.where(np.roll(strands, 1, 2) == strands, 2, 0.6)
        reads = Ragged.from_matrix(
            (strands ^ 3 * (rng.random(rates.shape) < rates)).reshape(-1, 100)
        )
        groups = Groups(reads, np.full_like(reads.data, NO_QUALITY), np.arange(201) * 6)
        model = fitting.fit_fully(groups, fitting.fit_roughly(groups, 1).model, 100, 1).model
        assert len(model.moves) == tables * CONTEXTS


def test_a_long_read_of_unknown_bases_gets_the_lowest_qualities():
    assert set(mgctools.consensus(as_clusters([["N" * 1500]])).qualities) == {1}
