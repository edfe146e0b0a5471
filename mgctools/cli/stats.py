"""`mgctools stats`."""

import json
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.channel.profiles import channel_to_json
from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads, parse_rate
from mgctools.cli.run import Run
from mgctools.cli.tube import Interleaved
from mgctools.core.errors import InputError, UsageError
from mgctools.core.phrases import counted
from mgctools.decode.expectation import LayoutOptions
from mgctools.streams.files import Source, is_standard, known_size, open_output

if TYPE_CHECKING:
    from mgctools.analysis.stats.assessment import Comparison, Reading
    from mgctools.streams.batch import Batch
    from mgctools.streams.inventory import Join

_MAX_READS = 250_000
"""Enough to decode about a megabyte, in about a gigabyte of memory."""
_MIN_READS = 100
"""A smaller random subset tells nothing, and may be empty."""
_SUFFIXES = re.compile(r"(\.[a-z]{2,5})?(\.(b?gz|bz2|xz|zst))?$", re.IGNORECASE)


def _measure(meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel="What to measure", **more)


def _view(meaning: str, metavar: str = "FILE") -> Any:
    return typer.Option(metavar=metavar, help=meaning, readable=False, rich_help_panel="Reports")


def stats(
    context: typer.Context,
    inputs: Inputs = None,
    reference: Annotated[
        Path | None,
        _measure(
            "Compare the reads with this pool or order sheet, not with their own consensus.",
            metavar="POOL",
            readable=False,
        ),
    ] = None,
    are_reads: Annotated[
        bool | None,
        _measure(
            "Treat the input as sequencing reads, or as the oligos of a pool. By default this is "
            "found from its content.",
            "--reads/--pool",
            show_default=False,
        ),
    ] = None,
    verdict: Annotated[
        bool,
        _measure(
            "Find out whether the reads decode, or skip that step, which takes most of the time."
        ),
    ] = True,
    max_reads: Annotated[
        int,
        _measure(
            "Cluster and decode a random subset of about this many reads, if there are more. With "
            "0, all reads are used.",
            metavar="N",
            min=0,
        ),
    ] = _MAX_READS,
    outer_rate: Annotated[
        float | None,
        _measure(
            "Give the --outer-rate that 'encode' had, to sharpen the estimate of the reads "
            "needed. By default it is that of the preset which the reads resemble most.",
            metavar="RATE",
            parser=parse_rate,
        ),
    ] = None,
    dg: Annotated[
        bool,
        _measure(
            "Also measure each oligo's folding energy, which shows how firmly it folds on itself.",
            "--dg",
        ),
    ] = False,
    temperature: Annotated[
        float,
        _measure("Compute the folding energies of --dg at this temperature, in °C.", metavar="C"),
    ] = 55,
    fold_engine: Annotated[
        str | None,
        _measure(
            "Compute the folding energies of --dg with 'nupack', the default if it is "
            "installed, or with 'viennarna'.",
            metavar="NAME",
        ),
    ] = None,
    interleaved: Interleaved = None,
    html: Annotated[
        Path | None,
        _view("Write the results and their plots to this web page, which needs no other file."),
    ] = None,
    multiqc: Annotated[
        Path | None,
        _view(
            "Write the main figures to this file for MultiQC, which needs its name to end "
            "in _mqc.json."
        ),
    ] = None,
    save_profile: Annotated[
        Path | None,
        _view(
            "Write the measured errors and bias to this file, for the --profile of "
            "'simulate', 'plan', 'depth' or 'pack'."
        ),
    ] = None,
    sample: Annotated[
        str | None,
        _view(
            "Call the sample by this name in the web page and in MultiQC. By default it is "
            "named after the first input.",
            "NAME",
        ),
    ] = None,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Tell how a sequencing run went and whether it decodes, or describe a pool.

    Reads may be raw or trimmed, and need no reference. The output is a table of the oligos (CSV
    for -o x.csv); a terminal gets only the summary.

    Example:
      mgctools stats --html run.html run_folder/
      mgctools stats --reference pool.fa --save-profile run.json reads.fastq.gz > oligos.tsv
      mgctools stats --dg --html pool.html pool.fa
    """
    layout = LayoutOptions(outer_rate=outer_rate)
    if 0 < max_reads < _MIN_READS:
        raise UsageError(f"--max-reads takes {_MIN_READS} or more, or 0 for all the reads")
    if reference and are_reads is False:
        raise UsageError("with --reference the inputs are reads, so --pool does not apply")
    if reference and is_standard(reference) and (not inputs or any(map(is_standard, inputs))):
        raise UsageError("the reads and --reference cannot both be standard input")
    views = list(filter(None, (html, multiqc, save_profile)))
    printed = sum(is_standard(path) for path in (*views, report, output) if path)
    if printed > 1:
        raise UsageError("only one output can be standard output")
    unwanted = output is None and (printed or sys.stdout.isatty())
    table = os.devnull if unwanted else output
    with Run("stats", inputs, table, threads, report, quiet, also_reads=[reference]) as run:
        from mgctools.analysis.stats.assessment import Reading, Sequenced
        from mgctools.analysis.stats.exports import multiqc_content, oligo_table
        from mgctools.analysis.stats.pool import measure_pool
        from mgctools.analysis.stats.report import describe, describe_reads
        from mgctools.analysis.stats.summary import terminal_lines
        from mgctools.design.folding import FoldingPool
        from mgctools.reads.census.joining import Joiner

        run.check_outputs(views)
        source = _Source(run, interleaved)
        if are_reads is None:
            are_reads = bool(reference) or source.holds_reads()
        if save_profile and not are_reads:
            raise UsageError("--save-profile needs reads, and this is a pool; if not, give --reads")
        folding = FoldingPool(temperature, run.threads, fold_engine) if dg else nullcontext()
        with folding as folding_pool:
            measured, survey, count = None, None, None
            oligos: Iterable[Batch] | None
            if are_reads:
                joiner = Joiner(interleaved, run.threads, lenient=True)
                reading = Reading(source.joined, joiner, max_reads or sys.maxsize)
                compared, sequenced = _compare(run, reading, reference), Sequenced.of(reading)
                if verdict:
                    _judge(run, reading, compared, layout)
                run.warn(*joiner.warnings(), *compared.warnings())
                run.results |= describe_reads(sequenced, compared)
                measured, survey, count = compared.run, reading.survey, len(compared.oligos or ())
                oligos = [compared.oligos] if compared.oligos else None
            else:
                oligos = source.records()
            with run.progress("folding", count) if dg else nullcontext() as advance:
                pool = measure_pool(oligos, folding_pool, advance) if oligos else None
        run.results |= describe(pool, measured)
        run.say("\n  ".join(["summary", *terminal_lines(run.results)]))

        sample = sample or _sample_name(run.inputs[0])
        if save_profile:
            if not measured:
                raise InputError("no errors could be measured, so there is no profile to save")
            _save(save_profile, json.dumps(channel_to_json(measured.channel), indent=2) + "\n")
        if multiqc:
            _save(multiqc, json.dumps(multiqc_content(run.results, sample), indent=2) + "\n")
            if not (is_standard(multiqc) or multiqc.name.endswith("_mqc.json")):
                run.warn(f"MultiQC will find {multiqc} only if its name ends in _mqc.json")
        if html:
            from mgctools.analysis.stats.page import render_page

            command = shlex.join(context.obj)
            _save(html, render_page(run.results, pool, measured, survey, sample, command))
        if not unwanted:
            delimiter = "," if output and ".csv" in map(str.lower, output.suffixes) else "\t"
            with run.open_output() as stream:
                stream.writelines(oligo_table(pool, measured, delimiter) if pool else ())


class _Source:
    """The inputs, which may be looked into before they are read.

    Files are opened again, so that mates can be paired. What a pipe gave is kept instead.
    """

    def __init__(self, run: Run, interleaved: bool | None) -> None:
        self._run, self._interleaved = run, interleaved
        self._piped: Iterator[Batch] | None = None

    def holds_reads(self) -> bool:
        from mgctools.analysis.stats.recognition import QUALITIES, RECORDS_JUDGED, sign_of_reads
        from mgctools.reads.demux.backlog import Backlog
        from mgctools.streams.reader import read_batches

        inputs = self._run.inputs
        stored = all(os.path.isdir(one) or known_size(one) is not None for one in inputs)
        stored &= not any(map(is_standard, inputs))
        backlog = Backlog(read_batches(inputs) if stored else self._run.read())
        sign = sign_of_reads(backlog.peek(RECORDS_JUDGED))
        if sign and sign != QUALITIES:  # That goes without saying.
            self._run.say(f"taken for reads, since {sign}; for a pool's oligos, give --pool")
        self._piped = None if stored else backlog.rest()
        return bool(sign)

    def records(self) -> Iterator["Batch"]:
        return self._piped or self._run.read()

    def joined(self, join: "Join") -> Iterable["Batch"]:
        from mgctools.reads.demux.mates import overlap

        if self._piped:
            return join(self._piped, None)
        return self._run.read_evenly(join, overlap if self._interleaved is None else None)


def _compare(run: Run, reading: "Reading", reference: Path | None) -> "Comparison":
    from mgctools.analysis.stats.assessment import against_own_strands, against_reference
    from mgctools.analysis.stats.sequencing import AssignmentCounts

    if reference:
        oligos, counts = _reference(run, run.read([reference])), AssignmentCounts()
        run.results["reads"] = vars(counts)  # For the report of a failure.
        return against_reference(reading, oligos, counts, run.threads)
    with run.progress("rebuilding the oligos"):
        return against_own_strands(reading, run.threads)


def _judge(run: Run, reading: "Reading", compared: "Comparison", layout: LayoutOptions) -> None:
    from mgctools.analysis.stats.assessment import Sequenced
    from mgctools.analysis.stats.report import describe_verdict
    from mgctools.analysis.stats.verdict import judge_run, with_margin

    subset, oligos = reading.subset, compared.oligos.bases if compared.oligos else None
    with run.progress("trying to decode"):
        verdict = judge_run(subset.reads(), subset.total, oligos, layout, run.threads)
        verdict = with_margin(verdict, subset.reads(), layout, run.threads)
    described = describe_verdict(verdict, Sequenced.of(reading))
    run.results = {"verdict": described} | run.results
    run.say("\n  ".join([described["headline"], *described["explanation"]]))


def _reference(run: Run, batches: Iterable["Batch"]) -> "Batch":
    from mgctools.analysis.stats.sequencing import distinct_oligos
    from mgctools.streams.batch import Batch

    listed = Batch.concatenate(batches)
    oligos = distinct_oligos(listed)
    if repeats := len(listed) - len(oligos):
        run.warn(f"left out {counted(repeats, 'repeated oligo')} of the reference")
    return oligos


def _sample_name(source: Source) -> str:
    name = "" if is_standard(source) else os.path.basename(os.path.abspath(source))
    return _SUFFIXES.sub("", name, count=1) or "sample"


def _save(path: Path, text: str) -> None:
    with open_output(path) as stream:
        stream.write(text.encode(errors="replace"))
