"""`decode --check` on order sheets."""

import pytest
from pools import FORWARD, REVERSE, random_sequences, revcomp
from specimens import random_bytes, shuffled

import mgctools as api

SITE = revcomp(REVERSE)
CONTENT = random_bytes(1500)


def rows_of(content=CONTENT, tag="CAAG", primers=(FORWARD, REVERSE), pad=None, **layout):
    return api.add_primers(api.encode(content, **layout), *primers, tag=tag, pad_to=pad).sequences()


@pytest.fixture
def check(decode, tmp_path):
    def run(rows, content=CONTENT, status=0):
        (tmp_path / "file").write_bytes(content)
        sheet = "name,sequence\n" + "".join(f"r{i},{row}\n" for i, row in enumerate(rows))
        return decode(sheet.encode(), "--check", tmp_path / "file", status=status)

    return run


@pytest.mark.parametrize(
    ("preset", "tag", "pad"),
    [("design-b", "CAAG", 160), ("high", "", None), ("medium", "GTCTGA", 149)],
)
def test_the_sites_and_the_tag_are_stated(check, preset, tag, pad):
    found = check(rows_of(tag=tag, pad=pad, preset=preset))
    assert f"forward site {FORWARD}, tag {tag or 'none'}, reverse site {SITE}" in found.message
    assert found.report["sheet"]["reverse"] == REVERSE and "warning" not in found.message


DAMAGE = {
    "cut short": lambda row: row[:-1],
    "cut into the payload": lambda row: row[:150],
    "cut at both ends": lambda row: row[25:-20],
    "forward site": lambda row: row[:18] + "G" + row[19:],
    "start of the forward site": lambda row: row[:2] + "A" + row[3:],
    "reverse site": lambda row: row[:-3] + "C" + row[-2:],
    "tag": lambda row: row[:-24] + "CTTC" + row[-20:],
}


@pytest.mark.parametrize(
    ("damage", "count"), [*((name, 1) for name in DAMAGE), ("cut short", 50), ("forward site", 50)]
)
def test_rows_whose_sites_differ_fail(check, damage, count):
    rows = rows_of(outer_rate=0.5)
    rows[3 : 3 + count] = map(DAMAGE[damage], rows[3 : 3 + count])
    found = check(rows, status=3)
    assert found.report["sheet"]["damaged_rows"] == [f"r{3 + i}" for i in range(count)]


@pytest.mark.parametrize("damage", ["cut short", "start of the forward site", "reverse site"])
def test_so_many_rows_differ_that_neither_half_decodes_alone(check, damage):
    rows = rows_of()
    rows[1::2] = map(DAMAGE[damage], rows[1::2])
    assert len(check(rows, status=3).report["sheet"]["damaged_rows"]) == len(rows) // 2


def test_a_site_that_every_row_has_lost(check):
    rows = rows_of()
    assert "no reverse primer site" in check([row[:-20] for row in rows], status=3).message
    assert "no forward primer site" in check([row[20:] for row in rows], status=3).message
    assert "only 12 nt" in check([row[8:] for row in rows]).message


def test_a_sheet_of_several_files(check):
    other, twin = api.primers(1)[0][1:], CONTENT[:-1] + b"!"
    files = [
        (CONTENT, {"tag": "CAAG"}),
        (twin, {"tag": "GAAG"}),
        (b"tiny", {"tag": "GTTC"}),
        (random_bytes(900, 1), {"tag": "CAAG", "primers": (other[0], REVERSE)}),
        (random_bytes(900, 2), {"tag": "", "primers": other, "preset": "high"}),
        (random_bytes(1500, 3), {"tag": "TGAC", "packet_size": 60}),
    ]
    rows = shuffled([row for content, options in files for row in rows_of(content, **options)])
    for content, options in files[1::2]:
        found = check(rows, content)
        sheet = found.report["sheet"]
        assert sheet["tag"] == (options["tag"] or None) and len(sheet["other_files"]) == 5
        assert sheet["rows"] == found.report["oligos_recovered"] and "warning" not in found.message
    assert "another file" in check(rows, b"absent", status=3).message


def test_copies_and_control_oligos_are_no_damage(check):
    found = check(rows_of() + rows_of(primers=(REVERSE, FORWARD)) + random_sequences(3, 120))
    assert len(found.report["sheet"]["other_files"]) == 1
    assert "3 rows of no file" in found.message


@pytest.mark.parametrize("error_rate", [0, 0.02])
def test_reads_are_not_held_to_exact_sites(check, error_rate):
    reads = api.simulate(api.Batch.from_strings(rows_of()), 4, error_rate=error_rate)
    assert "sheet" not in check(reads.sequences()).report
