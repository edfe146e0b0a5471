"""Both workflows, on real Nextflow. A start takes seconds, so the runs share the two parsers."""

import gzip
import random
from pathlib import Path

import pytest

from mgctools import __version__

WORKFLOWS = Path(__file__).parents[2] / "scripts" / "nextflow"
WRITE, READ = (f"{WORKFLOWS / name} -profile local" for name in ("write.nf", "read.nf"))
PRIMERS = "--forward AGCGTGCGTTACTTAGATAC --reverse TCACCGTATTGCGTAGTATG"
# As a spreadsheet saves it, in UTF-16. The second sample has no inner code.
SHEET = """\ufeffPool 7;;;\r
Sample;File;Tag;Preset\r
"notes; May.txt";a.bin;CAAG;design-b\r
;;;\r
plain;b.bin;GGAT;high\r
"""
SAMPLES = {"notes; May.txt": ("a.bin", "CAAG"), "plain": ("b.bin", "GGAT")}


@pytest.fixture
def contents(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET, "utf-16-le")
    contents = {name: random.Random(name).randbytes(1500) for name in SAMPLES}
    for name, (file, _) in SAMPLES.items():
        (tmp_path / file).write_bytes(contents[name])
    return contents


def recovered(folder):
    return {file.name: file.read_bytes() for file in (folder / "results" / "files").iterdir()}


def test_the_workflows_give_the_same_bytes_as_the_pipes(nextflow, mgctools, tmp_path, contents):
    channel = "--profile illumina --depth 10"
    nextflow(WRITE, f"{PRIMERS} --input sheet.csv --simulate_args='{channel}'", "v2")
    piped = mgctools("encode", "--preset", "high", "--candidates", 4, tmp_path / "b.bin").stdout
    piped = mgctools("addprimers", *PRIMERS.split(), "--tag", "GGAT", stdin=piped).stdout
    pool = gzip.decompress((tmp_path / "results/pools/plain.pool.fasta.gz").read_bytes())
    assert pool == mgctools("filter", stdin=piped).stdout

    with gzip.open(tmp_path / "results/reads/pool.simulated.fastq.gz") as interleaved:
        lines = interleaved.readlines()
    r1, r2 = tmp_path / "R1.fastq", tmp_path / "R2.fastq"
    for mate, file in enumerate([r1, r2]):
        file.write_bytes(b"".join(line for i, line in enumerate(lines) if i // 4 % 2 == mate))
    scatter = f"--chunk_size {len(lines) // 8 // 3 + 1} --shards 2 --consensus"
    run = nextflow(READ, f"{PRIMERS} --input sheet.csv --reads {r1} --r2 {r2} {scatter}", "v2")
    assert "WARN" not in run.stderr
    reports = tmp_path / "results" / "reports"
    assert len([*reports.glob("*.demux.json")]) == 3
    assert len([*reports.glob("*.round1.shard?.decode.json")]) == 4
    assert (tmp_path / "results/consensus/plain.consensus.fastq.gz").exists()
    versions = (tmp_path / "results/versions.yml").read_text()
    assert versions.count(f'ROUND_1:DECODE_INNER":\n    mgctools: {__version__}\n') == 1

    assert recovered(tmp_path) == contents
    for name, (_, tag) in SAMPLES.items():
        piped = mgctools("demux", *PRIMERS.split(), "--tag", tag, r1, "--r2", r2).stdout
        piped = mgctools("cluster", stdin=piped).stdout
        assert mgctools("decode", stdin=piped).stdout == contents[name]


def test_the_write_workflow_runs_under_the_legacy_parser(nextflow, tmp_path, contents):
    (tmp_path / "sheet.csv").write_text(SHEET[1:].replace("May", "März"), "cp1252")
    run = nextflow(WRITE, f"{PRIMERS} --input sheet.csv --filter_args='--format twist' -stub", "v1")
    assert "(Windows-1252), and a sample is named 'notes; M" in run.stderr
    pools = {file.name for file in (tmp_path / "results" / "pools").iterdir()}
    assert pools == {"notes__M_rz.txt.pool.csv", "plain.pool.csv"}
    assert not (tmp_path / "results" / "reads").exists()


@pytest.mark.parametrize(
    ("options", "parser"),
    [
        pytest.param(f"{PRIMERS} --reads 'run/*.bam' --bin_size 130", "v1", id="in bins"),
        pytest.param(
            "--reads run --consensus false --decode_args=--no-markers", "v2", id="a raw folder"
        ),
    ],
)
def test_a_lost_sample_fails_the_run_but_costs_no_other(
    nextflow, mgctools, tmp_path, contents, options, parser
):
    (run := tmp_path / "run").mkdir()
    (run / "foreign.bam").write_text(f">stray\n{'ACGGT' * 40}\n")
    design = ("--preset", "design-b", "--packet-size", 100)
    pool = mgctools("encode", *design, tmp_path / "a.bin").stdout
    pool = mgctools("addprimers", *PRIMERS.split(), "--tag", "CAAG", stdin=pool).stdout
    mgctools("simulate", "--error-rate", "1%", "--depth", 2.2, "-o", run / "ours.bam", stdin=pool)
    failure = nextflow(READ, f"--input sheet.csv {options}", parser, status=1)
    assert "Not recovered: plain." in failure.stderr
    assert ("May.txt: this pool was not written with" in failure.stderr) == (
        "--no-markers" in options
    )
    assert recovered(tmp_path) == {"notes; May.txt": contents["notes; May.txt"]}
    assert bool([*tmp_path.glob("results/reports/*.join.json")]) == ("--bin_size" in options)
