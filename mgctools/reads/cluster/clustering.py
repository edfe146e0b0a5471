"""Grouping reads by the oligo they came from, with no reference and no given threshold.

`link_reads` joins every new read to its nearest earlier one, by a few long k-mers.
`merge_clusters` then reduces each cluster to one sequence and does the same with those, more
sensitively. In noisy data that sequence is a consensus, which reads resemble far more than each
other.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.kmers import KmerIndex, shortest_k
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged
from mgctools.reads.cluster.limits import Limits, nearest_unrelated
from mgctools.reads.cluster.neighbours import Links, nearest_earlier
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import draft_sequences
from mgctools.reads.groups import Groups, rank_in_run

_ZONES = 8
"""Reads of one oligo keep in step to well within a sixteenth of their length."""
_FIRST_THINNING = 4
"""A read needs only one link, and a quarter of its k-mers mostly finds one."""
_FEW_HITS, _MANY_HITS = 2, 64
"""The chance hits for each k-mer that linking can afford, and merging, which has fewer queries."""
_MIN_K, _USUAL_K = 5, 12
_SHARED_KMERS = 12
"""k is lowered from the usual until two bad reads of an oligo still share about this many."""
_BAD_PAIR = 1.5
"""How much further apart than typical such reads are."""
_TRIES, _NOISY_TRIES = 3, 8
"""How many candidates are aligned. In noisy data the votes rank them less well."""
_PILOT_READS, _MIN_PILOT_LINKS, _MIN_REVERSE_SHARE = 1000, 50, 0.01
"""The other strand doubles the work, so it is left out if a pilot shows it to be next to absent."""
_PAIRS_PER_TASK = 8192

_MAX_ROUNDS, _MIN_MERGING_SHARE = 6, 0.02
"""Merging ends once a round changes too few clusters to bring the others any nearer."""
_STRAY_READS = 2
"""Clusters up to this size may be no more than the worst reads of another."""
_NOISY = 0.2
"""The typical distance between two reads of an oligo, past which consensus is worth its time."""
_DRAFT_READS, _DRAFT_ROUNDS = 5, 2
"""A rough consensus serves: it only has to be nearer the oligo than a read is."""
_ERRORS_PER_DISTANCE = 0.65
"""A read's error rate over the distance of two; above a half, as alignment hides some errors."""


class Clusters(NamedTuple):
    """Each array has a row for each read."""

    labels: Array
    """Its cluster, numbered from the largest."""
    reverse: Array
    """Whether it is from the other strand than most of its cluster."""
    distances: Array
    """To its nearest earlier read. A read is only near another if both are good."""

    @classmethod
    def apart(cls, count: int) -> "Clusters":
        return cls(np.arange(count), np.zeros(count, np.bool_), np.ones(count))


def find_clusters(reads: Ragged, threads: int = 1) -> Clusters:
    return merge_clusters(reads, link_reads(reads, Clusters.apart(0), None, threads), threads)


def link_reads(reads: Ragged, earlier: Clusters, hints: Array | None, threads: int) -> Clusters:
    """Add the reads that follow the `earlier` ones to their clusters, or to new ones.

    `hints` names for each new read an earlier read that is said to be of its oligo, or -1. Where
    their distance bears that out, no search is needed.
    """
    old = len(earlier.labels)
    if reads.size < 2:
        return Clusters.apart(reads.size)
    unrelated, new = nearest_unrelated(reads), np.arange(old, reads.size)
    links = Links.none(len(new)) if hints is None else _check(reads, new, hints, threads)
    if len(unlinked := np.flatnonzero(links.distance >= unrelated)):
        searched = _search(reads, new[unlinked], unrelated, threads)
        for column, found in zip(links, searched, strict=True):
            column[unlinked] = found

    distances = np.append(earlier.distances, links.distance)
    clusters = Clusters(
        np.append(earlier.labels, new),
        np.append(earlier.reverse, np.zeros(len(new), np.bool_)),
        distances,
    )
    joining = links.distance < Limits.of(distances, unrelated).usual
    neighbours = links.neighbour[joining]
    reverse = links.reverse[joining] ^ clusters.reverse[neighbours]
    return _join(clusters, new[joining], clusters.labels[neighbours], reverse)


