"""What `plan` chooses in the paper's twelve scenarios, tried on seeds that it never saw."""

from functools import partial
from typing import Any

from depth.bench import NOT_RUN, Bench, NotStoredError, markdown
from depth.published import BEST_READ_COST, BIASES
from mgctools.analysis.plan.planning import plan_pool
from mgctools.analysis.trials import PAPER_FILE_BYTES, Simulation
from mgctools.channel.model import Channel, Rates
from mgctools.codec.format.layout import Design

_LENGTH = 152
_OURS = ["Parities", "Markers", "Outer rate", "Bits/nt", "Depth", "Read cost", "Recovered"]


def plans(bench: Bench) -> str:
    """The read cost of what `plan` chooses, in nt/bit, beside the best codec of Table S7."""
    rows = []
    for errors, rivals in BEST_READ_COST.items():
        for bias, (cost, codec) in zip(BIASES, rivals, strict=True):
            channel = Channel(Rates.mixed(errors / 100), bias)
            ours = _try_plan(bench, f"plan {errors}% bias={bias:g}", channel)
            rows.append([f"{errors}%", bias, f"{cost:g} ({codec})", *ours])
    return markdown(["Errors", "Bias", "Best in the paper", *_OURS], rows)


def _try_plan(bench: Bench, cell: str, channel: Channel) -> list[object]:
    try:
        plan = bench.once(f"{cell} choice", partial(_plan, channel, bench.options.threads), 0, 0)
    except NotStoredError:
        return [NOT_RUN] * len(_OURS)
    design = Design(**plan["design"])
    simulation = Simulation(design, channel)
    return [
        design.inner_parities,
        "yes" if design.markers else "no",
        design.outer_rate,
        f"{simulation.geometry.bits_per_nt:.2f}",
        plan["depth"],
        f"{plan['read_cost']:.2f}",
        bench.score(cell, simulation.trial, plan["depth"]),
    ]


def _plan(channel: Channel, threads: int, _: float, seed: int) -> dict[str, Any]:
    plan = plan_pool(PAPER_FILE_BYTES, _LENGTH, channel, seed=seed, threads=threads)
    return {"design": vars(plan.choice.design), "depth": plan.depth, "read_cost": plan.read_cost}
