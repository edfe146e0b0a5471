"""`pack`: what reaches the sheet and the label, and what is refused."""

import csv
import hashlib
import io
import json
import os
import random
import re
import shutil
import subprocess
import unicodedata
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import pytest
from specimens import bare_fasta

from mgctools import read_records
from mgctools.archive import packing
from mgctools.archive.options import PackOptions
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.core.distance import edit_distances
from mgctools.design import sheets
from mgctools.design.lookalikes import LookalikeFinder
from mgctools.design.primer_design import DEFAULT_PAIR
from mgctools.design.primers import reverse_complement
from mgctools.streams.batch import Batch

GOLDEN = Path(__file__).parents[1] / "golden"
FILES = {
    "data.bin": (GOLDEN / "input.bin").read_bytes(),
    "notes/café.txt": b"".join(b"%d bottles on the wall\n" % (n * n) for n in range(60)),
    "notes/empty": b"",
    "notes/nothing/": b"",
    "notes/日本語/=a.txt": b"short, short, short",
}


def payloads(sheet, pair):
    forward, reverse = pair.sites
    oligos = read_records(sheet).sequences()
    return [one[20:-20] for one in oligos if one.startswith(forward) and one.endswith(reverse)]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_the_golden_sheet_whatever_the_dates_modes_order_and_spelling(mgctools, make):
    make({unicodedata.normalize("NFD", name): FILES[name] for name in reversed(FILES)}, "far/away")
    os.utime("far/away/data.bin", (1e9, 1e9))
    os.chmod("far/away/data.bin", 0o700)
    options = ("--random-access", "--format", "twist", "-j", 3)
    done = mgctools("pack", "far/away/notes/", "far/away/data.bin", *options)
    assert done.stdout == (GOLDEN / "archive.csv").read_bytes()
    assert "composed form, which looks the same: notes/café.txt" in done.stderr


def test_the_primers_never_change():
    pairs = primer_pairs()
    assert pairs[0] == DEFAULT_PAIR and len(pairs) == 301
    assert (
        hashlib.sha256(repr([*map(tuple, pairs)]).encode()).hexdigest()[:16] == "990198ad7703ed7a"
    )


def test_no_site_fails_its_own_oligos_in_the_largest_archive():
    rng, pairs = random.Random(0), primer_pairs()
    payloads = ["".join(rng.choices("ACGT", k=12)) for _ in range(10)]
    oligos = Batch.from_strings(one.join(pair.sites) for pair in pairs for one in payloads)
    failed = LookalikeFinder([primer for pair in pairs for primer in pair[1:]])(oligos)
    assert not failed.reshape(len(pairs), -1).all(axis=1).any()


def test_decode_and_zipfile_read_the_golden_sheet_as_the_format_says(decode):
    zips = [decode(payloads(GOLDEN / "archive.csv", pair)).content for pair in primer_pairs()[:3]]
    catalogue, *units = (zipfile.ZipFile(io.BytesIO(content)) for content in zips)
    assert catalogue.comment == b"mgctools archive 1, unit 0 of 2"
    listed = json.loads(catalogue.read("catalogue.json"))["units"]
    assert [unit["name"] for unit in listed] == ["data.bin", "notes"]
    for number, (unit, listing) in enumerate(zip(units, listed, strict=True), 1):
        assert unit.comment == b"mgctools archive 1, unit %d of 2" % number
        assert listing["sha256"] == hashlib.sha256(zips[number]).hexdigest()
        assert (listing["forward"], listing["reverse"]) == primer_pairs()[number][1:]
        assert listing["files"] == {entry.filename: entry.file_size for entry in unit.infolist()}
    assert {name: unit.read(name) for unit in units for name in unit.namelist()} == FILES


@pytest.mark.skipif(not shutil.which("unzip"), reason="unzip is not installed")
def test_unzip_opens_a_unit(mgctools, make, found_in):
    make(FILES)
    mgctools("pack", "notes", "data.bin", "--oligo-length", 200, "--preset", "high", "-o", "a.fa")
    mgctools("decode", "-o", "unit.zip", stdin=bare_fasta(payloads("a.fa", DEFAULT_PAIR)))
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    subprocess.run(["unzip", "-q", "unit.zip", "-d", "out"], check=True, env=environment)
    assert found_in("out") == FILES
    assert {*map(len, read_records("a.fa").sequences())} == {200}


def test_no_oligo_resembles_a_primer_outside_its_sites(make):
    make(files := {f"{number}": b"%d" % number for number in range(12)})
    archive = packing.pack_paths([*map(Path, files)], PackOptions(random_access=True))
    inner = Batch.from_strings(o[20:-20] for unit in archive.pools for o in unit.oligos.sequences())
    for primer in (one for pair in primer_pairs()[:13] for one in pair[1:]):
        for strand in primer, reverse_complement(primer):
            patterns = Batch.from_strings([strand] * len(inner))
            assert edit_distances(patterns.bases, inner.bases, infix=True).min() > 4
    # The golden sheet has too few primers for a change to that rule to show in it.
    assert (
        hashlib.sha256(" ".join(inner.sequences()).encode()).hexdigest()[:16] == "5bef6ea34094a1cd"
    )


def test_long_oligos_get_the_candidates_that_they_need(make):
    make({"a": random.Random(0).randbytes(3000)})
    (unit,) = packing.pack_paths([Path("a")], PackOptions(oligo_length=700)).units
    assert len(unit.oligos) == unit.geometry.keep < unit.geometry.candidates / 4


