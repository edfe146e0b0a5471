"""The pools among some reads: which ends go together, how far apart, and which way round."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array, reverse_complement
from mgctools.core.ragged import Ragged
from mgctools.reads.census.echoes import CandidatePool, without_echoes
from mgctools.reads.census.ends import MAX_TAG, End, by_depth, find_ends, forks, graph_of, sight
from mgctools.reads.census.likeness import Likeness, likeness
from mgctools.reads.demux.fit import MIN_PAYLOAD, MIN_TOLERANCE
from mgctools.reads.stretches import MIN_SITE

_MIN_INSERTS = 3
"""Reads with both ends intact. Chance seldom gives even one."""
_CHIMERA_SHARE = 0.25
"""Two ends that each go with a third so much more often were joined by PCR or ligation."""
_LIKE_LENGTH, _MIN_SHARE_OF_LIKE_LENGTH = 0.08, 0.4
"""A pool's inserts agree on their length to within the first. Sheared DNA between adapters does
not reach the second."""
_MIN_SHARE_OF_OTHER_LENGTH, _MIN_OF_OTHER_LENGTH = 0.05, 12
"""Of the inserts of the commonest length, for those of another to be a pool."""
_ADAPTER_MATCH = 7
"""So many bases that both ends have behind their primers are an adapter's."""
_SHIFT = 3
"""Bases by which two censuses may differ on where a payload starts."""


class Pool(NamedTuple):
    """The oligos that lie between the same two ends. Both are written towards the payload."""

    opening: str
    closing: str
    length: int | None = None
    """Between the ends; None if the pool is only expected."""
    ours: bool = False
    """Whether the payloads look like our oligos. Only then is it known which end opens them."""
    inserts: int = 0
    """How many it was learnt from."""

    @property
    def ends(self) -> tuple[str, str]:
        return self.opening, self.closing

    def has_ends_of(self, other: "Pool") -> bool:
        ways = other.ends, other.ends[::-1]
        return any(same_end(self.opening, one) and same_end(self.closing, two) for one, two in ways)

    def is_same(self, other: "Pool") -> bool:
        if self.length and other.length and are_apart(self.length, other.length):
            return False
        return self.has_ends_of(other)


def same_end(one: str, two: str) -> bool:
    reach = MIN_SITE + _SHIFT
    return one[-MIN_SITE:] in two[-reach:] or two[-MIN_SITE:] in one[-reach:]


def are_apart(one: int, two: int) -> bool:
    """Whether inserts of these two lengths can be told apart by length."""
    return abs(one - two) > MIN_TOLERANCE + _LIKE_LENGTH / 2 * max(one, two)


def find_pools(reads: Ragged) -> list[Pool]:
    """The commonest first."""
    graph = graph_of(reads)
    if not (ends := find_ends(graph)):
        return []
    outer, within = by_depth(reads, ends, graph.k)
    found = _candidates(reads, outer, graph.k)
    sites = {end for one in found for end in (one.first, one.second)}
    inner = [end for end, before in within.items() if before in outer and before not in sites]
    found = without_echoes(found + _candidates(reads, inner, graph.k))
    likenesses = [likeness(one.inserts) for one in found]
    opens, pools = _evidence_of_opening(found, likenesses), []
    for (first, second, length, inserts), like in zip(found, likenesses, strict=True):
        first, second = (first, second) if opens[first] >= opens[second] else (second, first)
        bases = [first.bases, second.bases]
        if first == second and len(ways := forks(graph, first)) == len(bases):
            bases = ways
        elif first == second and like.ours and not like.bare:
            continue  # It is an adapter, and the primers are too many to be seen.
        pools.append(Pool(*_without_adapter(*bases), length, like.ours, inserts.size))
    return pools


def _candidates(reads: Ragged, ends: Sequence[End], k: int) -> list[CandidatePool]:
    pairs = _pairs(reads, ends, k) if ends else {}
    return [CandidatePool(*pair, *group) for pair in pairs for group in _by_length(pairs[pair])]


