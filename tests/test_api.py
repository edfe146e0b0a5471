import subprocess
import sys

import pytest

import mgctools

FORWARD, REVERSE = "AGCGTGCGTTACTTAGATAC", "CATACTACGCAATACGGTGA"


def test_every_stage_in_turn(tmp_path):
    data = bytes(range(256)) * 3
    candidates = mgctools.encode(data, "design-b", candidates=4)
    flanked = mgctools.add_primers(candidates, FORWARD, REVERSE, tag="caag", pad_to=126)
    pool = mgctools.filter_pool(flanked, avoid=["EcoRI"])
    assert len(pool) == len(candidates) // 4
    assert not any("GAATTC" in oligo for oligo in pool.sequences())
    mgctools.write_records(mgctools.simulate(pool, 8, error_rate=0.04), tmp_path / "reads.fq.gz")
    payloads = mgctools.demux(
        mgctools.read_records(tmp_path / "reads.fq.gz"), FORWARD, REVERSE, tag="CAAG"
    )
    assert mgctools.decode(mgctools.consensus(mgctools.cluster(payloads))) == data


def test_too_few_reads_raise():
    with pytest.raises(mgctools.NotRecoverableError, match="too few reads"):
        mgctools.decode(mgctools.encode(bytes(2000)).span(0, 20))


def test_exports_all_exist_and_load_lazily():
    assert all(callable(getattr(mgctools, name)) for name in mgctools.__all__)
    script = "import sys, mgctools; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_package_decode_does_not_hide_the_function():
    script = "import mgctools.decode.pipeline, mgctools; assert callable(mgctools.decode)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
