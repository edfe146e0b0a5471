"""Motifs to avoid: IUPAC sequences, restriction enzymes by name, and files of either."""

import re
from functools import cache
from pathlib import Path

from mgctools.core.errors import InputError, UsageError
from mgctools.design.list_files import names_a_file, read_entries
from mgctools.design.primers import bare_letters
from mgctools.streams.tables import HEADER_ROWS, Line, Row, find_column

_HEADINGS = (
    *("motif", "motifs", "recognition sequence", "recognition site", "sequence", "site"),
    *("pattern", "enzyme", "enzymes"),
)
_CUT_MARKS = re.compile(r"[\^/_]|\(-?\d+/-?\d+\)")
_NEITHER = "neither one IUPAC motif nor a known restriction enzyme"


def resolve_motifs(value: str) -> list[str]:
    """The motifs that one `--avoid` stands for: a file, or else a comma-separated list."""
    if names_a_file(value):
        return read_motifs(value)
    if not all(items := [_motifs(item.strip()) for item in value.split(",")]):
        raise UsageError(f"--avoid {value!r} is not a file, and {_NEITHER}")
    return [motif for item in items for motif in item]


def read_motifs(path: str | Path) -> list[str]:
    """From a list, a FASTA file, or a table with a column headed `motif`, `sequence` or so."""
    motifs = []
    for line, text in read_entries(path, _table_entries):
        if not text:
            raise InputError(f"{path}, line {line}: the motif is missing")
        if not (found := _motifs(text)):
            raise InputError(
                f"{path}, line {line}: {text!r} is {_NEITHER}; start a comment with #, "
                "or head a table's column 'motif'"
            )
        motifs += found
    if not motifs:
        raise InputError(f"{path} holds no motif")
    return motifs


def _motifs(text: str) -> list[str]:
    """What one entry means; nothing if it cannot be read."""
    letters = bare_letters(_CUT_MARKS.sub("", text) if text.isupper() else text.replace("^", ""))
    groups = [group for group in map(bare_letters, text.split()) if group]
    if any(len(group) != 3 for group in groups[:-1]):
        letters = ""  # triplets are one motif; other groups might be several
    if re.fullmatch("[ACGT]+", letters):
        return [letters]
    # NEB's suffixes for engineered enzymes leave the site as it is.
    name = re.sub(r"(-hf)?(-?v2)?$", "", re.sub(r"[\s\u00ae]", "", text).lower(), count=1)
    if site := _enzyme_sites().get(name):
        return site.split("|")
    if re.fullmatch("[A-Z][a-z]{2}[A-Z]*", text):  # BamH is a misspelt enzyme, not B, A, M, H
        return []
    return [letters] if re.fullmatch("[ACGTRYSWKMBDHVN]+", letters) else []


@cache
def _enzyme_sites() -> dict[str, str]:
    from Bio.Restriction.Restriction_Dictionary import rest_dict

    return {name.lower(): str(enzyme["site"]) for name, enzyme in rest_dict.items()}


def _table_entries(rows: list[Row]) -> list[Line]:
    """The cells under a known heading; without one, every cell."""
    for number, heading in enumerate(rows[:HEADER_ROWS]):
        if (column := find_column(heading, _HEADINGS)) is not None:
            return [Line(row.line, row.cell(column)) for row in rows[number + 1 :]]
    return [Line(row.line, cell) for row in rows for cell in row.cells if cell]
