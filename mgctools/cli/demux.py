"""`mgctools demux`: from the sequencer's reads to payloads."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.primer_options import Forward, Reverse, ReverseSite
from mgctools.cli.run import NO_OUTPUT, Run
from mgctools.core.errors import NotRecoverableError, UsageError
from mgctools.design.primers import resolve_sites
from mgctools.streams.files import source_name

if TYPE_CHECKING:
    from mgctools.reads.demux.trim import Payloads
    from mgctools.streams.inventory import Library

PLACEHOLDER = "{sample}"
_MAX_LENGTH = 100_000
"""Far beyond any amplicon. A table is made with an entry for every length up to the limit."""


class Engine(StrEnum):
    MGCTOOLS = "mgctools"
    CUTADAPT = "cutadapt"


def _option(panel: str, flags: str, metavar: str | None, meaning: str, **more: Any) -> Any:
    return typer.Option(
        *flags.split(), metavar=metavar, help=meaning, rich_help_panel=panel, **more
    )


def demux(
    inputs: Inputs = None,
    forward: Forward = None,
    reverse: Reverse = None,
    reverse_site: ReverseSite = None,
    find_sites: Annotated[
        bool,
        _option(
            "Primers",
            "--find-sites",
            None,
            "Write no reads, but a table of the primer sites, tags and lengths that the run holds.",
        ),
    ] = False,
    engine: Annotated[
        Engine,
        _option(
            "Primers",
            "--engine",
            None,
            "Find the primer sites with 'mgctools' itself, or with 'cutadapt' as the paper did: "
            "on both strands, with up to 15% errors in a site, exact tags, and lengths within 10 "
            "bases.",
        ),
    ] = Engine.MGCTOOLS,
    tag: Annotated[
        list[str] | None,
        _option(
            "Samples",
            "--tag",
            "[NAME=]BASES",
            "Keep the reads that carry this tag. Repeat the option to sort several samples "
            "into a file each; NAME= names a sample.",
        ),
    ] = None,
    sample_sheet: Annotated[
        Path | None,
        _option(
            "Samples",
            "--sample-sheet",
            "FILE",
            "Sort the reads by the tags in this table, which has the columns 'sample' and 'tag'.",
            readable=False,
        ),
    ] = None,
    exact_tags: Annotated[
        bool,
        _option(
            "Samples",
            "--exact-tags",
            None,
            "Drop every read with an error in its tag, as the paper did.",
        ),
    ] = False,
    allow_empty: Annotated[
        bool,
        _option(
            "Samples",
            "--allow-empty",
            None,
            "Warn, and do not fail, if no read is kept or no sites are found. This suits a small "
            "part of a large run.",
        ),
    ] = False,
    length: Annotated[
        int | None,
        _option(
            "Length",
            "--length",
            "NT",
            "Expect this many bases between the primer sites, tag included. By default the "
            "length is found from the reads.",
            min=1,
            max=_MAX_LENGTH,
        ),
    ] = None,
    length_tolerance: Annotated[
        int | None,
        _option(
            "Length",
            "--length-tolerance",
            "NT",
            "Keep reads that are up to this many bases longer or shorter than expected. "
            "The default is 10, or more for noisy reads.",
            min=0,
            max=_MAX_LENGTH,
        ),
    ] = None,
    r2: Annotated[
        list[Path] | None,
        _option(
            "Pairs",
            "--r2",
            "FILE",
            "Take the second read of each pair from this file. Repeat the option for each "
            "input. By default, files of pairs are matched by their names.",
            readable=False,
        ),
    ] = None,
    interleaved: Annotated[
        bool | None,
        _option(
            "Pairs",
            "--interleaved/--no-interleaved",
            None,
            "Say that the two reads of each pair follow each other in one file, or that all reads "
            "are single. By default this is found from the reads' names.",
            show_default=False,
        ),
    ] = None,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Merge pairs, cut off primer sites and tags, and sort the payloads by sample.

    With no primers, pairs are only merged. Several samples get a file each: give -o a folder, or a
    name with {sample} in it.

    Example:
      mgctools demux --find-sites run_folder/
      F=AGCGTGCGTTACTTAGATAC R=CATACTACGCAATACGGTGA
      mgctools demux --forward $F --reverse $R --tag CAAG reads.bam > out.fq
      mgctools demux --forward $F --reverse $R --sample-sheet samples.csv \\
        R1.fastq.gz --r2 R2.fastq.gz -o 'out/{sample}.fastq.gz'
    """
    sites = resolve_sites(forward, reverse, reverse_site, degenerate=True)
    cutadapt = engine == Engine.CUTADAPT
    if find_sites:
        if cutadapt:
            raise UsageError("cutadapt cannot find unknown sites: leave out --engine")
        if sites or tag or sample_sheet or length or length_tolerance is not None or exact_tags:
            raise UsageError("--find-sites takes no primers, tags or lengths: it finds them")
        with Run("demux", inputs, output, threads, report, quiet) as run:
            libraries = _read(run, r2, pair_files=interleaved is None)
            _list_sites(run, libraries, interleaved, allow_empty)
        return
    to_files = bool(sample_sheet) or len(tag or []) > 1 or PLACEHOLDER in str(output)
    to_files |= bool(tag and output and output.is_dir())
    if to_files and not (tag or sample_sheet):
        raise UsageError(f"{PLACEHOLDER} in the output's name needs --tag or --sample-sheet")
    pattern = _pattern(output) if to_files else ""
    single = NO_OUTPUT if to_files else output
    with Run("demux", inputs, single, threads, report, quiet, also_reads=[sample_sheet]) as run:
        from mgctools.reads.demux.causes import find_warnings
        from mgctools.reads.demux.pipeline import NothingKeptError, Options, demultiplex_run
        from mgctools.reads.demux.samples import parse_tags, read_sheet
        from mgctools.reads.demux.tally import DemuxTally

        samples = parse_tags(tag or [])
        samples += read_sheet(sample_sheet, run.warn) if sample_sheet else []
        options = Options(
            sites,
            samples,
            length=length,
            length_tolerance=length_tolerance,
            exact_tags=exact_tags,
            interleaved=interleaved,
            cutadapt=cutadapt,
        )
        tally = DemuxTally(samples)
        libraries = _read(run, r2, pair_files=interleaved is None)
        payloads = demultiplex_run(libraries, options, tally, run.threads)
        try:
            if to_files:
                run.results["files"] = _write_files(
                    run, payloads, pattern, [sample.name for sample in samples]
                )
            else:
                run.write(block.batch for block in payloads)
        except NothingKeptError as nothing:
            if not allow_empty:
                raise
            run.warn(str(nothing))
            return
        finally:
            run.results |= tally.report() | {"engine": engine.value}
            run.warn(*find_warnings(tally, given_as_site=reverse is None))
        if cutadapt and length is None and tally.fit:
            run.warn(
                f"lengths were judged against the reads' usual {tally.fit.lengths[0]} nt, and the "
                "paper judged them against the length as designed: give that as --length"
            )
        for line in tally.summary():
            run.say(line)
        if to_files:
            run.say(f"wrote {len(run.results['files']):,} files like {run.results['files'][0]}")


