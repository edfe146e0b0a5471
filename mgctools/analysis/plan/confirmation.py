"""Putting a forecast to real trials.

No affordable number of trials can show a risk of one in thousands. So they are run at a lower
depth, where about one of them would fail without the decoder's most effort. The margin from there
to the depth that is recommended is made of that effort and of more reads. Each failure raises both
depths.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from mgctools.analysis.plan.calibration import Calibration, calibrate
from mgctools.analysis.plan.choices import Choice
from mgctools.analysis.plan.forecast import Forecast
from mgctools.analysis.plan.known_pool import sites_left_on
from mgctools.analysis.trials import Advance, Simulation, run_trials
from mgctools.channel.model import Channel
from mgctools.codec.format.packet import HEADER_BYTES
from mgctools.codec.format.pool_size import Geometry

RISK = 1 / 10_000
"""The forecast chance that a file fails at the recommended depth."""
_BASES = 9_000_000
"""To be read in all trials together."""
_MIN_TRIALS, _MAX_TRIALS = 6, 24
"""Fewer would test next to nothing, and more would only repeat what the forecast says."""
_MIN_POOLS, _TRIALS_PER_POOL = 3, 4
"""Half the trials give way to a calibration, whose pools each take as long as two of them."""
_MIN_OLIGOS = 300
"""In a smaller stand-in, chance would hide what the trials are to show."""
_FIRST_STRIDE, _MIN_STRIDE = 1 / 3, 0.02
"""The first failure raises the depth by that share of the margin, and at least by 2% of itself."""
_MAX_FAILURES = 6
"""Strides double, so by then the depth has risen by ten margins, and the forecast is worthless."""


class Confirmation(NamedTuple):
    depth: float
    """To be recommended."""
    trials: int
    trial_depth: float
    """Every trial returned the file at this depth or less."""
    trial_bytes: int
    failures: int
    """At lower depths, on the way."""


class _Depths(NamedTuple):
    """For one packet, in rising order."""

    tested: float
    least: float
    """Safe if the decoder's most effort gains what it is forecast to."""
    safe: float


def confirm(
    choice: Choice,
    forecast: Forecast,
    channel: Channel,
    seed: int,
    threads: int,
    progress: Advance,
) -> Confirmation | None:
    """None if the trials go on failing, or the forecast finds no depth safe."""
    pool = choice.geometry
    whole = forecast.depth(
        pool.fragments, pool.keep, RISK / pool.shape.packets, sampling_error=True
    )
    if whole == math.inf:
        return None
    simulation = replace(_stand_in(choice, channel, whole), sites=sites_left_on(channel))
    packet = simulation.geometry
    affordable = int(_BASES / (whole * packet.keep * packet.layout.length))
    trials = min(max(affordable, _MIN_TRIALS), _MAX_TRIALS)
    tested_risk = 1 / (trials + 1)
    depths = _depths(Calibration(forecast, forecast), packet, tested_risk)
    if packet.keep == pool.oligos:
        pools = max(trials // _TRIALS_PER_POOL, _MIN_POOLS)
        trials = max(trials // 2, _MIN_TRIALS)
        seeds = range(seed + trials, seed + trials + pools)
        calibration = calibrate(forecast, pool, channel, depths.tested, seeds, threads, progress)
        depths = _depths(calibration, pool, tested_risk)
    else:
        # A smaller pool is easier to cluster, so it is no ground for less than the forecast. Nor do
        # its trials show a thinner margin than it needs itself.
        safe = max(whole, depths.safe)
        depths = depths._replace(least=safe, safe=safe)
    if depths.safe == math.inf:
        return None
    return _try(simulation, depths, range(seed, seed + trials), threads, progress)


def _depths(calibration: Calibration, packet: Geometry, tested_risk: float) -> _Depths:
    """The most effort may stand in for the margin, but no more, so that few runs wait for it."""
    usual, utmost = calibration
    tested = usual.depth(packet.fragments, packet.keep, tested_risk)
    safe = usual.depth(packet.fragments, packet.keep, RISK, sampling_error=True)
    least = utmost.depth(packet.fragments, packet.keep, RISK, sampling_error=True)
    return _Depths(tested, min(max(least, tested), safe), safe)


def _try(
    simulation: Simulation, depths: _Depths, seeds: range, threads: int, progress: Advance
) -> Confirmation | None:
    """Raise the depths until every seed has returned the file."""
    tested, least, safe = depths
    done = failures = 0
    stretch, stride = 1.0, max((safe / tested - 1) * _FIRST_STRIDE, _MIN_STRIDE)
    while done < len(seeds):
        if failures == _MAX_FAILURES:
            return None
        stretch = 1 + stride * (2**failures - 1)
        for recovered in run_trials(simulation.trial, stretch * tested, seeds[done:], threads):
            progress(1)
            if not recovered:
                failures += 1
                break
            done += 1
    # After a failure, the most effort is not counted on.
    depth = _round_up(stretch * safe if failures else least)
    return Confirmation(depth, done, _round_up(stretch * tested), simulation.size, failures)


def _round_up(depth: float) -> float:
    """To hundredths, or to thousandths where one of those would be over 1% of the reads."""
    scale = 100 if depth >= 1 else 1000
    return math.ceil(scale * depth) / scale


def _stand_in(choice: Choice, channel: Channel, depth: float) -> Simulation:
    """The file itself if it is small; else one packet of it, or as much of one as time allows."""
    design, pool = choice
    affordable = max(_BASES / (_MIN_TRIALS * depth * pool.layout.length), _MIN_OLIGOS)
    if pool.oligos <= affordable:
        return Simulation(design, channel, pool.shape.length)
    fragments = int(pool.fragments * min(affordable / pool.keep, 1))
    size = max(fragments * pool.layout.fragment_bytes - HEADER_BYTES, 1)
    return Simulation(replace(design, numbered=pool.layout.numbered), channel, size)
