"""How well a failed decoding foretells the reads that it needs."""

import math
import statistics
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product

import numpy as np

import mgctools
from depth_tables.bench import NOT_RUN, Bench, NotStoredError, markdown
from mgctools.analysis.trials import (
    PAPER_FILE_BYTES,
    Outcome,
    encode_pool,
    random_file,
    read_back,
    without_words,
)
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS
from mgctools.core.parallel import ordered_map
from mgctools.decode.recovery import decode_reads
from mgctools.streams.batch import Batch

_PLATFORMS = {
    "Nanopore": PROFILES["nanopore"],
    "Illumina": replace(PROFILES["illumina"], read_length=150),
}
_PRIMERS = "ACACGACGCTCTTCCGATCT", "AGACGTGTGCTCTTCCGATCT"
_DEPTH = 8
"""Of the whole run, which is about twice what any of these cells needs."""
_RESOLUTION, _TOLERANCE = 1.03, 0.3
_SHARES = (0.1, 0.5, 0.9)


def advice(bench: Bench) -> str:
    """The estimate of the reads needed, from a run that is cut to a share of them."""
    rows = []
    for preset, platform in product(["medium", "design-b"], _PLATFORMS):
        judge = partial(_judge, bench, preset, platform)
        cells = [NOT_RUN] * len(_SHARES)
        with suppress(NotStoredError):
            trials = list(ordered_map(judge, bench.seeds(10), bench.options.threads))
            cells = [_summary(ratios) for ratios in zip(*trials, strict=True)]
        rows.append([f"`{preset}`", platform, *cells])
    return markdown(["Preset", "Reads", *(f"At {share:.0%}" for share in _SHARES)], rows)


def _judge(bench: Bench, preset: str, platform: str, seed: int) -> list[list[float | None]]:
    """At each share: the estimate and the ends of its range, over the reads that were needed."""
    cell = f"{preset} {platform} advice"
    need = bench.once(f"{cell} need", partial(_need, preset, platform), _DEPTH, seed)
    estimate = partial(_estimate, preset, platform, need)
    return [bench.once(f"{cell} estimate", estimate, share, seed) for share in _SHARES]


@lru_cache(maxsize=4)
def _payloads(preset: str, platform: str, seed: int) -> Batch:
    pool = encode_pool(random_file(PAPER_FILE_BYTES, seed), PRESETS[preset])
    run = simulate(mgctools.add_primers(pool, *_PRIMERS), _PLATFORMS[platform], _DEPTH, seed)
    return without_words(mgctools.demux(Batch.concatenate(run), *_PRIMERS))


def _need(preset: str, platform: str, depth: float, seed: int) -> int:
    """The fewest of the run's first reads that decode, by bisection."""
    reads, content = _payloads(preset, platform, seed), random_file(PAPER_FILE_BYTES, seed)
    few, enough = round(len(reads) / depth), len(reads)
    while enough > _RESOLUTION * few:
        count = round(math.sqrt(few * enough))
        if read_back([reads.take(np.arange(count))], content) == Outcome.RECOVERED:
            enough = count
        else:
            few = count
    return enough


def _estimate(preset: str, platform: str, need: int, share: float, seed: int) -> list[float | None]:
    count = round(share * need)
    found = decode_reads([_payloads(preset, platform, seed).take(np.arange(count))]).reads_needed
    factors = (found.factor, found.low, found.high) if found else (None, None, None)
    return [factor and factor * count / need for factor in factors]


def _summary(trials: tuple[list[float | None], ...]) -> str:
    """A trial without an estimate is a miss. One without an upper end has an open range."""
    errors = [abs(ratio - 1) if ratio else math.inf for ratio, _, _ in trials]
    close = sum(error <= _TOLERANCE for error in errors)
    covered = sum((low or math.inf) <= 1 <= (high or math.inf) for _, low, high in trials)
    median = statistics.median(errors)
    typical = f"{median:.0%}" if math.isfinite(median) else "none"
    return f"{close}/{len(trials)}, {typical}, {covered}/{len(trials)}"
