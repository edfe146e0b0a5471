"""Rows that do not fit in memory, kept on disk so that any range of their keys can be had back.

As in an external sort, rows are written in *runs*, each sorted by key. So the bins need not be
chosen until all rows are there, and one file serves for any number of them.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.streams.memory import Memory
from mgctools.streams.scratch import Scratch

KEYS = 1 << 16
"""Enough for thousands of even bins, while a run's table of them takes a quarter of a megabyte."""

Column = Any
"""An array with a row for each key, or a `Ragged`."""

_RUNS_IN_ROOM, _MAX_RUN_BYTES = 16, 32_000_000
"""Sorting a run takes three times its size. Runs this long already read back at the disk's pace."""
_BOUND_SLACK = 0.125
"""Of a bin's weight: how far its bound may move to lie at a round key."""
_WEIGHTS = 0
"""The first column on disk. The caller's follow it."""


class Bin(NamedTuple):
    keys: range
    runs: range
    """All of them, unless one key alone has too many rows."""
    share: float
    """Of the weight of all rows."""


class _Stored(NamedTuple):
    """Where a column of a run lies in the file."""

    data: int
    offsets: int | None = None


class _SortedRun(NamedTuple):
    firsts: int
    """Where its table lies, of the first row with each key."""
    columns: list[_Stored]


