"""Designed primers and tags, with primer3 and a textbook edit distance as the judges."""

import csv
import re
from itertools import combinations, product

import numpy as np
import primer3
import pytest
from Bio.Align import PairwiseAligner
from pools import FORWARD, REVERSE, revcomp

import mgctools as api
from mgctools.core.bases import to_codes
from mgctools.core.distance import edit_distances
from mgctools.core.errors import InputError, UsageError
from mgctools.design.duplexes import anneal
from mgctools.design.primer_checks import ADAPTERS, DIMER_LIMIT, as_rows, primer_warnings
from mgctools.design.primer_design import ANNEALING_CELSIUS, DEFAULT_PAIR, design_pairs
from mgctools.design.primer_lists import resolve_primers
from mgctools.design.primers import Sites
from mgctools.reads.demux.samples import read_sheet

PCR = {"dna_conc": 250, "mv_conc": 50, "dv_conc": 1.5, "dntp_conc": 0.2}
HARMLESS = ANNEALING_CELSIUS - 15
ALIGNER = PairwiseAligner(match_score=0, mismatch_score=-1, gap_score=-1)


def distance(one, other):
    return -ALIGNER.score(one, other)


def primers_of(pairs):
    return [primer for pair in pairs for primer in pair[1:]]


@pytest.fixture(scope="module")
def tube():
    return [DEFAULT_PAIR, *design_pairs(100, seed=7)]


def test_the_default_pair_never_changes():
    assert DEFAULT_PAIR[1:] == ("CGACGATAAACTTCCCACAG", "CTAAAGCCGACCCAAGAAAG")


def test_each_primer_is_sound(tube):
    for primer in primers_of(tube):
        assert re.fullmatch("[ACGT]{20}", primer) and not re.search(r"(.)\1{3}", primer)
        assert 9 <= primer.count("G") + primer.count("C") <= 11
        assert 59 < primer3.calc_tm(primer, **PCR | {"dna_conc": 4 * 250}) < 64  # It divides by 4.
        assert primer3.calc_hairpin(primer, **PCR).tm < HARMLESS
    for pair in tube:
        assert abs(primer3.calc_tm(pair.forward, **PCR) - primer3.calc_tm(pair.reverse, **PCR)) < 2
    assert not any(primer_warnings(pair.sites) for pair in tube[:3])


def test_no_two_primers_form_an_extensible_dimer(tube):
    judge = primer3.thermoanalysis.ThermoAnalysis(**PCR)
    primers = primers_of(tube[::2])
    assert max(judge.calc_end_stability(*two).tm for two in product(primers, repeat=2)) < HARMLESS


def test_primers_are_far_apart_on_both_strands(tube):
    for pairs, least in (21, 9), (101, 8):
        strands = [strand for one in primers_of(tube[:pairs]) for strand in (one, revcomp(one))]
        assert min(distance(*two) for two in combinations(strands, 2)) >= least
    stretches = [text[at : at + 20] for text in ADAPTERS.values() for at in range(len(text) - 19)]
    assert min(distance(*two) for two in product(strands[:80], stretches)) >= 7


def test_no_primer_is_like_a_shifted_one(tube):
    strands = [strand for one in primers_of(tube) for strand in (one, revcomp(one))]
    for at, strand in enumerate(strands):
        others = as_rows(strands[:at] + strands[at + 1 :])
        assert edit_distances(as_rows([strand] * others.size), others, infix=True).min() >= 6


def test_a_shifted_copy_of_a_primer_to_avoid_is_not_proposed(tube):
    shifted = tube[1].forward[5:] + "ACTAC"
    assert distance(shifted, tube[1].forward) >= 9
    assert tube[1].forward not in primers_of(api.primers(3, avoid=[shifted], seed=7))


@pytest.mark.kernels
def test_a_list_starts_any_longer_one_of_its_seed(tube):
    assert api.primers(3, seed=7) == tube[1:4] != api.primers(3, seed=8)


def test_other_primers_are_avoided(mgctools, tmp_path):
    mgctools("primers", "--pairs", 3, "-o", tmp_path / "old.csv")
    old = api.primers(3)
    assert (tmp_path / "old.csv").read_text().split() == [
        "name,forward,reverse",
        *map(",".join, old),
    ]
    tailed = "ACACTGACGACATGGTTCTACA" + revcomp(api.primers(4)[3].forward)
    done = mgctools("primers", "--pairs", 4, "--avoid", tmp_path / "old.csv", "--avoid", tailed)
    new = primers_of(list(csv.reader(done.stdout.decode().split()))[1:])
    assert min(distance(*two) for two in product(new, primers_of(api.primers(4))[:7])) >= 9


