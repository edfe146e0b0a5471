"""Samples: their names and tags, from options or from a sheet, and a file for each."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError, UsageError
from mgctools.design.primers import MAX_TAG_LENGTH, bare_letters, parse_primer
from mgctools.streams.batch import Batch
from mgctools.streams.files import Source, appending, compressing, source_name, staged
from mgctools.streams.tables import HEADER_ROWS, Row, find_column, read_rows
from mgctools.streams.writer import format_batch

HELD_BYTES = 32 << 20
"""Text that waits in memory: enough that hundreds of files are each opened seldom."""

_NAME_HEADINGS = ("sample", "sample name", "sample id", "name", "id")
_TAG_HEADINGS = ("tag", "tag sequence", "barcode", "barcode sequence", "index", "sequence")
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
"""A spreadsheet's error values, such as `#REF!`, start no comment."""
_SECTION = re.compile(r"\[[\w ]+\]")
_UNSAFE_NAME = re.compile(r"[/\\\x00-\x1f]|^\.")


class Sample(NamedTuple):
    name: str
    tag: str


def parse_tags(texts: Iterable[str]) -> list[Sample]:
    """Samples typed as `CAAG`, which is then the name too, or as `name=CAAG`."""
    samples = []
    for text in texts:
        name, _, bases = text.rpartition("=")
        tag = parse_primer(bases, "--tag")
        samples.append(Sample(name.strip() or tag, tag))
    return samples


def read_sheet(source: Source, warn: Callable[[str], None] = lambda text: None) -> list[Sample]:
    """The samples of a sheet with the columns `sample` and `tag`, or with these two unheaded."""
    sheet = source_name(source)
    not_unicode: list[int] = []
    rows = list(read_rows(source, not_unicode))
    rows = _sample_section(
        [row for row in rows if not _COMMENT.match(row.cell(0)) or _columns(row)]
    )
    for at, row in enumerate(rows[:HEADER_ROWS]):
        if columns := _columns(row):
            rows = [below for below in rows[at + 1 :] if below.cells != row.cells]
            break
    else:
        rows, columns = _unheaded(rows, sheet)
    samples = []
    for row in rows:
        try:
            tag = parse_primer(row.cell(columns[1]), "the tag")
        except UsageError as error:
            raise InputError(f"{sheet}, line {row.line}: {error}") from None
        samples.append(Sample(normalize("NFC", row.cell(columns[0])) or tag, tag))
    guessed = {
        row.line: sample
        for row, sample in zip(rows, samples, strict=True)
        if row.line in not_unicode and not sample.name.isascii()
    }
    if guessed:
        warn(_check_guessed_names(sheet, guessed))
    samples = list(dict.fromkeys(samples))  # A row is repeated for each lane.
    if fault := find_fault(samples) if samples else "it lists no sample":
        raise InputError(f"{sheet}: {fault}")
    return samples


def find_fault(samples: Sequence[Sample]) -> str | None:
    """What keeps these samples from being told apart, in the reads or on disk."""
    for name, tag in samples:
        if len(tag) > MAX_TAG_LENGTH:
            return f"the tag {tag} has {len(tag)} bases; at most {MAX_TAG_LENGTH} are supported"
        if _UNSAFE_NAME.search(name):
            return f"the sample name {name!r} cannot be a file name"
    for one, two in pairwise(sorted(samples, key=lambda sample: sample.tag[::-1])):
        if one.tag == two.tag:
            return f"the tag {one.tag} is given twice, for {one.name} and for {two.name}"
        if two.tag.endswith(one.tag):
            return f"the tag {two.tag} ends in the tag {one.tag}, so reads could have both"
    for first, second in pairwise(sorted({sample.name for sample in samples}, key=str.casefold)):
        if first.casefold() == second.casefold():
            return f"two samples are named {first.casefold()!r}, but for their case"
    return None


def write_samples(
    blocks: Iterable[tuple[Batch, Array]], paths: Sequence[Path], fastq: bool
) -> None:
    """Write each record to the path of its number. No file appears before all are whole.

    Records wait in memory and are appended in bursts, so only one file is open at a time. All
    our compressed formats allow appending.
    """
    with ExitStack() as stack:
        drafts = [stack.enter_context(staged(path)) for path in paths]
        held = [bytearray() for _ in paths]

        def flush(everything: bool) -> None:
            for path, draft, text in zip(paths, drafts, held, strict=True):
                if text or everything:
                    with appending(draft) as file, compressing(file, path) as stream:
                        stream.write(text)
                    text.clear()

        for batch, numbers in blocks:
            order = np.argsort(numbers, kind="stable")
            batch, counts = batch.take(order), np.bincount(numbers)
            stops = np.cumsum(counts)
            for k in np.flatnonzero(counts):
                held[k] += format_batch(batch.span(stops[k] - counts[k], stops[k]), fastq=fastq)
            if sum(map(len, held)) > HELD_BYTES:
                flush(everything=False)
        flush(everything=True)


def _check_guessed_names(sheet: str, by_line: dict[int, Sample]) -> str:
    """The warning for names whose code page was guessed.

    Names that have lost letters and become one are refused, since their reads would be mixed.
    """
    advice = 'save the sheet as "CSV UTF-8" or .xlsx'
    tags: dict[str, str] = {}
    for line, (name, tag) in by_line.items():
        if "\N{REPLACEMENT CHARACTER}" in name and tags.setdefault(name, tag) != tag:
            raise InputError(
                f"{sheet}, line {line}: the text is not UTF-8, and this sample's name cannot be "
                f"told from an earlier one; {advice}"
            )
    line, (name, _) = next(iter(by_line.items()))
    return (
        f"{sheet}, line {line}: the text is not UTF-8, so it is read as Western European "
        f"(Windows-1252), and the sample is named {name!r}; if that is wrong, {advice}"
    )


def _sample_section(rows: list[Row]) -> list[Row]:
    """Of a sheet in sections, as Illumina's are, the first whose title ends in `Data`.

    Only sections with a column of tags count. If none has such a title, it is the first.
    """
    firsts = {at: next(filter(None, row.cells)) for at, row in enumerate(rows)}
    titles = {at: cell for at, cell in firsts.items() if _SECTION.fullmatch(cell)}
    sections = [rows[start + 1 : stop] for start, stop in pairwise([-1, *titles, len(rows)])]
    names = ["", *map(str.casefold, titles.values())]
    headed = [k for k, section in enumerate(sections) if any(map(_columns, section[:HEADER_ROWS]))]
    if not headed:
        return rows
    return sections[next((k for k in headed if names[k].endswith("data]")), headed[0])]


def _columns(row: Row) -> tuple[int, int] | None:
    name, tag = find_column(row, _NAME_HEADINGS), find_column(row, _TAG_HEADINGS)
    return None if tag is None else (tag if name is None else name, tag)


def _unheaded(rows: list[Row], sheet: str) -> tuple[list[Row], tuple[int, int]]:
    """Rows of a tag, or of a name and a tag in either order."""
    rows = [Row(row.line, row.cells[0].split()) if len(row.cells) == 1 else row for row in rows]
    width = max((len(row.cells) for row in rows), default=1)

    def bases_in(column: int) -> int:
        cells = (bare_letters(row.cell(column)) for row in rows)
        return sum(len(cell) for cell in cells if re.fullmatch("[ACGT]+", cell))

    column = max(reversed(range(width)), key=bases_in)
    if width > 2 or (rows and not bases_in(column)):
        raise InputError(f"{sheet} has no column headed 'tag'; head its columns 'sample' and 'tag'")
    return rows, (width - 1 - column, column)
