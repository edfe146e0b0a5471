"""`mgctools stats` as a user runs it."""

import csv
import json
import re
from html.parser import HTMLParser
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from mgctools.channel.profiles import load_profile
from mgctools.core.bases import to_letters

NAMES = ["=1+1", "<script>alert(1)</script>", "007", "MARCH1", 'a,=2;"x', "$é\\frac$"]
CHANNEL = ("--error-rate", "4%", "--bias", "0.6", "--depth", "5")


def write_pool(path, names, seed=0):
    codes = np.random.default_rng(seed).integers(4, size=(len(names), 100))
    records = (f">{name}\n{to_letters(row)}\n" for name, row in zip(names, codes, strict=True))
    Path(path).write_text("".join(records), "utf-8")


def load(path):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


def rows(data, delimiter="\t"):
    return list(csv.DictReader(data.decode().splitlines(), delimiter=delimiter))


@pytest.fixture(autouse=True)
def experiment(tmp_path, monkeypatch, mgctools):
    monkeypatch.chdir(tmp_path)
    write_pool("pool.fa", [f"o{i}" for i in range(200)])
    mgctools("simulate", "pool.fa", *CHANNEL, "-o", "run1.fastq.gz")


def test_a_pool(mgctools):
    pool = ">a\nAAAAAGCGCT\n>b\nGGGGGGGCTTTTGCCCCCCC\n"
    outcome = mgctools("stats", "--dg", "--report", "r.json", "--html", "p.html", stdin=pool)
    first, second = rows(outcome.stdout)
    assert first == {"name": "a", "length": "10", "gc": "0.4", "longest_run": "5", "dg": "0.0"}
    assert float(second["dg"]) < -3
    report = load("r.json")
    assert report["pool"]["longest_run"]["histogram"] == {"value": [5, 7], "oligos": [1, 1]}
    assert report["dg_engine"] in outcome.stderr
    assert "60.0 ± 20.0%" in outcome.stderr
    assert Path("p.html").read_text("utf-8").count("<img") == 3


def test_a_run_in_every_form(mgctools):
    views = ("--report", "r.json", "--multiqc", "a_mqc.json", "--save-profile", "p.json")
    mgctools("stats", "--reference", "pool.fa", "run1.fastq.gz", *views, "-o", "t.csv")
    report, table = load("r.json"), rows(Path("t.csv").read_bytes(), ",")
    sources = re.findall(r"source=(\w+)", mgctools("simulate", "pool.fa", *CHANNEL).stdout.decode())
    assert [int(row["reads"]) for row in table] == [sources.count(row["name"]) for row in table]
    assert report["coverage"]["dropouts"] == 200 - len(set(sources))
    assert report["errors"]["error_rate"] == pytest.approx(0.04, rel=0.06)
    assert len(report["errors"]["by_position"]["deletion"]) == 100
    content = load("a_mqc.json")
    assert content["data"]["run1"]["errors"] == 100 * report["errors"]["error_rate"]
    assert content["data"]["run1"].keys() == content["headers"].keys()

    assert load_profile("p.json") == load_profile("r.json")
    mgctools("simulate", "--profile", "p.json", "pool.fa", "--report", "s.json")
    assert load("s.json")["channel"] == report["channel"]


def test_headers_and_threads_change_nothing(mgctools):
    reads = mgctools("simulate", "pool.fa", *CHANNEL).stdout
    lying = re.sub(rb"source=\w+", b"source=o1", reads)
    reports = [
        json.loads(mgctools(*command.split(), "--report", "-", stdin=text).stdout) | {"input": 0}
        for text, command in (
            (reads, "stats --no-verdict --reference pool.fa -j 1"),
            (lying, "stats --no-verdict --reference pool.fa -j 3"),
        )
    ]
    assert reports[0] == reports[1]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.parametrize("names", [NAMES, NAMES[:1]])
