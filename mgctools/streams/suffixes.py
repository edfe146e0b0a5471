"""Noticing an output whose name promises another format than it gets."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from mgctools.streams.files import COMPRESSIONS, Source, is_standard

FASTA, FASTQ, CSV, LINES = "FASTA", "FASTQ", "CSV", "one sequence a line"

_PROMISES = {
    FASTA: (".fa", ".fasta", ".fna", ".fas"),
    CSV: (".csv",),
    FASTQ: (".fq", ".fastq"),
    "a tab-separated table": (".tsv", ".tab"),
    "a workbook": (".xlsx", ".xls", ".ods"),
    "a zip archive": (".zip",),
    "alignments": (".sam", ".bam", ".cram"),
    "GenBank": (".gb", ".gbk"),
    "JSON": (".json",),
}
_TABLES = (CSV, "a tab-separated table")
"""Bare lines are a table of one column."""


def suffix_warnings(output: Source, written: str, advice: str = "rename it") -> list[str]:
    """`written` is one of the formats above. On Linux, a file behind the shell's `>` counts too."""
    if (path := _redirection() if is_standard(output) else Path(output)) is None:
        return []
    suffix = path.suffix.lower()
    if suffix in COMPRESSIONS:
        if is_standard(output):
            return [f"{path.name} is not compressed, as its name says; write it with -o, not >"]
        suffix = Path(path.stem).suffix.lower()
    promised = next((kind for kind, suffixes in _PROMISES.items() if suffix in suffixes), written)
    if promised == written or (written == LINES and promised in _TABLES):
        return []
    return [f"{path.name} is written as {written}, but its name says {promised}; {advice}"]


def _redirection() -> Path | None:
    with suppress(OSError, ValueError):
        return Path(os.readlink(f"/proc/self/fd/{sys.stdout.fileno()}"))
    return None
