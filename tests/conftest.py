"""Fixtures that all tests share."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from specimens import bare_fasta, sequences_of

from mgctools.cli.main import execute


class Finished(NamedTuple):
    status: int
    stdout: bytes
    stderr: str


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets; the test is skipped without it."""
    folder = os.environ.get("MGCTOOLS_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MGCTOOLS_TEST_DATA does not name the folder of public data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def mgctools():
    """Run one command in this process: `mgctools("decode", "-q", stdin=reads)`.

    The exit status must be `status`; pass None to accept any.
    """

    def run(*arguments, stdin=b"", status=0):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        stdout, stderr = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
            patch.setattr(sys, "stdout", stdout)
            patch.setattr(sys, "stderr", stderr)
            found = execute([str(argument) for argument in arguments])
        stdout.flush()
        assert status in (None, found), stderr.getvalue()
        return Finished(found, stdout.buffer.getvalue(), stderr.getvalue())

    return run


@pytest.fixture
def shell(tmp_path):
    """Run a bash script in `tmp_path` with pipefail and the installed command on the PATH.

    The exit status must be `status`; pass None to accept any.
    """

    def run(script, stdin=b"", status=0):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            input=stdin,
            capture_output=True,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            timeout=600,
        )
        stderr = done.stderr.decode(errors="replace")
        assert status in (None, done.returncode), stderr
        return Finished(done.returncode, done.stdout, stderr)

    return run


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
        finished = mgctools("decode", "--report", report, *options, stdin=stdin, status=status)
        return Decoded(*finished, json.loads(report.read_text()) if report.exists() else {})

    return run
