"""Random strands and their reads, with the truth at hand."""

import gzip

import numpy as np

import mgctools
from mgctools import Batch
from mgctools.core.ragged import Ragged
from mgctools.streams.words import compose, word_ints

COMPLEMENT = str.maketrans("ACGT", "TGCA")


def random_pool(count, length=120, seed=0):
    """Strand i is named i."""
    bases = np.random.default_rng(seed).integers(4, size=(count, length), dtype=np.uint8)
    return Batch(compose(np.arange(count)), Ragged.from_matrix(bases))


def sources(reads):
    return word_ints(reads.headers, "source")


def clustered(pool, size, error_rate, seed=0, mix="unequal"):
    """Exactly `size` reads of each strand, with the strand's number as their cluster."""
    reads = mgctools.simulate(pool, 3 * size + 20, error_rate=error_rate, seed=seed, mix=mix)
    origin = sources(reads)
    rows = np.concatenate([np.flatnonzero(origin == i)[:size] for i in range(len(pool))])
    chosen = reads.take(rows)
    return Batch(compose("r", rows, " cluster=", origin[rows]), chosen.bases, chosen.qualities)


def nanopore_clusters(shared_data):
    """Each real strand with its reads."""
    folder = shared_data / "nanopore-clusters"
    words = (folder / "references.fa").read_text().split()
    strands = dict(zip((name[1:] for name in words[::2]), words[1::2], strict=True))
    lines = gzip.decompress((folder / "reads.fa.gz").read_bytes()).decode().splitlines()
    reads = {}
    for header, read in zip(lines[::2], lines[1::2], strict=True):
        reads.setdefault(strands[header.split("cluster=")[1]], []).append(read)
    return reads
