import subprocess
import sys
import warnings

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


@pytest.fixture
def same_warnings(tmp_path, request):
    """Check that a function and its command warn alike, and return the texts."""

    def check(function, records, arguments, command):
        mgctools.write_records(records, tmp_path / "in.fa")
        printed = request.getfixturevalue("mgctools")(*command, "-q", tmp_path / "in.fa").stderr
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            function(records, *arguments)
        assert {(each.category, each.filename) for each in caught} == {
            (mgctools.MgcWarning, __file__)
        }
        texts = [str(each.message) for each in caught]
        assert printed.splitlines() == [f"mgctools {command[0]}: warning: {text}" for text in texts]
        return " ".join(texts)

    return check


def test_add_primers_warns_as_its_command(same_warnings):
    pool = mgctools.encode(bytes(100))
    weak = pool.sequences()[0][20:30]
    command = ["addprimers", "--forward", weak, "--reverse", REVERSE]
    texts = same_warnings(mgctools.add_primers, pool, [weak, REVERSE], command)
    assert "melts at" in texts
    assert "occurs inside" in texts


def test_filter_pool_warns_as_its_command(same_warnings):
    oligos = mgctools.Batch.from_strings(["ACGTTGCAAGCT", "AAAAAAAAAAAA"])
    assert "not checked" in same_warnings(mgctools.filter_pool, oligos, [], ["filter"])


def test_demux_warns_as_its_command(same_warnings):
    oligos = mgctools.add_primers(mgctools.encode(bytes(500)), FORWARD, REVERSE)
    site = oligos.sequences()[0][-len(REVERSE) :]
    command = ["demux", "--forward", FORWARD, "--reverse", site]
    assert "wrong way round" in same_warnings(mgctools.demux, oligos, [FORWARD, site], command)


def test_simulate_warns_of_a_mix_without_errors():
    with pytest.warns(mgctools.MgcWarning, match="mix has no effect without error_rate"):
        mgctools.simulate(mgctools.Batch.from_strings(["ACGT"]), 1, mix="equal")


@pytest.mark.filterwarnings("ignore:no header words")
def test_one_motif_or_file_needs_no_list(tmp_path):
    oligos = mgctools.Batch.from_strings(["ACGTTGCAAGCT", "GCGAATTCGCAT"])
    (path := tmp_path / "motifs.txt").write_text("EcoRI\n")
    for avoid in "GAATTC", "EcoRI", path, [path]:
        assert mgctools.filter_pool(oligos, avoid=avoid).sequences() == ["ACGTTGCAAGCT"]


def test_unpack_reads_a_mate_singly_if_the_other_is_lost(tmp_path):
    (tmp_path / "note").write_text("Rain.")
    pairs = mgctools.simulate(mgctools.pack(tmp_path / "note"), 10, profile="illumina")
    reads = pairs.take([row for row in range(len(pairs)) if row != 301])
    with pytest.warns(mgctools.MgcWarning, match="not beside their mates"):
        (restored,) = mgctools.unpack(reads, tmp_path / "out")
    assert restored.read_text() == "Rain."
