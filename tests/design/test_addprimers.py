import csv
import json
import re
from itertools import product

import pytest
from pools import FORWARD, PRIMERS, REVERSE, candidates, fasta, parse_fasta, revcomp

from mgctools.core.errors import UsageError
from mgctools.design.primers import parse_primer
from mgctools.design.sheets import spreadsheet_safe

pytestmark = pytest.mark.kernels

POOL = candidates(keep=200, each=200)


@pytest.mark.parametrize(
    "text",
    [
        "acgtac",
        "/5Phos/ACGTAC",
        "5'-/56-FAM/ACG T*A*C/3Bio/-3'",
        "[Phos]ACGTAC",
        " ACG\u00a0TAC\n",
        "5'-ACG UAC-3'",
        "5\u2032\u2013acgtac\u20133\u2032",
        "5\u2019 ACGTAC 3\u2019",
        "5\u00b4-ACGTAC-3\u00b4",
    ],
)
def test_primers_as_people_type_them(text):
    assert parse_primer(text) == "ACGTAC"


@pytest.mark.parametrize("text", ["", "5'--3'", "ACGN", "3'-ACGT-5'", "/5deoxyU/ACGT", "AC3GT"])
def test_what_is_no_primer(text):
    with pytest.raises(UsageError):
        parse_primer(text)


@pytest.mark.parametrize(
    "options", [(), PRIMERS[:2], PRIMERS[2:], (*PRIMERS, "--reverse-site", "A")]
)
def test_exactly_two_primers_are_needed(mgctools, options):
    mgctools("addprimers", *options, stdin=fasta(POOL), status=2)


def test_the_layout_of_an_oligo(mgctools, tmp_path):
    options = ("addprimers", "--tag", "caag", "--pad-to", 110, "--forward", FORWARD)
    done = mgctools(*options, "--reverse", REVERSE, "--report", tmp_path / "r", stdin=fasta(POOL))
    pads = set()
    for (header, payload), (name, oligo) in zip(POOL, parse_fasta(done.stdout), strict=True):
        assert name == header
        pads.add(re.fullmatch(f"{FORWARD}{payload}(.{{10}})CAAG{revcomp(REVERSE)}", oligo)[1])
    assert len(pads) > 190
    assert "warning" not in done.stderr
    assert json.loads((tmp_path / "r").read_text())["max_length"] == 154
    again = mgctools(*options, "--reverse-site", revcomp(REVERSE), stdin=fasta(POOL[::-1]))
    assert parse_fasta(again.stdout) == parse_fasta(done.stdout)[::-1]


@pytest.mark.parametrize("tag", ["CAAG", "AAAA", "ACACAC", "CTGCTGCTG"])
@pytest.mark.parametrize("pad", [1, 2, 3, 30])
def test_padding_adds_no_run_or_repeat(mgctools, tag, pad):
    endings = ["".join(end) for end in product("ACGT", repeat=3)]
    payloads = [end * 3 for end in endings] + [(end[1:] * 5)[1:] for end in endings]
    options = (*PRIMERS, "--tag", tag, "--pad-to", 9 + pad)
    for _, oligo in parse_fasta(
        mgctools("addprimers", *options, stdin=fasta(enumerate(payloads))).stdout
    ):
        assert not pad_is_in(REPEAT, oligo, pad)
        if pad_is_in(RUN, oligo, pad):  # allowed only where no single base could do better
            others = (oligo[:29] + base + oligo[30:] for base in "ACGT")
            assert pad == 1
            assert all(pad_is_in(RUN, text, 1) or pad_is_in(REPEAT, text, 1) for text in others)


RUN, REPEAT = r"(?=((.)\2))", r"(?=((.{2,3})\2{3}))"


def pad_is_in(pattern, oligo, pad):
    return any(hit.end(1) > 29 and hit.start() < 29 + pad for hit in re.finditer(pattern, oligo))


def test_a_payload_longer_than_the_padding_is_refused(mgctools):
    done = mgctools("addprimers", *PRIMERS, "--pad-to", 99, stdin=fasta(POOL), status=1)
    assert "100 nt" in done.stderr


def test_doubtful_primers_are_warned_of_even_when_quiet(mgctools):
    pool = f">a\nACGT\n>b\nTT{revcomp(REVERSE)}TT\n>c\nTT{REVERSE}\n"
    done = mgctools("addprimers", "-q", "--forward", "ATATTAATTATA", *PRIMERS[2:], stdin=pool)
    for warning in ("forward primer melts", "apart", "inside 2 payloads, first in b"):
        assert warning in done.stderr


def test_primers_are_not_added_twice(mgctools):
    once = mgctools("addprimers", *PRIMERS, stdin=fasta(POOL)).stdout
    assert "already" in mgctools("addprimers", *PRIMERS, stdin=once, status=1).stderr


@pytest.mark.parametrize(
    ("layout", "heading", "row"),
    [
        ("twist", ["name,sequence"], "oligo_0_{},{}"),
        ("idt", ["Pool name,Sequence"], "pool,{1}"),
        ("agilent", ["SequenceName,Sequence,Replication"], "oligo_0_{},{},1"),
        ("lines", [], "{1}"),
    ],
)
def test_order_sheets(mgctools, layout, heading, row):
    sheet = mgctools("addprimers", *PRIMERS, "--format", layout, stdin=fasta(POOL)).stdout
    oligos = (FORWARD + payload + revcomp(REVERSE) for _, payload in POOL)
    assert sheet.decode().splitlines() == heading + [row.format(*at) for at in enumerate(oligos)]


@pytest.mark.parametrize(("layout", "limit"), [("twist", 350), ("idt", 350), ("agilent", 230)])
def test_vendor_limits(mgctools, layout, limit):
    command = ("addprimers", *PRIMERS, "--format", layout, "--pad-to")
    mgctools(*command, limit - 40, stdin=fasta(POOL))
    done = mgctools(*command, limit - 39, stdin=fasta(POOL), status=1)
    assert f"limit of {limit}" in done.stderr
    assert not done.stdout
    mgctools(*command, limit - 39, "--max-length", 500, stdin=fasta(POOL))


def test_names_stay_text_in_a_spreadsheet(mgctools):
    risky = ["=1+1", "+A1", "-2", "@SUM(A1)", "007", "1E5", "3-4", "SEPT2", "Mar-1", "true"]
    safe = ["oligo_1", 'a,"b', "marker1x", "\u00e9chantillon"]
    pool = fasta((name, "ACGT") for name in risky + safe)
    sheet = mgctools("addprimers", *PRIMERS, "--format", "twist", stdin=pool).stdout
    names = [row[0] for row in csv.reader(sheet.decode().splitlines()[1:])]
    assert names == [f"oligo_{name}" for name in risky] + safe
    assert spreadsheet_safe("a;=1") == "a_=1"


def test_a_sheet_of_unfiltered_candidates_is_warned_of(mgctools):
    done = mgctools("addprimers", *PRIMERS, "--format", "idt", stdin=fasta(candidates()))
    assert "every candidate" in done.stderr
