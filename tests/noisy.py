"""Random strands and their reads, with the truth at hand."""

import gzip
import math

import numpy as np

import mgctools
from mgctools import Batch
from mgctools.core.ragged import Ragged
from mgctools.streams.words import compose, word_ints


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


def random_bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def nanopore_read(rng, strand, error_rate):
    """Bases and true qualities, which dip in stretches as a basecaller's do."""
    bases, qualities, dip = "", [], False
    for base in strand:
        dip = rng.random() < (0.85 if dip else 0.03)
        chance = min(error_rate * (5 if dip else 0.2) * rng.uniform(0.3, 1.7), 0.6)
        if rng.random() < chance:
            wrong = rng.choice("ACGT".replace(base, ""))
            base = rng.choice([wrong, "", random_bases(rng, 1) + base])
        bases += base
        qualities += [round(-10 * math.log10(chance))] * len(base)
    return bases, qualities


def as_clusters(groups):
    """Group i becomes `cluster=i`. A read is its bases, or its bases and its qualities."""
    reads = [read for group in groups for read in group]
    headers = [f"r cluster={i}" for i, group in enumerate(groups) for _ in group]
    if isinstance(reads[0], str):
        return Batch.from_strings(reads, headers)
    batch = Batch.from_strings((bases for bases, _ in reads), headers)
    qualities = np.concatenate([qualities for _, qualities in reads]).astype(np.uint8)
    return Batch(batch.headers, batch.bases, qualities)


def wrong_bases(draft, strand):
    """Flags, along a least-edit alignment, each base that differs, is extra, or follows a gap."""
    wrong, steps = np.zeros(len(draft), bool), np.arange(len(strand) + 1)
    if draft == strand:
        return wrong
    table, letters = [steps], np.array(list(strand))
    for i, base in enumerate(draft, 1):
        row = np.append(i, np.minimum(table[-1][:-1] + (letters != base), table[-1][1:] + 1))
        table.append(np.minimum.accumulate(row - steps) + steps)
    i, j = len(draft), len(strand)
    while i:
        differs = j == 0 or draft[i - 1] != strand[j - 1]
        if j and table[i][j] == table[i - 1][j - 1] + differs:
            wrong[i - 1] |= differs
            i, j = i - 1, j - 1
        elif table[i][j] == table[i - 1][j] + 1:
            wrong[i - 1], i = True, i - 1
        else:
            wrong[min(i, len(draft) - 1)], j = True, j - 1
    return wrong
