import gzip
import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pysam
import pytest
from pools import fasta, random_sequences, revcomp, words

from mgctools.channel.model import Channel, Rates
from mgctools.channel.noise import Noise
from mgctools.channel.profiles import PROFILES, channel_from_json, channel_to_json
from mgctools.channel.simulator import simulate
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import Batch
from mgctools.streams.words import word_ints

pytestmark = pytest.mark.kernels

OLIGOS = random_sequences(2000, 150)
POOL = Batch.from_strings(OLIGOS, map(str, range(2000)))
SMALL = fasta((f"{i} index={i}", oligo) for i, oligo in enumerate(OLIGOS[:20]))


def sequence(channel, depth=5, seed=1, pool=POOL, threads=1):
    reads = Batch.concatenate(simulate(pool, channel, depth, seed, threads))
    return reads, word_ints(reads.headers, "source")


def mismatches(reads, sources):
    return (reads.bases.data != POOL.bases.take(sources).data).reshape(len(reads), -1)


def records(fastq):
    lines = fastq.decode().splitlines()
    return list(zip(lines[::4], lines[1::4], lines[3::4], strict=True))


def test_clean_reads_are_their_sources_in_random_order():
    oligos = [oligo[:length] for length, oligo in enumerate(OLIGOS[:40])]
    pool = Batch.from_strings(oligos, (f"{i} secret=1" for i in range(40)))
    reads, sources = sequence(Channel(), 10.3, pool=pool)
    assert reads.sequences() == [oligos[source] for source in sources]
    assert len(reads) == 412
    assert reads.header(0) == f"read_1 source={sources[0]}"
    assert abs(np.corrcoef(sources, np.arange(412))[0, 1]) < 0.2


@pytest.mark.parametrize("rate", [0.002, 0.05, 0.24, 1])
def test_each_kind_of_error_comes_at_its_rate(rate):
    tolerance = 5 * np.sqrt(rate / 1.5e6)  # five standard errors
    wrong = mismatches(*sequence(Channel(Rates(substitution=rate))))
    assert wrong.mean() == pytest.approx(rate, abs=tolerance)
    assert wrong[:, [0, -1]].mean() == pytest.approx(rate, abs=9 * tolerance)
    for rates, sign in ((Rates(deletion=rate), -1), (Rates(insertion=rate), 1)):
        lengths = sequence(Channel(rates))[0].bases.lengths
        assert lengths.mean() / 150 - 1 == pytest.approx(sign * rate, abs=tolerance)
        assert lengths.var() == pytest.approx(150 * rate * (1 - rate), rel=0.15)


def test_mixed_errors_keep_their_shares_and_new_bases_are_uniform():
    strand = Ragged.from_rows([bytes(1_000_000)])
    copy, wrong = Noise.fit(Rates.mixed(0.2)).apply(strand, np.array([7], np.uint64))
    substituted, deleted, inserted = 0.2 * np.array([0.527, 0.447, 0.026])
    assert (wrong == 0).sum() / 1e6 == pytest.approx(1 - substituted - deleted, abs=0.002)
    shares = np.bincount(copy.data[wrong == 1]) / 1e6
    assert shares == pytest.approx([inserted / 4] + 3 * [substituted / 3 + inserted / 4], rel=0.1)


@pytest.mark.parametrize("bias", [0, 0.5, 1])
def test_coverage_is_poisson_over_a_lognormal(bias):
    pool = Batch.from_strings(["A"] * 20_000)
    counts = np.bincount(sequence(Channel(bias=bias), 5, pool=pool)[1], minlength=20_001)[1:]
    means = 5 * np.random.default_rng(9).lognormal(-(bias**2) / 2, bias, 10**6)
    assert (counts == 0).mean() == pytest.approx(np.exp(-means).mean(), rel=0.1, abs=0.003)
    assert counts.var() == pytest.approx(5 + 25 * np.expm1(bias**2), rel=0.2)


def test_the_papers_qualities_leak_nothing():
    assert set(sequence(Channel(Rates.mixed(0.05)))[0].qualities) == {13}


