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
_MIN_SHARE, _MIN_READS = 0.04, 8
"""Of the pilot, for a k-mer to be common. That finds the sites of about ten files in one tube."""
_CONSTANT = 0.6
"""The share of reads that go on with the same base. Even with a quarter of errors more do so in a
site, and fewer in a payload unless one oligo has half of the reads."""
_VARYING_BASES, _MAX_SHARE_ALIKE = 5, 0.2
"""After a site, no run of so many bases has this share of the reads. Where reads only fork, as
at a degenerate base or between two primers, the constant part goes on."""
_MIN_SITE, _MAX_SITE = 12, 32
"""A shorter one is found by chance in any read. Bases further out add nothing."""
_MAX_SITES = 16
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
    if not (candidates := _common_stretches(pilot)):
        return []
    opens, closes = locate_sites(pilot, candidates)
    payloads = [_payload(at, closes, pilot.lengths) for at in opens.T]
    # A stretch with a payload on either side lies within the oligo, as between data and index.
    closes = closes[:, np.flatnonzero(payloads)]
    inner = [
        ((closes >= 0) & (closes < at[:, None])).any(1).sum() > (at >= 0).sum() / 2
        for at in opens.T
    ]
    found = zip(candidates, payloads, inner, strict=True)
    return [Site(bases, payload) for bases, payload, within in found if payload and not within]


def cut_to_payloads(reads: Ragged, sites: Sequence[Site], threads: int = 1) -> Ragged:
    """Each read between its innermost sites. Where one was misread, the usual length stands in."""
    opens, closes = locate_sites(reads, [site.bases for site in sites], threads)
    lengths, payloads = reads.lengths, np.array([site.payload for site in sites])
    outermost = np.where(opens >= 0, opens, lengths[:, None]).min(1) * (opens >= 0).any(1)
    closes = np.where(closes > outermost[:, None], closes, lengths[:, None] + 1)
    opens = np.where(opens < closes.min(1, keepdims=True), opens, -1)
    start, stop = opens.max(1), closes.min(1)
    opened, closed = start >= 0, stop <= lengths
    usual = payloads[np.where(opened, opens.argmax(1), closes.argmin(1))]
    middle = np.maximum(lengths - usual, 0) // 2
    start = np.select([opened, closed], [start, np.maximum(stop - usual, 0)], middle)
    stop = np.where(closed, stop, np.minimum(start + usual, lengths))
    return reads.cut(reads.offsets[:-1] + start, reads.offsets[:-1] + stop)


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


def _common_stretches(pilot: Ragged) -> list[Array]:
    """Constant stretches after which the reads part ways, the commonest first."""
    bases, count = pilot.data & 3, len(pilot.data) - _K - _VARYING_BASES + 1
    if count <= 0:
        return []
    kmers = np.zeros(count, np.int32)
    for i in range(_K):
        kmers = kmers << 2 | bases[i : i + count]
    ends = np.repeat(pilot.offsets[1:], pilot.lengths)[:count]
    places = np.flatnonzero(np.arange(count) + _K + _VARYING_BASES <= ends)
    kmers = kmers[places]
    counts = np.bincount(kmers, minlength=4**_K)
    common = np.flatnonzero(counts >= max(_MIN_SHARE * pilot.size / 2, _MIN_READS))
    # The last base of the k-mer must itself be constant.
    common = common[counts[common] > _CONSTANT * counts.reshape(-1, 4)[common >> 2].sum(1)]

    seen = np.isin(kmers, common, kind="table")
    rows, places = np.searchsorted(common, kmers[seen]), places[seen]
    following = np.zeros(len(places), np.int64)
    for ahead in range(_K, _K + _VARYING_BASES):
        following = following << 2 | bases[places + ahead]
    runs = 4**_VARYING_BASES
    table = np.bincount(runs * rows + following, minlength=runs * len(common)).reshape(-1, runs)
    parting = table.reshape(-1, 4, runs // 4).sum(2).max(1) < _CONSTANT * counts[common]
    parting &= table.max(1) < _MAX_SHARE_ALIKE * counts[common]
    last_kmers = common[parting][np.argsort(-counts[common[parting]], kind="stable")]
    stretches = (_extend_back(int(kmer), counts) for kmer in last_kmers[: 4 * _MAX_SITES])
    return [stretch for stretch in stretches if len(stretch) >= _MIN_SITE][:_MAX_SITES]


def _extend_back(kmer: int, counts: Array) -> Array:
    """Walk the de Bruijn graph backwards for as long as most reads come the same way."""
    bases = [kmer >> 2 * i & 3 for i in range(_K)]
    while len(bases) < _MAX_SITE:
        before = kmer >> 2 | np.arange(4) << 2 * (_K - 1)
        base = int(counts[before].argmax())
        if counts[before[base]] <= _CONSTANT * max(counts[before].sum(), counts[kmer]):
            break
        kmer, bases = int(before[base]), [*bases, base]
    return np.array(bases[::-1], np.uint8)


def _payload(opens: Array, closes: Array, lengths: Array) -> int:
    """The usual length after one site, or 0 if what follows is only the ragged end of a read."""
    held = opens >= 0
    opens, closes, lengths = opens[held, None], closes[held], lengths[held]
    stops = np.where(closes > opens, closes, lengths[:, None]).min(1)
    spans = np.sort(stops - opens[:, 0])
    if not len(spans):
        return 0
    above = np.searchsorted(spans, spans * (1 + _LIKE_LENGTH), "right")
    alike = above - np.searchsorted(spans, spans * (1 - _LIKE_LENGTH))
    regular = alike.max() >= _MIN_SHARE_OF_LIKE_LENGTH * len(spans)
    usual = int(np.median(spans[np.abs(spans - spans[alike.argmax()]) <= _LIKE_LENGTH * spans]))
    return usual if (regular or (stops < lengths).mean() > 0.5) and usual > _VARYING_BASES else 0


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
