"""Growing contigs from seeds, by overlap and consensus.

The longest read that is in no contig becomes a seed. In each round the reads that overlap the
contig vote on its bases, and two of them lengthen it. Where most reads fork off, a chimera has led
it astray, and it is cut back. A read may join any number of contigs, so a faulty one takes nothing
away: the reads that contradict it seed another. In the end each read belongs to the largest
contig that it has joined.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.fragments.anchors import (
    MAX_LENGTH,
    AnchorIndex,
    hash_kmers,
    is_crowded,
    read_entry,
    slot_entries,
)
from mgctools.reads.fragments.contigs import END_UNITS, Contigs
from mgctools.reads.fragments.overlaps import find_overlap, new_front, orient, slack_for
from mgctools.reads.fragments.pileup import (
    COLUMNS,
    MARGIN,
    Pileup,
    call_base,
    cast_votes,
    clear,
    note_forks,
    revise,
    vote_against_end,
    vote_for_base,
    vote_for_end,
)
from mgctools.reads.fragments.tails import MAX_TAIL, Tails, tail_chances

NO_CONTIG = -1

_SEEDS_PER_CALL = 1 << 16
"""Some seconds of work, after which Python can take an interrupt."""
_MAX_ROUNDS = 32
"""Each lengthens a contig by about half a read at both ends, so the longest oligo needs fewer."""
_ROUNDS_TO_SETTLE = 3
"""A contig that has stopped growing, and still changes after so many, is going in circles."""
_MAX_MEMBERS = 2048
"""More reads than the index yields for any one oligo."""
_NOISE_AT_ENDS = 2
"""Bases by which a read may stick out of a contig through its errors alone."""
_LIKELY_TAIL = 0.9
"""A base that is more likely than this to be of a tail is left out of the contig."""
_FORK_PLAY = 4
"""Chance matches and errors scatter the reads that leave at one fork over so many bases."""
_PAST_A_FORK = 10
"""A read that goes on by less may be of either branch, since a few mismatches do not end it."""
_OUTVOTED = 2
"""More than so many reads must leave for each that goes on: fewer may be one faulty molecule."""
_MIN_SCORE_TO_FORK = 22
"""Most oligos share a dozen bases with another by chance, and all its reads then leave at once."""
_MIN_TRUNK = 44
"""Bases before a fork that few oligos share. Less may be a primer site, at which all part."""
_SAME_DIAGONAL = 16
"""Anchors so near to one that failed would give the same alignment."""
_JOINED = 1 << 30
"""In place of the diagonal of a read that has joined."""

_MEMBER = np.dtype([(name, np.int64) for name in ("read", "reverse", "start", "stop", "score")])
"""A read, and where on the contig its core starts and stops, which may be outside it."""
_Member: TypeAlias = Any
"""One record of that type."""


class Fragments(NamedTuple):
    """The reads, and what is known of them."""

    bases: Ragged
    qualities: Array
    anchors: AnchorIndex
    tails: Tails
    trims: Array
    """uint8 (reads, 2): the bases at each end that are not of the core."""


class _Workspace(NamedTuple):
    contig: Array
    spare: Array
    core: Array
    scores: Array
    """The core of the read at hand and its qualities, on the contig's strand."""
    hashes: Array
    shared: Array
    """int64: how many of the contig's first so many k-mers are those of many oligos."""
    members: Array
    tried: Array
    """int32 (reads, 2): in which round each was last tried, and on which diagonal."""
    chimeras: Array
    """bool (reads): those that may lengthen no contig."""
    rounds: Array
    """int64 (1): how many there have been, for all contigs together."""
    chances: Array
    slack: int
    front: Array
    pileup: Pileup


