"""`mgctools decode`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli import layout_options as options
from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.run import NO_OUTPUT, Run
from mgctools.cli.terminal import is_text, tell
from mgctools.core.errors import NotRecoverableError, UsageError
from mgctools.decode.expectation import LayoutOptions
from mgctools.streams.files import source_name

if TYPE_CHECKING:
    from mgctools.decode.mgcp import MgcpPool
    from mgctools.decode.pipeline import StageRecord
    from mgctools.decode.result import Decoding, PartialFile
    from mgctools.streams.batch import Batch

_RESULT, _MGCP, _SCATTER = "Checking and saving", "Pools written by mgcp", "Across machines"
_ITEMS_SHOWN = 8
"""Of a list in a message; the report has them all."""


def _option(panel: str, meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel=panel, **more)


def _file(panel: str, meaning: str) -> Any:
    return _option(panel, meaning, metavar="FILE", readable=False)


def decode(
    inputs: Inputs = None,
    preset: options.Preset = None,
    length: options.Length = None,
    inner_parities: options.InnerParities = None,
    markers: options.Markers = None,
    outer_rate: options.OuterRate = None,
    packet_size: options.PacketSize = None,
    check: Annotated[
        Path | None,
        _file(_RESULT, "Write nothing; tell whether the input decodes to this file."),
    ] = None,
    partial: Annotated[
        bool,
        _option(
            _RESULT, "If packets are lost, save the rest, with zeros in the gaps.", "--partial"
        ),
    ] = False,
    verbose: Annotated[
        bool,
        _option(_RESULT, "Print each stage's reads, oligos and seconds.", "-v", "--verbose"),
    ] = False,
    mgcp_params: Annotated[Path | None, _file(_MGCP, "The pool's encoding_params.json.")] = None,
    codebook: Annotated[Path | None, _file(_MGCP, "mgcp's codebook_dna.json.")] = None,
    mgcp_seed: Annotated[
        int | None,
        _option(
            _MGCP, "mgcp's seed, if it was changed.", "--mgcp-seed", "--seed", metavar="N", min=0
        ),
    ] = None,
    inner_only: Annotated[
        bool,
        _option(_SCATTER, "Write corrected oligos, for a later decode to gather.", "--inner-only"),
    ] = False,
    shard: Annotated[
        str | None,
        _option(_SCATTER, "With --inner-only: take share I of N of the clusters.", metavar="I/N"),
    ] = None,
    output: Output = None,
    threads: Threads = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Recover the file from plain reads, clustered reads or consensus sequences.

    The layout is found from the reads. --preset skips that search, and so do --length,
    --inner-parities and --markers or --no-markers together; fewer of them guide it. --outer-rate
    only sharpens the estimate of the reads needed, and --packet-size is ignored.

    Example:
      mgctools decode payloads.fastq.gz -o report.pdf
    """
    layout = LayoutOptions(preset, length, inner_parities, markers, outer_rate, packet_size)
    if bool(check) + partial + inner_only > 1:
        raise UsageError("give only one of --check, --partial and --inner-only")
    if check and output:
        raise UsageError("--check writes no file, so it takes no --output")
    if shard and not inner_only:
        raise UsageError("--shard goes with --inner-only")
    if not mgcp_params and (codebook or mgcp_seed is not None):
        raise UsageError("--codebook and --mgcp-seed go with --mgcp-params")
    if mgcp_params and (layout.known or partial):
        raise UsageError("with --mgcp-params, the layout options and --partial do not apply")
    share = _parse_shard(shard or "1/1")

    others = [check, mgcp_params, codebook]
    target = NO_OUTPUT if check else output
    with Run("decode", inputs, target, threads, report, quiet, also_reads=others) as run:
        from mgctools.decode.mgcp import MgcpPool

        if partial and run.writes_to_screen:
            raise UsageError("--partial writes zero bytes, which a terminal cannot show; give -o")
        expected = MgcpPool.load(mgcp_params, codebook, mgcp_seed) if mgcp_params else layout
        if inner_only:
            _correct(run, expected, share, verbose)
            return

        from mgctools.decode.recovery import decode_reads

        original, reads = check.read_bytes() if check else None, run.read_evenly()
        records: Iterable[Batch] = reads
        fault = None
        if original is not None and not mgcp_params:
            records, fault = _check_order(run, reads, original, layout)
        with run.progress("decoding") as advance:
            decoding = decode_reads(records, expected, run.threads, advance, exhaustive=bool(check))
        # An input may have been parsed to its end, and its last reads never used.
        unread = [] if decoding.read_to_the_end else reads.unread or [*map(source_name, run.inputs)]
        run.results |= decoding.describe() | {"unread_inputs": unread}
        if verbose:
            _show_stages(decoding.stages)
        run.warn(*decoding.warnings)
        if reads.untouched:
            run.warn(f"the file was complete before any of {_listed(reads.untouched)} was read")
        if partial and decoding.file is None:
            _save_part(run, decoding.partial)
        content = decoding.content()
        if original is None:
            if run.writes_to_screen and not is_text(content):
                raise UsageError(
                    f"{len(content):,} bytes were recovered, but they are not text and would "
                    "garble the terminal; run again with -o FILE"
                )
            with run.open_output(compress=False) as stream:
                stream.write(content)
        else:
            run.results["matches"] = content == original
            if content != original:
                raise NotRecoverableError(f"the input decodes, but to another file than {check}")
            if fault:
                raise NotRecoverableError(fault)
        run.results["bytes"] = len(content)
        _summarise(run, decoding, check)
        if unread:
            run.say(f"the rest of {_listed(unread)} was left unread, and may hold other files")


