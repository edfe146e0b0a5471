"""The ends of a run's oligos: the constant stretches that lead into a payload."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array, to_codes, to_kmers, to_letters
from mgctools.core.ragged import Ragged
from mgctools.reads.census.likeness import INDEX_BASES, count_indices, has_barcode
from mgctools.reads.stretches import (
    KmerGraph,
    Parting,
    Stretch,
    both_strands,
    is_distinctive,
    kmers_at,
)

MAX_TAG = 16
"""A longer tag is taken for a site of its own. No primer is so short."""

_MIN_K, _MAX_K = 9, 12
"""A shorter k-mer is common by chance, and `sight` has a table with an entry for each."""
_MIN_READS = 12
"""With the stretch's last k-mer intact. Fewer could not show that reads part ways after it."""
_PARTING = Parting(last_share=0.55, next_share=0.7, run_share=0.35)
"""Lenient, for the sake of small pools. A stretch that is cut short loses to the one after it."""
_BEYOND_KMER = 4
"""Bases. A few oligos may share a k-mer by chance, but not so many more."""
_MAX_STRETCH = 64
"""A tag and a long primer."""
_MAX_STRETCHES = 8192
"""Ample for a thousand pairs of primers."""
_BARCODE_REACH = 16
"""A barcode with a marker, or a base or two that chance has made constant."""
_MAX_BARCODE_SHARE = 0.2
"""Of the reads. A commoner end is a primer that holds a barcode by chance."""
_ERRORS_PER_MISREAD, _SLACK_SHARE, _SLACK_READS = 2.5, 0.05, 1
"""One base of a site may be misread so many times as often as most, and a little more."""
_MAX_MISREAD, _MAX_EXCESS = 0.3, 3
"""At many places in a pad, half of the reads have one base; seldom at more in a row."""
_MIN_FORK_SHARE = 0.25
"""Of two primers that end alike, each has about half of the reads."""
_MIN_SHARE_NESTED, _MIN_SHARE_INSIDE = 0.05, 0.3
"""Of an end's reads, for another to count as standing just before it; or, of those in which errors
would spare the other, far before it. In concatemers every end does so now and then."""
_SEEN_ERRORS = 0.6
"""The share of errors that show as another base in a walk. The rest only shift it."""
_MIN_TAG_ODDS = 0.5
"""A tag has at least this share of the reads, halved for each of its bases. A pad, which has two or
three choices at each, seldom does."""
_MIN_SHARE_WITH_TAGS, _MIN_SHARE_WITH_SITES = 0.5, 0.3
"""Of a site's reads, for what follows it to be tags; and of an adapter's, for sites."""


class End(NamedTuple):
    bases: str
    """Written towards the payload: a primer, and after it any tag's reverse complement."""
    reads: int
    """That have its last k-mer intact."""
    error_rate: float


class Sightings(NamedTuple):
    """Wherever the last k-mer of an end stands intact, in order. Each array is (sightings)."""

    places: Array
    """Among the bases of all the reads."""
    reads: Array
    ends: Array
    opens: Array
    """Otherwise it is the reverse complement, which closes a payload."""


def graph_of(reads: Ragged) -> KmerGraph:
    """With the least k at which chance gives both strands of the reads each k-mer about once."""
    k = np.ceil(np.log2(2 * len(reads.data) + 1) / 2)
    return KmerGraph(reads, int(np.clip(k, _MIN_K, _MAX_K)))


def find_ends(graph: KmerGraph) -> list[End]:
    """The commonest first."""
    kmers = graph.last_kmers(_MIN_READS, _PARTING)[:_MAX_STRETCHES]
    stretches = graph.extend_back(kmers, graph.k + 1, _MAX_STRETCH, through_runs=True)
    # In a small pool or a pad most reads may share a base or two, but not as many as in a site.
    k, rates = graph.k, np.array([stretch.error_rate for stretch in stretches])
    excess = np.zeros(len(stretches), np.int64)
    for _ in range(_MAX_EXCESS + 1):
        cut = [_site_of(one)[: -int(n) or None] for one, n in zip(stretches, excess, strict=True)]
        kmers = np.array([to_kmers(bases[-k:]) for bases in cut], np.int64)
        intact, reads = graph.agreement(kmers)
        misread = np.minimum(_ERRORS_PER_MISREAD * rates + _SLACK_SHARE, _MAX_MISREAD)
        constant = reads - intact <= misread * reads + _SLACK_READS
        excess += ~constant & (2 * intact > reads)  # A minority's base is a misreading.
    ends: dict[int, End] = {}
    for i in range(len(cut)):
        real = constant[i] and len(cut[i]) >= k + _BEYOND_KMER and is_distinctive(cut[i])
        common = intact[i] > _MAX_BARCODE_SHARE * graph.reads
        if real and (common or not has_barcode(cut[i][-_BARCODE_REACH:])):
            ends.setdefault(kmers[i], End(to_letters(cut[i]), int(intact[i]), rates[i]))
    return sorted(ends.values(), key=lambda end: -end.reads)


def forks(graph: KmerGraph, end: End) -> list[str]:
    """The one or two longer ends that share all of this one's bases."""
    codes = to_codes(end.bases[: graph.k - 1])
    kmers = np.arange(4) << 2 * len(codes) | to_kmers(codes)
    counts = graph.count(kmers, graph.k).sum(0)
    ways = kmers[counts > _MIN_FORK_SHARE * counts.sum()]
    outer = graph.extend_back(ways, graph.k + 1, _MAX_STRETCH, through_runs=True)
    return [to_letters(_site_of(way)) + end.bases[len(codes) :] for way in outer]