def grow_contigs(fragments: Fragments, error_rate: float) -> tuple[Contigs, Array]:
    """The contigs, with the numbers of reads that joined them; and each read's contig."""
    reads = fragments.bases.size
    work = _Workspace(
        contig=np.zeros(MAX_LENGTH, np.uint8),
        spare=np.zeros(MAX_LENGTH, np.uint8),
        core=np.zeros(MAX_LENGTH, np.uint8),
        scores=np.zeros(MAX_LENGTH, np.uint8),
        hashes=np.zeros(COLUMNS, np.int64),
        shared=np.zeros(COLUMNS, np.int64),
        members=np.zeros(_MAX_MEMBERS, _MEMBER),
        tried=np.zeros((reads, 2), np.int32),
        chimeras=np.zeros(reads, np.bool_),
        rounds=np.zeros(1, np.int64),
        chances=np.zeros(MAX_TAIL + 1),
        slack=slack_for(error_rate),
        front=new_front(),
        pileup=Pileup.allocate(fragments.qualities, error_rate),
    )
    seeds = np.argsort(fragments.trims.sum(1, np.int64) - fragments.bases.lengths, kind="stable")
    owners, contigs = np.full(reads, NO_CONTIG, np.int32), Contigs.allocate(reads)
    done = count = 0
    while done < reads:
        if contigs.bases.offsets[count] + COLUMNS > len(contigs.qualities):
            contigs = contigs.with_room(2 * len(contigs.qualities) + COLUMNS)
        batch = seeds[done : done + _SEEDS_PER_CALL]
        used, count = _grow_from(batch, fragments, work, contigs, count, owners)
        done += used
    return contigs.take(np.arange(count)), owners


@kernel
def _grow_from(
    seeds: Array,
    fragments: Fragments,
    work: _Workspace,
    contigs: Contigs,
    count: int,
    owners: Array,
) -> tuple[int, int]:
    """Add to the `count` contigs while there is room. Returns the seeds used, and the new count."""
    for used in range(len(seeds)):
        seed = seeds[used]
        if contigs.bases.offsets[count] + COLUMNS > len(contigs.qualities):
            return used, count
        if owners[seed] == NO_CONTIG:
            owners[seed] = _contig_holding(seed, fragments, work, contigs, owners)
        if owners[seed] != NO_CONTIG:
            continue
        length, members = _grow(seed, fragments, work)
        if not members:
            continue
        _record(fragments, work, length, members, contigs, count)
        owners[seed] = count
        for member in work.members[:members]:
            owner = owners[member["read"]]
            if owner == NO_CONTIG or contigs.sizes[owner] < members:
                owners[member["read"]] = count
        count += 1
    return len(seeds), count


@routine
def _load(fragments: Fragments, read: int, reverse: bool, work: _Workspace) -> int:
    """Put the read's core in the workspace. Returns its length."""
    first = fragments.bases.offsets[read] + fragments.trims[read, 0]
    stop = fragments.bases.offsets[read + 1] - fragments.trims[read, 1]
    orient(fragments.bases.data[first:stop], reverse, work.core)
    for i in range(stop - first):
        work.scores[i] = fragments.qualities[stop - 1 - i if reverse else first + i]
    return stop - first


@routine
def _contig_holding(
    read: int, fragments: Fragments, work: _Workspace, contigs: Contigs, owners: Array
) -> int:
    """A finished contig in which the read lies whole. Most reads of an abundant oligo end here."""
    index, tried = fragments.anchors, NO_CONTIG
    length = _load(fragments, read, False, work)
    for j in range(hash_kmers(work.core[:length], index.k, work.hashes)):
        hashed = work.hashes[j]
        first, stop = slot_entries(index, hashed)
        other = read_entry(index, first, hashed)[0] if first < stop else -1
        if other < 0 or owners[other] == NO_CONTIG or owners[other] == tried:
            continue
        contig = contigs.bases.data[extent(contigs.bases, owners[other])]
        for t in range(hash_kmers(contig, index.k, work.shared)):
            if work.shared[t] >> 1 == hashed >> 1:
                tried, reverse = owners[other], work.shared[t] != hashed
                orient(work.core[:length], reverse, work.spare)
                at = length - index.k - j if reverse else j
                overlap = find_overlap(contig, t, work.spare[:length], at, work.slack, work.front)
                outside = max(overlap.first, length - overlap.last)
                if overlap.score > index.k and outside <= _NOISE_AT_ENDS:
                    return tried
                break
    return NO_CONTIG


