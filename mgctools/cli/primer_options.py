"""The primer options of `addprimers` and `demux`; `design.primers.resolve_sites` reads them."""

from typing import Annotated, Any

import typer

PRIMER_PANEL = "Primers"


def _primer(flag: str, meaning: str) -> Any:
    return typer.Option(flag, metavar="BASES", help=meaning, rich_help_panel=PRIMER_PANEL)


Forward = Annotated[str | None, _primer("--forward", "The forward primer, which starts the oligo.")]
Reverse = Annotated[
    str | None,
    _primer("--reverse", "The reverse primer as ordered; its reverse complement ends the oligo."),
]
ReverseSite = Annotated[
    str | None,
    _primer("--reverse-site", "Instead of --reverse: the site as it stands on the oligo."),
]