class Spill:
    """Rows of one key come back in the order that they were added in."""

    def __init__(self, memory: Memory) -> None:
        self.rows = 0
        self._memory = memory
        self._weights = np.zeros(KEYS)
        self._file: Scratch | None = None
        self._runs: list[_SortedRun] = []
        self._empty: list[Column] = []
        self._waiting: list[Sequence[Column]] = []
        self._waiting_bytes = 0

    @property
    def weight(self) -> float:
        return float(self._weights.sum())

    @property
    def disk_bytes(self) -> int:
        return self._file.size if self._file else 0

    def add(self, keys: Array, weights: Array, columns: Sequence[Column]) -> None:
        """A row's weight is the memory that it will take when its bin is worked on."""
        if not len(keys):
            return
        assert weights.min() > 0, "keys without weight are passed over"
        self.rows += len(keys)
        self._waiting.append([keys.astype(np.uint16), weights.astype(np.float32), *columns])
        self._waiting_bytes += sum(_data(column).nbytes for column in self._waiting[-1])
        np.add.at(self._weights, keys, weights.astype(float))
        if self._waiting_bytes > min(self._memory.room // _RUNS_IN_ROOM, _MAX_RUN_BYTES):
            self._write_run()

    def count_bins(self, room: float) -> int:
        return (
            1 if self.weight <= room else int(np.ceil((1 + 2 * _BOUND_SLACK) * self.weight / room))
        )

    def bins(self, room: float) -> Iterator[Bin]:
        """In the order of their keys. None weighs more than the `room`, or than one run's rows."""
        for start, stop in pairwise(even_bounds(self._weights, self.count_bins(room)).tolist()):
            yield from self.parts(range(start, stop), room)

    def used_keys(self) -> list[int]:
        return [*np.flatnonzero(self._weights).tolist()]

    def read(self, bin_: Bin) -> list[Column]:
        """Run by run, and within each by key."""
        return [self._read(bin_, column) for column in range(_WEIGHTS + 1, len(self._empty))]

    def parts(self, keys: range, room: float) -> Iterator[Bin]:
        """One bin for these keys, or several if a frequent key makes it too heavy."""
        self._write_run()
        if (weight := float(self._weights[keys.start : keys.stop].sum())) <= room:
            yield from [Bin(keys, range(len(self._runs)), weight / self.weight)] if weight else []
        elif len(keys) == 1:
            yield from self._cut_by_runs(keys, room)
        else:
            below = self._weights[keys.start : keys.stop].cumsum()
            middle = max(int(np.searchsorted(below, weight / 2)), 1)
            yield from self.parts(keys[:middle], room)
            yield from self.parts(keys[middle:], room)

    def _cut_by_runs(self, keys: range, room: float) -> Iterator[Bin]:
        first, weight = 0, 0.0
        for run in range(len(self._runs)):
            more = float(self._read(Bin(keys, range(run, run + 1), 0), _WEIGHTS).sum())
            if weight and weight + more > room:
                yield Bin(keys, range(first, run), weight / self.weight)
                first, weight = run, 0.0
            weight += more
        yield Bin(keys, range(first, len(self._runs)), weight / self.weight)

    def _write_run(self) -> None:
        if not self._waiting:
            return
        file = self._file = self._file or Scratch(self._memory.folder)
        keys, *columns = zip(*self._waiting, strict=True)
        self._waiting, self._waiting_bytes = [], 0
        self._empty = [_take(parts[0], np.empty(0, np.int64)) for parts in columns]
        joined = np.concatenate(keys)
        firsts = np.append(0, np.bincount(joined, minlength=KEYS).cumsum()).astype(np.int32)
        run, order = _SortedRun(file.write(firsts), []), np.argsort(joined, kind="stable")
        for parts in columns:
            if isinstance(parts[0], Ragged):
                rows = Ragged.concatenate(parts).take(order)
                run.columns.append(_Stored(file.write(rows.data), file.write(rows.offsets)))
            else:
                run.columns.append(_Stored(file.write(np.concatenate(parts)[order])))
        self._runs.append(run)

    def _read(self, bin_: Bin, column: int) -> Column:
        file, empty = self._file, self._empty[column]
        assert file
        lengths, spans = [np.empty(0, np.int64)], []
        for run in self._runs[bin_.runs.start : bin_.runs.stop]:
            start, stop = (
                int(_read_numbers(file, run.firsts, range(key, key + 1), np.int32)[0])
                for key in (bin_.keys.start, bin_.keys.stop)
            )
            stored = run.columns[column]
            if stored.offsets is not None:
                offsets = _read_numbers(file, stored.offsets, range(start, stop + 1), np.int64)
                lengths.append(np.diff(offsets))
                start, stop = int(offsets[0]), int(offsets[-1])
            spans.append((stored.data, start, stop))

        kind, done = _data(empty), 0
        data = np.empty(
            (sum(stop - start for _, start, stop in spans), *kind.shape[1:]), kind.dtype
        )
        row_bytes = kind.itemsize * int(np.prod(kind.shape[1:]))
        for at, start, stop in spans:
            file.read(at + start * row_bytes, data[done : done + stop - start])
            done += stop - start
        if isinstance(empty, Ragged):
            return Ragged.from_lengths(data, np.concatenate(lengths))
        return data


def even_bounds(weights: Array, count: int) -> Array:
    """The bounds of `count` ranges of keys that weigh about the same, from 0 to KEYS.

    Each lies at the roundest key that will do, so that only a key's first bits decide its range.
    """
    shares = np.append(0, weights.cumsum()) / max(weights.sum(), 1)
    places = np.arange(1, count)
    lowest = np.searchsorted(shares, (places - _BOUND_SLACK) / count).clip(1, KEYS)
    highest = np.maximum(
        np.searchsorted(shares, (places + _BOUND_SLACK) / count, "right") - 1, lowest
    )
    free_bits = np.frexp((lowest - 1) ^ highest)[1] - 1
    return np.concatenate([[0], highest >> free_bits << free_bits, [KEYS]])


def _read_numbers(file: Scratch, at: int, rows: range, kind: type[np.integer[Any]]) -> Array:
    """Those rows of the array that lies `at` a place in the file."""
    numbers = np.empty(len(rows), kind)
    return file.read(at + rows.start * numbers.itemsize, numbers)


def _data(column: Column) -> Array:
    return column.data if isinstance(column, Ragged) else np.asarray(column)


def _take(column: Column, rows: Array) -> Column:
    return column.take(rows) if isinstance(column, Ragged) else column[rows]
