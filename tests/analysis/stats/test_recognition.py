"""Reads and oligos are told apart without qualities."""

import numpy as np
import pytest

import mgctools
from mgctools.analysis.stats.recognition import sign_of_reads
from mgctools.channel.model import Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.core.bases import to_letters
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches

RNG = np.random.default_rng(0)


def bases(length):
    return to_letters(RNG.integers(4, size=length))


OLIGOS = [bases(100) for _ in range(200)]
FORWARD, REVERSE = bases(60), bases(60)
POOLS = {
    "plain": OLIGOS,
    "listed twice": 2 * OLIGOS,
    "some twice": OLIGOS + OLIGOS[:50],
    "many lengths": [bases(RNG.integers(95, 105)) for _ in range(300)],
    "many lengths in long primers": [FORWARD + bases(37 + i % 7) + REVERSE for i in range(300)],
    "alike but for an index": [oligo + bases(12) for oligo in OLIGOS[:20] for _ in range(10)],
    "primers": [bases(RNG.integers(18, 25)) for _ in range(100)],
    "one": OLIGOS[:1],
}


@pytest.mark.parametrize("name", POOLS)
def test_pools(name):
    assert sign_of_reads(Batch.from_strings(POOLS[name])) is None


@pytest.mark.parametrize(
    ("rates", "depth"),
    [(Rates(0, 0, 0), 1), (Rates(0.06, 0, 0), 2), (Rates.mixed(0.05), 1), (Rates.mixed(0.12), 3)],
)
def test_reads_without_qualities(rates, depth):
    reads = Batch.concatenate(simulate(Batch.from_strings(OLIGOS), Channel(rates), depth))
    assert sign_of_reads(Batch.from_strings(reads.sequences()))


def test_our_own_reads_show_even_if_no_two_share_an_oligo():
    pool = mgctools.encode(RNG.bytes(20_000))
    reads = Batch.concatenate(simulate(pool, Channel(Rates.mixed(0.03)), 0.05))
    assert sign_of_reads(Batch.from_strings(reads.sequences()))
    assert sign_of_reads(pool) is None


def test_counts_in_names():
    qualities = np.full(100, 30, np.uint8)
    strand = Batch.from_strings(OLIGOS[:1], ["1 size=7"])
    assert sign_of_reads(Batch(strand.headers, strand.bases, qualities)) is None
    assert sign_of_reads(Batch.from_strings(OLIGOS[:1], ["1;size=7"]))


@pytest.mark.parametrize("codec", ["goldman", "yinyang"])
def test_real_pools_of_nearly_alike_oligos(shared_data, codec):
    folder = shared_data / "illumina-pools"
    assert sign_of_reads(next(read_batches([folder / f"{codec}-references.fa"]))) is None
    assert sign_of_reads(next(read_batches([folder / f"{codec}-reads.txt.gz"])))
