"""Mistakes in what `demux` is given are mended or named."""

from itertools import product

import pytest
from bench import PRIMERS, SITE, Bench, F, fastq, sequences

from mgctools.design.primers import reverse_complement

R = reverse_complement(SITE)
PAYLOADS = Bench(1).payloads(60)
TAGGED = fastq([Bench(i).either_strand(F + p + "CAAG" + SITE) for i, p in enumerate(PAYLOADS)])


@pytest.mark.parametrize(
    ("forward", "reverse", "cause"),
    [
        (R, F, "swapped"),
        (SITE, reverse_complement(F), "swapped"),
        (reverse_complement(F), R, "--forward had been reversed"),
        (F, R[::-1], "--reverse had been reversed"),
        (F[::-1], SITE, "--forward and --reverse had been reversed"),
    ],
)
def test_miswritten_primers_are_mended_with_a_warning(mgctools, forward, reverse, cause):
    options = "--forward", forward, "--reverse", reverse, "--tag", "CAAG", "-q"
    done = mgctools("demux", *options, stdin=TAGGED)
    assert sequences(done.stdout) == PAYLOADS
    assert cause in done.stderr and f"--forward {F} --reverse {R}" in done.stderr


@pytest.mark.parametrize(
    ("forward", "reverse", "cause"),
    [
        (F, "GGTTC" * 4, "the reverse primer is missing"),
        ("ACCA" * 5, R, "the forward primer is missing"),
        ("ACCA" * 5, "GGTTC" * 4, "neither primer"),
    ],
)
def test_the_wrong_primer_is_named(mgctools, forward, reverse, cause):
    options = "--forward", forward, "--reverse", reverse
    assert cause in mgctools("demux", *options, stdin=TAGGED, status=1).stderr


def test_a_degenerate_primer_matches_just_the_bases_it_stands_for(mgctools, tmp_path):
    primer = "/5Phos/NNNN" + F[:5] + "RY" + F[7:]
    for letters, rate in (product("AG", "CT"), "0.005"), (["CC"], "0.025"):
        sites = [F[:5] + "".join(two) + F[7:] for two in letters]
        reads = fastq([sites[i % len(sites)] + p + SITE for i, p in enumerate(PAYLOADS)])
        options = "--forward", primer, "--reverse", R, "--report", tmp_path / "report"
        assert sequences(mgctools("demux", *options, stdin=reads).stdout) == PAYLOADS
        assert f'"site_error_rate": {rate},' in (tmp_path / "report").read_text()


def test_pairs_whose_second_mates_failed(mgctools):
    reads = [mate for p in PAYLOADS for mate in (p[:70], "G" * 70)]
    names = [f"r{i // 2}/{i % 2 + 1}" for i in range(len(reads))]
    done = mgctools("demux", stdin=fastq(reads, names), status=1)
    assert "the mates do not overlap: only 0 of 60 pairs" in done.stderr


@pytest.fixture(scope="module")
def neighbour():
    bench = Bench(2)
    return [bench.noisy(F + p + "CAAG" + SITE, 0.05) for p in PAYLOADS * 50]


def test_misreads_of_a_neighbour_are_not_passed_off_as_an_absent_tag(mgctools, neighbour):
    done = mgctools("demux", *PRIMERS, "--tag", "AAAG", stdin=fastq(neighbour), status=1)
    assert done.stdout == b""
    assert "AAAG is not in the tube" in done.stderr and "oligos of CAAG" in done.stderr


def test_a_rare_tag_on_oligos_of_its_own_is_kept_with_a_warning(mgctools, neighbour):
    rare = Bench(3).payloads(60)
    reads = fastq(neighbour + [F + p + "AAAG" + SITE for p in rare])
    done = mgctools("demux", *PRIMERS, "--tag", "AAAG", stdin=reads)
    assert sequences(done.stdout)[-60:] == rare
    assert "AAAG may not be in the tube" in done.stderr


def test_a_tag_that_is_there_gets_no_warning(mgctools, neighbour):
    assert not mgctools("demux", *PRIMERS, "--tag", "CAAG", "-q", stdin=fastq(neighbour)).stderr


@pytest.mark.parametrize("index", ["ATCACGAT+GGTTAACC", "1"])
def test_library_indexes_are_not_tags(mgctools, index):
    names = [f"r{i}x 1:N:0:{index}" for i in range(60)]
    reads = fastq([F + p + "CAAG" + SITE for p in PAYLOADS], names)
    done = mgctools("demux", *PRIMERS, "--tag", "ATCACGAT", stdin=reads, status=1)
    assert "library indexes" in done.stderr
    assert ("headers" in done.stderr) == (index != "1")
