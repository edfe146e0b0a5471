"""Finding a file's payloads in rows, whatever has become of their sites, by encoding it again."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mgctools.analysis.orders.files import MIN_ROWS, SheetFile
from mgctools.codec.encoder import encode_every_position
from mgctools.core.bases import Array, to_codes, to_kmers

_SEED_LENGTH = 31
"""The most bases that fit in an int64. Nothing but the payload itself has as many of its bases."""
_AGREEMENT = 0.75
"""More than this share of rows have one base where it is a tag's or a site's, but not a pad's."""


class PayloadFinder:
    """The start and the end of every oligo that `encode` could make of a file."""

    def __init__(self, file: SheetFile) -> None:
        self._file, self._length = file, min(_SEED_LENGTH, file.layout.length)
        starts, ends = [], []
        for packet in encode_every_position(file.content, file.layout, file.packets):
            payloads = packet.bases.data.reshape(len(packet), -1)
            starts.append(to_kmers(payloads[:, : self._length]))
            ends.append(to_kmers(payloads[:, -self._length :]))
        self._starts, self._ends = np.sort(np.concatenate(starts)), np.sort(np.concatenate(ends))

    def occur_in(self, row: str) -> bool:
        return any(len(self._places(seeds, row)) for seeds in (self._starts, self._ends))

    def exact_flanks(self, sequences: Sequence[str]) -> SheetFile:
        """The file with its commonest flanks, and only the rows that have them.

        Where many rows differ in a site, what they all share stops short of the payload.
        """
        file = self._file
        rows = [sequences[row] for row in file.rows]
        places = (at for row in rows[:MIN_ROWS] for at in self._places(self._starts, row))
        if (start := next(places, None)) is None:
            return file
        lead = Counter(row[:start] for row in rows).most_common(1)[0][0]
        tail = _commonest_tail([row[start + file.layout.length :] for row in rows], file.tail)
        own = (at for at in file.rows if sequences[at].startswith(lead))
        own = (at for at in own if sequences[at].endswith(tail))
        return file._replace(lead=lead, tail=tail, rows=list(own))

    def _places(self, seeds: Array, row: str) -> Array:
        if len(row) < self._length:
            return np.zeros(0, np.int64)
        kmers = to_kmers(sliding_window_view(to_codes(row), self._length))
        return np.flatnonzero(seeds.take(seeds.searchsorted(kmers), mode="clip") == kmers)


def _commonest_tail(endings: list[str], tail: str) -> str:
    """Follow the commonest bases inwards from `tail`, to the last that nearly all rows have.

    Each of `endings` is all that follows a payload: pad, tag and site.
    """
    path = tail
    while len(endings) >= MIN_ROWS and len(path) < len(endings[0]):
        path, count = Counter(ending[-len(path) - 1 :] for ending in endings).most_common(1)[0]
        if count > _AGREEMENT * len(endings):
            tail = path
        endings = [ending for ending in endings if ending.endswith(path)]
    return tail
