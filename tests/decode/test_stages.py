"""The list of stages, and that none of them does any work twice."""

from collections import Counter
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from noisy import random_pool
from specimens import bare_fasta, either_strand, random_bytes, sequences_of

import mgctools
from mgctools.decode import packets, recovery
from mgctools.decode.budget import BUDGET
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.lookup import Lookup
from mgctools.decode.oligos import Found, Oligos
from mgctools.decode.recovery import decode_reads
from mgctools.decode.uncoded import UncodedDecoder

CONTENT = random_bytes(12_000)


@pytest.fixture
def in_chunks(monkeypatch):
    """Decodes a small run in many chunks, as a large one would be."""
    monkeypatch.setitem(vars(BUDGET), "first_chunk", 500)

    def run(reads, **options):
        return decode_reads((reads.span(i, i + 250) for i in range(0, len(reads), 250)), **options)

    return run


def by_name(decoding):
    return {stage.name: stage for stage in decoding.stages}


@pytest.mark.parametrize(
    ("preset", "depth", "error_rate"),
    [("medium", 3, 0.05), ("medium", 4.5, 0.1), ("low", 3.25, 0.15), ("high", 8, 0.05)],
)
def test_chunks_cost_no_depth(in_chunks, preset, depth, error_rate):
    pool = mgctools.encode(CONTENT, preset)
    reads = mgctools.simulate(pool, depth, error_rate=error_rate, bias=0.5, seed=1)
    assert in_chunks(reads).content() == CONTENT


@pytest.mark.parametrize(("preset", "kind"), [("medium", CodedDecoder), ("high", UncodedDecoder)])
def test_no_cluster_is_tried_twice_unless_it_grows(in_chunks, monkeypatch, preset, kind):
    tries, decode = Counter(), kind.decode

    def watched(self, groups, model, effort):
        for g in np.flatnonzero(groups.sizes > 1):
            tries[self, effort, groups.span(g, g + 1).bases.data.tobytes()] += 1
        return decode(self, groups, model, effort)

    monkeypatch.setattr(kind, "decode", watched)
    monkeypatch.setattr(recovery, "find_mixture", lambda *_: None)
    reads = mgctools.simulate(mgctools.encode(CONTENT, preset), 12, error_rate=0.07, seed=2)
    decoding = in_chunks(reads)
    assert decoding.content() == CONTENT and decoding.reads < len(reads)
    assert len(tries) > 300 and max(tries.values()) == 1
    assert by_name(decoding)["clustering"].reads <= decoding.reads


@pytest.mark.parametrize("preset", ["low", "medium", "high"])
def test_settled_oligos_absorb_their_later_reads(in_chunks, preset):
    too_few = mgctools.encode(CONTENT, preset).span(0, 150)
    decoding = in_chunks(mgctools.simulate(too_few, 100, error_rate=0.03))
    stages = by_name(decoding)
    assert decoding.file is None and decoding.oligos_recovered >= 148
    assert stages["known oligos"].reads > 0.8 * decoding.reads
    costly = ("single reads", "clustering", "clusters")
    assert all(stages[name].reads < 0.2 * decoding.reads for name in costly)


def test_a_solved_packet_is_left_alone(in_chunks, monkeypatch):
    solved, solve = Counter(), packets.PacketDecoder._solve

    def watched(self, number, *rest):
        outcome = solve(self, number, *rest)
        solved[number] += outcome.packet is not None
        return outcome

    monkeypatch.setattr(packets.PacketDecoder, "_solve", watched)
    decoding = in_chunks(mgctools.encode(random_bytes(40_000), packet_size=200))
    assert list(solved.values()) == [1] * decoding.packets and decoding.packets > 8
    with pytest.raises(FrozenInstanceError):
        decoding.file = b""


def test_a_hopeless_run_is_spared_the_higher_efforts():
    reads = mgctools.simulate(mgctools.encode(CONTENT, "low"), 0.5, error_rate=0.08)
    reads = mgctools.Batch.concatenate([mgctools.encode(CONTENT, "low").span(0, 1), reads])
    stages = by_name(decode_reads([reads]))
    assert stages["clusters"].reads and not stages["clusters, more effort"].reads


