"""Run folders as instruments write them."""

import json
from itertools import product

import pytest
from bench import PRIMERS, SITE, Bench, F, fastq, mates_of, sequences

from mgctools.reads.demux import pipeline


@pytest.fixture
def demux(mgctools, tmp_path):
    """`demux({name: text})` gives the payloads, the messages and the report of that folder."""

    def run(files, *options, status=0):
        for name, text in files.items():
            (path := tmp_path / "run" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        path = tmp_path / "report.json"
        done = mgctools(
            "demux", *PRIMERS, tmp_path / "run", "--report", path, *options, status=status
        )
        if status:
            return done.stderr
        report = json.loads(path.read_text())
        assert len(report["input_files"]) == len(files)
        records = sum(file.get("records", 0) for file in report["input_files"])
        assert records == report["input"]["records"] == report["reads"] + report["pairs"]
        assert report["reads"] == report["kept"] + sum(report["dropped"].values())
        return sequences(done.stdout), done.stderr, report

    return run


def oligos(payloads):
    return [F + payload + SITE for payload in payloads]


def illumina(payloads, mate, lane=1):
    """The mate 1 or 2 of each oligo, or an index read for mate 0."""
    reads = [mates_of(oligo, 100)[mate - 1] if mate else "ATCACGAT" for oligo in oligos(payloads)]
    names = [f"M0:1:FC:{lane}:1101:{i}:7 {mate or 1}:N:0:ATCACGAT" for i in range(len(reads))]
    return fastq(reads, names)


def sam(rows):
    line = "{}\t{}\t*\t0\t0\t*\t*\t0\t0\t{}\t{}\n"
    return "".join(line.format(name, flag, bases, "I" * len(bases)) for name, flag, bases in rows)


@pytest.mark.parametrize("roles", [{"R1": 1, "R2": 2, "I1": 0}, {"R1": 1, "R2": 0, "R3": 2}])
def test_lanes_are_paired_without_their_index_reads(demux, roles):
    payloads = Bench(1).payloads(20)
    files = {
        f"S_S1_L00{lane}_{role}_001.fastq": illumina(payloads[10 * lane - 10 :][:10], mate, lane)
        for lane, (role, mate) in product((1, 2), roles.items())
    }
    found, said, report = demux(files | {"RunInfo.xml": "<RunInfo/>"})
    assert found == payloads
    assert "left out 2 files with index reads" in said
    reasons = [file["left_out"] for file in report["input_files"]]
    assert reasons == [None] * 4 + ["no reads"] + ["index reads"] * 2


@pytest.mark.parametrize("names", [("a.fq", "b.fq"), ("R1/s.fq", "R2/s.fq"), ("R1.fq", "R2.fq")])
def test_marked_mates_are_paired_whatever_their_files_are_called(demux, names):
    payloads = Bench(2).payloads(10)
    assert demux({name: illumina(payloads, k + 1) for k, name in enumerate(names)})[0] == payloads


@pytest.mark.parametrize(
    ("more", "fault"),
    [
        ({}, "S_L002_R1.fq has no file of mates"),
        ({"S_L002_R2.fq": illumina(["ACGT" * 30], 2, lane=3)}, "should be mates, but they start"),
        ({"S_L002_R2.fq": ""}, "should be mates"),
    ],
)
def test_mates_that_cannot_be_paired_are_refused(demux, more, fault):
    payloads = Bench(3).payloads(10)
    files = {f"S_L001_R{mate}.fq": illumina(payloads, mate) for mate in (1, 2)}
    assert fault in demux(files | {"S_L002_R1.fq": illumina(payloads, 1, 2)} | more, status=1)


def test_chunks_that_only_look_like_mates_are_read_singly_with_a_warning(demux):
    payloads = Bench(4).payloads(20)
    files = {"x_1.fq": fastq(oligos(payloads[:10])), "x_2.fq": fastq(oligos(payloads[10:]))}
    found, said, _ = demux(files)
    assert found == payloads
    assert "taken for single reads" in said


def test_reads_kept_in_two_formats_count_once_however_they_are_split(demux):
    payloads = Bench(5).payloads(30)
    reads, names = oligos(payloads), [f"read{i}x" for i in range(30)]
    files = {
        "bam_pass/all.sam": sam((names[i], 4, reads[i]) for i in reversed(range(25))),
        "fastq_pass/0.fq": fastq(reads[:10], names[:10]),
        "fastq_pass/1.fq": fastq(reads[10:], names[10:]),
        "fastq_fail/same_names.fq": fastq(oligos(others := Bench(6).payloads(5)), names[:5]),
    }
    found, said, report = demux(files)
    assert sorted(found) == sorted(payloads + others)
    assert report["input"]["skipped_copies"] == 25
    assert "left out 25 reads" in said


def test_sorted_pairs_with_some_single_reads_and_a_copy_as_fastq(demux):
    payloads = Bench(7).payloads(12)
    pairs = [mates_of(oligo, 100) for oligo in oligos(payloads[:10])]
    rows = [(f"p{i}x", flag, pairs[i][k]) for k, flag in enumerate((77, 141)) for i in range(10)]
    rows += [("lost", 77, F + payloads[10] + SITE), ("single", 4, F + payloads[11] + SITE)]
    files = {
        f"b_R{k + 1}.fq": fastq([pair[k] for pair in pairs], [f"p{i}x/{k + 1}" for i in range(10)])
        for k in (0, 1)
    }
    found, _, report = demux(files | {"a.sam": sam(rows)})
    assert sorted(found) == sorted(payloads)
    assert (report["pairs"], report["merged"]) == (10, 10)


def test_each_sequencer_gets_its_own_fit(demux):
    bench = Bench(8)
    payloads = bench.payloads(200)
    files = {f"S_R{mate}.fq": illumina(payloads, mate) for mate in (1, 2)}
    files["nanopore.fq"] = fastq([bench.noisy(oligo, 0.1) for oligo in oligos(payloads)])
    found, _, report = demux(files)
    assert found[:200] == payloads and len(found) > 390
    clean, noisy = (library["site_error_rate"] for library in report["libraries"])
    assert clean < 0.01 and 0.07 < noisy < 0.13


@pytest.mark.parametrize("one_file", [False, True])
@pytest.mark.parametrize("ours", [5, 150])
def test_another_library_may_come_first_and_last(demux, monkeypatch, one_file, ours):
    monkeypatch.setattr(pipeline, "SURVEY_READS", (200, 400))
    bench = Bench(9)
    payloads = bench.payloads(ours)
    parts = [fastq(bench.payloads(1500, 60)), fastq(oligos(payloads)), fastq(["ACGT" * 9] * 900)]
    files = {f"barcode0{k}/a.fq": text for k, text in enumerate(parts)}
    found, _, report = demux({"all.fq": "".join(parts)} if one_file else files)
    assert (found, report["reads"]) == (payloads, 2400 + ours)


def test_a_damaged_file_of_mates_is_named(demux):
    files = {f"R{mate}.fq": illumina(Bench(11).payloads(5), mate) for mate in (1, 2)}
    assert "R2.fq, line 17" in demux(files | {"R2.fq": files["R2.fq"][:-9]}, status=1)


def test_mates_behind_single_reads_are_not_read_singly_in_silence(demux):
    payloads = Bench(12).payloads(300)
    text = fastq(oligos(payloads)) + illumina(payloads[:1], 1) + illumina(payloads[:1], 2)
    assert "were read singly" in demux({"all.fq": text})[1]


def test_mates_with_placeholder_qualities_merge(demux):
    payloads = Bench(10).payloads(20)
    files = {f"R{mate}.fq": illumina(payloads, mate).replace("I", "!") for mate in (1, 2)}
    found, said, _ = demux(files)
    assert found == payloads
    assert "40 reads are a placeholder" in said
