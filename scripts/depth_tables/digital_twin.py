"""The paper's second channel: dt4dds, which is under the GPL and so runs in a process apart."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from depth_tables.bench import Bench, NotStoredError, markdown
from depth_tables.published import LOW_FIDELITY
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import PAPER_FILE_BYTES, Outcome, encode_pool, random_file, read_back
from mgctools.codec.format.layout import PRESETS
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.streams.batch import Batch
from mgctools.streams.reader import read_batches

_WORKFLOW = Path(__file__).with_name("dt4dds_workflow.py")
_TRIALS = 10
_FIXED_REDUNDANCY, _FIXED_DEPTH = 100, 30
_DEEPEST = 6
"""A run at the fixed redundancy is sequenced this deep, and lower depths are its first pairs."""


def dt4dds(bench: Bench) -> str:
    """The low-fidelity workflow of dt4dds, with pairs merged by `demux`."""
    rows = []
    for preset, (depth, redundancy) in LOW_FIDELITY.items():
        twin = _Twin(preset, bench.options.dt4dds_python, bench.options.results / "dt4dds")
        for what, trial, paper in [
            (f"depth at redundancy {_FIXED_REDUNDANCY}", twin.at_depth, depth),
            (f"redundancy at depth {_FIXED_DEPTH}", twin.at_redundancy, redundancy),
        ]:
            cell = f"{preset} dt4dds by-{what.split()[0]}"
            row = [f"`{preset}`", what, paper, bench.score(cell, trial, paper, _TRIALS), ""]
            # Each further redundancy takes dt4dds another PCR and another sequencing run.
            if trial == twin.at_depth or preset == "opt" or bench.options.all_cells:
                row[-1] = bench.least(cell, trial, paper, Grid(highest=_DEEPEST), _TRIALS)
            rows.append(row)
    table = markdown(["Preset", "Measure", "Paper", "Recovered there", "mgctools"], rows)
    if not bench.options.dt4dds_python:
        table += "\n\nTo run trials, install dt4dds apart and give --dt4dds-python."
    return table


@dataclass(frozen=True)
class _Twin:
    preset: str
    python: str | None
    folder: Path

    def at_depth(self, depth: float, seed: int) -> Outcome:
        return self._trial(seed, _FIXED_REDUNDANCY, _DEEPEST, depth)

    def at_redundancy(self, redundancy: float, seed: int) -> Outcome:
        return self._trial(seed, redundancy, _FIXED_DEPTH, _FIXED_DEPTH)

    def _trial(self, seed: int, redundancy: float, sequenced: float, depth: float) -> Outcome:
        content = random_file(PAPER_FILE_BYTES, seed)
        pool = encode_pool(content, PRESETS[self.preset])
        run = self.folder / f"{self.preset}-{seed}-{redundancy:g}-{sequenced:g}"
        if not run.exists():
            self._sequence(pool, seed, redundancy, sequenced, run)
        first, second = (
            Batch.concatenate(read_batches([run / name])).span(0, round(depth * len(pool)))
            for name in ("R1.fq.gz", "R2.fq.gz")
        )
        merged = demultiplex([first], Options(), mates=[second])
        return read_back((payloads.batch for payloads in merged), content)

    def _sequence(self, pool: Batch, seed: int, redundancy: float, depth: float, run: Path) -> None:
        if not self.python:
            raise NotStoredError
        draft, source = (
            run.with_name(f"{run.name}-draft"),
            self.folder / f"{self.preset}-{seed}.txt",
        )
        draft.mkdir(parents=True, exist_ok=True)
        source.write_text("\n".join(pool.sequences()))
        command = [self.python, _WORKFLOW, source, seed, redundancy, depth, draft]
        subprocess.run(
            list(map(str, command)), check=True, env=os.environ | {"PYTHONHASHSEED": "0"}
        )
        draft.rename(run)
