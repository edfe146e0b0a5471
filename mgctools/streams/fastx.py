"""FASTA, FASTQ and plain lines of bases, parsed by one kernel a block of text at a time.

dnaio is not used: it refuses FASTQ with wrapped, blank or comment lines or non-ASCII headers, and
makes a Python object of each record, where our kernels want a block's records in one array.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mgctools.core.bases import CODES, NOT_A_BASE, Array
from mgctools.core.errors import InputError
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.streams import limits
from mgctools.streams.batch import NO_QUALITY, Batch
from mgctools.streams.content import Content, CutShortError, Tally
from mgctools.streams.limits import MAX_BASES, MAX_HEADER_BYTES, MAX_RECORD_BYTES
from mgctools.streams.records import BATCH_BYTES, describe_bad_base
from mgctools.streams.words import compose, starts_with

_NEWLINE, _SPACE, _PLUS, _HASH, _SEMICOLON, _FASTA_MARK, _FASTQ_MARK = b"\n +#;>@"
_PHRED_ZERO, _PHRED_TOP = b"!~"
_IS_BLANK = np.array([byte in b" \t\r\x1a" for byte in range(128)])
_WIDE_BLANKS = (0xC2A0, 0xE2808B, 0xEFBBBF)
"""In UTF-8: the no-break space, the zero-width space and the byte-order mark."""
_DUPLEX_PARENT = np.frombuffer(b"dx:i:-1", np.uint8)

(
    _COMPLETE,
    _UNFINISHED,
    _NO_HEADER,
    _BAD_BASE,
    _BAD_QUALITY,
    _OTHER_TITLE,
    _UNEVEN,
    _LONG_HEADER,
    _LONG_SEQUENCE,
) = range(9)
_PROBLEMS = {
    _UNFINISHED: "the file ends in the middle of this record",
    _NO_HEADER: "expected a header that starts with '>' or '@'",
    _BAD_QUALITY: limits.BAD_QUALITY,
    _OTHER_TITLE: "the '+' line names another record than the '@' line",
    _UNEVEN: limits.UNEVEN_QUALITIES,
    _LONG_HEADER: limits.HEADER_TOO_LONG,
    _LONG_SEQUENCE: limits.TOO_MANY_BASES,
}


class _Lines(NamedTuple):
    """Line i is `text[starts[i]:stops[i]]`. `last` says that no more text will follow."""

    text: Array
    starts: Array
    stops: Array
    last: bool


class _Records(NamedTuple):
    """Space for all records of a block. `qualities` is uint8, parallel to `bases.data`."""

    headers: Ragged
    bases: Ragged
    qualities: Array


def read_fastx(content: Content, tally: Tally, *, plain: bool = False) -> Iterator[Batch]:
    """FASTA and FASTQ records or, if `plain`, a sequence a line, named by its number from 1."""
    file = content.reader()
    text, first_line, records, last = np.empty(0, np.uint8), 1, 0, False
    while not last:
        block = file.read(BATCH_BYTES)
        last = len(block) < BATCH_BYTES
        text = np.concatenate([text, np.frombuffer(block + b"\n" if last else block, np.uint8)])
        ends = np.flatnonzero(text == _NEWLINE)
        lines = _Lines(text, np.concatenate([[0], ends + 1]), ends, last)
        headers, bases = _allocate(len(ends), len(text)), _allocate(len(ends), len(text))
        qualities = np.empty(len(text), np.uint8)
        outcome, line, size, scored, parents = _parse(
            lines, plain, _Records(headers, bases, qualities)
        )
        if outcome == _BAD_BASE:
            letters = text[lines.starts[line] : lines.stops[line]].tobytes()
            raise content.error(first_line + line, describe_bad_base(letters))
        if outcome > _UNFINISHED or (outcome == _UNFINISHED and last):
            kind = CutShortError if outcome in (_UNFINISHED, _UNEVEN) else InputError
            raise content.error(first_line + line, _PROBLEMS[outcome], kind)
        text, first_line = text[lines.starts[line] :], first_line + line
        if len(text) > MAX_RECORD_BYTES:
            raise content.error(first_line, limits.RECORD_TOO_LONG)
        tally.skipped_duplex_parents += parents
        if size:
            bases = _filled(bases, size)
            numbers = np.arange(records + 1, records + size + 1)
            headers = compose(numbers) if plain else _filled(headers, size)
            yield Batch(headers, bases, qualities[: len(bases.data)].copy() if scored else None)
            records += size


def _allocate(rows: int, size: int) -> Ragged:
    return Ragged(np.empty(size, np.uint8), np.zeros(rows + 1, np.int64))


def _filled(allocated: Ragged, rows: int) -> Ragged:
    """A copy, so that a batch which is kept does not keep the unused space too."""
    return Ragged(
        allocated.data[: allocated.offsets[rows]].copy(), allocated.offsets[: rows + 1].copy()
    )


@kernel
def _parse(lines: _Lines, plain: bool, records: _Records) -> tuple[int, int, int, bool, int]:
    """Fill `records` with the whole ones, in one pass over the lines.

    Returns the outcome, the line of the fault or of the first record not taken, the number of
    records, whether any has qualities, and the number of duplex parents left out.
    """
    text, starts, stops = lines.text, lines.starts, lines.stops
    headers, bases, qualities = records
    _trim(lines)
    line: Any = np.int64(0)  # A literal 0 would have each routine compiled a second time for it.
    outcome, size, scored, parents = _COMPLETE, 0, False, 0
    while line < len(stops):
        first = text[starts[line] : stops[line]]
        if len(first) == 0 or first[0] == _HASH or first[0] == _SEMICOLON:
            line += 1
            continue
        at = bases.offsets[size]
        header, fastq = first[:0] if plain else first[1:], first[0] == _FASTQ_MARK
        if plain:
            after, length = line + 1, _read_bases(first, bases.data[at:])
            if length < 0 or length > MAX_BASES:
                outcome, after = _BAD_BASE if length < 0 else _LONG_SEQUENCE, line
        elif not fastq and first[0] != _FASTA_MARK:
            outcome, after, length = _NO_HEADER, line, 0
        elif len(header) > MAX_HEADER_BYTES:
            outcome, after, length = _LONG_HEADER, line, 0
        else:
            outcome, after, length = _read_sequence(lines, line + 1, fastq, bases.data[at:])
        scores = qualities[at : at + length]
        if outcome == _COMPLETE and fastq:
            outcome, after = _read_qualities(lines, after, header, scores)
        elif outcome == _COMPLETE:
            for j in range(len(scores)):
                scores[j] = NO_QUALITY
        if outcome != _COMPLETE:
            return outcome, line if outcome == _UNFINISHED else after, size, scored, parents
        line = after
        if _is_duplex_parent(header):
            parents += 1
            continue
        written = _copy_header(header, headers.data[headers.offsets[size] :])
        headers.offsets[size + 1] = headers.offsets[size] + written
        bases.offsets[size + 1] = at + length
        size, scored = size + 1, scored or fastq
    return outcome, line, size, scored, parents


@routine
def _trim(lines: _Lines) -> None:
    """Move the bounds of each line past the blanks at its ends."""
    text = lines.text
    for line in range(len(lines.stops)):
        start, stop = lines.starts[line], lines.stops[line]
        while start < stop:
            width = _blank_width(text[start:stop])
            if width == 0:
                break
            start += width
        while start < stop:
            final = stop - 1
            while final > start and text[final] & 0xC0 == 0x80:  # Inside a UTF-8 character.
                final -= 1
            if _blank_width(text[final:stop]) != stop - final:
                break
            stop = final
        lines.starts[line], lines.stops[line] = start, stop


@routine
def _blank_width(text: Array) -> int:
    """The bytes of the space, no-break space, zero-width space or byte-order mark at the start."""
    code = np.int64(text[0])
    if code <= _PHRED_TOP:
        return 1 if _IS_BLANK[code] else 0
    for width in range(2, min(3, len(text)) + 1):
        code = code << 8 | text[width - 1]
        if code in _WIDE_BLANKS:
            return width
    return 0


@routine
def _read_sequence(lines: _Lines, line: int, fastq: bool, codes: Array) -> tuple[int, int, int]:
    """Read from `line` to the next header or '+'. Returns the outcome, that line and the length."""
    length = 0
    while line < len(lines.stops):
        letters = lines.text[lines.starts[line] : lines.stops[line]]
        if len(letters) and letters[0] != _HASH and letters[0] != _SEMICOLON:
            mark = letters[0]
            if mark == _PLUS if fastq else (mark == _FASTA_MARK) | (mark == _FASTQ_MARK):
                return _COMPLETE, line, length
            count = _read_bases(letters, codes[length:])
            if count < 0:
                return _BAD_BASE, line, length
            length += count
            if length > MAX_BASES:
                return _LONG_SEQUENCE, line, length
        line += 1
    return _COMPLETE if lines.last and not fastq else _UNFINISHED, line, length


@routine
def _read_bases(letters: Array, codes: Array) -> int:
    """Translate a line, skipping blanks. Returns the number of bases, or -1 for a bad letter."""
    seen = 0
    for j in range(len(letters)):
        code = CODES[letters[j]]
        codes[j] = code
        seen |= code
    if seen != NOT_A_BASE:
        return len(letters)
    count, at = 0, 0
    while at < len(letters):
        width = _blank_width(letters[at:])
        if width == 0:
            if CODES[letters[at]] == NOT_A_BASE:
                return -1
            codes[count] = CODES[letters[at]]
            count += 1
        at += max(width, 1)
    return count


@routine
def _read_qualities(lines: _Lines, plus: int, header: Array, scores: Array) -> tuple[int, int]:
    """Read on from the '+' line. Returns the outcome, and the next line or the faulty one."""
    if not starts_with(header, lines.text[lines.starts[plus] + 1 : lines.stops[plus]]):
        return _OTHER_TITLE, plus
    line, count = plus + 1, 0
    while count < len(scores):
        if line == len(lines.stops):
            return _UNFINISHED, line
        letters, rest = lines.text[lines.starts[line] : lines.stops[line]], scores[count:]
        if len(letters) > len(rest):
            return _UNEVEN, plus + 1
        bad = False
        for j in range(len(letters)):
            rest[j] = letters[j] - _PHRED_ZERO
            bad |= (letters[j] < _PHRED_ZERO) | (letters[j] > _PHRED_TOP)
        if bad:
            return _BAD_QUALITY, line
        line, count = line + 1, count + len(letters)
    return _COMPLETE, line


@routine
def _is_duplex_parent(header: Array) -> bool:
    for j in range(len(header) - len(_DUPLEX_PARENT)):
        if header[j] <= _SPACE and starts_with(header[j + 1 :], _DUPLEX_PARENT):
            return True
    return False


@routine
def _copy_header(header: Array, row: Array) -> int:
    """Copy without the spaces of `> name`, and return the length."""
    skipped = 0
    while skipped < len(header) and header[skipped] <= _SPACE:
        skipped += 1
    kept = header[skipped:]
    for j in range(len(kept)):
        row[j] = kept[j]
    return len(kept)
