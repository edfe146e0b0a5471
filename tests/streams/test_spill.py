"""Rows on disk, and the limit that sends them there."""

import resource
import signal
import tempfile

import numpy as np
import pytest

from mgctools.core.errors import MgcError, UsageError
from mgctools.core.ragged import Ragged
from mgctools.streams import memory
from mgctools.streams.memory import MIN_ROOM, PROGRAM_BYTES, Memory, cgroup_limits
from mgctools.streams.scratch import Scratch
from mgctools.streams.spill import KEYS, Spill, even_bounds

RNG = np.random.default_rng(0)
KEY_SETS = {
    "uniform": RNG.integers(KEYS, size=3000),
    "one key": np.full(3000, KEYS - 1),
    "a frequent key": np.where(RNG.random(3000) < 0.5, 777, RNG.integers(KEYS, size=3000)),
    "few keys": RNG.integers(3, size=3000),
}


def text_of(row):
    return b"%d" % row * (row % 4)


@pytest.mark.kernels
@pytest.mark.parametrize("keys", KEY_SETS.values(), ids=KEY_SETS)
def test_every_row_comes_back_once_in_a_bin_that_fits(keys, tmp_path):
    spill = Spill(Memory(50_000, tmp_path))
    for rows in np.split(np.arange(len(keys)), 60):
        pairs = np.column_stack([rows, -rows]).astype(np.int16)
        spill.add(keys[rows], np.ones(len(rows)), [pairs, Ragged.from_rows(map(text_of, rows))])
    seen, bins = [], list(spill.bins(400))
    for bin_ in bins:
        pairs, texts = spill.read(bin_)
        rows = pairs[:, 0].tolist()
        assert 0 < len(rows) <= 400 and all(keys[row] in bin_.keys for row in rows)
        assert (pairs.sum(1) == 0).all()
        assert [bytes(texts.row(i)) for i in range(texts.size)] == list(map(text_of, rows))
        seen += rows
    assert sorted(seen) == list(range(len(keys)))
    assert sum(bin_.share for bin_ in bins) == pytest.approx(1) and len(bins) < 20
    assert spill.disk_bytes and not list(tmp_path.iterdir())  # The file has no name.


def test_bounds_are_even_and_round():
    assert even_bounds(np.ones(KEYS), 4).tolist() == [0, 0x4000, 0x8000, 0xC000, KEYS]
    falling = np.arange(KEYS, 0, -1.0)
    bounds = even_bounds(falling, 10)
    assert np.add.reduceat(falling, bounds[:-1]) / falling.sum() == pytest.approx(0.1, rel=0.25)
    assert not (bounds % 512).any()


def test_a_full_disk_is_named_with_its_remedies(tmp_path):
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    assert handler == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 30, before[1]))
    try:
        with pytest.raises(MgcError, match=f"no room for temporary files in {tmp_path}.*--tmp-dir"):
            Scratch(tmp_path).write(np.zeros(8, np.uint8), at=1 << 30)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_the_limit_is_for_the_whole_process(tmp_path):
    assert Memory.limited_to(10**9).room == 10**9 - PROGRAM_BYTES
    assert Memory.limited_to(0).room == MIN_ROOM
    with pytest.raises(UsageError, match="is not a folder"):
        Memory.limited_to(None, tmp_path / "absent")


def test_cgroups_of_either_version_and_their_parents_limit_it(tmp_path):
    limits = {
        "slurm/memory.max": "4000\n",
        "slurm/job/memory.max": "max\n",
        "memory/memory.limit_in_bytes": "5000\n",
    }
    for name, text in limits.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cgroup_limits("0::/slurm/job\n", tmp_path)) == [4000]
    assert list(cgroup_limits("3:cpu:/slurm\n2:memory:/docker/hidden\n", tmp_path)) == [5000]


def test_the_copies_of_a_bam_file_go_to_the_tmp_dir(mgctools, tmp_path, monkeypatch):
    bam = tmp_path / "reads.bam"
    mgctools("simulate", "--depth", 3, "-o", bam, stdin=">a\n" + "ACGGTCATTG" * 5)
    monkeypatch.setattr(tempfile, "tempdir", missing := str(tmp_path / "missing"))
    assert mgctools("cluster", bam, "--tmp-dir", tmp_path).stdout.count(b"cluster=1") == 3
    assert tempfile.tempdir == missing


@pytest.mark.parametrize(("peak", "warned"), [(1050, False), (1200, True)])
def test_a_run_that_outgrows_its_limit_says_so(mgctools, monkeypatch, peak, warned):
    monkeypatch.setattr(memory, "peak_memory", iter([100 * 10**6, peak * 10**6]).__next__)
    said = mgctools("cluster", "-q", "--memory", "1GB", stdin=">a\n" + "ACGGTCATTG" * 5).stderr
    assert ("took 1,200MB, which is more than --memory" in said) == warned == bool(said)


@pytest.mark.parametrize(("peak", "warned"), [(250, False), (550, True)])
def test_a_limit_that_was_raised_is_checked_too(mgctools, monkeypatch, peak, warned):
    monkeypatch.setattr(memory, "peak_memory", iter([100 * 10**6, peak * 10**6]).__next__)
    said = mgctools("cluster", "-q", "--memory", "50MB", stdin=">a\n" + "ACGGTCATTG" * 5).stderr
    assert "so it uses 236MB" in said
    assert ("took 550MB" in said) == warned


@pytest.mark.skipif(not memory.peak_memory(), reason="this system does not tell the peak")
def test_the_peak_counts_memory_that_has_been_freed(shell):
    script = "from mgctools.streams.memory import peak_memory; b'1' * 10**8; print(peak_memory())"
    assert 10**8 <= int(shell(f'python -c "{script}"').stdout) < 2 * 10**8
