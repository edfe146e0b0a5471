"""`assemble` on pools that no codec wrote."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from pools import FORWARD, REVERSE, random_sequences, revcomp

import mgctools as api
from mgctools import Batch, MgcWarning, UsageError
from mgctools.channel.model import Rates
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.core.bases import to_codes
from mgctools.core.distance import edit_distances
from mgctools.core.ragged import Ragged
from mgctools.reads.fragments import repeats
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.fragments.overlaps import find_overlap, new_front
from mgctools.reads.fragments.records import AssemblySummary, assembly_records

DECAY = replace(PROFILES["decay"].plain(), physical_redundancy=40)
NOISY = replace(DECAY, rates=Rates.mixed(0.05), tail=(0, 0))


def broken(pool, channel=DECAY, depth=50):
    return Batch.concatenate(simulate(Batch.from_strings(pool), channel, depth, 1))


def assembled(reads, length=None):
    summary = AssemblySummary()
    return Batch.concatenate(assembly_records([reads], length, summary)), summary


def share_exact(pool, strands):
    found = set(strands.sequences())
    return np.mean([oligo in found or revcomp(oligo) in found for oligo in pool])


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("length", "channel", "depth", "least"),
    [
        (101, DECAY, 40, 0.95),
        (297, DECAY, 100, 0.9),
        (150, NOISY, 80, 0.75),
        (150, replace(DECAY, tail=(10, 20), tail_bases="ACGT"), 60, 0.8),
        (150, replace(DECAY, chimeras=0.02, concatemers=0.02), 50, 0.85),
    ],
    ids=["short", "long", "noisy", "long tails", "chimeras"],
)
def test_strands_are_rebuilt(length, channel, depth, least):
    pool = random_sequences(80, length)
    strands, summary = assembled(broken(pool, channel, depth))
    assert (summary.length, summary.warnings) == (length, [])
    assert share_exact(pool, strands) >= least
    assert summary.tails == pytest.approx((0, np.mean(channel.tail)), abs=1.5)


def test_primer_sites_do_not_join_oligos():
    pool = [FORWARD + payload + REVERSE for payload in random_sequences(300, 100)]
    strands, summary = assembled(broken(pool, depth=40))
    assert summary.length == 140
    assert share_exact(pool, strands) > 0.9


@pytest.mark.kernels
def test_an_abundant_oligo_gives_one_strand():
    pool = random_sequences(40, 120)
    strands, _ = assembled(Batch.concatenate([broken(pool), broken(pool[:1], depth=4000)]))
    assert strands.sequences()[0] in (pool[0], revcomp(pool[0]))
    assert int(strands.header(0).split()[1].removeprefix("size=")) > 3800
    assert share_exact(pool, strands) > 0.9


@pytest.mark.kernels
def test_whole_molecules_end_to_end_are_parted():
    pool = random_sequences(30, 100)
    reads = [*(5 * pool), pool[0] + pool[1] + revcomp(pool[2])]
    assert share_exact(pool, api.assemble(Batch.from_strings(reads))) == 1


def test_an_unread_end_is_written_as_n():
    first, *pool = random_sequences(20, 100)
    reads = [*(4 * pool), *(first[:stop] for stop in (60, 70, 80, 85, 92))]
    strands = api.assemble(Batch.from_strings(reads))
    row = strands.sequences().index(first[:92] + 8 * "N")
    assert strands.header(row).endswith(" size=5 unread=8")
    scores = Ragged(strands.qualities, strands.bases.offsets).row(row)
    assert scores[:85].min() > scores[85:92].max() > scores[92:].max() == 0


def test_qualities_foretell_the_errors():
    pool = random_sequences(150, 120)
    strands, _ = assembled(broken(pool, replace(NOISY, rates=Rates(0.04)), 30))
    truth = {way[at : at + 20]: way for o in pool for way in (o, revcomp(o)) for at in (40, 60)}
    wrong = expected = 0
    for row, strand in enumerate(strands.sequences()):
        oligo = truth.get(strand[40:60]) or truth.get(strand[60:80])
        if oligo and len(strand) == 120 and "N" not in strand and oligo[40:42] == strand[40:42]:
            wrong += sum(a != b for a, b in zip(oligo, strand, strict=True))
            scores = Ragged(strands.qualities, strands.bases.offsets).row(row)
            expected += (10 ** (scores / -10)).sum()
    assert wrong > 10
    assert expected / 3 < wrong < 3 * expected


def test_an_overlap_has_the_fewest_edits():
    rng, front = random.Random(0), new_front()
    for strand in random_sequences(40, 200):
        read = list(strand[50:150])
        for at in (85, 70, 30, 12):
            read[at] = rng.choice(["", "A", "CG"])
        read = "".join(read)
        contig, bases = to_codes(strand), to_codes(read)
        found = find_overlap(contig, 90, bases, read.index(strand[90:110]), 15, front)
        assert (found.first, found.last, found.forks) == (0, len(read), 0)
        sides = (Ragged.from_rows([side]) for side in (contig[found.start : found.stop], bases))
        assert found.edits == edit_distances(*sides)[0]
        assert find_overlap(contig, 50, to_codes(strand[50:90] + 60 * "A"), 0, 15, front).forks == 2


def test_a_length_that_is_not_found_or_does_not_fit_is_warned_of():
    with pytest.warns(MgcWarning, match="no length of strand stands out"):
        api.assemble(broken(random_sequences(60, 280), depth=3))
    with pytest.warns(MgcWarning, match="that is not the length"):
        api.assemble(broken(random_sequences(30, 120)), length=130)
    with pytest.raises(UsageError, match="must lie between"):
        api.assemble(Batch.from_strings(["ACGTACGTACGT"]), length=5000)


def test_reads_that_run_into_adapters_are_warned_of():
    reads = broken(random_sequences(20, 150), replace(PROFILES["decay"], paired=False), 20)
    assert "'mgctools demux' first" in assembled(reads)[1].warnings[0]


def test_oligos_that_are_alike_are_warned_of():
    """As from a code that writes two bits as three bases."""
    rng, words = random.Random(0), ["ACG", "TTC", "GAT", "CCA"]
    pool = ["".join(rng.choices(words, k=40)) for _ in range(30)]
    strands, summary = assembled(Batch.from_strings(3 * pool))
    assert share_exact(pool, strands) < 0.8
    assert "more alike than random ones" in summary.warnings[0]


@pytest.mark.parametrize("max_kmers", [1 << 22, 10_000])
def test_the_share_of_repeats_is_that_of_the_middles(monkeypatch, max_kmers):
    monkeypatch.setattr(repeats, "_MAX_KMERS", max_kmers)
    monkeypatch.setattr(repeats, "_CONTIGS_PER_PASS", 250)
    payloads = random_sequences(900, 80)
    payloads += map(revcomp, payloads[:100])
    bases = Batch.from_strings(FORWARD + payload + REVERSE for payload in payloads).bases
    contigs = Contigs.allocate(1000)._replace(bases=bases, sizes=np.full(1000, 5))
    assert repeats.repeated_share(contigs, 15) == pytest.approx(0.2, abs=0.02)


def test_a_chance_match_with_another_oligo_is_no_fork():
    """One read bridges the middle of an oligo, and there all reads of another share 14 bases."""
    oligo, other = random_sequences(2, 150)
    other = other[:68] + oligo[68:82] + other[82:]
    reads = [*(2 * [oligo[:60], oligo[90:]]), oligo[20:130], *(4 * [other])]
    assert share_exact([oligo, other], assembled(Batch.from_strings(reads), 150)[0]) == 1


@pytest.mark.kernels
@pytest.mark.parametrize(
    "reads",
    [[], ["ACG"], ["ACGTACGTA"], [60 * "N"], 99 * [80 * "A"], 99 * [40 * "AC"], 3 * [500 * "ACGT"]],
)
def test_odd_reads_do_no_harm(mgctools, reads):
    text = "".join(f">r\n{read}\n" for read in reads)
    assert f"{len(reads)} reads give" in mgctools("assemble", stdin=text).stderr


def test_the_command_reports_what_it_found(mgctools, tmp_path):
    api.write_records(broken(random_sequences(40, 110)), tmp_path / "reads.fq")
    paths = tmp_path / "reads.fq", "-o", tmp_path / "out.fq", "--report", tmp_path / "report.json"
    assert "tails of about 7 nt were cut from the 3' ends" in mgctools("assemble", *paths).stderr
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["reads"], report["length"]) == (2000, 110)
    assert report["strands"] == len(api.read_records(tmp_path / "out.fq"))
