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
from mgctools.streams.words import labels

_PILOT_READS = 1024
_K = 9
"""A pilot holds each random 9-mer about once, and half of a site's survive 7% errors."""
_MIN_SHARE, _MIN_READS = 0.04, 20
"""Of the pilot, for a k-mer to be common. That finds the sites of about ten files in one tube.
Fewer reads may seem to part ways through their errors alone."""
_CONSTANT = 0.6
"""The share of reads that go on with the same base. Even with a quarter of errors more do so in a
site, and fewer in a payload unless one oligo has half of the reads."""
_VARYING_BASES, _MAX_SHARE_ALIKE = 5, 0.2
"""After a site, no run of so many bases has this share of the reads. Where reads only fork, as
at a degenerate base or between two primers, the constant part goes on."""
_MIN_SITE, _MAX_SITE = 12, 32
"""A shorter one is found by chance in any read. Bases further out add nothing."""
_MIN_TRIGRAMS = 8
"""Twelve random bases have at least so many different ones nine times in ten."""
_MAX_SITES = 16
"""Each costs a scan of every read."""
_FORK, _FORK_PER_ERROR = 0.25, 3
"""A second way with this share of the first's reads is another sequence, and no error. The share
grows with the errors seen so far, since a run of bases is shortened several times as often."""
_WALK_K = _K + _VARYING_BASES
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
    backward = Ragged.from_lengths(COMPLEMENT[pilot.data[::-1]], pilot.lengths[::-1])
    pilot = Ragged.concatenate([pilot, backward])
    if not (stretches := _common_stretches(pilot)):
        return []
    opens, closes = locate_sites(pilot, [bases for bases, _ in stretches])
    sites: dict[int, Site] = {}
    for number, ((bases, constant), at) in enumerate(zip(stretches, opens.T, strict=True)):
        earlier = opens[at >= 0][:, list(sites)]
        beside = np.abs(earlier - at[at >= 0, None]) <= _VARYING_BASES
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
    """Constant stretches after which the reads part ways, the commonest first."""
    bases, count = pilot.data & 3, len(pilot.data) - _WALK_K + 1
    if count <= 0:
        return []
    contexts = np.zeros(count, np.int32)
    for i in range(_WALK_K):
        contexts = contexts << 2 | bases[i : i + count]
    ends = np.repeat(pilot.offsets[1:], pilot.lengths)[:count]
    within = np.arange(count) + _WALK_K <= ends
    contexts, runs = contexts[within], 4**_VARYING_BASES
    kmers, following = np.divmod(contexts, runs)
    counts = np.bincount(kmers, minlength=4**_K)
    common = np.flatnonzero(counts >= max(_MIN_SHARE * pilot.size / 2, _MIN_READS))
    # The last base of the k-mer must itself be constant.
    common = common[counts[common] > _CONSTANT * counts.reshape(-1, 4)[common >> 2].sum(1)]

    seen = np.isin(kmers, common, kind="table")
    rows, following = np.searchsorted(common, kmers[seen]), following[seen]
    table = np.bincount(runs * rows + following, minlength=runs * len(common)).reshape(-1, runs)
    parting = table.reshape(-1, 4, runs // 4).sum(2).max(1) < _CONSTANT * counts[common]
    parting &= table.max(1) < _MAX_SHARE_ALIKE * counts[common]
    last_kmers = common[parting][np.argsort(-counts[common[parting]], kind="stable")]
    contexts = np.sort(contexts).astype(np.int64)
    stretches = (_extend_back(int(kmer), contexts) for kmer in last_kmers[: 4 * _MAX_SITES])
    return [stretch for stretch in stretches if _is_distinctive(stretch[0])][:_MAX_SITES]


def _extend_back(kmer: int, contexts: Array) -> tuple[Array, int]:
    """Walk the de Bruijn graph backwards, until the reads fork or most of them have ended.

    `contexts` holds the pilot's longer k-mers, sorted. Returns the site, and how far reads agree.
    """

    def count(starts: Array | int, length: int) -> Array:
        shift = 2 * (_WALK_K - length)
        low, high = contexts.searchsorted(np.array([starts, starts + 1]) << shift)
        return high - low

    bases, known = [kmer >> 2 * i & 3 for i in range(_K)], _K
    errors: list[float] = []
    while len(bases) < _MAX_FLANK:
        before = count(kmer | np.arange(4) << 2 * known, known + 1)
        second, best = np.argsort(before, kind="stable")[-2:]
        fork = _FORK + _FORK_PER_ERROR * np.mean(errors or [0])
        if 2 * before[best] <= count(kmer, known) or before[second] > fork * before[best]:
            break
        errors.append(1 - before[best] / before.sum())
        bases.append(int(best))
        kmer, known = kmer | int(best) << 2 * known, known + 1
        if known == _WALK_K:
            kmer, known = kmer >> 2, known - 1
    return np.array(bases[:_MAX_SITE][::-1], np.uint8), len(bases)


def _is_distinctive(site: Array) -> bool:
    """Runs and repeats are common in some pools without being anybody's primer."""
    trigrams = {bytes(site[i : i + 3]) for i in range(len(site) - 2)}
    return len(site) >= _MIN_SITE and len(trigrams) >= _MIN_TRIGRAMS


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
    return (usual, closed) if (regular or closed) and usual > _VARYING_BASES else None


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
