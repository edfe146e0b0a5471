"""Follows the header words of `encode`, to notice a pool that was cut short on its way here.

Records may come in any order and thinned by other tools, and whole pools may follow each other.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, count, pairwise
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError
from mgctools.design.measures import oligo_name
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, word_ints

POSITIONS = 1 << 16
"""The most candidates in a packet, and the most packets in a pool: the format's 16-bit numbers."""


class _Words(NamedTuple):
    """The header words of `encode`, each as int64 (records)."""

    packet: Array
    index_: Array  # A tuple has a method `index`.
    packets: Array
    keep: Array
    candidates: Array

    def take(self, rows: Array) -> "_Words":
        return _Words(*(values[rows] for values in self))


@dataclass(eq=False)
class PacketTally:
    """What has arrived of one packet."""

    number: int
    keep: int
    candidates: int
    file: int = 0
    """The number of its pool, where several follow each other."""
    seen: int = 0
    _highest: int = -1
    _bitmap: Array = field(default_factory=lambda: np.zeros(POSITIONS // 8, np.uint8))

    def has(self, indices: Array) -> Array:
        return self._bitmap[indices >> 3] >> (indices & 7) & 1 == 1

    def add(self, indices: Array) -> None:
        np.bitwise_or.at(self._bitmap, indices >> 3, (1 << (indices & 7)).astype(np.uint8))
        self._highest = max(self._highest, int(indices.max()))
        self.seen += len(indices)

    def fault(self) -> str | None:
        if self.seen < self.keep:
            return f"packet {self.number} has {self.seen:,} of the {self.keep:,} oligos it needs"
        # Another tool's screening leaves gaps; only a cut leaves an unbroken start.
        if self._highest + 1 == self.seen < self.candidates:
            return f"packet {self.number} stops at {self.seen:,} of {self.candidates:,} candidates"
        return None


PacketRows = tuple[PacketTally | None, Array]
"""The rows of a batch that belong to one packet; None for rows without the header words."""


def audit(batches: Iterable[Batch]) -> Iterator[tuple[Batch, list[PacketRows]]]:
    """Each batch with its packets, in order of first appearance.

    Raises `InputError` in place of the last batch if the pool is incomplete, so that what was
    passed on is visibly incomplete too.
    """
    pool: _PoolTally | None = None
    empty, files = True, count()
    for batch, following in pairwise(chain((batch for batch in batches if len(batch)), [None])):
        assert batch is not None
        empty = False
        _refuse_empty_records(batch)
        words, has_words = _read_words(batch)
        packet_rows: list[PacketRows] = (
            [] if has_words.all() else [(None, np.flatnonzero(~has_words))]
        )
        rows = np.flatnonzero(has_words)
        while len(rows):
            pool = pool or _PoolTally(next(files), words.take(rows[:1]))
            members, rows = np.split(rows, [pool.count_members(words.take(rows))])
            packet_rows += pool.add(members, words, batch.bases.lengths)
            if len(rows):
                name = oligo_name(batch, rows[0])
                pool.verify(f"and then {name} appears a second time or begins another pool")
                pool = None
        if following is None and pool:
            pool.verify("so an earlier step failed or the file is incomplete")
        yield batch, packet_rows
    if empty:
        raise InputError("the input is empty; did an earlier step fail?")


class _PoolTally:
    """The output of one run of `encode`."""

    def __init__(self, file: int, first: _Words) -> None:
        self._file, self._count = file, first.packets.item()
        self._keep, self._candidates = first.keep.item(), first.candidates.item()
        self._packets: dict[int, PacketTally] = {}
        self._last_lengths: list[int] = []

    def count_members(self, words: _Words) -> int:
        """How many records come before the first that is a repeat, or of another pool."""
        numbers, indices = words.packet, words.index_
        foreign = np.ones(len(numbers), bool)
        foreign[np.unique(numbers * POSITIONS + indices, return_index=True)[1]] = False
        foreign |= (words.packets != self._count) | (words.keep != self._keep)
        foreign |= words.candidates != self._candidates
        for number, rows in _groups(numbers):
            if packet := self._packets.get(number):
                foreign[rows] |= packet.has(indices[rows])
        return int(foreign.argmax()) if foreign.any() else len(foreign)

    def add(self, rows: Array, words: _Words, lengths: Array) -> list[PacketRows]:
        self._last_lengths = [*self._last_lengths, *lengths[rows[-2:]].tolist()][-2:]
        packet_rows: list[PacketRows] = []
        for number, group in _groups(words.packet[rows]):
            if number not in self._packets:
                self._packets[number] = PacketTally(
                    number, self._keep, self._candidates, self._file
                )
            self._packets[number].add(words.index_[rows[group]])
            packet_rows.append((self._packets[number], rows[group]))
        return packet_rows

    def verify(self, explanation: str) -> None:
        if fault := next(filter(None, self._faults()), None):
            raise InputError(f"the pool is cut short: {fault}, {explanation}")

    def _faults(self) -> Iterator[str | None]:
        for number in range(self._count):
            packet = self._packets.get(number)
            yield packet.fault() if packet else f"packet {number} of {self._count} is missing"
        if (last := self._last_lengths[-1]) < (whole := self._last_lengths[0]):
            yield f"its last oligo has {last} of {whole} nt"


def _read_words(batch: Batch) -> tuple[_Words, Array]:
    """The words, and which records have them all."""
    words = np.array([word_ints(batch.headers, key.rstrip("_")) for key in _Words._fields])
    number, index, packets, keep, candidates = words
    has_words = (words != ABSENT).all(axis=0)
    possible = (number < packets) & (index < POSITIONS) & (keep > 0) & (keep <= candidates)
    if (wrong := has_words & ~(possible & (words <= POSITIONS).all(axis=0))).any():
        raise InputError(f"encode cannot have written the header {batch.header(wrong.argmax())!r}")
    return _Words(*words), has_words


def _groups(numbers: Array) -> list[tuple[int, Array]]:
    """Each distinct number with its positions, in order of first appearance."""
    order = np.argsort(numbers, kind="stable")
    groups = filter(len, np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1))
    return [(int(numbers[rows[0]]), rows) for rows in sorted(groups, key=lambda rows: rows[0])]


def _refuse_empty_records(batch: Batch) -> None:
    if not (lengths := batch.bases.lengths).all():
        name = oligo_name(batch, lengths.argmin())
        raise InputError(f"record {name!r} has no sequence; is the pool cut short?")
