"""How well a failed decoding foretells the reads that it needs."""

import math
import statistics
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

import mgctools
from depth.bench import NOT_RUN, Bench, NotStoredError, markdown
from depth.raw_runs import PLATFORMS, PRIMERS
from mgctools.analysis.trials import (
    PAPER_FILE_BYTES,
    Outcome,
    encode_pool,
    random_file,
    read_back,
    run_trials,
    without_words,
)
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS
from mgctools.core.parallel import ordered_map
from mgctools.decode.recovery import decode_reads
from mgctools.streams.batch import Batch

_USUAL_NEEDS = {
    ("medium", "Illumina"): 1200,
    ("design-b", "Illumina"): 2500,
    ("design-b", "Nanopore"): 2600,
    ("medium", "Nanopore"): 2000,
}
"""Reads. The search for each run's own need starts here."""
_DEPTH = 8
"""Of the whole run, which is three times what any of these cells needs."""
_STRIDE = 1.04
"""Between the numbers of reads that are tried, so the need is known to 4%."""
_SHARE = 0.5
"""Of the need: the reads from which it is estimated."""
_TOLERANCE = 0.3
"""An estimate within this share of the need counts as close."""


def advice(bench: Bench) -> str:
    """The estimate of the reads needed, from a run that is cut to half of them."""
    rows = []
    for preset, platform in _USUAL_NEEDS:
        judge, figures = partial(_judge, bench, preset, platform), [NOT_RUN] * 4
        with suppress(NotStoredError):
            figures = _summary(list(ordered_map(judge, bench.seeds(10), bench.options.threads)))
        rows.append([f"`{preset}`", platform, *figures])
    header = ["Preset", "Reads", "Within 30%", "Median error", "Worst", "Need within the range"]
    return markdown(header, rows)


def _judge(bench: Bench, preset: str, platform: str, seed: int) -> list[float | None]:
    """The estimate and the ends of its range, over the reads that were needed."""
    cell = f"{preset} {platform} advice"
    start = _USUAL_NEEDS[preset, platform]
    need = bench.once(f"{cell} need", partial(_need, preset, platform), start, seed)
    return bench.once(f"{cell} estimate", partial(_estimate, preset, platform, need), _SHARE, seed)


@lru_cache(maxsize=4)
def _payloads(preset: str, platform: str, seed: int) -> Batch:
    pool = encode_pool(random_file(PAPER_FILE_BYTES, seed), PRESETS[preset])
    run = simulate(mgctools.add_primers(pool, *PRIMERS), PLATFORMS[platform], _DEPTH, seed)
    return without_words(mgctools.demux(Batch.concatenate(run), *PRIMERS))


def _need(preset: str, platform: str, start: float, seed: int) -> int:
    """How many of the run's first reads decode, where one stride fewer do not."""
    reads, content = _payloads(preset, platform, seed), random_file(PAPER_FILE_BYTES, seed)

    def trial(count: float, _: int) -> Outcome:
        return read_back([reads.take(np.arange(int(count)))], content)

    def decodes(count: int) -> bool:
        return next(run_trials(trial, count, [seed], 1))

    count = round(start)
    enough = decodes(count)
    while decodes(other := round(count / _STRIDE if enough else count * _STRIDE)) == enough:
        count = other
    return max(count, other)


def _estimate(preset: str, platform: str, need: int, share: float, seed: int) -> list[float | None]:
    count = round(share * need)
    found = decode_reads([_payloads(preset, platform, seed).take(np.arange(count))]).reads_needed
    factors = (found.factor, found.low, found.high) if found else (None, None, None)
    return [factor and factor * count / need for factor in factors]


def _summary(trials: list[list[float | None]]) -> list[str]:
    """A trial without an estimate is a miss. One without an upper end has an open range."""
    errors = [abs(ratio - 1) if ratio else math.inf for ratio, _, _ in trials]
    close = sum(error <= _TOLERANCE for error in errors)
    covered = sum((low or math.inf) <= 1 <= (high or math.inf) for _, low, high in trials)
    median, worst = (f"{error:.0%}" for error in (statistics.median(errors), max(errors)))
    return [f"{close}/{len(trials)}", median, worst, f"{covered}/{len(trials)}"]
