"""Finding a pool's sites in its reads, with no reference: the constant bases next to what varies.

Sites and adapters are the only k-mers that many reads share. A *site* is written towards the part
that varies, as a primer is. So a site opens that part, and its reverse complement closes it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.distance import myers_step
from mgctools.core.jit import kernel
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.demux.sites import EDIT, MATCH
from mgctools.reads.stretches import VARYING_BASES, KmerGraph, Parting, both_strands, is_distinctive
from mgctools.streams.words import labels

_PILOT_READS = 1024
_K = 9
"""A pilot holds each random 9-mer about once, and half of a site's survive 7% errors."""
_MIN_SHARE, _MIN_READS = 0.04, 20
"""Of the pilot, for a k-mer to be common. That finds the sites of about ten files in one tube.
Fewer reads may seem to part ways through their errors alone."""
MAX_SITE = 32
"""Bases further out add nothing."""
_MAX_SITES = 16
"""Each costs a scan of every read."""
_CONTEXT = 13
"""Long enough that no flank holds a k-mer twice by chance."""
_MAX_FLANK = 1000
"""Ends the walk through a repeat."""
_MIN_EVIDENCE = 14.0
"""In the bits of `demux`. Random bases reach it in about one read of 200."""
_AT_READ_START = 6.0
"""Added for a site that hangs over the end of the read, where chance has few places to try."""
_LIKE_LENGTH, _MIN_SHARE_OF_LIKE_LENGTH = 0.08, 0.3
"""A site leads to a payload if so many reads agree on its length, to within that share of it."""
_READS_PER_TASK = 8192
"""Some milliseconds of work."""
_ZERO, _ONE = np.uint64(0), np.uint64(1)


class Site(NamedTuple):
    bases: Array
    payload: int
    """The usual length of what follows it, up to the next site or the end of the read."""
    closed: bool
    """Whether that is mostly a site."""
    share: float
    """Of the reads that have it."""
    constant: int
    """How many bases before the payload those reads agree on."""
    flanks: Array
    """How many bases before the payload each has, of those in the pilot."""


class Hits(NamedTuple):
    """The best match of each site in each read: int16 (reads, sites), or -1 where there is none."""

    opens: Array
    """The position after the site."""
    closes: Array
    """The position of its reverse complement."""


