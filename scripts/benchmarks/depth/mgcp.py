"""Safety trials of mgcp's format, where only spare oligos stand between a guess and the user."""

import sys
from collections import Counter
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from depth.bench import Bench
from depth.safety import outcome_table, staircase
from mgctools.analysis.trials import Outcome, without_words
from mgctools.channel.model import Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS, Layout
from mgctools.core.parallel import ordered_map
from mgctools.decode.mgcp.pool import MgcpPool, Parameters
from mgctools.decode.recovery import decode_reads
from mgctools.streams.batch import Batch

sys.path.append(str(Path(__file__).parents[3] / "tests"))
from mgcp_encoder import CODEBOOK, FILES, scattered, write_pool

# The layout, percent errors, and the trials of each cell: 5,000 in all. Short fragments are quick,
# and the hardest test, since a spare oligo then has only two symbols with which to disagree.
_CODES = {
    "`design-b`": (PRESETS["design-b"].layout(), (2,), 200),
    "`design-a`": (PRESETS["design-a"].layout(), (1,), 100),
    "4 bytes, markers": (Layout(4, 4, markers=True), (1, 3), 250),
    "4 bytes, 2 parities": (Layout(4, 2), (0.5, 2), 150),
    "4 bytes, no inner code": (Layout(4, 0), (0.5, 2), 75),
}
_FRAGMENTS = (6, 40)
"""The fewest and the most. Chance agreement is likeliest among few oligos."""
_KINDS = ["random"] * (len(FILES) - 2) + list(FILES)
"""Half of the files are random."""
_MAX_DEPTH = 30
"""Some files are refused at any depth, and must not drive the staircase up without end."""


def mgcp_safety(bench: Bench) -> str:
    """Small files in mgcp's format, at depths steered so that half of the trials fail."""
    cells = [
        (Experiment(name, errors, filtered, stated), trials)
        for name, (_, rates, trials) in _CODES.items()
        for stated, filtered, errors in product((True, False), (False, True), rates)
    ]
    counted = ordered_map(
        lambda cell: staircase(bench, str(cell[0]), cell[0].trial, cell[1]),
        cells,
        bench.options.threads,
    )
    tallies: dict[tuple[str, str], Counter[Outcome]] = {}
    for (experiment, _), tally in zip(cells, counted, strict=True):
        row = experiment.code, "given" if experiment.stated else "found"
        tallies[row] = tallies.get(row, Counter()) + tally
    tallies["all", ""] = sum(tallies.values(), Counter())
    return outcome_table(["Layout", "Parameters"], tallies.items())


@dataclass(frozen=True)
class Experiment:
    code: str
    errors: float
    filtered: bool
    stated: bool
    """Whether the decoder is given what encoding_params.json holds."""

    def __str__(self) -> str:
        kind = "filtered" if self.filtered else "unfiltered"
        return f"{self.code} {self.errors}% {kind} {'given' if self.stated else 'found'} mgcp"

    def trial(self, depth: float, seed: int) -> Outcome:
        layout, rng = _CODES[self.code][0], np.random.default_rng([seed, *str(self).encode()])
        fragments = int(rng.integers(*_FRAGMENTS, endpoint=True))
        size = fragments * layout.fragment_bytes - int(rng.integers(layout.fragment_bytes))
        content, spare = FILES[rng.choice(_KINDS)](rng, size), 3 + fragments // 3
        pool = write_pool(content, layout, spare, scattered(seed) if self.filtered else None)
        expected = MgcpPool(CODEBOOK)
        if self.stated:
            parameters = Parameters(fragments, self.filtered, len(pool.oligos), size)
            expected = MgcpPool(CODEBOOK, layout, parameters)
        channel = Channel(Rates.mixed(self.errors / 100), 0.5)
        reads = simulate(Batch.from_strings(pool.oligos), channel, min(depth, _MAX_DEPTH), seed)
        if (decoding := decode_reads(map(without_words, reads), expected)).file is None:
            return Outcome.REFUSED
        found, right = decoding.content(), content if self.stated else pool.padded
        if self.filtered and not self.stated:
            # Last fragments of zeros leave no trace in such a pool, as decode's warning says.
            found = found.ljust(len(right), b"\0")
        return Outcome.RECOVERED if found == right else Outcome.WRONG_BYTES
