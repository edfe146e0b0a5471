"""`mgctools primers`."""

import os
from typing import Annotated, Any

import typer

from mgctools.cli.options import Output, Quiet, Report, Threads
from mgctools.cli.primer_options import PRIMER_PANEL
from mgctools.cli.run import Run
from mgctools.core.errors import UsageError
from mgctools.design.primers import DEFAULT_TAG_DISTANCE

Table = list[tuple[str, ...]]


def _option(metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=PRIMER_PANEL, **more)


def primers(
    pairs: Annotated[
        int | None, _option("N", "Design this many primer pairs; the default is one.", min=1)
    ] = None,
    tags: Annotated[
        int | None,
        _option(
            "N",
            "Design this many tags, and no primers. A tag is a few bases that tell apart "
            "files with the same primers.",
            min=1,
        ),
    ] = None,
    distance: Annotated[
        int | None,
        _option(
            "EDITS",
            "Make any two tags differ by at least this many substitutions, insertions or "
            f"deletions. The default is {DEFAULT_TAG_DISTANCE}, at which a tag with one error "
            "is still recognised.",
        ),
    ] = None,
    tag_length: Annotated[
        int | None,
        _option(
            "NT",
            "Give each tag this many bases. By default tags are as short as their number "
            "and distance allow.",
        ),
    ] = None,
    avoid: Annotated[
        list[str] | None,
        _option(
            "BASES|FILE",
            "Make the new primers or tags safe to use in one tube with those that you already "
            "have. Type yours, with commas between, or name a file. The option may be repeated.",
        ),
    ] = None,
    seed: Annotated[
        int,
        _option(
            "N",
            "Start the random numbers from this seed. The same seed gives the same sequences.",
            min=0,
        ),
    ] = 0,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Design primer pairs, or tags, that can share a tube.

    Writes a CSV of name,forward,reverse, as they are ordered; or of name,tag, which demux reads.

    Example:
      mgctools primers --pairs 12 --avoid our-primers.csv -o primers.csv
      mgctools primers --tags 24 --distance 4 -o samples.csv
    """
    if pairs and tags:
        raise UsageError("pairs and tags make different tables: give --pairs or --tags, not both")
    if not tags and (distance, tag_length) != (None, None):
        raise UsageError("--distance and --tag-length go with --tags")
    with Run(
        "primers", [os.devnull], output, threads, report, quiet, also_reads=avoid or ()
    ) as run:
        from mgctools.design.primer_lists import resolve_primers
        from mgctools.design.sheets import csv_text
        from mgctools.streams.suffixes import CSV, suffix_warnings

        run.warn(*suffix_warnings(run.output, CSV))
        others = [sequence for value in avoid or () for sequence in resolve_primers(value)]
        if tags:
            edits = DEFAULT_TAG_DISTANCE if distance is None else distance
            table = _tags(run, tags, edits, tag_length, others, seed)
        else:
            table = _pairs(run, pairs or 1, others, seed)
        run.results |= {"seed": seed, "avoided": len(others)}
        with run.open_output() as stream:
            stream.write(csv_text(table))


def _pairs(run: Run, count: int, others: list[str], seed: int) -> Table:
    from mgctools.design import primer_design as design
    from mgctools.design.primer_checks import melting_temperature

    with run.progress("designing", count) as advance:
        pairs = design.design_pairs(count, others, seed, advance)
    melting = [melting_temperature(primer) for pair in pairs for primer in pair[1:]]
    distance = design.least_distance(count, len(others))
    run.results |= {
        "pairs": count,
        "distance": distance,
        "min_tm": min(melting),
        "max_tm": max(melting),
        "annealing_celsius": design.ANNEALING_CELSIUS,
    }
    run.say(
        f"{2 * count:,} primers, at least {distance} edits apart on both strands; Tm "
        f"{min(melting)} to {max(melting)} °C; anneal at {design.ANNEALING_CELSIUS} °C"
    )
    return [design.PrimerPair._fields, *pairs]


def _tags(
    run: Run, count: int, distance: int, length: int | None, others: list[str], seed: int
) -> Table:
    from mgctools.design.tag_design import design_tags

    tags = design_tags(count, distance, length, others, seed)
    run.results |= {"tags": count, "distance": distance, "tag_length": len(tags[0])}
    run.say(f"{count:,} tags of {len(tags[0])} nt, at least {distance} edits apart")
    return [("name", "tag"), *((f"tag_{number}", tag) for number, tag in enumerate(tags, 1))]
