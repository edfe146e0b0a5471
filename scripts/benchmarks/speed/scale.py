"""Runs that are larger than memory: through bins on disk, and through Nextflow."""

import csv
import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from speed.harness import MB, Bench, Line, Timing, line

_CHANNEL = "--profile nanopore --depth 8 --seed 1"
_PRIMERS = "--forward AGCGTGCGTTACTTAGATAC --reverse TCACCGTATTGCGTAGTATG"
_READ_WORKFLOW = Path(__file__).parents[2] / "nextflow" / "read.nf"
_BIN_SIZE = 50_000
"""Reads: a fifth of the default, so that the smaller run also fills several bins."""


def _piped(bench: Bench, size: int, options: str) -> tuple[str, Timing]:
    """`simulate` shares the cores, and counts in the time. It takes less memory than `decode`."""
    file = bench.file(size)
    timing = bench.run(
        f"mgctools simulate {_CHANNEL} --plain {bench.pool(file, 'medium')}"
        f" | mgctools decode -v {options} --tmp-dir . -o copy --report decode.json"
    )
    bench.run(f"cmp copy {file} >&2")
    print(timing.stderr, file=sys.stderr)  # The stages and their times.
    report = json.loads((bench.folder / "decode.json").read_text())
    work = f"`decode {options}`, {bench.size(file):,} bytes, piped in"
    return f"{work}: {report['reads']:,} reads, {report['disk_bytes'] / 1e9:.1f} GB of disk", timing


def memory(bench: Bench) -> Iterator[Line]:
    """10 MB of the default preset with Nanopore errors, with and without --memory 1GB."""
    (_, free), (work, ours) = (_piped(bench, 10 * MB, flag) for flag in ("", "--memory 1GB"))
    ratio = ours.seconds / free.seconds
    met = ratio <= 1.5 and ours.peak_bytes < 1100 * MB
    yield line(work, ours, f"with no limit: {free}", f"{ratio:.2f} times", "1.1 GB, 1.5 times", met)


def hundred(bench: Bench) -> Iterator[Line]:
    """100 MB likewise within 2 GB; twenty minutes, and 15 GB of disk."""
    work, ours = _piped(bench, 100 * MB, "--memory 2GB")
    yield line(work, ours, "see `memory`", "", "2 GB", ours.peak_bytes <= 2000 * MB)


def _workflow(bench: Bench, size: int) -> tuple[Timing, list[dict[str, str]], int]:
    """The run, the rows of its trace, and the bytes that its tasks left."""
    file = bench.file(size)
    bench.run(
        f"rm -rf flow; mkdir flow; cd flow; mgctools addprimers {_PRIMERS} "
        f"../{bench.pool(file, 'medium')} | mgctools simulate {_CHANNEL} -o run.fastq.gz; "
        "echo 'trace.raw = true; trace.fields = \"process,realtime,%cpu,peak_rss\"' > trace.config"
    )
    run = bench.run(
        f"cd flow; nextflow run {_READ_WORKFLOW} -profile local -c trace.config {_PRIMERS} "
        f"--reads run.fastq.gz --chunk_size {2 * _BIN_SIZE} --bin_size {_BIN_SIZE} "
        f"-with-trace trace.tsv >&2; cmp results/files/untagged ../{file} >&2"
    )
    with (bench.folder / "flow/trace.tsv").open() as trace:
        tasks = list(csv.DictReader(trace, delimiter="\t"))
    left = (path for path in (bench.folder / "flow/work").rglob("*") if not path.is_symlink())
    return run, tasks, sum(path.stat().st_size for path in left if path.is_file())


def nextflow(bench: Bench) -> Iterator[Line]:
    """The read workflow on raw Nanopore reads of 0.3 MB and of 3 MB, by its trace."""
    bench.require("nextflow")
    peaks = []
    for size in (300_000, 3 * MB):
        run, tasks, disk = _workflow(bench, size)
        largest = max(tasks, key=lambda task: int(task["peak_rss"]))
        peaks.append(int(largest["peak_rss"]))
        steps = Counter(task["process"].removeprefix("DECODE_IN_BINS:") for task in tasks)
        cpu = sum(int(task["realtime"]) * float(task["%cpu"]) for task in tasks) / 100_000
        yield line(
            f"`read.nf`, {size:,} bytes: {dict(steps)}",
            run._replace(peak_bytes=peaks[-1]),
            f"largest: {largest['process']}; {cpu:,.0f} s of CPU; {disk / MB:,.0f} MB of disk",
            f"{peaks[-1] / peaks[0]:.2f} times the memory",
            "1.5",
            peaks[-1] < 1.5 * peaks[0],
        )