@pytest.mark.parametrize("rate", [0.003, 0.05])
def test_spread_qualities_are_calibrated(rate):
    reads, sources = sequence(Channel(Rates(rate), quality_spread=7), 10)
    wrong = mismatches(reads, sources).ravel()
    for low, high in ((2, 13), (14, 19), (20, 24), (25, 50)):
        chosen = (low <= reads.qualities) & (reads.qualities <= high)
        claimed = (10 ** (reads.qualities[chosen] / -10)).sum()
        assert claimed > 100
        assert wrong[chosen].sum() == pytest.approx(claimed, abs=5 * np.sqrt(claimed))


def test_reads_of_one_molecule_share_its_synthesis_errors():
    channel = Channel(synthesis=Rates.mixed(0.1), physical_redundancy=0.5)
    reads, sources = sequence(channel, 10)
    assert len(set(reads.sequences())) == 1000
    assert len(set(sources)) / 2000 == pytest.approx(1 - np.exp(-0.5), abs=0.025)
    reads, _ = sequence(replace(channel, physical_redundancy=None), 2)
    assert len(set(reads.sequences())) == 4000


def test_bursts_gather_errors_without_adding_any():
    wrong = mismatches(*sequence(Channel(Rates(0.05), burst=0.3)))
    assert wrong.mean() == pytest.approx(0.05, rel=0.03)
    assert wrong[:, 1:][wrong[:, :-1]].mean() == pytest.approx(0.3 + 0.7 * 0.0355, abs=0.015)


def test_long_runs_lose_more_bases():
    channel = Channel(Rates(deletion=0.02), homopolymer_deletions=1)
    pool = Batch.from_strings(["ACGT" * 40, "AAAACCCC" * 20])
    reads, sources = sequence(channel, 5000, pool=pool)
    lost = 160 - reads.bases.lengths
    assert lost[sources == 2].mean() / lost[sources == 1].mean() == pytest.approx(4, rel=0.08)
    assert 1 - sequence(channel)[0].bases.lengths.mean() / 150 == pytest.approx(0.02, rel=0.04)


@pytest.mark.parametrize("profile", PROFILES)
def test_output_depends_on_the_seed_alone(profile):
    def content(reads):
        return [part.tobytes() for part in (reads.headers.data, reads.bases.data, reads.qualities)]

    reads = sequence(PROFILES[profile], 8)[0]
    assert content(sequence(PROFILES[profile], 8, threads=3)[0]) == content(reads)
    fewer = sequence(PROFILES[profile], 3.5)[0]
    assert content(fewer) == content(reads.span(0, len(fewer)))
    assert content(sequence(PROFILES[profile], 3.5, seed=2)[0]) != content(fewer)


@pytest.mark.parametrize("profile", ["illumina", "nanopore", "low-fidelity"])
def test_plain_reads_are_forward_payloads(profile):
    reads, sources = sequence(PROFILES[profile].plain(), 1)
    assert len(reads) == 2000
    assert abs(reads.bases.lengths.mean() - 150) < 3
    starts = zip(reads.sequences(), sources, strict=True)
    assert np.mean([read[:5] == OLIGOS[source][:5] for read, source in starts]) > 0.75


CLEAN = ("--error-rate", 0, "--synthesis-error-rate", 0)


def test_pairs_read_through_into_adapter_and_poly_g(mgctools, tmp_path):
    command = ("simulate", "--profile", "illumina", *CLEAN)
    reads = records(mgctools(*command, stdin=SMALL).stdout)
    assert len(reads) == 400
    for (title, first, _), (other, second, _) in zip(reads[::2], reads[1::2], strict=True):
        oligo = OLIGOS[int(words(title)["source"])]
        assert title.split()[0] == other.split()[0]
        assert first[:150] == (oligo if words(title)["strand"] == "+" else revcomp(oligo))
        assert second[:150] == revcomp(first[:150])
        for read in (first, second):
            assert re.fullmatch(".{150}AGATCGGAAGAGC.{87}G{50}", read)
    assert 60 < Counter(words(read[0])["strand"] for read in reads[::2])["+"] < 140
    mgctools(*command, "-o", tmp_path / "1.fq", "--r2", tmp_path / "2.fq.gz", stdin=SMALL)
    assert records((tmp_path / "1.fq").read_bytes()) == reads[::2]
    assert records(gzip.decompress((tmp_path / "2.fq.gz").read_bytes())) == reads[1::2]


