"""A pool held at two bits a base, from which oligos are drawn in any order."""

from collections.abc import Iterable

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged
from mgctools.design.measures import require_plain_bases
from mgctools.streams.batch import Batch
from mgctools.streams.words import names

_PREFIX = 4
"""The bytes of a record's length."""


class PackedPool:
    """Oligos and their names in about a third of the memory of a `Batch`.

    A record is the length (32 bits), the bases (2 bits each) and the name. They lie together
    because reads come in random order, and each array visited would cost a cache miss.
    """

    def __init__(self, batches: Iterable[Batch]) -> None:
        # A bytearray grows in place, where concatenating would hold the pool twice.
        data, offsets = bytearray(), bytearray(np.zeros(1, np.int64).data)
        self.longest = 0
        for batch in batches:
            require_plain_bases(batch)
            self.longest = max(self.longest, int(batch.bases.lengths.max(initial=0)))
            capacity = (
                len(batch.bases.data) // 4 + len(batch.headers.data) + (_PREFIX + 1) * len(batch)
            )
            packed, ends = np.zeros(capacity, np.uint8), np.empty(len(batch), np.int64)
            size = _pack(batch.bases, names(batch.headers), packed, ends)
            offsets += (ends + len(data)).data
            data += packed[:size].data
        self._records = Ragged(np.frombuffer(data, np.uint8), np.frombuffer(offsets, np.int64))
        if not len(self):
            raise InputError("the pool is empty: there is nothing to sequence")

    def __len__(self) -> int:
        return self._records.size

    def take(self, rows: Array) -> Batch:
        """The oligos with the given numbers, each with its name for a header."""
        records = self._records.take(rows)
        prefixes = records.data[records.offsets[:-1, None] + np.arange(_PREFIX)]
        lengths = prefixes.view("<u4").ravel().astype(np.int64)
        bases = Ragged.from_lengths(np.empty(lengths.sum(), np.uint8), lengths)
        _unpack(records, bases)
        starts = records.offsets[:-1] + _PREFIX + (lengths + 3) // 4
        return Batch(records.cut(starts, records.offsets[1:]), bases)


@kernel
def _pack(bases: Ragged, headers: Ragged, packed: Array, ends: Array) -> int:
    """Write the records of `PackedPool`, four bases to a byte and the first lowest.

    `packed` is uint8 and starts as zeros; `ends` is int64 (oligos). Returns the bytes written.
    """
    at = 0
    for i in range(len(ends)):
        oligo = bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        for j in range(_PREFIX):
            packed[at + j] = len(oligo) >> 8 * j & 255
        at += _PREFIX
        for j in range(len(oligo) // 4):
            packed[at] = (
                oligo[4 * j] | oligo[4 * j + 1] << 2 | oligo[4 * j + 2] << 4 | oligo[4 * j + 3] << 6
            )
            at += 1
        for j in range(len(oligo) & ~3, len(oligo)):
            packed[at] |= oligo[j] << 2 * (j & 3)
        at += len(oligo) & 3 > 0
        for letter in headers.data[headers.offsets[i] : headers.offsets[i + 1]]:
            packed[at] = letter
            at += 1
        ends[i] = at
    return at


@kernel
def _unpack(records: Ragged, bases: Ragged) -> None:
    """The inverse of `_pack` for the bases, whose rows have their lengths already."""
    for i in range(len(records.offsets) - 1):
        packed = records.data[records.offsets[i] + _PREFIX :]
        oligo = bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        for j in range(len(oligo) // 4):
            four = packed[j]
            for k in range(4):
                oligo[4 * j + k] = four >> 2 * k & 3
        for j in range(len(oligo) & ~3, len(oligo)):
            oligo[j] = packed[j >> 2] >> 2 * (j & 3) & 3
