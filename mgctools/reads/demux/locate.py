"""Find the inserts of reads: what lies between two primer sites, on either strand."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array, G
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.fates import EMPTY, KEPT, NO_SITE, POLY_G, TOO_LONG, TOO_SHORT
from mgctools.reads.demux.sites import (
    EDIT,
    SHOULDER,
    Probes,
    clear_level,
    full_evidence,
    next_peak,
    scan,
)
from mgctools.streams.batch import Batch

INSERT = np.dtype(
    [
        ("read", np.int64),
        ("start", np.int64),
        ("stop", np.int64),
        ("strand", np.int64),
        ("score", np.float64),
        ("edits", np.int64),  # in the sites that were found
        ("site_bases", np.int64),
        ("rescued", np.bool_),  # one border was set by length, or by the read's end
        ("blind", np.bool_),  # the tag's border was set by length alone
        ("inward", np.int8),  # how far the tag's border can move without another edit
        ("outward", np.int8),
    ],
    align=True,
)
Insert: TypeAlias = Any
"""One record of that type."""

MAX_SLACK = 2
"""How far a border is followed where the site matches as well in several places. Ties come
from an edit at the site's inner end, and seldom reach further."""
END_PLACES = 256
"""Partial sites give chance as many tries at a read's ends as about so many bases within it."""
_POLY_G_SHARE = 2 / 3
"""Far above the quarter of a whitened payload, yet met by a read that goes dark part of the way."""


class InsertSearch(NamedTuple):
    """What counts as an insert."""

    probes: Probes
    length_costs: Array  # float64, in bits by length; infinite outside the tolerance
    shortest: int
    threshold: float  # in bits, once the number of places to look has been paid for


class _Workspace(NamedTuple):
    evidence: Array  # float32 (4, longest read + 1), as `scan` fills it
    candidates: Array  # INSERT (the most peaks that four profiles can have)


