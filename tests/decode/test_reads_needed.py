"""The estimate of the reads needed, against runs that are counted out and runs that are decoded."""

from dataclasses import replace

import numpy as np
import pytest
from specimens import random_bytes

import mgctools
from mgctools.analysis.trials import without_words
from mgctools.decode.coverage import Coverage
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.reads_needed import Outlook, ReadsNeeded, estimate_reads_needed
from mgctools.decode.recovery import decode_reads

N, K = 1000, 750
CONTENT = random_bytes(6000)


class Run:
    """Reads as the numbers of their oligos, each of which decodes from some number of them."""

    def __init__(self, seed, bias=0.5, lone=1.0, packets=1, weights=1.0):
        rng, self.packets = np.random.default_rng(seed), packets
        shares = rng.lognormal(0, bias, N * packets) * weights
        self.reads = rng.choice(len(shares), 60 * len(shares), p=shares / shares.sum())
        self.takes = 1 + (rng.random(len(shares)) > lone) * rng.geometric(0.8, len(shares))

    def coverage(self, reads, **changes):
        counts = np.bincount(self.reads[:reads], minlength=len(self.takes))
        worths = (counts >= self.takes) * 1.0
        totals, seen = worths.reshape(self.packets, N).sum(1), counts > 0
        coverage = Coverage(counts[seen], worths[seen], totals, np.arange(self.packets), N, K)
        return replace(coverage, **changes)

    def need(self):
        counts = np.geomspace(K, len(self.reads), 200).astype(int)
        return next(n for n in counts if self.coverage(n).packet_worths.min() >= K + 2)

    def estimate(self, reads, **changes):
        return estimate_reads_needed(self.coverage(reads, **changes), reads)


@pytest.mark.parametrize(
    "kind", [{"bias": 0}, {}, {"bias": 1.3}, {"lone": 0.2}, {"packets": 6}], ids=str
)
@pytest.mark.parametrize(("share", "tolerance"), [(0.5, 0.3), (0.9, 0.12)])
def test_the_estimate_is_near_the_need(kind, share, tolerance):
    for seed in range(2):
        run = Run(seed, **kind)
        reads = int(share * (need := run.need()))
        found = run.estimate(reads)
        assert found.factor * reads == pytest.approx(need, rel=tolerance)
        assert 1 < found.low <= found.factor <= (found.high or np.inf)


