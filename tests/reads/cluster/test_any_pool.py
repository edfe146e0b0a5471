"""What must hold of clustering for any pool: seeded, over lengths, error rates and flanks."""

import json
import random
from itertools import product

import numpy as np
import pytest
from pools import revcomp

import mgctools
from mgctools import Batch
from mgctools.core.bases import to_letters
from mgctools.reads.site_discovery import find_outer_sites
from mgctools.reads.trimming import to_what_varies
from mgctools.streams.words import word_ints

pytestmark = pytest.mark.filterwarnings("ignore:.*abundant reads:mgctools.MgcWarning")


@pytest.fixture
def rng(request):
    return random.Random(request.node.name)


@pytest.fixture
def dna(rng):
    return lambda length: "".join(rng.choices("ACGT", k=length))


@pytest.fixture
def sequence(rng):
    """Reads of either strand, each passed through `change`."""

    def run(pool, depth, error_rate, change=str):
        oligos, seed = Batch.from_strings(pool), rng.randrange(1000)
        reads = mgctools.simulate(oligos, depth, error_rate=error_rate, bias=0.3, seed=seed)
        strands = [rng.choice([str, revcomp])(change(read)) for read in reads.sequences()]
        return Batch.from_strings(strands, map(reads.header, range(len(reads))))

    return run


def agreement(reads):
    """The shares of reads from their cluster's main oligo, and in their oligo's main cluster."""
    grouped = mgctools.cluster(reads)
    pairs = word_ints(grouped.headers, "cluster"), word_ints(grouped.headers, "source")
    table = np.zeros([column.max() + 1 for column in pairs])
    np.add.at(table, pairs, 1)
    return table.max(1).sum() / len(grouped), table.max(0).sum() / len(grouped)


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("lead", "payload", "tail", "error_rate"),
    [
        (50, 100, 50, 0.01),
        (50, 100, 50, 0.12),
        (100, 40, 0, 0.05),
        (0, 60, 150, 0),
        (300, 400, 300, 0.08),
    ],
)
@pytest.mark.parametrize("oligos", [3, 80])
def test_long_flanks_join_no_oligos(dna, sequence, lead, payload, tail, error_rate, oligos):
    left, right = dna(lead), dna(tail)
    pool = [left + dna(payload) + right for _ in range(oligos)]
    few_and_noisy = oligos == 3 and error_rate > 0.02
    assert min(agreement(sequence(pool, 20 if oligos == 3 else 6, error_rate))) > (
        0.9 if few_and_noisy else 0.98
    )


@pytest.mark.parametrize(
    ("length", "error_rate"), [(40, 0.01), (120, 0.002), (120, 0.1), (1000, 0.05)]
)
@pytest.mark.parametrize("primer", [0, 20])
def test_ragged_adapters_part_no_reads(rng, dna, sequence, length, error_rate, primer):
    adapter, left, right = dna(30), dna(primer), dna(primer)

    def with_adapters(read):
        lead = (
            dna(rng.randrange(30)) + adapter if rng.random() < 0.5 else adapter[rng.randrange(25) :]
        )
        return lead + read + revcomp(adapter)[: rng.randrange(5, 30)]

    pool = [left + dna(length) + right for _ in range(60)]
    assert min(agreement(sequence(pool, 6, error_rate, with_adapters))) > 0.97


