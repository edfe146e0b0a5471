"""A pool as FASTA or as a vendor's order sheet."""

import csv
import io
import re
import shutil
from collections.abc import Iterable
from contextlib import nullcontext
from tempfile import TemporaryFile
from typing import BinaryIO

from mgctools.core.errors import InputError
from mgctools.core.ragged import Ragged
from mgctools.design.measures import oligo_name
from mgctools.design.roster import Roster
from mgctools.design.vendors import DEFAULT_POOL_NAME, VENDORS, Format, Vendor
from mgctools.streams import suffixes, words
from mgctools.streams.batch import Batch
from mgctools.streams.files import Source
from mgctools.streams.writer import format_batch

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NOT_TEXT = re.compile(rf"[\W\d]|$|(true|false)$|({_MONTHS})[a-z]*[-./, ]*\d[-./,\d]*$", re.I)


def spreadsheet_safe(name: str) -> str:
    """The name, prefixed if a spreadsheet would make a formula, a number or a date of it."""
    # Where the locale splits cells at semicolons, what follows one would start a cell.
    name = name.replace(";", "_")
    return f"oligo_{name}" if _NOT_TEXT.match(name) else name


def write_pool(
    oligos: Iterable[Batch],
    stream: BinaryIO,
    sheet_format: Format = Format.FASTA,
    max_length: int | None = None,
    pool_name: str = DEFAULT_POOL_NAME,
) -> list[str]:
    """Write FASTA or an order sheet, and return warnings of what it holds twice.

    `max_length` stands in for the vendor's upper limit. Nothing in a sheet would show that it
    stops short, so it is written only once it is whole.
    """
    vendor, roster = VENDORS.get(sheet_format), Roster()
    with TemporaryFile() if sheet_format != Format.FASTA else nullcontext() as sheet:
        if sheet and vendor:
            sheet.write(csv_text([vendor.columns]))
        for batch in oligos:
            _check_lengths(batch, vendor, max_length)
            if sheet:
                sheet.write(csv_text(_rows(batch, sheet_format, pool_name, roster)))
                continue
            stream.write(format_batch(batch, fastq=False))
            if not _are_candidates(batch):  # Those are many, and not yet an order.
                roster.enter(words.names(batch.headers), batch.bases)
        if sheet:
            sheet.seek(0)
            shutil.copyfileobj(sheet, stream)
    return roster.warnings()


def name_warnings(output: Source, sheet_format: Format) -> list[str]:
    """Of an output whose suffix belies this format."""
    if sheet_format == Format.FASTA:
        advice = "give --format for a CSV sheet, or rename it"
        return suffixes.suffix_warnings(output, suffixes.FASTA, advice)
    written = suffixes.LINES if sheet_format == Format.LINES else suffixes.CSV
    return suffixes.suffix_warnings(output, written)


def pool_name_warnings(pool_name: str, sheet_format: Format) -> list[str]:
    unused = pool_name != DEFAULT_POOL_NAME and sheet_format != Format.IDT
    return ["--pool-name is not used: only --format idt names the pool"] * unused


def _are_candidates(oligos: Batch) -> bool:
    offered, kept = (words.word_ints(oligos.headers, key) for key in ("candidates", "keep"))
    return bool((offered > kept).all())


def _names(oligos: Batch) -> list[str]:
    return [oligo_name(oligos, row) for row in range(len(oligos))]


def csv_text(rows: list[tuple[str, ...]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _rows(
    oligos: Batch, sheet_format: Format, pool_name: str, roster: Roster
) -> list[tuple[str, ...]]:
    sequences = oligos.sequences()
    named = sheet_format in (Format.TWIST, Format.AGILENT)
    names = [*map(spreadsheet_safe, _names(oligos))] if named else []
    roster.enter(Ragged.from_rows(name.casefold().encode() for name in names), oligos.bases)
    if sheet_format == Format.LINES:
        return [(sequence,) for sequence in sequences]
    if sheet_format == Format.IDT:  # IDT makes, and bills, one pool for each distinct name
        return [(spreadsheet_safe(pool_name), sequence) for sequence in sequences]
    copies = ("1",) if sheet_format == Format.AGILENT else ()
    rows = zip(map(roster.unique, names), sequences, strict=True)
    return [(name, sequence, *copies) for name, sequence in rows]


def _check_lengths(oligos: Batch, vendor: Vendor | None, max_length: int | None) -> None:
    lengths = oligos.bases.lengths
    longest = max_length or (vendor.longest if vendor else None)
    if longest and lengths.max() > longest:
        limit = f"{vendor.name}'s limit" if vendor and not max_length else "the --max-length"
        raise InputError(
            f"oligo {oligo_name(oligos, lengths.argmax())} has {lengths.max()} nt, over {limit} "
            f"of {longest}; shorten it with encode --length or addprimers --pad-to"
        )
    if vendor and lengths.min() < vendor.shortest:
        raise InputError(
            f"oligo {oligo_name(oligos, lengths.argmin())} has {lengths.min()} nt, under "
            f"{vendor.name}'s minimum of {vendor.shortest}; lengthen it with addprimers --pad-to"
        )
