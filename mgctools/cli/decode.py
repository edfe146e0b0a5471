"""`mgctools decode`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mgctools.cli import layout_options as options
from mgctools.cli import recovered, shares
from mgctools.cli.all_files import save_all
from mgctools.cli.options import Inputs, MemoryLimit, Quiet, Report, Threads, TmpDir
from mgctools.cli.run import NO_OUTPUT, Run
from mgctools.cli.terminal import tell
from mgctools.cli.tube import PANEL, Interleaved, RawReads, Timeout, Watch, listed
from mgctools.core.errors import NotRecoverableError, UsageError
from mgctools.decode.expectation import LayoutOptions
from mgctools.design.primers import parse_primer

if TYPE_CHECKING:
    from mgctools.decode.pipeline import StageRecord
    from mgctools.decode.result import Decoding
    from mgctools.streams.batch import Batch

_RESULT, _MGCP = recovered.PANEL, "Pools written by mgcp"
_TAIL_BYTES = 256
"""They hold the comment of a ZIP file that `pack` wrote."""


def _option(panel: str, meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel=panel, **more)


def _file(panel: str, meaning: str) -> Any:
    return _option(panel, meaning, metavar="FILE", readable=False)


def decode(
    inputs: Inputs = None,
    preset: options.KnownPreset = None,
    length: options.KnownLength = None,
    inner_parities: options.KnownInnerParities = None,
    markers: options.KnownMarkers = None,
    outer_rate: options.KnownOuterRate = None,
    packet_size: options.KnownPacketSize = None,
    check: Annotated[
        Path | None,
        _file(
            _RESULT,
            "Write nothing, but check that the input, such as an order sheet, decodes to exactly "
            "this file.",
        ),
    ] = None,
    partial: recovered.Partial = False,
    verbose: Annotated[
        bool,
        _option(
            _RESULT,
            "Print how many reads each stage of the decoder worked on, the oligos that it "
            "found, and its time.",
            "-v",
            "--verbose",
        ),
    ] = False,
    mgcp: Annotated[
        bool,
        _option(
            _MGCP,
            "Read a pool written by mgcp, the paper's own program, and find its parameters "
            "from the reads.",
            "--mgcp",
        ),
    ] = False,
    mgcp_params: Annotated[
        Path | None,
        _file(
            _MGCP,
            "Read a pool written by mgcp, the paper's own program, with the parameters in "
            "this file, its encoding_params.json.",
        ),
    ] = None,
    codebook: Annotated[
        Path | None,
        _file(
            _MGCP,
            "Take the barcodes of a pool written by mgcp from this file, which is that program's "
            "codebook_dna.json.",
        ),
    ] = None,
    mgcp_seed: Annotated[
        int | None,
        _option(
            _MGCP,
            "Give the seed that mgcp wrote the pool with, if it was not 123456.",
            "--mgcp-seed",
            "--seed",
            metavar="N",
            min=0,
        ),
    ] = None,
    inner_only: shares.InnerOnly = False,
    shard: shares.Shard = None,
    undecoded: shares.UndecodedFile = None,
    packets: shares.Packets = False,
    tag: Annotated[
        str | None,
        _option(
            PANEL,
            "Recover the file whose oligos carry this tag, when the tube holds several files.",
            metavar="BASES",
        ),
    ] = None,
    interleaved: Interleaved = None,
    watch: Watch = False,
    timeout: Timeout = None,
    destination: Annotated[
        str | None,
        _option(
            "Output and running",
            "Write the recovered file here, not to standard output. Name a folder, with a "
            "closing /, to get every file of the tube.",
            "-o",
            "--output",
            metavar="FILE",
        ),
    ] = None,
    threads: Threads = None,
    memory_limit: MemoryLimit = None,
    tmp_dir: TmpDir = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Recover the file from a run's raw reads, trimmed reads, clusters or consensus sequences.

    Primer sites, tags and the layout are found from the reads. --preset skips the search for the
    layout, and so do --length, --inner-parities and --markers or --no-markers together.

    Example:
      mgctools decode run_folder/ -o report.pdf
    """
    output = None if destination is None else Path(destination)
    to_folder = destination is not None and (
        destination.endswith("/") or Path(destination).is_dir()
    )
    layout = LayoutOptions(preset, length, inner_parities, markers, outer_rate, packet_size)
    if bool(check) + partial + inner_only + packets > 1:
        raise UsageError("give only one of --check, --partial, --inner-only and --packets")
    if check and output:
        raise UsageError("--check writes no file, so it takes no --output")
    if to_folder and (partial or inner_only or packets):
        raise UsageError("--partial, --inner-only and --packets write one file, not a folder")
    if (inner_only or packets) and (tag or watch or interleaved):
        flag = "--packets" if packets else "--inner-only"
        raise UsageError(f"{flag} takes trimmed reads: no --tag, --watch or --interleaved")
    mgcp |= bool(mgcp_params)
    if mgcp and tag:
        raise UsageError("a pool of mgcp is chosen by its tag with 'mgctools demux'")
    if (shard or undecoded) and not inner_only:
        raise UsageError(f"{'--shard' if shard else '--undecoded'} goes with --inner-only")
    if not mgcp and (codebook or mgcp_seed is not None):
        raise UsageError("--codebook and --mgcp-seed go with --mgcp or --mgcp-params")
    if mgcp_params and (layout.known or partial):
        raise UsageError("with --mgcp-params, the layout options and --partial do not apply")
    if mgcp and (partial or packets):
        raise UsageError("a pool of mgcp is one packet, so --partial and --packets do not apply")
    tag = "" if tag is None else parse_primer(tag, "--tag")
    share = shares.parse_shard(shard or "1/1")

    others = [check, mgcp_params, codebook]
    target = NO_OUTPUT if check or to_folder else output
    with Run("decode", inputs, target, threads, report, quiet, also_reads=others) as run:
        from mgctools.decode.mgcp import MgcpPool

        if partial:
            recovered.refuse_zeros_on_screen(run)
        expected: LayoutOptions | MgcpPool = layout
        if mgcp_params:
            expected = MgcpPool.load(mgcp_params, codebook, mgcp_seed)
        elif mgcp:
            expected = MgcpPool.without_parameters(codebook, layout.known, mgcp_seed)
        memory = run.memory(memory_limit, tmp_dir)
        if inner_only or packets:
            if packets:
                stages = shares.solve_packets(run, expected, memory)
            else:
                stages = shares.correct(run, expected, memory, share, undecoded)
            if verbose:
                _show_stages(stages)
            return

        from mgctools.archive.unit import is_marked
        from mgctools.decode.choice import recover_one
        from mgctools.decode.content import FileBytes
        from mgctools.decode.tube import Tube

        original = check.read_bytes() if check else None
        reads = RawReads(run, interleaved, watch, timeout)
        records: Iterable[Batch | None] = reads
        fault = None
        if original is not None and not (mgcp or watch):
            records, fault = _check_order(run, filter(None, reads), original, layout)
        with run.progress("decoding") as advance:
            tube = Tube(
                records,
                expected,
                run.threads,
                advance,
                tag=tag,
                exhaustive=bool(check),
                memory=memory,
            )
            if to_folder and output:
                save_all(run, reads, tube, output)
                return
            pool, decoding = recover_one(
                tube, original, lambda: reads.show_progress(tube), live=watch
            )
        run.results |= decoding.describe()
        shown = [pool] if decoding.file is not None or not decoding.mixed_files else []
        unread = reads.sum_up(tube, shown if decoding.layout else [], decoding.read_to_the_end)
        if verbose:
            _show_stages(decoding.stages)
        run.warn(*decoding.warnings)
        if partial and decoding.file is None:
            recovered.save_part(run, decoding.packet_file)
        content = decoding.verified_file()
        if original is not None and decoding.may_be_padded(original):
            content = FileBytes.of(original)
        if content != original and is_marked(content.read(range(len(content))[-_TAIL_BYTES:])):
            run.say("this is a ZIP file that 'pack' wrote; 'unpack' restores its files by name")
        if original is None:
            recovered.save_file(run, content)
        else:
            run.results["matches"] = content == original
            if content != original:
                raise NotRecoverableError(f"the input decodes, but to another file than {check}")
            if fault:
                raise NotRecoverableError(fault)
        run.results["bytes"] = len(content)
        _summarise(run, decoding, check)
        if unread:
            run.say(f"the rest of {listed(unread)} was left unread, and may hold other files")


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


def _show_stages(stages: Sequence["StageRecord"]) -> None:
    width = max(len(stage.name) for stage in stages)
    tell("decode", f"{'stage':{width}} {'reads':>12} {'oligos':>12} {'seconds':>9}")
    for name, reads, oligos, seconds in stages:
        tell("decode", f"{name:{width}} {reads:12,} {oligos:12,} {seconds:9.2f}")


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
