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
        help="Write the oligos as 'fasta', as a CSV order sheet for 'twist', 'idt' or 'agilent', "
        "or as 'lines' of one sequence each.",
        rich_help_panel=_PANEL,
    ),
]
MaxLength = Annotated[
    int | None,
    typer.Option(
        metavar="NT",
        min=1,
        help="Refuse oligos of more than this many bases, primer sites included. By default "
        "the limit is that of the vendor named by --format.",
        rich_help_panel=_PANEL,
    ),
]
PoolName = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="Call the pool by this name in the order sheet of --format idt.",
        rich_help_panel=_PANEL,
    ),
]
