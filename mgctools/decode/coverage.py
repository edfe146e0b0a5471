"""What a decoding has seen of its pool: how often each oligo was read, and what came of that."""

from dataclasses import dataclass

import numpy as np

from mgctools.codec.format.layout import POSITIONS, PRESETS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.codec.inner.decoder import EFFORTS
from mgctools.core.bases import Array, C, G
from mgctools.core.ragged import Ragged
from mgctools.decode.budget import BUDGET
from mgctools.decode.cluster_stages import MostEffort, cluster_stages
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import OligoDecoder
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.lookup import NOT_FOUND, Lookup
from mgctools.decode.mgcp import MgcpPool
from mgctools.decode.oligos import LIKELY, Oligos
from mgctools.decode.pipeline import Attempt, Pipeline
from mgctools.decode.record_sizes import RecordSizes
from mgctools.decode.undecoded import are_of_contigs

_MISREAD_ADDRESSES = 0.05
"""About this share lies anywhere. The extent hardly depends on it."""
_ERASED = 0.3
"""The error probability above which the outer code takes a symbol as missing."""
_MAX_JOINED = 0.1
"""The share of the oligos that may have been joined from fragments."""
_SURE = 0.1
"""The errors expected in an oligo whose bases are taken as they were written."""
_SAMPLE, _CANDIDATES, _BY_CHANCE = 400, 4000, 1e-6
"""So many oligos are held against so many random ones. An unfiltered sample is as narrow as
the last allows about once in ten thousand times."""
_MIN_SAMPLE = 50
"""Fewer do not show the default filter, which passes about 0.7 of the candidates."""
_SECOND_LOOK = 96
"""Clusters: a fraction of a second, and enough to show their share that decodes to within 0.05."""


@dataclass(frozen=True)
class Coverage:
    reads: Array
    """Of each oligo that was decoded, and of each cluster that was not."""
    worths: Array
    """Of the same, to the outer code: 1 for a right oligo, and 0 for none."""
    packet_worths: Array
    """Their sum in each packet."""
    unsolved: Array
    """The numbers of the packets that need more."""
    packet_size: float
    """N, by how far the indices reach. It is less if a filter has left gaps that are not known."""
    fragments: int | None
    """K, if a header has told it."""
    outer_rates: tuple[float, ...] = ()
    """Otherwise, those that the pool is likely to have; the likeliest first."""
    rate_is_given: bool = False
    """By the user, rather than guessed from the layout."""
    may_be_filtered: bool = False
    """Whether the oligos show that a filter chose them, or are too few to show it."""
    reserve: float = 0
    """The most worth that the decoder's last resort may add, once the file is within its reach."""


def measure_coverage(
    pipeline: Pipeline,
    attempt: Attempt,
    sizes: RecordSizes,
    expected: LayoutOptions | MgcpPool | None,
) -> Coverage | None:
    """After the last read. None if no oligo was recovered, or if a cluster is not one oligo.

    An oligo of a broken run lies in many clusters, and mgcp's may be so alike that they share one.
    """
    if isinstance(expected, MgcpPool) or sizes.unknown:
        return None
    found, oligos, progress = attempt.found, attempt.found.all(), attempt.progress
    if not (attempt.outer and attempt.decoder and oligos and oligos.likely.any()):
        return None
    if np.mean(are_of_contigs(oligos.clusters)) > _MAX_JOINED:
        return None
    reads = oligos.reads + sizes.hidden_in(oligos.clusters)
    reads[: len(found.absorbed)] += found.absorbed
    oligos, layout = oligos._replace(reads=reads).select(oligos.likely), attempt.outer.layout
    numbers, indices = (column.astype(np.int64) for column in addresses(oligos.messages, layout))
    extent = _extent(indices)
    packets = progress.packets if progress.needed else _extent(numbers, gaps=False)
    within = (indices < extent) & (numbers < packets)
    worths = within * _worths(oligos, extent)

    best, reads = _merge_by_address(oligos.places(layout), worths, oligos.reads)
    worths = worths[best]
    packet_worths = np.bincount(numbers[best] * within[best], worths, packets)

    # A read that failed to join its oligo's cluster would pass for another oligo.
    undecoded = pipeline.undecoded
    keys = undecoded.keys()
    left = np.flatnonzero(undecoded.open & ~np.isin(keys, oligos.clusters[~oligos.settled]))
    left_reads = undecoded.groups.sizes[left] + sizes.hidden_in(keys[left])
    lookup = Lookup(attempt.decoder.spell(oligos.messages[best]))
    rows = lookup.find(undecoded.groups.bases.take(undecoded.groups.bounds[left]))
    np.add.at(reads, rows[rows != NOT_FOUND], left_reads[rows != NOT_FOUND])
    left, left_reads = left[rows == NOT_FOUND], left_reads[rows == NOT_FOUND]
    latent = _second_look(pipeline, attempt, left)

    sure = oligos.messages[best][oligos.error_probabilities[best].sum(1) < _SURE]
    passing = _passing_share(attempt.decoder, sure)
    options = expected or LayoutOptions()
    return Coverage(
        reads=np.append(reads, left_reads),
        worths=np.append(worths, latent),
        packet_worths=packet_worths + latent.sum() / packets,
        unsolved=np.setdiff1d(np.arange(packets), progress.solved),
        packet_size=extent * passing,
        fragments=progress.needed // packets if progress.needed else None,
        outer_rates=_outer_rates(layout, options),
        rate_is_given=bool(options.outer_rate),
        may_be_filtered=passing < 1 or len(sure) < _MIN_SAMPLE,
        reserve=_reserve(pipeline, float(latent.sum())),
    )


