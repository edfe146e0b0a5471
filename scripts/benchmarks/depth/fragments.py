"""Broken DNA: the two challenge channels of Gimpel, Stark, Heckel and Grass, and mixed runs."""

from dataclasses import replace
from functools import partial

import numpy as np

from depth.bench import Bench, markdown
from depth.safety import outcome_table, staircase
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import Outcome, Simulation, encode_pool, random_file, read_back
from mgctools.channel.model import Channel
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS, Design
from mgctools.codec.format.pool_size import Geometry
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.streams.batch import Batch

_FILE_BYTES = 51_632
_CHALLENGES = {
    # Read pairs per oligo; the published best in bits/nt; our length, inner parities and rates.
    "decay": (30, 1.10, [(104, 0, (0.91, 0.92))]),
    "photolithography": (50, 0.604, [(80, 0, (1.0,))]),
}
_MIXED_BYTES, _FRAGMENT_DEPTHS, _DEPTHS = 3000, (0, 2, 6), Grid(0.25, 16)
_EDGE_BYTES, _EDGE_TRIALS = 400, {"medium": 1400, "low": 300, "high": 300}


def challenges(bench: Bench) -> str:
    """51,632 bytes through `simulate --profile | demux | decode`."""
    rows = []
    for profile, (depth, published, layouts) in _CHALLENGES.items():
        for length, parities, rates in layouts:
            for rate in rates:
                design = Design(length, parities, False, rate)
                options = f"--length {length} --inner-parities {parities} --outer-rate {rate}"
                trial = partial(_through_demux, design, PROFILES[profile])
                score = bench.score(f"{profile} {options} challenge", trial, depth, trials=10)
                density = f"{Geometry.plan(_FILE_BYTES, design).bits_per_nt:.3f}"
                rows.append([f"`{profile}`", published, f"`{options}`", density, score])
    return markdown(["Profile", "Published", "encode", "bits/nt", "Recovered"], rows)


def mixed(bench: Bench) -> str:
    """The least depth of whole reads, beside so many fragments per oligo."""
    nanopore, decay = PROFILES["nanopore"].plain(), PROFILES["decay"].plain()
    runs = {
        "Illumina": (replace(decay, breaks=0, tail=(0, 0)), decay),
        "Nanopore": (nanopore, replace(nanopore, breaks=0.023, size_selection=(19, 99))),
    }
    rows = []
    for name, channels in runs.items():
        depths = (
            bench.least(f"{name} +{added} mixed", partial(_mixed, *channels, added), 2, _DEPTHS, 10)
            for added in _FRAGMENT_DEPTHS
        )
        rows.append([name, *depths])
    return markdown(["Reads", *(f"+ {added}" for added in _FRAGMENT_DEPTHS)], rows)


def edge(bench: Bench) -> str:
    """Small files on the decay profile, with the depth steered so that half of the trials fail."""
    tallies = []
    for preset, trials in _EDGE_TRIALS.items():
        trial = Simulation(PRESETS[preset], PROFILES["decay"], _EDGE_BYTES).trial
        tallies.append(([f"`{preset}`"], staircase(bench, f"{preset} decay edge", trial, trials)))
    return outcome_table(["Preset"], tallies)


def _through_demux(design: Design, channel: Channel, depth: float, seed: int) -> Outcome:
    content = random_file(_FILE_BYTES, seed)
    pairs = simulate(encode_pool(content, design), channel, depth, seed)
    return read_back((part.batch for part in demultiplex(pairs, Options())), content)


def _mixed(whole: Channel, broken: Channel, added: float, depth: float, seed: int) -> Outcome:
    """A seed gives the same whole reads whatever is added."""
    content = random_file(_MIXED_BYTES, seed)
    pool = encode_pool(content, PRESETS["medium"])
    fragments = simulate(pool, broken, added, seed + 1) if added else ()
    reads = Batch.concatenate([*simulate(pool, whole, depth, seed), *fragments])
    return read_back([reads.take(np.random.default_rng(seed).permutation(len(reads)))], content)
