"""`--engine cutadapt` against cutadapt's own command."""

import json
import subprocess
import sys

import pytest
from bench import PRIMERS, SITE, TAGS, Bench, F, fastq, mates_of, sequences
from bench import run as demultiplexed

from mgctools.reads.demux.backlog import BLOCK_READS
from mgctools.reads.demux.pipeline import NothingKeptError

ENGINE = ("demux", "--engine", "cutadapt")
WANTED = TAGS[:4]


def records(text):
    lines = text.splitlines()
    return list(zip(lines[::4], lines[1::4], lines[3::4], strict=True))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Six tags on both strands at 8% errors, with odd lengths, cut ends, dimers and other DNA."""
    rng, reads = Bench(1), ["", F + SITE, "N" * 170]
    for _ in range(1200):
        payload = rng.bases(rng.choice([126] * 6 + list(range(112, 142, 3))))
        oligo = rng.noisy(
            rng.bases(25) + F + payload + rng.choice(TAGS) + SITE + rng.bases(9), 0.08
        )
        odd = [oligo[rng.randrange(50) : -rng.randrange(1, 35)], oligo * 2, rng.bases(200)]
        reads.append(rng.either_strand(rng.choice([oligo] * 7 + odd)))
    path = tmp_path_factory.mktemp("run") / "reads.fastq"
    scores = ("".join(rng.choices("#+5?I", k=len(read))) for read in reads)
    rows = enumerate(zip(reads, scores, strict=True))
    path.write_text("".join(f"@r{i} ch=7\n{read}\n+\n{score}\n" for i, (read, score) in rows))
    return path


@pytest.fixture(scope="module")
def trimmed_by_cutadapt(run):
    options = f"-e 0.15 --revcomp -g {F}...{SITE} --trimmed-only -m 120 -M 140 --quiet".split()
    command = [sys.executable, "-m", "cutadapt", *options, "--rename", "{header}", run]
    return records(subprocess.check_output(command, text=True))


def test_payloads_are_cutadapts(mgctools, run, trimmed_by_cutadapt):
    found = mgctools(*ENGINE, *PRIMERS, "--length", 130, run).stdout.decode()
    assert records(found) == trimmed_by_cutadapt
    assert 500 < len(trimmed_by_cutadapt) < 1000


def test_samples_are_sorted_by_exact_tags(mgctools, run, trimmed_by_cutadapt, tmp_path):
    options = [*PRIMERS, "--length", 130, *(f"--tag={tag}" for tag in WANTED), run, "-o", tmp_path]
    mgctools("demux", *options, "--report", tmp_path / "ours.json")
    mgctools(*ENGINE, *options, "--report", tmp_path / "theirs.json")
    ours, report = (json.loads((tmp_path / f"{n}.json").read_text()) for n in ("ours", "theirs"))
    for tag, sample in zip(WANTED, report["samples"], strict=True):
        own = [(n, s[:-4], q[:-4]) for n, s, q in trimmed_by_cutadapt if s.endswith(tag)]
        assert records((tmp_path / f"{tag}.fastq").read_text()) == own
        assert sample["payloads"] == len(own) > 50
    assert report.keys() == ours.keys() and report["engine"] == "cutadapt"
    assert report["reads"] == 1203 == report["kept"] + sum(report["dropped"].values())
    assert report["kept"] + report["dropped"]["other_tag"] == len(trimmed_by_cutadapt)
    assert set(report["other_tags"]) == set(TAGS[4:]) and report["dropped"]["empty"] == 1
    assert report["length_tolerance"] == 10 and report["kept"] < ours["kept"]


def test_pairs_are_merged_first_and_a_flipped_primer_is_put_right(mgctools):
    payloads = Bench(2).payloads(40)
    mates = [mate for payload in payloads for mate in mates_of(F + payload + "CAAG" + SITE, 300)]
    reads = fastq(mates, [f"r{i // 2}/{i % 2 + 1}" for i in range(len(mates))])
    found = mgctools(*ENGINE, "--forward", F, "--reverse", SITE, "--tag", "CAAG", stdin=reads)
    assert sequences(found.stdout) == payloads and "wrong way round" in found.stderr


def test_pairs_that_do_not_merge_are_dropped(mgctools):
    rng = Bench(3)
    payloads = rng.payloads(40)

    def pairs(cycles, spoilt):
        mates = [mate for payload in payloads for mate in mates_of(F + payload + SITE, cycles)]
        mates[1 : 2 * spoilt : 2] = rng.payloads(spoilt, cycles)
        return fastq(mates, [f"r{i // 2}/{i % 2 + 1}" for i in range(len(mates))])

    options = *ENGINE, *PRIMERS, "--length", 126
    found = mgctools(*options, stdin=pairs(300, spoilt=8))
    assert sequences(found.stdout) == payloads[8:] and "unmerged (8)" in found.stderr
    assert "do not overlap" in mgctools(*options, stdin=pairs(75, spoilt=0), status=1).stderr


def test_other_tags_are_counted_over_all_blocks():
    tags = ["GGAT"] * 200 + ["CAAG"] * BLOCK_READS + ["GGAT"] * 2
    reads = [F + Bench(4).bases(20) + tag + SITE for tag in tags]
    _, tally = demultiplexed(reads, ["CAAG"], length=24, cutadapt=True)
    assert tally.other_tags == {"GGAT": 202}


def test_an_inferred_length_is_warned_of(mgctools):
    reads = fastq([F + payload + SITE for payload in Bench(5).payloads(20)])
    assert "usual 126 nt" in mgctools(*ENGINE, *PRIMERS, stdin=reads).stderr
    assert "warning" not in mgctools(*ENGINE, *PRIMERS, "--length", 126, stdin=reads).stderr


@pytest.mark.parametrize("length", [None, 126])
def test_a_missing_primer_is_named_with_no_promise_of_a_rescue(length):
    reads = [F + payload[:-3] + "AAA" for payload in Bench(6).payloads(20)]
    with pytest.raises(NothingKeptError, match="the reverse primer is missing; check it\n"):
        demultiplexed(reads, length=length, cutadapt=True)


@pytest.mark.parametrize("cutadapt", [False, True])
def test_wrong_primers_are_named_though_a_length_is_given(cutadapt):
    with pytest.raises(NothingKeptError, match="neither primer is in the reads"):
        demultiplexed(Bench(7).payloads(50, 170), length=130, cutadapt=cutadapt)


def test_what_it_cannot_do_is_said(mgctools, run):
    assert "give the primers" in mgctools(*ENGINE, run, status=2).stderr
    assert "--engine" in mgctools(*ENGINE, "--find-sites", run, status=2).stderr
    assert "no read matched" in mgctools(*ENGINE, *PRIMERS, "--length", 60, run, status=1).stderr


def test_cutadapt_is_imported_only_when_it_is_asked_for():
    check = "import sys, mgctools.reads.demux.pipeline; sys.exit('cutadapt' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
