"""Correcting a forecast by what the decoder gets from whole pools.

A trial tells only whether there were enough oligos. Counting them tells by how many, so a few pools
fix the mean worth better than the forecast's sample did, and with clustering's gains and losses.
"""

import math
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from mgctools.analysis.plan.forecast import Forecast
from mgctools.analysis.plan.known_pool import KnownPool
from mgctools.analysis.trials import Advance, reads_after_demux, without_words
from mgctools.channel.model import Channel
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.pool_size import Geometry
from mgctools.codec.inner.decoder import EFFORTS
from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.decode.budget import BUDGET
from mgctools.decode.cluster_stages import cluster_stages
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.gapped_reads import GappedReads
from mgctools.decode.intake import Intake
from mgctools.decode.oligos import Oligos
from mgctools.decode.pipeline import Pipeline
from mgctools.decode.stages import all_stages
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.polish import MAX_READS
from mgctools.streams.batch import Batch
from mgctools.streams.words import word_ints

_MOST_EFFORT_BASES = 5000
"""Of the drafts that get the most effort, in all: three dozen oligos, at up to 0.5 s each."""
_HOPELESS_SHARE = 0.1
"""That sample leaves out clusters smaller than this quantile of those that gave an oligo."""
_UNLUCKY = 3
"""Standard deviations of a count. Of the few runs that need the most effort, 1 in 700 is worse."""


class Calibration(NamedTuple):
    usual: Forecast
    """For the decoder without its most effort, which can take a minute on a small file."""
    utmost: Forecast


class _Count(NamedTuple):
    """What one pool gave."""

    reads: Array
    """Of each oligo."""
    worth: Array
    """The pool's total by column, without the most effort."""
    last_gain: int
    """The oligos that were due to the effort before that."""
    hard: int = 0
    """The clusters that were left for the most effort."""
    tried: int = 0
    gained: int = 0
    """The worth that it got from those `tried`."""


def calibrate(
    forecast: Forecast,
    pool: Geometry,
    channel: Channel,
    depth: float,
    seeds: range,
    threads: int,
    progress: Advance,
) -> Calibration:
    """From one pool for each seed. The forecasts are surest near `depth`."""
    tries = math.ceil(_MOST_EFFORT_BASES / (pool.layout.length * len(seeds)))
    counts = []
    for count in ordered_map(partial(_count, pool, channel, depth, tries), seeds, threads):
        counts.append(count)
        progress(1)
    worth = np.mean([count.worth for count in counts], axis=0).min()
    reads = np.concatenate([count.reads for count in counts])
    usual = forecast.measured(depth, reads, worth / pool.keep)
    gain, error = _reserve(counts, pool.fragments)
    return Calibration(usual, usual.with_gain(gain / pool.keep, error / pool.keep))


def _reserve(counts: list[_Count], fragments: int) -> tuple[float, float]:
    """The worth that the most effort can be counted on to add to a pool, and its standard error."""
    sought = _sought_by_most_effort(fmean(count.last_gain for count in counts), fragments)
    tried = sum(count.tried for count in counts)
    if not (sought and tried):
        return 0, 0
    hard = fmean(count.hard for count in counts)
    # A wrong oligo that is put right gains 2, and a new wrong one loses 1.
    share = min(max(sum(count.gained for count in counts) / tried, 0), 1)
    error = math.sqrt((share * (1 - share) + 1 / tried) / tried)
    return min(hard * share, sought), hard * error


def _sought_by_most_effort(last_gain: float, fragments: int) -> float:
    """The shortfall that the decoder is sure to spend its most effort on.

    It does so only if the effort before gained as much as is missing or, where no header has told
    that, a fair share of the oligos.
    """
    gain = last_gain - _UNLUCKY * math.sqrt(last_gain)
    return gain if gain > BUDGET.min_gain_for_most_effort * fragments else 0


def _count(geometry: Geometry, channel: Channel, depth: float, tries: int, seed: int) -> _Count:
    pool = KnownPool.random(geometry.layout, channel, geometry.keep, seed)
    gaps = GappedReads(LayoutSearch(BARCODES, pool.layout))
    reads = Batch.concatenate(reads_after_demux(pool.strands, channel, depth, seed))
    intake = Intake(gaps.fill([without_words(reads)]))
    pipeline = Pipeline(Undecoded(intake), all_stages(gaps.search))
    pipeline.thrifty = True
    pipeline.run()

    found, decoder, model = pipeline.attempt.found.all(), pipeline.attempt.decoder, pipeline.model
    _, more_effort, _ = cluster_stages()
    (last_gain,) = (stage.oligos for stage in pipeline.records if stage.name == more_effort.name)
    reads_of_each = np.bincount(word_ints(reads.headers, "source"), minlength=geometry.keep)
    count = _Count(reads_of_each, pool.worth(found).sum(0), last_gain)
    if not (found and decoder and model):
        return count
    groups = pipeline.undecoded.open_groups()
    hard = np.flatnonzero(groups.sizes >= np.quantile(found.reads, _HOPELESS_SHARE))
    hard = hard[: BUDGET.max_clusters_at_most_effort]
    if not len(hard) or not _sought_by_most_effort(last_gain, geometry.fragments):
        return count
    tried = np.random.default_rng(seed).permutation(hard)[:tries]
    more = decoder.decode(groups.take(tried, MAX_READS), model, EFFORTS[-1])
    gained = pool.worth(Oligos.concatenate([found, more])).sum() - count.worth.sum()
    return count._replace(hard=len(hard), tried=len(tried), gained=int(gained))
