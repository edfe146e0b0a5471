"""Batches from records that arrive one at a time, as those of SAM, BAM and sheets do."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import CODES, NOT_A_BASE
from mgctools.core.ragged import Ragged
from mgctools.streams import limits
from mgctools.streams.batch import NO_QUALITY, Batch

BATCH_BYTES = 2 << 20
"""Some thousands of reads: a kernel's work outweighs its call, and many batches fit in memory."""

_CODES = CODES.tobytes()
_RECORD_OVERHEAD = 16  # Two offsets: even empty records fill a batch.


class Record(NamedTuple):
    header: bytes
    codes: bytes
    scores: bytes | None = None


def make_record(header: bytes, letters: bytes, scores: bytes | None = None) -> Record:
    """A record from its text and Phred scores. Raises ValueError with what is wrong with them."""
    codes = letters.translate(_CODES, b" ")
    if NOT_A_BASE in codes:
        raise ValueError(describe_bad_base(letters))
    if len(codes) > limits.MAX_BASES:
        raise ValueError(limits.TOO_MANY_BASES)
    if len(header) > limits.MAX_HEADER_BYTES:
        raise ValueError(limits.HEADER_TOO_LONG)
    if scores is not None and len(scores) != len(codes):
        raise ValueError(limits.UNEVEN_QUALITIES)
    return Record(header.replace(b"\n", b" "), codes, scores)


def describe_bad_base(sequence: bytes) -> str:
    letters = "".join(sequence.decode(errors="replace").split())
    bad = (letter for letter in letters if ord(letter) > 127 or CODES[ord(letter)] == NOT_A_BASE)
    return f"{next(bad, 'a control character')!r} is not a base"


def batched(records: Iterable[Record]) -> Iterator[Batch]:
    group, size = [], 0
    for record in records:
        group.append(record)
        size += len(record.header) + 2 * len(record.codes) + _RECORD_OVERHEAD
        if size >= BATCH_BYTES:
            yield _batch(group)
            group, size = [], 0
    if group:
        yield _batch(group)


def _batch(records: list[Record]) -> Batch:
    headers, codes, scores = zip(*records, strict=True)
    qualities = None
    if any(scores):
        rows = (record.scores or bytes([NO_QUALITY]) * len(record.codes) for record in records)
        qualities = np.frombuffer(bytearray().join(rows), np.uint8)
    return Batch(Ragged.from_rows(headers), Ragged.from_rows(codes), qualities)
