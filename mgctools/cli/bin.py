"""`mgctools bin`."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli.options import Inputs, Quiet, Report, TmpDir
from mgctools.cli.run import NO_OUTPUT, Run
from mgctools.core.errors import UsageError
from mgctools.core.phrases import counted
from mgctools.streams.files import open_output

if TYPE_CHECKING:
    from mgctools.core.bases import Array
    from mgctools.streams.batch import Batch

_MAX_BINS = 1 << 16
"""A key has 16 bits."""
_PILOT_READS = 1 << 16
"""They make a thousand bins even to within an eighth."""
_ROOM = 128_000_000
"""Bytes. Records only pass through, so more would gain nothing."""


def _option(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="Bins", **more)


def bin(
    bins: Annotated[
        int,
        _option(
            "Divide the input among this many bins, each of which is a file.",
            metavar="N",
            min=1,
            max=_MAX_BINS,
        ),
    ],
    folder: Annotated[
        Path,
        _option(
            "Write bin_00001.fastq.gz and so on to this folder, which must hold no bins yet.",
            "-o",
            "--output",
            metavar="FOLDER",
            readable=False,
        ),
    ],
    inputs: Inputs = None,
    round_: Annotated[
        int | None,
        _option(
            "Say which round of binning this is, since each round groups the reads differently. "
            "The first is 1, the default; add one each time you bin the reads that 'decode "
            "--undecoded' has left.",
            "--round",
            metavar="N",
            min=1,
        ),
    ] = None,
    like: Annotated[
        Path | None,
        _option(
            "Even out the sizes of the bins, taking this file's reads as typical. All "
            "parts of a run must be given the same file.",
            metavar="FILE",
            readable=False,
        ),
    ] = None,
    by_packet: Annotated[
        bool,
        _option(
            "Bin the oligos that 'decode --inner-only' wrote, keeping those of each packet "
            "together for 'decode --packets'.",
            "--by-packet",
        ),
    ] = False,
    tmp_dir: TmpDir = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Divide trimmed reads into bins, so that a large run can be decoded on many machines.

    Most reads of an oligo get the same bin, whichever part of the run they are in. A bin with no
    reads gets no file.

    Example:
      mgctools bin --bins 64 --round 1 payloads.fastq.gz -o bins/
    """
    if by_packet and (round_ or like):
        raise UsageError("--round and --like are for reads, and do not go with --by-packet")
    if str(folder) == "-":
        raise UsageError("bins are several files, so -o takes a folder, not standard output")
    with Run("bin", inputs, NO_OUTPUT, None, report, quiet, also_reads=[like]) as run:
        from dataclasses import replace

        from mgctools.archive.extraction import check_folder
        from mgctools.reads.bins.records import ReadBinner, gather_bins
        from mgctools.reads.demux.backlog import Backlog
        from mgctools.streams.reader import read_batches
        from mgctools.streams.writer import write_batches

        check_folder(folder)
        if old := next(folder.glob("bin_*.fast[aq].gz"), None):
            raise UsageError(f"{old} is there already, and would be mixed up with the new bins")
        memory, records = replace(run.memory(None, tmp_dir), room=_ROOM), Backlog(run.read())
        binner: Callable[[Batch], Array]
        if by_packet:
            from mgctools.decode.packet_numbers import SAMPLE, PacketNumbers

            numbers = PacketNumbers.learn(records.peek(SAMPLE).bases)
            binner = lambda oligos: numbers(oligos.bases) % bins  # noqa: E731
        else:
            pilot = Backlog(read_batches([like])).peek(_PILOT_READS).bases if like else None
            binner = ReadBinner((round_ or 1) - 1, bins, pilot)

        counts = [0] * bins
        for number, batches in gather_bins(((binner(b), b) for b in records.rest()), memory):
            first = next(batches)
            suffix = "fasta" if first.qualities is None else "fastq"
            folder.mkdir(parents=True, exist_ok=True)
            with open_output(folder / f"bin_{number + 1:05}.{suffix}.gz") as stream:
                counts[number] = write_batches(chain([first], batches), stream)
        run.results |= {"records": sum(counts), "bins": counts}
        used = counted(sum(map(bool, counts)), "bin")
        run.say(f"{counted(sum(counts), 'record')} in {used}; the largest has {max(counts):,}")
