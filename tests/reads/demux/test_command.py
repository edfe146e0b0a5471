"""The `demux` command: options, files, reports, and real runs."""

import gzip
import json
import re
from collections import Counter

import pytest
from bench import PRIMERS, SITE, TAGS, Bench, F, fastq, sequences
from xopen import xopen

from mgctools.core.errors import InputError
from mgctools.design.primers import reverse_complement
from mgctools.reads.demux import samples
from mgctools.reads.demux.samples import Sample, read_sheet


@pytest.fixture(scope="module")
def pool():
    bench = Bench(1)
    payloads = bench.payloads(120)
    reads = [bench.either_strand(F + p + TAGS[i % 6] + SITE) for i, p in enumerate(payloads)]
    return payloads, fastq(reads)


def test_one_tag_goes_to_standard_output_and_every_read_is_counted(mgctools, pool, tmp_path):
    text, path = pool[1] + fastq(["", "ACGT"]), tmp_path / "report.json"
    done = mgctools("demux", *PRIMERS, "--tag", "caag", "--report", path, stdin=text)
    assert sequences(done.stdout) == pool[0][2::6]
    report = json.loads(path.read_text())
    assert (report["reads"], report["kept"], report["length"]) == (122, 20, 130)
    assert +Counter(report["dropped"]) == {"other_tag": 100, "empty": 1, "no_site": 1}


def test_headers_and_qualities_follow_the_payload(mgctools):
    payload, scores = Bench(2).bases(40), "".join(chr(40 + i) for i in range(80))
    oligo = F + payload + SITE
    text = (
        f"@a ch=7\n{reverse_complement(oligo)}\n+\n{scores}\n@b x=1\n{oligo * 2}\n+\n{scores * 2}\n"
    )
    records = [("a ch=7", scores[::-1]), ("b x=1 part=1", scores), ("b x=1 part=2", scores)]
    expected = "".join(f"@{header}\n{payload}\n+\n{own[20:60]}\n" for header, own in records)
    assert mgctools("demux", *PRIMERS, stdin=text).stdout.decode() == expected


@pytest.mark.parametrize(
    "wrong", [("--reverse", SITE), ("--reverse-site", reverse_complement(SITE))]
)
def test_a_reverse_primer_the_wrong_way_round_is_noticed(mgctools, pool, wrong):
    done = mgctools("demux", "--forward", F, *wrong, "--tag", "CAAG", "-q", stdin=pool[1])
    assert sequences(done.stdout) == pool[0][2::6]
    assert f"{wrong[0]} was given the wrong way round" in done.stderr


def test_when_nothing_matches_it_says_what_was_seen(mgctools, pool, tmp_path):
    strangers = ("--forward", "ACCA" * 5, "--reverse", "GGTTC" * 4)
    done = mgctools("demux", *strangers, "-o", tmp_path / "out.fq", stdin=pool[1], status=1)
    assert "0 have the forward site" in done.stderr and F in done.stderr
    assert not list(tmp_path.iterdir())
    assert "no reads" in mgctools("demux", *PRIMERS, status=1).stderr


def test_a_chunk_without_our_reads_can_be_allowed_but_not_a_broken_one(mgctools):
    done = mgctools("demux", *PRIMERS, "--allow-empty", stdin=">r\n" + "ACGT" * 40)
    assert done.stdout == b""
    assert "warning: no read has both sites" in done.stderr
    mgctools("demux", *PRIMERS, "--allow-empty", stdin="@r\nACGT\n+\nII", status=1)


@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--tag", "CAAG"),
        (*PRIMERS, "--tag", "CAAG", "--length", 4),
        (*PRIMERS, "--tag", "CAAG", "--tag", "GGAT", "-o", "both.fastq"),
        (*PRIMERS, "-o", "{sample}.fastq"),
    ],
)
def test_senseless_options_are_refused(mgctools, pool, options):
    mgctools("demux", *options, stdin=pool[1], status=2)


