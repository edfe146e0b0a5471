"""An Excel workbook as the text of its table, row for row."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from mgctools.core.errors import InputError
from mgctools.streams.content import Content

MAX_WORKBOOK_BYTES = 1 << 30
"""Unpacked. Excel's million rows of the longest oligos take about half of this."""

_WORKBOOK = re.compile(rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/)", re.DOTALL)
"""A zip archive whose first member belongs to an Office file."""
_BASES = re.compile(r"[ACGTU]{12}|^[ACGTU ]{4,}$", re.IGNORECASE)
"""A cell that holds an oligo or a primer, or nothing but a tag or a motif."""

Table = list[list[str]]


def as_table(content: Content) -> Content:
    """Of an `.xlsx` file, its table as tab-separated text. Anything else stays as it is."""
    if not _WORKBOOK.match(content.head):
        return content
    sheets = _read_sheets(content)
    with_bases = [title for title, table in sheets.items() if _has_bases(table)]
    if len(with_bases) > 1:
        raise InputError(
            f"{content.name} has sequences on several worksheets ({', '.join(with_bases)}); "
            "hide the others, or save each as CSV"
        )
    table = sheets[with_bases[0]] if with_bases else next(iter(sheets.values()), [])
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(table)
    return Content(content.name, [text.getvalue().encode()])


def _has_bases(table: Table) -> bool:
    return any(_BASES.search(cell) for row in table for cell in row)


def _read_sheets(content: Content) -> dict[str, Table]:
    """The visible worksheets that are not empty, by title."""
    file = io.BytesIO(b"".join(content))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{content.name} unpacks to over 1 GiB; save the sheet as CSV")
        with (
            warnings.catch_warnings(action="ignore"),  # of styles and extensions, which go unread
            closing(_load(file, data_only=True)) as values,
            closing(_load(file, data_only=False)) as formulas,
        ):
            sheets = {
                sheet.title: list(_rows(content, sheet, formulas[sheet.title]))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged part fails with whatever its parser raises.
        problem = f"is damaged, or no Excel workbook ({error}); save the sheet as CSV"
        raise InputError(f"{content.name} {problem}") from None
    return {title: table for title, table in sheets.items() if any(table)}


def _load(file: io.BytesIO, data_only: bool) -> Any:
    from openpyxl import load_workbook

    workbook = load_workbook(file, read_only=True, data_only=data_only)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # Some programs state a size that would hide rows.
    return workbook


def _rows(content: Content, values: Any, formulas: Any) -> Iterator[list[str]]:
    """A formula counts by its stored result. One that has none must not pass for an empty cell."""
    for line, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        for cell, source in zip(row, typed, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise content.error(line, "a formula has no result yet; open and save it in Excel")
        cells = ["" if cell.value is None else " ".join(str(cell.value).split()) for cell in row]
        yield cells if any(cells) else []
