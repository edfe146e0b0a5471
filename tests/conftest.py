"""Fixtures that all tests share."""

import io
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from mgctools.cli.main import execute


class Outcome(NamedTuple):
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
        return Outcome(found, stdout.buffer.getvalue(), stderr.getvalue())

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
        return Outcome(done.returncode, done.stdout, stderr)

    return run