def test_threads_do_not_change_the_output(mgctools):
    bench = Bench(3)
    oligos = [F + bench.bases(40) + TAGS[i % 6] + SITE for i in range(13_000)]
    text = fastq([bench.noisy(oligo, 0.05) for oligo in oligos])
    one, four = (mgctools("demux", *PRIMERS, "--tag", "CAAG", "-j", j, stdin=text) for j in (1, 4))
    assert one.stdout == four.stdout


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz", ".zst"])
def test_files_written_in_bursts_are_sound(mgctools, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(samples, "HELD_BYTES", 1)
    payloads = Bench(4).payloads(9000, 20)
    text = fastq([F + p + TAGS[i % 2] + SITE for i, p in enumerate(payloads)])
    tags = ("--tag", "a=GGAT", "--tag", "AGTG", "--tag", "none=CTGT")
    mgctools("demux", *PRIMERS, *tags, "-o", tmp_path / f"{{sample}}.fq{suffix}", stdin=text)
    for name, expected in (("a", payloads[::2]), ("AGTG", payloads[1::2]), ("none", [])):
        with xopen(tmp_path / f"{name}.fq{suffix}", "rb", threads=0) as file:
            assert sequences(file.read()) == expected


def test_a_thousand_tags_under_a_low_open_file_limit(shell, tmp_path):
    bench = Bench(5)
    tags, payloads = bench.payloads(1000, 16), bench.payloads(3000, 60)
    (tmp_path / "sheet.csv").write_text("".join(f"s{i},{tag}\n" for i, tag in enumerate(tags)))
    text = fastq([F + p + tags[i % 1000] + SITE for i, p in enumerate(payloads)])
    command = f"mgctools demux {' '.join(PRIMERS)} --sample-sheet sheet.csv -j 2"
    shell(f"ulimit -n 32; {command} -o 'out/{{sample}}.fq.gz'; gzip -t out/*", stdin=text.encode())
    assert len(list((tmp_path / "out").iterdir())) == 1000
    for i in range(1000):
        content = gzip.decompress((tmp_path / f"out/s{i}.fq.gz").read_bytes())
        assert sequences(content) == payloads[i::1000]


def test_the_tags_of_one_sample_share_its_file(mgctools, pool, tmp_path):
    (sheet := tmp_path / "sheet").write_text("sample,tag\na,GGAT\nb,AGTG\na,GACA\n")
    done = mgctools("demux", *PRIMERS, "--sample-sheet", sheet, "-o", tmp_path, stdin=pool[1])
    assert sequences((tmp_path / "a.fastq").read_bytes()) == pool[0][::3]
    assert "a (40), b (20)" in done.stderr and "wrote 2 files" in done.stderr


def test_a_late_failure_leaves_no_sample_file(mgctools, pool, tmp_path):
    (tmp_path / "GGAT.fastq").write_text("earlier")
    text = pool[1] * 400 + "@cut\nACGT\n+\nI"
    tags = ("--tag", "GGAT", "--tag", "CAAG")
    mgctools("demux", *PRIMERS, *tags, "-o", tmp_path, stdin=text, status=1)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"GGAT.fastq": "earlier"}


def test_a_sample_file_never_replaces_an_input(mgctools, pool, tmp_path):
    (reads := tmp_path / "CAAG.fastq").write_text(pool[1])
    mgctools("demux", *PRIMERS, "--tag", "CAAG", "--tag", "GGAT", "-o", tmp_path, reads, status=2)
    assert reads.read_text() == pool[1]


@pytest.mark.parametrize(
    "sheet",
    [
        b"sample,tag\n007,GGAT\nb\xc3\xa9,CAAG",
        b"Run 3;;\r\n;;\r\nNotes;Barcode;Sample_ID\r\nx;ggat;007\r\n;;\r\n;5'-CA AG-3';b\xe9\r\n",
        "# pool 2\nTag\tName\nGGAU\t007\nCAAG\tb\xe9\n".encode("utf-16"),
        b"007 GGAT\nb\xc3\xa9  CAAG\n",
        b"GGAT,007\nCAAG,b\xc3\xa9\n",
        b"Lane,Sample_ID,Index\n1,007,GGAT\n1,b\xe9,CAAG\n2,007,GGAT\n2,b\xe9,CAAG\n",
        b"[Header],\nName,Index\n" + b"Key,value\n" * 60 + b"[BCLConvert_Data],\nSample_ID,Index\n"
        b"007,GGAT\nb\xe9,CAAG\n,\n[Cloud_Data],\nSample_ID,ProjectName\n007,ours\n",
        "Lane,sample,tag\n#N/A,007,GGAT\n1,be\u0301,CAAG\n2,b\xe9,CAAG\n".encode(),
        b"index,sample,tag\n1,007,GGAT\n2,b\xc3\xa9,CAAG\n",
    ],
)
def test_sheets_as_people_save_them(tmp_path, sheet):
    (path := tmp_path / "sheet").write_bytes(sheet)
    assert read_sheet(path) == [Sample("007", "GGAT"), Sample("b\xe9", "CAAG")]


