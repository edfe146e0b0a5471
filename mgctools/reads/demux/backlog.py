"""A stream of batches that can be looked into, and cut at any record."""

from collections.abc import Iterable, Iterator

import numpy as np

from mgctools.streams.batch import Batch

BLOCK_READS = 4096
"""One thread's task: enough that the kernels' work outweighs the cost of calling them."""
BASES_PER_READ = 1024
"""Long reads make blocks of fewer records, so that memory stays bounded."""


class Backlog:
    """What is learnt from its blocks depends on the records alone, not on the file's format."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self._batches = iter(batches)
        self._held = Batch.from_strings([])

    def peek(self, count: int) -> Batch:
        """The next `count` records, or fewer if they are long or the stream ends."""
        budget = count * BASES_PER_READ
        self._fill(count, budget)
        fitting = int(np.searchsorted(self._held.bases.offsets, budget))
        return self._held.span(0, min(count, fitting))

    def take(self, count: int) -> Batch:
        """Remove the next `count` records, or all that are left."""
        self._fill(count, np.inf)
        taken, self._held = self._held.span(0, count), self._held.span(count, len(self._held))
        return taken

    def rest(self) -> Iterator[Batch]:
        """All that is left, in batches of any size."""
        if len(self._held):
            yield self.take(len(self._held))
        yield from self._batches

    def __iter__(self) -> Iterator[Batch]:
        while count := len(self.peek(BLOCK_READS)):
            yield self.take(count)

    def _fill(self, count: int, budget: float) -> None:
        parts = [self._held]
        records, bases = len(self._held), len(self._held.bases.data)
        while records < count and bases < budget:
            if (batch := next(self._batches, None)) is None:
                break
            parts.append(batch)
            records, bases = records + len(batch), bases + len(batch.bases.data)
        if len(parts) > 1:
            self._held = Batch.concatenate(filter(len, parts))
