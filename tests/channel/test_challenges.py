"""Our two profiles against reads of the challenges' own simulator, measured in the same way."""

from collections import Counter

import numpy as np
import pytest
from pools import revcomp

import mgctools as api
from mgctools.core.distance import edit_distances
from mgctools.streams.batch import Batch

ADAPTER = "AGATCGGAAGAGC"
PAIRS = 8000
K = 12


def measure(pool, firsts, seconds):
    """Figures of the inserts that end at an error-free adapter and share K bases with an oligo."""
    strands = pool + [revcomp(oligo) for oligo in pool]
    index = {s[at : at + K]: i for i, s in enumerate(strands) for at in range(len(s) - K + 1)}
    inserts, sources, mates = [], [], []
    for first, second in zip(firsts[:PAIRS], seconds[:PAIRS], strict=True):
        insert, adapter, _ = first.partition(ADAPTER)
        votes = Counter(index.get(insert[at : at + K]) for at in range(len(insert)))
        del votes[None]
        if adapter and votes:
            inserts.append(insert)
            sources.append(votes.most_common(1)[0][0])
            mates.append(revcomp(second[: len(insert)]))
    lengths = np.array([len(insert) for insert in inserts])
    oligos = Batch.from_strings(strands[source] for source in sources).bases

    def error_rate(part):
        reads = Batch.from_strings(insert[part] for insert in inserts).bases
        return edit_distances(reads, oligos, infix=True).sum() / len(reads.data)

    counts = np.bincount(np.array(sources) % len(pool), minlength=len(pool))
    placed = list(zip(inserts, (strands[source] for source in sources), strict=True))
    return {
        "usable": len(inserts) / PAIRS,
        "lengths": np.quantile(lengths, [0.1, 0.25, 0.5, 0.75, 0.9]),
        "mean length": lengths.mean(),
        "errors": error_rate(slice(-8)),
        "errors with tails": error_rate(slice(None)),
        "mates differ": np.mean(list(map(str.__ne__, "".join(inserts), "".join(mates)))),
        "reverse": np.mean(np.array(sources) >= len(pool)),
        "whole start": np.mean([insert[:5] == strand[:5] for insert, strand in placed]),
        "distinct": len(set(inserts)) / len(inserts),
        "spread of coverage": counts.std() / counts.mean(),
    }


# Absolute. Both sides are samples, and our substitutions favour no base as theirs do.
TOLERANCES = {
    "decay": {"lengths": 4, "mean length": 2.2, "errors": 0.0008, "errors with tails": 0.005},
    "photolithography": {
        "lengths": 1,
        "mean length": 0.3,
        "errors": 0.004,
        "errors with tails": 0.004,
    },
}
COMMON = {
    "usable": 0.025,
    "mates differ": 0.0005,
    "reverse": 0.04,
    "whole start": 0.035,
    "distinct": 0.02,
    "spread of coverage": 0.08,
}


@pytest.mark.parametrize("profile", TOLERANCES)
def test_a_profile_reads_like_the_challenge(shared_data, profile):
    folder = shared_data / profile
    pool = api.read_records(folder / "pool.fa")
    mates = (api.read_records(folder / f"reads_R{mate}.fastq.gz").sequences() for mate in (1, 2))
    theirs = measure(pool.sequences(), *mates)
    reads = api.simulate(pool, 1 + PAIRS // len(pool), profile=profile).sequences()
    ours = measure(pool.sequences(), reads[::2], reads[1::2])
    for name, tolerance in (TOLERANCES[profile] | COMMON).items():
        assert ours[name] == pytest.approx(theirs[name], abs=tolerance), name