def _pairs(reads: Ragged, ends: Sequence[End], k: int) -> dict[tuple[End, End], Ragged]:
    """The inserts between two intact ends, each running from the first of its key."""
    places, owners, numbers, opens = sight(reads, ends, k)
    facing = opens[:-1] & ~opens[1:] & (np.diff(owners) == 0)
    rows = np.flatnonzero(facing & (np.diff(places) >= k + MIN_PAYLOAD))
    spans: dict[tuple[int, int], list[Array]] = defaultdict(list)
    for row, one, two in zip(rows, numbers[rows].tolist(), numbers[rows + 1].tolist(), strict=True):
        insert = reads.data[places[row] + k : places[row + 1]]
        # The strand that comes first stands for both.
        if (two, one) in spans and one != two:
            spans[two, one].append(reverse_complement(insert))
        else:
            spans[one, two].append(insert)
    most: Counter[int] = Counter()
    for pair, inserts in spans.items():
        most |= dict.fromkeys(pair, len(inserts))
    return {
        (ends[one], ends[two]): Ragged.from_rows(inserts)
        for (one, two), inserts in spans.items()
        if len(inserts) >= max(_MIN_INSERTS, _CHIMERA_SHARE * min(most[one], most[two]))
    }


def _by_length(inserts: Ragged) -> list[tuple[int, Ragged]]:
    """Each usual length with its inserts. None at all if their lengths are scattered."""
    groups = list(_length_groups(inserts.lengths))
    if sum(len(rows) for _, rows in groups) < _MIN_SHARE_OF_LIKE_LENGTH * inserts.size:
        return []
    return [(length, inserts.take(rows)) for length, rows in groups]


def _length_groups(lengths: Array) -> Iterator[tuple[int, Array]]:
    """The inserts around the commonest length, then around any other sharp peak."""
    left, enough = np.argsort(lengths, kind="stable"), float(_MIN_INSERTS)
    centres: list[int] = []
    while len(ordered := lengths[left]):
        lows = ordered.searchsorted(ordered * (1 - _LIKE_LENGTH))
        highs = ordered.searchsorted(ordered * (1 + _LIKE_LENGTH), "right")
        best = int((highs - lows).argmax())
        rows = left[lows[best] : highs[best]]
        length = int(np.median(lengths[rows]))
        # A window of twice the width must add little, or this is the slope of a wide spread.
        sharp = 3 * len(rows) > 2 * (np.abs(lengths - length) <= 2 * _LIKE_LENGTH * length).sum()
        if len(rows) < enough or (centres and not sharp):
            return
        if all(are_apart(length, other) for other in centres):
            centres.append(length)
            yield length, rows
        enough = max(enough, _MIN_SHARE_OF_OTHER_LENGTH * len(rows), _MIN_OF_OTHER_LENGTH)
        left = np.delete(left, slice(lows[best], highs[best]))


def _evidence_of_opening(
    found: Sequence[CandidatePool], likenesses: Sequence[Likeness]
) -> dict[End, tuple[int, int]]:
    """For each end: how many payloads start at it, less those that stop; and its partners.

    Where the payloads show nothing, an end with many partners faces the tags, and so is forward.
    """
    votes: Counter[End] = Counter()
    partners: Counter[End] = Counter()
    for (first, second, *_), like in zip(found, likenesses, strict=True):
        votes[first] += like.forward - like.backward
        votes[second] -= like.forward - like.backward
        partners.update([first, second])
    return {end: (votes[end], partners[end]) for end in partners}


def _without_adapter(one: str, two: str) -> tuple[str, str]:
    """Each without the bases that both have behind their primers."""
    if one == two:
        return one, two
    shared = 0
    while shared < min(len(one), len(two)) and one[-shared - 1] == two[-shared - 1]:
        shared += 1
    inner = max(shared, MAX_TAG)
    match = SequenceMatcher(None, one[:-inner], two[:-inner], autojunk=False).find_longest_match()
    if match.size < _ADAPTER_MATCH or min(match.a, match.b) > _SHIFT:
        return one, two
    return one[match.a + match.size :], two[match.b + match.size :]