def test_stages_are_shown_and_reported_without_timings(encode, simulate, decode):
    reads = simulate(encode(CONTENT[:3000]), 5, 0.07)
    found, inner = decode(reads, "--verbose"), decode(reads, "--inner-only", "--verbose")
    stages = found.report["stages"]
    assert all(list(stage) == ["name", "reads", "oligos"] for stage in stages)
    assert sum(stage["oligos"] for stage in stages) == found.report["oligos_recovered"]
    for (name, count, oligos), line in zip(
        map(dict.values, stages), found.message.splitlines()[-len(stages) - 1 : -1], strict=True
    ):
        assert line.split()[2:-1] == [*name.split(), f"{count:,}", f"{oligos:,}"]
    assert [s["name"] for s in inner.report["stages"]] == [s["name"] for s in stages[:-1]]
    assert "seconds" in inner.message and "seconds" not in decode(reads).message


def test_a_shard_decodes_each_cluster_once(mgctools, encode, simulate, decode):
    reads = simulate(encode(CONTENT[:3000]), 5, 0.1)
    report = decode(mgctools("cluster", stdin=bare_fasta(reads)).stdout, "--inner-only").report
    assert {stage["name"]: stage["reads"] for stage in report["stages"]}["clusters"] <= len(reads)
    assert report["corrected"] == report["oligos"] > 130


def test_check_counts_what_the_stages_can_decode(encode, simulate, decode, tmp_path):
    (tmp_path / "original").write_bytes(CONTENT)
    reads = simulate(encode(CONTENT), 8, 0.07, "--bias", 0.5)
    corrected = sequences_of(decode(reads, "--inner-only").content)
    noisy, clean = (decode(given, "--check", tmp_path / "original") for given in (reads, corrected))
    assert noisy.report["oligos_to_spare"] >= clean.report["oligos_to_spare"] > 140
    assert "at least" in noisy.message and not noisy.report["spare_is_exact"]
    assert "at least" not in clean.message and clean.report["spare_is_exact"]
    assert not decode(corrected).report["spare_is_exact"]


@pytest.mark.kernels
@pytest.mark.parametrize(("length", "error_rate"), [(40, 0.02), (150, 0.08), (600, 0.1)])
def test_the_lookup_knows_reads_of_its_oligos_and_no_others(length, error_rate):
    pool = random_pool(1000, length)
    lookup = Lookup(pool.span(0, 500).bases)
    for oligos, least, most in ((pool.span(0, 500), 0.85, 1), (pool.span(500, 1000), 0, 0)):
        reads = mgctools.simulate(oligos, 2, error_rate=error_rate).sequences()
        flanked = either_strand(["ACGTTGCAGT" + read + "TTGACA" for read in reads])
        assert (
            least <= (lookup.find(mgctools.Batch.from_strings(flanked).bases) >= 0).mean() <= most
        )


def test_found_keeps_each_settled_oligo_once_and_each_clusters_last_guess():
    def oligos(values, clusters, settled):
        count = len(values)
        messages, chances = np.array(values, np.uint8)[:, None], np.full((count, 1), 0.01, "f")
        return Oligos(messages, chances, np.ones(count, int), np.array(clusters), np.array(settled))

    found = Found()
    found.add(oligos([1, 2, 1, 7, 8], [0, 1, 2, 3, 4], [True, True, True, False, False]))
    found.add(oligos([1, 9], [5, 3], [True, False]))
    found.keep_guesses_of(np.array([3]))
    kept = found.all()
    assert dict(zip(kept.messages[:, 0], kept.reads, strict=True)) == {1: 3, 2: 1, 9: 1}
    assert kept.error_probabilities.min() == pytest.approx(1e-6) and found.count == 3


def test_uncoded_reads_of_either_strand_in_the_order_of_their_indices(in_chunks):
    oligos = mgctools.encode(CONTENT, "high", length=64).sequences()
    reads = either_strand([oligo for oligo in oligos for _ in range(5)])
    assert in_chunks(mgctools.Batch.from_strings(reads)).content() == CONTENT
