"""Mates that overlap by little, or not at all."""

import pytest
from bench import SITE, Bench, F, mates_of

from mgctools.design.primers import Sites
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches

pytestmark = pytest.mark.kernels


def demux(pairs, **options):
    first, second = map(Batch.from_strings, zip(*pairs, strict=True))
    tally = DemuxTally([])
    found = demultiplex([first], Options(**options), tally, mates=[second])
    return Batch.concatenate(block.batch for block in found), tally


@pytest.mark.parametrize("overlap", range(1, 10))
def test_the_library_shows_an_overlap_that_no_pair_could(overlap):
    inserts = Bench(overlap).payloads(200, 120 - overlap)
    reads, tally = demux(mates_of(insert, 60) for insert in inserts)
    assert sum(map(str.__eq__, reads.sequences(), inserts)) == tally.merged == 200


@pytest.mark.parametrize("count", [1, 5, 200])
@pytest.mark.parametrize("gap", [0, 1, 40])
def test_a_gap_is_marked_or_given_its_length(count, gap):
    inserts = Bench(gap).payloads(count, 120 + gap)
    pairs = [mates_of(insert, 60) for insert in inserts]
    for options, width, word in ({}, 1, "unknown"), ({"length": 120 + gap}, gap, gap):
        reads, tally = demux(pairs, **options)
        assert reads.sequences() == [insert[:60] + "N" * width + insert[-60:] for insert in inserts]
        assert reads.header(0) == f"1 gap={word} cycles=60"
        assert (tally.kept, tally.merged, tally.gapped) == (count, 0, count)


@pytest.mark.parametrize(("length", "width"), [(None, 1), (130, 30)])
def test_sites_are_trimmed_off_either_strand(length, width):
    bench = Bench(1)
    payloads = bench.payloads(150, 130)
    inserts = [bench.either_strand("ACGTA" + F + payload + SITE + "TTGCA") for payload in payloads]
    reads, _ = demux((mates_of(i, 75) for i in inserts), sites=Sites(F, SITE), length=length)
    assert reads.sequences() == [p[:50] + "N" * width + p[-50:] for p in payloads]


def test_long_fragments_are_kept_among_short_ones():
    bench = Bench(2)
    inserts = [bench.bases(20 + int(bench.expovariate(1 / 30))) for _ in range(2000)]
    reads, tally = demux(mates_of(insert, 60) for insert in inserts)
    assert tally.kept == 2000
    long = [(read, i) for read, i in zip(reads.sequences(), inserts, strict=True) if len(i) > 120]
    assert len(long) > 40
    assert all(read == insert[:60] + "N" + insert[-60:] for read, insert in long)


def test_mates_trimmed_by_quality_get_the_length_of_the_others():
    bench = Bench(3)
    inserts = bench.payloads(200, 100)
    pairs = [[mate[: bench.randint(40, 70)] for mate in mates_of(i, 70)] for i in inserts]
    reads, _ = demux(pairs)
    apart = [len(first) + len(second) < 100 for first, second in pairs]
    assert set(reads.bases.lengths[apart]) == {100}


@pytest.mark.parametrize("length", [60, 100])
def test_failed_pairs_of_inserts_within_reach_are_dropped(length):
    bench = Bench(4)
    pairs = [mates_of(insert, 60) for insert in bench.payloads(500, length)]
    _, tally = demux(pairs + [bench.payloads(2, 60) for _ in range(20)])
    assert (tally.kept, tally.dropped["unmerged"], tally.gapped) == (500, 20, 0)


def test_real_pairs_that_overlap_get_no_gap(shared_data):
    first, second = sorted((shared_data / "illumina-pairs").glob("*.gz"))
    tally = DemuxTally([])
    list(demultiplex(read_batches([first]), Options(), tally, mates=read_batches([second])))
    assert (tally.gapped, tally.kept) == (0, tally.merged)
