"""The paper's synthetic channel, with 15,000 random bytes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from depth.bench import Bench, markdown
from depth.published import BIASES, DEEPEST, DEPTHS, EQUAL_MIX
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import Outcome, Simulation, Trial
from mgctools.channel.model import MIXES, Channel, Rates
from mgctools.codec.format.layout import PRESETS

_USUAL_BIAS = 0.5
_FIRST_GUESS = 2
_HOPELESS_ERRORS, _USUAL_LIMIT = 50, 28
"""Percent. The search wants a level that helps as it rises, so it counts down from the first."""


class Cell(NamedTuple):
    preset: str
    errors: float
    bias: float
    mix: str = "unequal"

    def experiment(self, consensus: bool = False) -> tuple[str, Trial]:
        """The name that its trials are stored under, and the trial."""
        route = "consensus" if consensus else "decode"
        name = f"{self.preset} {self.errors}% bias={self.bias:g} {self.mix} {route}"
        channel = Channel(Rates.mixed(self.errors / 100, MIXES[self.mix]), self.bias)
        return name, Simulation(PRESETS[self.preset], channel, consensus=consensus).trial


def least(bench: Bench) -> str:
    """The least depth of `decode` beside each cell of Table S6, for bias 0 / 0.5 / 1."""
    ours = dict(
        zip(DEPTHS, zip(*(_column(bench, bias) for bias in BIASES), strict=True), strict=True)
    )
    rows = (
        [f"`{preset}`", f"{errors}%", " / ".join(map(str, paper)), " / ".join(ours[preset, errors])]
        for (preset, errors), paper in DEPTHS.items()
    )
    return markdown(["Preset", "Errors", "Paper", "mgctools"], rows)


def chain(bench: Bench) -> str:
    """The same through `cluster | consensus | decode`, at bias 0.5."""
    depths = _column(bench, _USUAL_BIAS, consensus=True)
    rows = (
        [f"`{preset}`", f"{errors}%", depth]
        for (preset, errors), depth in zip(DEPTHS, depths, strict=True)
    )
    return markdown(["Preset", "Errors", "mgctools"], rows)


def noisiest(bench: Bench) -> str:
    """The highest error rate, in whole percent, that `low` survives at depth 32."""

    def trial(margin: float, seed: int) -> Outcome:
        return Cell("low", _HOPELESS_ERRORS - margin, _USUAL_BIAS).experiment()[1](DEEPEST, seed)

    guess, grid = _HOPELESS_ERRORS - _USUAL_LIMIT, Grid(1, _HOPELESS_ERRORS)
    margin = _number(bench.least("low noisiest", trial, guess, grid))
    return markdown(
        ["Bias", "Depth", "Errors, %"], [[_USUAL_BIAS, DEEPEST, _HOPELESS_ERRORS - margin]]
    )


def equal(bench: Bench) -> str:
    """The equal error mix, at the paper's depth."""
    rows = []
    for preset, errors, bias, depth in EQUAL_MIX:
        cell = Cell(preset, errors, bias, mix="equal")
        scores = [bench.score(*cell.experiment(consensus), depth) for consensus in (False, True)]
        rows.append([f"`{preset}`", f"{errors}%", bias, depth, *scores])
    return markdown(["Preset", "Errors", "Bias", "Paper", "`decode`", "With `consensus`"], rows)


def plot(bench: Bench) -> str:
    """The least depths at bias 0.5 beside the paper's, as depth.png."""
    from matplotlib.figure import Figure

    ours = dict(zip(DEPTHS, map(_number, _column(bench, _USUAL_BIAS)), strict=True))
    presets = list(dict.fromkeys(preset for preset, _ in DEPTHS))
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    panels = figure.subplots(1, len(presets), sharey=True)
    for preset, axes in zip(presets, panels, strict=True):
        errors = [rate for name, rate in DEPTHS if name == preset]
        paper = [_number(DEPTHS[preset, rate][BIASES.index(_USUAL_BIAS)]) for rate in errors]
        axes.plot(errors, paper, "s--", c="0.5", label="paper")
        axes.plot(errors, [ours[preset, rate] for rate in errors], "o-", label="mgctools")
        axes.set(title=preset, xlabel="errors, %", xticks=errors)
        axes.grid(alpha=0.3)
    panels[0].set(ylabel=f"least depth, bias {_USUAL_BIAS}", ylim=(0, None))
    panels[0].legend()
    figure.savefig(bench.options.results / "depth.png", dpi=100)
    return "![The least depth beside the paper's](depth.png)"


def _column(bench: Bench, bias: float, consensus: bool = False) -> Iterator[str]:
    """A least depth for each row of the table. Each search starts from the row above."""
    guesses: dict[str, float] = {}
    for preset, errors in DEPTHS:
        name, trial = Cell(preset, errors, bias).experiment(consensus)
        depth = bench.least(name, trial, guesses.get(preset, _FIRST_GUESS), Grid(highest=DEEPEST))
        if not math.isnan(found := _number(depth)):
            guesses[preset] = found
        yield depth


def _number(depth: float | str) -> float:
    try:
        return float(depth)
    except ValueError:
        return math.nan
