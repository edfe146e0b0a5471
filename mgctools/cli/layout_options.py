"""The options that describe a code, shared by `encode`, `decode` and `depth`."""

from typing import Annotated

import typer

from mgctools.cli.options import parse_rate
from mgctools.codec.format.layout import DEFAULT_PRESET, PRESETS

LAYOUT_PANEL = "Layout"

Preset = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=f"One of {', '.join(PRESETS)}; the other layout options change it, or else "
        f"'{DEFAULT_PRESET}'.",
        autocompletion=lambda: list(PRESETS),
        rich_help_panel=LAYOUT_PANEL,
    ),
]
Length = Annotated[
    int | None,
    typer.Option(
        metavar="NT",
        help="The most bases in an oligo, before primers, tag and padding.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
InnerParities = Annotated[
    int | None,
    typer.Option(
        metavar="C",
        help="Guess parities in each oligo, of 4 bases each; 0 for no inner code.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
Markers = Annotated[
    bool | None,
    typer.Option(
        "--markers/--no-markers",
        help="Put AC after every 8 bases, to locate insertions and deletions.",
        show_default=False,
        rich_help_panel=LAYOUT_PANEL,
    ),
]
OuterRate = Annotated[
    float | None,
    typer.Option(
        metavar="RATE",
        parser=parse_rate,
        help="K/N: the share of the oligos that is enough to recover the file.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
PacketSize = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The most oligos in a packet. Large files get packets without being asked.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
