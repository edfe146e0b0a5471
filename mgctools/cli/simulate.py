"""`mgctools simulate`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mgctools.channel.profiles import channel_to_json
from mgctools.cli.channel_options import ChannelOptions, with_channel_options
from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.run import Run
from mgctools.core.errors import UsageError
from mgctools.streams.files import is_standard, open_output

if TYPE_CHECKING:
    from mgctools.streams.batch import Batch

_PANEL = "Sequencing run"


@with_channel_options
def simulate(
    inputs: Inputs = None,
    *,
    depth: Annotated[
        float,
        typer.Option(
            min=0,
            metavar="X",
            help="Make this many reads, or pairs of reads, for each oligo on average.",
            rich_help_panel=_PANEL,
        ),
    ] = 10,
    seed: Annotated[
        int,
        typer.Option(
            min=0,
            metavar="N",
            help="Start the random numbers from this seed. The same seed gives the same reads.",
            rich_help_panel=_PANEL,
        ),
    ] = 0,
    r2: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Make pairs of reads, and write the second of each pair to this file. Without "
            "it, the two reads of a pair follow each other in the output.",
            readable=False,
            rich_help_panel=_PANEL,
        ),
    ] = None,
    channel_options: ChannelOptions,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Simulate the reads that sequencing a pool would give.

    Writes shuffled FASTQ in which source= names the true oligo, or unaligned BAM for -o x.bam.

    Example:
      mgctools simulate --depth 5 --error-rate 5% --bias 0.5 --seed 1 pool.fa > reads.fastq
      mgctools simulate --profile illumina pool.fa -o R1.fastq.gz --r2 R2.fastq.gz
    """
    unaligned = output if output and output.suffix.lower() in (".bam", ".sam") else None
    if r2:
        if channel_options.paired is False or channel_options.plain or unaligned:
            raise UsageError("--r2 is for pairs in FASTQ: not for --single, --plain or BAM")
        if is_standard(r2):
            raise UsageError("--r2 needs a file; leave it out for interleaved pairs")
        channel_options = replace(channel_options, paired=True)
    channel, profiles = channel_options.channel(), channel_options.files
    with Run("simulate", inputs, output, threads, report, quiet, also_reads=profiles) as run:
        from mgctools.channel import simulator
        from mgctools.channel.output import write_mates, write_unaligned
        from mgctools.channel.packed_pool import PackedPool
        from mgctools.streams.memory import reuse_freed_memory
        from mgctools.streams.suffixes import FASTQ, suffix_warnings

        run.check_outputs([r2] if r2 else [])
        run.warn(*channel_options.warnings(channel))
        for fastq in () if unaligned else filter(None, [run.output, r2]):
            run.warn(*suffix_warnings(fastq, FASTQ, "rename it, or give -o x.bam for BAM"))
        pool = PackedPool(run.read())
        reuse_freed_memory()
        reads = simulator.simulate(pool, channel, depth, seed, run.threads)
        reads = _with_progress(run, reads, round(depth * len(pool)) * (1 + channel.paired))
        if unaligned:
            count = write_unaligned(reads, unaligned, channel.paired)
        elif r2:
            with run.open_output() as first, open_output(r2) as second:
                count = write_mates(reads, first, second)
        else:
            count = run.write(reads)
        run.results |= {"oligos": len(pool), "reads": count, "depth": depth, "seed": seed}
        run.results |= channel_to_json(channel)
        made = f"{count // 2:,} pairs" if channel.paired else f"{count:,} reads"
        errors = 100 * (channel.rates.total + channel.synthesis.total)
        run.say(f"{made} of {len(pool):,} oligos, {errors:.3g}% errors, bias {channel.bias:g}")


def _with_progress(run: Run, batches: Iterable["Batch"], total: int) -> Iterator["Batch"]:
    with run.progress("sequencing", total) as advance:
        for batch in batches:
            advance(len(batch))
            yield batch
