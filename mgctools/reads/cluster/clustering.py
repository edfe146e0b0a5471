"""Grouping reads by the oligo they came from, with no reference and no given threshold.

Every read joins its nearest earlier read, if that is nearer than strangers ever are. Then each
cluster is reduced to one sequence and the same is done again, more sensitively, until few
join. In noisy data that sequence is a consensus, which reads resemble far more than each other.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.reads.cluster.neighbours import Index, Links, chance_hits, nearest_earlier
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import draft_sequences
from mgctools.reads.groups import Groups, rank_in_run
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.batch import Batch
from mgctools.streams.words import set_word

_MAX_ROUNDS = 6
_PILOT_READS = 1000
_NOISY = 0.2
"""The typical distance between two reads of an oligo, past which consensus is worth its time."""
_STRAY_READS = 2
_DRAFT_READS, _DRAFT_ROUNDS = 5, 2
_SHARED_KMERS = 12
"""k is chosen so that two bad reads of an oligo still share about this many."""
_FEW_HITS, _MANY_HITS = 2, 64
"""The chance hits per k-mer that the first round can afford, and the later ones."""
_RECORDS_PER_BATCH = 8192


class Clusters(NamedTuple):
    labels: Array
    """Each read's cluster, numbered from the largest."""
    reverse: Array
    """Whether the read is from the other strand than most of its cluster."""


@dataclass
class ClusterSummary:
    reads: int = 0
    clusters: int = 0
    singletons: int = 0
    largest: int = 0
    turned: int = 0
    passed_over: int = 0


def cluster_records(
    batches: Iterable[Batch], threads: int = 1, summary: ClusterSummary | None = None
) -> Iterator[Batch]:
    """The records, cluster by cluster from the largest, each with a `cluster=` word.

    A read from the minority strand of its cluster is reverse-complemented.
    """
    summary = summary or ClusterSummary()

    def usable(batch: Batch) -> Batch:
        kept = could_be_oligo(batch.bases)
        summary.reads += len(batch)
        summary.passed_over += int((~kept).sum())
        return batch if kept.all() else batch.take(np.flatnonzero(kept))

    reads = Batch.concatenate(map(usable, batches))
    labels, reverse = find_clusters(reads.bases, threads)
    sizes = np.bincount(labels)
    summary.clusters, summary.largest = len(sizes), int(sizes.max(initial=0))
    summary.singletons, summary.turned = int((sizes == 1).sum()), int(reverse.sum())
    order = np.argsort(labels, kind="stable")

    def label(start: int) -> Batch:
        rows = order[start : start + _RECORDS_PER_BATCH]
        batch = reads.take(rows)
        turned = Groups.of(batch).reverse_complemented(reverse[rows])
        qualities = None if batch.qualities is None else turned.qualities
        return Batch(set_word(batch.headers, "cluster", labels[rows] + 1), turned.bases, qualities)

    yield from ordered_map(label, range(0, len(order), _RECORDS_PER_BATCH), threads)


def group_reads(reads: Groups, threads: int = 1) -> Groups:
    """The same reads in the groups that clustering finds, largest first."""
    labels, reverse = find_clusters(reads.bases, threads)
    return reads.reverse_complemented(reverse).regroup(labels)


def find_clusters(reads: Ragged, threads: int = 1) -> Clusters:
    clusters = Clusters(np.arange(reads.size), np.zeros(reads.size, np.bool_))
    if reads.size < 2:
        return clusters
    stranger = _nearest_stranger(reads)
    links, both_strands = _first_links(reads, stranger, threads)
    near = links.distance[links.distance < stranger]
    low, typical = np.quantile(near, [0.16, 0.5]) if len(near) else (0.0, stranger)
    # Oligos can be alike without being the same, so clusters join only at distances that are usual
    # between reads. Stray reads, which may just be bad, are taken in from further away.
    usual = min(stranger, typical + 3 * (typical - low) + 0.02)
    limits, generous = np.full(reads.size, usual), min(stranger, 2 * usual + 0.05)
    # A read is only near another if both are good.
    by_merit = np.argsort(links.distance, kind="stable")

    for rounds_left in range(_MAX_ROUNDS, -1, -1):
        joining = links.distance < limits
        clusters = _join(clusters, links, joining)
        if rounds_left == 0 or (rounds_left < _MAX_ROUNDS and joining.mean() < 0.02):
            break
        heads = _representatives(reads, clusters, by_merit, typical, threads)
        index = Index.build(heads, _choose_k(heads, 1.5 * typical, _MANY_HITS), distinct=True)
        tries = 8 if typical > _NOISY else 3
        links = nearest_earlier(index, heads, np.arange(heads.size), tries, both_strands, threads)
        limits = np.where(np.bincount(clusters.labels) > _STRAY_READS, usual, generous)

    labels, reverse = clusters
    outvoted = 2 * np.bincount(labels, reverse) > np.bincount(labels)
    return Clusters(labels, reverse ^ outvoted[labels])


