"""Records in an order that makes every prefix a fair sample, for a reader that may stop early."""

import heapq
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from mgctools.streams.batch import Batch
from mgctools.streams.content import Tally
from mgctools.streams.files import Source, is_standard, known_size, source_name
from mgctools.streams.inventory import Inventory, Join, Lane, take_inventory
from mgctools.streams.records import BATCH_BYTES
from mgctools.streams.words import ABSENT, word_labels

MAX_OPEN_FILES = 8
"""Each open file holds about 10 MB of buffers."""

TURN_RECORDS = 256
"""What one input gives before the next has its turn: small beside a batch, yet cheap to cut."""

SPAN_RECORDS = 2048
"""Of records in memory: enough that a kernel's work outweighs the cost of calling it."""

_MAX_CLUSTER_RECORDS = 1 << 16
"""A longer run of one `cluster=` word is cut after all, so that memory stays bounded."""

_GOLDEN_RATIO = (1 + 5**0.5) / 2


class _Turn(NamedTuple):
    position: float
    """The share of its queue's bytes that came before it."""
    source: int
    records: Batch
    last: bool


class EvenReader:
    """Batches that draw on all inputs at once, in an order that depends on the inputs alone.

    Regular files give in proportion to their sizes. Pipes are read one after another, since one
    writer may feed them in turn, and together they give as much as the files do. Each input's
    records keep their order, and the consecutive reads of a cluster stay consecutive.

    It can be iterated once. Its files are closed when the loop over it ends or is abandoned, or
    by `close`. The batches pass through `track`, which may show progress. With `join`, each
    pair is one record, and files of mates are read together if they are to be `paired`.
    """

    def __init__(
        self,
        sources: Sequence[Source] | Inventory = (),
        tally: Tally | None = None,
        track: Callable[[Iterator[Batch]], Iterator[Batch]] = iter,
        join: Join | None = None,
        paired: bool = False,
    ) -> None:
        self._inventory = sources if isinstance(sources, Inventory) else take_inventory(sources)
        lanes = self._inventory.lanes(paired=paired)
        # Two readers of standard input would each get pieces of the other's records.
        repeats = [i for i, lane in enumerate(lanes) if is_standard(lane.reads)][1:]
        self._lanes, self._join = [lane for i, lane in enumerate(lanes) if i not in repeats], join
        self._sources = [lane.reads for lane in self._lanes]
        sizes = {i: known_size(lane.reads) for i, lane in enumerate(self._lanes)}
        for i, lane in enumerate(self._lanes):
            if lane.mates:  # Only regular files are paired.
                sizes[i] = (sizes[i] or 0) + (known_size(lane.mates) or 0)
        self._file_sizes = {i: size for i, size in sizes.items() if size is not None}
        self._pipes = [i for i, size in sizes.items() if size is None]
        self._tally = tally or Tally()
        self._track = track
        self._open = ExitStack()
        self._begun: set[int] = set()
        self._ended: set[int] = set()

    @property
    def unread(self) -> list[str]:
        """The names of the inputs that have not been given out to their end."""
        return [source_name(path) for i, path in enumerate(self._sources) if i not in self._ended]

    @property
    def untouched(self) -> list[str]:
        """The names of the pipes of which nothing has been given out."""
        return [source_name(self._sources[i]) for i in self._pipes if i not in self._begun]

    def __iter__(self) -> Iterator[Batch]:
        return self._track(self._batches())

    def close(self) -> None:
        self._open.close()

    def _batches(self) -> Iterator[Batch]:
        with self._open as stack:
            piped, *stored = (
                stack.enter_context(closing(self._read_queue(queue)))
                for queue in [self._pipes, *_deal(self._file_sizes)]
            )
            merged = heapq.merge(*stored, key=lambda turn: turn.position)
            turns = (turn for both in zip_longest(merged, piped) for turn in both if turn)
            for group in _fill_batches(turns):
                self._begun.update(turn.source for turn in group)
                self._ended.update(turn.source for turn in group if turn.last)
                if len(batch := Batch.concatenate(turn.records for turn in group)):
                    yield batch

    def _read_queue(self, queue: Sequence[int]) -> Generator[_Turn, None, None]:
        """The turns of these inputs, one input after another."""
        total = sum(self._file_sizes.get(source, 0) for source in queue) or 1
        position = 0.0
        for source in queue:
            held, held_bytes = Batch.from_strings([]), 0.0
            for batch, stored_bytes in self._read_with_sizes(self._lanes[source]):
                held, held_bytes = Batch.concatenate([held, batch]), held_bytes + stored_bytes
                record_bytes = held_bytes / len(held)
                # The last span waits: its cluster may go on, or it may prove to end the input.
                *ready, held = _cut_between_clusters(held, TURN_RECORDS)
                held_bytes = record_bytes * len(held)
                for span in ready:
                    yield _Turn(position, source, span, last=False)
                    position += record_bytes * len(span) / total
            yield _Turn(position, source, held, last=True)
            position += held_bytes / total

    def _read_with_sizes(self, lane: Lane) -> Iterator[tuple[Batch, int]]:
        """Each batch with the stored bytes that were read to make it."""
        before = self._tally.file_bytes
        for batch in self._inventory.read_lane(lane, self._tally, self._join):
            yield batch, self._tally.file_bytes - before
            before = self._tally.file_bytes


