"""Whole reads, fragments and chimeras, made here so that the truth is known."""

from itertools import pairwise

import numpy as np
import pytest

from mgctools.analysis.stats.sequencing import distinct_oligos, measure_run
from mgctools.channel.model import MIXES, Adapters, Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.core.bases import reverse_complement, to_codes, to_letters
from mgctools.core.distance import edit_distances
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches
from mgctools.streams.words import word_ints

pytestmark = pytest.mark.filterwarnings("error")

FORWARD, REVERSE = "AGCGTGCGTTACTTAGATAC", "CATACTACGCAATACGGTGA"
RUNS = [(40, 0.0), (40, 0.02), (150, 0.0), (150, 0.05), (150, 0.1), (1000, 0.01), (1000, 0.15)]
"""Lengths and error rates."""
FLANKS = {"none": (0, 0), "both": (1, 1), "reads": (1, 0), "pool": (0, 1)}
"""Whether the reads have primers, and whether the reference has."""


def random_texts(rng, count, length):
    return [to_letters(row) for row in rng.integers(4, size=(count, length))]


def flanked(texts, primers):
    return Batch.from_strings(FORWARD * primers + text + REVERSE * primers for text in texts)


def other_strand(text):
    return to_letters(reverse_complement(to_codes(text)))


def sequenced(molecules, error_rate, mix="equal", **more):
    """About one read of each molecule, from either strand."""
    channel = Channel(Rates.mixed(error_rate, MIXES[mix]), **({"both_strands": True} | more))
    return Batch.concatenate(simulate(molecules, channel, 1, seed=1))


def count_for(length):
    return 30_000 // max(length, 100)


@pytest.mark.parametrize("flanks", FLANKS)
@pytest.mark.parametrize(("length", "error_rate"), [*RUNS, (40, 0.06), (150, 0.2)])
def test_whole_reads_are_whole(length, error_rate, flanks):
    """At most 1 in 100 is called anything else, even with bursts of errors and adapters."""
    on_reads, on_pool = FLANKS[flanks]
    texts = random_texts(np.random.default_rng(length), count_for(length), length)
    more = {"burst": 0.2, "adapters": Adapters.NANOPORE} if on_reads and error_rate < 0.2 else {}
    reads = sequenced(flanked(texts, on_reads), error_rate, "unequal", **more)
    counts = measure_run([reads], flanked(texts, on_pool)).counts
    assert counts.assigned >= 0.97 * counts.total
    assert counts.whole >= 0.99 * counts.assigned


def chimera(rng, left, right):
    joint = rng.integers(18, len(left) - 17)
    return left[:joint] + right[joint:]


