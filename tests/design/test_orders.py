"""Nothing unsound reaches a sheet unannounced, and what is sound gets no warning."""

import random

import pytest
from pools import FORWARD, PRIMERS, REVERSE, fasta, random_sequences

import mgctools as api


@pytest.fixture(scope="module")
def pool(mgctools):
    def make(seed, *flanks, options=()):
        content = random.Random(seed).randbytes(300)
        bare = mgctools("encode", "--candidates", 8, *options, stdin=content).stdout
        return mgctools("addprimers", *flanks, stdin=bare).stdout if flanks else bare

    return make


def test_two_files_given_one_tag(mgctools, pool):
    done = mgctools("addprimers", "-q", *PRIMERS, "--tag", "CAAG", stdin=pool(1) + pool(2))
    assert "files 1 and 2 of the input have the same primers and tag" in done.stderr


@pytest.mark.parametrize("pad", [(), ("--pad-to", 149), ("--pad-to", 160)])
def test_files_that_meet_only_in_filter(mgctools, pool, pad):
    tagged = [pool(n, *PRIMERS, *pad, "--tag", tag) for n, tag in enumerate(["CAAG", "GTTG"] * 2)]
    swapped = pool(5, "--forward", REVERSE, "--reverse", FORWARD, *pad, "--tag", "CAAG")
    command = ("filter", "-q", "--format", "idt")
    assert mgctools(*command, stdin=tagged[0] + tagged[1] + swapped).stderr == ""
    assert "files 1 and 3 of" in mgctools(*command, stdin=b"".join(tagged[:3])).stderr


def test_bare_pools(mgctools, pool):
    assert "files 1 and 2" in mgctools("filter", stdin=pool(1) + pool(2)).stderr
    shorter = pool(2, options=("--length", 100))
    assert "files 1" not in mgctools("filter", stdin=pool(1) + shorter).stderr
    assert "without primer sites" in mgctools("filter", "--format", "idt", stdin=pool(1)).stderr


@pytest.mark.parametrize("layout", ["twist", "agilent"])
def test_a_sheet_has_no_name_twice(mgctools, layout):
    names = ["a", "a_2", "A", "a", "b;c", "b_c", "a_3"]
    records = fasta(zip(names, random_sequences(7, 40), strict=True))
    done = mgctools("addprimers", "-q", *PRIMERS, "--format", layout, stdin=records)
    written = [line.split(",")[0] for line in done.stdout.decode().split()[1:]]
    assert written == ["a", "a_2", "A_3", "a_4", "b_c", "b_c_2", "a_3_2"]
    assert "3 oligos repeat an earlier name" in done.stderr


def test_repeats_in_fasta_are_announced_and_left(mgctools):
    done = mgctools("addprimers", "-q", *PRIMERS, stdin=">a\nACGT\n>a\nAAGT\n>b\nACGT\n")
    assert done.stdout.count(b">a\n") == 2
    assert "earlier name" in done.stderr and "earlier sequence" in done.stderr


def test_an_empty_file_is_announced(mgctools):
    assert "the file is empty" in mgctools("encode", "-q").stderr
    with pytest.warns(api.MgcWarning, match="the file is empty"):
        api.encode(b"")


@pytest.mark.parametrize("command", [("addprimers", *PRIMERS), ("filter",)])
@pytest.mark.parametrize(
    ("layout", "name", "promise"),
    [
        ("fasta", "order.CSV", "CSV"),
        ("fasta", "order.fastq.gz", "FASTQ"),
        ("twist", "order.fa", "FASTA"),
        ("idt", "order.xlsx", "a workbook"),
        ("agilent", "order.zip", "a zip archive"),
        ("twist", "order.tsv", "a tab-separated table"),
        ("fasta", "order.fa.gz", None),
        ("twist", "order.txt", None),
        ("lines", "order.csv", None),
    ],
)
def test_a_suffix_that_belies_the_format(mgctools, tmp_path, command, layout, name, promise):
    options = ("-q", "--format", layout, "-o", tmp_path / name)
    said = mgctools(*command, *options, stdin=">a\n" + "ACGT" * 10).stderr
    assert f"its name says {promise}" in said if promise else not said


@pytest.mark.parametrize(("layout", "warned"), [("idt", False), ("twist", True), ("fasta", True)])
def test_a_pool_name_that_no_sheet_holds(mgctools, layout, warned):
    options = ("--forward", FORWARD, "--reverse", REVERSE, "--format", layout, "--pool-name", "p")
    said = mgctools("addprimers", *options, stdin=">a\n" + "ACGT" * 10).stderr
    assert ("--pool-name is not used" in said) == warned


def test_the_shells_redirection_counts(shell):
    said = shell(
        "echo a | mgctools encode -q > pool.csv; echo a | mgctools encode > p.fa.gz"
    ).stderr
    assert "pool.csv is written as FASTA" in said and "p.fa.gz is not compressed" in said
