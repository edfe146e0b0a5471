"""`mgctools filter`."""

import math
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.run import Run
from mgctools.cli.sheet_options import MaxLength, PoolName, SheetFormat
from mgctools.core.errors import UsageError
from mgctools.design.vendors import DEFAULT_POOL_NAME, Format

if TYPE_CHECKING:
    from mgctools.design.screening import ScreenTally

_FOLD_CELSIUS = 55
"""The annealing temperature of the paper's PCR."""
_FOLD_CANDIDATES = 4
"""Folding is the slow step, and takes time in proportion to this."""


def _rule(metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="Rules", **more)


def _choice(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="Which to keep", **more)


def _parse_multiple(value: str | float) -> float:
    text = str(value).strip().lower()
    if not (multiple := math.inf if text == "all" else float(text.rstrip("nx"))) >= 1:
        raise typer.BadParameter("give 'all', or a number that is at least 1")
    return multiple


def filter(
    inputs: Inputs = None,
    max_homopolymer: Annotated[
        int,
        _rule(
            "NT",
            "Allow one base at most this many times in a row: 4 allows AAAA, but not AAAAA.",
            min=1,
        ),
    ] = 4,
    gc: Annotated[
        str,
        _rule(
            "LOW-HIGH",
            "Keep the share of G and C in each oligo within this range, written as 45-55 or "
            "0.45-0.55.",
        ),
    ] = "45-55",
    max_repeats: Annotated[
        int,
        _rule(
            "N",
            "Allow a unit of two or three bases at most this many times in a row: 3 allows "
            "ACACAC, but not ACACACAC.",
            min=1,
        ),
    ] = 3,
    gc_window: Annotated[
        int | None,
        _rule(
            "NT",
            "Also keep the share of G and C within --gc-window-range in every stretch of "
            "this many bases.",
            min=1,
        ),
    ] = None,
    gc_window_range: Annotated[
        str | None,
        _rule(
            "LOW-HIGH",
            "Keep the share of G and C within this range, by default 30-70, in every "
            "stretch of --gc-window bases.",
        ),
    ] = None,
    avoid: Annotated[
        list[str] | None,
        _rule(
            "MOTIF",
            "Drop oligos that hold this motif on either strand. Give IUPAC letters, a "
            "restriction enzyme such as BsaI, or a file of them. The option may be repeated.",
        ),
    ] = None,
    avoid_primers: Annotated[
        list[str] | None,
        _rule(
            "PRIMERS",
            "Drop oligos in which one of these primers might bind at a wrong place, one that "
            "differs from its site in at most 4 bases. Type the primers, with commas between, or "
            "name a file. The option may be repeated.",
        ),
    ] = None,
    keep: Annotated[
        int | None,
        _choice(
            "Keep exactly this many sequences of a pool that 'encode' did not write. A "
            "pool from 'encode' says in its headers how many it needs.",
            metavar="N",
            min=1,
        ),
    ] = None,
    rank_dg: Annotated[
        bool,
        _choice(
            "Of the oligos that meet the rules, keep those that fold on themselves least, "
            "which have the folding energy nearest zero.",
            "--rank-dg",
        ),
    ] = False,
    temperature: Annotated[
        float,
        _choice(
            "Compute the folding energies of --rank-dg at this temperature, in °C.", metavar="C"
        ),
    ] = _FOLD_CELSIUS,
    fold_candidates: Annotated[
        float,
        _choice(
            "With --rank-dg, compare this many oligos that meet the rules for each one that is "
            "kept, or 'all' of them. A larger number takes longer, and gives a wider choice.",
            metavar="X|all",
            parser=_parse_multiple,
        ),
    ] = _FOLD_CANDIDATES,
    fold_engine: Annotated[
        str | None,
        _choice(
            "Compute the folding energies of --rank-dg with 'nupack', the default if it is "
            "installed, or with 'viennarna'.",
            metavar="NAME",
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
    """Keep as many oligos as the file needs, choosing those that are easy to make and read.

    It chooses among the spare ones that 'encode --candidates' writes. The default rules are the
    paper's. They apply to the whole sequence, primers included if any.

    Example:
      mgctools encode --candidates all report.pdf | mgctools filter --avoid EcoRI > pool.fa
      mgctools filter --rank-dg --format twist candidates.fa > order.csv
    """
    if gc_window_range and not gc_window:
        raise UsageError("--gc-window-range needs --gc-window, the window's length")
    lists = [*(avoid or ()), *(avoid_primers or ())]
    with (
        Run("filter", inputs, output, threads, report, quiet, also_reads=lists) as run,
        ExitStack() as stack,
    ):
        from mgctools.design.constraints import Constraints, GcRange
        from mgctools.design.folding import FoldingPool
        from mgctools.design.motifs import resolve_motifs
        from mgctools.design.primer_lists import resolve_primers
        from mgctools.design.screening import Ranking, ScreenTally, filter_pool
        from mgctools.design.sheets import name_warnings, pool_name_warnings, write_pool

        run.warn(*name_warnings(run.output, sheet_format))
        run.warn(*pool_name_warnings(pool_name, sheet_format))
        constraints = Constraints(
            max_homopolymer,
            GcRange.parse(gc),
            max_repeats,
            gc_window,
            GcRange.parse(gc_window_range) if gc_window_range else Constraints.gc_window_range,
            {value: resolve_motifs(value) for value in avoid or ()},
            [primer for value in avoid_primers or () for primer in resolve_primers(value)],
        )
        ranking, tally = None, ScreenTally()
        if rank_dg:
            folding_pool = stack.enter_context(FoldingPool(temperature, run.threads, fold_engine))
            ranking = Ranking(folding_pool, fold_candidates, run.progress)
            run.results |= {
                "dg_engine": folding_pool.engine,
                "dg_parameters": folding_pool.parameters,
                "dg_celsius": temperature,
            }
        elif fold_engine or (temperature, fold_candidates) != (_FOLD_CELSIUS, _FOLD_CANDIDATES):
            run.warn(
                "--temperature, --fold-candidates and --fold-engine have no effect without "
                "--rank-dg"
            )
        oligos = filter_pool(run.read(), constraints, keep, ranking, run.threads, tally)
        try:
            with run.open_output() as stream:
                repeats = write_pool(
                    run.while_wanted(oligos), stream, sheet_format, max_length, pool_name
                )
        finally:
            run.results |= tally.describe()
        _summarise(run, tally)
        if ranking:
            run.say(
                f"folded {tally.folded:,} with {folding_pool.engine} ({folding_pool.parameters}) "
                f"at {temperature:g} °C; the lowest energy kept is {tally.lowest_dg:.2f} kcal/mol"
            )
        run.warn(*tally.warnings(keep, order_sheet=sheet_format != Format.FASTA), *repeats)


def _summarise(run: Run, tally: "ScreenTally") -> None:
    run.say(
        f"{tally.admissible:,} of {tally.candidates:,} candidates meet the rules "
        f"({tally.admissible / tally.candidates:.1%}); kept {tally.kept:,}"
    )
    costs = (f"{name} {count:,}" for name, count in tally.rejected.most_common())
    run.say(f"rejected by rule: {', '.join(costs)}")
