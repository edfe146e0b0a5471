"""Mates that are out of step decode singly, as they did in release 0.1.0."""

import json
import random

import numpy as np
import pytest

import mgctools as api
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.core.errors import MgcWarning
from mgctools.streams.batch import Batch
from mgctools.streams.writer import format_batch

CONTENT = random.Random(0).randbytes(500)


@pytest.mark.parametrize(
    "cut",
    [
        lambda rows: {"odd.fq": rows[:-1]},
        lambda rows: {"filtered.fq": rows[rows % 7 != 6]},
        lambda rows: {"S_R1.fq": rows[::2], "S_R2.fq": rows[1:-20:2]},
        lambda rows: {"S_R1.fq": rows[::2], "S_R2.fq": rows[3::2]},
    ],
)
def test_no_mate_is_lost_and_the_user_is_told(cut, tmp_path, mgctools):
    reads = Batch.concatenate(simulate(api.encode(CONTENT), PROFILES["illumina"], 8, 0))
    files = cut(np.arange(len(reads)))
    for name, rows in files.items():
        (tmp_path / name).write_bytes(format_batch(reads.take(rows), fastq=True))
    output, report = tmp_path / "out", tmp_path / "report.json"
    mgctools("decode", *(tmp_path / name for name in files), "-o", output, "--report", report)
    told = json.loads(report.read_text())
    assert output.read_bytes() == CONTENT and "singl" in told["warnings"][0]
    assert told["run"]["reads"] + told["run"]["pairs"] == sum(map(len, files.values()))


def test_the_library_is_as_lenient():
    reads = Batch.concatenate(simulate(api.encode(CONTENT), PROFILES["illumina"], 8, 0))
    with pytest.warns(MgcWarning, match="not beside their mates"):
        assert api.decode(reads.span(0, len(reads) - 1)) == CONTENT
