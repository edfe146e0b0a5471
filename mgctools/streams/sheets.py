"""Order sheets as input: a table with a column of sequences."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from mgctools.core.errors import InputError
from mgctools.streams.content import Content
from mgctools.streams.records import Record, make_record
from mgctools.streams.tables import HEADER_ROWS, Row, find_column, table_rows

_SEQUENCE_HEADINGS = (
    *("sequence", "sequences", "seq", "sequence 5'-3'", "sequence 5' to 3'"),
    *("oligo sequence", "dna sequence", "insert sequence"),
)
_NAME_HEADINGS = ("name", "sequence name", "oligo name", "id", "sequence id", "oligo id", "oligo")
_OLIGO = re.compile("[ACGTUN]{8,}", re.IGNORECASE)
"""A cell of bases. Shorter ones may be names, such as CAT or TAG."""
_STRAY_OLIGO = re.compile("[ACGTUN]{12}", re.IGNORECASE)
"""Bases anywhere in a row: more than a tag or a note would hold."""
_ENDS = re.compile("^5['\u2019\u2032]-?|-?3['\u2019\u2032]$")


class Columns(NamedTuple):
    """Where a sheet keeps its records."""

    first_line: int
    sequence: int
    name: int | None


def find_columns(content: Content) -> Columns | None:
    """The columns of a sheet, from its header or else its first row; None if it is no sheet."""
    rows: list[Row] = []
    with suppress(InputError):  # The head may end in the middle of a row.
        rows.extend(islice(table_rows(content.preview()), HEADER_ROWS))
    # A title may well read "Sequences" too, so the widest header wins.
    headers = [row for row in rows if find_column(row, _SEQUENCE_HEADINGS) is not None]
    if headers:
        header = max(headers, key=lambda row: len(row.cells))
        sequence = find_column(header, _SEQUENCE_HEADINGS) or 0
        return Columns(header.line + 1, sequence, find_column(header, _NAME_HEADINGS))
    first = next((row for row in rows if not _is_comment(row)), Row(0, []))
    oligos = list(filter(_OLIGO.fullmatch, first.cells))
    line = content.head.split(b"\n")[first.line - 1]
    if not oligos or not re.search(rb'[,;|"]|\S\t+\S', line):
        return None
    sequence = first.cells.index(max(oligos, key=len))
    return Columns(first.line, sequence, 0 if sequence else None)


def read_order_sheet(content: Content, columns: Columns) -> Iterator[Record]:
    """A record for each row with a sequence. One without a name gets its number from 1."""
    count = 0
    for row in table_rows(content):
        letters = _ENDS.sub("", "".join(row.cell(columns.sequence).split()))
        if row.line < columns.first_line or _is_comment(row):
            continue
        if not letters:
            if _STRAY_OLIGO.search(" ".join(row.cells)):
                raise content.error(row.line, "the sequence is not in its column")
            continue
        name = "" if columns.name is None else " ".join(row.cell(columns.name).split())
        try:
            yield make_record((name or str(count + 1)).encode(), letters.encode())
            count += 1
        except ValueError as problem:
            # Sheets that were joined end to end repeat their header.
            if find_column(row, _SEQUENCE_HEADINGS) != columns.sequence:
                raise content.error(row.line, str(problem)) from None


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(map(_OLIGO.fullmatch, row.cells))
