"""`mgctools encode`."""

from pathlib import Path
from typing import Annotated

import typer

from mgctools.cli import layout_options as layout
from mgctools.cli.options import Output, Quiet, Report, Threads
from mgctools.cli.run import Run
from mgctools.codec.format.layout import DEFAULT_PRESET, choose_design
from mgctools.codec.format.pool_size import Candidates
from mgctools.core.errors import UsageError


def encode(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="Store this file, byte for byte. With '-' or none, standard input is read.",
            show_default=False,
            readable=False,
        ),
    ] = None,
    preset: layout.Preset = None,
    length: layout.Length = None,
    inner_parities: layout.InnerParities = None,
    markers: layout.Markers = None,
    outer_rate: layout.OuterRate = None,
    packet_size: layout.PacketSize = None,
    candidates: Annotated[
        str,
        typer.Option(
            metavar="all|MULTIPLE",
            help="Write this many times the oligos needed, such as 4, or 'all' for as many as "
            "possible, so that 'filter' can choose those that are easy to make and read.",
            rich_help_panel=layout.LAYOUT_PANEL,
        ),
    ] = "1",
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Turn a file into a pool of oligos, as FASTA.

    Example:
      mgctools encode --preset design-b report.pdf > pool.fa
    """
    design = choose_design(
        preset or DEFAULT_PRESET,
        length=length,
        inner_parities=inner_parities,
        markers=markers,
        outer_rate=outer_rate,
        packet_size=packet_size,
    )
    offered = _parse_candidates(candidates)
    with Run("encode", [file] if file else None, output, threads, report, quiet) as run:
        from mgctools.codec.encoder import encode_stream
        from mgctools.streams.suffixes import FASTA, suffix_warnings

        run.warn(*suffix_warnings(run.output, FASTA, "addprimers and filter write order sheets"))
        with (
            run.open_input() as source,
            encode_stream(source, design, offered, run.threads) as (pool, batches),
        ):
            run.warn(*pool.warnings())
            written = run.write(batches)
        run.results |= pool.describe() | {"oligos_written": written}
        packets = f" in {pool.shape.packets:,} packets" if pool.shape.packets > 1 else ""
        choice = f", to be chosen from {written:,} candidates" if written > pool.oligos else ""
        run.say(
            f"{pool.shape.length:,} bytes make {pool.oligos:,} oligos of {pool.layout.length} nt"
            f"{packets}, {pool.bits_per_nt:.2f} bits/nt{choice}"
        )


def _parse_candidates(text: str) -> Candidates:
    text = text.strip().lower()
    try:
        return "all" if text == "all" else float(text.rstrip("xn"))
    except ValueError:
        raise UsageError(f"--candidates takes 'all' or a number such as 4, not {text!r}") from None
