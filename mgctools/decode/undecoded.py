"""The reads that have given no settled oligo yet. This is all that the stages share.

A read is first *fresh*, then *unclustered* once it has been tried alone, and last in a cluster.
In a run of broken molecules it is first set aside as a *fragment*.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.decode.intake import Intake, Reads
from mgctools.reads.bins.parcels import cluster_bounds, parcel_spans, shares_label
from mgctools.reads.cluster.clustering import Clusters, find_clusters, link_reads, merge_clusters
from mgctools.reads.consensus.climbing import FIRST_READS
from mgctools.reads.consensus.polish import MAX_READS
from mgctools.reads.groups import Groups, rank_in_run, run_bounds
from mgctools.streams.words import ABSENT


def cluster_keys(first_serials: Array, sizes: Array | int) -> Array:
    """A cluster is known by its first read and its size, so one that grows gets a new key."""
    return first_serials * (MAX_READS + 1) + sizes


def first_serials_of(keys: Array) -> Array:
    return keys // (MAX_READS + 1)


def are_of_contigs(keys: Array) -> Array:
    """The keys of contigs count down from -1, so that no cluster has one of them."""
    return keys < 0


class Parcel(NamedTuple):
    """Reads on their way to or from a bin. Each column has a row for each read."""

    bases: Ragged
    qualities: Ragged
    labels: Array
    """Of their `cluster=` words."""
    follows: Array
    """Whether it is in one cluster with the read before it."""
    distances: Array

    @classmethod
    def of(cls, reads: Reads) -> "Parcel":
        (bases, qualities, _), count = reads.singles, reads.size
        apart = np.zeros(count, np.bool_), np.ones(count, np.float32)
        return cls(bases, Ragged(qualities, bases.offsets), reads.labels, *apart)

    @property
    def bounds(self) -> Array:
        """Of the reads that must stay together: a cluster's, or neighbours with one label."""
        return cluster_bounds(self.follows | shares_label(self.labels))


