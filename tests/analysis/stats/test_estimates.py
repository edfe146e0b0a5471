"""Assignment, error rates, bias and correlations, against the truth or against SciPy."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from mgctools.analysis.stats import sample
from mgctools.analysis.stats.assignment import Assigner
from mgctools.analysis.stats.chains import Anchors, best_chain, forget_kmers, list_kmers
from mgctools.analysis.stats.correlation import associate
from mgctools.analysis.stats.coverage import CoverageFit, fit_coverage
from mgctools.analysis.stats.sequencing import measure_run
from mgctools.channel.model import MIXES, Adapters, Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.core.bases import to_codes, to_letters
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches
from mgctools.streams.words import word_ints

FORWARD, REVERSE = "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC"


def payloads(count, length=120, seed=0):
    codes = np.random.default_rng(seed).integers(4, size=(count, length))
    return [to_letters(row) for row in codes]


def pool_of(sequences, primers=False):
    return Batch.from_strings(FORWARD * primers + text + REVERSE * primers for text in sequences)


def reads_of(pool, channel, depth):
    return Batch.concatenate(simulate(pool, channel, depth, seed=1))


def kinds(found):
    return list(vars(found).values())


@pytest.mark.parametrize(
    ("total", "mix"), [(0.05, "equal"), (0.1, "equal"), (0.15, "equal"), (0.15, "unequal")]
)
def test_the_simulators_settings_are_recovered(total, mix):
    """Least-edit alignment finds 16% too many substitutions at 10%, equal mix."""
    pool, channel = pool_of(payloads(800)), Channel(Rates.mixed(total, MIXES[mix]), bias=0.7)
    run = measure_run(simulate(pool, channel, 3, seed=1), pool)
    assert run.counts.assigned >= 0.997 * run.counts.total
    assert kinds(run.errors.rates) == pytest.approx(kinds(channel.rates), rel=0.05, abs=5e-4)
    assert run.errors.by_position.sum(1) == pytest.approx(total, rel=0.4)
    assert run.channel == Channel(run.errors.rates, run.fit.bias)
    assert run.fit.bias == pytest.approx(0.7, abs=0.1)


def test_bursts_and_runs_reach_the_profile():
    pool = pool_of(payloads(600))
    channel = Channel(Rates(0.02, 0.02, 0.015), homopolymer_deletions=1, burst=0.3)
    found = measure_run(simulate(pool, channel, 4, seed=1), pool).channel
    assert kinds(found.rates) == pytest.approx(kinds(channel.rates), rel=0.15)
    assert found.burst == pytest.approx(0.3, abs=0.05)
    assert found.homopolymer_deletions == pytest.approx(1, abs=0.35)


@pytest.mark.kernels
@pytest.mark.parametrize("on_reads", [False, True])
@pytest.mark.parametrize("on_pool", [False, True])
def test_primers_adapters_and_strands_change_nothing(on_reads, on_pool):
    channel = Channel(Rates(0.04, 0.04, 0.04), both_strands=True, adapters=Adapters.NANOPORE)
    sequences = payloads(400)
    reads, pool = reads_of(pool_of(sequences, on_reads), channel, 2), pool_of(sequences, on_pool)
    right = Assigner(pool.bases)(reads.bases).oligo == word_ints(reads.headers, "source") - 1
    assert right.mean() > 0.99
    run = measure_run([reads], pool)
    assert kinds(run.errors.rates) == pytest.approx([0.04] * 3, rel=0.12)


@pytest.mark.kernels
def test_foreign_reads_with_the_same_primers_are_unassigned():
    sequences = payloads(300, 80)
    pool, others = pool_of(sequences, True), pool_of(payloads(1000, 80, seed=5), True)
    odd = ["", "A", FORWARD + REVERSE, "G" * 200, "N" * 150, sequences[0] * 400]
    run = measure_run([others, Batch.from_strings(odd), pool], pool)
    assert (run.reads == 1).all()
    assert (run.counts.no_match, run.counts.too_short, run.counts.too_long) == (1003, 2, 1)
    assert run.errors.rates.total < 1e-5


@pytest.mark.kernels
def test_errors_are_found_where_they_are_and_overhangs_are_none():
    pool, reads = pool_of(payloads(200), True), []
    for text in pool.sequences():
        changed = text[:50] + ("A" if text[50] != "A" else "C") + text[51:]
        reads += [changed[:145], text[:120] + text[140:], text[40:], text[:60] + "N" + text[61:]]
    run = measure_run([Batch.from_strings(reads)], pool)
    assert (run.reads == 4).all()
    substitutions, deletions, insertions = run.errors.by_position.T
    assert substitutions[50] == pytest.approx(1 / 4, abs=0.01)
    assert deletions[100:160].sum() == pytest.approx(20 / 4, rel=0.05)
    assert np.delete(substitutions, 50).mean() + deletions[:100].mean() + insertions.mean() < 1e-3


@pytest.mark.kernels
@pytest.mark.parametrize("length", [30, 1000])
def test_close_variants_and_extreme_lengths(length):
    (text,) = payloads(1, length)
    variants = [text[:20] + base + text[21:] for base in "ACGT"]
    pool = Batch.from_strings([*variants, ""])
    run = measure_run([Batch.from_strings(variants + variants[:1])], pool)
    assert run.reads.tolist() == [2, 1, 1, 1, 0]
    assert run.errors.rates.total < 1e-4


def test_a_chain_crosses_gaps_and_stops_at_foreign_bases():
    first, second, third, foreign = (
        "ACGTTGCATCGGATAC",
        "TTAGCCGTAAGCTCAGGA",
        "CATGACCTGTGCGAAT",
        "G",
    )
    oligo = to_codes("A" * 9 + first + "C" * 20 + second + third + "A" * 30)
    read = to_codes(foreign * 4 + first[:-1] + "G" + second + "TTT" + third + foreign * 30)
    anchors = Anchors.allocate(len(read))
    list_kmers(read, anchors)
    assert best_chain(oligo, read, anchors)[1:] == (9, 79, 4, 57, -25, -5)
    forget_kmers(read, anchors)
    assert best_chain(oligo, read, anchors).score == 0


@pytest.mark.kernels
@pytest.mark.parametrize(("total", "mix"), [(0.002, "equal"), (0.2, "equal"), (0.2, "unequal")])
def test_the_longest_oligos_neither_overflow_nor_drift_out_of_the_band(total, mix):
    pool, channel = pool_of(payloads(30, 1000)), Channel(Rates.mixed(total, MIXES[mix]))
    run = measure_run(simulate(pool, channel, 2, seed=1), pool)
    assert run.counts.assigned == 60
    assert kinds(run.errors.rates) == pytest.approx(kinds(channel.rates), rel=0.05, abs=2e-3)
    assert run.errors.bases_by_position[5:-5] == pytest.approx(60, abs=1)


def sampled(abundances, records):
    pool, even = pool_of(payloads(len(abundances))), sample.PrioritySample()
    found = Assigner(pool.bases)(pool.bases)
    placed = sample.PlacedReads(pool.bases, found, abundances, abundances > 0)
    for rows in np.arange(len(pool)).reshape(-1, 50):
        even.add(placed.take(rows))
    reads, weights = even.draw(records)
    assert (reads.bases.data == pool.bases.take(reads.found.oligo).data).all()
    return reads.found.oligo, weights


def test_the_sample_is_even_over_a_long_stream(monkeypatch):
    monkeypatch.setattr(sample, "MAX_RECORDS", 100)
    oligos, weights = sampled(np.ones(1000, np.int64), 500)
    assert weights.tolist() == [1] * 100
    assert np.bincount(oligos // 250 * 2 + oligos % 2) == pytest.approx(12.5, abs=3)


def test_the_sample_weighs_records_by_their_reads():
    oligos, weights = sampled(np.repeat([1, 10, 1000], [900, 99, 1]), 100)
    shares = np.bincount(np.digitize(oligos, [900, 999]), weights) / weights.sum()
    assert shares == pytest.approx(np.array([900, 990, 1000]) / 2890, abs=0.02)


@pytest.mark.parametrize("depth", [0.5, 1, 2, 5, 300])
@pytest.mark.parametrize("bias", [0, 0.5, 1, 2])
def test_bias_at_any_depth(depth, bias):
    rng = np.random.default_rng(0)
    fit = fit_coverage(rng.poisson(depth * rng.lognormal(-(bias**2) / 2, bias, 8000)))
    low, high = fit.interval
    assert low <= fit.bias <= high < low + (0.2 if bias else 0.4)
    assert abs(fit.bias - bias) <= high - low + 0.002


def test_the_fit_is_scipys_maximum_of_likelihood():
    def chance(count, mu, sigma):
        x = np.linspace(-9, 9, 2001)
        density = stats.poisson.pmf(count[:, None], np.exp(mu + sigma * x)) * stats.norm.pdf(x)
        return integrate.trapezoid(density, x)

    rng = np.random.default_rng(1)
    reads = rng.poisson(rng.lognormal(0.3, 0.9, 500))
    counts, oligos = np.unique(reads, return_counts=True)
    best = optimize.minimize(lambda at: -oligos @ np.log(chance(counts, *at)), [0, 1]).x
    fit = fit_coverage(reads)
    assert [fit.log_median, fit.bias] == pytest.approx(best, abs=0.003)
    found = CoverageFit(1.5, (0, 0), 1).probabilities(counts)
    assert found == pytest.approx(chance(counts, 1, 1.5), rel=1e-4)


def test_correlations_against_scipy():
    rng = np.random.default_rng(2)
    gc, run = rng.normal(size=400).round(1), rng.integers(3, 7, 400)
    dg = rng.normal(-gc)
    reads = rng.poisson(np.exp(0.2 * dg))
    found = associate(reads, {"gc": gc, "longest_run": run, "dg": dg})["gc"]
    matrix, p_values = stats.spearmanr(np.column_stack([reads, gc, dg, run]))
    assert found.spearman.rho == pytest.approx(matrix[0, 1])
    assert np.log(found.spearman.p_value) == pytest.approx(np.log(p_values[0, 1]), rel=0.02)
    for name, size in (("dg", 3), ("all", 4)):
        inverse = np.linalg.inv(matrix[:size, :size])
        partial = -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])
        assert found.partial[name].rho == pytest.approx(partial)
    assert found.underrepresented_shift == pytest.approx(stats.zscore(gc)[reads == 0].mean())


def test_a_constant_property_has_no_correlation_and_controls_nothing():
    reads = np.arange(20)
    found = associate(reads, {"gc": reads % 7, "longest_run": np.full(20, 3)})
    assert np.isnan(found["longest_run"].spearman.rho)
    assert found["gc"].partial["all"].rho == pytest.approx(found["gc"].spearman.rho)


def real_run(folder):
    pool = Batch.concatenate(read_batches(list(folder.glob("references.*"))))
    return measure_run(read_batches(list(folder.glob("reads.*"))), pool, threads=2)


def test_real_nanopore_reads(shared_data):
    run = real_run(shared_data / "nanopore-clusters")
    assert run.errors.rates.total == pytest.approx(0.058, abs=0.002)
    assert (run.counts.assigned, np.count_nonzero(run.reads)) == (27_925, 998)


def test_real_illumina_reads(shared_data):
    run = real_run(shared_data / "illumina-merged")
    assert run.errors.rates.total == pytest.approx(0.002, abs=0.0005)
    assert np.count_nonzero(run.reads) == pytest.approx(11_050, abs=20)
