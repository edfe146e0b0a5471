"""Trials at the very edge of recovery, where wrong bytes would come if they ever did."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product

from depth.bench import Bench, NotStoredError, markdown
from mgctools.analysis.trials import Outcome, Simulation, Trial, run_trials
from mgctools.channel.model import Channel, Rates
from mgctools.codec.format.layout import PRESETS
from mgctools.core.parallel import ordered_map

_SIZES = (200, 500, 1500)
# Percent errors, and the trials for each of them and each size: 10,080 in all. The weaker the inner
# code, the longer the decoder searches before it refuses, so those presets get fewer.
_MARKED, _UNMARKED, _UNCODED = ((1, 3, 6), 290), ((0.5, 1, 3), 75), ((0.5, 1, 3), 25)
_FIRST_DEPTH, _LONG_STRIDE, _STRIDE = 2.0, 1.4, 1.06
"""Of the staircase: long strides soon reach the edge, and short ones then keep close to it."""


def safety(bench: Bench) -> str:
    """Small files, with the depth steered so that about half of the trials fail."""
    cells = []
    for preset, design in PRESETS.items():
        rates, trials = (
            _MARKED if design.markers else _UNMARKED if design.inner_parities else _UNCODED
        )
        cells += product([preset], rates, _SIZES, [trials])
    tallies = {f"`{preset}`": Counter[Outcome]() for preset in PRESETS}
    counted = ordered_map(lambda cell: _cell(bench, *cell), cells, bench.options.threads)
    for (preset, *_), tally in zip(cells, counted, strict=True):
        tallies[f"`{preset}`"] += tally
    tallies["all"] = sum(tallies.values(), Counter())
    return outcome_table(["Preset"], (([name], tally) for name, tally in tallies.items()))


def _cell(bench: Bench, preset: str, errors: float, size: int, trials: int) -> Counter[Outcome]:
    trial = Simulation(PRESETS[preset], Channel(Rates.mixed(errors / 100), 0.5), size).trial
    return staircase(bench, f"{preset} {errors}% size={size} safety", trial, trials)


def staircase(bench: Bench, cell: str, trial: Trial, trials: int) -> Counter[Outcome]:
    """The up-and-down method (Dixon and Mood 1948), with long strides until the first turn."""
    tally: Counter[Outcome] = Counter()
    stored, depth = bench.stored(cell, trial), _FIRST_DEPTH
    with suppress(NotStoredError):
        for seed in bench.seeds(trials):
            (recovered,) = run_trials(stored, depth, [seed], 1)
            tally[Outcome.RECOVERED if recovered else Outcome.REFUSED] += 1
            stride = _STRIDE if len(tally) > 1 else _LONG_STRIDE
            depth = round(depth / stride if recovered else depth * stride, 3)
    return tally


def outcome_table(
    header: Sequence[str], tallies: Iterable[tuple[Sequence[str], Counter[Outcome]]]
) -> str:
    """A row for each tally, which starts with its own cells under that `header`."""
    rows = ([*cells, tally.total(), *(tally[kind] for kind in Outcome)] for cells, tally in tallies)
    return markdown([*header, "Trials", *(kind.capitalize() for kind in Outcome)], rows)
