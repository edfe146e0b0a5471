"""The paper's measure: the least depth or physical redundancy at which every trial succeeds."""

from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple

from mgctools.analysis.costs import density, read_cost
from mgctools.analysis.depth.downsampling import Downsampling
from mgctools.analysis.depth.threshold import Grid, Point, Threshold
from mgctools.analysis.trials import Advance, Outcome, Simulation, Trial
from mgctools.core.errors import UsageError

DEPTH, REDUNDANCY = "depth", "physical redundancy"


class SearchOptions(NamedTuple):
    seeds: range = range(50)
    grid: Grid = Grid()
    curve_trials: int = 10
    threads: int = 1
    progress: Advance = lambda _: None


@dataclass(frozen=True)
class Measurement:
    searched: str
    """DEPTH or REDUNDANCY. That field is None if no level was reliable."""
    depth: float | None
    physical_redundancy: float | None
    oligos: int
    bits_per_nt: float
    curve: list[Point]

    @property
    def least(self) -> float | None:
        return self.depth if self.searched == DEPTH else self.physical_redundancy

    def describe(self) -> dict[str, Any]:
        """The figures that reports give. Wrong bytes would have ended the search."""
        depth, molecules = self.depth, self.physical_redundancy
        rate = self.bits_per_nt if self.least else None
        return vars(self) | {
            "reads": depth and round(depth * self.oligos),
            "read_cost": read_cost(depth, rate) if depth and rate else None,
            "density": density(molecules, rate) if molecules and rate else None,
            "curve": [point._asdict() | {"wrong_bytes": 0} for point in self.curve],
            "wrong_bytes": 0,
        }

    def plot(self, stream: BinaryIO, kind: str) -> None:
        """The success curve, as png, svg or pdf."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5.5, 3.5), layout="constrained")
        axes = figure.subplots()
        shares = [100 * point.recovered / point.trials for point in self.curve]
        axes.plot([point.level for point in self.curve], shares, "o-")
        if self.least:
            axes.axvline(self.least, color="0.5", linestyle="--")
            axes.set_title(f"Least reliable {self.searched}: {self.least:g}")
        axes.set(xlabel=self.searched, ylabel="files recovered, %", ylim=(-4, 104))
        axes.grid(alpha=0.3)
        figure.savefig(stream, format=kind, dpi=150)


def least_depth(simulation: Simulation, options: SearchOptions) -> Measurement:
    depth, curve = _search(simulation.trial, options)
    pool, molecules = simulation.geometry, simulation.channel.physical_redundancy
    return Measurement(DEPTH, depth, molecules, pool.oligos, pool.bits_per_nt, curve)


def least_redundancy(simulation: Simulation, depth: float, options: SearchOptions) -> Measurement:
    pool = simulation.geometry

    def trial(redundancy: float, seed: int) -> Outcome:
        if not round(redundancy * pool.oligos):
            return Outcome.REFUSED
        return simulation.diluted(redundancy).trial(depth, seed)

    molecules, curve = _search(trial, options)
    return Measurement(REDUNDANCY, depth, molecules, pool.oligos, pool.bits_per_nt, curve)


def least_real_depth(run: Downsampling, options: SearchOptions) -> Measurement:
    if run.full_depth < options.grid.step:
        raise UsageError(f"all the reads make a depth of only {run.full_depth:.2g}: lower --step")
    grid = replace(options.grid, highest=min(options.grid.highest, run.full_depth))
    depth, curve = _search(run.trial, options._replace(grid=grid))
    return Measurement(DEPTH, depth, None, run.oligos, run.bits_per_nt, curve)


def _search(trial: Trial, options: SearchOptions) -> tuple[float | None, list[Point]]:
    threshold = Threshold(trial, options.seeds, options.grid, options.threads, options.progress)
    least = threshold.least()
    return least, threshold.curve(least, options.curve_trials)