def test_the_range_holds_at_a_tenth_of_the_need():
    held = 0
    for run in map(Run, range(10)):
        found = run.estimate(run.need() // 10)
        held += found.low <= 10 <= (found.high or np.inf)
    assert held >= 8


def test_stray_reads_are_not_taken_for_oligos():
    run = Run(0)
    coverage = run.coverage(reads := run.need() // 2)
    coverage = replace(
        coverage,
        reads=np.append(coverage.reads, np.ones(reads, int)),
        worths=np.append(coverage.worths, np.zeros(reads)),
    )
    assert estimate_reads_needed(coverage, 2 * reads).factor == pytest.approx(2, rel=0.3)


def test_reads_that_suffice_have_a_margin():
    run = Run(0)
    found = estimate_reads_needed(run.coverage(reads := 2 * run.need()), reads, failed=False)
    assert found.low < found.factor < found.high and found.factor == pytest.approx(0.5, rel=0.2)


def test_lost_oligos_are_suspected_first_and_sure_only_at_depth():
    run = Run(0, weights=np.arange(N) % 2)
    outlooks = [run.estimate(depth * N).outlook for depth in (2, 40)]
    assert outlooks == [Outlook.DOUBTFUL, Outlook.HOPELESS]


@pytest.mark.parametrize("rarity", [30, 100, 1000, 5000])
def test_oligos_that_are_only_rare_are_not_given_up(rarity):
    run = Run(1, weights=np.where(np.arange(N) % 2, 1, 1 / rarity))
    # Half of the rare ones must be read, which takes a mean of ln 2 reads of each, or more.
    least = np.log(2) * (rarity + 1) * N / 2
    for reads in (count for count in (N, 8 * N, 30 * N) if count < least):
        found = run.estimate(reads)
        assert found.factor is None and found.low * reads < 1.2 * least
        # So few of the rarest are read that they pass for lost, but only as far as the bound goes.
        assert found.outlook != Outlook.HOPELESS or least > 100 * reads


def test_without_its_lone_reads_a_run_gets_only_a_bound():
    coverage = Run(0).coverage(2 * N)
    kept = coverage.reads > 1
    coverage = replace(coverage, reads=coverage.reads[kept], worths=coverage.worths[kept])
    found = estimate_reads_needed(replace(coverage, packet_worths=kept.sum(keepdims=True)), 2 * N)
    assert (found.outlook, found.factor) == (Outlook.MISFIT, None)


def test_a_rate_that_the_failure_refutes_is_not_assumed():
    found = Run(0).estimate(N, fragments=None, outer_rates=(0.356, 0.75))
    assert found.assumed_outer_rate == 0.75 and "--outer-rate" in found.advice()


def test_the_advice_can_be_restated_in_other_reads():
    found = replace(ReadsNeeded(1000, Outlook.ESTIMATED, 1.5, 2.0, 3.0), reads=4000)
    assert found.advice("raw reads") == (
        "About 4,000 more raw reads should do (likely 2,000 to 8,000), "
        "which makes 2 times the 4,000 so far"
    )
    described = found.describe()
    assert [described[key] for key in ("at_least", "estimate", "at_most")] == [6000, 8000, 12000]


def headless(pool):
    return pool.take(np.arange(1, len(pool)))


def consensus(reads):
    return mgctools.consensus(mgctools.cluster(reads))


def encoded(**options):
    return mgctools.encode(CONTENT, **{"preset": "design-b"} | options)


@pytest.mark.parametrize(
    ("pool", "given"),
    [
        pytest.param(lambda: headless(encoded()), None, id="no header"),
        pytest.param(lambda: headless(encoded(preset="high")), None, id="no inner code"),
        pytest.param(lambda: encoded(packet_size=150), None, id="packets"),
        pytest.param(
            lambda: headless(mgctools.filter_pool(encoded(candidates=3))), None, id="filter"
        ),
        pytest.param(encoded, mgctools.cluster, id="clustered"),
        pytest.param(encoded, consensus, id="consensus"),
    ],
)
def test_the_advice_can_be_followed(pool, given):
    pool = pool()
    run = without_words(mgctools.simulate(pool, 8, error_rate=0.01, bias=0.5))

    def decode(count):
        reads = run.take(np.arange(int(count)))
        return decode_reads([given(reads) if given else reads])

    found = decode(1.2 * len(pool)).describe()["reads_needed"]
    assert found["so_far"] == int(1.2 * len(pool))
    assert decode(0.7 * found["estimate"]).file is None
    assert decode(1.4 * found["estimate"]).file == CONTENT


def test_a_rate_that_is_given_is_used_and_not_called_an_assumption():
    reads = mgctools.simulate(headless(encoded(outer_rate=0.5)), 0.5)
    guessed, given = (
        decode_reads([reads], LayoutOptions(outer_rate=rate)).reads_needed for rate in (None, 0.5)
    )
    assert (guessed.assumed_outer_rate, given.assumed_outer_rate) == (0.77, None)
    assert given.factor == pytest.approx(np.log(2) / 0.5, rel=0.15)


def test_the_header_of_any_packet_tells_the_need():
    pool = encoded(packet_size=60)
    kept = (np.arange(len(pool)) % 2 == 1) & (np.arange(len(pool)) > 20)
    kept[0] = True  # The only header is in the emptiest packet.
    assert decode_reads([pool.take(np.flatnonzero(kept))]).oligos_needed


def test_the_command_says_that_oligos_are_missing(encode, decode, simulate):
    oligos = encode(CONTENT, "--preset", "design-b")
    found = decode(simulate(oligos[::2], 70, 0.02, "--bias", 0.5), status=3)
    assert "More reads will not help" in found.message
    assert found.report["reads_needed"]["outlook"] == "oligos missing"
    assert decode(oligos).report["reads_needed"] is None


def test_records_without_repeats_tell_nothing_of_the_depth(encode, decode):
    found = decode(encode(CONTENT)[::2], status=3).report["reads_needed"]
    assert (found["outlook"], found["estimate"]) == ("too little evidence", None)


def test_fragments_are_not_counted_as_reads_of_whole_oligos():
    rng = np.random.default_rng(0)
    oligos = encoded().sequences()[:100]
    cuts = np.sort(rng.integers(0, len(oligos[0]) + 1, (len(oligos), 40, 2)))
    pieces = [
        piece
        for oligo, pairs in zip(oligos, cuts, strict=True)
        for start, stop in pairs
        for piece in (oligo[:start], oligo[start:stop], oligo[stop:])
        if 30 <= len(piece) <= 80
    ]
    found = decode_reads([mgctools.Batch.from_strings(pieces)])
    assert found.oligos_recovered > 50 and found.reads_needed is None
