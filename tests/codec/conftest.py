"""The codec's commands as functions of bytes and sequences."""

import json
from typing import NamedTuple

import pytest
from specimens import bare_fasta, sequences_of


class Decoded(NamedTuple):
    status: int
    content: bytes
    message: str
    report: dict


@pytest.fixture(scope="session")
def encode(mgctools):
    """`encode(content, *options)` gives the oligos."""
    return lambda content, *options: sequences_of(
        mgctools("encode", *options, stdin=content).stdout
    )


@pytest.fixture(scope="session")
def simulate(mgctools):
    """`simulate(oligos, depth, error_rate, *options)` gives the reads, without qualities."""

    def run(oligos, depth, error_rate, *options):
        channel = ("--depth", depth, "--error-rate", error_rate, *options)
        return sequences_of(mgctools("simulate", *channel, stdin=bare_fasta(oligos)).stdout)

    return run


@pytest.fixture
def decode(mgctools, tmp_path):
    """`decode(reads, *options)`, for a list of sequences or the bytes of a file."""

    def run(reads, *options, status=0):
        report = tmp_path / "decode.json"
        report.unlink(missing_ok=True)
        stdin = bare_fasta(reads) if isinstance(reads, list) else reads
        outcome = mgctools("decode", "--report", report, *options, stdin=stdin, status=status)
        return Decoded(*outcome, json.loads(report.read_text()) if report.exists() else {})

    return run
