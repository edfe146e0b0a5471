"""`mgctools plan`."""

import os
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.channel.profiles import channel_to_json
from mgctools.cli import layout_options as layout
from mgctools.cli.channel_options import ChannelOptions, with_channel_options
from mgctools.cli.options import Output, Quiet, Report, Threads, parse_size
from mgctools.cli.run import Run
from mgctools.core.errors import UsageError
from mgctools.core.phrases import counted

if TYPE_CHECKING:
    from mgctools.analysis.plan.planning import Plan

_PAPER_LENGTH = 152
"""The longest oligo of the paper's simulations."""
_LAYOUTS_SHOWN = 6
"""As many as are sampled a second time; the estimates of the others are rough."""


def _option(metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=layout.LAYOUT_PANEL, **more)


@with_channel_options
def plan(
    *,
    size: Annotated[
        int,
        _option(
            "BYTES",
            "Plan for a file of this size after any compression, such as 15000, 15KB or 2MiB.",
            parser=parse_size,
        ),
    ],
    length: Annotated[
        int,
        _option(
            "NT", "Allow each oligo at most this many bases, not counting primer sites and tag."
        ),
    ] = _PAPER_LENGTH,
    rate: Annotated[
        float | None,
        _option(
            "BITS/NT",
            "Store at least this many bits in each base: more means fewer oligos to make, "
            "and more reads. By default, rates from 0.5 to 1.5 are compared.",
        ),
    ] = None,
    seed: Annotated[
        int,
        _option(
            "N",
            "Start the random numbers from this seed. The same seed gives the same plan.",
            min=0,
        ),
    ] = 0,
    channel_options: ChannelOptions,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Choose the layout that needs the fewest reads, and say how many to order.

    Describe the experiment with --profile, or with --error-rate and --bias. The reads that each
    layout needs are estimated, and the best layout is then tried in full simulations.

    Example:
      mgctools plan --size 15KB --length 152 --rate 1 --error-rate 5% --bias 0.5
      mgctools plan --size 2MB --profile nanopore --report plan.json
    """
    if channel_options == ChannelOptions():
        raise UsageError("name the channel to plan for: give --error-rate and --bias, or --profile")
    channel, profiles = channel_options.channel(), channel_options.files
    with Run("plan", [os.devnull], output, threads, report, quiet, also_reads=profiles) as run:
        from mgctools.analysis.plan.commands import write_pipeline
        from mgctools.analysis.plan.planning import plan_pool

        run.warn(*channel_options.warnings(channel))
        with run.progress("comparing layouts") as advance:
            found = plan_pool(size, length, channel, rate, seed, run.threads, advance)
        run.results |= found.describe() | channel_to_json(channel) | {"seed": seed}
        run.results["pipeline"] = pipeline = write_pipeline(found.choice)
        with run.open_output() as stream:
            stream.write("\n".join([*_ranking(found), "", pipeline, *_advice(found), ""]).encode())
        tried = found.confirmation
        margin = found.depth > tried.trial_depth
        run.say(
            f"{tried.trials} trials of {counted(tried.trial_bytes, 'byte')} all returned the file "
            f"by depth {tried.trial_depth:g}"
            + (f"; the rest, up to {found.depth:g}, is margin" if margin else "")
        )


def _ranking(found: "Plan") -> list[str]:
    lines = ["  nt  parities  markers  outer rate  bits/nt  estimated depth  nt/bit"]
    for rank, estimate in enumerate(found.ranking):
        (design, pool), chosen = estimate.choice, estimate.choice == found.choice
        if rank < _LAYOUTS_SHOWN or chosen:
            lines.append(
                f"{pool.layout.length:4}{design.inner_parities:10}"
                f"{'yes' if design.markers else 'no':>9}{design.outer_rate:12.3f}"
                f"{_rate(pool.bits_per_nt):>9}{estimate.depth:17.2f}{estimate.read_cost:8.2f}"
                + ("  chosen" if chosen else "")
            )
    return lines


def _rate(bits_per_nt: float) -> str:
    """To hundredths, or to two digits for a tiny file, whose pool is nearly all spare oligos."""
    return f"{bits_per_nt:.2f}" if bits_per_nt >= 0.1 else f"{bits_per_nt:#.2g}"


def _advice(found: "Plan") -> list[str]:
    pool = found.choice.geometry
    return [
        f"Synthesise {pool.oligos:,} oligos of {pool.layout.length} nt before primers: "
        f"{_rate(pool.bits_per_nt)} bits/nt.",
        f"Order {found.reads:,} reads, counted after demux: depth {found.depth:g}, "
        f"read cost {found.read_cost:.2f} nt/bit.",
    ]
