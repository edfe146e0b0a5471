"""The paper's wet-lab designs, on the errors of real Nanopore reads and on simulated ones."""

import os
import runpy
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from depth.bench import Bench, markdown
from depth.published import SET_UPS, WET_LAB_BYTES
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import Outcome, Simulation, encode_pool, random_file, read_back
from mgctools.channel.model import Rates
from mgctools.channel.profiles import PROFILES
from mgctools.codec.format.layout import PRESETS
from mgctools.streams.batch import Batch

_DESIGNS = ("design-a", "design-b")
_FIRST_GUESS = 3
_PHRED_ZERO = ord("!")


def replay(bench: Bench) -> str:
    """The least depth of designs A and B with the errors of real Nanopore reads laid over them."""
    tools = Path(os.environ.get("MGCTOOLS_TEST_DATA", "")).resolve().parent / "tools"
    if not (os.environ.get("MGCTOOLS_TEST_DATA") and (tools / "replay_r10.py").is_file()):
        return "Skipped: MGCTOOLS_TEST_DATA names no folder that has tools/replay_r10.py beside it."
    sys.path.append(str(tools))  # One tool imports the other.
    old, new = (runpy.run_path(str(tools / name)) for name in ("replay.py", "replay_r10.py"))
    clusters = old["real_clusters"]()

    def r9(oligos: list[str], depth: float, seed: int) -> Batch:
        return Batch.from_strings(old["replay"](oligos, clusters, depth, seed))

    def r10(oligos: list[str], depth: float, seed: int) -> Batch:
        lines = new["replay_r10"](oligos, depth, seed).splitlines()
        scores = np.frombuffer("".join(lines[3::4]).encode(), np.uint8) - _PHRED_ZERO
        return replace(Batch.from_strings(lines[1::4]), qualities=scores)

    rows = []
    for name, sequence in ("R10.4.1", r10), ("MinION clusters", r9):
        depths = (
            bench.least(
                f"{design} replay {name}", partial(_trial, design, sequence), _FIRST_GUESS, Grid()
            )
            for design in _DESIGNS
        )
        rows.append([name, *depths])
    return markdown(["Errors of", *_DESIGNS], rows)


def set_ups(bench: Bench) -> str:
    """The same on simulated reads, at the error rates of the paper's four sequencing set-ups."""
    rows = []
    for name, (errors, *paper) in SET_UPS.items():
        profile = PROFILES[name.partition(",")[0].lower()].plain()
        # The paper's rates count the errors of synthesis too.
        rates = Rates.mixed(errors / 100 - profile.synthesis.total, profile.rates.mix)
        row: list[object] = [name, f"{errors}%"]
        for design, depth in zip(_DESIGNS, paper, strict=True):
            trial = Simulation(PRESETS[design], replace(profile, rates=rates), WET_LAB_BYTES).trial
            row += [depth, bench.least(f"{design} set-up {errors}%", trial, depth, Grid())]
        rows.append(row)
    return markdown(
        ["Set-up", "Errors", "A, paper", "A, simulated", "B, paper", "B, simulated"], rows
    )


def _trial(
    design: str, sequence: Callable[[list[str], float, int], Batch], depth: float, seed: int
) -> Outcome:
    content = random_file(WET_LAB_BYTES, seed)
    oligos = encode_pool(content, PRESETS[design]).sequences()
    return read_back([sequence(oligos, depth, seed)], content)