def test_the_label_says_what_is_needed_and_names_stay_text(mgctools, make):
    names = ["=1+1", "<script>&amp;", "a\nb\u202e", "שלום"]
    make(dict.fromkeys(names, b"x"))
    mgctools("pack", *names, "--random-access", "--format", "twist", "-o", "a.csv", "--report", "r")
    page, report = Page("a.csv.label.html"), json.loads(Path("r").read_text())
    primers = [one for pair in primer_pairs()[:5] for one in pair[1:]]
    reads = [f"{way['reads']:,}" for way in report["sequencing"]]
    shown = ["=1+1", "<script>&amp;", r"a\nb\u202e", "שלום", "2 \u00d7 150", "mgctools unpack"]
    assert [text for text in primers + reads + shown if text not in page.text] == []
    assert "script" not in page.tags and len(reads) == 2
    rows = list(csv.reader(Path("a.csv").read_text().splitlines()))[1:]
    assert len({name for name, _ in rows if re.fullmatch(r"[a-z]\w+", name)}) == report["oligos"]


def test_two_sheets_of_one_stem_keep_a_label_each(mgctools, make):
    make({"first": b"1", "second": b"2"})
    mgctools("pack", "first", "--format", "twist", "-o", "order.csv")
    mgctools("pack", "second", "-o", "order.fa")
    assert "first" in Page("order.csv.label.html").text
    assert "second" in Page("order.fa.label.html").text


def test_a_full_label_still_names_what_is_outermost(mgctools, make):
    make({f"a/{number}": b"" for number in range(90)} | {"z.txt": b"z"})
    mgctools("pack", "a", "z.txt", "--label", "tube.html")
    text = Page("tube.html").text
    assert "a/ (90 files)" in text and "z.txt" in text and "And 26 more files" in text


def test_links_pipes_and_its_own_output_are_skipped_aloud(mgctools, make):
    make({"d/kept": b"x", "secret": b"y"})
    os.symlink("../secret", "d/link")
    os.symlink("d", "named")
    os.mkfifo("d/pipe")
    mgctools("pack", "named", "-o", "d/order.fa")
    first = Path("d/order.fa").read_bytes()
    said = mgctools("pack", "named", "-o", "d/order.fa", "-q", "--report", "r").stderr
    assert "skipped links: named/link" in said and "sockets: named/pipe" in said
    assert "writes: named/order.fa, named/order.fa.label.html" in said
    assert json.loads(Path("r").read_text())["units"][0]["files"] == {"named/kept": 1}
    assert Path("d/order.fa").read_bytes() == first


@pytest.mark.parametrize("option", ["-o", "--label", "--report"])
def test_no_file_of_a_packed_folder_is_written_over(mgctools, make, found_in, option):
    make(files := {"kept": b"x", "results.html": b"a year's work"}, "d")
    assert "written over" in mgctools("pack", "d", option, "d/results.html", status=2).stderr
    assert found_in("d") == files


def test_decode_points_to_unpack(mgctools, make):
    make({"a": b"text"})
    mgctools("pack", "a", "-o", "order.fa")
    assert "'unpack' restores" in mgctools("decode", "--check", "a", "order.fa", status=3).stderr


@pytest.mark.parametrize(
    ("files", "arguments", "status", "cause"),
    [
        (["d/A", "d/a"], "d", 1, "'d/A' and 'd/a' are one name on a disk that ignores case"),
        (["d/É/1", "d/é/2"], "d", 1, "ignores case"),
        (["d/e\u0301/1", "d/é/2"], "d", 1, "'d/é' is used twice"),
        (["a/x", "b/x"], "a/x b/x --random-access", 1, "'x' is used twice"),
        (["d/a\\b"], "d", 1, "backslash"),
        (["d/\udcff"], "d", 1, "not in UTF-8"),
        (["d/"], "d", 1, "not a byte to pack"),
        ([], "missing", 1, "missing: No such file"),
        ([], "/dev/null", 2, "device"),
        ([], "-", 2, "reads no pipe"),
        (["order.csv"], "order.csv", 2, "also an input"),
        (["a"], "a --oligo-length 60", 2, "--oligo-length 100"),
        (["a"], "a --oligo-length 400", 2, "over Twist's limit; give --oligo-length 350"),
        (["a"], "a --preset low --profile nanopore", 2, "not both"),
        (["a"], "a --rate 1", 2, "goes with --profile"),
        (["a"], "a --label tube.pdf", 2, "tube.html"),
        ([*map(str, range(301))], "--random-access *", 2, "at most 300"),
    ],
)
def test_refusals_write_nothing(mgctools, make, found_in, files, arguments, status, cause):
    make({name: b"" if name.endswith("/") else b"x" for name in files})
    before, words = found_in("."), arguments.replace("*", " ".join(files)).split()
    done = mgctools("pack", *words, "--format", "twist", "-o", "order.csv", status=status)
    assert cause in done.stderr and found_in(".") == before


@pytest.mark.parametrize("fault", ["a lost row", "a wrong deflate"])
def test_a_sheet_that_does_not_give_the_files_back_is_not_saved(mgctools, make, monkeypatch, fault):
    make({"a": 100 * b"a"})
    if fault == "a lost row":
        rows = sheets._rows
        monkeypatch.setattr(sheets, "_rows", lambda *arguments: rows(*arguments)[1:])
    else:
        from mgctools.archive import deflate, zip_writer

        monkeypatch.setattr(zip_writer, "deflate", lambda _: deflate.deflate(100 * b"b"))
    done = mgctools("pack", "a", "--format", "twist", "-o", "order.csv", status=1)
    assert "failed its check" in done.stderr and os.listdir() == ["a"]
