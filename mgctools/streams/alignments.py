"""SAM, BAM and CRAM: each molecule once, as it was sequenced, and mates side by side."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from io import BufferedReader
from typing import BinaryIO, NamedTuple

from mgctools.core.bases import COMPLEMENT
from mgctools.core.errors import InputError
from mgctools.streams.batch import MAX_PHRED
from mgctools.streams.content import Content, CutShortError, Tally
from mgctools.streams.limits import BAD_QUALITY, MAX_RECORD_BYTES, RECORD_TOO_LONG
from mgctools.streams.records import BATCH_BYTES, Record, make_record
from mgctools.streams.tables import text_lines

BAM_MAGIC = b"BAM\1"
CRAM_MAGIC = (b"CRAM\2", b"CRAM\3")
SAM_START = re.compile(
    rb"@(HD|SQ|RG|PG)\t[A-Z][A-Za-z]:|@CO\t|[^\t]+\t\d+\t[^\t]+\t\d+\t\d+\t(\*|\d+[MIDNSHP=X])"
)
"""Matches the first line of SAM, with or without its header."""

_REVERSED, _SECONDARY, _SUPPLEMENTARY = 0x10, 0x100, 0x800
_FIRST_MATE, _SECOND_MATE = 0x40, 0x80
_CRAM_END, _CRAM_END_BYTES = b"\xe0EOF", 38
"""The mark in the empty container that closes CRAM, and that container's greatest size."""
_SAM_FIELDS = 11
_INT_BYTES = 4
"""Of every size and count in BAM."""
_CUT_SHORT = "the file is cut short"
_REFERENCE_ADVICE = "; if its reference has moved, use `samtools view -b -T REFERENCE` first"
_COMPLEMENT = COMPLEMENT.tobytes().ljust(256)
_SCORES = bytes.maketrans(bytes(range(ord("!"), ord("~") + 1)), bytes(range(MAX_PHRED + 1)))
_QUALITIES = re.compile("[!-~]*")


class _Alignment(NamedTuple):
    flag: int
    record: Record


def read_sam(content: Content, tally: Tally) -> Iterator[Record]:
    return _collate(_sam_alignments(content, tally))


def read_bam(content: Content, tally: Tally) -> Iterator[Record]:
    """Records of decompressed BAM.

    pysam reads only real files and believes any size it finds in them, so it is handed one
    checked piece at a time.
    """
    return _collate(_htslib_alignments(content.name, "BAM", _bam_pieces(content.reader()), tally))


def read_cram(content: Content, tally: Tally) -> Iterator[Record]:
    """Aligned reads need their reference: in the file, where its header says, or in $REF_PATH."""
    os.environ.setdefault("REF_PATH", os.devnull)  # Or htslib would ask a public server for it.
    return _collate(_htslib_alignments(content.name, "CRAM", _whole_cram(content), tally))


def _collate(alignments: Iterable[_Alignment]) -> Iterator[Record]:
    """Each pair together, with the words `mate=1` and `mate=2`, however the file is sorted.

    A read waits in memory for its mate. Those whose mate never comes are last, as single reads.
    """
    waiting: dict[bytes, _Alignment] = {}
    for alignment in alignments:
        name, side = alignment.record.header, alignment.flag & (_FIRST_MATE | _SECOND_MATE)
        if side not in (_FIRST_MATE, _SECOND_MATE):
            yield alignment.record
        elif (other := waiting.pop(name, None)) is None or other.flag & side:
            waiting[name] = alignment
            if other:
                yield other.record
        else:
            first, second = (alignment, other) if side == _FIRST_MATE else (other, alignment)
            yield first.record._replace(header=name + b" mate=1")
            yield second.record._replace(header=name + b" mate=2")
    yield from (alignment.record for alignment in waiting.values())


def _sam_alignments(content: Content, tally: Tally) -> Iterator[_Alignment]:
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


def _htslib_alignments(
    source: str, form: str, pieces: Iterable[BinaryIO | str], tally: Tally
) -> Iterator[_Alignment]:
    import pysam

    pysam.set_verbosity(0)
    number = 1
    try:
        for piece in pieces:
            with pysam.AlignmentFile(piece, "r", check_sq=False) as reads:
                for read in reads.fetch(until_eof=True):
                    parent = read.has_tag("dx") and read.get_tag("dx") == -1
                    if not _passed_over(read.flag, parent, tally):
                        name, letters = read.query_name or "", read.query_sequence or ""
                        scores = bytes(read.query_qualities or b"") or None
                        yield _as_sequenced(name, read.flag, letters, scores)
                    number += 1
    except (OSError, ValueError, KeyError) as problem:
        cut = str(problem) == _CUT_SHORT
        advice = "" if form == "BAM" or cut else _REFERENCE_ADVICE
        message = f"{source}, record {number}: cannot read {form}: {problem}{advice}"
        raise (CutShortError if cut else InputError)(message) from None


def _whole_cram(content: Content) -> Iterator[str]:
    """The name of a temporary copy, since the input may be a pipe."""
    with tempfile.NamedTemporaryFile() as copy:
        copy.writelines(content)
        copy.seek(max(copy.tell() - _CRAM_END_BYTES, 0))
        if _CRAM_END not in copy.read():
            raise ValueError(_CUT_SHORT)
        yield copy.name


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
        raise ValueError(_CUT_SHORT)
    into += data


def _passed_over(flag: int, duplex_parent: bool, tally: Tally) -> bool:
    if flag & (_SECONDARY | _SUPPLEMENTARY):
        tally.skipped_secondary += 1
        return True
    tally.skipped_duplex_parents += duplex_parent
    return duplex_parent


def _as_sequenced(name: str, flag: int, letters: str, scores: bytes | None) -> _Alignment:
    # '=' stands for the reference's base, which is unknown here.
    record = make_record(name.encode(), letters.replace("=", "N").encode(), scores)
    if flag & _REVERSED:
        codes = record.codes[::-1].translate(_COMPLEMENT)
        record = Record(record.header, codes, scores and scores[::-1])
    return _Alignment(flag, record)
