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
        help=f"Start from this ready-made layout: {', '.join(PRESETS)}. The other layout "
        f"options change it. A new pool is '{DEFAULT_PRESET}' by default.",
        autocompletion=lambda: list(PRESETS),
        rich_help_panel=LAYOUT_PANEL,
    ),
]
Length = Annotated[
    int | None,
    typer.Option(
        metavar="NT",
        help="Allow each oligo at most this many bases, not counting primer sites, tag and pad.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
InnerParities = Annotated[
    int | None,
    typer.Option(
        metavar="C",
        help="Give each oligo this many parities, which are 4 bases each and correct errors "
        "within it. With 0 there is no such inner code.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
Markers = Annotated[
    bool | None,
    typer.Option(
        "--markers/--no-markers",
        help="Put the marker AC after every 8 bases, which helps to locate inserted and "
        "deleted bases, or leave markers out.",
        show_default=False,
        rich_help_panel=LAYOUT_PANEL,
    ),
]
OuterRate = Annotated[
    float | None,
    typer.Option(
        metavar="RATE",
        parser=parse_rate,
        help="Let this share of the oligos be enough to recover the file: at 0.8, any fifth "
        "of them may be lost.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
PacketSize = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Put at most this many oligos in a packet, which is a part of the file that is "
        "recovered by itself. By default only large files are cut into several.",
        rich_help_panel=LAYOUT_PANEL,
    ),
]
