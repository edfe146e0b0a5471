"""Records in: one reader for every format, which goes by content and not by name."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from mgctools.core.errors import InputError
from mgctools.streams.alignments import BAM_MAGIC, SAM_START, read_bam, read_sam
from mgctools.streams.batch import Batch
from mgctools.streams.content import Content, Tally, as_text, read_content
from mgctools.streams.fastx import read_fastx
from mgctools.streams.files import STANDARD, Source, is_standard
from mgctools.streams.records import batched
from mgctools.streams.sheets import find_columns, read_sheet
from mgctools.streams.tables import Line, refuse_binary, text_lines

__all__ = ["Tally", "expand_sources", "read_batches", "read_source"]

_SEQUENCE_FILE = re.compile(r"\.(fa|fna|fas|fasta|fq|fastq|sam|u?bam)(\.(b?gz|bz2|xz|zst))?$", re.I)
_BASES = re.compile("[ACGTUN ]+", re.I)
_LETTERS = re.compile(r"[ACGTUNRYSWKMBDHV\s]{8}|[ACGTUNRYSWKMBDHV\s]*$", re.I)
"""How a line of bases starts: with 8 of their letters, which other text seldom does."""
_LINES_SNIFFED = 20
"""A file of records shows bases by then, even after some comments."""


def read_batches(sources: Sequence[Source] = (), tally: Tally | None = None) -> Iterator[Batch]:
    """The records of files and folders, in order; of standard input for `-` or no source.

    No batch is empty, and where one ends depends on the content alone.
    """
    tally = tally or Tally()
    for source in expand_sources(sources):
        for batch in read_source(source, tally):
            tally.records += len(batch)
            yield batch


def expand_sources(sources: Sequence[Source]) -> list[Source]:
    """`sources` with each folder replaced by the sequence files below it, sorted."""
    files: list[Source] = []
    for source in sources or [STANDARD]:
        if is_standard(source):
            files.append(source)
        elif os.path.isdir(source):
            files += _sequence_files(Path(source))
        else:
            os.stat(source)  # A mistyped last name should not cost the reading of all the others.
            files.append(source)
    return files


def read_source(source: Source, tally: Tally) -> Iterator[Batch]:
    """The records of one file or pipe. Counting them in `tally` is left to the caller."""
    content = read_content(source, tally)
    if content.head.startswith(BAM_MAGIC):
        return batched(read_bam(content, tally))
    content = as_text(content)
    line, first = _first_line(content)
    if SAM_START.match(first.encode()):
        return batched(read_sam(content, tally))
    if first.startswith((">", "@")):
        return read_fastx(content, tally)
    refuse_binary(content)
    if columns := find_columns(content):
        return batched(read_sheet(content, columns))
    if not _LETTERS.match(first):
        problem = "this is not FASTA, FASTQ or SAM, and has no column headed 'sequence'"
        raise content.error(line, problem)
    return read_fastx(content, tally, plain=True)


def _first_line(content: Content) -> Line:
    """The first line that is neither blank nor a comment, trimmed."""
    for number, text in text_lines(content.preview()):
        if text.strip() and not text.lstrip().startswith(("#", ";")):
            return Line(number, text.strip())
    return Line(1, "")


def _sequence_files(folder: Path) -> list[Path]:
    """The files that hold records with headers or, if there are none, those that hold any."""
    files = sorted(_walk(folder, set()))
    found = [file for file in files if _SEQUENCE_FILE.search(file.name) or _has_headers(file)]
    found = found or [file for file in files if _has_bare_sequences(file)]
    if not found:
        raise InputError(f"{folder} holds no sequence files")
    return found


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Each file once, through links too, without the hidden ones."""
    for path in sorted(folder.iterdir()):
        target = Path(os.path.realpath(path))
        if path.name.startswith(".") or target in seen:
            continue
        seen.add(target)
        if path.is_dir():
            yield from _walk(path, seen)
        elif path.is_file() or _SEQUENCE_FILE.search(path.name):
            yield path


def _has_headers(file: Path) -> bool:
    content = read_content(file)
    if content.head.startswith(BAM_MAGIC):
        return True
    content = as_text(content)
    first = _first_line(content).text
    # Notes and scripts may start with these marks too, but go on without bases.
    lines = (line.strip().decode("latin-1") for line in content.head.split(b"\n")[:_LINES_SNIFFED])
    has_bases = first.startswith((">", "@")) and any(map(_BASES.fullmatch, lines))
    return has_bases or bool(SAM_START.match(first.encode()))


def _has_bare_sequences(file: Path) -> bool:
    content = as_text(read_content(file))
    with suppress(InputError):
        refuse_binary(content)
        return bool(_BASES.fullmatch(_first_line(content).text) or find_columns(content))
    return False