@routine
def _grow(seed: int, fragments: Fragments, work: _Workspace) -> tuple[int, int]:
    """Returns the contig's length and its number of members, whose votes are in the pileup."""
    length, members, quiet = _load(fragments, seed, False, work), 0, 0
    for t in range(length):
        work.contig[t] = work.core[t]
    for round_ in range(_MAX_ROUNDS):
        members = _recruit(fragments, work, length)
        start, stop = _unforked(work, members, length)
        if stop - start < length and round_ < _MAX_ROUNDS - 1:
            length, quiet = stop - start, 0
            for t in range(length):
                work.contig[t] = work.contig[start + t]
            continue
        revised, changed = revise(work.pileup, work.contig[:length], work.spare)
        left, before = _best_overhang(work, members, 0, length)
        right, after = _best_overhang(work, members, 1, length)
        if before + revised + after > MAX_LENGTH:
            before = after = 0
        quiet = 0 if before + after else quiet + 1
        if (quiet and not changed) or quiet > _ROUNDS_TO_SETTLE or round_ == _MAX_ROUNDS - 1:
            break
        _load(fragments, work.members[left]["read"], work.members[left]["reverse"] == 1, work)
        for t in range(before + revised):
            work.contig[t] = work.core[t] if t < before else work.spare[t - before]
        member, length = work.members[right], before + revised + after
        size = _load(fragments, member["read"], member["reverse"] == 1, work)
        for t in range(after):
            work.contig[length - 1 - t] = work.core[size - 1 - t]
    return length, members


@routine
def _unforked(work: _Workspace, members: int, length: int) -> tuple[int, int]:
    """The part of the contig up to the first fork at which most reads leave it.

    Those that go on are marked as chimeras.
    """
    for side in range(2):
        for t in range(length):
            start, stop = (0, t - _FORK_PLAY) if side else (t + _FORK_PLAY, length)
            if not work.pileup.forks[side, MARGIN + t] or stop - start < _MIN_TRUNK:
                continue
            if stop - start - (work.shared[stop] - work.shared[start]) < _MIN_TRUNK:
                continue
            leaving = going_on = 0
            for near in range(t - _FORK_PLAY, t + _FORK_PLAY + 1):
                leaving += work.pileup.forks[side, MARGIN + near]
            for member in work.members[:members]:
                going_on += _spans(member, t)
            if leaving > _OUTVOTED * max(going_on, 1):
                for member in work.members[:members]:
                    work.chimeras[member["read"]] |= _spans(member, t)
                return start, stop
    return 0, length


@routine
def _spans(member: _Member, t: int) -> bool:
    return member["start"] + _PAST_A_FORK <= t <= member["stop"] - _PAST_A_FORK


@routine
def _best_overhang(work: _Workspace, members: int, side: int, length: int) -> tuple[int, int]:
    """Which member lengthens the contig on that side, and by how much.

    A long overhang saves rounds, but counts only as far as a sure overlap backs it.
    """
    best, overhang, most = 0, 0, 0
    for m in range(members):
        member = work.members[m]
        own = member["stop"] - length if side else -member["start"]
        if min(own, member["score"]) > most and not work.chimeras[member["read"]]:
            best, overhang, most = m, own, min(own, member["score"])
    return best, overhang


