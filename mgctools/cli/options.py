"""The options that every subcommand shares, and values as people type them."""

import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Output and running"
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?(?:b|bytes?)?", re.IGNORECASE)

Inputs = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[INPUT]...",
        help="Read these sequence files or folders, in any format. With '-' or none, "
        "standard input is read.",
        show_default=False,
        readable=False,  # An unreadable file is a failure of input, not of usage.
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o",
        "--output",
        metavar="FILE",
        help="Write to this file, not to standard output. Sequences are compressed if the "
        "name ends in .gz, .bz2, .xz or .zst.",
        readable=False,
        rich_help_panel=_PANEL,
    ),
]
StrandLength = Annotated[
    int | None,
    typer.Option(
        metavar="NT",
        min=0,
        help="Expect strands of this many bases, or give 0 if their lengths differ. By default "
        "the length is found from the reads.",
        rich_help_panel="Strands",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        "-j",
        "--threads",
        metavar="N",
        min=0,
        help="Use this many threads, by default one for each core. The output is the same "
        "for any number.",
        rich_help_panel=_PANEL,
    ),
]
Report = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE",
        help="Write this command's counts, results and warnings to this file, as JSON.",
        readable=False,
        rich_help_panel=_PANEL,
    ),
]
Quiet = Annotated[
    bool,
    typer.Option(
        "-q",
        "--quiet",
        help="Print no summary or progress bar. Warnings and errors are still shown.",
        rich_help_panel=_PANEL,
    ),
]


def parse_rate(value: str | float) -> float:
    """A share from 0 to 1, typed as `0.05` or `5%`. For `typer.Option(parser=...)`."""
    text = str(value).strip()
    try:
        number = Decimal(text.removesuffix("%"))
        rate = float(number / 100 if text.endswith("%") else number)
    except (ArithmeticError, ValueError):
        rate = math.nan
    if not 0 <= rate <= 1:
        raise typer.BadParameter(f"{text!r} is not a rate from 0 to 1; write it as 0.05 or 5%")
    return rate


def parse_size(value: str | int) -> int:
    """Bytes, typed as `15000`, `15KB` or `2MiB`. For `typer.Option(parser=...)`."""
    if not (size := _SIZE.fullmatch(str(value).strip())):
        raise typer.BadParameter(f"{value!r} is not a size; write it as 15000, 15KB or 2MiB")
    number, prefix, binary = size.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return round(Decimal(number) * (1024 if binary else 1000) ** power)


MemoryLimit = Annotated[
    int | None,
    typer.Option(
        "--memory",
        metavar="SIZE",
        parser=parse_size,
        help="Use at most about this much memory, such as 4GB, and keep the rest in temporary "
        "files. The default is half of what the machine or its container allows.",
        rich_help_panel=_PANEL,
    ),
]
TmpDir = Annotated[
    Path | None,
    typer.Option(
        "--tmp-dir",
        metavar="FOLDER",
        help="Keep temporary files in this folder. By default they go to $TMPDIR, or else to /tmp.",
        readable=False,
        rich_help_panel=_PANEL,
    ),
]