def locate(reads: Ragged, search: InsertSearch) -> tuple[Array, Array]:
    """The inserts, in order of read and position, and each read's fate."""
    longest = int(reads.lengths.max(initial=0))
    inserts = np.zeros(reads.size + len(reads.data) // search.shortest, INSERT)
    fates = np.empty(reads.size, np.uint8)
    evidence = np.empty((4, longest + 1), np.float32)
    candidates = np.empty(2 * longest + 4, INSERT)
    inserts = inserts[: _locate(reads, search, _Workspace(evidence, candidates), inserts, fates)]
    if len(inserts) > np.count_nonzero(fates == KEPT):
        inserts = inserts[np.lexsort((inserts["start"], inserts["read"]))]
    return inserts, fates


def survey(reads: Ragged, probes: Probes) -> tuple[Array, Array]:
    """Inserts of any length between two clear sites, and the primers that each read shows.

    Those are bit 0 for the forward primer and bit 1 for the reverse, on either strand.
    """
    inserts, seen = np.zeros(reads.size, INSERT), np.zeros(reads.size, np.uint8)
    evidence = np.empty((4, int(reads.lengths.max(initial=0)) + 1), np.float32)
    _survey(reads, probes, evidence, inserts, seen)
    return inserts[inserts["score"] > 0], seen


def extract(reads: Batch, inserts: Array) -> Batch:
    """The inserts on the forward strand, each up to the outermost border its tag may have."""
    lengths = inserts["stop"] - inserts["start"] + inserts["outward"]

    def oriented(source: Array, opposite: Array) -> Ragged:
        rows = Ragged.from_lengths(np.empty(int(lengths.sum()), np.uint8), lengths)
        _orient(Ragged(source, reads.bases.offsets), inserts, opposite, rows)
        return rows

    scores = None
    if reads.qualities is not None:
        scores = oriented(reads.qualities, np.arange(256, dtype=np.uint8)).data
    headers = reads.headers.take(inserts["read"])
    return Batch(headers, oriented(reads.bases.data, COMPLEMENT), scores)


@kernel
def _locate(
    reads: Ragged, search: InsertSearch, workspace: _Workspace, inserts: Array, fates: Array
) -> int:
    """Greedy interval selection: a read's candidates best first, without those that overlap.

    Fills `inserts`, INSERT (the most that the reads can hold), and `fates`, uint8 (reads). Returns
    the number of inserts.
    """
    evidence, candidates = workspace
    found = 0
    for i in range(len(fates)):
        read = reads.data[reads.offsets[i] : reads.offsets[i + 1]]
        scan(read, search.probes, evidence)
        count, fate = _propose(evidence, len(read), search, candidates)
        while count:
            best = 0
            for k in range(count):
                if candidates[k]["score"] > candidates[best]["score"]:
                    best = k
            inserts[found] = candidates[best]
            insert, left = inserts[found], 0
            for k in range(count):
                other = candidates[k]
                if other["stop"] <= insert["start"] or other["start"] >= insert["stop"]:
                    candidates[left] = other
                    left += 1
            count = left
            insert["read"] = i
            _describe(insert, evidence, len(read), search.probes)
            verdict = _check_length(insert, evidence, len(read), search)
            payload = read[insert["start"] : insert["stop"]]
            if verdict == KEPT and insert["rescued"] and _is_poly_g(payload):
                verdict = POLY_G
            found += verdict == KEPT
            fate = KEPT if fate == KEPT else verdict
        if fate == NO_SITE and _is_poly_g(read):
            fate = POLY_G
        fates[i] = fate if len(read) else EMPTY
    return found


@routine
def _propose(evidence: Array, n: int, search: InsertSearch, candidates: Array) -> tuple[int, int]:
    """Give each peak its best partner. Returns the number of candidates, and the fate if none.

    A candidate scores the evidence at both borders less the cost of its length. Evidence is
    never negative, so one good site is enough, and the other border then falls where the
    length costs least.
    """
    costs, count, fate = search.length_costs, 0, NO_SITE
    places = math.log2(max(n - search.shortest, 0) + END_PLACES)
    needed = search.threshold + places  # The better of the two sites has at least half of it.
    for row in range(4):
        profile, partner = evidence[row], evidence[3 - row]
        step, clear = 1 if row < 2 else -1, clear_level(search.probes, row, n)
        peak = next_peak(profile, 0, n + 1, 1, needed / 2)
        while peak >= 0:
            best, here, there = needed, -1, -1
            for j in range(peak, min(peak + MAX_SLACK, n) + 1):
                if profile[j] == profile[peak]:
                    margin = n - j if row < 2 else j
                    for length in range(search.shortest, min(len(costs), margin + 1)):
                        score = profile[j] + partner[j + step * length] - costs[length]
                        if score > best:
                            best, here, there = score, j, j + step * length
            if here >= 0:
                candidate = candidates[count]
                candidate["start"], candidate["stop"] = min(here, there), max(here, there)
                candidate["strand"], candidate["score"] = min(row, 3 - row), best - places
                count += 1
            elif profile[peak] > max(clear, needed):
                fate = TOO_SHORT
            peak = next_peak(profile, peak + MAX_SLACK + 1, n + 1, 1, needed / 2)
    return count, fate


@routine
def _describe(insert: Insert, evidence: Array, n: int, probes: Probes) -> None:
    """Note how well the insert's sites matched, and how sure the border beside its tag is."""
    insert["edits"] = insert["site_bases"] = 0
    insert["rescued"] = False
    for side in range(2):
        row = 3 - insert["strand"] if side else insert["strand"]
        at = insert["stop"] if side else insert["start"]
        profile, length, margin = evidence[row], probes.lengths[row % 2], n - at if side else at
        seen = profile[at] > 0
        if seen and margin:
            insert["edits"] += int((full_evidence(length, margin) - profile[at]) / EDIT + 0.5)
            insert["site_bases"] += min(length, margin)
        else:
            insert["rescued"] = True
        if row % 2:
            out = 1 if side else -1
            insert["blind"] = not seen
            insert["outward"] = _slack(profile, at, out, margin) if seen else 0
            insert["inward"] = _slack(profile, at, -out, n - margin) if seen else 0


@routine
def _slack(profile: Array, at: int, step: int, margin: int) -> int:
    """By how many steps the border `at` can move with no loss of evidence."""
    moved = 0
    while moved < min(margin, MAX_SLACK) and profile[at + step * (moved + 1)] == profile[at]:
        moved += 1
    return moved


@routine
def _check_length(insert: Insert, evidence: Array, n: int, search: InsertSearch) -> int:
    """Refuse an insert if, from either border, the next clear site gives a wrong length.

    Otherwise a primer dimer with a long tail would be rescued as if it had a single site.
    """
    costs = search.length_costs
    for side in range(2):
        row = 3 - insert["strand"] if side else insert["strand"]
        here = insert["stop"] if side else insert["start"]
        there = insert["start"] if side else insert["stop"]
        step, end = (-1, -1) if side else (1, n + 1)
        if evidence[row, here] == 0:
            continue
        again = next_peak(evidence[row], there, end, step, clear_level(search.probes, row, n))
        level = clear_level(search.probes, 3 - row, n)
        site = next_peak(evidence[3 - row], here, end if again < 0 else again, step, level)
        if site >= 0 and evidence[3 - row, site] > evidence[3 - row, there]:
            length = abs(site - here)
            # Beside a clear site at the right length, a distant one is only part of the payload.
            if evidence[3 - row, there] < level or abs(site - there) <= 2 * SHOULDER:
                if length >= len(costs):
                    return TOO_LONG
                if costs[length] == np.inf:
                    return TOO_SHORT
    return KEPT


@routine
def _is_poly_g(bases: Array) -> bool:
    """Two-colour machines call G where they see no light."""
    dark = 0
    for base in bases:
        dark += base == G
    return dark > _POLY_G_SHARE * len(bases)


@kernel
def _survey(reads: Ragged, probes: Probes, evidence: Array, inserts: Array, seen: Array) -> None:
    """On each strand, pair the first clear opening site with the next clear closing one.

    `inserts` is INSERT (reads), and gets the better strand's. `seen` is uint8 (reads).
    `evidence` is the workspace of `scan`.
    """
    for i in range(len(inserts)):
        read, insert = reads.data[reads.offsets[i] : reads.offsets[i + 1]], inserts[i]
        n, shown = len(read), 0
        scan(read, probes, evidence)
        for row in range(4):
            start = next_peak(evidence[row], 0, n + 1, 1, clear_level(probes, row, n))
            shown |= (start >= 0) << (row % 2)
            if start >= 0 and row < 2:
                stop = next_peak(
                    evidence[3 - row], start, n + 1, 1, clear_level(probes, 3 - row, n)
                )
                score = evidence[row, start] + evidence[3 - row, stop]
                if stop >= 0 and score > insert["score"]:
                    insert["read"], insert["start"], insert["stop"] = i, start, stop
                    insert["strand"], insert["score"] = row, score
        seen[i] = shown


@kernel
def _orient(source: Ragged, inserts: Array, opposite: Array, rows: Ragged) -> None:
    """Copy each insert to its row; one on the reverse strand backwards, through `opposite`.

    `inserts` is INSERT (rows). `opposite` is uint8 (values): the complement, for bases.
    """
    for i in range(len(inserts)):
        insert, row = inserts[i], rows.data[rows.offsets[i] : rows.offsets[i + 1]]
        read = source.data[source.offsets[insert["read"]] :]
        if insert["strand"]:
            for j in range(len(row)):
                row[j] = opposite[read[np.uint64(insert["stop"] - 1 - j)]]
        else:
            piece = read[insert["start"] :]
            for j in range(len(row)):
                row[j] = piece[j]