def fragment(rng, text, _):
    length = rng.integers(len(text) // 2, len(text) - max(len(text) // 4, 15))
    start = rng.choice([0, len(text) - length])
    return text[start : start + length] + "".join(rng.choice(list("CCCT"), rng.integers(12)))


@pytest.mark.parametrize("flanks", FLANKS)
@pytest.mark.parametrize(("length", "error_rate"), RUNS)
@pytest.mark.parametrize("damage", [chimera, fragment])
def test_broken_reads_are_counted_and_are_no_errors(damage, length, error_rate, flanks):
    """A third are broken. Nine in ten of those are named, or two in three where it is hard."""
    (on_reads, on_pool), rng = FLANKS[flanks], np.random.default_rng(length)
    texts = random_texts(rng, 3 * count_for(length) // 2, length)
    third = len(texts) // 3
    broken = [damage(rng, *texts[i : i + 2]) for i in range(third)]
    reads = sequenced(flanked(broken + texts[third:], on_reads), error_rate)
    truth = (word_ints(reads.headers, "source") <= third).sum()
    run = measure_run([reads], flanked(texts, on_pool))
    named, misnamed = (run.counts.chimeras, run.counts.fragments)[:: 1 if damage is chimera else -1]
    hard = error_rate >= 0.1 or (length == 40 and error_rate > 0)
    assert (2 / 3 if hard else 0.9) * truth <= named <= truth + 1
    assert misnamed <= (0.2 if hard else 0.05) * truth
    assert run.errors.rates.total == pytest.approx(error_rate, rel=0.12, abs=0.005)
    assert run.channel.rates.total == pytest.approx(error_rate, rel=0.15, abs=0.005)


@pytest.mark.parametrize("error_rate", [0, 0.08])
@pytest.mark.parametrize("on_pool", [0, 1])
@pytest.mark.parametrize(
    "join",
    [
        lambda a, b: a + REVERSE + FORWARD + b,
        lambda a, b: a + REVERSE + FORWARD + a,
        lambda a, b: a + REVERSE[:9] + FORWARD[12:] + b,
        lambda a, b: a + other_strand(a),
        lambda a, b: a[:90] + other_strand(a[30:90]),
        lambda a, b: a[:70] + b[20:],
        lambda a, b: a[:70] + other_strand(b)[60:],
    ],
    ids=["dimer", "repeat", "in primers", "fold-back", "hairpin", "out of step", "inverted"],
)
def test_any_join_is_a_chimera(join, on_pool, error_rate):
    texts = random_texts(np.random.default_rng(1), 61, 120)
    reads = sequenced(flanked(map(join, texts, texts[1:]), 1), error_rate)
    assert measure_run([reads], flanked(texts, on_pool)).counts.chimeras >= 0.95 * len(reads)


def test_a_join_near_an_end_is_found_in_register():
    texts = random_texts(np.random.default_rng(2), 301, 150)
    reads = flanked([a[:-14] + b[-14:] for a, b in pairwise(texts)], 1)
    assert measure_run([reads], flanked(texts, 1)).counts.chimeras >= 0.8 * len(reads)


@pytest.mark.parametrize("length", [40, 150, 1000])
def test_a_few_lost_bases_or_a_gap_make_no_fragment(length):
    rng = np.random.default_rng(3)
    texts = random_texts(rng, 50, length)
    reads = [text[rng.integers(7) : length - rng.integers(7)] for text in texts]
    reads += [text[:15] + text[15 + min(length // 5, 35) :] for text in texts]
    assert measure_run([Batch.from_strings(reads)], flanked(texts, 0)).counts.whole == 100


@pytest.mark.parametrize("error_rate", [0.002, 0.05, 0.12])
def test_oligos_that_overlap_or_differ_little_make_no_chimeras(error_rate):
    rng = np.random.default_rng(4)
    (text,) = random_texts(rng, 1, 2600)
    windows = [text[at : at + 100] for at in range(0, 2500, 25)]
    indexes = [to_letters(np.array(np.unravel_index(i, (4,) * 6))) for i in range(300)]
    pool = flanked([windows[i % 100] + index for i, index in enumerate(indexes)], 0)
    counts = measure_run([sequenced(pool, error_rate)], pool).counts
    assert counts.whole >= 0.99 * counts.total


@pytest.mark.parametrize(("files", "oligos"), [(1, 3), (4, 20)])
def test_the_primers_of_each_file_and_of_a_tiny_pool_are_known(files, oligos):
    rng = np.random.default_rng(5)
    texts, primers = random_texts(rng, files * oligos, 100), random_texts(rng, 2 * files, 22)
    sites = [(primers[i // oligos], primers[-1 - i // oligos]) for i in range(len(texts))]
    pool = Batch.from_strings(a + text + b for text, (a, b) in zip(texts, sites, strict=True))
    first, second, *_ = pool.sequences()
    counts = measure_run([Batch.from_strings([*texts, first[:80] + second[80:]])], pool).counts
    assert (counts.whole, counts.chimeras) == (len(texts), 1)


@pytest.mark.parametrize("error_rate", [0, 0.02, 0.08])
@pytest.mark.parametrize("primers", [0, 1])
@pytest.mark.parametrize("damage", [chimera, fragment])
def test_broken_reads_alone_still_give_their_error_rate(damage, primers, error_rate):
    rng = np.random.default_rng(6)
    texts = random_texts(rng, 300, 150)
    broken = flanked([damage(rng, *pair) for pair in pairwise(texts)], primers)
    run = measure_run([sequenced(broken, error_rate)], flanked(texts, primers))
    assert run.errors.reads == run.counts.assigned
    assert run.errors.rates.total == pytest.approx(error_rate, rel=0.15, abs=0.002)
    assert run.channel.rates.total == pytest.approx(error_rate, rel=0.15, abs=0.002)


def test_tails_on_whole_reads_are_no_insertions():
    rng = np.random.default_rng(7)
    texts = random_texts(rng, 400, 150)
    tails = ("".join(rng.choice(list("CT"), rng.integers(4, 10))) for _ in texts)
    reads = [text[: 150 - rng.integers(2) * rng.integers(12)] + next(tails) for text in texts]
    run = measure_run([sequenced(flanked(reads, 0), 0.005)], flanked(texts, 0))
    assert run.channel.rates.total == pytest.approx(0.005, abs=0.0015)


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize(
    ("length", "error_rate"),
    [(40, 0.005), (40, 0.08), (150, 0.005), (150, 0.05), (150, 0.2), (1000, 0.005), (1000, 0.2)],
)
def test_the_error_rate_agrees_with_edit_distances(length, error_rate, mix):
    """To 5%, but for errors that hide each other: those are up to a share of the rate itself."""
    pool = flanked(random_texts(np.random.default_rng(8), count_for(length), length), 0)
    reads = sequenced(pool, error_rate, mix, both_strands=False)
    sources = pool.bases.take(word_ints(reads.headers, "source") - 1)
    edits = edit_distances(sources, reads.bases).mean() / length
    assert 0.95 * edits <= measure_run([reads], pool).errors.rates.total <= (1.05 + edits) * edits


def test_a_dereplicated_record_counts_as_its_reads():
    texts = random_texts(np.random.default_rng(9), 3, 100)
    a, b, c = texts
    sizes = {a: 300, b[:50] + b[51:]: 100, a[:50] + b[50:]: 20, c[:60]: 7, "ACGT": 3}
    unique = Batch.from_strings(sizes, (f"u;size={size}" for size in sizes.values()))
    every = Batch.from_strings(text for text, size in sizes.items() for _ in range(size))
    short, full = (measure_run([reads], flanked(texts, 0)) for reads in (unique, every))
    assert short.counts == full.counts
    assert (short.counts.whole_with_errors, short.counts.fragments) == (100, 7)
    assert short.reads.tolist() == full.reads.tolist()
    assert short.errors.reads == full.errors.reads == 400
    assert short.errors.rates.deletion == pytest.approx(0.0025, rel=0.01)


def test_real_reads_of_oligos_that_overlap(shared_data):
    folder = shared_data / "illumina-pools"
    pool = distinct_oligos(Batch.concatenate(read_batches([folder / "goldman-references.fa"])))
    reads = Batch.concatenate(read_batches([folder / "goldman-reads.txt.gz"]))
    counts = measure_run([reads.take(np.arange(0, len(reads), 10))], pool).counts
    assert counts.whole >= 0.99 * counts.total
    assert counts.chimeras <= 0.002 * counts.total