def test_bam_holds_the_same_reads_as_fastq(mgctools, tmp_path):
    command = ("simulate", "--profile", "nanopore")
    expected = records(mgctools(*command, stdin=SMALL).stdout)
    mgctools(*command, "-o", tmp_path / "calls.bam", stdin=SMALL)
    with pysam.AlignmentFile(tmp_path / "calls.bam", check_sq=False) as file:
        assert file.is_bam
        for read, (title, bases, scores) in zip(file, expected, strict=True):
            assert (read.flag, read.get_tag("dx"), read.query_sequence) == (4, 0, bases)
            assert f"@{read.query_name} {read.get_tag('CO')}" == title
            assert pysam.qualities_to_qualitystring(read.query_qualities) == scores
            mean = np.mean(10 ** (np.array(read.query_qualities) / -10))
            assert read.get_tag("qs") == pytest.approx(-10 * np.log10(mean), abs=0.01)


def test_flags_override_a_profile_and_a_report_is_a_profile(mgctools, tmp_path):
    report = tmp_path / "run.json"
    flags = ("--error-rate", "10%", "--mix", "5:4:1", "--bias", 0, "--one-strand")
    reads = mgctools("simulate", "--profile", "nanopore", *flags, "--report", report, stdin=SMALL)
    channel = channel_from_json(json.loads(report.read_text()))
    rates = Rates.mixed(0.1, (5, 4, 1))
    assert channel == replace(PROFILES["nanopore"], rates=rates, bias=0, both_strands=False)
    report.write_text(report.read_text().replace("\n", "\r\n"), "utf-16")
    assert mgctools("simulate", "--profile", report, stdin=SMALL).stdout == reads.stdout
    mgctools("simulate", "--profile", report, "-o", report, stdin=SMALL, status=2)


@pytest.mark.parametrize("channel", PROFILES.values())
def test_profiles_survive_json(channel):
    assert channel_from_json(json.loads(json.dumps(channel_to_json(channel)))) == channel


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ('"version": 2', "version is 2"),
        ('"version": 1, "bais": 1', "'bais'"),
        ('"version": 1, "bias": "1"', "bias must be a number"),
        ('"version": 1, "bias": NaN', "bias must lie"),
        ('"version": 1, "rates": {"deletion": 5}', "deletion rate"),
        ('"version": 1, "adapters": "pacbio"', "adapters"),
        ('"version": 1,\n\n oops', "line 3"),
    ],
)
def test_a_bad_profile_is_refused_with_its_cause(mgctools, tmp_path, fields, cause):
    (path := tmp_path / "channel.json").write_text('{"channel": {' + fields + "}}")
    assert cause in mgctools("simulate", "--profile", path, stdin=SMALL, status=1).stderr


@pytest.mark.parametrize(
    "flags",
    [
        "--mix 1,2",
        "--mix 0,0,0",
        "--error-rate 5",
        "--bias -1",
        "--depth nan",
        "--profile pacbio",
        "--physical-redundancy 0.001",
        "--single --r2 x.fq",
    ],
)
def test_impossible_options(mgctools, flags):
    assert not mgctools("simulate", *flags.split(), stdin=SMALL, status=2).stdout


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--mix equal", "--mix has no effect without --error-rate"),
        ("--burst 0.3 --synthesis-error-rate 1%", "--burst has no effect without --error-rate"),
        ("--synthesis-mix equal --error-rate 1%", "no effect without --synthesis-error-rate"),
        ("--homopolymer-deletions 1 --profile illumina", "no sequencing error is a deletion"),
        ("--mix equal --burst 0.3 --error-rate 0", None),
        ("--mix equal --synthesis-mix equal --homopolymer-deletions 1 --profile illumina", None),
        ("-o reads.cram", "reads.cram is written as FASTQ, but its name says alignments"),
        ("-o 1.fq.gz --r2 2.fa", "2.fa is written as FASTQ, but its name says FASTA"),
        ("-o reads.bam", None),
    ],
)
def test_options_that_do_not_do_what_they_say(mgctools, tmp_path, monkeypatch, flags, warning):
    monkeypatch.chdir(tmp_path)
    lines = mgctools("simulate", "-q", *flags.split(), stdin=SMALL).stderr.splitlines()
    assert [warning in line for line in lines] == ([True] if warning else [])


@pytest.mark.parametrize(("pool", "cause"), [("", "empty"), (">a\nACGT\n>b c\nACNT\n", "oligo b ")])
def test_what_is_no_pool(mgctools, pool, cause):
    assert cause in mgctools("simulate", stdin=pool, status=1).stderr