class Undecoded:
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.paused = False
        """Whether a watched run is being tried as if it had ended."""
        self.run_goes_on = False
        """Whether these are the reads of one bin, and more may yet come to it."""
        self._fresh: Iterable[Reads] = ()
        self._unclustered: list[Reads] = []
        self.groups = Groups.concatenate([])
        """The clusters, largest first. Closed ones stay until reads are next clustered."""
        self.open = np.empty(0, np.bool_)
        self._serials, self._distances = np.empty(0, np.int64), np.empty(0)
        self._reversed = np.empty(0, np.bool_)
        """Whether each read of the clusters has been reverse-complemented."""
        self._merged = True
        self.fragments: list[Reads] = []
        self._contig_keys = np.empty(0, np.int64)
        """Of the contigs that reads were last joined into. Negative, unlike those of clusters."""

    @classmethod
    def of_clusters(cls, groups: Groups) -> "Undecoded":
        """Reads that are known to belong together. The serials count them in their order."""
        undecoded, reads = cls(Intake([])), groups.bases.size
        undecoded.groups, undecoded.open = groups, np.ones(groups.size, np.bool_)
        undecoded._serials, undecoded._distances = np.arange(reads), np.ones(reads)
        undecoded._reversed = np.zeros(reads, np.bool_)
        return undecoded

    @classmethod
    def of_parcel(cls, parcel: Parcel) -> "Undecoded":
        """Its clusters are yet to be merged, and its other reads to be clustered."""
        rows = np.arange(len(parcel.labels))
        singles = Groups(parcel.bases, parcel.qualities.data, np.append(rows, len(rows)))
        reads = Reads(singles, rows, parcel.labels)
        clustered = parcel.follows | np.append(parcel.follows[1:], False)
        bounds = cluster_bounds(parcel.follows[clustered])
        undecoded = cls.of_clusters(reads.where(clustered).singles._replace(bounds=bounds))
        undecoded._serials, undecoded._merged = rows[clustered], False
        undecoded._distances = parcel.distances[clustered].astype(float)
        undecoded.put_back(reads.where(~clustered))
        return undecoded

    @property
    def ended(self) -> bool:
        """Whether the input has no more reads, or none are to be counted on."""
        return (self.intake.ended or self.paused) and not self.run_goes_on

    @property
    def reads(self) -> int:
        """How many there are, but for the fresh ones."""
        loose = sum(part.size for part in (*self._unclustered, *self.fragments))
        return loose + int(self.groups.sizes[self.open].sum())

    @property
    def bases(self) -> int:
        """How many it holds in memory, but for the fresh reads'."""
        loose = (part.singles for part in (*self._unclustered, *self.fragments))
        return sum(len(groups.bases.data) for groups in (self.groups, *loose))

    def admit(self, reads: int) -> None:
        """Let in the next chunk."""
        self._unclustered += self._fresh
        self._fresh = self.intake.chunk(reads)

    def peek(self, reads: int) -> Ragged:
        """About so many, each of another cluster."""
        heads = self.groups.bases.take(self.groups.bounds[:-1][:reads])
        loose = [part.singles.bases.span(0, reads) for part in self._unclustered[:1]]
        return Ragged.concatenate([heads, *loose])

    def peek_fresh(self) -> Groups:
        fresh = Reads.concatenate(list(self._fresh))
        self._fresh = list(fresh.parts())
        return fresh.singles

    def take_fresh(self) -> Iterator[Reads]:
        """Remove the fresh reads. Whoever takes reads must `put_back` those still undecoded."""
        fresh, self._fresh = self._fresh, ()
        return iter(fresh)

    def take_unclustered(self) -> Iterator[Reads]:
        """Remove all the reads that are in no cluster."""
        unclustered, self._unclustered = self._unclustered, []
        return chain(unclustered, self.take_fresh())

    def take_all(self) -> list[Reads]:
        """Remove the reads of the open clusters too, each as it was read."""
        serials = self._serials[np.repeat(self.open, self.groups.sizes)]
        singles = self.open_reads()._replace(bounds=np.arange(len(serials) + 1))
        self.open = np.zeros_like(self.open)
        clustered = Reads(singles, serials, np.full(len(serials), ABSENT))
        return [part for part in (clustered, *self.take_unclustered()) if part.size]

    def take_parcels(self) -> Iterator[Parcel]:
        """Remove all reads, with their clusters as they are."""
        groups, distances = self.groups, self._distances.astype(np.float32)
        clusters, sizes = np.flatnonzero(self.open), groups.sizes
        self.groups, self.open = Groups.concatenate([]), self.open[:0]
        self._serials, self._distances = np.empty(0, np.int64), np.empty(0)
        self._reversed = np.empty(0, np.bool_)
        for start, stop in parcel_spans(sizes[clusters]):
            bases, qualities, bounds = groups.take(chosen := clusters[start:stop])
            ranks = np.arange(bases.size) - np.repeat(bounds[:-1], sizes[chosen])
            own = distances[np.repeat(groups.bounds[chosen], sizes[chosen]) + ranks]
            scores = Ragged(qualities, bases.offsets)
            yield Parcel(bases, scores, np.full(bases.size, ABSENT), ranks > 0, own)
        yield from map(Parcel.of, self.take_unclustered())

    def put_back(self, reads: Reads) -> None:
        if reads.size:
            self._unclustered.append(reads)

    def keys(self, max_reads: int = MAX_READS) -> Array:
        """Of each of `groups`, as far as its first reads go."""
        sizes = np.minimum(self.groups.sizes, max_reads)
        return cluster_keys(self._serials[self.groups.bounds[:-1]], sizes)

    def replace_contigs(self, count: int) -> Array:
        """Returns the keys of the new ones, which no earlier contig had."""
        self._contig_keys = self._contig_keys.min(initial=0) - 1 - np.arange(count)
        return self._contig_keys

    def open_keys(self) -> Array:
        """Of the open clusters, the contigs, and each unclustered read as a cluster of one."""
        singles = (cluster_keys(part.serials, 1) for part in self._unclustered)
        return np.concatenate([self.keys()[self.open], self._contig_keys, *singles])

    def open_groups(self) -> Groups:
        return self.groups if self.open.all() else self.groups.take(np.flatnonzero(self.open))

    def all_groups(self) -> Groups:
        """The open clusters, and then each unclustered read as a group of its own."""
        return Groups.concatenate(
            [self.open_groups(), *(part.singles for part in self._unclustered)]
        )

    def open_reads(self) -> Groups:
        """Those of `open_groups`, each on the strand that it was read from."""
        reverse = self._reversed[np.repeat(self.open, self.groups.sizes)]
        return self.open_groups().reverse_complemented(reverse)

    def sample(self, reads: int, clusters: int) -> Groups:
        """About so many `clusters`, drawn by size and cut to their first reads; largest first.

        They are of the open ones, and of those that up to so many unclustered `reads` form.
        """
        count = sum(part.size for part in self._unclustered)
        stride = count // reads + 1
        thinned = (part.where(np.arange(part.size) % stride == 0) for part in self._unclustered)
        singles = Reads.concatenate(list(thinned)).singles
        labels, reverse, _ = find_clusters(singles.bases)
        fresh = singles.reverse_complemented(reverse).regroup(labels)

        def draw(groups: Groups, weights: Array) -> Groups:
            marks = weights.cumsum() * clusters // max(self.reads, 1)
            return groups.take(np.flatnonzero(np.diff(marks, prepend=0)), FIRST_READS)

        drawn = [
            draw(self.groups, self.groups.sizes * self.open),
            draw(fresh, fresh.sizes * stride),
        ]
        sample = Groups.concatenate(drawn)
        return sample.take(np.argsort(-sample.sizes, kind="stable"))

    def close(self, clusters: Array) -> None:
        """Give up those of `groups`, whose oligos are settled."""
        self.open[clusters] = False

    def cluster(self, threads: int) -> int:
        """Let all reads join the open clusters, or start new ones. Returns how many were new.

        Merging the clusters costs more than linking reads, so it is done once, after the last read.
        """
        if not (new := Reads.concatenate(list(self.take_unclustered()))).size and (
            self._merged or not self.ended
        ):
            return 0
        old, kept = self.open_groups(), np.repeat(self.open, self.groups.sizes)
        count = old.bases.size
        labels = np.repeat(np.arange(old.size), old.sizes)
        earlier = Clusters(labels, np.zeros(count, np.bool_), self._distances[kept])
        serials, hints = np.append(self._serials[kept], new.serials), _hints(new.labels, count)
        reads = Groups.concatenate([old._replace(bounds=np.arange(count + 1)), new.singles])
        self.groups = reads  # Frees the copies.
        del old, new
        clusters = link_reads(reads.bases, earlier, hints, threads)
        if self.ended:
            clusters = merge_clusters(reads.bases, clusters, threads)

        order = np.argsort(clusters.labels, kind="stable")
        order = order[rank_in_run(clusters.labels[order]) < MAX_READS]
        reads = reads.take(order).reverse_complemented(clusters.reverse[order])
        self.groups = reads._replace(bounds=run_bounds(clusters.labels[order]))
        earlier_reversed = np.pad(self._reversed[kept], (0, len(serials) - count))
        self._reversed = (earlier_reversed ^ clusters.reverse)[order]
        self._serials, self._distances = serials[order], clusters.distances[order]
        self.open, self._merged = np.ones(self.groups.size, np.bool_), self.ended
        return len(serials) - count


def _hints(labels: Array, first: int) -> Array:
    """For each read, the last one with the same `cluster=` word, counted from `first`; or -1."""
    hints, labelled = np.full(len(labels), -1), np.flatnonzero(labels != ABSENT)
    order = labelled[np.argsort(labels[labelled], kind="stable")]
    same = labels[order[1:]] == labels[order[:-1]]
    hints[order[1:][same]] = first + order[:-1][same]
    return hints
