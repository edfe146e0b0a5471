"""`mgctools stats`."""

import json
import os
import re
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.channel.profiles import channel_to_json
from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.run import Run
from mgctools.core.errors import UsageError
from mgctools.streams.files import Source, is_standard, open_output

if TYPE_CHECKING:
    from mgctools.analysis.stats.sequencing import RunStats
    from mgctools.streams.batch import Batch

_SUFFIXES = re.compile(r"(\.[a-z]{2,5})?(\.(b?gz|bz2|xz|zst))?$", re.IGNORECASE)


def _measure(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="What to measure", **more)


def _view(meaning: str, metavar: str = "FILE") -> Any:
    return typer.Option(metavar=metavar, help=meaning, readable=False, rich_help_panel="Reports")


def stats(
    inputs: Inputs = None,
    reference: Annotated[
        Path | None,
        _measure("The pool that the inputs are reads of.", metavar="POOL", readable=False),
    ] = None,
    dg: Annotated[bool, _measure("Also each oligo's folding energy.", "--dg")] = False,
    temperature: Annotated[float, _measure("Of folding, in °C.", metavar="C")] = 55,
    fold_engine: Annotated[
        str | None, _measure("nupack (the default if installed) or viennarna.", metavar="NAME")
    ] = None,
    html: Annotated[Path | None, _view("One self-contained page with plots.")] = None,
    multiqc: Annotated[Path | None, _view("MultiQC custom content; name it *_mqc.json.")] = None,
    save_profile: Annotated[Path | None, _view("The measured channel, for --profile.")] = None,
    sample: Annotated[str | None, _view("For those; the input's name by default.", "NAME")] = None,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Measure a pool or, with --reference, the coverage and errors of its reads.

    The output is a table of the oligos (CSV for -o x.csv); a terminal gets only the summary.

    Example:
      mgctools stats --dg --html pool.html pool.fa
      mgctools stats --reference pool.fa --save-profile run.json reads.fastq.gz > oligos.tsv
    """
    if save_profile and not reference:
        raise UsageError("--save-profile needs reads, and their pool as --reference")
    if reference and is_standard(reference) and (not inputs or any(map(is_standard, inputs))):
        raise UsageError("the reads and --reference cannot both be standard input")
    views = list(filter(None, (html, multiqc, save_profile)))
    printed = sum(is_standard(path) for path in (*views, report, output) if path)
    if printed > 1:
        raise UsageError("only one output can be standard output")
    unwanted = output is None and (printed or sys.stdout.isatty())
    table = os.devnull if unwanted else output
    with Run("stats", inputs, table, threads, report, quiet, also_reads=[reference]) as run:
        from mgctools.analysis.stats.exports import multiqc_content, oligo_table
        from mgctools.analysis.stats.pool import measure_pool
        from mgctools.analysis.stats.report import describe
        from mgctools.analysis.stats.summary import terminal_lines
        from mgctools.design.folding import FoldingPool

        records, ordered = run.read(), run.read([reference]) if reference else None
        run.check_outputs(views)
        folding = FoldingPool(temperature, run.threads, fold_engine) if dg else nullcontext()
        with folding as folding_pool:
            sequenced, count = None, None
            if ordered:
                oligos = _reference(run, ordered)
                sequenced = _measure_run(run, records, oligos)
                records, count = iter([oligos]), len(oligos)
            with run.progress("folding", count) if dg else nullcontext() as advance:
                pool = measure_pool(records, folding_pool, advance)
        run.results |= describe(pool, sequenced)
        run.say("\n  ".join(["summary", *terminal_lines(run.results)]))

        sample = sample or _sample_name(run.inputs[0])
        if save_profile and sequenced:
            _save(save_profile, json.dumps(channel_to_json(sequenced.channel), indent=2) + "\n")
        if multiqc:
            _save(multiqc, json.dumps(multiqc_content(run.results, sample), indent=2) + "\n")
            if not (is_standard(multiqc) or multiqc.name.endswith("_mqc.json")):
                run.warn(f"MultiQC will find {multiqc} only if its name ends in _mqc.json")
        if html:
            from mgctools.analysis.stats.page import render_page

            _save(html, render_page(run.results, pool, sequenced, sample))
        if not unwanted:
            delimiter = "," if output and ".csv" in map(str.lower, output.suffixes) else "\t"
            with run.open_output() as stream:
                stream.writelines(oligo_table(pool, sequenced, delimiter))


def _reference(run: Run, batches: Iterable["Batch"]) -> "Batch":
    from mgctools.analysis.stats.sequencing import distinct_oligos
    from mgctools.streams.batch import Batch

    listed = Batch.concatenate(batches)
    oligos = distinct_oligos(listed)
    if repeats := len(listed) - len(oligos):
        run.warn(f"left out {repeats:,} of the reference's oligos that repeat an earlier one")
    return oligos


def _measure_run(run: Run, reads: Iterable["Batch"], oligos: "Batch") -> "RunStats":
    from mgctools.analysis.stats.sequencing import ReadCounts, measure_run

    counts = ReadCounts()
    run.results["reads"] = vars(counts)  # For the report of a failure.
    sequenced = measure_run(reads, oligos, run.threads, counts)
    if 2 * counts.assigned < counts.total:
        run.warn(f"most reads are unassigned: {counts.reasons}")
    if 2 * counts.whole < counts.assigned:
        run.warn(
            f"most reads are not whole oligos: of {counts.assigned:,} assigned, "
            f"{counts.fragments:,} are fragments and {counts.chimeras:,} chimeras"
        )
    if not counts.enough_whole:
        run.warn("too few reads are whole, so errors were measured where the others match")
    return sequenced


def _sample_name(source: Source) -> str:
    name = "" if is_standard(source) else os.path.basename(os.path.abspath(source))
    return _SUFFIXES.sub("", name, count=1) or "sample"


def _save(path: Path, text: str) -> None:
    with open_output(path) as stream:
        stream.write(text.encode(errors="replace"))
