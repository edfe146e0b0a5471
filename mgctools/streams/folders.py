"""The files below a folder, and which of them hold sequences."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from mgctools.streams.formats import has_bare_sequences, has_headers

_SEQUENCE_FILE = re.compile(
    r"\.(fa|fna|fas|fasta|fq|fastq|sam|u?bam|cram)(\.(b?gz|bz2|xz|zst))?$", re.I
)


def list_folder(folder: Path, *, headed_only: bool = False) -> tuple[list[Path], list[Path]]:
    """The sequence files and the others, each sorted.

    Plain lines and sheets count only where no file holds records with headers, and never if
    `headed_only`: a run that has no reads yet may have a sample sheet.
    """
    files = sorted(_walk(folder, set()))
    found = [file for file in files if _SEQUENCE_FILE.search(file.name) or has_headers(file)]
    if not (found or headed_only):
        found = [file for file in files if has_bare_sequences(file)]
    return found, sorted(set(files) - set(found))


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
