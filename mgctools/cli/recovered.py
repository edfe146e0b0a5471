"""Writing a recovered file, or the part of it that there is."""

from typing import TYPE_CHECKING, Annotated

import typer

from mgctools.cli.run import Run
from mgctools.cli.terminal import is_text
from mgctools.cli.tube import listed
from mgctools.core.errors import UsageError

if TYPE_CHECKING:
    from mgctools.decode.content import FileBytes, PacketFile

PANEL = "Checking and saving"
Partial = Annotated[
    bool,
    typer.Option(
        "--partial",
        help="If only some packets, or parts, of a large file are recovered, save those, with "
        "zeros in the gaps. The command still fails, with exit status 3.",
        rich_help_panel=PANEL,
    ),
]


def refuse_zeros_on_screen(run: Run) -> None:
    if run.writes_to_screen:
        raise UsageError("--partial writes zero bytes, which a terminal cannot show; give -o")


def save_file(run: Run, content: "FileBytes") -> None:
    if run.writes_to_screen and not is_text(bytes(content)):
        raise UsageError(
            f"{len(content):,} bytes were recovered, but they are not text and would "
            "garble the terminal; run again with -o FILE"
        )
    _write(run, content)


def save_part(run: Run, part: "PacketFile | None") -> None:
    run.results["missing_ranges"] = missing = part.missing_ranges() if part else []
    if part and missing:
        _write(run, part.content)
        ranges = listed([f"{start}-{stop - 1}" for start, stop in missing])
        run.warn(f"the output is incomplete: zeros stand for the missing bytes {ranges}")


def _write(run: Run, content: "FileBytes") -> None:
    with run.open_output(compress=False) as stream:
        stream.writelines(content.pieces())
