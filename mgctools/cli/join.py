"""`mgctools join`."""

from pathlib import Path
from typing import Annotated

import typer

from mgctools.cli.options import MemoryLimit, Quiet, Report, TmpDir
from mgctools.cli.recovered import Partial, refuse_zeros_on_screen, save_file, save_part
from mgctools.cli.run import Run
from mgctools.cli.tube import listed
from mgctools.core.errors import InputError, NotRecoverableError
from mgctools.streams.files import source_name


def join(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PACKETS]...",
            help="Read these files that 'decode --packets' wrote, in any order. With '-' or "
            "none, standard input is read.",
            show_default=False,
            readable=False,
        ),
    ] = None,
    partial: Partial = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the recovered file here, not to standard output.",
            readable=False,
            rich_help_panel="Output and running",
        ),
    ] = None,
    memory_limit: MemoryLimit = None,
    tmp_dir: TmpDir = None,
    report: Report = None,
    quiet: Quiet = False,
) -> None:
    """Put a file together from packets that were decoded on several machines, and verify it.

    Example:
      mgctools join *.packets -o archive.tar
    """
    with Run("join", inputs, output, None, report, quiet) as run:
        from mgctools.decode.content import PacketFile
        from mgctools.decode.packet_streams import read_packets

        memory, file = run.memory(memory_limit, tmp_dir), None
        if partial:
            refuse_zeros_on_screen(run)
        for source in run.inputs:
            with run.open_input(source) as stream:
                for packet in read_packets(stream, name := source_name(source)):
                    file = file or PacketFile(packet, memory)
                    if not file.add(packet):
                        raise InputError(f"{name} holds a packet of another file")
        whole = bool(file and file.is_whole)
        run.results |= {"recovered": whole, "packets": file.shape.packets if file else None}
        if not file:
            raise NotRecoverableError(
                "no packet was solved; see the warnings of 'decode --packets'"
            )
        lost = [number for number in range(file.shape.packets) if number not in file.numbers]
        run.results["missing_packets"] = lost
        if lost:
            if partial:
                save_part(run, file)
            raise NotRecoverableError(
                f"{len(lost):,} of {file.shape.packets:,} packets were not solved, most likely for "
                f"want of reads: {listed(list(map(str, lost)))}"
            )
        if not whole:
            raise NotRecoverableError("every packet's checksum holds, but the file's does not")
        save_file(run, file.content)
        run.results["bytes"] = len(file.content)
        run.say(f"{len(file.content):,} bytes recovered, checksum verified")
