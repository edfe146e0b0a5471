"""Floors under the figures in docs/benchmarks.md."""

import gzip
import random
from collections import Counter

import numpy as np
import pytest
from noisy import as_clusters, nanopore_clusters, random_bases, wrong_bases
from pools import revcomp

from mgctools import Batch, MgcWarning, cluster, consensus, read_records
from mgctools.core.distance import edit_distances


def rebuilt(groups):
    return consensus(as_clusters(groups), threads=2)


def exact(records, strands):
    return sum(map(str.__eq__, records.sequences(), strands))


def with_qualities(batch):
    return list(
        zip(batch.sequences(), np.split(batch.qualities, batch.bases.offsets[1:-1]), strict=True)
    )


def without_qualities(groups):
    return [[bases for bases, _ in group] for group in groups]


def assign(strands, reads, k):
    """Each read with qualities, the right way round, to the strand that has most of its k-mers."""
    owners = {strand[t : t + k]: strand for strand in strands for t in range(len(strand) - k + 1)}
    groups = {}
    for bases, qualities in reads:
        ways = (bases, qualities), (revcomp(bases), qualities[::-1])
        votes = Counter(
            (owners[kmer], way)
            for way, (own, _) in enumerate(ways)
            for j in range(len(own))
            if (kmer := own[j : j + k]) in owners
        )
        for (strand, way), _ in votes.most_common(1):
            groups.setdefault(strand, []).append(ways[way])
    return groups


@pytest.mark.parametrize(
    ("reads", "least"),
    [(2, 0.048), (3, 0.46), (4, 0.71), (5, 0.84), (6, 0.89), (10, 0.96), (None, 0.98)],
)
@pytest.mark.filterwarnings("ignore:.*rests on pairs:mgctools.MgcWarning")
def test_nanopore_clusters(shared_data, reads, least):
    real = nanopore_clusters(shared_data)
    records = rebuilt([own[:reads] for own in real.values()])
    assert exact(records, real) >= least * len(real)
    wrong = np.concatenate(list(map(wrong_bases, records.sequences(), real)))
    near_q20 = wrong[abs(records.qualities - 20.0) <= 2]
    noise = 0.1 / len(near_q20) ** 0.5  # one standard error
    assert 0.005 - noise <= near_q20.mean() <= 0.015 + noise


def test_photolithography(shared_data, mgctools, tmp_path):
    folder, merged = shared_data / "photolithography", tmp_path / "merged.fq"
    mates = folder / "reads_R1.fastq.gz", "--r2", folder / "reads_R2.fastq.gz"
    mgctools("demux", *mates, "-o", merged)
    records = consensus(cluster(read_records(merged), threads=2), threads=2)
    assert len({*records.sequences()} & {*read_records(folder / "pool.fa").sequences()}) >= 474


def test_r10_amplicons_with_adapters(shared_data):
    folder = shared_data / "nanopore-r10"
    katg = read_records(folder / "references.fa").sequences()[0]
    reads = with_qualities(read_records(folder / "reads.fastq.gz"))
    group = assign([katg], reads, 20)[katg]

    def edits(groups):
        """Those of the alignment in which the consensus has free ends."""
        draft = rebuilt(groups).sequences()[0]
        inside = draft[draft.index(katg[30:50]) : draft.index(katg[-50:-30]) + 20]
        return edit_distances(*(Batch.from_strings([s]).bases for s in (inside, katg[30:-30])))[0]

    assert edits([group]) <= edits(without_qualities([group])) <= 1


@pytest.mark.parametrize(("length", "depth"), [(124, 3), (124, 12), (300, 3), (300, 6)])
def test_r10_qualities_never_cost_strands(shared_data, length, depth):
    """The errors and qualities of real reads, laid over random strands."""
    text = gzip.decompress((shared_data / "nanopore-r10" / "edits.tsv.gz").read_bytes()).decode()
    tracks, rng = [row.split("\t") for row in text.splitlines()], random.Random(0)

    def replay(strand):
        edits, scores = rng.choice(tracks)
        bases, qualities, t, column = "", [], 0, rng.randrange(len(edits))
        while t < len(strand):
            if (edit := edits[column]) != "D":
                others = "ACGT".replace(strand[t], "")
                bases += rng.choice({"=": strand[t], "X": others, "I": "ACGT"}[edit])
                qualities.append(ord(scores[column]) - 33)
            t, column = t + (edit != "I"), (column + 1) % len(edits)
        return bases, qualities

    strands = [random_bases(rng, length) for _ in range(150)]
    groups = [[replay(strand) for _ in range(depth)] for strand in strands]
    assert (
        exact(rebuilt(groups), strands) >= exact(rebuilt(without_qualities(groups)), strands) > 50
    )


def test_a_length_from_noisy_pairs_comes_with_a_warning(shared_data):
    pairs = [own[:2] for own in nanopore_clusters(shared_data).values()][:200]
    names = (f"r cluster={i // 2}" for i in range(400))
    reads = Batch.from_strings((read for pair in pairs for read in pair), names)
    with pytest.warns(MgcWarning, match="may be off by one"):
        consensus(reads)
