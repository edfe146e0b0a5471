"""The oligo each read came from: proposed by shared k-mers, judged by edit distance.

Only an oligo's core counts, which is what remains without the ends that the whole pool shares.
So primers may be on the reads, on the pool, on both or on neither, and prove nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.analysis.stats.seeds import Ballot, Seeds, propose
from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.distance import edit_distance, edit_distances, new_pattern, set_pattern
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged

UNASSIGNED = -1

_ADAPTERS = 300
"""A read may be twice as long as the longest oligo, and this much more."""
_PILOT_OLIGOS = 1000
_AGREEMENT = 0.9
_SHORTEST_CORE = 24
_DOUBT_BITS = 10
"""At most one random read in two to this power is assigned."""
_TRIES = 8
_WORD = 6
"""The length of the exact matches that line a read up with an oligo."""
_CLEAR_VOTES = 5


class Reference(NamedTuple):
    """Oligos, and how many bases nearly all of them share at their start and at their end."""

    oligos: Ragged
    lead: int
    trail: int


class Placements(NamedTuple):
    """Where each read lies. One from the other strand is placed as its reverse complement."""

    oligo: Array
    reverse: Array
    edits: Array
    head: Array
    """A base's position in the read less that in the oligo, in the oligo's first half."""
    tail: Array
    """The same in its second half."""

    def take(self, rows: Array | slice) -> "Placements":
        return Placements(*(column[rows] for column in self))


class Assigner:
    """Finds reads in one pool. It may be called from several threads at once."""

    def __init__(self, oligos: Ragged) -> None:
        self.longest_read = 2 * int(oligos.lengths.max()) + _ADAPTERS
        lead, trail = _shared_ends(oligos)
        self.reference = Reference(oligos, lead, trail)
        starts = np.minimum(oligos.offsets[:-1] + lead, oligos.offsets[1:])
        self._cores = oligos.cut(starts, np.maximum(oligos.offsets[1:] - trail, starts))
        self._most_edits = _most_edits(self._cores)
        # Long k-mers place most reads cheaply; short ones are for the noisy rest.
        self._seeds = [Seeds.build(self._cores, 12, 0.5), Seeds.build(self._cores, 7, 32)]

    def __call__(self, reads: Ragged) -> Placements:
        found = Placements(*np.zeros((len(Placements._fields), reads.size), np.int64))
        found.oligo[:] = UNASSIGNED
        ballot = Ballot.allocate(self._cores.size, self.longest_read)
        room = _Room(
            np.empty(self.longest_read, np.uint8),
            new_pattern(len(self._most_edits)),
            np.full(4**_WORD, -1, np.int64),
            np.zeros(self.longest_read + len(self._most_edits), np.int64),
        )
        for seeds in self._seeds:
            _assign(seeds, self._cores, self._most_edits, reads, ballot, room, found)
        lead = self.reference.lead
        return found._replace(head=found.head - lead, tail=found.tail - lead)


def _pilot(oligos: Ragged, seed: int) -> Array:
    return np.random.default_rng(seed).permutation(oligos.size)[:_PILOT_OLIGOS]


def _shared_ends(oligos: Ragged) -> tuple[int, int]:
    """How many bases nearly all oligos have in common at their start, and at their end."""
    length = int(np.median(oligos.lengths))
    rows = _pilot(oligos, 0)
    rows, steps = rows[oligos.lengths[rows] >= length, None], np.arange(length)

    def shared(places: Array) -> int:
        shares = [(oligos.data[places] == base).mean(0) for base in range(UNKNOWN)]
        return int(np.cumprod(np.max(shares, axis=0) >= _AGREEMENT).sum())

    lead, trail = shared(oligos.offsets[rows] + steps), shared(oligos.offsets[rows + 1] - 1 - steps)
    return (lead, trail) if length - lead - trail >= max(_SHORTEST_CORE, length // 4) else (0, 0)


def _most_edits(cores: Ragged) -> Array:
    """By the length n of an overlap, the most edits that chance would not explain; -1 if none.

    About C(n, e) 6^e of the 4^n sequences lie within e edits of any one stretch of the pool. Where
    oligos are more alike than random ones, as those with markers are, the limit is lower.
    """
    rows = _pilot(cores, 1)
    left, right = cores.take(rows), cores.take(np.roll(rows, 1))
    apart = edit_distances(left, right) / np.maximum(left.lengths, right.lengths).clip(1)
    share = max(0.7 * float(np.quantile(apart, 0.05)), 0.2)
    needed = math.log2(2 * len(cores.data) + 1) + _DOUBT_BITS
    most, edits = np.empty(cores.lengths.max() + 1, np.int64), 0
    for n in range(len(most)):
        while edits <= share * n and 2 * n - math.log2(math.comb(n, edits) * 6**edits) >= needed:
            edits += 1
        most[n] = edits - 1
    return most


class _Room(NamedTuple):
    turned: Array
    pattern: Array
    places: Array
    """Where in the read each word is; -1 for nowhere."""
    diagonals: Array


@kernel
def _assign(
    seeds: Seeds,
    cores: Ragged,
    most_edits: Array,
    reads: Ragged,
    ballot: Ballot,
    room: _Room,
    found: Placements,
) -> None:
    """Give each read without an oligo the one whose edits stay furthest below their limit."""
    for r in range(len(found.oligo)):
        read = reads.data[reads.offsets[r] : reads.offsets[r + 1]]
        if found.oligo[r] != UNASSIGNED or len(read) > len(room.turned):
            continue
        turned, best = room.turned[: len(read)], 0.0
        for i in range(len(read)):
            turned[i] = COMPLEMENT[read[len(read) - 1 - i]]
        for candidate in ballot.candidates[: propose(seeds, read, turned, ballot, _TRIES)]:
            oligo, bases = candidate >> 1, turned if candidate & 1 else read
            core = cores.data[cores.offsets[oligo] : cores.offsets[oligo + 1]]
            head, tail = _line_up(core, bases, room)
            part = core[max(-head, 0) : max(len(bases) - tail, 0)]
            set_pattern(room.pattern, part)
            stretch = bases[max(head, 0) : max(len(core) + tail, 0)]
            edits = edit_distance(room.pattern, len(part), stretch)
            # The fraction breaks ties in favour of an oligo that the read covers whole.
            merit = most_edits[len(part)] - edits + len(part) / len(core)
            if merit > best:
                best = merit
                found.oligo[r], found.reverse[r], found.edits[r] = oligo, candidate & 1, edits
                found.head[r], found.tail[r] = head, tail


@routine
def _line_up(core: Array, read: Array, room: _Room) -> tuple[int, int]:
    """The diagonal with most shared words in each half of the core; in doubt, the other half's."""
    middle = len(core) // 2
    _mark_words(read, room.places, 1)
    head, head_votes = _best_diagonal(core[:middle], len(read), room)
    tail, tail_votes = _best_diagonal(core[middle:], len(read), room)
    _mark_words(read, room.places, 0)
    tail -= middle
    if min(head_votes, tail_votes) < _CLEAR_VOTES or 3 * abs(head - tail) > len(core):
        head = tail = head if head_votes > tail_votes else tail
    return head, tail


@routine
def _mark_words(read: Array, places: Array, present: int) -> None:
    word = 0
    for j in range(len(read)):
        word = (word << 2 | read[j] & 3) & len(places) - 1
        places[word] = j if present and j + 1 >= _WORD else -1


@routine
def _best_diagonal(bases: Array, read_length: int, room: _Room) -> tuple[int, int]:
    votes, word, best, top = room.diagonals, 0, 0, 0
    for i in range(len(bases)):
        word = (word << 2 | bases[i]) & len(room.places) - 1
        if i + 1 >= _WORD and room.places[word] >= 0:
            at = room.places[word] - i + len(bases)
            votes[at] += 1
            if votes[at] > top:
                best, top = at, votes[at]
    for at in range(read_length + len(bases)):
        votes[at] = 0
    return best - len(bases), top
