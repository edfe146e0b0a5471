"""The depth at which to read pools that are already designed, from a forecast without trials."""

import math
from collections.abc import Sequence
from functools import cache

from mgctools.analysis.plan.confirmation import RISK
from mgctools.analysis.plan.forecast import Forecast
from mgctools.analysis.plan.sampling import sampler_for
from mgctools.channel.model import Channel
from mgctools.codec.format.layout import Layout
from mgctools.codec.format.pool_size import Geometry

_OLIGOS_SAMPLED = 64
"""A fraction of a second's work. The sampling error is added to the depth."""
_MARGIN = 2
"""For the raw reads that are not usable, and for primer pairs that amplify unevenly."""


def raw_depth(pools: Sequence[Geometry], channel: Channel, at_least: float = 0) -> int | None:
    """Raw reads per oligo that return all these pools; None if no depth is reliable.

    `at_least` is a depth after `demux` that trials have shown to be needed.
    """
    risk = RISK / sum(pool.shape.packets for pool in pools)
    depth = max(
        _forecast(pool.layout, channel).depth(pool.fragments, pool.keep, risk, sampling_error=True)
        for pool in set(pools)
    )
    return math.ceil(_MARGIN * max(depth, at_least)) if depth < math.inf else None


@cache
def _forecast(layout: Layout, channel: Channel) -> Forecast:
    sample, classes = sampler_for(channel, layout, 0)
    return Forecast(sample(layout, oligos=_OLIGOS_SAMPLED, seed=0), classes)
