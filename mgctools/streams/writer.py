"""Records out, as FASTA with one line a sequence or as FASTQ."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from mgctools.core.bases import LETTERS, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import MAX_PHRED, NO_QUALITY, Batch

STAND_IN_QUALITY = 15
"""Written for a record without qualities in a FASTQ stream: neither trusted nor dismissed."""

_NEWLINE, _PLUS, _FASTA_MARK, _FASTQ_MARK, _PHRED_ZERO = b"\n+>@!"


def write_batches(batches: Iterable[Batch], stream: BinaryIO) -> int:
    """Write all records in one format, FASTQ if the first has qualities, and count them."""
    records, fastq = 0, False
    for batch in batches:
        if not records:
            fastq = batch.qualities is not None
        stream.write(format_batch(batch, fastq=fastq))
        records += len(batch)
    return records


def format_batch(batch: Batch, *, fastq: bool | None = None) -> memoryview:
    """The text of a batch: by default FASTQ if it has qualities, else FASTA."""
    if fastq is None:
        fastq = batch.qualities is not None
    lines, marks = (2, len("@\n\n+\n\n")) if fastq else (1, len(">\n\n"))
    size = len(batch.headers.data) + lines * len(batch.bases.data) + marks * len(batch)
    text = np.empty(size, np.uint8)
    qualities = np.require(batch.qualities_or_blank() if fastq else [], np.uint8, ["C", "W"])
    _format(batch.headers, batch.bases, qualities, fastq, text)
    return text.data


@kernel
def _format(headers: Ragged, bases: Ragged, qualities: Array, fastq: bool, text: Array) -> None:
    """Write the records in turn into `text`, uint8 (exactly their bytes).

    For FASTQ, `qualities` is uint8, parallel to `bases.data`.
    """
    at = 0
    for i in range(len(bases.offsets) - 1):
        start, stop = bases.offsets[i], bases.offsets[i + 1]
        text[at] = _FASTQ_MARK if fastq else _FASTA_MARK
        at += 1
        at += _header_line(headers.data[headers.offsets[i] : headers.offsets[i + 1]], text[at:])
        at += _sequence_line(bases.data[start:stop], text[at:])
        if fastq:
            text[at], text[at + 1] = _PLUS, _NEWLINE
            at += 2
            at += _quality_line(qualities[start:stop], text[at:])


@routine
def _header_line(header: Array, line: Array) -> int:
    for j in range(len(header)):
        line[j] = header[j]
    line[len(header)] = _NEWLINE
    return len(header) + 1


@routine
def _sequence_line(codes: Array, line: Array) -> int:
    for j in range(len(codes)):
        line[j] = LETTERS[codes[j]]
    line[len(codes)] = _NEWLINE
    return len(codes) + 1


@routine
def _quality_line(scores: Array, line: Array) -> int:
    for j in range(len(scores)):
        score = STAND_IN_QUALITY if scores[j] == NO_QUALITY else min(scores[j], MAX_PHRED)
        line[j] = _PHRED_ZERO + score
    line[len(scores)] = _NEWLINE
    return len(scores) + 1
