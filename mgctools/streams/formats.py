"""One file's records, in a format that is told by content and not by name."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mgctools.core.errors import InputError
from mgctools.streams.alignments import (
    BAM_MAGIC,
    CRAM_MAGIC,
    SAM_START,
    read_bam,
    read_cram,
    read_sam,
)
from mgctools.streams.batch import NO_QUALITY, Batch
from mgctools.streams.content import Content, Tally, as_text, read_content
from mgctools.streams.fastx import read_fastx
from mgctools.streams.files import Source
from mgctools.streams.records import batched
from mgctools.streams.sheets import find_columns, read_order_sheet
from mgctools.streams.tables import Line, refuse_binary, text_lines
from mgctools.streams.workbooks import as_table

_BASES = re.compile("[ACGTUN ]+", re.I)
_LETTERS = re.compile(r"[ACGTUNRYSWKMBDHV\s]{8}|[ACGTUNRYSWKMBDHV\s]*$", re.I)
"""How a line of bases starts: with 8 of their letters, which other text seldom does."""
_LINES_SNIFFED = 20
"""A file of records shows bases by then, even after some comments."""
_MAX_PLACEHOLDER = 4
"""Archives and converters write Q0 to Q2. A higher score, even if constant, leaves bases of use."""
_MIN_PLACEHOLDERS = 1000
"""Fewer equal scores may be those of a few failed reads."""


def read_source(source: Source, tally: Tally) -> Iterator[Batch]:
    """The records of one file or pipe. Counting them in `tally` is left to the caller."""
    return _without_placeholders(_parse(read_content(source, tally), tally), tally)


def holds_alignments(content: Content) -> bool:
    """Whether it is SAM, BAM or CRAM. Nothing is consumed."""
    if content.head.startswith((BAM_MAGIC, *CRAM_MAGIC)):
        return True
    return bool(SAM_START.match(first_line(content).text.encode()))


def first_line(content: Content) -> Line:
    """The first line that is neither blank nor a comment, trimmed."""
    for number, text in text_lines(content.preview()):
        if text.strip() and not text.lstrip().startswith(("#", ";")):
            return Line(number, text.strip())
    return Line(1, "")


def has_headers(file: Path) -> bool:
    content = as_text(read_content(file))
    # Notes and scripts may start with these marks too, but go on without bases.
    lines = (line.strip().decode("latin-1") for line in content.head.split(b"\n")[:_LINES_SNIFFED])
    marked = first_line(content).text.startswith((">", "@"))
    return (marked and any(map(_BASES.fullmatch, lines))) or holds_alignments(content)


def has_bare_sequences(file: Path) -> bool:
    content = as_text(read_content(file))
    with suppress(InputError):
        content = as_table(content)
        refuse_binary(content)
        return bool(_BASES.fullmatch(first_line(content).text) or find_columns(content))
    return False


def _parse(content: Content, tally: Tally) -> Iterator[Batch]:
    if content.head.startswith(CRAM_MAGIC):
        return batched(read_cram(content, tally))
    if content.head.startswith(BAM_MAGIC):
        return batched(read_bam(content, tally))
    content = as_text(as_table(content))
    line, first = first_line(content)
    if SAM_START.match(first.encode()):
        return batched(read_sam(content, tally))
    if first.startswith((">", "@")):
        return read_fastx(content, tally)
    refuse_binary(content)
    if columns := find_columns(content):
        return batched(read_order_sheet(content, columns))
    if not _LETTERS.match(first):
        problem = "this is not FASTA, FASTQ or SAM, and has no column headed 'sequence'"
        raise content.error(line, problem)
    return read_fastx(content, tally, plain=True)


def _without_placeholders(batches: Iterator[Batch], tally: Tally) -> Iterator[Batch]:
    """While a file has shown only one very low quality, its records count as having none."""
    seen = 0
    for batch in batches:
        scores = batch.qualities_or_blank()
        seen += len(scores)
        alike = (scores == scores[:1]).all() and (scores[:1] <= _MAX_PLACEHOLDER).all()
        if seen < _MIN_PLACEHOLDERS or not alike:
            yield batch
            break
        tally.placeholder_qualities += len(batch)
        yield replace(batch, qualities=np.full_like(scores, NO_QUALITY))
    yield from batches
