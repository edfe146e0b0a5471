"""The kernel cache, on a copy of the package's core in fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mgctools

PROBE = """
from mgctools.constant import VALUE
from mgctools.core.jit import kernel

@kernel
def probe():
    return VALUE
"""
RUN = """
from mgctools.cli.run import Run
from mgctools.probe import probe

with Run("probe", None):
    print(probe())
"""


@pytest.fixture
def start(tmp_path):
    package = tmp_path / "mgctools"
    shutil.copytree(Path(mgctools.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "constant.py").write_text("VALUE = 1")
    (package / "probe.py").write_text(PROBE)
    (tmp_path / "tmp").mkdir()

    def run(**variables):
        # No folder can be made below a device, whoever runs the test.
        env = {"HOME": os.devnull, "TMPDIR": str(tmp_path / "tmp"), **variables}
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-c", RUN], cwd=tmp_path, env=env, **pipes)

    return run


def finish(process):
    """The kernel's value, and whether it had to be compiled."""
    stdout, stderr = process.communicate()
    assert process.returncode == 0, stderr.decode()
    return int(stdout), b"compiling" in stderr


def test_cached_code_is_used_only_while_it_is_right(start, tmp_path):
    assert finish(start()) == (1, True)
    assert finish(start(NUMBA_BOUNDSCHECK="1")) == (1, True)
    assert finish(start()) == (1, False)
    (tmp_path / "mgctools/constant.py").write_text("VALUE = 22")
    assert finish(start()) == (22, True)
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:-100])
    assert finish(start()) == (22, True)


def test_first_runs_at_once_with_no_writable_install_or_home(start, tmp_path):
    (tmp_path / "mgctools/__pycache__").touch()
    assert [finish(process)[0] for process in [start(), start()]] == [1, 1]
    assert finish(start()) == (1, False)