@pytest.mark.kernels
@pytest.mark.parametrize(("length", "error_rate"), [(80, 0.002), (150, 0.05), (1000, 0.02)])
def test_fragments_join_their_oligo(rng, dna, sequence, length, error_rate):
    def broken(read):
        start = rng.randrange(length // 2)
        return rng.choice([read, read[start : start + rng.randrange(length // 2, length)]])

    pure, whole = agreement(sequence([dna(length) for _ in range(60)], 12, error_rate, broken))
    assert pure > 0.995 and whole > 0.93


@pytest.mark.parametrize(
    ("length", "step", "error_rate"), [(100, 25, 0.05), (100, 10, 0.005), (400, 100, 0.08)]
)
def test_overlapping_oligos_stay_apart(dna, sequence, length, step, error_rate):
    whole = dna(60 * step + length)
    pool = [whole[i * step :][:length] for i in range(60)]
    assert min(agreement(sequence(pool, 8, error_rate))) > 0.98


def test_an_oligo_that_is_part_of_another_stays_apart(dna, sequence):
    long = [dna(150) for _ in range(40)]
    assert min(agreement(sequence(long + [oligo[:100] for oligo in long], 12, 0.005))) > 0.98


@pytest.mark.kernels
@pytest.mark.parametrize(("length", "place"), [(40, 0), (120, 60), (120, 120), (1000, 0)])
@pytest.mark.parametrize(("payloads", "each"), [(1, 60), (20, 3)])
@pytest.mark.parametrize("error_rate", [0.001, 0.01])
def test_oligos_that_differ_only_in_an_index_stay_apart(
    dna, sequence, length, place, payloads, each, error_rate
):
    shared = [dna(length) for _ in range(payloads)]
    pool = [text[:place] + dna(12) + text[place:] for text in shared for _ in range(each)]
    assert min(agreement(sequence(pool, 15, error_rate))) > 0.97


def test_even_indices_that_count_up(dna, sequence):
    text = dna(100)
    pool = [text[:30] + "".join(digits) + text[30:] for digits in product("ACGT", repeat=3)]
    assert min(agreement(sequence(pool, 20, 0.002))) > 0.98


def test_oligos_with_a_few_scattered_differences_stay_apart(rng, dna, sequence):
    def variant(oligo):
        return "".join(revcomp(base) if i % 20 == 7 else base for i, base in enumerate(oligo))

    pool = [change(oligo) for oligo in map(dna, 30 * [140]) for change in (str, variant)]
    assert min(agreement(sequence(pool, 20, 0.001))) > 0.98


def test_faulty_molecules_of_one_oligo_stay_together_and_are_mentioned(rng, dna):
    def molecule(oligo):
        return "".join(
            rng.choice(["", "", dna(1)]) if rng.random() < 0.02 else base for base in oligo
        )

    pool = [dna(130) for _ in range(50)]
    reads = [
        (i, copy) for i, oligo in enumerate(pool) for copy in 6 * [*map(molecule, 5 * [oligo])]
    ]
    batch = Batch.from_strings((read for _, read in reads), (f"r source={i}" for i, _ in reads))
    with pytest.warns(mgctools.MgcWarning, match="may be several oligos"):
        mgctools.cluster(batch)
    assert min(agreement(batch)) > 0.9


@pytest.mark.parametrize("repeat", ["A", "GCACT", None])
def test_identical_reads_share_a_cluster(rng, dna, repeat):
    shared = (repeat * 100)[:100] if repeat else dna(100)
    distinct = [shared[: rng.randrange(60, 101)] + dna(rng.randrange(30)) for _ in range(300)]
    grouped = mgctools.cluster(Batch.from_strings(rng.choices(distinct, k=2000)))
    found = {*zip(grouped.sequences(), word_ints(grouped.headers, "cluster"), strict=True)}
    assert len({min(read, revcomp(read)) for read, _ in found}) == len(found)


def test_a_dereplicated_record_counts_as_its_reads(mgctools, dna, tmp_path):
    """Two lone reads would be taken in from this far."""
    first = dna(150)
    second = "".join(revcomp(base) if i % 25 == 0 else base for i, base in enumerate(first))
    others = "".join(f">o\n{read}\n" for read in 4 * [dna(150) for _ in range(20)])
    for size, clusters in ((1, 21), (300, 22)):
        text = f">a;size={size}\n{first}\n>b;size={size};\n{second}\n{others}"
        mgctools("cluster", "--report", tmp_path / "report.json", stdin=text)
        report = json.loads((tmp_path / "report.json").read_text())
        assert (report["clusters"], report["largest"]) == (clusters, max(size, 4))


def test_sites_are_found_only_beside_a_payload(dna, sequence):
    left, right, linker = dna(24), dna(18), dna(20)
    pool = [left + dna(60) + linker + dna(30) + right for _ in range(100)]
    sites = {to_letters(site.bases) for site in find_outer_sites(sequence(pool, 5, 0.02).bases)}
    assert sites == {left, revcomp(right)}
    for flankless in ([dna(150) for _ in range(100)], [dna(150)]):
        assert find_outer_sites(sequence(flankless, 500 / len(flankless), 0.05).bases) == []


@pytest.mark.parametrize("error_rate", [0.003, 0.03])
def test_what_lies_outside_a_site_may_tell_oligos_apart(dna, sequence, error_rate):
    payloads, (left, right, other) = [dna(110) for _ in range(30)], (dna(20) for _ in range(3))
    barcodes = dna(30), dna(30)
    two_pairs = [
        a + text + b for text in payloads for a, b in ((left, right), (other, revcomp(other)[::-1]))
    ]
    barcoded = [code + left + text + right for text in payloads for code in barcodes]
    for pool in (two_pairs, barcoded):
        assert min(agreement(sequence(pool, 12, error_rate))) > 0.95


def test_runs_and_long_oligos_hold_no_sites(rng, dna, sequence):
    runs = ["".join(dna(1) * rng.randint(1, 6) for _ in range(80))[:120] for _ in range(60)]
    for pool, error_rate in ((runs, 0.05), ([dna(1000) for _ in range(15)], 0.1)):
        reads = sequence(pool, 10, error_rate).bases
        assert to_what_varies(reads) is reads


@pytest.mark.parametrize("primer", [0, 20])
@pytest.mark.parametrize("error_rate", [0.005, 0.05])
@pytest.mark.parametrize("kind", ["adapters", "concatemers"])
def test_odd_reads_beside_whole_ones_cost_no_strands(rng, dna, sequence, primer, error_rate, kind):
    left, right, before, after = dna(primer), dna(primer), dna(30), dna(30)
    pool = [left + dna(110) + right for _ in range(50)]
    whole = sequence(pool, 10, error_rate)
    if kind == "adapters":
        odd = sequence(
            pool,
            10,
            error_rate,
            lambda read: before[rng.randrange(30) :] + read + after[: rng.randrange(30)],
        )
    else:
        odd = sequence(pool, 2, error_rate, lambda read: 2 * read)

    def exact(reads):
        strands = mgctools.consensus(mgctools.cluster(reads)).sequences()
        return len({*strands, *map(revcomp, strands)} & {*pool})

    assert exact(Batch.concatenate([whole, odd])) >= exact(whole) - 2 >= 44
