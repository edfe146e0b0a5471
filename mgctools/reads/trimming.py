"""Cutting off what would mislead: the constant or ragged bases beyond a pool's sites."""

from collections.abc import Sequence

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.reads.groups import Groups
from mgctools.reads.site_discovery import MAX_SITE, Site, find_outer_sites, payload_bounds
from mgctools.streams.batch import Batch

_EVERYTHING = 1 << 15
"""More bases than a read has."""
_MIN_PAYLOAD = 24
"""Anything shorter between two sites is an index, and too short to judge by distance."""
_MIN_SHARE_WITH_SITES = 0.6
"""Cutting fewer reads would set them apart from their own kind, whose sites were not seen."""
_NEARLY_ALL = 0.8
"""The share of reads in which a site is found, if every oligo has it."""
_SHORT_FLANK, _LONG_FLANK = 0.1, 0.9
"""Quantiles of a flank's length, which leave out fragments and concatemers."""
_PLAY, _PLAY_PER_BASE = 2, 0.1
"""How far the indels of reads move the end of a flank."""
_FLUSH_SHARE = 0.25
"""If so many reads end at one place, that is the oligo's end."""
_MIN_OVERHANGING = 0.1
"""Fewer reads with adapters are outvoted anyway."""


def to_what_varies(reads: Ragged, threads: int = 1) -> Ragged:
    """The reads without the flanks that all oligos share, and without ragged ends beyond others."""
    sites = [site for site in find_outer_sites(reads) if site.payload >= _MIN_PAYLOAD]
    kept = [_telling_bases(site) for site in sites]
    shares = [site.share for site in sites]
    covered = max([sum(shares) / 2, *shares])  # A read has up to two sites.
    if covered < _MIN_SHARE_WITH_SITES or min(kept) == _EVERYTHING:
        return reads
    starts, stops = payload_bounds(reads, sites, kept, threads)
    return reads.cut(reads.offsets[:-1] + starts, reads.offsets[:-1] + stops)


def without_adapters(groups: Groups, threads: int = 1) -> Groups:
    """Where many reads end flush and others run on raggedly, those are cut to the same end.

    All clusters share an adapter, so reads that agree on it say nothing of their own strand.
    """
    reads = groups.bases
    sites = [site for site in find_outer_sites(reads) if site.payload >= _MIN_PAYLOAD]
    kept = [_flush_end(site, reads.lengths) for site in sites]
    if min(kept, default=_EVERYTHING) == _EVERYTHING:
        return groups
    # A site that was not seen is mostly absent here, so no usual length may stand in for it.
    sites = [site._replace(closed=False) for site in sites]
    starts, stops = (reads.offsets[:-1] + at for at in payload_bounds(reads, sites, kept, threads))
    qualities = Ragged(groups.qualities, reads.offsets).cut(starts, stops).data
    return Groups(reads.cut(starts, stops), qualities, groups.bounds)


def between_sites(reads: Batch, sites: Sequence[Array]) -> Batch:
    """Each read without any of these sites, and without what lies beyond one."""
    unseen = np.empty(0, np.int64)
    known = [Site(bases[-MAX_SITE:], 0, False, 0, 0, unseen) for bases in sites]
    offsets = reads.bases.offsets
    starts, stops = (
        offsets[:-1] + at for at in payload_bounds(reads.bases, known, [0] * len(known))
    )
    scores = Ragged(reads.qualities_or_blank(), offsets).cut(starts, stops).data
    return Batch(reads.headers, reads.bases.cut(starts, stops), scores)


def _play(length: float) -> float:
    return _PLAY + _PLAY_PER_BASE * length


def _telling_bases(site: Site) -> int:
    """How many bases behind a site may tell oligos apart."""
    short, long = np.quantile(site.flanks, [_SHORT_FLANK, _LONG_FLANK])
    if site.share >= _NEARLY_ALL and short <= site.constant + _play(site.constant):
        return 0
    return int(short) if long - short > 2 * _play(short) else _EVERYTHING


def _flush_end(site: Site, lengths: Array) -> int:
    """How many bases behind a site are the oligo's, if ragged ends show it."""
    reads, flanks = len(site.flanks) / site.share, site.flanks
    end = int(np.bincount(flanks).argmax())
    flush = int((np.abs(flanks - end) <= 1).sum())
    # The site may itself be the adapter, and then the flush reads are bare payloads.
    usual = int(np.bincount(lengths).argmax())
    bare = (np.abs(lengths - usual) <= 1).mean() * reads
    if bare > flush and abs(site.payload - usual) <= _play(usual):
        end, flush = 0, int(bare)
    beyond = flanks[flanks > end + _play(end)]
    if flush < _FLUSH_SHARE * reads or len(beyond) < _MIN_OVERHANGING * reads:
        return _EVERYTHING
    # Reads that also agree on a further end are of longer oligos.
    further = np.abs(beyond - np.bincount(beyond).argmax()) <= 1
    return _EVERYTHING if 2 * further.sum() > len(further) else end
