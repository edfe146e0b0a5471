"""The layout options: as `encode` and `depth` choose them, and as `decode` is told of them."""

from typing import Annotated, Any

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
        help="Give each oligo this many parities: checks of 4 bases each, by which errors within "
        "the oligo are corrected. With 0, only spare oligos protect the file.",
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


def _known(metavar: str | None, meaning: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=meaning, rich_help_panel=LAYOUT_PANEL, **more)


KnownPreset = Annotated[
    str | None,
    _known(
        "NAME",
        f"Say which ready-made layout the pool was written with: {', '.join(PRESETS)}. By "
        "default the layout is found from the reads.",
        autocompletion=lambda: list(PRESETS),
    ),
]
KnownLength = Annotated[
    int | None,
    _known("NT", "Give the --length that 'encode' had, to guide the search for the layout."),
]
KnownInnerParities = Annotated[
    int | None,
    _known("C", "Give the --inner-parities that 'encode' had, to guide the search for the layout."),
]
KnownMarkers = Annotated[
    bool | None,
    _known(
        None,
        "Say whether the pool was written with markers, to guide the search for the layout.",
        "--markers/--no-markers",
        show_default=False,
    ),
]
KnownOuterRate = Annotated[
    float | None,
    _known(
        "RATE",
        "Give the --outer-rate that 'encode' had. If decoding fails, that sharpens the estimate "
        "of the reads needed.",
        parser=parse_rate,
    ),
]
KnownPacketSize = Annotated[
    int | None,
    _known(
        "N", "This has no effect. It is accepted so that the options of 'encode' can be reused."
    ),
]
