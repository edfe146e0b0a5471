"""`mgctools decode`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli import layout_options as options
from mgctools.cli.options import Inputs, Output, Quiet, Report, Threads
from mgctools.cli.run import NO_OUTPUT, Run
from mgctools.codec.format.layout import DEFAULT_PRESET, choose_design
from mgctools.core.errors import NotRecoverableError, UsageError

if TYPE_CHECKING:
    from mgctools.decode.result import Decoding

_RESULT, _MGCP, _SCATTER = "Checking and saving", "Pools written by mgcp", "Across machines"
_RANGES_SHOWN = 8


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
    --inner-parities and --markers or --no-markers together. The outer code's options are taken
    only so that encode's can be pasted.

    Example:
      mgctools decode payloads.fastq.gz -o report.pdf
    """
    layout = None
    if preset or (length and (inner_parities == 0 or None not in (inner_parities, markers))):
        layout = choose_design(
            preset or DEFAULT_PRESET, length=length, inner_parities=inner_parities, markers=markers
        ).layout()
    if bool(check) + partial + inner_only > 1:
        raise UsageError("give only one of --check, --partial and --inner-only")
    if check and output:
        raise UsageError("--check writes no file, so it takes no --output")
    if shard and not inner_only:
        raise UsageError("--shard goes with --inner-only")
    if not mgcp_params and (codebook or mgcp_seed is not None):
        raise UsageError("--codebook and --mgcp-seed go with --mgcp-params")
    if mgcp_params and (layout or partial):
        raise UsageError("with --mgcp-params, the layout options and --partial do not apply")
    share = _parse_shard(shard or "1/1")

    others = [check, mgcp_params, codebook]
    target = NO_OUTPUT if check else output
    with Run("decode", inputs, target, threads, report, quiet, also_reads=others) as run:
        from mgctools.decode.result import decode_reads

        mgcp = None
        if mgcp_params:
            from mgctools.decode.mgcp import MgcpPool

            mgcp = MgcpPool.load(mgcp_params, codebook, mgcp_seed)
        if inner_only:
            from mgctools.decode.correction import correct_oligos, select_shard

            reads = select_shard(run.read(), *share)
            run.results["oligos"] = count = run.write(
                correct_oligos(reads, mgcp or layout, run.threads)
            )
            run.say(f"{count:,} oligos corrected")
            return

        expected = check.read_bytes() if check else None
        with run.progress("decoding") as advance:
            decoding = decode_reads(
                run.read(), mgcp or layout, run.threads, advance, whole=bool(check)
            )
        run.results |= decoding.describe()
        if partial and not decoding.complete:
            _save_part(run, decoding)
        content = decoding.content()
        if expected is None:
            with run.open_output(compress=False) as stream:
                stream.write(content)
        else:
            run.results["matches"] = content == expected
            if content != expected:
                raise NotRecoverableError(f"the input decodes, but to another file than {check}")
        _summarise(run, len(content), check)


def _parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise UsageError(f"--shard takes I/N with I from 1 to N, such as 2/8; not {text!r}")
    return int(match[1]), int(match[2])


def _save_part(run: Run, decoding: "Decoding") -> None:
    run.results["missing_ranges"] = missing = decoding.missing_ranges()
    if missing:
        with run.open_output(compress=False) as stream:
            decoding.write_partial(stream)
        shown = ", ".join(f"{start}-{stop - 1}" for start, stop in missing[:_RANGES_SHOWN])
        more = f" and {len(missing) - _RANGES_SHOWN} more (see --report)" * (
            len(missing) > _RANGES_SHOWN
        )
        run.warn(f"the output is incomplete: zeros stand for the missing bytes {shown}{more}")


def _summarise(run: Run, size: int, check: Path | None) -> None:
    found = run.results
    found["bytes"] = size
    if found["mixed_files"]:
        run.warn("the reads hold more than one file; this is the best covered of them")
    if not found["checksum"]:
        run.warn("no checksum was available in mgcp's format; spare oligos confirm the result")
    what = f"the input decodes to {check}" if check else f"{size:,} bytes recovered"
    each = " in each packet" if found["packets"] > 1 else ""
    skipped = f", {found['passed_over']:,} passed over" if found["passed_over"] else ""
    run.say(
        f"{what}{', checksum verified' if found['checksum'] else ''}: "
        f"{found['oligos_recovered']:,} oligos from {found['reads']:,} reads{skipped}; "
        f"{'' if check else 'at least '}{found['oligos_to_spare']:,} to spare{each}"
    )
