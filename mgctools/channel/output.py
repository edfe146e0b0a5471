"""Simulated reads in the files that sequencers leave: two FASTQ files, or unaligned BAM."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mgctools import __version__
from mgctools.core.bases import Array
from mgctools.core.errors import MgcError
from mgctools.streams.batch import Batch
from mgctools.streams.files import staged
from mgctools.streams.writer import format_batch

_GROUP = "simulated"
_PAIRED, _UNMAPPED, _MATE_UNMAPPED, _FIRST, _SECOND = 0x1, 0x4, 0x8, 0x40, 0x80
"""Flags of SAM."""
_FIRST_MATE = _PAIRED | _UNMAPPED | _MATE_UNMAPPED | _FIRST
_SECOND_MATE = _PAIRED | _UNMAPPED | _MATE_UNMAPPED | _SECOND


def write_mates(pairs: Iterable[Batch], first: BinaryIO, second: BinaryIO) -> int:
    """Deal interleaved pairs out to two FASTQ streams, and count the reads."""
    reads = 0
    for batch in pairs:
        for mate, stream in enumerate((first, second)):
            stream.write(format_batch(batch.take(np.arange(mate, len(batch), 2))))
        reads += len(batch)
    return reads


def write_unaligned(batches: Iterable[Batch], path: Path, paired: bool) -> int:
    """Write BAM (SAM for a `.sam` path) with dorado's `qs`, `dx` and `RG`, and count the reads.

    The header words go in the comment tag, `CO`.
    """
    import pysam

    pysam.set_verbosity(0)
    header = {
        "HD": {"VN": "1.6", "SO": "unknown"},
        "RG": [{"ID": _GROUP}],
        "PG": [{"ID": "simulate", "PN": "mgctools", "VN": __version__}],
    }
    flags = (_FIRST_MATE, _SECOND_MATE) if paired else (_UNMAPPED, _UNMAPPED)
    reads = 0
    with (
        staged(path) as draft,
        _naming_failures(path),
        pysam.AlignmentFile(
            str(draft), "w" if path.suffix.lower() == ".sam" else "wb", header=header
        ) as file,
    ):
        for batch in batches:
            lines = bytes(format_batch(batch)).decode(errors="replace").split("\n")
            for i, quality in enumerate(_mean_qualities(batch).tolist()):
                title, sequence, _, scores = lines[4 * i : 4 * i + 4]
                read = pysam.AlignedSegment(file.header)
                read.query_name, _, words = title[1:].partition(" ")
                read.flag, read.query_sequence = flags[i % 2], sequence
                read.query_qualities = pysam.qualitystring_to_array(scores)
                read.set_tags([("qs", quality), ("dx", 0), ("RG", _GROUP), ("CO", words)])
                file.write(read)
            reads += len(batch)
    return reads


@contextmanager
def _naming_failures(path: Path) -> Iterator[None]:
    """When a write fails, pysam tells neither the file nor the cause."""
    try:
        yield
    except OSError as error:
        if error.filename:
            raise
        cause = "Broken pipe" if path.is_fifo() else f"cannot write; is the disk full? ({error})"
        raise MgcError(f"{path}: {cause}") from None


def _mean_qualities(reads: Batch) -> Array:
    """The Phred score of each read's mean error probability."""
    running = np.concatenate([[0], np.cumsum(10 ** (reads.qualities_or_blank() / -10))])
    errors, lengths = np.diff(running[reads.bases.offsets]), reads.bases.lengths
    return -10 * np.log10(np.divide(errors, lengths, out=np.ones(len(reads)), where=lengths > 0))
