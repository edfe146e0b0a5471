"""`mgctools addprimers`."""

from typing import Annotated

import typer

from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.primer_options import PRIMER_PANEL, Forward, Reverse, ReverseSite
from mgctools.cli.run import Run
from mgctools.cli.sheet_options import MaxLength, PoolName, SheetFormat
from mgctools.core.errors import UsageError
from mgctools.design.primers import parse_primer, resolve_sites
from mgctools.design.vendors import DEFAULT_POOL_NAME, Format


def addprimers(
    inputs: Inputs = None,
    forward: Forward = None,
    reverse: Reverse = None,
    reverse_site: ReverseSite = None,
    tag: Annotated[
        str | None,
        typer.Option(
            metavar="BASES",
            help="Put these bases before the reverse site of every oligo, to tell this file "
            "from others that have the same primers.",
            rich_help_panel=PRIMER_PANEL,
        ),
    ] = None,
    pad_to: Annotated[
        int | None,
        typer.Option(
            metavar="NT",
            min=1,
            help="Add filler bases to each payload until it has this many, so that files of "
            "different layouts give oligos of one length. Tag and primer sites are not counted.",
            rich_help_panel=PRIMER_PANEL,
        ),
    ] = None,
    sheet_format: SheetFormat = Format.FASTA,
    max_length: MaxLength = None,
    pool_name: PoolName = DEFAULT_POOL_NAME,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Put primer sites, a tag and padding around each payload.

    A payload is a sequence that 'encode' wrote, and a site is where a primer binds. The finished
    oligo is: forward site + payload + pad + tag + reverse site.

    Example:
      mgctools addprimers payloads.fa --tag CAAG --format twist -o order.csv \\
        --forward AGCGTGCGTTACTTAGATAC --reverse CATACTACGCAATACGGTGA
    """
    if (sites := resolve_sites(forward, reverse, reverse_site)) is None:
        raise UsageError("give the primers: --forward, and --reverse or --reverse-site")
    tag = "" if tag is None else parse_primer(tag, "--tag")
    with Run("addprimers", inputs, output, threads, report, quiet) as run:
        from mgctools.design import flanks
        from mgctools.design.primer_checks import melting_temperatures, primer_warnings
        from mgctools.design.sheets import name_warnings, pool_name_warnings, write_pool

        run.warn(*primer_warnings(sites), *name_warnings(run.output, sheet_format))
        run.warn(*pool_name_warnings(pool_name, sheet_format))
        tally = flanks.FlankTally()
        oligos = flanks.add_primers(run.read(), sites, tag, pad_to, run.threads, tally)
        with run.open_output() as stream:
            repeats = write_pool(
                run.while_wanted(oligos), stream, sheet_format, max_length, pool_name
            )
        run.warn(*tally.warnings(order_sheet=sheet_format != Format.FASTA), *repeats)
        forward_tm, reverse_tm = melting_temperatures(sites)
        run.results |= {
            "oligos": tally.oligos,
            "min_length": min(tally.lengths),
            "max_length": max(tally.lengths),
            "forward": sites.forward,
            "reverse": sites.reverse_primer,
            "reverse_site": sites.reverse,
            "tag": tag or None,
            "pad_to": pad_to,
            "forward_tm": forward_tm,
            "reverse_tm": reverse_tm,
            "site_in_payload": tally.site_in_payload,
        }
        span = " to ".join(map(str, sorted({min(tally.lengths), max(tally.lengths)})))
        run.say(f"{tally.oligos:,} oligos of {span} nt")
        run.say(
            f"primers to order: {sites.forward} (Tm {forward_tm} °C) "
            f"and {sites.reverse_primer} (Tm {reverse_tm} °C)"
        )
