"""Files in which users list motifs, primers or tags: FASTA, a table, or one to a line."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from mgctools.streams.tables import Line, Row, read_rows


def names_a_file(value: str) -> bool:
    """Whether an option's value is a file or a pipe, and not the list itself."""
    return os.path.exists(value) and not os.path.isdir(value)


def read_entries(path: str | Path, from_table: Callable[[list[Row]], Iterable[Line]]) -> list[Line]:
    """Each record of FASTA, or else what `from_table` picks from the rows. `#` starts a comment."""
    rows = [row for row in map(_without_comment, read_rows(path)) if any(row.cells)]
    is_fasta = rows and rows[0].cell(0).startswith(">")
    return _fasta_entries(rows) if is_fasta else list(from_table(rows))


def _without_comment(row: Row) -> Row:
    for column, cell in enumerate(row.cells):
        if "#" in cell:
            return Row(row.line, [*row.cells[:column], cell.partition("#")[0].strip()])
    return row


def _fasta_entries(rows: list[Row]) -> list[Line]:
    """Each sequence, with the number of its header's line."""
    entries: list[Line] = []
    for row in rows:
        if row.cell(0).startswith(">"):
            entries.append(Line(row.line, ""))
        else:
            entries[-1] = Line(entries[-1].number, entries[-1].text + "".join(row.cells))
    return entries
