"""The stages without the outer code, so that shards of a run can be decoded apart and gathered."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mgctools.core.ragged import Ragged
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.gapped_reads import GappedReads
from mgctools.decode.intake import Intake
from mgctools.decode.mgcp import MgcpPool
from mgctools.decode.mixtures import find_mixture
from mgctools.decode.pipeline import Pipeline, StageRecord
from mgctools.decode.recovery import layout_search
from mgctools.decode.result import describe_stages
from mgctools.decode.stages import all_stages
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.records import consensus_records
from mgctools.reads.groups import Groups
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, compose, labels, word_labels

_OLIGOS_PER_BATCH = 1 << 16
"""Some ten megabytes."""
_MIXING_PRIME = 65_521
"""Brings all of a hash's bits to bear on the shard. Changing it would move reads between shards."""


@dataclass(frozen=True)
class Correction:
    records: Iterable[Batch]
    corrected: int
    """Distinct oligos that the inner code makes more likely right than wrong, without flanks."""
    uncorrected: int
    """Where no inner code is found, there is only each cluster's consensus to pass on."""
    reads: int
    stages: tuple[StageRecord, ...]
    warnings: tuple[str, ...] = ()

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            "oligos": self.corrected + self.uncorrected,
            "corrected": self.corrected,
            "uncorrected": self.uncorrected,
            "reads": self.reads,
            "stages": describe_stages(self.stages),
        }


def correct_oligos(
    batches: Iterable[Batch],
    expected: LayoutOptions | MgcpPool | None = None,
    threads: int = 1,
    advance: Callable[[int], None] = lambda _: None,
) -> Correction:
    # Which way round uncoded oligos are is left to the decoding that has the outer code.
    gaps = GappedReads(replace(layout_search(expected), accepts_uncoded=False))
    search, intake = gaps.search, Intake(gaps.fill(batches))
    pipeline = Pipeline(Undecoded(intake), all_stages(search), threads=threads, advance=advance)
    pipeline.run()
    decoder, oligos = pipeline.attempt.decoder, pipeline.attempt.found.all()
    if not (decoder and oligos):
        groups = pipeline.undecoded.open_groups()
        strands = consensus_records([_as_records(groups)], None, threads)
        return Correction(strands, 0, groups.size, intake.reads, pipeline.records)

    width = oligos.messages.shape[1]
    distinct = np.unique(oligos.messages[oligos.likely].view(f"V{width}"))
    messages = distinct.view(np.uint8).reshape(-1, width)
    starts = range(0, len(messages), _OLIGOS_PER_BATCH)
    spelled = (decoder.spell(messages[start : start + _OLIGOS_PER_BATCH]) for start in starts)
    mixed = find_mixture(pipeline, pipeline.attempt, search)
    warnings = ("the reads hold a second pool of another layout, which is left out",) * bool(mixed)
    count, stages = len(messages), pipeline.records
    return Correction(_numbered(spelled), count, 0, intake.reads, stages, warnings)


def select_shard(batches: Iterable[Batch], shard: int, shards: int) -> Iterator[Batch]:
    """The records of shard 1 to `shards`. A cluster stays whole."""
    for batch in batches:
        clusters = word_labels(batch.headers, "cluster")
        keys = np.where(clusters == ABSENT, labels(batch.bases), clusters)
        yield batch.take(np.flatnonzero(keys % _MIXING_PRIME % shards == shard - 1))


def _as_records(groups: Groups) -> Batch:
    headers = compose("read cluster=", np.repeat(np.arange(groups.size), groups.sizes) + 1)
    return Batch(headers, groups.bases, groups.qualities)


def _numbered(parts: Iterable[Ragged]) -> Iterator[Batch]:
    first = 1
    for oligos in parts:
        yield Batch(compose("corrected_", first + np.arange(oligos.size)), oligos)
        first += oligos.size