def _list_sites(
    run: Run, libraries: Iterable["Library"], interleaved: bool | None, allow_empty: bool
) -> None:
    from mgctools.reads.census.joining import Joiner
    from mgctools.reads.census.sorter import Sorter, blocks_of

    join, sorter = Joiner(interleaved, run.threads), Sorter(run.threads)
    lanes = (join(*lane) for library in libraries for lane in library.lanes)
    for block in blocks_of(chain.from_iterable(lanes)):
        sorter.sort(block.reads, block.last)
    census = sorter.census()
    run.results |= census.describe() | {"pairs": join.tally.pairs, "merged": join.tally.merged}
    if not census.pools:
        found = f"no pair of primer sites was found in {census.reads:,} reads"
        found = found if census.reads else "the input holds no reads"
        why = "\n  ".join([found, *sorter.what_was_seen()])
        if not allow_empty:
            raise NotRecoverableError(why)
        run.warn(why)
        return
    with run.open_output() as stream:
        stream.write(census.table().encode())
    run.say(census.fates())
    if not all(pool.ours for pool in census.pools):
        run.say("payloads that are not mgctools' own do not show which of their sites is forward")


def _read(run: Run, r2: Sequence[Path] | None, pair_files: bool) -> Iterable["Library"]:
    from mgctools.reads.demux.mates import overlap
    from mgctools.streams.inventory import Library

    if r2:
        return [Library(source_name(run.inputs[0]), [(run.read(), run.read(r2))])]
    return run.read_libraries(overlap if pair_files else None)


def _pattern(output: Path | None) -> str:
    """The name of each sample's file; a folder's files get their suffix from the reads."""
    if PLACEHOLDER in str(output):
        return str(output)
    folder = output or Path()
    named_as_file = {".fa", ".fasta", ".fq", ".fastq", ".gz"}.intersection(folder.suffixes)
    if not folder.is_dir() and (named_as_file or folder.exists() or str(folder) == "-"):
        raise UsageError(
            f"samples get a file each: give -o a folder, or a name like {PLACEHOLDER}.fastq.gz"
        )
    return str(folder / PLACEHOLDER)


def _write_files(
    run: Run, payloads: Iterator["Payloads"], pattern: str, names: Sequence[str]
) -> list[Path]:
    """`names` has one for each tag. Tags of one name share a file."""
    import numpy as np

    from mgctools.reads.demux.samples import write_samples

    first = next(payloads)
    fastq = first.batch.qualities is not None
    if pattern.endswith(PLACEHOLDER):
        pattern += ".fastq" if fastq else ".fasta"
    places = {name: k for k, name in enumerate(dict.fromkeys(names))}
    paths = [Path(pattern.replace(PLACEHOLDER, name)) for name in places]
    place_of = np.array([places[name] for name in names])
    for folder in {path.parent for path in paths}:
        folder.mkdir(parents=True, exist_ok=True)
    run.check_outputs(paths)
    blocks = ((batch, place_of[tags]) for batch, tags in chain([first], payloads))
    write_samples(blocks, paths, fastq)
    return paths