def merge_clusters(reads: Ragged, clusters: Clusters, threads: int) -> Clusters:
    """Join the clusters that are of one oligo, though no two of their reads were linked."""
    if reads.size < 2:
        return clusters
    unrelated = nearest_unrelated(reads)
    limits = Limits.of(clusters.distances, unrelated)
    tries = _NOISY_TRIES if limits.typical > _NOISY else _TRIES
    for _ in range(_MAX_ROUNDS):
        heads = _representatives(reads, clusters, limits.typical, threads)
        k = _choose_k(heads, _BAD_PAIR * limits.typical, _MANY_HITS)
        index, everyone = KmerIndex.build(heads, k, 1, _ZONES, distinct=True), np.arange(heads.size)
        strands = _count_strands(index, heads, everyone, unrelated, threads)
        links = nearest_earlier(index, heads, everyone, tries, strands, threads)
        strays = np.bincount(clusters.labels) <= _STRAY_READS
        joining = links.distance < np.where(strays, limits.stray, limits.usual)
        clusters = _join(
            clusters, everyone[joining], links.neighbour[joining], links.reverse[joining]
        )
        if joining.mean() < _MIN_MERGING_SHARE:
            break
    return clusters


def _check(reads: Ragged, queries: Array, hints: Array, threads: int) -> Links:
    links, hinted = Links.none(len(queries)), np.flatnonzero(hints >= 0)

    def measure(start: int, stop: int) -> None:
        rows = hinted[start:stop]
        left, right = reads.take(queries[rows]), reads.take(hints[rows])
        links.neighbour[rows] = hints[rows]
        links.distance[rows] = edit_distances(left, right) / np.maximum(left.lengths, right.lengths)

    map_spans(measure, len(hinted), _PAIRS_PER_TASK, threads)
    return links


def _search(reads: Ragged, queries: Array, unrelated: float, threads: int) -> Links:
    k = shortest_k(reads, _MIN_K, _FEW_HITS, _ZONES)
    index = KmerIndex.build(reads, k, _FIRST_THINNING, _ZONES)
    strands = _count_strands(index, reads, queries, unrelated, threads)
    return nearest_earlier(index, reads, queries, _TRIES, strands, threads)


def _count_strands(
    index: KmerIndex, sequences: Ragged, queries: Array, unrelated: float, threads: int
) -> int:
    """How many strands to search."""
    if len(queries) <= 2 * _PILOT_READS:  # The pilot would cost more than it could save.
        return 2
    pilot = nearest_earlier(index, sequences, queries[-_PILOT_READS:], _TRIES, 2, threads)
    reverse = pilot.reverse[pilot.distance < unrelated]
    return 2 if len(reverse) < _MIN_PILOT_LINKS or reverse.mean() > _MIN_REVERSE_SHARE else 1


def _choose_k(sequences: Ragged, distance: float, max_chance_hits: float) -> int:
    length, k = len(sequences.data) / sequences.size, _USUAL_K
    while k > _MIN_K and length * max(1 - distance, 0) ** k < _SHARED_KMERS:
        k -= 1
    return shortest_k(sequences, k, max_chance_hits, _ZONES)


def _join(clusters: Clusters, joining: Array, targets: Array, reverse: Array) -> Clusters:
    """Put each `joining` cluster into a lower-numbered target, of the same or the `reverse` strand.

    Chains are followed by pointer jumping.
    """
    root, flipped = np.arange(len(clusters.labels)), np.zeros(len(clusters.labels), np.bool_)
    root[joining], flipped[joining] = targets, reverse
    while (root[root] != root).any():
        root, flipped = root[root], flipped ^ flipped[root]
    labels, reverse = root[clusters.labels], clusters.reverse ^ flipped[clusters.labels]
    sizes, rank = np.bincount(labels), np.empty(len(root), np.int64)
    rank[np.argsort(-sizes, kind="stable")] = np.arange(len(sizes))
    outvoted = 2 * np.bincount(labels, reverse) > sizes
    return Clusters(rank[labels], reverse ^ outvoted[labels], clusters.distances)


def _representatives(reads: Ragged, clusters: Clusters, typical: float, threads: int) -> Ragged:
    """One sequence for each cluster: its best read, or in noisy data a consensus."""
    order = np.lexsort((clusters.distances, clusters.labels))
    most = _DRAFT_READS if typical > _NOISY else 1
    chosen = order[rank_in_run(clusters.labels[order]) < most]
    bases = reads.take(chosen)
    bounds = np.append(0, np.minimum(np.bincount(clusters.labels), most).cumsum())
    groups = Groups(bases, np.zeros_like(bases.data), bounds)
    groups = groups.reverse_complemented(clusters.reverse[chosen])
    if most == 1:
        return groups.bases
    model = ErrorModel.uniform(_ERRORS_PER_DISTANCE * typical)
    return draft_sequences(groups, model, threads, 0, _DRAFT_ROUNDS)
