"""`unpack`, from raw reads to files."""

import json
import os
import random
from pathlib import Path

import pytest
from test_pack import FILES, GOLDEN

import mgctools as api
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.unpacking import open_tube, read_contents
from mgctools.decode.tube import Tube

SHEET = GOLDEN / "archive.csv"
NOTES = {name: content for name, content in FILES.items() if name.startswith("notes/")}


def rows(*prefixes):
    sheet = api.read_records(SHEET)
    return sheet.take([sheet.header(row).startswith(prefixes) for row in range(len(sheet))])


def test_the_golden_sheet_is_restored_and_listed(mgctools, make, found_in):
    mgctools("unpack", SHEET, "-o", "new/out")
    assert found_in("new/out") == FILES
    table = [
        line.split("\t")
        for line in mgctools("unpack", SHEET, "--list").stdout.decode().splitlines()
    ]
    assert table[1] == [
        "data.bin",
        str(len(FILES["data.bin"])),
        "1",
        "recovered",
        *primer_pairs()[1][1:],
    ]
    assert [row[0] for row in table] == ["name", *FILES]


@pytest.mark.parametrize("profile", ["nanopore", "illumina"])
def test_a_folder_returns_from_the_reads_that_its_label_asks_for(mgctools, make, found_in, profile):
    rng = random.Random(0)
    files = {f"d/{'é' * (1 + n % 3)}/файл {n}": rng.randbytes(n % 4 * 20) for n in range(30)}
    make(files | {"run/": b""})
    mgctools("pack", "d", "--oligo-length", 200, "-o", "order.fa", "--report", "pack.json")
    ways = json.loads(Path("pack.json").read_text())["sequencing"]
    [depth] = (way["depth"] for way in ways if way["sequencer"].lower() == profile)
    mates = ["--read-length", 150, "--r2", "run/a_R2.fq"] * (profile == "illumina")
    channel = ("--profile", profile, "--depth", depth)
    mgctools("simulate", "order.fa", *channel, "-o", "run/a_R1.fq", *mates)
    mgctools("unpack", "run", "-o", "out")
    assert found_in("out") == files


def test_one_pcr_gives_its_unit_by_name(make, found_in):
    own, others = rows("unit2"), rows("unit1", "catalogue")
    reads = [
        api.simulate(others, 10 * len(own) / 19 / len(others), profile="nanopore"),
        api.simulate(own, 10, profile="nanopore"),
    ]
    with pytest.warns(api.MgcWarning, match="a PCR for part of the archive"):
        paths = api.unpack(api.Batch.concatenate(reads), "out")
    assert found_in("out") == NOTES and paths == [Path("out", name) for name in NOTES]


def test_a_lost_unit_is_named_and_the_others_are_saved(mgctools, make, found_in):
    api.write_records(
        api.Batch.concatenate([rows("catalogue", "unit2"), rows("unit1").span(0, 12)]), "a.fa"
    )
    done = mgctools("unpack", "a.fa", "-o", "out", "--report", "r.json", status=3)
    assert found_in("out") == NOTES and "not restored: data.bin\n" in done.stderr
    units = json.loads(Path("r.json").read_text())["units"]
    assert [(unit["state"], unit["reads"]) for unit in units] == [
        ("lost", 12),
        ("recovered", len(rows("unit2"))),
    ]
    mgctools("unpack", "a.fa", "-o", "one", "--only", "notes/cafe\u0301.txt")
    assert list(found_in("one")) == ["notes/café.txt"]


@pytest.mark.parametrize(
    ("others", "share", "insisted"),
    [(["unit2"] * 20, 0.4, 0), (["unit2"], 0.4, 1), (["unit2", "catalogue"], 0.2, 0)],
    ids=["carried over", "missed", "fewer reads than oligos needed"],
)
def test_last_resorts_go_to_the_units_that_are_missed(monkeypatch, others, share, insisted):
    pools, insist, unit = [], Tube.insist, rows("unit1")
    monkeypatch.setattr(Tube, "insist", lambda *args: pools.append(args[1]) or insist(*args))
    reads = [*map(rows, others), unit.span(0, int(share * len(unit)))]
    if len(others) == 1:
        reads += [reads[-1]] * 3
    contents = read_contents(open_tube([api.Batch.concatenate(reads)]))
    assert [held.state == "recovered" for held in contents.holdings] == [False, True]
    assert len(pools) == insisted


def test_insisting_spends_what_thrift_held_back():
    unit = rows("unit1")
    tube = open_tube([api.simulate(unit.span(len(unit) - 30, len(unit)), 1, profile="nanopore")])
    [first] = (one for one in tube.outcomes() if one.decoding.layout)
    before, after = (
        next(stage.reads for stage in decoding.stages if "most effort" in stage.name)
        for _, decoding in (first, tube.insist(first.pool))
    )
    assert before == 0 < after