def _first_links(reads: Ragged, limit: float, threads: int) -> tuple[Links, bool]:
    """Links by a few long k-mers. The other strand is searched only if a pilot finds it present."""
    index = Index.build(reads, _choose_k(reads, 1, _FEW_HITS), thinning=4)
    everyone = np.arange(reads.size)
    pilot = nearest_earlier(index, reads, everyone[-_PILOT_READS:], 3, True, threads)
    reverse = pilot.reverse[pilot.distance < limit]
    both_strands = bool(len(reverse) < 50 or reverse.mean() > 0.01)
    return nearest_earlier(index, reads, everyone, 3, both_strands, threads), both_strands


def _choose_k(sequences: Ragged, distance: float, affordable_hits: float) -> int:
    length = len(sequences.data) / sequences.size
    k = 12
    while k > 5 and length * max(1 - distance, 0) ** k < _SHARED_KMERS:
        k -= 1
    while chance_hits(sequences, k) > affordable_hits:
        k += 1
    return k


def _nearest_stranger(reads: Ragged) -> float:
    """The distance that hardly any read comes within of any unrelated read.

    Random pairs give its distribution, primers and markers included. Some of those pairs may be
    of one oligo, so they are told apart with the help of pairs in which one read runs backwards.
    """
    chosen = np.random.default_rng(0).integers(reads.size, size=(2, _PILOT_READS))
    left, right = reads.take(chosen[0]), reads.take(chosen[1])
    backwards = Ragged.from_lengths(right.data[::-1], right.lengths[::-1])
    backwards = backwards.take(np.arange(right.size)[::-1])
    lengths = np.maximum(left.lengths, right.lengths)
    usual = np.abs(left.lengths - right.lengths) <= 0.15 * np.median(lengths)
    if usual.sum() < 20:
        usual[:] = True
    pairs = (edit_distances(left, right) / lengths)[usual]
    decoys = (edit_distances(left, backwards) / lengths)[usual]
    # Between random sequences of n bases the distance scatters by about a quarter of root n.
    spread = 0.25 / math.sqrt(np.median(lengths))
    strangers = pairs[pairs > 0.62 * np.median(decoys)]
    if len(strangers) < 20:
        strangers = 0.9 * decoys
    # Pairs from opposite strands share less than the others, so the lower side is what counts.
    centre = min(np.median(strangers), np.quantile(strangers, 0.16) + spread)
    rarity = math.log(300 * reads.size)
    normal = float(centre - spread * math.sqrt(2 * rarity))
    return min(normal, _reach_of_chance(int(np.median(lengths)), rarity))


def _reach_of_chance(length: int, rarity: float) -> float:
    """Short sequences come near by chance more often than a normal tail says, so count them.

    About C(n, d)·4^d of the 4^n sequences of n bases lie within d edits of a given one.
    """
    edits = 1
    while math.log(math.comb(length, edits) + 1) + (edits - length) * math.log(4) < -rarity:
        edits += 1
    return (edits - 0.5) / length


def _join(clusters: Clusters, links: Links, joining: Array) -> Clusters:
    """Merge the linked clusters, and number them anew from the largest."""
    root = np.where(joining, links.neighbour, np.arange(len(joining)))
    reverse = joining & links.reverse
    while (root[root] != root).any():
        root, reverse = root[root], reverse ^ reverse[root]
    labels = root[clusters.labels]
    rank = np.empty(len(root), np.int64)
    rank[np.argsort(-np.bincount(labels, minlength=len(root)), kind="stable")] = np.arange(
        len(root)
    )
    return Clusters(rank[labels], clusters.reverse ^ reverse[clusters.labels])


def _representatives(
    reads: Ragged, clusters: Clusters, by_merit: Array, typical: float, threads: int
) -> Ragged:
    """One sequence for each cluster: its best read, or in noisy data a consensus."""
    order = by_merit[np.argsort(clusters.labels[by_merit], kind="stable")]
    sizes = np.bincount(clusters.labels)
    most = _DRAFT_READS if typical > _NOISY else 1
    chosen = order[rank_in_run(clusters.labels[order]) < most]
    bases, bounds = reads.take(chosen), np.append(0, np.minimum(sizes, most).cumsum())
    groups = Groups(bases, np.zeros_like(bases.data), bounds).reverse_complemented(
        clusters.reverse[chosen]
    )
    if most == 1:
        return groups.bases
    return draft_sequences(groups, ErrorModel.uniform(0.65 * typical), threads, 0, _DRAFT_ROUNDS)