def test_names_stay_text(mgctools, names):
    write_pool("odd.fa", names)
    sample = "</title><iframe>&amp;"
    views = ("--html", "p.html", "--multiqc", "a_mqc.json", "--sample", sample)
    table = mgctools("stats", "--reference", "odd.fa", "odd.fa", *views).stdout
    for row in rows(table):
        assert re.fullmatch(r"(oligo_|a_)[^,;]*", row["name"])
    page = Page("p.html")
    assert {sample, *names} <= set(page.texts)
    assert not page.tags & {"script", "iframe", "link"}
    assert [link[:5] for link in page.links] == ["data:"] * 7
    assert "<" not in Path("a_mqc.json").read_text()


def test_repeats_in_the_reference_are_no_dropouts(mgctools):
    twice = 2 * Path("pool.fa").read_text()
    outcome = mgctools("stats", "--reference", "-", "pool.fa", "-q", stdin=twice)
    assert "left out 200" in outcome.stderr
    assert [row["reads"] for row in rows(outcome.stdout)] == ["1"] * 200


def test_mostly_foreign_reads_bring_a_warning(mgctools):
    write_pool("other.fa", range(300), seed=9)
    outcome = mgctools("stats", "--reference", "pool.fa", "pool.fa", "other.fa", "--no-verdict")
    assert "most reads are unassigned: 300 like no oligo" in outcome.stderr


def test_broken_reads_are_named_in_every_form(mgctools):
    oligos = Path("pool.fa").read_text().split()[1::2]
    joined = [left[:50] + right[50:] for left, right in pairwise(oligos[:31])]
    reads = "".join(f">r;size=2\n{read}\n" for read in [*joined, *(text[:60] for text in oligos)])
    views = ("--report", "r.json", "--multiqc", "a_mqc.json", "--html", "p.html")
    outcome = mgctools("stats", "--reference", "pool.fa", "--no-verdict", *views, stdin=reads)
    assert "most reads are not whole oligos: of 460 assigned, 400 fragments" in outcome.stderr
    assert "too few reads are whole" in outcome.stderr
    report, row = load("r.json"), load("a_mqc.json")["data"]["sample"]
    for found in (report["reads"], row):
        assert (found["whole"], found["fragments"], found["chimeras"]) == (0, 400, 60)
    assert report["errors"]["error_rate"] < 0.001
    assert {"Chimeras", "60 reads (13.04% of those assigned)"} <= set(Page("p.html").texts)


@pytest.mark.parametrize(
    ("arguments", "stdin", "status", "message"),
    [
        ("", "", 1, "the input is empty"),
        ("", ">r\nACGN\n", 1, "unless --reference"),
        ("--reference pool.fa", "", 1, "no reads"),
        ("--reference pool.fa", ">r\n" + "ACGGT" * 20, 1, "1 like no oligo"),
        ("--reference - pool.fa", "", 1, "holds no oligos"),
        ("--reference - pool.fa", ">r\nACGN\n", 1, "r in the reference has a letter"),
        ("--reference - pool.fa", ">chr\n" + "ACGT" * 300, 1, "1,200 nt"),
        ("--reference nowhere.fa pool.fa", "", 1, "nowhere.fa: No such file"),
        ("--reference -", "", 2, "both be standard input"),
        ("pool.fa --save-profile p.json", "", 2, "needs reads"),
        ("--reference pool.fa --multiqc pool.fa", "", 2, "also an input"),
        ("--reads", "", 1, "no reads"),
        ("--reference pool.fa --pool", "", 2, "--pool does not apply"),
        ("run1.fastq.gz --max-reads 5", "", 2, "100 or more"),
        ("pool.fa --report - -o -", "", 2, "only one output"),
    ],
)
def test_mistakes_are_named(mgctools, arguments, stdin, status, message):
    outcome = mgctools("stats", *arguments.split(), "--html", "p.html", stdin=stdin, status=status)
    assert message in outcome.stderr
    assert not outcome.stdout
    assert not Path("p.html").exists()