def _check_order(
    run: Run, records: "Iterable[Batch]", original: bytes, layout: LayoutOptions
) -> "tuple[Iterable[Batch], str | None]":
    """What to decode, which of a sheet is the original's own rows, and any fault in them."""
    from mgctools.analysis.orders.verdict import check_order

    verdict, records = check_order(records, original, layout, run.threads)
    if verdict:
        run.results["sheet"] = verdict.describe()
        for line in verdict.summary():
            run.say(line)
        run.warn(*verdict.warnings())
    return records, verdict.fault if verdict else None


def _correct(
    run: Run, expected: "LayoutOptions | MgcpPool", share: tuple[int, int], verbose: bool
) -> None:
    from mgctools.decode.shards import correct_oligos, select_shard

    with run.progress("decoding") as advance:
        found = correct_oligos(select_shard(run.read(), *share), expected, run.threads, advance)
    run.results |= found.describe()
    if verbose:
        _show_stages(found.stages)
    run.warn(*found.warnings)
    run.write(found.records)
    if found.uncorrected:
        run.say(f"no inner code was found: {found.uncorrected:,} strands are passed on uncorrected")
    else:
        run.say(f"{found.corrected:,} oligos corrected from {found.reads:,} reads")


def _parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise UsageError(f"--shard takes I/N with I from 1 to N, such as 2/8; not {text!r}")
    return int(match[1]), int(match[2])


def _show_stages(stages: Sequence["StageRecord"]) -> None:
    width = max(len(stage.name) for stage in stages)
    tell("decode", f"{'stage':{width}} {'reads':>12} {'oligos':>12} {'seconds':>9}")
    for name, reads, oligos, seconds in stages:
        tell("decode", f"{name:{width}} {reads:12,} {oligos:12,} {seconds:9.2f}")


def _save_part(run: Run, part: "PartialFile | None") -> None:
    run.results["missing_ranges"] = missing = part.missing_ranges() if part else []
    if part:
        with run.open_output(compress=False) as stream:
            part.write(stream)
        ranges = _listed([f"{start}-{stop - 1}" for start, stop in missing])
        run.warn(f"the output is incomplete: zeros stand for the missing bytes {ranges}")


def _summarise(run: Run, decoding: "Decoding", check: Path | None) -> None:
    what = f"the input decodes to {check}" if check else f"{run.results['bytes']:,} bytes recovered"
    verified = ", checksum verified" if decoding.checksum_verified else ""
    skipped = f", {decoding.passed_over:,} passed over" if decoding.passed_over else ""
    bound = "" if decoding.spare_is_exact else "at least "
    each = "" if decoding.packets == 1 else " in each packet"
    run.say(
        f"{what}{verified}: {decoding.oligos_recovered:,} oligos from {decoding.reads:,} reads"
        f"{skipped}; {bound}{decoding.oligos_to_spare:,} to spare{each}"
    )


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _ITEMS_SHOWN
    return ", ".join(items[:_ITEMS_SHOWN]) + f" and {more:,} more (see --report)" * (more > 0)
