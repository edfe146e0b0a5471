"""The errors of real Nanopore reads, laid over our pools by replay.py."""

import gzip
import os
import runpy
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

from depth_tables.bench import Bench, markdown
from mgctools.analysis.trials import Outcome, encode_pool, random_file, read_back
from mgctools.codec.format.layout import PRESETS
from mgctools.core.errors import NotRecoverableError
from mgctools.streams.batch import Batch

_PIPE_DEPTHS = {"design-b": 5, "design-a": 10}
_DECODE_DEPTHS = {"design-b": 3.25, "design-a": 6.5}
_FILE_BYTES = 24_510


def replay(bench: Bench) -> str:
    """Replayed Nanopore errors."""
    home = Path(os.environ.get("MGCTOOLS_TEST_DATA", "")).resolve().parent
    tool = home / "tools" / "replay.py"
    if not os.environ.get("MGCTOOLS_TEST_DATA") or not tool.is_file():
        return "Skipped: MGCTOOLS_TEST_DATA names no folder that has tools/replay.py beside it."
    # Loaded once, the tool keeps its alignments from one trial to the next.
    functions = runpy.run_path(str(tool))
    clusters = functions["real_clusters"]()
    paper = gzip.compress((home / "paper.tex").read_bytes(), mtime=0)

    def decode(preset: str, depth: float, seed: int) -> Outcome:
        content = random_file(_FILE_BYTES, seed)
        oligos = encode_pool(content, PRESETS[preset]).sequences()
        reads = functions["replay"](oligos, clusters, depth, seed)
        return read_back([Batch.from_strings(reads)], content)

    rows = []
    for preset, depth in _DECODE_DEPTHS.items():
        score = bench.score(f"{preset} replay decode", partial(decode, preset), depth, 20)
        rows.append([f"`{preset}`", f"{_FILE_BYTES:,} random bytes", "`decode`", depth, score])
    for preset, depth in _PIPE_DEPTHS.items():
        score = bench.score(
            f"{preset} replay pipes", partial(_pipe, tool, paper, preset), depth, 10
        )
        rows.append([f"`{preset}`", "paper.tex.gz", "pipes, with `consensus`", depth, score])
    return markdown(["Preset", "File", "Route", "Depth", "Recovered"], rows)


def _pipe(tool: Path, content: bytes, preset: str, depth: float, seed: int) -> Outcome:
    python = shlex.quote(sys.executable)
    ours = f"{python} -m mgctools"
    script = (
        f"{ours} encode --preset {preset}"
        f" | {python} {shlex.quote(str(tool))} - --depth {depth} --seed {seed}"
        f" | {ours} cluster | {ours} consensus | {ours} decode"
    )
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", script], input=content, capture_output=True
    )
    if done.returncode == NotRecoverableError.exit_status:
        return Outcome.REFUSED
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace"))
    return Outcome.RECOVERED if done.stdout == content else Outcome.WRONG_BYTES
