"""What it costs to know neither primers nor tag."""

import random
import warnings
from functools import partial

import mgctools
from depth.bench import Bench, markdown
from depth.raw_runs import PLATFORMS
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import Outcome, encode_pool, random_file
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS
from mgctools.streams.batch import Batch

_FILE_BYTES = 3000
"""Few reads make sites hardest to find."""
_PRIMER_BASES, _TAG_BASES = 20, 4
_TRIALS, _GRID = 20, Grid(0.1, 30)
_ALLOWANCE = 1.1
"""Reads without their primers named get this many times the depth."""
_GUESSES = {
    "Nanopore": {
        "low": 1.8,
        "low-large": 1.8,
        "opt": 1.2,
        "design-b": 2.4,
        "high": 7,
        "design-a": 4,
    },
    "Illumina": {"low": 1.6, "low-large": 1.6, "opt": 0.7, "high": 2.4, "medium": 1.8},
}
"""Where the searches start."""
_USUAL_GUESS = {"Nanopore": 3.2, "Illumina": 2.1}


def raw(bench: Bench) -> str:
    """The least depth through `demux` with the primers, and `decode` alone at 1.1 times that."""
    rows = []
    for preset in PRESETS:
        rows.append([f"`{preset}`"])
        for platform in PLATFORMS:
            cell = f"{preset} {platform}"
            guess = _GUESSES[platform].get(preset, _USUAL_GUESS[platform])
            told, untold = (partial(_trial, preset, platform, known) for known in (True, False))
            least = bench.least(f"{cell} demux", told, guess, _GRID, _TRIALS)
            rows[-1] += [least, ""]
            if least[0].isdigit():
                depth = round(_ALLOWANCE * float(least), 3)
                rows[-1][-1] = bench.score(f"{cell} raw", untold, depth, _TRIALS)
    return markdown(["Preset", "Nanopore", "Raw at 1.1 times", "2x150", "Raw at 1.1 times"], rows)


def _trial(preset: str, platform: str, known: bool, depth: float, seed: int) -> Outcome:
    rng, content = random.Random(seed), random_file(_FILE_BYTES, seed)
    forward, reverse, tag = (
        "".join(rng.choices("ACGT", k=k)) for k in (_PRIMER_BASES, _PRIMER_BASES, _TAG_BASES)
    )
    warnings.simplefilter("ignore", mgctools.MgcWarning)  # Random primers are poor ones.
    oligos = mgctools.add_primers(encode_pool(content, PRESETS[preset]), forward, reverse, tag=tag)
    reads = Batch.concatenate(simulate(oligos, PLATFORMS[platform], depth, seed))
    try:
        found = mgctools.decode(
            mgctools.demux(reads, forward, reverse, tag=tag) if known else reads
        )
    except mgctools.NotRecoverableError:
        return Outcome.REFUSED
    return Outcome.RECOVERED if found == content else Outcome.WRONG_BYTES
