"""The paper's experiment: its four configurations in one pool, read by Illumina and by Nanopore.

MGCTOOLS_EXPERIMENT_BYTES=24510 runs it at the paper's size.
"""

import os
import random

import pytest

PRIMERS = ["--forward", "AGCGTGCGTTACTTAGATAC", "--reverse", "CATACTACGCAATACGGTGA"]
# By tag: the preset, and whether it is filtered.
CONFIGURATIONS = {
    "GGAT": ("design-a", True),
    "AGTG": ("design-a", False),
    "CAAG": ("design-b", True),
    "GACA": ("design-b", False),
}
SIZE = int(os.environ.get("MGCTOOLS_EXPERIMENT_BYTES", 2000))
FILES = {tag: random.Random(tag).randbytes(SIZE) for tag in CONFIGURATIONS}


@pytest.fixture(scope="module")
def pool(mgctools):
    parts = []
    for tag, (preset, filtered) in CONFIGURATIONS.items():
        options = ["--preset", preset, "--candidates", 4 if filtered else 1]
        oligos = mgctools("encode", *options, stdin=FILES[tag]).stdout
        oligos = mgctools(
            "addprimers", *PRIMERS, "--tag", tag, "--pad-to", 126, stdin=oligos
        ).stdout
        parts.append(mgctools("filter", stdin=oligos).stdout if filtered else oligos)
    return b"".join(parts)


def test_every_oligo_has_170_bases(pool):
    assert set(map(len, pool.splitlines()[1::2])) == {170}


@pytest.mark.parametrize(
    ("profile", "depth", "files"),
    [("illumina", 4, ["R1.fastq.gz", "--r2", "R2.fastq.gz"]), ("nanopore", 12, ["calls.bam"])],
)
def test_all_four_files_come_back(mgctools, pool, tmp_path, monkeypatch, profile, depth, files):
    monkeypatch.chdir(tmp_path)
    mgctools("simulate", "--profile", profile, "--depth", depth, "-o", *files, stdin=pool)
    mgctools("demux", *PRIMERS, *(f"--tag={tag}" for tag in FILES), *files, "-o", "samples")
    for tag, content in FILES.items():
        clusters = mgctools("cluster", f"samples/{tag}.fastq").stdout
        strands = mgctools("consensus", stdin=clusters).stdout
        assert mgctools("decode", stdin=strands).stdout == content, tag