def _merge_by_address(places: Array, worths: Array, reads: Array) -> tuple[Array, Array]:
    """The best row of each oligo, and the reads of all its rows. A worthless row stands alone."""
    owners = np.where(worths > 0, places, -1 - np.arange(len(places)))
    order = np.argsort(-worths, kind="stable")
    _, firsts, merged = np.unique(owners[order], return_index=True, return_inverse=True)
    return order[firsts], np.bincount(merged, reads[order]).astype(np.int64)


def _passing_share(decoder: OligoDecoder, messages: Array) -> float:
    """Of the candidates, if a filter on runs and GC content chose these; otherwise 1.

    Whitened oligos are random, so without a filter they range as widely as any others do.
    """
    if not len(own := messages[:_SAMPLE]):
        return 1
    others = np.random.default_rng(0).integers(0, 256, (_CANDIDATES, own.shape[1]), np.uint8)
    (runs, gc), (other_runs, other_gc) = (_runs_and_gc(decoder.spell(m)) for m in (own, others))
    share = float(
        np.mean((other_runs <= runs.max()) & (other_gc >= gc.min()) & (other_gc <= gc.max()))
    )
    return share if share and share ** len(own) < _BY_CHANCE else 1


def _runs_and_gc(oligos: Ragged) -> tuple[Array, Array]:
    """The longest run of one base in each, and how many of its bases are G or C."""
    bases = oligos.data.reshape(oligos.size, -1)
    places = np.arange(bases.shape[1])
    starts = np.maximum.accumulate(places * (np.diff(bases, prepend=0) != 0), axis=1)
    return (places - starts).max(1) + 1, np.isin(bases, (G, C)).sum(1)


def _extent(numbers: Array, gaps: bool = True) -> int:
    """How far they reach, if all but the misread are spread evenly: the fit of maximum likelihood.

    With `gaps`, the last one seen falls short of the end by about the distance between two.
    """
    ends, counts = np.unique(numbers, return_counts=True)
    ends, below = ends + 1, counts.cumsum()
    evidence = below * np.log1p((1 / _MISREAD_ADDRESSES - 1) * POSITIONS / ends)
    last = int(evidence.argmax())
    return int(min(ends[last] + gaps * (ends[last] // (last + 1) - 1), POSITIONS))


def _worths(oligos: Oligos, extent: int) -> Array:
    """For oligos whose indices lie within the `extent`, as few of the misread ones do."""
    chances = oligos.error_probabilities.astype(float)
    if chances.shape[1] == 1:
        return 1 - chances[:, 0]
    misread = chances[:, 0] * extent / POSITIONS
    misread /= misread + 1 - chances[:, 0]
    wrong = 1 - (1 - chances[:, 1:]) * (1 - misread[:, None])
    # A wrong symbol costs the outer code what a right one gives.
    return np.where(wrong <= _ERASED, 1 - 2 * wrong, 0).mean(1)


def _second_look(pipeline: Pipeline, attempt: Attempt, clusters: Array) -> Array:
    """What these are worth at the higher effort, which is withheld while the file is far off."""
    decoder, groups, worths = attempt.decoder, pipeline.undecoded.groups, np.zeros(len(clusters))
    if not (isinstance(decoder, CodedDecoder) and pipeline.model and attempt.progress.needed):
        return worths
    lone = groups.sizes[clusters] == 1
    for alike in filter(len, (np.flatnonzero(lone), np.flatnonzero(~lone))):
        sample = clusters[alike[:: -(-len(alike) // _SECOND_LOOK)]]
        oligos = decoder.decode(groups.take(sample), pipeline.model, EFFORTS[1])
        worths[alike] = (oligos.error_probabilities < LIKELY).sum() / len(sample)
    return worths


def _reserve(pipeline: Pipeline, latent: float) -> float:
    """It is too slow to be sampled, and seldom gains more than the effort before it."""
    records = {record.name: record for record in pipeline.records}
    last = next(stage for stage in cluster_stages() if isinstance(stage, MostEffort))
    share = min(BUDGET.max_clusters_at_most_effort / max(int(pipeline.undecoded.open.sum()), 1), 1)
    return 0 if records[last.name].reads else share * (records[last.after].oligos + latent)


def _outer_rates(layout: Layout, options: LayoutOptions) -> tuple[float, ...]:
    """That which the user gave, or else those of the presets with this inner code."""
    if options.outer_rate:
        return (options.outer_rate,)
    if options.preset:
        return (PRESETS[options.preset].outer_rate,)
    code = layout.inner_parities, layout.markers
    alike = [
        design for design in PRESETS.values() if (design.inner_parities, design.markers) == code
    ]
    same = [design for design in alike if design.layout().length == layout.length]
    return tuple(dict.fromkeys(design.outer_rate for design in same or alike))
