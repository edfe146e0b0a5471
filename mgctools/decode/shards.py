"""The stages without the outer code, so that shards of a run can be decoded apart and gathered."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.decode.binned import BinnedPipeline
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.gapped_reads import GappedReads
from mgctools.decode.intake import Intake
from mgctools.decode.mgcp import MgcpPool
from mgctools.decode.mixtures import find_mixture
from mgctools.decode.pipeline import StageRecord
from mgctools.decode.record_sizes import CORRECTED
from mgctools.decode.recovery import layout_search
from mgctools.decode.result import describe_stages
from mgctools.reads.consensus.records import consensus_records
from mgctools.reads.groups import Groups
from mgctools.streams.batch import NO_QUALITY, Batch
from mgctools.streams.memory import Memory
from mgctools.streams.words import ABSENT, compose, labels, word_labels

_OLIGOS_PER_BATCH = 1 << 16
"""Some ten megabytes."""
_CLUSTERS_PER_BATCH = 1 << 13
"""Likewise."""
_LABELS = 10**12
"""A clash is harmless, since a label is only a hint, but among so many it is also rare."""
_SECOND_POOL = "the reads hold a second pool of another layout, which is left out"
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
    warnings: tuple[str, ...]
    undecoded: Iterable[Batch]
    """The reads that gave no settled oligo, each with the `cluster=` word of its cluster."""
    disk_bytes: int

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            "oligos": self.corrected + self.uncorrected,
            "corrected": self.corrected,
            "uncorrected": self.uncorrected,
            "reads": self.reads,
            "disk_bytes": self.disk_bytes,
            "stages": describe_stages(self.stages),
        }


def correct_oligos(
    batches: Iterable[Batch],
    expected: LayoutOptions | MgcpPool | None = None,
    threads: int = 1,
    advance: Callable[[int], None] = lambda _: None,
    memory: Memory | None = None,
    patient: bool = False,
) -> Correction:
    """A `patient` one gives only settled oligos, since its other reads will yet meet more."""
    # Which way round uncoded oligos are is left to the decoding that has the outer code.
    gaps = GappedReads(replace(layout_search(expected), accepts_uncoded=False))
    pipeline = BinnedPipeline(
        intake := Intake(gaps.fill(batches)),
        gaps.search,
        None,
        memory or Memory(),
        patient=patient,
        threads=threads,
        advance=advance,
    )
    pipeline.run()

    def messages() -> Iterator[Array]:
        for oligos in pipeline.oligos_by_packet():
            width, kept = oligos.messages.shape[1], oligos.settled if patient else oligos.likely
            distinct = np.unique(oligos.messages[kept].view(f"V{width}"))
            yield distinct.view(np.uint8).reshape(-1, width)

    def leftovers() -> Iterator[Groups]:
        return (undecoded.all_groups() for undecoded in pipeline.leftovers())

    decoder, corrected, uncorrected = pipeline.attempt.decoder, sum(map(len, messages())), 0
    if decoder and corrected:
        records = _numbered(decoder.spell(part) for lot in messages() for part in _in_batches(lot))
    elif patient:
        records = iter(())
    else:
        uncorrected = sum(groups.size for groups in leftovers())
        records = consensus_records(_as_records(leftovers()), None, threads)
    mixed = find_mixture(pipeline, pipeline.attempt, gaps.search)
    return Correction(
        records,
        corrected,
        uncorrected,
        intake.reads,
        pipeline.records,
        pipeline.warnings + (_SECOND_POOL,) * bool(mixed),
        _as_records(leftovers(), by_content=True),
        pipeline.disk_bytes,
    )


def select_shard(batches: Iterable[Batch], shard: int, shards: int) -> Iterator[Batch]:
    """The records of shard 1 to `shards`. A cluster stays whole."""
    for batch in batches:
        clusters = word_labels(batch.headers, "cluster")
        keys = np.where(clusters == ABSENT, labels(batch.bases), clusters)
        yield batch.take(np.flatnonzero(keys % _MIXING_PRIME % shards == shard - 1))


def _as_records(lots: Iterable[Groups], by_content: bool = False) -> Iterator[Batch]:
    """Clusters are counted from 1, or labelled `by_content` to differ from other tasks'."""
    first = 1
    for lot in lots:
        for start in range(0, lot.size, _CLUSTERS_PER_BATCH):
            groups = lot.span(start, start + _CLUSTERS_PER_BATCH)
            numbers = first + np.arange(groups.size)
            if by_content:
                numbers = labels(groups.bases.take(groups.bounds[:-1])) % _LABELS
            headers = compose("read cluster=", np.repeat(numbers, groups.sizes))
            scored = (groups.qualities != NO_QUALITY).any()
            yield Batch(headers, groups.bases, groups.qualities if scored else None)
            first += groups.size


def _in_batches(messages: Array) -> Iterator[Array]:
    starts = range(0, len(messages), _OLIGOS_PER_BATCH)
    return (messages[start : start + _OLIGOS_PER_BATCH] for start in starts)


def _numbered(parts: Iterable[Ragged]) -> Iterator[Batch]:
    first = 1
    for oligos in parts:
        yield Batch(compose(CORRECTED, first + np.arange(oligos.size)), oligos)
        first += oligos.size
