"""A pool cut short upstream is noticed by `addprimers` and by `filter`."""

import random

import pytest
from pools import PRIMERS, candidates, fasta, parse_fasta

POOL = candidates(packets=3, keep=10, each=100)
pytestmark = pytest.mark.parametrize("command", [("addprimers", *PRIMERS), ("filter",)])

CUT = {
    "is empty": "",
    "packet 2 of 3 is missing": fasta(POOL[:200]),
    "packet 0 of 3 is missing": fasta(POOL[100:]),
    "packet 2 has 9 of the 10": fasta(POOL[:200] + POOL[200:218:2]),
    "packet 2 stops at 99 of 100": fasta(POOL[:-1]),
    "packet 0 stops at 80 of 100": fasta(POOL[:80] + POOL[100:]),
    "99 of 100 nt": fasta(POOL)[:-2],
    "no sequence": fasta(POOL)[:-120],
    "oligo_1_5 appears a second time": fasta(POOL[:106] + POOL[105:]),
    "cannot have written": fasta(POOL).replace("index=7 ", "index=70000 "),
}


@pytest.mark.parametrize("cause", CUT)
def test_a_cut_is_named_and_leaves_no_pool(mgctools, tmp_path, command, cause):
    done = mgctools(*command, "-o", tmp_path / "pool.fa", stdin=CUT[cause], status=1)
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())
    assert not mgctools(*command, stdin=CUT[cause], status=1).stdout


def test_a_late_cut_leaves_a_stream_that_is_seen_to_be_cut(mgctools, command):
    command += ("--max-homopolymer", 9, "--max-repeats", 9) * (command == ("filter",))
    pool = fasta(candidates(packets=4, keep=10, each=1000, length=3000))[:-20]
    partial = mgctools(*command, "-j", 1, stdin=pool, status=1).stdout
    assert partial
    onward = ("addprimers", "--forward", "ACGT" * 5, "--reverse", "TTGC" * 5)
    assert "cut short" in mgctools(*onward, stdin=partial, status=1).stderr
    assert not mgctools(*command, "--format", "twist", stdin=pool, status=1).stdout


@pytest.mark.parametrize(
    ("records", "packets"),
    [
        (POOL[::2], 3),
        (random.Random(0).sample(POOL, 300), 3),
        (POOL + candidates(packets=3, keep=10, each=100, length=90, seed=1), 6),
        (POOL + candidates(packets=1, keep=10, each=50), 4),
    ],
    ids=["thinned", "shuffled", "two alike", "two unlike"],
)
def test_what_other_tools_do_to_a_pool_is_no_cut(mgctools, command, records, packets):
    oligos = parse_fasta(mgctools(*command, stdin=fasta(records)).stdout)
    assert len(oligos) == (10 * packets if command == ("filter",) else len(records))
