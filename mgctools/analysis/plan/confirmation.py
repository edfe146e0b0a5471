"""Putting a forecast to real trials.

No affordable number of trials can show a risk of one in thousands. So they are run at a lower
depth, where the forecast expects about one of them to fail. If they pass, the margin from there to
the depth that is recommended is a true one; each failure raises both depths.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from mgctools.analysis.plan.choices import Choice
from mgctools.analysis.plan.forecast import Forecast
from mgctools.analysis.plan.fragment_worth import sites_left_on
from mgctools.analysis.trials import Advance, Simulation, run_trials
from mgctools.channel.model import Channel
from mgctools.codec.format.packet import HEADER_BYTES

RISK = 1 / 4000
"""The forecast chance that a file fails at the recommended depth."""
_BASES = 9_000_000
"""To be read in all trials together."""
_MIN_TRIALS, _MAX_TRIALS = 6, 24
"""Fewer would test next to nothing, and more would only repeat what the forecast says."""
_MIN_OLIGOS = 300
"""In a smaller stand-in, chance would hide what the trials are to show."""
_FIRST_STRIDE, _MIN_STRIDE = 1 / 3, 0.02
"""A failure raises the depth by this share of the margin, but at least by the second of itself."""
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
    whole = forecast.depth(pool.fragments, pool.keep, RISK / pool.shape.packets, wary=True)
    if whole == math.inf:
        return None
    simulation = replace(_stand_in(choice, channel, whole), sites=sites_left_on(channel))
    packet = simulation.geometry
    affordable = int(_BASES / (whole * packet.keep * packet.layout.length))
    trials = min(max(affordable, _MIN_TRIALS), _MAX_TRIALS)
    tested = forecast.depth(packet.fragments, packet.keep, 1 / (trials + 1))
    # Trials on a smaller packet show no thinner margin than that packet needs.
    safe = max(whole, forecast.depth(packet.fragments, packet.keep, RISK, wary=True))
    if safe == math.inf:
        return None

    done = failures = 0
    stretch, stride = 1.0, max((safe / tested - 1) * _FIRST_STRIDE, _MIN_STRIDE)
    while done < trials:
        if failures == _MAX_FAILURES:
            return None
        stretch, seeds = 1 + stride * (2**failures - 1), range(seed + done, seed + trials)
        for recovered in run_trials(simulation.trial, stretch * tested, seeds, threads):
            progress(1)
            if not recovered:
                failures += 1
                break
            done += 1
    depth, trial_depth = (math.ceil(100 * stretch * level) / 100 for level in (safe, tested))
    return Confirmation(depth, trials, trial_depth, simulation.size, failures)


def _stand_in(choice: Choice, channel: Channel, depth: float) -> Simulation:
    """The file itself if it is small; else one packet of it, or as much of one as time allows."""
    design, pool = choice
    affordable = max(_BASES / (_MIN_TRIALS * depth * pool.layout.length), _MIN_OLIGOS)
    if pool.oligos <= affordable:
        return Simulation(design, channel, pool.shape.length)
    fragments = int(pool.fragments * min(affordable / pool.keep, 1))
    size = max(fragments * pool.layout.fragment_bytes - HEADER_BYTES, 1)
    return Simulation(replace(design, numbered=pool.layout.numbered), channel, size)
