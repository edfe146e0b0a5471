"""The paper's second channel: dt4dds, which is under the GPL and so runs in a process apart."""

import os
import subprocess
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from depth.bench import Bench, NotStoredError, markdown
from depth.published import LOW_FIDELITY
from mgctools.analysis import costs
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import PAPER_FILE_BYTES, Outcome, encode_pool, random_file, read_back
from mgctools.codec.format.layout import PRESETS, Design
from mgctools.codec.format.pool_size import Geometry
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches

_WORKFLOW = Path(__file__).with_name("dt4dds_workflow.py")
_TRIALS = 10
_FIXED_REDUNDANCY, _FIXED_DEPTH = 100, 30
_DEEPEST = 6
"""A run at the fixed redundancy is sequenced this deep, and lower depths are its first pairs."""
_SPARSE, _SPARSE_DEPTH = 0.2, 3
"""Molecules and pairs for each oligo. The first is Mahoraga's, and each molecule gets 15 pairs."""
_DENSEST = [
    ("low", PAPER_FILE_BYTES, Design(148, 6, False, 0.125)),
    ("high", 19_456, Design(126, 0, False, 0.155)),
]
"""The outer rates leave about 8% of the oligos that seed 1 gave to spare. The second file and
length are Mahoraga's."""


def dt4dds(bench: Bench) -> str:
    """The paper's presets on the low-fidelity workflow of dt4dds, with pairs merged by `demux`."""
    rows = []
    for preset, (depth, redundancy) in LOW_FIDELITY.items():
        twin, grid = _Twin(bench, preset, PRESETS[preset]), Grid(highest=_DEEPEST)
        by_depth = bench.least(f"{preset} dt4dds by-depth", twin.at_depth, depth, grid, _TRIALS)
        cell = f"{preset} dt4dds by-redundancy"
        by_redundancy = bench.least(cell, twin.at_redundancy, redundancy, grid, _TRIALS)
        rows.append([f"`{preset}`", depth, by_depth, redundancy, by_redundancy])
    depth_at, redundancy_at = f"Depth at {_FIXED_REDUNDANCY}", f"Redundancy at {_FIXED_DEPTH}"
    header = ["Preset", f"{depth_at}: paper", "ours", f"{redundancy_at}: paper", "ours"]
    return markdown(header, rows) + _how_to_run(bench)


def density(bench: Bench) -> str:
    """Exabytes a gram on both workflows of dt4dds, with far fewer molecules than oligos."""
    rows = []
    for fidelity, size, design in _DENSEST:
        options = f"--length {design.length} --inner-parities {design.inner_parities}"
        options += f" --outer-rate {design.outer_rate}"
        twin = _Twin(bench, fidelity + "".join(options.split()), design, fidelity, size)
        trial = partial(twin.at_redundancy, depth=_SPARSE_DEPTH)
        score = bench.score(f"{twin.name} density {fidelity}", trial, _SPARSE, _TRIALS)
        ours = costs.density(_SPARSE, Geometry.plan(size, design).bits_per_nt)
        rows.append([fidelity, f"{size:,}", f"`{options}`", f"{ours:.0f}", score])
    header = ["Fidelity", "Bytes", "`encode`", "EB/g", "Recovered"]
    return markdown(header, rows) + _how_to_run(bench)


def _how_to_run(bench: Bench) -> str:
    advice = "\n\nTo run trials, install dt4dds apart and give --dt4dds-python."
    return "" if bench.options.dt4dds_python else advice


@dataclass(frozen=True)
class _Twin:
    bench: Bench
    name: str
    design: Design
    fidelity: str = "low"
    size: int = PAPER_FILE_BYTES

    def at_depth(self, depth: float, seed: int) -> Outcome:
        return self.trial(seed, _FIXED_REDUNDANCY, _DEEPEST, depth)

    def at_redundancy(self, redundancy: float, seed: int, depth: float = _FIXED_DEPTH) -> Outcome:
        return self.trial(seed, redundancy, depth, depth)

    def trial(self, seed: int, redundancy: float, sequenced: float, depth: float) -> Outcome:
        content = random_file(self.size, seed)
        pool = encode_pool(content, self.design)
        run = self._folder / f"{self.name}-{seed}-{redundancy:g}-{sequenced:g}"
        if not run.exists():
            self._sequence(pool, seed, redundancy, sequenced, run)
        first, second = (
            Batch.concatenate(read_batches([run / name])).span(0, round(depth * len(pool)))
            for name in ("R1.fq.gz", "R2.fq.gz")
        )
        merged = demultiplex([first], Options(), mates=[second])
        return read_back((payloads.batch for payloads in merged), content)

    @property
    def _folder(self) -> Path:
        return Path(self.bench.options.results, "dt4dds")

    def _sequence(self, pool: Batch, seed: int, redundancy: float, depth: float, run: Path) -> None:
        if not (python := self.bench.options.dt4dds_python):
            raise NotStoredError
        draft, source = run.with_name(f"{run.name}-draft"), self._folder / f"{self.name}-{seed}.txt"
        draft.mkdir(parents=True, exist_ok=True)
        source.write_text("\n".join(pool.sequences()))
        command = [python, _WORKFLOW, self.fidelity, source, seed, redundancy, depth, draft]
        environment = os.environ | {"PYTHONHASHSEED": "0"}
        subprocess.run(list(map(str, command)), check=True, env=environment)
        draft.rename(run)
