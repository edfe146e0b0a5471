"""The options with which `addprimers` and `filter` write an order sheet."""

from typing import Annotated

import typer

from mgctools.design.vendors import Format

_PANEL = "Order sheet"

SheetFormat = Annotated[
    Format,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="FASTA, a vendor's CSV sheet, or one sequence a line.",
        rich_help_panel=_PANEL,
    ),
]
MaxLength = Annotated[
    int | None,
    typer.Option(
        metavar="NT",
        min=1,
        help="Refuse longer oligos; by default the vendor's limit.",
        rich_help_panel=_PANEL,
    ),
]
PoolName = Annotated[
    str,
    typer.Option(metavar="NAME", help="The pool's name in IDT's sheet.", rich_help_panel=_PANEL),
]
