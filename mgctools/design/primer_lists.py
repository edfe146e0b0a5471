"""A user's other primers or tags: typed, or in a list, a FASTA file or a table."""

import re
from collections.abc import Iterator

from mgctools.core.errors import InputError, UsageError
from mgctools.design.list_files import names_a_file, read_entries
from mgctools.design.primers import parse_primer
from mgctools.streams.tables import HEADER_ROWS, Line, Row

_HEADING = re.compile(r"forward|reverse|fwd|rev|primer|seq|tag|barcode|^[fr]$", re.IGNORECASE)
_SEQUENCE_HEADING = re.compile(r"(forward|reverse)(.primer)?|sequence|tag", re.IGNORECASE)
_BASES = re.compile("[ACGT]{4}")
"""In a cell of letters, this tells a sequence from a name such as `F` or `hand`."""


def resolve_primers(value: str) -> list[str]:
    """The sequences that one value of an option stands for: a file, or a comma-separated list."""
    if names_a_file(value):
        return read_primers(value)
    role = "the primer or tag to avoid names no file, and"
    return [parse_primer(item, role, degenerate=True) for item in value.split(",")]


def read_primers(path: str) -> list[str]:
    primers = []
    for line, text in read_entries(path, _table_entries):
        try:
            primers.append(parse_primer(text, "the sequence", degenerate=True))
        except UsageError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not primers:
        raise InputError(f"{path} holds no primer or tag")
    return primers


def _table_entries(rows: list[Row]) -> Iterator[Line]:
    """Every cell of the columns that hold sequences, so that a mistyped one is not passed over."""
    rows = [Row(row.line, _split_name(row.cells)) for row in rows]
    first = next((at for at, row in enumerate(rows) if any(map(_is_sequence, row.cells))), 0)
    columns = {at for row in rows for at, cell in enumerate(row.cells) if _is_sequence(cell)}
    headers = [at for at, row in enumerate(rows[:first][:HEADER_ROWS]) if _is_header(row)]
    header = rows[headers[-1]].cells if headers else []
    columns |= {at for at, cell in enumerate(header) if _SEQUENCE_HEADING.fullmatch(cell)}
    for row in rows[headers[-1] + 1 if headers else 0 :]:
        if row.cells != header:
            yield from (Line(row.line, row.cell(at)) for at in sorted(columns) if row.cell(at))


def _split_name(cells: list[str]) -> list[str]:
    """`M13F  GTAAAACGACGGCCAGT` is a name and a sequence; `GTA AAA CGA` is one sequence."""
    words = cells[0].split()
    return words if len(cells) == 1 and len(words) == 2 and not _is_sequence(cells[0]) else cells


def _is_header(row: Row) -> bool:
    """A heading has no digit but those of 5' and 3', while a name such as `primer_1` may."""
    return any(_HEADING.search(cell) and not re.search(r"[^35\D]", cell) for cell in row.cells)


def _is_sequence(cell: str) -> bool:
    try:
        return bool(_BASES.search(parse_primer(cell, degenerate=True)))
    except UsageError:
        return False
