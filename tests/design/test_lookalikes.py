"""Stretches that resemble a primer, against the textbook's table of edit distances."""

import random

import pytest
from specimens import bare_fasta, sequences_of

from mgctools.core.errors import UsageError
from mgctools.design.lookalikes import LookalikeFinder
from mgctools.design.primers import reverse_complement
from mgctools.streams.batch import Batch

pytestmark = pytest.mark.kernels
FORWARD, REVERSE, OTHER = "AGCGTGCGTTACTTAGATAC", "TCACCGTATTGCGTAGTATG", "GGATCTCAACGGTCATTCCA"


def least_edits(pattern, text):
    row = [0] * (len(text) + 1)
    for i, base in enumerate(pattern, 1):
        above, row = row, [i]
        for j, other in enumerate(text):
            row.append(min(above[j] + (base != other), above[j + 1] + 1, row[j] + 1))
    return min(row)


def test_agrees_with_the_table_for_any_length_and_strand():
    rng = random.Random(0)

    def bases(count):
        return "".join(rng.choices("ACGT", k=count))

    primers, oligos = [bases(length) for length in (17, 20, 20, 33, 64)], []
    patterns = [*primers, *map(reverse_complement, primers)]
    for pattern in 8 * patterns:
        stretch = list(pattern)
        for _ in range(rng.randint(4, 8)):
            at = rng.randrange(len(stretch))
            stretch[at : at + rng.randint(0, 1)] = bases(rng.randint(0, 1))
        oligos.append(bases(rng.randint(1, 6)) + "".join(stretch) + bases(rng.randint(1, 6)))
    edits = [min(least_edits(pattern, oligo) for pattern in patterns) for oligo in oligos]
    assert edits.count(4) > 5 and edits.count(5) > 5
    found = LookalikeFinder(primers)(Batch.from_strings(oligos))
    assert found.tolist() == [count <= 4 for count in edits]


@pytest.mark.parametrize(
    ("payload", "found"),
    [
        ("", False),
        (FORWARD[:16], True),
        (FORWARD[:14], False),
        (reverse_complement(FORWARD), True),
        (reverse_complement(REVERSE)[3:], True),
        (OTHER[2:-2], True),
    ],
)
def test_only_an_oligos_own_sites_are_excused(payload, found):
    oligo = FORWARD + "C" * 9 + payload + "C" * 9 + reverse_complement(REVERSE)
    finder = LookalikeFinder([FORWARD, REVERSE, OTHER])
    assert finder(Batch.from_strings([oligo, "", "AC"])).tolist() == [found, False, False]


def test_another_primer_is_found_across_the_end_of_a_site():
    finder = LookalikeFinder([FORWARD, FORWARD[10:] + OTHER[:10]])
    assert finder(Batch.from_strings([FORWARD + OTHER[:10] + "CCCC"])).all()


@pytest.mark.parametrize("primer", ["ACGT", "ACGTT" * 13, "ACGTNACGT"])
def test_primers_that_cannot_be_sought(primer):
    with pytest.raises(UsageError, match="5 to 64 nt"):
        LookalikeFinder([primer])


def test_filter_drops_them(mgctools, tmp_path):
    (primers := tmp_path / "primers.csv").write_text(f"name,forward,reverse\na,{REVERSE},{OTHER}")
    oligos = ["ACTG" + FORWARD + "CAGT", "ACTG" + reverse_complement(OTHER)[3:] + "CAGT"]
    done = mgctools("filter", "--gc", "0-100", "--avoid-primers", primers, stdin=bare_fasta(oligos))
    assert sequences_of(done.stdout) == oligos[:1] and "primers 1" in done.stderr
