"""From raw reads to files, with no primers or tags given."""

import json

import pytest
from tubes import Lab

import mgctools as api
from mgctools.codec.format.layout import PRESETS
from mgctools.decode.triage import Triage
from mgctools.streams.batch import Batch


@pytest.fixture(scope="module")
def two_files(tmp_path_factory):
    lab, path = Lab(1), tmp_path_factory.mktemp("run") / "reads.fq"
    primers = lab.primers()
    files = [lab.file(1500, "medium", primers, "CAAG"), lab.file(1500, "high", primers, "GTCA")]
    api.write_records(lab.sequence(files, "illumina"), path)
    return path, files


@pytest.mark.parametrize("profile", ["nanopore", "illumina"])
@pytest.mark.parametrize("preset", PRESETS)
def test_raw_reads_decode(preset, profile):
    lab = Lab(preset + profile)
    file = lab.file(600, preset, tag=lab.bases(4))
    assert api.decode(lab.sequence([file], profile, 16 if preset == "high" else 7)) == file.content


def test_a_folder_of_mates_gives_the_file_and_counts_that_add_up(mgctools, tmp_path):
    lab, run, report = Lab(2), tmp_path / "run", tmp_path / "report.json"
    reads = lab.sequence([file := lab.file()], "illumina")
    run.mkdir()
    for mate in 1, 2:
        api.write_records(reads.take(range(mate - 1, len(reads), 2)), run / f"S1_R{mate}.fq.gz")
    outcome = mgctools("decode", run, "--report", report)
    assert outcome.stdout == file.content and f"--forward {file.forward}" in outcome.stderr
    counts = json.loads(report.read_text())["run"]
    fates = counts["kept"] + counts["untrimmed"] + sum(counts["dropped"].values())
    assert fates == counts["reads"] == counts["pairs"] == len(reads) // 2


def test_of_several_files_none_is_picked_unasked(mgctools, two_files):
    outcome = mgctools("decode", two_files[0], status=3)
    assert not outcome.stdout and "--tag CAAG" in outcome.stderr and "--tag GTCA" in outcome.stderr


def test_a_tag_chooses_and_its_neighbour_does_not(mgctools, two_files):
    path, files = two_files
    assert mgctools("decode", path, "--tag", "gtca").stdout == files[1].content
    assert "has the tag GTCT" in mgctools("decode", path, "--tag", "GTCT", status=3).stderr


def test_a_folder_gets_every_file(mgctools, two_files, tmp_path):
    path, files = two_files
    mgctools("decode", path, "-o", f"{tmp_path}/out/")
    saved = {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert saved == {f"{file.tag}.bin": file.content for file in files}


def test_a_lost_file_is_named_and_the_other_saved(mgctools, tmp_path):
    lab = Lab(3)
    whole, lost = lab.file(tag="CAAGTCCA"), lab.file(6000, tag="GTCAGGTA")
    reads = Batch.concatenate([lab.sequence([whole]), lab.sequence([lost], depth=1)])
    api.write_records(reads, tmp_path / "reads.fq")
    message = mgctools("decode", tmp_path / "reads.fq", "-o", f"{tmp_path}/out/", status=3).stderr
    assert "GTCAGGTA: too few reads" in message and f"the {len(reads):,} so far" in message
    assert [file.read_bytes() for file in (tmp_path / "out").iterdir()] == [whole.content]


def test_trimmed_and_raw_reads_of_one_file_add_up():
    lab = Lab(4)
    file = lab.file(3000)
    half = len(file.oligos) // 2
    raw = lab.sequence([file._replace(oligos=file.oligos.span(0, half))], depth=10)
    trimmed = api.simulate(api.encode(file.content).span(half, 2 * half), 5, error_rate=0.02)
    assert api.decode(Batch.concatenate([raw, trimmed])) == file.content


def test_unrelated_reads_and_a_genome_never_reach_the_decoder():
    lab = Lab(5)
    genome = lab.bases(5000)
    places = (lab.randrange(4850) for _ in range(6000))
    for reads in lab.foreign(6000, 100), Batch.from_strings(genome[at : at + 150] for at in places):
        triage = Triage()
        assert not triage.admit(reads) + triage.flush()


@pytest.mark.parametrize("depth", [None, 3])
def test_a_pool_that_shows_no_small_index_does(depth):
    """As a large one without an inner code: its oligos, or reads of them."""
    lab = Lab(6)
    starts = lab.sample(range(4**8), 6000)
    spelled = ("".join("ACGT"[n >> 2 * i & 3] for i in range(8)) for n in starts)
    pool = Batch.from_strings(start + lab.bases(72) for start in spelled)
    assert Triage().admit(api.simulate(pool, depth, error_rate=0.02) if depth else pool)


def test_fragments_count_though_the_few_whole_reads_show_sites():
    lab = Lab(7)
    file = lab.file(1500, tag="CAAG")
    assert api.decode(lab.sequence([file], "decay", 25)) == file.content
