"""Oligos of 300 nt, read with mates that overlap fully, just meet, or leave a gap."""

from dataclasses import replace
from functools import partial

from depth.bench import Bench, markdown
from depth.raw_runs import SITES
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import PAPER_FILE_BYTES, Outcome, encode_pool, random_file, read_back
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import choose_design
from mgctools.design.flanks import add_primers
from mgctools.design.primers import Sites
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.streams.batch import Batch

_LENGTH, _TRIALS, _GRID = 300, 20, Grid(0.05, 12)
_CODED_GUESS, _UNCODED_GUESS = 1.7, 2.6
"""Where the searches start."""
_CELLS = [
    (6, False, (300, 150, 146, 142)),
    (6, True, (300, 150)),
    (0, True, (300, 150)),
    (12, False, (300, 135)),
]
"""Inner parities, whether there are primers, and the lengths of the mates."""


def mates(bench: Bench) -> str:
    """The least depth for 300-nt oligos on the illumina profile, by the length of the mates."""
    rows = []
    for parities, primers, lengths in _CELLS:
        for cycles in lengths:
            cell = f"mates parities={parities} primers={primers} 2x{cycles}"
            trial = partial(_trial, parities, SITES if primers else None, cycles)
            guess = _CODED_GUESS if parities else _UNCODED_GUESS
            least = bench.least(cell, trial, guess, _GRID, _TRIALS)
            rows.append([parities, "yes" if primers else "no", f"2x{cycles}", least])
    return markdown(["Inner parities", "Primers", "Reads", "Least depth"], rows)


def _trial(parities: int, sites: Sites | None, cycles: int, depth: float, seed: int) -> Outcome:
    payload = _LENGTH - sum(map(len, sites or ()))
    content = random_file(PAPER_FILE_BYTES, seed)
    pool = encode_pool(content, choose_design(length=payload, inner_parities=parities))
    if sites:
        pool = Batch.concatenate(add_primers([pool], sites, "", payload))
    pairs = simulate(pool, replace(PROFILES["illumina"], read_length=cycles), depth, seed)
    return read_back((found.batch for found in demultiplex(pairs, Options(sites))), content)
