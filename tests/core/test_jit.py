"""The kernel cache, on a copy of the package's core in fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mgctools
from mgctools.core.jit import USES_PRIVATE_PARTS

PROBE = """
from mgctools.constant import VALUE
from mgctools.core.jit import kernel, routine
from mgctools.core.lanes import load, total

@routine
def scaled_total(matrix):
    return total(load(matrix, 0, 0) * VALUE)

@kernel
def probe(matrix):
    return int(scaled_total(matrix))
"""
RUN = """
import os, numba, numpy
exec(os.environ.get("CHANGE", ""))
from mgctools.cli.run import Run
from mgctools.probe import probe

with Run("probe", None):
    print(probe(numpy.eye(1, 16, dtype="float32")))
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


@pytest.mark.skipif(not USES_PRIVATE_PARTS, reason="this Numba gets its own cache")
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


def test_another_numba_runs_kernels_from_its_public_cache_and_never_stale_ones(start, tmp_path):
    (tmp_path / "mgctools/__pycache__").touch()
    newer = "numba.__version__ = '9.0.0'"
    lacking = "import numba.core.ccallback; del numba.core.caching.NullCache"  # Its last user.
    assert finish(start(CHANGE=newer)) == (1, True)
    assert finish(start(CHANGE=newer)) == (1, False)
    (tmp_path / "mgctools/constant.py").write_text("VALUE = 22")
    assert finish(start(CHANGE=lacking)) == (22, True)
    assert len(list(tmp_path.rglob("probe.probe-*.nbi"))) == 2
    assert not list(tmp_path.rglob("mgctools.probe.*.nbc"))
