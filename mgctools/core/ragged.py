"""Many byte strings in one array, so that a kernel can take them all in one call."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine


class Ragged(NamedTuple):
    """Row i is `data[offsets[i]:offsets[i + 1]]`.

    `data` is uint8 and `offsets` int64, running from 0 to `len(data)`. Both are contiguous and
    writable, since any other array would make Numba compile each kernel again.
    """

    data: Array
    offsets: Array

    @classmethod
    def from_lengths(cls, data: Array, lengths: Array | Sequence[int]) -> "Ragged":
        offsets = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=offsets[1:])
        return cls(np.require(data, np.uint8, ["C", "W"]), offsets)

    @classmethod
    def from_rows(cls, rows: Iterable[bytes | Array]) -> "Ragged":
        items = [bytes(row) for row in rows]
        return cls.from_lengths(np.frombuffer(b"".join(items), np.uint8), list(map(len, items)))

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Ragged":
        return cls.from_lengths(matrix.ravel(), np.full(len(matrix), matrix.shape[1]))

    @classmethod
    def concatenate(cls, parts: Sequence["Ragged"]) -> "Ragged":
        if len(parts) < 2:
            return parts[0] if parts else cls.from_rows([])
        data = np.concatenate([part.data for part in parts])
        return cls.from_lengths(data, np.concatenate([part.lengths for part in parts]))

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def row(self, i: int) -> Array:
        return self.data[self.offsets[i] : self.offsets[i + 1]]

    def span(self, start: int, stop: int) -> "Ragged":
        """Rows `start` to `stop`, sharing their data with this one."""
        offsets = self.offsets[min(start, self.size) : stop + 1]
        return Ragged(self.data[offsets[0] : offsets[-1]], offsets - offsets[0])

    def take(self, rows: Array) -> "Ragged":
        """A copy of the rows with the given numbers, in that order."""
        return self.cut(self.offsets[rows], self.offsets[1:][rows])

    def cut(self, starts: Array, stops: Array) -> "Ragged":
        """New rows, copied from the given ranges of `data`."""
        lengths = stops - starts
        pieces = Ragged.from_lengths(np.empty(int(lengths.sum()), np.uint8), lengths)
        _gather(self.data, np.require(starts, np.int64, ["C", "W"]), pieces.data, pieces.offsets)
        return pieces


@routine
def extent(rows: Ragged, i: int) -> slice:
    """Where row i lies in `rows.data`, and in any array parallel to it."""
    return slice(rows.offsets[i], rows.offsets[i + 1])


@kernel
def _gather(source: Array, starts: Array, data: Array, offsets: Array) -> None:
    """Copy row i of `data` from `source[starts[i]:]`. `starts` is int64 (rows)."""
    for i in range(len(starts)):
        piece, row = source[starts[i] :], data[offsets[i] : offsets[i + 1]]
        for j in range(len(row)):
            row[j] = piece[j]
