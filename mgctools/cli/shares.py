"""`mgctools decode` on one machine of many, with its share of a run."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli.run import Run
from mgctools.core.errors import UsageError
from mgctools.core.phrases import counted
from mgctools.decode.expectation import LayoutOptions
from mgctools.streams.files import open_output

if TYPE_CHECKING:
    from mgctools.decode.mgcp import MgcpPool
    from mgctools.decode.pipeline import StageRecord
    from mgctools.streams.memory import Memory


def _option(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="Across machines", **more)


InnerOnly = Annotated[
    bool,
    _option(
        "Correct the oligos and write those, not the file, so that a later 'decode' "
        "can gather the work of several machines.",
        "--inner-only",
    ),
]
Shard = Annotated[
    str | None,
    _option(
        "With --inner-only, work on just one part of the clusters, as 2/8 for the second of "
        "eight, and leave the rest to other jobs.",
        metavar="I/N",
    ),
]
UndecodedFile = Annotated[
    Path | None,
    _option(
        "With --inner-only, write the reads that gave no oligo to this file, for the "
        "next round of 'bin'.",
        metavar="FILE",
        readable=False,
    ),
]
Packets = Annotated[
    bool,
    _option(
        "Write the packets, or parts of the file, that can be recovered from this input. 'join' "
        "puts them together.",
        "--packets",
    ),
]


def parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise UsageError(f"--shard takes I/N with I from 1 to N, such as 2/8; not {text!r}")
    return int(match[1]), int(match[2])


def correct(
    run: Run,
    expected: "LayoutOptions | MgcpPool",
    memory: "Memory",
    shard: tuple[int, int],
    undecoded: Path | None,
) -> "tuple[StageRecord, ...]":
    from mgctools.decode.shards import correct_oligos, select_shard
    from mgctools.streams.writer import write_batches

    run.check_outputs(filter(None, [undecoded]))
    with run.progress("decoding") as advance:
        reads = select_shard(run.read(), *shard)
        found = correct_oligos(reads, expected, run.threads, advance, memory, bool(undecoded))
    run.results |= found.describe()
    run.warn(*found.warnings)
    run.write(found.records)
    summary = f"{counted(found.corrected, 'oligo')} corrected from {counted(found.reads, 'read')}"
    if undecoded:
        with open_output(undecoded) as stream:
            run.results["undecoded"] = left = write_batches(found.undecoded, stream)
        summary += f"; {left:,} reads are left"
    elif found.uncorrected:
        summary = (
            f"no inner code was found: {found.uncorrected:,} strands are passed on uncorrected"
        )
    run.say(summary)
    return found.stages


def solve_packets(
    run: Run, expected: "LayoutOptions | MgcpPool", memory: "Memory"
) -> "tuple[StageRecord, ...]":
    """A share may rightly hold none, so only `join` can tell whether the file is lost."""
    from mgctools.decode.packet_streams import write_packets
    from mgctools.decode.recovery import decode_reads

    if run.writes_to_screen:
        raise UsageError("--packets writes bytes that would garble the terminal; give -o")
    with run.progress("decoding") as advance:
        decoding = decode_reads(run.read(), expected, run.threads, advance, memory=memory)
    file = decoding.packet_file
    run.results |= decoding.describe() | {"solved": sorted(file.numbers) if file else []}
    if decoding.mixed_files:
        run.warn("the reads hold more than one file")
    with run.open_output(compress=False) as stream:
        if file:
            write_packets(file, stream)
    if file:
        run.say(
            f"{len(file.numbers):,} of the file's {counted(file.shape.packets, 'packet')} solved"
        )
    else:
        run.warn(f"no packet was solved: {decoding.failure}")
    return decoding.stages
