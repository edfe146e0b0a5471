"""An index of k-mers, which proposes the sequences that a query shares most k-mers with."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from mgctools.core.bases import Array
from mgctools.core.bits import intrinsic
from mgctools.core.jit import kernel, routine
from mgctools.core.parallel import map_spans, ordered_map
from mgctools.core.ragged import Ragged, extent

_MAX_ENTRIES = 60_000_000
"""Past this many bases the index is thinned further, which holds it near 400 MB."""
_MAX_THINNING = 8
"""With fewer k-mers than one in so many, two noisy reads of an oligo would often share none."""
_CROWD, _CROWD_PER_CHANCE_HIT = 16, 8
"""A slot is crowded at the first plus the second times its mean size: chance never fills it."""
_CROWDED_VOTES, _CROWDED_VOTERS = 8, 2
"""Only so many crowded k-mers of a query vote, each for its first few sequences. That finds an
abundant oligo, yet the k-mers of a shared flank cannot outvote those that tell oligos apart."""
_MIN_SHARE_OF_VOTES = 1 / 3
"""A sequence with less than this share of the leader's votes is not worth aligning."""
_MAX_VOTES = 255
"""What a byte holds."""
_MIN_SLOTS = 1024
"""So that the k-mers of a few sequences seldom share a slot."""
_BUCKET_BITS = 16
"""The index is sorted in buckets of 2^16 slots, which fit the processor's cache."""
_SEQUENCES_PER_TASK = 16_384
"""Some milliseconds of work."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio, for Fibonacci hashing."""
_THINNING_BITS = np.uint64(29)
"""Where in the hash the bits that thin the index lie: below those that choose the slot."""


