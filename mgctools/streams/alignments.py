"""SAM and BAM: each molecule once, as it was sequenced."""

import re
import tempfile
from collections.abc import Iterator
from io import BufferedReader
from typing import BinaryIO

from mgctools.core.bases import COMPLEMENT
from mgctools.core.errors import InputError
from mgctools.streams.batch import MAX_PHRED
from mgctools.streams.content import Content, Tally
from mgctools.streams.limits import BAD_QUALITY, MAX_RECORD_BYTES, RECORD_TOO_LONG
from mgctools.streams.records import BATCH_BYTES, Record, make_record
from mgctools.streams.tables import text_lines

BAM_MAGIC = b"BAM\1"
SAM_START = re.compile(
    rb"@(HD|SQ|RG|PG)\t[A-Z][A-Za-z]:|@CO\t|[^\t]+\t\d+\t[^\t]+\t\d+\t\d+\t(\*|\d+[MIDNSHP=X])"
)
"""Matches the first line of SAM, with or without its header."""

_REVERSED, _SECONDARY, _SUPPLEMENTARY = 0x10, 0x100, 0x800
_SAM_FIELDS = 11
_INT_BYTES = 4
"""Of every size and count in BAM."""
_COMPLEMENT = COMPLEMENT.tobytes().ljust(256)
_SCORES = bytes.maketrans(bytes(range(ord("!"), ord("~") + 1)), bytes(range(MAX_PHRED + 1)))
_QUALITIES = re.compile("[!-~]*")


def read_sam(content: Content, tally: Tally) -> Iterator[Record]:
    """Split here, since htslib names no line in its errors and refuses SAM without a header."""
    for number, text in text_lines(content):
        fields = text.strip().split("\t")
        if fields == [""] or fields[0].startswith("@"):
            continue
        try:
            if len(fields) < _SAM_FIELDS or not fields[1].strip().isdecimal():
                raise ValueError(f"expected the {_SAM_FIELDS} tab-separated fields of SAM")
            flag, letters, qualities = int(fields[1]), fields[9], fields[10].strip()
            if _passed_over(flag, "dx:i:-1" in fields[_SAM_FIELDS:], tally):
                continue
            if not _QUALITIES.fullmatch(qualities):
                raise ValueError(BAD_QUALITY)
            scores = None if qualities == "*" else qualities.encode().translate(_SCORES)
            yield _as_sequenced(fields[0], flag, "" if letters == "*" else letters, scores)
        except ValueError as problem:
            raise content.error(number, str(problem)) from None


def read_bam(content: Content, tally: Tally) -> Iterator[Record]:
    """Records of decompressed BAM.

    pysam reads only real files and believes any size it finds in them, so it is handed one
    checked piece at a time.
    """
    import pysam

    pysam.set_verbosity(0)
    number = 1
    try:
        for piece in _bam_pieces(content.reader()):
            with pysam.AlignmentFile(piece, "rb", check_sq=False) as reads:
                for read in reads:
                    parent = read.has_tag("dx") and read.get_tag("dx") == -1
                    if not _passed_over(read.flag, parent, tally):
                        name, letters = read.query_name or "", read.query_sequence or ""
                        scores = bytes(read.query_qualities or b"") or None
                        yield _as_sequenced(name, read.flag, letters, scores)
                    number += 1
    except (OSError, ValueError, KeyError) as problem:
        raise InputError(f"{content.name}, record {number}: cannot read BAM: {problem}") from None


def _bam_pieces(file: BufferedReader) -> Iterator[BinaryIO]:
    """Temporary BAM files, each with the header and the next few thousand records."""
    header = bytearray(file.read(len(BAM_MAGIC)))
    _copy(file, header, _copy_size(file, header))
    for _ in range(_copy_size(file, header)):
        _copy(file, header, _copy_size(file, header) + _INT_BYTES)  # A reference's name and length.
    more = True
    while more:
        records, failure = bytearray(), None
        try:
            while len(records) < BATCH_BYTES and (more := bool(file.peek(1))):
                record = bytearray()
                _copy(file, record, _copy_size(file, record))
                records += record
        except ValueError as problem:  # Raised once the records before it have been counted.
            failure = problem
        with tempfile.TemporaryFile() as piece:
            piece.write(header + records)
            piece.seek(0)
            yield piece
        if failure:
            raise failure


def _copy_size(file: BinaryIO, into: bytearray) -> int:
    _copy(file, into, _INT_BYTES)
    return int.from_bytes(into[-_INT_BYTES:], "little")


def _copy(file: BinaryIO, into: bytearray, size: int) -> None:
    if len(into) + size > MAX_RECORD_BYTES:
        raise ValueError(RECORD_TOO_LONG)
    if len(data := file.read(size)) < size:
        raise ValueError("the file is cut short")
    into += data


def _passed_over(flag: int, duplex_parent: bool, tally: Tally) -> bool:
    if flag & (_SECONDARY | _SUPPLEMENTARY):
        tally.skipped_secondary += 1
        return True
    tally.skipped_duplex_parents += duplex_parent
    return duplex_parent


def _as_sequenced(name: str, flag: int, letters: str, scores: bytes | None) -> Record:
    # '=' stands for the reference's base, which is unknown here.
    record = make_record(name.encode(), letters.replace("=", "N").encode(), scores)
    if flag & _REVERSED:
        codes = record.codes[::-1].translate(_COMPLEMENT)
        return Record(record.header, codes, scores and scores[::-1])
    return record
