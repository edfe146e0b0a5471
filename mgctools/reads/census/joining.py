"""One record for each molecule, from lanes that may or may not hold pairs."""

from collections.abc import Iterable, Iterator
from itertools import tee

import numpy as np

from mgctools.reads.demux.backlog import BLOCK_READS, Backlog
from mgctools.reads.demux.mates import looks_interleaved, merge_library
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch
from mgctools.streams.inventory import Library
from mgctools.streams.mates import pair_labels, share_names
from mgctools.streams.words import ABSENT, word_labels


class Joiner:
    """A `Join` that merges mates as `demux` does, and counts them in `tally`.

    Mates that are out of step are an error, unless it is `lenient`: a mate that spans its oligo
    decodes by itself.
    """

    def __init__(
        self, interleaved: bool | None = None, threads: int = 1, *, lenient: bool = False
    ) -> None:
        self.tally, self._parted = DemuxTally([]), 0
        self._interleaved, self._threads, self._lenient = interleaved, threads, lenient

    def __call__(self, reads: Iterable[Batch], mates: Iterable[Batch] | None) -> Iterator[Batch]:
        backlog = Backlog(reads)
        # Clustering brings some mates together and parts others.
        if (word_labels(backlog.peek(1).headers, "cluster") != ABSENT).any():
            return self._merge(backlog.rest(), mates, False)
        if self._lenient and self._interleaved is None:
            if mates is not None:
                return self._merge_in_step(backlog, Backlog(mates))
            if looks_interleaved(backlog):
                return self._merge_neighbours(backlog)
        return self._merge(backlog.rest(), mates, self._interleaved)

    def warnings(self) -> list[str]:
        told = (
            f"{self._parted:,} reads were not beside their mates, and were read singly; were the "
            "mates filtered or sorted apart, or is a file cut short?"
        )
        return [told] if self._parted else []

    def _merge(
        self, reads: Iterable[Batch], mates: Iterable[Batch] | None, interleaved: bool | None
    ) -> Iterator[Batch]:
        library = Library("", [(reads, mates)])
        return (
            batch for batch, _ in merge_library(library, interleaved, self.tally, self._threads)
        )

    def _merge_in_step(self, reads: Backlog, mates: Backlog) -> Iterator[Batch]:
        firsts, seconds = tee(_while_in_step(reads, mates))
        yield from self._merge((pair[0] for pair in firsts), (pair[1] for pair in seconds), None)
        yield from self._singly(reads.rest())
        yield from self._singly(mates.rest())

    def _merge_neighbours(self, reads: Backlog) -> Iterator[Batch]:
        lone: list[Batch] = []
        for batch in self._merge(_neighbours(reads, lone), None, True):
            yield batch
            yield from self._singly(lone)
            lone.clear()
        yield from self._singly(lone)

    def _singly(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in filter(len, batches):
            self._parted += len(batch)
            yield batch


def _while_in_step(reads: Backlog, mates: Backlog) -> Iterator[tuple[Batch, Batch]]:
    while True:
        first, second = reads.peek(BLOCK_READS), mates.peek(BLOCK_READS)
        count = min(len(first), len(second))
        in_step = share_names(first.span(0, count), second.span(0, count))
        if not (count := int(np.append(in_step, False).argmin())):
            return
        yield reads.take(count), mates.take(count)


def _neighbours(reads: Backlog, lone: list[Batch]) -> Iterator[Batch]:
    """The pairs of neighbours that share a name. The other reads are added to `lone`."""
    while len(block := reads.peek(BLOCK_READS)):
        labels, rows = pair_labels(block.headers), np.arange(len(block))
        like_next = np.append(labels[1:] == labels[:-1], False)
        run_starts = np.maximum.accumulate(np.where(np.roll(like_next, 1), 0, rows))
        firsts = like_next & ((rows - run_starts) % 2 == 0)
        paired = firsts | np.roll(firsts, 1)
        if not paired[-1] and len(block) > 1:  # Its mate may open the next block.
            paired = paired[:-1]
        block = reads.take(len(paired))
        lone.append(block.take(~paired))
        if paired.any():
            yield block if paired.all() else block.take(paired)
