"""The paper's synthetic channel, with 15,000 random bytes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from depth_tables.bench import Bench, markdown
from depth_tables.published import BIASES, DEEPEST, DEPTHS, EQUAL_MIX, FAILS
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import Simulation, Trial
from mgctools.channel.model import MIXES, Channel, Rates
from mgctools.codec.format.layout import PRESETS

_HEADER = ["Preset", "Errors", "Bias", "Paper"]
_USUAL_BIAS = 0.5
_CHAIN_SHARE = 0.7
"""Of the paper's depth, at 10% errors and more."""


class Cell(NamedTuple):
    preset: str
    errors: int
    bias: float
    paper: float | str
    target: float = math.nan
    mix: str = "unequal"

    @property
    def columns(self) -> list[object]:
        return [f"`{self.preset}`", f"{self.errors}%", self.bias, self.paper]

    def experiment(self, consensus: bool = False) -> tuple[str, Trial]:
        """The name that its trials are stored under, and the trial."""
        route = "consensus" if consensus else "decode"
        name = f"{self.preset} {self.errors}% bias={self.bias:g} {self.mix} {route}"
        channel = Channel(Rates.mixed(self.errors / 100, MIXES[self.mix]), self.bias)
        return name, Simulation(PRESETS[self.preset], channel, consensus=consensus).trial


def targets(bench: Bench) -> str:
    """`decode` on plain reads, at the target depth."""
    rows = (
        [*cell.columns, cell.target, bench.score(*cell.experiment(), cell.target)]
        for cell in _cells()
    )
    return markdown([*_HEADER, "Target", "Recovered"], rows)


def least(bench: Bench) -> str:
    """The least depth at which `decode` on plain reads recovers the file in every trial."""
    grid = Grid(highest=DEEPEST)
    rows = (
        [*cell.columns, cell.target, bench.least(*cell.experiment(), cell.target, grid)]
        for cell in _cells()
        if bench.options.all_cells or cell.bias == _USUAL_BIAS
    )
    return markdown([*_HEADER, "Target", "mgctools"], rows)


def plot(bench: Bench) -> str:
    """The target depths that `decode` met, beside the paper's depths, as depth.png."""
    from matplotlib.figure import Figure

    presets = list(dict.fromkeys(preset for preset, _ in DEPTHS))
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    panels = figure.subplots(1, len(presets), sharey=True)
    for preset, axes in zip(presets, panels, strict=True):
        cells = [cell for cell in _cells() if (cell.preset, cell.bias) == (preset, _USUAL_BIAS)]
        errors = [cell.errors for cell in cells]
        met = [cell.target if _all_recovered(bench, cell) else math.nan for cell in cells]
        axes.plot(errors, [_number(cell.paper) for cell in cells], "s--", c="0.5", label="paper")
        axes.plot(errors, met, "o-", label="mgctools")
        axes.set(title=preset, xlabel="errors, %", xticks=errors)
        axes.grid(alpha=0.3)
    panels[0].set(ylabel=f"reliable depth, bias {_USUAL_BIAS}", ylim=(0, None))
    panels[0].legend()
    figure.savefig(bench.options.results / "depth.png", dpi=100)
    return "![Reliable depth beside the paper's](depth.png)"


def chain(bench: Bench) -> str:
    """`cluster | consensus | decode`, at the paper's depth or less; from 10% errors, 0.7 of it."""
    rows = (
        [*cell.columns, depth, bench.score(*cell.experiment(consensus=True), depth)]
        for cell in _cells()
        for depth in chain_depths(cell)
    )
    return markdown([*_HEADER, "Depth", "Recovered"], rows)


def equal(bench: Bench) -> str:
    """The equal error mix, at the paper's depth."""
    rows = []
    for preset, errors, bias, depth in EQUAL_MIX:
        cell = Cell(preset, errors, bias, depth, mix="equal")
        scores = [bench.score(*cell.experiment(consensus), depth) for consensus in (False, True)]
        rows.append([*cell.columns, *scores])
    return markdown([*_HEADER, "`decode`", "With `consensus`"], rows)


def chain_depths(cell: Cell) -> list[float]:
    """No deeper than the chain must manage, nor much beyond `decode`'s target, which is quicker."""
    if isinstance(cell.paper, str):
        return [] if cell.paper == FAILS else [cell.target]
    allowed = cell.paper * (_CHAIN_SHARE if cell.errors >= 10 else 1)
    depth = math.floor(4 * min(allowed, 1.4 * cell.target)) / 4
    also_the_papers = cell.bias == _USUAL_BIAS and cell.errors <= 10
    return sorted({depth, cell.paper}) if also_the_papers else [depth]


def _cells() -> Iterator[Cell]:
    for (preset, errors), depths in DEPTHS.items():
        for figures in zip(BIASES, *depths, strict=True):
            yield Cell(preset, errors, *figures)


def _all_recovered(bench: Bench, cell: Cell) -> bool:
    recovered, _, trials = bench.score(*cell.experiment(), cell.target).partition("/")
    return recovered == trials


def _number(depth: float | str) -> float:
    try:
        return float(depth)
    except ValueError:
        return math.nan
