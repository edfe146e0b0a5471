"""The lengths and qualities of all reads, as the sequencer wrote them."""

import numpy as np

from mgctools.core.bases import Array
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import MAX_PHRED, NO_QUALITY, Batch

_ERROR_PROBABILITIES = 10 ** (-np.arange(NO_QUALITY + 1, dtype=np.float32) / 10)


class ReadSurvey:
    """Two histograms. Each mate of a pair is a read, and a dereplicated record is many."""

    def __init__(self) -> None:
        self.by_length = np.zeros(1, np.int64)
        self.by_quality = np.zeros(MAX_PHRED + 1, np.int64)
        """A read's quality is the Phred score of its bases' mean error probability."""

    def add(self, reads: Batch) -> None:
        sizes, lengths = abundances(reads.headers), reads.bases.lengths
        more = max(lengths.max(initial=0) + 1 - len(self.by_length), 0)
        self.by_length = np.pad(self.by_length, (0, more))
        np.add.at(self.by_length, lengths, sizes)
        if reads.qualities is not None and len(rows := np.flatnonzero(lengths)):
            starts = reads.bases.offsets[rows]
            errors = np.add.reduceat(_ERROR_PROBABILITIES[reads.qualities], starts)
            scores = np.rint(-10 * np.log10(errors / lengths[rows])).astype(np.int64)
            scored = reads.qualities[starts] != NO_QUALITY
            np.add.at(self.by_quality, scores[scored].clip(max=MAX_PHRED), sizes[rows][scored])


def quantile(histogram: Array, share: float) -> int:
    """The least value that this share of the reads do not exceed."""
    return int(np.searchsorted(histogram.cumsum(), share * histogram.sum()))