@pytest.mark.parametrize(
    ("sheet", "fault"),
    [
        ("sample,tag\na,GGAT\nb,CAXG\n", "line 3: .*'X'"),
        ("sample,tag\na,GGAT\nb\n", "line 3: the tag is empty"),
        ("sample,tag\na,GGAT\nA,CAAG\n", "two samples are named"),
        ("sample,tag\n", "no sample"),
        ("", "no sample"),
        ("who,what,why\na,GGAT,x\n", "no column headed 'tag'"),
        ("a,GGXT\nb,CAAG\n", "line 1: .*'X'"),
    ],
)
def test_bad_sheets_name_the_cause(tmp_path, sheet, fault):
    (path := tmp_path / "sheet").write_text(sheet)
    with pytest.raises(InputError, match=fault):
        read_sheet(path)


@pytest.mark.parametrize(
    ("name", "encoding", "warned"),
    [("Проба", "cp1251", True), ("Zoë", "cp1252", True), ("Zoe", "cp1252", False)]
    + [("Проба", encoding, False) for encoding in ("utf-8", "utf-16")],
)
def test_a_name_in_a_guessed_code_page_is_shown(mgctools, pool, tmp_path, name, encoding, warned):
    (sheet := tmp_path / "sheet").write_text(f"sample,tag,note\n{name},CAAG,4 °C\n", encoding)
    reads = "".join(f"{F}{payload}CAAG{SITE}\n" for payload in pool[0])
    options = ("--sample-sheet", sheet, "-o", tmp_path / "{sample}.fa", "-q")
    said = mgctools("demux", *PRIMERS, *options, stdin=reads).stderr
    (written,) = tmp_path.glob("*.fa")
    assert bool(re.search(f"line 2: .*not UTF-8.*named '{written.stem}'", said)) == warned
    assert warned or written.stem == name


def test_names_that_the_wrong_code_page_makes_equal_are_refused(tmp_path):
    sheet = tmp_path / "sheet"
    sheet.write_bytes(b"sample,tag\n\x8dA,GGAT\n\x90A,CAAG\n")  # Two kanji in Shift JIS.
    with pytest.raises(InputError, match=r"line 3: .*cannot be told from an earlier one"):
        read_sheet(sheet)


@pytest.mark.parametrize(("profile", "name"), [("illumina", "reads.fq"), ("nanopore", "reads.bam")])
def test_simulated_runs(mgctools, pool, tmp_path, profile, name):
    oligos = "".join(f">{i % 6}\n{F}{p}{TAGS[i % 6]}{SITE}\n" for i, p in enumerate(pool[0]))
    options = ("--profile", profile, "--depth", 10, "--bias", 0, "--seed", 1)
    mgctools("simulate", *options, "-o", tmp_path / name, stdin=oligos)
    found = sequences(mgctools("demux", *PRIMERS, "--tag", "CAAG", tmp_path / name).stdout)
    assert 140 < len(found) < 260  # Of 200 +/- 13 reads, less those with a damaged tag.


def lines(path):
    return gzip.decompress(path.read_bytes()).decode().splitlines()


def test_raw_nanopore_reads(mgctools, shared_data):
    folder = shared_data / "nanopore-raw"
    sites = ("TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC")
    command = (
        "demux",
        "--forward",
        sites[0],
        "--reverse-site",
        sites[1],
        folder / "reads.fastq.gz",
    )
    found, indices = sequences(mgctools(*command).stdout), set(lines(folder / "indices.txt.gz"))
    assert sum(payload[:11] in indices for payload in found) >= 4150
    decoys = fastq(Bench(6).payloads(20_000, 245))
    assert len(sequences(mgctools(*command, "-", stdin=decoys).stdout)) - len(found) < 20


def test_merged_illumina_reads(mgctools, shared_data):
    folder = shared_data / "illumina-merged"
    sites = ("--forward", "ATAATTGGCTCCTGCTTGCA", "--reverse-site", "AATGTAGGCGGAAAGTGCAA")
    found = sequences(mgctools("demux", *sites, folder / "reads.fastq.gz").stdout)
    references = {oligo[20:-20] for oligo in lines(folder / "references.fa.gz")[1::2]}
    assert sum(payload in references for payload in found) >= 39_791


def test_illumina_pairs(mgctools, shared_data):
    folder = shared_data / "illumina-pairs"
    done = mgctools("demux", folder / "R1.fastq.gz", "--r2", folder / "R2.fastq.gz")
    lengths = Counter(map(len, sequences(done.stdout)))
    assert lengths[253] >= 1445
    assert all(abs(length - 253) <= 2 for length in lengths)
