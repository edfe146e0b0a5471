"""`mgctools stats` on reads alone: its own strands for a reference, and its verdict."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pytest
from specimens import bare_fasta
from tubes import Lab

import mgctools as api
from mgctools.analysis.stats.coverage import fit_coverage
from mgctools.streams.batch import Batch


@pytest.fixture
def stats(mgctools, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(reads, *options):
        stdin = bare_fasta(reads) if isinstance(reads, list) else reads
        outcome = mgctools("stats", "-j", 1, "--report", "r.json", *options, stdin=stdin)
        return json.loads(Path("r.json").read_text()) | {"said": outcome.stderr}

    return run


@pytest.fixture(scope="module")
def file():
    return Lab(1).file(1500, "design-b")


@pytest.fixture(scope="module")
def reads(file):
    return Lab(2).sequence([file], depth=8).sequences()


@pytest.mark.parametrize(("error_rate", "depth"), [(0.01, 3), (0.1, 3)])
def test_own_strands_measure_as_the_true_pool_does(stats, simulate, error_rate, depth):
    oligos = Lab(3).foreign(400, 110).sequences()
    Path("pool.fa").write_text(bare_fasta(oligos))
    reads = simulate(oligos, depth, error_rate, "--bias", 0.5)
    own = stats(reads, "--no-verdict", "--save-profile", "p.json")
    true = stats(reads, "--no-verdict", "--reference", "pool.fa")
    assert own["errors"]["error_rate"] == pytest.approx(true["errors"]["error_rate"], rel=0.1)
    assert own["oligos"] == pytest.approx(true["coverage"]["oligos_seen"], rel=0.02)
    assert own["coverage"]["estimated_oligos"] == pytest.approx(400, rel=0.06)
    assert own["coverage"]["dropouts"] is None
    for group in ("reads", "coverage", "errors", "pool", "channel"):
        assert true[group].keys() <= own[group].keys()


def test_misread_runs_are_no_cause_of_low_coverage(stats, simulate):
    oligos = Lab(8).foreign(2500, 60).sequences()
    reads = simulate(oligos, 2, 0.05, "--bias", 0.5, "--homopolymer-deletions", 20)
    found = stats(reads, "--no-verdict")["correlations"]["longest_run"]["spearman"]
    assert found["p_value"] > 0.001


def test_the_bias_is_fitted_without_the_dropouts():
    rng = np.random.default_rng(0)
    reads = rng.poisson(2 * rng.lognormal(-0.32, 0.8, 20_000))
    fit = fit_coverage(reads[reads > 0], dropouts_known=False)
    assert fit.bias == pytest.approx(0.8, abs=0.03)
    assert fit.probabilities(np.zeros(1))[0] == pytest.approx((reads == 0).mean(), abs=0.015)


def test_the_verdict_holds_on_both_sides_of_the_edge(stats, decode, reads):
    report = stats(reads, "--html", "my run.html")
    verdict, needed = report["verdict"], report["verdict"]["reads_needed"]
    assert (verdict["answer"], verdict["margin"]) == ("decodes", len(reads) / needed)
    assert verdict["headline"] in report["said"].split("summary")[0]
    decode(reads[: int(1.4 * needed)])
    page = html.unescape(Path("my run.html").read_text("utf-8"))
    assert verdict["headline"] in re.search("<h2>(.*?)</h2>", page)[1]
    assert "mgctools stats -j 1 --report r.json --html 'my run.html'" in page

    few = reads[: int(0.6 * needed)]
    assert decode(few, status=None).status
    verdict = stats(few)["verdict"]
    assert verdict["answer"] == "needs more reads"
    assert len(few) + verdict["more_reads"] == pytest.approx(needed, rel=0.35)


def test_a_subset_speaks_for_the_whole_run(stats, reads):
    report = stats(reads, "--max-reads", 130)
    assert report["sequenced"]["reads"] == report["verdict"]["reads"] == len(reads)
    assert report["reads"]["total"] == report["verdict"]["reads_tried"] < 170
    assert report["verdict"]["answer"] == "should decode"
    assert "--max-reads 0" in report["said"]


def test_each_read_has_one_fate(stats, file, reads):
    dimers, foreign = [file.forward + file.closing] * 20, Lab(4).foreign(30).sequences()
    report = stats(reads + dimers + foreign + [reads[0] + reads[1]], "--no-verdict")
    fates = report["fates"]
    assert sum(fates.values()) == report["reads"]["total"] == len(reads) + 51
    assert fates["too_short"] == pytest.approx(20, abs=2)
    assert fates["no_site"] == pytest.approx(30, abs=2)
    assert report["sites"][0]["forward"].endswith(file.forward[-15:])


def test_a_folder_of_pairs(stats, mgctools, file):
    Path("run").mkdir()
    mates = ("-o", "run/a_R1.fastq.gz", "--r2", "run/a_R2.fastq.gz")
    pool = bare_fasta(file.oligos.sequences())
    mgctools("simulate", "--profile", "illumina", "--depth", 4, *mates, stdin=pool)
    report = stats(b"", "run", "--multiqc", "a_mqc.json")
    assert report["sequenced"]["pairs"] == report["reads"]["total"] == 4 * len(file.oligos)
    assert sum(report["sequenced"]["quality"]["histogram"]["reads"]) == 8 * len(file.oligos)
    assert "read pairs were enough" in report["said"]
    assert json.loads(Path("a_mqc.json").read_text())["data"]["run"]["verdict"] == "decodes"


def test_one_file_of_two_is_short_of_reads(stats):
    lab = Lab(5)
    primers = lab.primers()
    deep, thin = (lab.file(1500, "design-b", primers=primers, tag=tag) for tag in ("GGAT", "CTTC"))
    reads = Batch.concatenate([lab.sequence([deep], depth=6), lab.sequence([thin], depth=1)])
    verdict = stats(reads.sequences())["verdict"]
    answers = {file["tag"]: file["answer"] for file in verdict["files"]}
    assert answers == {"GGAT": "decodes", "CTTC": "needs more reads"}
    assert verdict["headline"].startswith("1 of the 2 files")
    assert verdict["explanation"][0].startswith("For the file with the tag CTTC: ")


@pytest.mark.parametrize(
    ("depths", "answer", "said"),
    [
        ({"catalogue": 3, "unit1": 3}, "does not decode", "For notes: No reads of it"),
        ({"catalogue": 0.3, "unit1": 0.3, "unit2": 4}, "decodes", "leaves out the rest: data.bin"),
        ({"catalogue": 3}, "does not decode", "only the catalogue"),
    ],
    ids=["a unit is lost", "a PCR for one unit", "the catalogue alone"],
)
def test_the_verdict_on_an_archive_is_that_of_unpack(stats, mgctools, depths, answer, said):
    sheet = api.read_records(Path(__file__).parents[2] / "golden" / "archive.csv")
    reads = []
    for unit, depth in depths.items():
        own = [row for n, row in enumerate(sheet.sequences()) if sheet.header(n).startswith(unit)]
        reads += (4 * own)[: int(depth * len(own))]
    report = stats(reads, "--reads", "--html", "p.html")
    assert report["verdict"]["answer"] == answer and said in report["said"]
    mgctools("unpack", "-o", "out", stdin=bare_fasta(reads), status=0 if answer == "decodes" else 3)
    if answer == "decodes":
        size = sum(path.stat().st_size for path in Path("out").rglob("*") if path.is_file())
        assert f"{size:,} bytes" in report["verdict"]["explanation"][0]


@pytest.mark.parametrize(
    ("read", "fate"),
    [("G" * 150, "poly_g"), ("ACG", "too_short"), ("N" * 150, "not_compared")],
    ids=["poly-G", "short", "N"],
)
def test_a_failed_run_shows_where_its_reads_went(stats, read, fate):
    report = stats([read] * 50, "--reads", "--html", "p.html")
    assert (report["verdict"]["answer"], report["fates"][fate]) == ("no verdict", 50)
    assert not re.search("Lost or broken +none", report["said"])


def test_one_of_anything_is_singular(stats):
    read = Lab(9).bases(100)
    for copies in (1, 30):
        said = stats([read] * copies, "--reads", "--no-verdict")["said"]
        assert re.search(r"\b1 (read|oligo)\b", said) and not re.search(r"\b1 [a-z]+s\b", said)


def test_another_codecs_pool_gets_figures_and_no_verdict(stats, simulate):
    text = Lab(6).bases(1500)
    tiles = [text[start : start + 100] for start in range(0, 1400, 50)]
    report = stats(simulate(tiles, 12, 0.01))
    assert report["verdict"]["answer"] == "no verdict"
    assert "another codec" in report["said"]
    assert report["errors"]["error_rate"] == pytest.approx(0.01, rel=0.25)


def test_unrelated_reads_make_no_pool(stats):
    others = Lab(7).foreign(300).sequences()
    assert "sequenced" not in stats(others)
    report = stats(others, "--reads", "--no-verdict", "--html", "p.html")
    assert (report["oligos"], report["fates"]["not_compared"]) == (0, 300)
    assert "give the pool as --reference" in report["warnings"][0]


def test_reads_can_be_described_as_a_pool(stats, reads):
    report = stats(reads, "--pool")
    assert report["oligos"] == len(reads)
    assert "verdict" not in report
