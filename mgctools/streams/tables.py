"""Text files and tables as people save them: any encoding, line end and delimiter, or .xlsx."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice
from typing import NamedTuple

from mgctools.core.errors import InputError
from mgctools.streams.content import Content, as_text, read_content
from mgctools.streams.files import Source
from mgctools.streams.limits import MAX_RECORD_BYTES, RECORD_TOO_LONG
from mgctools.streams.workbooks import as_table

HEADER_ROWS = 50
"""A table's header is looked for among this many rows, which allows for a long preamble."""

_DELIMITERS = "\t;,|"
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a workbook, not .xlsx; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save the sheet as CSV or .xlsx",
    b"\x8bPOD": "raw POD5 signal; basecall it first",
    b"\x89HDF": "raw FAST5 signal; basecall it first",
}


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_lines(source: Source) -> Iterator[Line]:
    """The lines that are not blank, trimmed, with their numbers from 1."""
    lines = (Line(number, text.strip()) for number, text in text_lines(_open(source)))
    return (line for line in lines if line.text)


def read_rows(source: Source, not_unicode: list[int] | None = None) -> Iterator[Row]:
    """The rows that are not empty, with cells trimmed and trailing empty ones dropped.

    Titles, comments and the header are rows like any other: see `find_column`. For
    `not_unicode`, see `text_lines`.
    """
    return table_rows(_open(source), not_unicode)


def find_column(row: Row, names: Iterable[str]) -> int | None:
    """The column headed by the earliest of `names`, ignoring case, spaces and punctuation."""
    headings = [_plain(cell) for cell in row.cells]
    return next((headings.index(name) for name in map(_plain, names) if name in headings), None)


def refuse_binary(content: Content) -> None:
    for magic, what in _FOREIGN.items():
        if content.head.startswith(magic):
            raise InputError(f"{content.name} is {what}")
    if b"\0" in content.head:
        raise InputError(f"{content.name} holds binary data, not sequences or a table")


def text_lines(content: Content, not_unicode: list[int] | None = None) -> Iterator[Line]:
    """Every line without its end.

    One that is not UTF-8 is read as Windows-1252. That is a guess, since a file does not name its
    code page, so the numbers of such lines are added to `not_unicode`.
    """
    file = content.reader()
    for number in count(1):
        if not (line := file.readline(MAX_RECORD_BYTES + 1)):
            return
        if len(line) > MAX_RECORD_BYTES:
            raise content.error(number, RECORD_TOO_LONG)
        try:
            text = line.decode()
        except UnicodeDecodeError:
            text = line.decode("cp1252", "replace")
            if not_unicode is not None:
                not_unicode.append(number)
        yield Line(number, _INVISIBLE.sub("", text).rstrip("\r\n"))


def table_rows(content: Content, not_unicode: list[int] | None = None) -> Iterator[Row]:
    lines = (line.text + "\n" for line in text_lines(content, not_unicode))
    first = list(islice(text_lines(content.preview()), 2 * HEADER_ROWS))
    delimiter = _delimiter([line.text for line in first])
    # Excel announces its delimiter in a line of its own.
    lines = ("\n" if re.fullmatch(r'"?sep=."?\s*', text) else text for text in lines)
    reader = csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            if fields and fields[-1].endswith("\n\n"):
                raise content.error(line, "a quotation mark is never closed")
            cells = [_cell(field) for field in fields]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise content.error(line, f"not a row of a table ({error})") from None


def _open(source: Source) -> Content:
    content = as_text(as_table(read_content(source)))
    refuse_binary(content)
    return content


def _delimiter(lines: list[str]) -> str:
    """The delimiter found on the most lines, outside quotes."""
    bare = (re.sub(r'"[^"]*"', "", line).strip() for line in lines)
    votes = Counter(mark for line in bare for mark in _DELIMITERS if mark in line)
    padding = Counter(mark for line in lines for mark in _DELIMITERS if mark in line)
    return max(_DELIMITERS, key=lambda mark: (votes[mark], padding[mark]))


def _cell(field: str) -> str:
    """A cell's text; `="007"` is how a sheet keeps a spreadsheet from making a number of it."""
    text = field.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()
