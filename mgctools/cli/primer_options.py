"""The primer options of `addprimers` and `demux`; `design.primers.resolve_sites` reads them."""

from typing import Annotated, Any

import typer

PRIMER_PANEL = "Primers"


def _primer(flag: str, meaning: str) -> Any:
    return typer.Option(flag, metavar="BASES", help=meaning, rich_help_panel=PRIMER_PANEL)


Forward = Annotated[
    str | None,
    _primer(
        "--forward",
        "Give the forward primer as it is ordered, 5' to 3', such as AGCGTGCGTTACTTAGATAC. Every "
        "oligo starts with these bases.",
    ),
]
Reverse = Annotated[
    str | None,
    _primer(
        "--reverse",
        "Give the reverse primer as it is ordered, 5' to 3', such as CATACTACGCAATACGGTGA. Every "
        "oligo ends with its reverse complement.",
    ),
]
ReverseSite = Annotated[
    str | None,
    _primer(
        "--reverse-site",
        "In place of --reverse, give the bases that every oligo ends with. They are the reverse "
        "primer's reverse complement: TCACCGTATTGCGTAGTATG for the primer CATACTACGCAATACGGTGA.",
    ),
]
