"""Grouping reads by the oligo they came from, with no reference and no given threshold.

`link_reads` joins every new read to its nearest earlier one, by a few long k-mers.
`merge_clusters` then reduces each cluster to one sequence and does the same with those, more
sensitively. In noisy data that sequence is a consensus, which reads resemble far more than each
other.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.kmers import KmerIndex, shortest_k
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged
from mgctools.reads.cluster.limits import Limits, nearest_unrelated, reach_of_chance
from mgctools.reads.cluster.neighbours import Links, Search, nearest_earlier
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
"""A shorter k-mer is in too many reads by chance, and errors spoil too many longer ones."""
_SHARED_KMERS = 12
"""k is lowered from the usual until two bad reads of an oligo still share about this many."""
_BAD_PAIR = 1.5
"""How much further apart than typical such reads are."""
_TRIES, _NOISY_TRIES = 3, 8
"""How many candidates are aligned. In noisy data the votes rank them less well."""
_PILOT_READS, _MIN_PILOT_LINKS, _MIN_REVERSE_SHARE = 1000, 50, 0.01
"""The other strand doubles the work, so it is left out if a pilot shows it to be next to absent."""
_PAIRS_PER_TASK = 8192
"""Some milliseconds of work."""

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

_MOLECULES_APART = 0.1
"""Molecules with 2% errors, as electrochemical synthesis makes them, seldom differ by more."""

_INDEX_EDITS = 12
"""Between two random indices of up to 20 bases."""
_FAMILY_THINNING = 2
"""What a family shares may be a repeat, which has few different k-mers."""
_PARTIAL = 0.92
"""A read is partial below this share of the whole length. Any longer is linked like a whole one."""
_FRAGMENT_THINNING = 2
"""A fragment has few k-mers to spare."""
_FRAGMENTS_PER_CHANCE_MATCH = 1000
"""A fragment that joins the wrong cluster is only left out of its consensus."""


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
    links = Links.none(len(new)) if hints is None else _hinted_links(reads, new, hints, threads)
    if len(unlinked := np.flatnonzero(links.distance >= unrelated)):
        searched = _search(
            _first_index(reads, _FIRST_THINNING, threads), reads, new[unlinked], unrelated, threads
        )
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


def merge_clusters(
    reads: Ragged, clusters: Clusters, threads: int, weights: Array | None = None
) -> Clusters:
    """Join the clusters that are of one oligo, though no two of their reads were linked."""
    if reads.size < 2:
        return clusters
    unrelated = nearest_unrelated(reads)
    limits = Limits.of(clusters.distances, unrelated)
    tries = _NOISY_TRIES if limits.typical > _NOISY else _TRIES
    for _ in range(_MAX_ROUNDS):
        heads = _representatives(reads, clusters, limits.typical, threads)
        k = _choose_k(heads, _BAD_PAIR * limits.typical, _MANY_HITS)
        index = KmerIndex.build(heads, k, 1, _ZONES, threads=threads)
        everyone = np.arange(heads.size)
        strands = _count_strands(index, heads, everyone, unrelated, threads)
        links = nearest_earlier(index, heads, everyone, Search(tries, strands), threads)
        strays = np.bincount(clusters.labels, weights) <= _STRAY_READS
        joining = links.distance < np.where(strays, limits.stray, limits.usual)
        joining |= _between_molecules(links, heads.lengths, ~joining, unrelated)
        clusters = _join(
            clusters, everyone[joining], links.neighbour[joining], links.reverse[joining]
        )
        if joining.mean() < _MIN_MERGING_SHARE:
            break
    return clusters


def _between_molecules(links: Links, lengths: Array, candidates: Array, unrelated: float) -> Array:
    """Flags the links that join faulty molecules of one oligo, if the pool seems to have such.

    Where each molecule is read many times, reads are far nearer each other than molecules are.
    Synthesis mostly drops bases, while oligos that were designed to be alike are equally long.
    """
    near = candidates & (links.distance < min(_MOLECULES_APART, unrelated))
    uneven = near & (lengths != lengths[links.neighbour])
    return near & (2 * uneven.sum() > near.sum())


def join_families(reads: Ragged, clusters: Clusters, limits: Limits, threads: int) -> Clusters:
    """Join the clusters that may differ in no more than an index."""
    heads = _best_reads(reads, clusters)
    everyone = np.arange(heads.size)
    # Here it is the k-mers that many heads share which count.
    index = _first_index(heads, _FAMILY_THINNING, threads)._replace(limits_crowds=False)
    links = _search(index, heads, everyone, limits.unrelated, threads)
    joining = links.distance < np.minimum(
        limits.usual + _INDEX_EDITS / heads.lengths.clip(1), limits.unrelated
    )
    return _join(clusters, everyone[joining], links.neighbour[joining], links.reverse[joining])


def adopt_fragments(
    reads: Ragged, clusters: Clusters, weights: Array, limits: Limits, threads: int
) -> Clusters:
    """Join small clusters of partial reads to a cluster whose longer reads hold them."""
    heads, sizes = _best_reads(reads, clusters), np.bincount(clusters.labels, weights)
    head_lengths = heads.lengths
    by_length = np.argsort(-head_lengths, kind="stable")
    heads = heads.take(by_length)
    whole = _whole_length(reads.lengths)
    partial = np.flatnonzero((heads.lengths < _PARTIAL * whole) & (heads.lengths > 0))
    if not len(partial):
        return clusters
    k = _choose_k(heads, limits.typical, _FEW_HITS, zones=1)
    index = KmerIndex.build(heads, k, _FRAGMENT_THINNING, threads=threads)
    links = nearest_earlier(index, heads, partial, Search(_TRIES, within=True), threads)
    rarity = math.log(_FRAGMENTS_PER_CHANCE_MATCH * 2 * len(heads.data))
    distinct, which = np.unique(heads.lengths[partial], return_inverse=True)
    by_chance = np.array([reach_of_chance(length, rarity) for length in distinct.tolist()])[which]
    fragments, targets = by_length[partial], by_length[links.neighbour]
    small = sizes[fragments] <= _STRAY_READS
    # The reads of a short oligo that is part of a longer one would agree on their length.
    own = head_lengths[clusters.labels]
    alike = np.abs(reads.lengths - own) <= np.sqrt(limits.typical * own) + 0.5
    uneven = 2 * np.bincount(clusters.labels, weights * alike) <= sizes
    joining = (small | uneven[fragments]) & (links.distance < np.minimum(limits.usual, by_chance))
    return _join(clusters, fragments[joining], targets[joining], links.reverse[joining])


def renumbered(
    labels: Array, reverse: Array, distances: Array, weights: Array | None = None
) -> Clusters:
    """With the clusters numbered from the largest, and each on the strand of most of its reads."""
    sizes = np.bincount(labels, weights)
    rank = np.empty(len(sizes), np.int64)
    rank[np.argsort(-sizes, kind="stable")] = np.arange(len(sizes))
    outvoted = 2 * np.bincount(labels, reverse if weights is None else reverse * weights) > sizes
    return Clusters(rank[labels], reverse ^ outvoted[labels], distances)


def by_merit(reads: Ragged, clusters: Clusters) -> Array:
    """The reads cluster by cluster, each from its best: whole ones first, and those by distance."""
    return np.argsort(_merit_keys(reads, clusters), kind="stable")


def _merit_keys(reads: Ragged, clusters: Clusters) -> Array:
    lengths, longest = reads.lengths, np.zeros(len(clusters.labels), np.int64)
    np.maximum.at(longest, clusters.labels, lengths)
    whole = np.minimum(longest[clusters.labels], _whole_length(lengths))
    # One key sorts several times faster than three. A distance is at most 1.
    return np.asarray(4 * clusters.labels + 2 * (lengths < _PARTIAL * whole) + clusters.distances)


def oriented(reads: Ragged, rows: Array, reverse: Array) -> Ragged:
    """A copy of those rows, with the flagged ones reverse-complemented."""
    bases = reads.take(rows)
    return Groups(bases, bases.data, np.arange(len(rows) + 1)).reverse_complemented(reverse).bases


def _whole_length(lengths: Array) -> int:
    """The commonest length, but for indels. Fragments and concatemers are more widely spread."""
    below = np.append(0, np.bincount(lengths).cumsum())
    each = np.arange(len(below) - 1)
    highest, lowest = np.minimum(each / _PARTIAL**0.5, each[-1]), each * _PARTIAL**0.5
    return int((below[highest.astype(int) + 1] - below[np.ceil(lowest).astype(int)]).argmax())


def _hinted_links(reads: Ragged, queries: Array, hints: Array, threads: int) -> Links:
    links, hinted = Links.none(len(queries)), np.flatnonzero(hints >= 0)

    def measure(start: int, stop: int) -> None:
        rows = hinted[start:stop]
        left, right = reads.take(queries[rows]), reads.take(hints[rows])
        links.neighbour[rows] = hints[rows]
        longer = np.maximum(left.lengths, right.lengths).clip(1)
        links.distance[rows] = edit_distances(left, right) / longer

    map_spans(measure, len(hinted), _PAIRS_PER_TASK, threads)
    return links


def _first_index(reads: Ragged, thinning: int, threads: int) -> KmerIndex:
    k = shortest_k(reads, _MIN_K, _FEW_HITS, _ZONES)
    return KmerIndex.build(reads, k, thinning, _ZONES, threads=threads)


def _search(
    index: KmerIndex, reads: Ragged, queries: Array, unrelated: float, threads: int
) -> Links:
    strands = _count_strands(index, reads, queries, unrelated, threads)
    return nearest_earlier(index, reads, queries, Search(_TRIES, strands), threads)


def _count_strands(
    index: KmerIndex, sequences: Ragged, queries: Array, unrelated: float, threads: int
) -> int:
    """How many strands to search."""
    if len(queries) <= 2 * _PILOT_READS:  # The pilot would cost more than it could save.
        return 2
    pilot = nearest_earlier(index, sequences, queries[-_PILOT_READS:], Search(_TRIES), threads)
    reverse = pilot.reverse[pilot.distance < unrelated]
    return 2 if len(reverse) < _MIN_PILOT_LINKS or reverse.mean() > _MIN_REVERSE_SHARE else 1


def _choose_k(
    sequences: Ragged, distance: float, max_chance_hits: float, zones: int = _ZONES
) -> int:
    length, k = len(sequences.data) / sequences.size, _USUAL_K
    while k > _MIN_K and length * max(1 - distance, 0) ** k < _SHARED_KMERS:
        k -= 1
    return shortest_k(sequences, k, max_chance_hits, zones)


def _join(clusters: Clusters, joining: Array, targets: Array, reverse: Array) -> Clusters:
    """Put each `joining` cluster into its target, of the same or the `reverse` strand.

    The targets form no cycle, and chains of them are followed by pointer jumping.
    """
    root, flipped = np.arange(len(clusters.labels)), np.zeros(len(clusters.labels), np.bool_)
    root[joining], flipped[joining] = targets, reverse
    while (root[root] != root).any():
        root, flipped = root[root], flipped ^ flipped[root]
    labels, reverse = root[clusters.labels], clusters.reverse ^ flipped[clusters.labels]
    return renumbered(labels, reverse, clusters.distances)


def _best_reads(reads: Ragged, clusters: Clusters, max_reads: int = 1) -> Ragged:
    """Up to so many of each cluster, cluster by cluster, and all on its strand."""
    keys, rows = _merit_keys(reads, clusters), np.arange(reads.size)
    if max_reads == 1:  # Sorting runs on one thread, so leave out the reads that cannot win.
        best = np.full(reads.size, np.inf)
        np.minimum.at(best, clusters.labels, keys)
        rows = rows[keys == best[clusters.labels]]
    order = rows[np.argsort(keys[rows], kind="stable")]
    chosen = order[rank_in_run(clusters.labels[order]) < max_reads]
    return oriented(reads, chosen, clusters.reverse[chosen])


def _representatives(reads: Ragged, clusters: Clusters, typical: float, threads: int) -> Ragged:
    """One sequence for each cluster: its best read, or in noisy data a consensus."""
    if typical <= _NOISY:
        return _best_reads(reads, clusters)
    bases = _best_reads(reads, clusters, _DRAFT_READS)
    bounds = np.append(0, np.minimum(np.bincount(clusters.labels), _DRAFT_READS).cumsum())
    groups = Groups(bases, np.zeros_like(bases.data), bounds)
    model = ErrorModel.uniform(_ERRORS_PER_DISTANCE * typical)
    return draft_sequences(groups, model, threads, 0, _DRAFT_ROUNDS)