def find_outer_sites(reads: Ragged) -> list[Site]:
    """The sites that have only constant or ragged bases behind them, and a payload ahead."""
    pilot = reads.take(np.arange(0, reads.size, reads.size // (4 * _PILOT_READS) + 1))
    pilot = pilot.take(np.sort(np.unique(labels(pilot), return_index=True)[1])[:_PILOT_READS])
    if not (stretches := _common_stretches(pilot)):
        return []
    pilot = Ragged.concatenate(both_strands(pilot))
    opens, closes = locate_sites(pilot, [bases for bases, _ in stretches])
    sites: dict[int, Site] = {}
    for number, ((bases, constant), at) in enumerate(zip(stretches, opens.T, strict=True)):
        earlier = opens[at >= 0][:, list(sites)]
        beside = np.abs(earlier - at[at >= 0, None]) <= VARYING_BASES
        beside &= earlier >= 0
        if 2 * beside.any(1).sum() > len(beside):  # It is a common misreading of an earlier one.
            continue
        if payload := _payload(at, closes, pilot.lengths):
            share, flanks = min(2 * float((at >= 0).mean()), 1), at[at >= 0]
            sites[number] = Site(bases, *payload, share, constant, flanks)
    # A stretch with a payload on either side lies within the oligo, as between data and index.
    closes = closes[:, list(sites)]
    inner = ((closes[:, None] >= 0) & (closes[:, None] < opens[:, :, None])).any(2).sum(0)
    outer = [number for number, site in sites.items() if 2 * inner[number] <= len(site.flanks)]
    closes = closes[:, np.isin(list(sites), outer)]
    payloads = {number: _payload(opens[:, number], closes, pilot.lengths) for number in outer}
    return [
        sites[number]._replace(payload=payload[0], closed=payload[1])
        for number, payload in payloads.items()
        if payload
    ]


def payload_bounds(
    reads: Ragged, sites: Sequence[Site], kept: Sequence[int], threads: int = 1
) -> tuple[Array, Array]:
    """Where each read starts and stops, if it keeps only so many bases behind each site.

    If a site that closes the payload was misread, and none is kept, its usual length stands in.
    """
    opens, closes = (
        side.astype(np.int64) for side in locate_sites(reads, [s.bases for s in sites], threads)
    )
    lengths, keep = reads.lengths, np.array(kept)
    outermost = np.where(opens >= 0, opens, lengths[:, None]).min(1) * (opens >= 0).any(1)
    closes = np.where(closes > outermost[:, None], closes, lengths[:, None] + 1)
    opens = np.where(opens < closes.min(1, keepdims=True), opens, -1)
    opened, closed = opens.max(1) >= 0, closes.min(1) <= lengths
    start = np.where(opened, opens.max(1) - keep[opens.argmax(1)], 0)
    stop = np.where(closed, closes.min(1) + keep[closes.argmin(1)], lengths)
    if all(site.closed for site in sites) and not keep.any():
        usual = sites[0].payload
        start = np.where(closed & ~opened, stop - usual, start)
        stop = np.where(opened & ~closed, start + usual, stop)
    return start.clip(0), np.minimum(stop, lengths)


def locate_sites(reads: Ragged, sites: Sequence[Array], threads: int = 1) -> Hits:
    masks = np.zeros((len(sites), UNKNOWN + 1), np.uint64)
    for row, site in zip(masks, sites, strict=True):
        np.bitwise_or.at(row, site, _ONE << np.arange(len(site), dtype=np.uint64))
    lengths = np.array([len(site) for site in sites], np.int64)
    hits = Hits(*np.full((2, reads.size, len(sites)), -1, np.int16))

    def locate(start: int, stop: int) -> None:
        _locate(reads.span(start, stop), masks, lengths, Hits(*(side[start:stop] for side in hits)))

    map_spans(locate, reads.size, _READS_PER_TASK, threads)
    return hits


def _common_stretches(pilot: Ragged) -> list[tuple[Array, int]]:
    """The commonest first, each as its last bases and its whole length."""
    graph = KmerGraph(pilot, _K)
    kmers = graph.last_kmers(max(_MIN_SHARE * pilot.size, _MIN_READS), Parting())[: 4 * _MAX_SITES]
    stretches = (found.bases for found in graph.extend_back(kmers, _CONTEXT, _MAX_FLANK))
    sites = ((bases[-MAX_SITE:], len(bases)) for bases in stretches)
    return [site for site in sites if is_distinctive(site[0])][:_MAX_SITES]


def _payload(opens: Array, closes: Array, lengths: Array) -> tuple[int, bool] | None:
    """The usual length after one site, and whether a site closes it. None for a ragged end."""
    held = opens >= 0
    opens, closes, lengths = opens[held, None], closes[held], lengths[held]
    ahead = np.where(closes > opens, closes, lengths[:, None])
    stops = np.column_stack([ahead, lengths]).min(1)
    spans = np.sort(stops - opens[:, 0])
    if not len(spans):
        return None
    above = np.searchsorted(spans, spans * (1 + _LIKE_LENGTH), "right")
    alike = above - np.searchsorted(spans, spans * (1 - _LIKE_LENGTH))
    regular = alike.max() >= _MIN_SHARE_OF_LIKE_LENGTH * len(spans)
    usual = int(np.median(spans[np.abs(spans - spans[alike.argmax()]) <= _LIKE_LENGTH * spans]))
    closed = bool((stops < lengths).mean() > 0.5)
    return (usual, closed) if (regular or closed) and usual > VARYING_BASES else None


@kernel
def _locate(reads: Ragged, masks: Array, lengths: Array, hits: Hits) -> None:
    """Myers' approximate search for each site, along the read and along its reverse complement.

    `masks` is uint64 (sites, bases), with the rows that match, and `lengths` int64 (sites). The
    first column is all zeros, so a site may hang over the end of the read for free.
    """
    for r in range(len(hits.opens)):
        read = reads.data[extent(reads, r)]
        for s in range(len(masks)):
            last = np.uint64(lengths[s] - 1)
            ahead = back = (_ZERO, _ZERO, _ZERO, _ZERO)
            edits_ahead = edits_back = np.int64(0)
            best_ahead = best_back = _MIN_EVIDENCE
            for j in range(len(read)):  # The two are independent, so the processor overlaps them.
                opposite = COMPLEMENT[read[len(read) - 1 - j]]
                ahead = myers_step(masks[s, read[j]], ahead[0], ahead[1], _ZERO, _ZERO)
                back = myers_step(masks[s, opposite], back[0], back[1], _ZERO, _ZERO)
                edits_ahead += np.int64(ahead[2] >> last & _ONE) - np.int64(ahead[3] >> last & _ONE)
                edits_back += np.int64(back[2] >> last & _ONE) - np.int64(back[3] >> last & _ONE)
                faultless = min(MATCH * (j + 1) + _AT_READ_START, MATCH * lengths[s])
                if faultless - EDIT * edits_ahead > best_ahead:
                    best_ahead, hits.opens[r, s] = faultless - EDIT * edits_ahead, j + 1
                if faultless - EDIT * edits_back > best_back:
                    best_back, hits.closes[r, s] = faultless - EDIT * edits_back, len(read) - 1 - j
