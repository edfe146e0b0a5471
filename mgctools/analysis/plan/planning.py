"""Choosing the split between inner and outer code that costs the fewest reads.

Every inner code is sampled a little, the best few more, and the winner is put to real trials. The
work is bounded by counts and not by the clock, so a plan is the same on every machine.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mgctools.analysis.costs import density, read_cost
from mgctools.analysis.plan.choices import Choice, list_choices
from mgctools.analysis.plan.confirmation import RISK, Confirmation, confirm
from mgctools.analysis.plan.forecast import DEEPEST, Forecast
from mgctools.analysis.plan.sampling import sampler_for
from mgctools.analysis.trials import Advance
from mgctools.channel.model import Channel
from mgctools.codec.format.layout import Layout
from mgctools.core.bases import Array
from mgctools.core.errors import NotRecoverableError
from mgctools.core.parallel import ordered_map


class _Round(NamedTuple):
    entrants: int | None
    """How many of the best inner codes take part; None for all."""
    oligos: int
    """How many more of each are sampled."""


_ROUNDS = (_Round(None, 48), _Round(6, 160), _Round(2, 640))
"""Each takes about the same time, and halves the sampling error of those that are left."""
_USUAL_LENGTH = 160
"""Longer oligos are slower to decode, and fewer of them are sampled."""
_MIN_SHARE, _MIN_OLIGOS = 0.1, 16
"""But never so few that one oligo more or less decides the ranking."""
_WORTH_A_SECOND_OPINION = 1.1
"""The runner-up is tried too if failed trials raise the winner's cost this far above its own."""


class Estimate(NamedTuple):
    """An inner code at its best outer rate."""

    choice: Choice
    forecast: Forecast
    depth: float

    @property
    def read_cost(self) -> float:
        return read_cost(self.depth, self.choice.geometry.bits_per_nt)

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            "encode_args": self.choice.encode_args,
            "depth": self.depth,
            "read_cost": self.read_cost,
            "bits_per_nt": self.choice.geometry.bits_per_nt,
            "oligos": self.choice.geometry.oligos,
            "oligos_sampled": self.forecast.oligos_sampled,
            **self.forecast.describe(),
        }


@dataclass(frozen=True)
class Plan:
    choice: Choice
    channel: Channel
    confirmation: Confirmation
    ranking: list[Estimate]
    """As estimated before any trial, cheapest first."""

    @property
    def depth(self) -> float:
        return self.confirmation.depth

    @property
    def reads(self) -> int:
        return round(self.depth * self.choice.geometry.oligos)

    @property
    def read_cost(self) -> float:
        return read_cost(self.depth, self.choice.geometry.bits_per_nt)

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        pool, molecules = self.choice.geometry, self.channel.physical_redundancy
        return {
            "encode_args": self.choice.encode_args,
            **self.confirmation._asdict(),
            "reads": self.reads,
            "read_cost": self.read_cost,
            "density": molecules and density(molecules, pool.bits_per_nt),
            **pool.describe(),
            "ranking": [estimate.describe() for estimate in self.ranking],
        }


def plan_pool(
    size: int,
    length: int,
    channel: Channel,
    rate: float | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Advance = lambda _: None,
) -> Plan:
    """The design of least read cost for `size` bytes, at `rate` bits/nt or more."""
    ranking = rank_layouts(list_choices(size, length, rate), channel, seed, threads, progress)
    finalists = sorted(ranking, key=lambda estimate: -estimate.forecast.oligos_sampled)
    plans: list[Plan] = []
    for estimate in finalists[: _ROUNDS[-1].entrants]:
        if plans and not (
            plans[0].confirmation.failures
            and plans[0].read_cost > _WORTH_A_SECOND_OPINION * estimate.read_cost
        ):
            break
        if found := confirm(estimate.choice, estimate.forecast, channel, seed, threads, progress):
            plans.append(Plan(estimate.choice, channel, found, ranking))
    if not plans:
        why = f"would need a depth above {DEEPEST}" + (", or failed in trials" if ranking else "")
        raise NotRecoverableError(
            f"no layout is reliable on this channel: the best {why}. Lower --rate"
            + (", or raise --physical-redundancy" if channel.physical_redundancy else "")
        )
    return min(plans, key=lambda plan: plan.read_cost)


def rank_layouts(
    choices: dict[Layout, list[Choice]],
    channel: Channel,
    seed: int = 0,
    threads: int = 1,
    progress: Advance = lambda _: None,
) -> list[Estimate]:
    """The inner codes that could work at all, cheapest first."""
    ranked = list(choices)
    sampler = sampler_for(channel, ranked[0], seed)
    share = max(min(_USUAL_LENGTH / ranked[0].length, 1) ** 2, _MIN_SHARE)
    samples: dict[Layout, list[Array]] = {layout: [] for layout in ranked}
    estimates: dict[Layout, Estimate] = {}
    for number, (entrants, oligos) in enumerate(_ROUNDS):
        ranked = ranked[:entrants]
        sample = partial(
            sampler.sample,
            oligos=max(round(share * oligos), _MIN_OLIGOS),
            seed=len(_ROUNDS) * seed + number,
        )
        for layout, worth in zip(ranked, ordered_map(sample, ranked, threads), strict=True):
            samples[layout].append(worth)
            forecast = Forecast(np.concatenate(samples[layout]), sampler.classes)
            estimates[layout] = _cheapest(choices[layout], forecast)
            progress(1)
        ranked.sort(key=lambda layout: estimates[layout].read_cost)
    viable = (estimate for estimate in estimates.values() if estimate.depth < math.inf)
    return sorted(viable, key=lambda estimate: estimate.read_cost)


def _cheapest(choices: list[Choice], forecast: Forecast) -> Estimate:
    def estimate(choice: Choice) -> Estimate:
        pool = choice.geometry
        depth = forecast.depth(pool.fragments, pool.keep, RISK / pool.shape.packets)
        return Estimate(choice, forecast, depth)

    return min(map(estimate, choices), key=lambda estimate: estimate.read_cost)