@routine
def _recruit(fragments: Fragments, work: _Workspace, length: int) -> int:
    """Let all reads that overlap the contig vote. Returns how many there are.

    Crowded k-mers are those of primer sites, and prove nothing; unless most are crowded, for then
    the oligo is abundant.
    """
    index, contig, members = fragments.anchors, work.contig[:length], 0
    kmers = hash_kmers(contig, index.k, work.hashes)
    work.rounds[0] = round_ = work.rounds[0] + 1
    work.shared[0] = 0
    for t in range(length):
        work.shared[t + 1] = work.shared[t] + (t < kmers and is_crowded(index, work.hashes[t]))
    abundant = 2 * work.shared[length] > kmers
    for t in range(length + 1 if abundant else 0):
        work.shared[t] = 0
    clear(work.pileup, length)
    for t in range(kmers):
        first, stop = slot_entries(index, work.hashes[t])
        for at in range(first, stop if work.shared[t + 1] == work.shared[t] else 0):
            read, j, reverse = read_entry(index, at, work.hashes[t])
            if read < 0 or members == len(work.members):
                continue
            diagonal = 4 * MAX_LENGTH + t + j if reverse else t - j
            last_round, last_diagonal = work.tried[read, 0], work.tried[read, 1]
            if last_round == round_ and (
                last_diagonal == _JOINED or abs(last_diagonal - diagonal) < _SAME_DIAGONAL
            ):
                continue
            j = _place_in_core(fragments, read, j, reverse)
            if j < 0:
                continue
            work.tried[read, 0], work.tried[read, 1] = round_, diagonal
            size = _load(fragments, read, reverse, work)
            overlap = find_overlap(contig, t, work.core[:size], j, work.slack, work.front)
            last_kmer = max(overlap.stop - index.k + 1, overlap.start)
            common = work.shared[last_kmer] - work.shared[overlap.start]
            if overlap.score - common <= index.k:
                continue
            if overlap.forks and overlap.score - common >= _MIN_SCORE_TO_FORK:
                note_forks(work.pileup, overlap)
            if not overlap.forks:
                cast_votes(work.pileup, contig, work.core[:size], work.scores, overlap)
                member, members, work.tried[read, 1] = work.members[members], members + 1, _JOINED
                member["read"], member["reverse"], member["score"] = read, reverse, overlap.score
                member["start"] = overlap.start - overlap.first
                member["stop"] = overlap.stop + size - overlap.last
    return members


@routine
def _place_in_core(fragments: Fragments, read: int, j: int, reverse: bool) -> int:
    """Where the read's k-mer j starts in its oriented core; negative if it touches a tail."""
    size = fragments.bases.offsets[read + 1] - fragments.bases.offsets[read]
    before = j - fragments.trims[read, 0]
    after = size - fragments.trims[read, 1] - j - fragments.anchors.k
    return -1 if min(before, after) < 0 else after if reverse else before


@routine
def _record(
    fragments: Fragments, work: _Workspace, length: int, members: int, contigs: Contigs, c: int
) -> None:
    """Make contig c of the pileup, with a fringe of the bases that may not be tails."""
    start, stop = 0, length
    for member in work.members[:members]:
        start = min(start, _vote_on_end(fragments, work, member, 0, length))
        stop = max(stop, _vote_on_end(fragments, work, member, 1, length) + 1)
    at, ends = contigs.bases.offsets[c], work.pileup.ends
    for t in range(start, stop):
        contigs.bases.data[at], contigs.qualities[at] = call_base(work.pileup, t)
        contigs.firsts[at] = END_UNITS * ends[0, MARGIN + t]
        contigs.lasts[at] = END_UNITS * ends[1, MARGIN + t]
        at += 1
    contigs.bases.offsets[c + 1], contigs.sizes[c] = at, members


@routine
def _vote_on_end(
    fragments: Fragments, work: _Workspace, member: _Member, side: int, length: int
) -> int:
    """Cast a member's votes on one end of the strand. Returns its outermost base there."""
    read, reverse, pileup = member["read"], member["reverse"], work.pileup
    where, end, outward = extent(fragments.bases, read), side ^ reverse, 2 * side - 1
    bases, scores = fragments.bases.data[where], fragments.qualities[where]
    start, stop = max(member["start"], 0), min(member["stop"], length)
    vote_against_end(pileup, side, start + 1 - side, stop - side)
    t = outermost = stop - 1 if side else start
    if t != (member["stop"] - 1 if side else member["start"]):
        return outermost
    tail_chances(fragments.tails, bases, end, work.chances)
    trim, shorter = np.int64(fragments.trims[read, end]), 0.0
    for tail in range(trim):
        shorter += work.chances[tail]
    vote_for_end(pileup, side, t, 1 - shorter, shorter)
    for tail in range(trim - 1, -1, -1):
        if shorter < 1 - _LIKELY_TAIL:
            break
        t = outermost = t + outward
        shorter -= work.chances[tail]
        vote_for_end(pileup, side, t, work.chances[tail], max(shorter, 0.0))
        if not 0 <= t < length:
            j = len(bases) - 1 - tail if end else tail
            vote_for_base(pileup, t, COMPLEMENT[bases[j]] if reverse else bases[j], scores[j])
    return outermost
