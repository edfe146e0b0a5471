"""Both workflows, on real Nextflow."""

import gzip
import random
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    not shutil.which("nextflow"), reason="no nextflow on the PATH; see scripts/nextflow/install"
)

WORKFLOWS = Path(__file__).parent.parent / "scripts" / "nextflow"
PRIMERS = "--forward AGCGTGCGTTACTTAGATAC --reverse TCACCGTATTGCGTAGTATG"
# As a spreadsheet saves it, in UTF-16. The second sample has no inner code.
SHEET = """\ufeffPool 7;;;\r
Sample;File;Tag;Preset\r
"notes; May.txt";a.bin;CAAG;design-b\r
;;;\r
plain;b.bin;GGAT;high\r
"""
SAMPLES = {"notes; May.txt": ("a.bin", "CAAG"), "plain": ("b.bin", "GGAT")}


def nextflow(workflow, options):
    return (
        "NXF_OFFLINE=true NXF_DISABLE_CHECK_LATEST=true NXF_HOME=$PWD/home "
        f"nextflow run {WORKFLOWS / workflow} -profile local -ansi-log false "
        f"{PRIMERS} {options} >&2"
    )


@pytest.fixture
def contents(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET, "utf-16-le")
    contents = {name: random.Random(name).randbytes(1500) for name in SAMPLES}
    for name, (file, _) in SAMPLES.items():
        (tmp_path / file).write_bytes(contents[name])
    return contents


def recovered(folder):
    return {file.name: file.read_bytes() for file in (folder / "results" / "files").iterdir()}


def test_the_workflows_give_the_same_bytes_as_the_pipes(shell, mgctools, tmp_path, contents):
    channel = "--profile illumina --depth 10"
    shell(nextflow("write.nf", f"--input sheet.csv --simulate_args='{channel}'"))
    piped = mgctools("encode", "--preset", "high", "--candidates", 4, tmp_path / "b.bin").stdout
    piped = mgctools("addprimers", *PRIMERS.split(), "--tag", "GGAT", stdin=piped).stdout
    pool = gzip.decompress((tmp_path / "results/pools/plain.pool.fasta.gz").read_bytes())
    assert pool == mgctools("filter", stdin=piped).stdout

    with gzip.open(tmp_path / "results/reads/pool.simulated.fastq.gz") as interleaved:
        lines = interleaved.readlines()
    for mate in 1, 2:
        mates = (line for i, line in enumerate(lines) if i // 4 % 2 == mate - 1)
        (tmp_path / f"R{mate}.fastq").write_bytes(b"".join(mates))
    scatter = f"--chunk_size {len(lines) // 8 // 3 + 1} --shards 2 --consensus"
    shell(nextflow("read.nf", f"--input sheet.csv --reads R1.fastq --r2 R2.fastq {scatter}"))
    reports = tmp_path / "results" / "reports"
    assert len([*reports.glob("*.demux.json")]) == 3
    assert len([*reports.glob("*.shard?.decode.json")]) == 4
    assert (tmp_path / "results/consensus/plain.consensus.fastq.gz").exists()
    assert "mgctools: " in (tmp_path / "results/versions.yml").read_text()

    pipe = "mgctools demux {} --tag {} R1.fastq --r2 R2.fastq | mgctools cluster | mgctools decode"
    piped = {name: shell(pipe.format(PRIMERS, tag)).stdout for name, (_, tag) in SAMPLES.items()}
    assert recovered(tmp_path) == piped == contents


def test_a_lost_sample_fails_the_run_but_costs_no_other(shell, tmp_path, contents):
    (tmp_path / "foreign.bam").write_text(f">stray\n{'ACGGT' * 40}\n")
    shell(
        f"mgctools encode --preset design-b a.bin | mgctools addprimers {PRIMERS} --tag CAAG"
        " | mgctools simulate --profile nanopore --depth 10 -o ours.bam"
    )
    options = "--input sheet.csv --reads '*.bam' --shards 1"
    assert "Not recovered: plain." in shell(nextflow("read.nf", options), status=1).stderr
    assert recovered(tmp_path) == {"notes; May.txt": contents["notes; May.txt"]}