def sight(reads: Ragged, ends: Sequence[End], k: int) -> Sightings:
    last = Ragged.from_rows(to_codes(end.bases[-k:]) for end in ends)
    opening, closing = (kmers_at(strand, k)[::k] for strand in both_strands(last))
    table = np.zeros(4**k + 1, np.int16)  # Its last entry serves the k-mers that are -1.
    table[opening], table[closing[::-1]] = np.arange(len(ends)) + 1, -np.arange(len(ends)) - 1
    places = np.flatnonzero(found := table[kmers_at(reads, k)])
    owners, found = reads.offsets.searchsorted(places, "right"), found[places].astype(np.int64)
    return Sightings(places, owners, np.abs(found) - 1, found > 0)


class Depths(NamedTuple):
    """Ends by where they stand."""

    beside_payloads: list[End]
    within: dict[End, End]
    """Those a primer's length after another, each with that other. They are the sites of a pool
    among foreign DNA if it is an adapter, and otherwise part of a payload."""


def by_depth(reads: Ragged, ends: list[End], k: int) -> Depths:
    """Reads part ways after an adapter and again after each primer, or after a site and again
    after each tag. The inner ends count if most reads have one, and otherwise the outer."""
    dropped: set[End] = set()
    within: dict[End, End] = {}
    seen = sight(reads, ends, k)
    nested, in_payloads = _nested(seen, ends, k), _deep_inside(seen, ends, k)
    for outer, after in nested.items():
        tags = [
            share
            for gap, share in after.values()
            if gap <= MAX_TAG and share * 2**gap >= _MIN_TAG_ODDS
        ]
        sites = [end for end, (gap, _) in after.items() if gap > MAX_TAG]
        tagged = sum(tags) > _MIN_SHARE_WITH_TAGS
        primed = sum(after[end].share for end in sites) > _MIN_SHARE_WITH_SITES
        if (tagged or primed) and not _opens_indices(reads, seen, ends.index(outer), k):
            dropped.add(outer)
        else:
            rarer = {end for end in after if end.reads < outer.reads}
            in_payloads += rarer.difference(sites)
            within |= dict.fromkeys(rarer.intersection(sites), outer)
    for end in in_payloads:  # The list grows: what follows part of a payload is part of it too.
        later = (one for one in nested.get(end, ()) if one.reads <= end.reads)
        in_payloads += set(later).difference(in_payloads)
    dropped.update(in_payloads)
    kept = [end for end in ends if end not in dropped and end not in within]
    return Depths(kept, {end: within[end] for end in ends if end in within.keys() - dropped})


def _site_of(stretch: Stretch) -> Array:
    return stretch.bases[-stretch.on_both_strands :]


def _successions(seen: Sightings) -> tuple[Array, Array, Array]:
    """Where two ends follow each other towards a payload: the outer, the inner, and the gap."""
    rows = np.flatnonzero((np.diff(seen.reads) == 0) & (seen.opens[:-1] == seen.opens[1:]))
    outer, inner = (seen.ends[rows + (seen.opens[rows] == later)] for later in (False, True))
    return outer[outer != inner], inner[outer != inner], np.diff(seen.places)[rows][outer != inner]


class _Sequel(NamedTuple):
    gap: int
    """The bases that it adds."""
    share: float
    """Of the reads of the end before it."""


def _nested(seen: Sightings, ends: Sequence[End], k: int) -> dict[End, dict[End, _Sequel]]:
    """For each end, those that come soon after it."""
    found = defaultdict(list)
    for outer, inner, gap in zip(*(column.tolist() for column in _successions(seen)), strict=True):
        if gap <= _MAX_STRETCH:
            found[ends[outer], ends[inner]].append(gap)
    nested: dict[End, dict[End, _Sequel]] = defaultdict(dict)
    for (first, second), gaps in found.items():
        if len(gaps) > max(_MIN_SHARE_NESTED * min(first.reads, second.reads), 1):
            reads = min(second.reads, len(gaps) / _intact(ends[0], k))
            nested[first][second] = _Sequel(int(median(gaps)), reads / first.reads)
    return nested


def _deep_inside(seen: Sightings, ends: Sequence[End], k: int) -> list[End]:
    """Those that mostly come long after another: the last oligos of some files, say."""
    _, inner, gaps = _successions(seen)
    counts = np.bincount(inner[gaps > _MAX_STRETCH], minlength=len(ends))
    return [
        end
        for end, count in zip(ends, counts, strict=True)
        if count > max(_MIN_SHARE_INSIDE * _intact(ends[0], k) * end.reads, 1)
    ]


def _intact(end: End, k: int) -> float:
    """The share of k-mers that have no error, in reads like this end's."""
    return float(max(1 - end.error_rate / _SEEN_ERRORS, 0.5) ** k)


def _opens_indices(reads: Ragged, seen: Sightings, end: int, k: int) -> bool:
    """Files between the same sites use the same indices, and part ways after each."""
    places, opens = seen.places[seen.ends == end, None], seen.opens[seen.ends == end, None]
    steps = np.arange(INDEX_BASES)
    after = reads.data.take(np.where(opens, places + k + steps, places - 1 - steps), mode="clip")
    starts, counts = np.unique(
        np.where(opens, after, COMPLEMENT[after]), axis=0, return_counts=True
    )
    return count_indices(starts[counts > 1]) > 0  # Misread ones seldom recur.
