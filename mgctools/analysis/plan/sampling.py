"""The way to sample the worth of oligos that suits a channel."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mgctools.analysis.plan.forecast import DepthLadder, ReadCounts
from mgctools.analysis.plan.fragment_worth import LADDER, sample_fragment_worth
from mgctools.analysis.plan.worth import CLUSTER_SIZES, fit_model, sample_worth
from mgctools.channel.model import Channel
from mgctools.codec.format.layout import Layout
from mgctools.core.bases import Array


class Sampler(NamedTuple):
    sample: Callable[..., Array]
    """Takes a layout, `oligos` and `seed`. Its results are for `Forecast`."""
    classes: ReadCounts | DepthLadder
    """What the samples are taken by: the number of reads, or the depth."""


def sampler_for(channel: Channel, typical: Layout, seed: int) -> Sampler:
    if channel.breaks:
        return Sampler(partial(sample_fragment_worth, channel=channel), DepthLadder(LADDER))
    model = fit_model(typical, channel, seed)
    return Sampler(
        partial(sample_worth, channel=channel, model=model),
        ReadCounts(channel, CLUSTER_SIZES[-1]),
    )