class KmerIndex(NamedTuple):
    """Slot s of a hash table lists the sequences `entries[starts[s]:starts[s + 1]]`, in order.

    With several `zones`, a k-mer is filed together with the zone of its sequence that it lies in,
    and found from that zone and the nearer neighbouring one. That suits reads which keep roughly
    in step, and divides the chance hits by the number of zones.
    """

    k: int
    thinning: int
    zones: int
    shift: int
    crowd: int
    """The size at which a slot is crowded, and takes no more."""
    starts: Array
    entries: Array
    limits_crowds: bool = True
    """Otherwise a crowded k-mer votes like any other."""

    @classmethod
    def build(
        cls,
        sequences: Ragged,
        k: int,
        thinning: int = 1,
        zones: int = 1,
        *,
        distinct: bool = False,
        threads: int = 1,
    ) -> "KmerIndex":
        """Index one k-mer in `thinning`, a power of two; which one depends only on its bases.

        A crowded slot keeps only its first sequences, so an oligo that was read a million times
        costs no more than any other. Among sequences that are mostly `distinct`, a crowded k-mer
        is of a primer or a repeat, and is left out.
        """
        bases = len(sequences.data)
        thinning = max(thinning, min(1 << (bases // _MAX_ENTRIES).bit_length(), _MAX_THINNING))
        bits = (bases // thinning // 2 + _MIN_SLOTS).bit_length()  # one or two entries to a slot
        starts, entries = np.zeros((1 << bits) + 1, np.uint32), np.empty(0, np.int32)
        crowd = int(_CROWD + _CROWD_PER_CHANCE_HIT * chance_hits(sequences, k, zones))
        index = cls(k, thinning, zones, 64 - bits, crowd, starts, entries)
        bounds, (slots, entries) = _into_buckets(index, sequences, threads)

        def sort(bucket: int) -> tuple[Array, Array]:
            own = slice(bounds[bucket], bounds[bucket + 1])
            ends = starts[1 + (bucket << _BUCKET_BITS) :][: 1 << _BUCKET_BITS]
            kept = np.empty_like(entries[own])
            postings = _Postings(slots[own], entries[own])
            _counting_sort(postings, crowd, 0 if distinct else crowd, ends, ends.copy(), kept)
            return ends, kept[: ends[-1]]

        filled, buckets = 0, len(bounds) - 1
        for ends, kept in ordered_map(sort, range(buckets), min(threads, buckets)):
            entries[filled : filled + len(kept)] = kept  # Only over buckets that are done.
            ends += filled
            filled += len(kept)
        entries.resize(filled, refcheck=False)
        return index._replace(entries=entries)


class _Postings(NamedTuple):
    """A row for each indexed k-mer."""

    slots: Array
    """uint16: its slot within its bucket."""
    sequences: Array
    """int32: the sequence that holds it."""

    @classmethod
    def allocate(cls, count: int) -> "_Postings":
        return cls(np.empty(count, np.uint16), np.empty(count, np.int32))


class Ballot(NamedTuple):
    """The workspace of `propose`, for one thread."""

    slots: Array
    voted_for: Array
    votes: Array
    """uint8 (sequences), all zero between queries."""
    leaders: Array
    """The outcome: the sequences with most votes, best first."""
    tallies: Array
    """Their votes, by which the outcomes of two queries can be compared."""

    @classmethod
    def allocate(cls, sequences: int, longest_query: int, leaders: int) -> "Ballot":
        return cls(
            np.empty(2 * longest_query, np.int64),
            np.empty(sequences + 1, np.int32),
            np.zeros(sequences, np.uint8),
            np.zeros(leaders, np.int64),
            np.zeros(leaders, np.int64),
        )


def chance_hits(sequences: Ragged, k: int, zones: int = 1) -> float:
    """How many unrelated sequences hold any one k-mer, in any one zone."""
    return len(sequences.data) / zones / 4**k


def shortest_k(sequences: Ragged, at_least: int, max_chance_hits: float, zones: int = 1) -> int:
    """The least k at which a k-mer has no more than so many chance hits."""
    k = at_least
    while chance_hits(sequences, k, zones) > max_chance_hits:
        k += 1
    return k


def _into_buckets(index: KmerIndex, sequences: Ragged, threads: int) -> tuple[Array, _Postings]:
    """The bounds of the buckets, and their postings in the order of the sequences."""
    buckets = max(len(index.starts) >> _BUCKET_BITS, 1)
    places = np.zeros((-(-sequences.size // _SEQUENCES_PER_TASK), buckets), np.int64)
    longest, postings = int(sequences.lengths.max(initial=0)), _Postings.allocate(0)

    def post(start: int, stop: int) -> None:
        own = places[start // _SEQUENCES_PER_TASK]
        _post(index, sequences, (start, stop), own, postings, np.empty(longest, np.int64))

    map_spans(post, sequences.size, _SEQUENCES_PER_TASK, threads)
    bounds = np.append(0, places.sum(axis=0).cumsum())
    places[:] = bounds[:-1] + places.cumsum(axis=0) - places
    postings = _Postings.allocate(bounds[-1])
    map_spans(post, sequences.size, _SEQUENCES_PER_TASK, threads)
    return bounds, postings


@routine
def propose(index: KmerIndex, bases: Array, before: int, ballot: Ballot) -> int:
    """Give each sequence numbered below `before` a vote for each k-mer that it shares with `bases`.

    Returns how many of `ballot.leaders` were filled.
    """
    votes, leaders, candidates = ballot.votes, ballot.leaders, 0
    slots = ballot.slots[: _slots_to_search(index, bases, ballot.slots)]
    for slot in slots:
        _prefetch(index.entries, index.starts[slot])
    crowded = 0
    for slot in slots:
        first, stop = np.int64(index.starts[slot]), np.int64(index.starts[slot + 1])
        if index.limits_crowds and stop - first == index.crowd:
            crowded += 1
            stop = first + _CROWDED_VOTERS * (crowded <= _CROWDED_VOTES)
        for at in range(first, stop):
            other = index.entries[at]
            if other >= before:
                break
            ballot.voted_for[candidates] = other
            candidates += votes[other] == 0
            votes[other] += votes[other] < _MAX_VOTES
    found = 0
    for other in ballot.voted_for[:candidates]:  # an insertion sort that keeps only the best
        if found < len(leaders) or votes[other] > votes[leaders[found - 1]]:
            found = place = min(found + 1, len(leaders))
            while place > 1 and votes[other] > votes[leaders[place - 2]]:
                leaders[place - 1], place = leaders[place - 2], place - 1
            leaders[place - 1] = other
    while found and votes[leaders[found - 1]] < _MIN_SHARE_OF_VOTES * votes[leaders[0]]:
        found -= 1
    for place in range(found):
        ballot.tallies[place] = votes[leaders[place]]
    for other in ballot.voted_for[:candidates]:
        votes[other] = 0
    return found


@intrinsic
def _prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start to load `array[at]`, which may lie out of bounds. Cache misses then overlap."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, into_every_cache, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(prefetch, [address, for_reading, into_every_cache, as_data])

    return types.none(array, types.intp), emit


@routine
def _hash_kmers(index: KmerIndex, bases: Array, hashes: Array) -> int:
    """Write the place and the hash of each indexed k-mer, 32 bits each. Returns their number."""
    count, kmer, mask = 0, 0, (1 << 2 * index.k) - 1
    for i in range(len(bases)):  # Free of branches, since thinning cannot be predicted.
        kmer = (kmer << 2 | bases[i] & 3) & mask
        hashed = np.uint64(kmer + 1) * _GOLDEN
        hashes[count] = i << 32 | np.int64(hashed >> np.uint64(index.shift))
        count += (i + 1 >= index.k) & (np.int64(hashed >> _THINNING_BITS) & index.thinning - 1 == 0)
    return count


@routine
def _slots_to_search(index: KmerIndex, bases: Array, slots: Array) -> int:
    """Write the slots of each k-mer, in its zone and the nearer other. Returns their number."""
    count = _hash_kmers(index, bases, slots)
    halves_per_base = 2 * index.zones / max(len(bases), 1)
    for j in range(count):
        slot, half = slots[j] & 0xFFFF_FFFF, int((slots[j] >> 32) * halves_per_base)
        slots[j] = slot ^ half >> 1
        _prefetch(index.starts, slots[j])
        if 0 < half < 2 * index.zones - 1:
            slots[count] = slot ^ (half + 1 if half & 1 else half - 1) >> 1
            count += 1
    return count


@kernel
def _post(
    index: KmerIndex,
    sequences: Ragged,
    span: tuple[int, int],
    places: Array,
    postings: _Postings,
    hashes: Array,
) -> None:
    """Put each k-mer of the sequences in `span` at its bucket's place, and move that on by one.

    With no room in `postings`, that only counts them.
    """
    for sequence in range(span[0], span[1]):
        bases = sequences.data[extent(sequences, sequence)]
        halves_per_base = 2 * index.zones / max(len(bases), 1)
        for i in range(_hash_kmers(index, bases, hashes)):
            slot = hashes[i] & 0xFFFF_FFFF ^ int((hashes[i] >> 32) * halves_per_base) >> 1
            at = places[slot >> _BUCKET_BITS]
            places[slot >> _BUCKET_BITS] = at + 1
            if at < len(postings.slots):
                postings.slots[at], postings.sequences[at] = slot, sequence


@kernel
def _counting_sort(
    postings: _Postings, crowd: int, kept_of_crowd: int, ends: Array, places: Array, entries: Array
) -> None:
    """List the sequences of one bucket in `entries`, those of slot s up to `ends[s]`.

    A slot of `crowd` or more keeps only `kept_of_crowd`. `ends` starts as zeros, and `places` is
    a workspace like it.
    """
    for i in range(len(postings.slots)):
        ends[postings.slots[i]] += 1
    filled = 0
    for slot in range(len(ends)):
        places[slot] = filled
        filled += ends[slot] if ends[slot] < crowd else kept_of_crowd
        ends[slot] = filled
    for i in range(len(postings.slots)):
        at = places[postings.slots[i]]
        if at < ends[postings.slots[i]]:
            entries[at] = postings.sequences[i]
            places[postings.slots[i]] = at + 1
