"""The least depth, or physical redundancy, at which every trial returns the file.

A failing trial costs several times a succeeding one, so the search follows single seeds to where
they begin to succeed, and runs all the seeds only at the level that it expects to report.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mgctools.analysis.trials import Advance, Trial, run_trials
from mgctools.core.errors import UsageError

_FIRST_STRIDE = 1 / 8
"""How far from the guess the search first looks, as a share of it: seeds differ by about that."""
_ROUNDING = 1e-9
"""Keeps a level such as 0.3 on a grid of steps of 0.1."""
_CURVE_STRIDE = 0.04
"""Points of a success curve are at least this far apart, as a share of the level."""


@dataclass(frozen=True)
class Grid:
    """The levels `step`, `2 step` and so on up to `highest`. A rung is a level's number."""

    step: float = 0.25
    highest: float = 32

    def __post_init__(self) -> None:
        if not 1e-3 <= self.step <= self.highest < math.inf:
            raise UsageError(
                f"cannot search up to {self.highest:g} in steps of {self.step:g}: "
                "the step must lie between 0.001 and that limit"
            )

    @property
    def top(self) -> int:
        return int(self.highest / self.step + _ROUNDING)

    def level(self, rung: int) -> float:
        return round(rung * self.step, 9)

    def rung(self, level: float) -> int:
        return min(max(round(level / self.step), 1), self.top)


class Point(NamedTuple):
    level: float
    trials: int
    recovered: int


class Threshold:
    """A search over one kind of trial. No trial is run twice."""

    def __init__(
        self,
        trial: Trial,
        seeds: Sequence[int],
        grid: Grid,
        threads: int = 1,
        progress: Advance = lambda _: None,
    ) -> None:
        self._progress = progress
        self._trial, self._seeds, self._grid, self._threads = trial, list(seeds), grid, threads
        self.recovered: dict[tuple[int, int], bool] = {}
        """By rung and seed, for all trials so far."""

    def least(self, guess: float = 4) -> float | None:
        """A level at which all seeds succeed, while one step lower some seed fails; or None."""
        seeds = self._seeds
        rung = self._grid.rung(guess)
        found = self._edge(seeds[0], rung, max(int(rung * _FIRST_STRIDE), 1))
        while found is not None:
            outcomes = enumerate(self._run(found, seeds))
            failed = next((i for i, recovered in outcomes if not recovered), None)
            if failed is None:
                return self._grid.level(found)
            # The seeds that passed will most likely pass higher up too, so they go last.
            seeds = seeds[failed:] + seeds[:failed]
            found = self._edge(seeds[0], found, 1)
        return None

    def curve(self, least: float | None, trials: int) -> list[Point]:
        """Success from where it starts up to `least`.

        That level and the one below it get all the seeds, and lower ones the first `trials`.
        """
        top = self._grid.top if least is None else self._grid.rung(least)
        points = [self._point(top, self._seeds[: trials if least is None else None])]
        if least is not None and top > 1:
            points.append(self._point(top - 1, self._seeds))
        stride = max(round(top * _CURVE_STRIDE), 1)
        for rung in range(top - len(points) + 1 - stride, 0, -stride):
            if not points[-1].recovered:
                break
            points.append(self._point(rung, self._seeds[:trials]))
        return points[::-1]

    def _edge(self, seed: int, rung: int, stride: int) -> int | None:
        """The rung at which one seed begins to succeed: gallop away from `rung`, then bisect."""
        top = self._grid.top
        fails, works = 0, top + 1
        while works - fails > 1:
            if next(self._run(rung, [seed])):
                works = rung
            else:
                fails = rung
            if works > top:
                rung = min(fails + stride, top)
            else:
                rung = (fails + works + 1) // 2 if fails else max(works - stride, 1)
            stride *= 2
        return works if works <= top else None

    def _point(self, rung: int, seeds: Sequence[int]) -> Point:
        return Point(self._grid.level(rung), len(seeds), sum(self._run(rung, seeds)))

    def _run(self, rung: int, seeds: Sequence[int]) -> Iterator[bool]:
        """Only the outcomes that are asked for are noted, so threads do not change the result."""
        untried = [seed for seed in seeds if (rung, seed) not in self.recovered]
        outcomes = run_trials(self._trial, self._grid.level(rung), untried, self._threads)
        for seed in seeds:
            if (rung, seed) not in self.recovered:
                self.recovered[rung, seed] = next(outcomes)
                self._progress(1)
            yield self.recovered[rung, seed]
