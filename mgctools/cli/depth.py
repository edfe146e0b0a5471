"""`mgctools depth`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.channel.profiles import channel_to_json
from mgctools.cli import layout_options as layout
from mgctools.cli.channel_options import ChannelOptions, with_channel_options
from mgctools.cli.options import Output, Quiet, Report, Threads, parse_size
from mgctools.cli.run import Run
from mgctools.codec.format.layout import DEFAULT_PRESET, choose_design
from mgctools.core.errors import NotRecoverableError, UsageError
from mgctools.streams.files import open_output

if TYPE_CHECKING:
    from mgctools.analysis.depth.measurement import Measurement

_PLOT_KINDS = ("png", "svg", "pdf")
_PAPER_DEPTH = 30
"""At which the paper searches physical redundancy."""


class Searched(StrEnum):
    DEPTH = "depth"
    REDUNDANCY = "physical-redundancy"


def _option(metavar: str | None, meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=meaning, rich_help_panel="Search", **more)


@with_channel_options
def depth(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[READS]...",
            help="Try random subsets of these real reads, which 'demux' has trimmed. To "
            "simulate reads instead, give --profile or --error-rate.",
            show_default=False,
            readable=False,
        ),
    ] = None,
    *,
    search: Annotated[
        Searched,
        _option(
            "WHAT",
            "Find the least 'depth', in reads for each oligo, or the least "
            "'physical-redundancy', in molecules for each oligo.",
            case_sensitive=False,
        ),
    ] = Searched.DEPTH,
    fixed_depth: Annotated[
        float | None,
        _option(
            "X",
            "With --search physical-redundancy, make this many reads for each oligo; the "
            f"default is {_PAPER_DEPTH}.",
            "--depth",
            min=0,
        ),
    ] = None,
    trials: Annotated[
        int,
        _option(
            "N",
            "Accept a depth, or physical redundancy, only if this many trials all return the file.",
            min=1,
        ),
    ] = 50,
    curve_trials: Annotated[
        int,
        _option(
            "N",
            "Run only this many trials at each depth, or physical redundancy, that lies more than "
            "one --step below the result. They serve the table and the plot.",
            min=1,
        ),
    ] = 10,
    step: Annotated[
        float,
        _option("X", "Try depths, or physical redundancies, that are multiples of this step."),
    ] = 0.25,
    up_to: Annotated[
        float, _option("X", "Try no depth, or physical redundancy, above this one.")
    ] = 32,
    seed: Annotated[
        int,
        _option(
            "N",
            "Start the first trial's random numbers from this seed. Each further trial "
            "takes the next number.",
            min=0,
        ),
    ] = 0,
    size: Annotated[
        int | None,
        _option(
            "BYTES",
            "Simulate a random file of this size, such as 2MB; the default is 15KB.",
            parser=parse_size,
        ),
    ] = None,
    oligos: Annotated[
        int | None,
        _option(
            "N",
            "With real reads, say how many oligos were ordered. By default the number follows "
            "from --preset and the other layout options, or is estimated from the reads.",
            min=1,
        ),
    ] = None,
    consensus: Annotated[
        bool,
        _option(
            None,
            "Send each trial's reads through 'cluster' and 'consensus' before 'decode', "
            "not straight to it.",
            "--consensus",
        ),
    ] = False,
    plot: Annotated[
        Path | None,
        _option(
            "FILE",
            "Draw the share of trials that succeed at each depth or redundancy in this "
            ".png, .svg or .pdf file.",
            readable=False,
        ),
    ] = None,
    preset: layout.Preset = None,
    length: layout.Length = None,
    inner_parities: layout.InnerParities = None,
    markers: layout.Markers = None,
    outer_rate: layout.OuterRate = None,
    packet_size: layout.PacketSize = None,
    channel_options: ChannelOptions,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Find the fewest reads, or molecules, for each oligo at which every trial returns the file.

    A trial simulates an experiment, or takes a random subset of real reads. The output is a table
    of how many trials succeed at each level.

    Example:
      mgctools depth --preset low --error-rate 5% --bias 0.5 --plot curve.png
      mgctools depth --profile low-fidelity --search physical-redundancy
      mgctools depth --preset design-b payloads.fastq.gz
    """
    changes: dict[str, Any] = {
        "length": length,
        "inner_parities": inner_parities,
        "markers": markers,
        "outer_rate": outer_rate,
        "packet_size": packet_size,
    }
    design = choose_design(preset or DEFAULT_PRESET, **changes)
    designed = any(given is not None for given in (preset, *changes.values()))
    diluting = search == Searched.REDUNDANCY
    simulated = channel_options != ChannelOptions() or size is not None or diluting
    if simulated and (inputs or oligos):
        raise UsageError(
            "give real reads (with --oligos), or simulate (with a channel, --size or --search); "
            "not both"
        )
    if diluting and channel_options.physical_redundancy is not None:
        raise UsageError("--physical-redundancy cannot be both given and searched")
    if fixed_depth is not None and not diluting:
        raise UsageError("--depth goes with --search physical-redundancy")
    kind = plot.suffix[1:].lower() if plot else ""
    if plot and kind not in _PLOT_KINDS:
        raise UsageError(f"--plot takes a name ending in .png, .svg or .pdf, not {plot.name!r}")
    channel, sources = channel_options.channel(), [Path(os.devnull)] if simulated else inputs

    with Run(
        "depth", sources, output, threads, report, quiet, also_reads=channel_options.files
    ) as run:
        run.check_outputs([plot] if plot else [])
        run.warn(*channel_options.warnings(channel))
        from mgctools.analysis.depth import measurement as measure
        from mgctools.analysis.depth.downsampling import Downsampling
        from mgctools.analysis.depth.threshold import Grid
        from mgctools.analysis.trials import PAPER_FILE_BYTES, Simulation

        grid, seeds = Grid(step, up_to), range(seed, seed + trials)
        with run.progress("running trials") as advance, _reporting_wrong_bytes(run):
            options = measure.SearchOptions(seeds, grid, curve_trials, run.threads, advance)
            if simulated:
                size = PAPER_FILE_BYTES if size is None else size
                simulation = Simulation(design, channel, size, consensus)
                run.results |= channel_to_json(channel)
                if diluting:
                    reads = _PAPER_DEPTH if fixed_depth is None else fixed_depth
                    found = measure.least_redundancy(simulation, reads, options)
                else:
                    found = measure.least_depth(simulation, options)
            else:
                pool = oligos or (design if designed else None)
                real = Downsampling.of(run.read(), pool, consensus, run.threads)
                size = len(real.content)
                if real.guessed:
                    run.warn(
                        f"taking the pool to have {real.oligos:,} oligos, {real.guessed}; "
                        "--oligos or the layout options would make the depth exact"
                    )
                found = measure.least_real_depth(real, options)
        run.results |= found.describe() | {"bytes": size, "trials": trials, "seed": seed}
        with run.open_output() as stream:
            stream.write(_table(found).encode())
        if plot:
            with open_output(plot) as stream:
                found.plot(stream, kind)
        _conclude(run, found)


@contextmanager
def _reporting_wrong_bytes(run: Run) -> Iterator[None]:
    from mgctools.analysis.trials import WrongBytesError

    try:
        yield
    except WrongBytesError:
        run.results["wrong_bytes"] = 1
        raise


def _table(found: "Measurement") -> str:
    rows = [f"{found.searched.replace(' ', '_')}\ttrials\trecovered"]
    rows += [f"{point.level:g}\t{point.trials}\t{point.recovered}" for point in found.curve]
    return "\n".join(rows) + "\n"


def _conclude(run: Run, found: "Measurement") -> None:
    figures = run.results
    trials = f"{figures['trials']} of {figures['trials']} trials"
    if found.least is None:
        raise NotRecoverableError(
            f"no {found.searched} up to {found.curve[-1].level:g} returns the file in {trials}"
        )
    parts = [f"{figures['reads']:,} reads of {found.oligos:,} oligos"]
    if figures["read_cost"]:
        parts.append(f"read cost {figures['read_cost']:.2f} nt/bit")
    if figures["density"]:
        parts.append(f"density {figures['density']:.3g} EB/g")
    run.say(f"{found.searched} {found.least:g} returns the file in {trials}: {', '.join(parts)}")
