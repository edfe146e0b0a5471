"""Reads on their way into the decoder: screened, counted, and handed on in chunks."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.reads.groups import Groups
from mgctools.reads.screen import could_be_oligo
from mgctools.streams.batch import Batch
from mgctools.streams.words import word_labels

_READS_PER_PART = 1024
"""A thread's task: some tens of milliseconds."""


class Reads(NamedTuple):
    singles: Groups
    serials: Array
    """Their places in the input."""
    labels: Array
    """Of their `cluster=` words."""

    @classmethod
    def concatenate(cls, parts: Sequence["Reads"]) -> "Reads":
        if len(parts) == 1:
            return parts[0]
        none = np.empty(0, np.int64)
        return cls(
            Groups.concatenate([part.singles for part in parts]),
            np.concatenate([none, *(part.serials for part in parts)]),
            np.concatenate([none, *(part.labels for part in parts)]),
        )

    @property
    def size(self) -> int:
        return len(self.serials)

    def where(self, kept: Array) -> "Reads":
        if kept.all():
            return self
        return Reads(self.singles.take(np.flatnonzero(kept)), self.serials[kept], self.labels[kept])

    def parts(self) -> Iterator["Reads"]:
        for start in range(0, self.size, _READS_PER_PART):
            rows = slice(start, start + _READS_PER_PART)
            yield Reads(self.singles.span(start, rows.stop), self.serials[rows], self.labels[rows])


class Intake:
    """A None among the batches is a pause: there are no more reads for now."""

    def __init__(self, batches: Iterable[Batch | None]) -> None:
        self.passed_over = self._parsed = self._handed_on = self._bases = 0
        self.ended = False
        self.caught_up = False
        """Whether a pause may be long."""
        self._parts = self._split(batches)
        self._next = next(self._parts, None)

    @property
    def reads(self) -> int:
        return self._handed_on + self.passed_over

    @property
    def length(self) -> int:
        """The mean of the reads handed on."""
        return self._bases // max(self._handed_on, 1)

    @property
    def waiting(self) -> bool:
        """Whether all reads so far have been handed on, and the next are not due soon."""
        return self._next is None and self.caught_up and not self.ended

    def chunk(self, reads: int) -> Iterator[Reads]:
        """Up to about that many more reads, in parts, which are parsed as they are asked for."""
        if self._next is None:
            self._next = next(self._parts, None)
        return self._hand_on(reads)

    def _hand_on(self, reads: int) -> Iterator[Reads]:
        while self._next is not None and reads > 0:
            part, self._next = self._next, next(self._parts, None)
            reads, self._handed_on = reads - part.size, self._handed_on + part.size
            self._bases += len(part.singles.bases.data)
            yield part

    def _split(self, batches: Iterable[Batch | None]) -> Iterator[Reads | None]:
        for batch in batches:
            yield from [None] if batch is None else self._screen(batch).parts()
        self.ended = True

    def _screen(self, batch: Batch) -> Reads:
        serials = self._parsed + np.arange(len(batch))
        reads = Reads(Groups.of(batch), serials, word_labels(batch.headers, "cluster"))
        reads = reads.where(could_be_oligo(batch.bases))
        self._parsed += len(batch)
        self.passed_over += len(batch) - reads.size
        return reads
