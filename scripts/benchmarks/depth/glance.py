"""How far `stats` can be trusted without a reference: its verdict, and its error rates."""

import statistics
from contextlib import suppress
from functools import partial

import mgctools
from depth.bench import NOT_RUN, Bench, NotStoredError, markdown
from depth.raw_runs import PRIMERS
from mgctools.analysis.stats.assessment import Reading, against_own_strands
from mgctools.analysis.stats.sequencing import measure_run
from mgctools.analysis.stats.verdict import Answer, Verdict, judge_run, with_margin
from mgctools.analysis.trials import (
    PAPER_FILE_BYTES,
    WrongBytesError,
    encode_pool,
    random_file,
    without_words,
)
from mgctools.channel.model import Channel, Rates
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS
from mgctools.decode.choice import recover_one
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.tube import Tube
from mgctools.reads.census.joining import Joiner
from mgctools.streams.batch import Batch

_RUNS = ("medium", "nanopore"), ("design-b", "nanopore"), ("high", "illumina")
_FILE_BYTES, _DEPTH = 4000, 8
"""The depth is over twice what any of these runs needs."""
_SHARES = 0.85, 1, 1.15
"""Of the reads that `stats` says are needed."""
_ERROR_RATES, _DEPTHS, _BIAS = (0.01, 0.05, 0.1), (1, 2, 3, 5, 10, 20), 0.5


def verdict(bench: Bench) -> str:
    """New runs of about the reads that `stats` says are needed, given to it and to `decode`."""
    rows = []
    for preset, profile in _RUNS:
        trial, cells = partial(_near_the_edge, preset, profile), [NOT_RUN] * (len(_SHARES) + 1)
        with suppress(NotStoredError):
            cell = f"{preset} {profile} verdict"
            trials = [bench.once(cell, trial, _DEPTH, seed) for seed in bench.seeds(4)]
            by_share = zip(*trials, strict=True)
            cells = [f"{sum(real for real, _ in runs)}/{len(runs)}" for runs in by_share]
            agree = [real == told for runs in trials for real, told in runs]
            cells.append(f"{sum(agree)}/{len(agree)}")
        rows.append([f"`{preset}`", profile, *cells])
    shares = (f"Decodes at {share:.0%}" for share in _SHARES)
    return markdown(["Preset", "Profile", *shares, "`stats` agrees"], rows)


def _near_the_edge(preset: str, profile: str, depth: float, seed: int) -> list[tuple[bool, bool]]:
    """At each share: whether `decode` succeeds, and whether `stats` says that it does."""
    content = random_file(_FILE_BYTES, seed)
    pool = mgctools.add_primers(encode_pool(content, PRESETS[preset]), *PRIMERS)

    def sequence(depth: float, seed: int) -> Batch:
        return Batch.concatenate(Joiner()(simulate(pool, PROFILES[profile], depth, seed), None))

    def judge(reads: Batch) -> Verdict:
        return judge_run(reads, len(reads), None, LayoutOptions())

    def decodes(reads: Batch) -> bool:
        if (file := recover_one(Tube([reads])).decoding.file) is not None and file != content:
            raise WrongBytesError(f"seed {seed} gave wrong bytes")
        return file is not None

    deep = sequence(depth, seed)
    needed = with_margin(judge(deep), deep, LayoutOptions()).needed
    assert needed
    runs = (sequence(share * needed / len(pool), 2 * seed) for share in _SHARES)
    return [(decodes(run), judge(run).answer == Answer.DECODES) for run in runs]


def rebuilt(bench: Bench) -> str:
    """The error rate against the reads' own strands, over that against the true pool."""
    rows = []
    for error_rate in _ERROR_RATES:
        trial, cells = partial(_ratio, error_rate), []
        for depth in _DEPTHS:
            try:
                cell = f"rebuilt {error_rate:.0%}"
                ratios = [bench.once(cell, trial, depth, seed) for seed in bench.seeds(1)]
                cells.append(f"{statistics.mean(ratios):.2f}")
            except NotStoredError:
                cells.append(NOT_RUN)
        rows.append([f"{error_rate:.0%}", *cells])
    return markdown(["Errors", *(f"Depth {depth}" for depth in _DEPTHS)], rows)


def _ratio(error_rate: float, depth: float, seed: int) -> float:
    pool = encode_pool(random_file(PAPER_FILE_BYTES, seed), PRESETS["medium"])
    channel = Channel(Rates.mixed(error_rate), bias=_BIAS)
    reads = without_words(Batch.concatenate(simulate(pool, channel, depth, seed)))
    own = against_own_strands(Reading(lambda join: join([reads], None), Joiner(), len(reads))).run
    assert own
    return own.errors.rates.total / measure_run([reads], pool).errors.rates.total
