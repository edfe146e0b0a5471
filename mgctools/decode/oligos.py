"""Decoded oligos: what the stages return, and the outer code takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.streams.words import labels

LIKELY, TRUSTED = 0.5, 1e-3
"""Error probabilities below which an oligo counts as recovered, and as evidence of its file."""
_MIN_ERROR_PROBABILITY = 1e-6
"""No model deserves more trust, so past this only the number of reads tells two oligos apart."""


class Oligos(NamedTuple):
    """Each array has a row for each oligo."""

    messages: Array
    error_probabilities: Array
    """float32: one column for the whole message or, without an inner code, one for each symbol."""
    reads: Array
    """How many it was decoded from."""
    clusters: Array
    """Which cluster that was."""
    settled: Array
    """Whether it is final. Otherwise it stands only until its cluster is tried again."""

    @classmethod
    def concatenate(cls, parts: Sequence["Oligos"]) -> "Oligos":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.messages)

    @property
    def likely(self) -> Array:
        return self.error_probabilities.mean(1) < LIKELY

    def places(self, layout: Layout) -> Array:
        """Each one's packet number and index, as one number."""
        packets, indices = addresses(self.messages, layout)
        return packets.astype(np.int64) * POSITIONS + indices

    def select(self, rows: Array | slice) -> "Oligos":
        return Oligos(*(column[rows] for column in self))

    def best_of_each(self, places: Array) -> tuple[Array, int]:
        """The best-supported row at each place, and how many trusted others contradict those."""
        mean = self.error_probabilities.mean(1)
        support = -np.log(mean.clip(_MIN_ERROR_PROBABILITY, 1)) * self.reads
        order = np.lexsort((-support, places))
        leads = np.diff(places[order].astype(np.int64), prepend=-1) != 0
        best, others = order[leads], order[~leads]
        leaders = best[leads.cumsum()[~leads] - 1]
        differs = (self.messages[others] != self.messages[leaders]).any(1)
        # A misread index puts a sound oligo in another's place, so its column counts in full.
        trusted = np.maximum(mean, self.error_probabilities[:, 0]) < TRUSTED
        return best, int((differs & trusted[others]).sum())


class Found:
    """The oligos of one layout so far: each settled one once, and each cluster's latest guess."""

    def __init__(self) -> None:
        self.settled: Oligos | None = None
        self.guesses: Oligos | None = None
        self.absorbed = np.empty(0, np.int64)
        """For each settled oligo, the further reads that were known as its own, and not decoded."""
        self._hashes = np.empty(0, np.int64)
        """Of the settled messages, which are kept in the order of these."""

    @property
    def rows(self) -> int:
        return len(self._hashes) + (self.guesses.size if self.guesses else 0)

    @property
    def count(self) -> int:
        """Of those that are likely to be right."""
        return len(self._hashes) + (int(self.guesses.likely.sum()) if self.guesses else 0)

    def all(self) -> Oligos | None:
        parts = [part for part in (self.settled, self.guesses) if part and part.size]
        return Oligos.concatenate(parts) if parts else None

    def add(self, oligos: Oligos) -> None:
        guesses = [oligos.select(~oligos.settled)]
        if self.guesses:
            guesses.insert(0, self.guesses.select(~np.isin(self.guesses.clusters, oligos.clusters)))
        self.guesses = Oligos.concatenate(guesses)
        self._settle(oligos.select(oligos.settled))

    def keep_guesses_of(self, clusters: Array) -> None:
        if self.guesses and self.guesses.size:
            self.guesses = self.guesses.select(np.isin(self.guesses.clusters, clusters))

    def _settle(self, oligos: Oligos) -> None:
        """An oligo that is decoded again only gains in reads and in certainty."""
        hashes = labels(Ragged.from_matrix(oligos.messages))
        distinct, first = np.unique(hashes, return_index=True)
        is_new = ~np.isin(distinct, self._hashes, assume_unique=True)
        places, new = np.searchsorted(self._hashes, distinct[is_new]), oligos.select(first[is_new])
        old = self.settled or new.select(slice(0))
        settled = Oligos(*(np.insert(a, places, b, axis=0) for a, b in zip(old, new, strict=True)))
        self.settled, self._hashes = settled, np.insert(self._hashes, places, distinct[is_new])
        self.absorbed = np.insert(self.absorbed, places, 0)
        again = np.delete(np.arange(oligos.size), first[is_new])
        rows = np.searchsorted(self._hashes, hashes[again])
        np.add.at(settled.reads, rows, oligos.reads[again])
        np.multiply.at(settled.error_probabilities, rows, oligos.error_probabilities[again])