def test_advice_names_no_option_that_unpack_lacks(make):
    unit = rows("unit1")
    with pytest.raises(api.NotRecoverableError, match="oligos recovered from 20 reads") as lost:
        api.unpack(unit.span(len(unit) - 20, len(unit)), "out")
    assert "--" not in str(lost.value)
    with pytest.raises(api.NotRecoverableError, match="--mgcp-params to 'mgctools decode'"):
        api.unpack(api.Batch.from_strings(["".join(random.Random(0).choices("ACGT", k=99))]), "out")


def test_a_lone_unit_that_is_short_of_reads_is_named_by_its_primers(make):
    make({"a": random.Random(0).randbytes(1000)})
    with pytest.raises(api.NotRecoverableError) as lost:
        api.unpack(api.pack("a").span(0, 30), "out")
    heading, reason, primers = str(lost.value).splitlines()
    assert heading == "not restored: the pool with the default primers"
    assert reason.startswith("  30 oligos recovered") and primer_pairs()[0].reverse in primers


def test_misread_tags_behind_the_default_primers_are_no_lost_archive(make, found_in):
    content, (forward, site) = random.Random(0).randbytes(2000), primer_pairs()[0].sites
    pool = [f"{forward}{payload}CAAG{site}" for payload in api.encode(content).sequences()]
    reads = api.simulate(api.Batch.from_strings(pool), 8, profile="nanopore")
    [path] = api.unpack(reads, "out")
    assert found_in("out") == {path.name: content}

    make({"a": content[::-1]})
    too_few = api.pack("a").span(0, 30)
    with pytest.raises(api.NotRecoverableError, match="the pool with the default primers"):
        api.unpack(api.Batch.concatenate([reads, api.simulate(too_few, 2)]), "out")


def test_an_archive_between_two_pairs_of_primers_is_restored_once(make, found_in):
    make(files := {"a": b"text"})
    oligos = api.pack("a").sequences()
    again = [f"AGCGTGCGTTACTTAGATAC{one[20:-20]}CATACTACGCAATACGGTGA" for one in oligos]
    assert api.unpack(api.Batch.from_strings(4 * (oligos + again)), "out") == [Path("out/a")]
    assert found_in("out") == files


def test_units_that_trimming_has_mixed_are_explained(make):
    trimmed = [one[20:-20] for one in rows("catalogue", "unit2").sequences()]
    with pytest.warns(api.MgcWarning, match="untrimmed"), pytest.raises(api.NotRecoverableError):
        api.unpack(api.Batch.from_strings(3 * trimmed), "out")


def test_a_zip_file_that_encode_wrote_comes_back_as_one_file(make, found_in, zipped):
    content = zipped({"../word/document.xml": b"text"}, comment=b"")
    pool = api.add_primers(api.encode(content), "AGCGTGCGTTACTTAGATAC", "TCACCGTATTGCGTAGTATG")
    stray = rows("unit1").span(0, 2)
    [path] = api.unpack(api.Batch.concatenate([api.simulate(pool, 5), stray]), "out")
    assert found_in("out") == {path.name: content}


def test_limits_and_refusals_reach_the_command_line(mgctools, make, found_in):
    make(mine := {"data.bin": b"mine"}, "out")
    assert "--force" in mgctools("unpack", SHEET, "-o", "out", status=1).stderr
    limit = ("--force", "--max-size", "1KB")
    assert "limit of 1,000" in mgctools("unpack", SHEET, "-o", "out", *limit, status=1).stderr
    assert "Not a directory" in mgctools("unpack", SHEET, "-o", "out/data.bin/a", status=1).stderr
    assert "--list" in mgctools("unpack", SHEET, status=2).stderr
    assert "either" in mgctools("unpack", SHEET, "--list", "-o", "table.tsv", status=2).stderr
    assert "no reads" in mgctools("unpack", "-o", "none", status=3).stderr
    assert found_in("out") == mine and os.listdir() == ["out"]
    mgctools("unpack", SHEET, "-o", "out", "--force")
    assert found_in("out") == FILES


def test_the_python_function_packs_as_the_command(make):
    make(FILES)
    oligos = api.pack("notes", Path("data.bin"), random_access=True, label="tube.html")
    assert oligos.sequences() == api.read_records(SHEET).sequences()
    assert primer_pairs()[2].forward in Path("tube.html").read_text("utf-8")


def test_a_second_archive_in_the_tube_is_not_passed_over_in_silence(make, found_in):
    make(files := {"large": random.Random(0).randbytes(3000), "small": b"x"})
    with pytest.raises(api.NotRecoverableError, match="a file mixed with large"):
        api.unpack(api.simulate(api.Batch.concatenate(map(api.pack, files)), 10), "out")
    assert found_in("out") == {"large": files["large"]}