def spread_spans(records: Batch) -> Iterator[Batch]:
    """All the records, in spans that are taken from all over the batch and split no cluster."""
    spans = _cut_between_clusters(records, SPAN_RECORDS)
    return (spans[i] for i in _spread_order(len(spans)))


def _spread_order(count: int) -> list[int]:
    """0 to `count - 1`, sorted by the fraction of i times the golden ratio.

    The numbers of any prefix are then nearly evenly spaced (the three-gap theorem).
    """
    return sorted(range(count), key=lambda i: i * _GOLDEN_RATIO % 1)


def _deal(sizes: dict[int, int]) -> list[list[int]]:
    """Files in queues of about equal bytes, each queue in a spread order.

    The largest are dealt first, each to the shortest queue, so one that outweighs the rest has a
    queue to itself and is read from the start.
    """
    files = list(sizes)
    rank = {files[i]: place for place, i in enumerate(_spread_order(len(files)))}
    queues: list[list[int]] = [[] for _ in range(min(len(files), MAX_OPEN_FILES))]
    loads = [0] * len(queues)
    for file in sorted(rank, key=sizes.__getitem__, reverse=True):
        shortest = loads.index(min(loads))
        queues[shortest].append(file)
        loads[shortest] += sizes[file]
    return [sorted(queue, key=rank.__getitem__) for queue in queues]


def _cut_between_clusters(records: Batch, size: int) -> list[Batch]:
    """Spans of about `size` records: each cut is put off to the end of the cluster it falls in."""
    if not len(records):
        return []
    labels = word_labels(records.headers, "cluster")
    may_cut = (labels[1:] != labels[:-1]) | (labels[1:] == ABSENT)
    allowed = np.append(np.flatnonzero(may_cut) + 1, len(records))
    bounds = [0]
    while (start := bounds[-1]) < len(records):
        stop = allowed[np.searchsorted(allowed, min(start + size, len(records)))]
        bounds.append(min(int(stop), start + _MAX_CLUSTER_RECORDS))
    return [records.span(start, stop) for start, stop in pairwise(bounds)]


def _fill_batches(turns: Iterable[_Turn]) -> Iterator[list[_Turn]]:
    group, size = [], 0
    for turn in turns:
        group.append(turn)
        headers, bases = turn.records.headers, turn.records.bases
        size += headers.data.nbytes + bases.data.nbytes + bases.offsets.nbytes
        if size >= BATCH_BYTES:
            yield group
            group, size = [], 0
    yield group