@pytest.mark.kernels
def test_no_dimer_that_primer3_finds_firm_escapes_the_limit():
    rng, firm = np.random.default_rng(0), 0
    for _ in range(1500):
        one, flank = ("".join(rng.choice(list("ACGT"), 20)) for _ in "12")
        overlap = list(revcomp(one)[: rng.integers(7, 16)])
        overlap[rng.integers(1, len(overlap))] = rng.choice(["", "A", "C", "GT"])
        other = flank[:4] + "".join(overlap) + flank[-3:]
        celsius = primer3.calc_end_stability(one, other, **PCR).tm
        energy = anneal(to_codes(one), as_rows([flank, other]), HARMLESS)
        assert energy < DIMER_LIMIT if celsius >= HARMLESS else energy < 0
        firm += celsius >= HARMLESS
    assert 100 < firm < 1400


@pytest.mark.parametrize(
    ("forward", "reverse", "finding"),
    [
        (FORWARD, revcomp(FORWARD), "anneal to each other"),
        (FORWARD, "GACTCAGTCAGTATCTAAGTAACG", "anneal to each other"),
        ("AGTCATTACTAGCGGCCGCT", REVERSE, "forward primer anneals to itself"),
        (FORWARD, "GCCGTCTTTTGACGGCATCA", "reverse primer folds into a hairpin"),
        (FORWARD, FORWARD[:9] + "GG" + FORWARD[11:], "edit distance is only 2"),
        (FORWARD, FORWARD, "are the same"),
        ("ACACGACGCTCTTCCGATCT", REVERSE, "TruSeq read 1 adapter"),
    ],
)
def test_unsound_primers_are_warned_of(mgctools, forward, reverse, finding):
    done = mgctools("addprimers", "-q", "--forward", forward, "--reverse", reverse, stdin=">a\nAC")
    assert finding in done.stderr


def test_the_papers_primers_pass_either_way_round():
    assert primer_warnings(Sites(FORWARD, REVERSE)) == []
    assert primer_warnings(Sites(FORWARD, revcomp(REVERSE))) == []


@pytest.mark.parametrize(("count", "least"), [(6, 3), (96, 3), (40, 6)])
def test_tags_make_a_sample_sheet_at_the_stated_distance(mgctools, tmp_path, count, least):
    options = ("--tags", count, "--distance", least, "--avoid", "CAAG")
    mgctools("primers", *options, "-o", tmp_path / "tags.csv")
    tags = [sample.tag for sample in read_sheet(tmp_path / "tags.csv")]
    assert tags == api.tags(count, distance=least, avoid=["CAAG"]) and len(tags) == count
    assert min(distance(*two) for two in combinations(tags, 2)) >= least
    assert min(distance(tag[-4:], "CAAG") for tag in tags) >= min(least, 4)


@pytest.mark.parametrize(
    "options",
    [
        "--pairs 2 --tags 2",
        "--pairs 100000",
        "--distance 3",
        "--tags 99 --tag-length 4",
        "--tags 2 --distance 0",
        "--tags 2 --distance 40",
        "--avoid missing.csv",
    ],
)
def test_impossible_requests(mgctools, options):
    assert not mgctools("primers", *options.split(), status=2).stdout


@pytest.mark.parametrize(
    "text",
    [
        "{}\n{}\n",
        ">f\n{}\n>r # old\n{}\n",
        "M13F  {}\nM13R  {}",
        "Our primers\nname;forward;reverse;Tm\nhand;{};{};60,1\n",
        "Primer name\tSequence (5'-3')\nF\t5'-{}-3'\nR\t/5Phos/{}\n",
    ],
)
def test_lists_of_primers_as_people_keep_them(tmp_path, text):
    (path := tmp_path / "list").write_text(text.format(FORWARD, REVERSE.lower()))
    assert resolve_primers(str(path)) == [FORWARD, REVERSE]
    path.write_text(text.format(FORWARD, "ACGTXACGT"))
    with pytest.raises(InputError, match="line"):
        resolve_primers(str(path))
    with pytest.raises(UsageError):
        resolve_primers(f"{FORWARD},")
