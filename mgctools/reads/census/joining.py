"""One record for each molecule, from lanes that may or may not hold pairs."""

from collections.abc import Iterable, Iterator

from mgctools.reads.demux.backlog import Backlog
from mgctools.reads.demux.mates import merge_library
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch
from mgctools.streams.inventory import Library
from mgctools.streams.words import ABSENT, word_labels


class Joiner:
    """A `Join` that merges mates as `demux` does, and counts them in `tally`."""

    def __init__(self, interleaved: bool | None = None, threads: int = 1) -> None:
        self.tally = DemuxTally([])
        self._interleaved, self._threads = interleaved, threads

    def __call__(self, reads: Iterable[Batch], mates: Iterable[Batch] | None) -> Iterator[Batch]:
        backlog = Backlog(reads)
        # Clustering brings some mates together and parts others.
        clustered = (word_labels(backlog.peek(1).headers, "cluster") != ABSENT).any()
        library = Library("", [(backlog.rest(), mates)])
        interleaved = False if clustered else self._interleaved
        return (
            batch for batch, _ in merge_library(library, interleaved, self.tally, self._threads)
        )
