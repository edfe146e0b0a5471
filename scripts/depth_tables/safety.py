"""Trials at the very edge of recovery, where wrong bytes would come if they ever did."""

from collections import Counter
from contextlib import suppress
from itertools import product

from depth_tables.bench import Bench, NotStoredError, markdown
from mgctools.analysis.trials import Outcome, Simulation
from mgctools.channel.model import Channel, Rates
from mgctools.codec.layout import PRESETS
from mgctools.core.parallel import ordered_map

_ERRORS = (1, 3, 6)
_SIZES = (200, 500, 1500)
_TRIALS = 160
"""For each preset, error rate and size: 10,080 in all."""


def safety(bench: Bench) -> str:
    """Small files, with the depth steered so that about half of the trials fail."""
    cells = list(product(PRESETS, _ERRORS, _SIZES))
    tallies: dict[str, Counter[Outcome]] = {f"`{preset}`": Counter() for preset in PRESETS}
    counted = ordered_map(lambda cell: _staircase(bench, *cell), cells, bench.options.threads)
    for (preset, _, _), tally in zip(cells, counted, strict=True):
        tallies[f"`{preset}`"] += tally
    tallies["all"] = sum(tallies.values(), Counter())
    rows = (
        [name, tally.total(), *(tally[outcome] for outcome in Outcome)]
        for name, tally in tallies.items()
    )
    return markdown(["Preset", "Trials", *(outcome.capitalize() for outcome in Outcome)], rows)


def _staircase(bench: Bench, preset: str, errors: int, size: int) -> Counter[Outcome]:
    """The up-and-down method (Dixon and Mood 1948), with long strides until the first turn."""
    trial = Simulation(PRESETS[preset], Channel(Rates.mixed(errors / 100), 0.5), size).trial
    tally: Counter[Outcome] = Counter()
    depth = 2.0
    with suppress(NotStoredError):
        for seed in bench.seeds(_TRIALS):
            outcome = bench.outcome(f"{preset} {errors}% size={size} safety", trial, depth, seed)
            tally[outcome] += 1
            stride = 1.06 if len(tally) > 1 else 1.4
            depth = round(depth / stride if outcome == Outcome.RECOVERED else depth * stride, 3)
    return tally
