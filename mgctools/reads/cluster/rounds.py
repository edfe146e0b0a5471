"""Clustering bin by bin, for reads that do not fit in memory.

Each round clusters every bin alone, and sends its clusters, whole, to new bins by another key.
"""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.bins.footprint import capacity
from mgctools.reads.bins.keys import END_ROUNDS, MAX_ROUNDS, PILOT_READS, RoundKey
from mgctools.reads.bins.parcels import cluster_bounds, parcel_spans
from mgctools.reads.bins.records import RecordSpill
from mgctools.reads.cluster.clustering import Clusters
from mgctools.reads.cluster.pipeline import cluster_reads
from mgctools.reads.groups import run_bounds
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory
from mgctools.streams.spill import KEYS, Bin

_MIN_JOINS_PER_READ = 0.01
"""After a round with fewer joins comes the last. Each round finds about half of the stranded reads,
so 0.5% are then left."""


class ClusterBins(RecordSpill):
    """A cluster's reads lie in a row, and each says whether it follows one of its cluster."""

    def send_loose(self, keys: Array, reads: Batch) -> None:
        apart = Clusters.apart(len(reads))
        self.send(keys, reads, np.zeros(len(reads), np.bool_), apart.reverse, apart.distances)

    def send_clusters(self, reads: Batch, clusters: Clusters, key: RoundKey | None) -> None:
        """With no `key` they are filed by size, from the largest."""
        order, counts = np.argsort(clusters.labels, kind="stable"), np.bincount(clusters.labels)
        ends = np.append(0, counts.cumsum())
        for start, stop in parcel_spans(counts):
            rows = order[ends[start] : ends[stop]]
            follows = np.diff(clusters.labels[rows], prepend=-1) == 0
            parcel, bounds = reads.take(rows), cluster_bounds(follows)
            if key:
                keys = key.of(parcel.bases, bounds)
            else:
                sizes = np.add.reduceat(abundances(parcel.headers), bounds[:-1])
                keys = np.repeat(KEYS - sizes.clip(1, KEYS), np.diff(bounds))
            self.send(keys, parcel, follows, clusters.reverse[rows], clusters.distances[rows])

    def fetch_clusters(self, bin_: Bin) -> tuple[Batch, Clusters]:
        reads, (follows, reverse, distances) = self.fetch(bin_)
        return reads, Clusters((~follows).cumsum() - 1, reverse, distances)


class ClusteringRounds:
    def __init__(self, batches: Iterable[Batch], memory: Memory, threads: int) -> None:
        self.ambiguous = self.disk_bytes = 0
        self._memory, self._threads = memory, threads
        self._bins = ClusterBins(memory)
        for batch in batches:
            self._bins.send_loose(RoundKey(0).of(batch.bases), batch)

    def clusters(self) -> Iterator[tuple[Batch, Clusters]]:
        """Lot by lot, from the largest clusters. Each lot numbers its own in no order."""
        for number in count(1):
            joins = self._round(number)
            few = number > END_ROUNDS and joins < _MIN_JOINS_PER_READ * self._bins.rows
            if few or number + 1 == MAX_ROUNDS:
                break
        self._round(None)
        return map(self._bins.fetch_clusters, self._bins.bins(capacity(self._memory)))

    def _round(self, next_key: int | None) -> int:
        """Returns how many fewer clusters there are."""
        old, new, room = self._bins, ClusterBins(self._memory), capacity(self._memory)
        key, joins, self.ambiguous = None, 0, 0
        for bin_ in old.bins(room):
            reads, given = old.fetch_clusters(bin_)
            if next_key and not key:
                key = RoundKey.learn(next_key, _one_of_each(reads, given), old.count_bins(room))
            reads, earlier = _lone_reads_last(reads, given)
            weights = abundances(reads.headers).astype(float)
            clusters, ambiguous = cluster_reads(reads.bases, weights, self._threads, earlier)
            joins += int(given.labels.max() - clusters.labels.max())
            self.ambiguous += ambiguous
            new.send_clusters(reads, clusters, key)
            del reads
        self._bins, self.disk_bytes = new, max(self.disk_bytes, old.disk_bytes + new.disk_bytes)
        return joins


def _lone_reads_last(reads: Batch, clusters: Clusters) -> tuple[Batch, Clusters]:
    """And the clusters of the others. Lone reads are yet to be linked."""
    lone = (np.bincount(clusters.labels) == 1)[clusters.labels]
    if not lone.all():
        reads = reads.take(np.argsort(lone, kind="stable"))
    labels, reverse, distances = (column[~lone] for column in clusters)
    return reads, Clusters(np.unique(labels, return_inverse=True)[1], reverse, distances)


def _one_of_each(reads: Batch, clusters: Clusters) -> Ragged:
    return reads.bases.take(run_bounds(clusters.labels)[:-1][:PILOT_READS])
