"""Whether sequences look like our oligos, and which way round, without decoding any.

An oligo with an inner code ends in a barcode, and those of most pools start with a small index.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import BARCODE_LENGTH, POSITIONS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import Array, to_kmers
from mgctools.core.ragged import Ragged
from mgctools.reads.stretches import both_strands, kmers_at

_BARCODE_KMERS = to_kmers(BARCODES)
_SAMPLE = 256
"""Sequences: a barcode survives in several of them even with a quarter of errors."""
_MIN_WITH_BARCODE, _MIN_SHARE_WITH_BARCODE = 2, 0.02
"""One random sequence in 400 has one."""
_SHORT_TAIL = 14
"""Bases after the barcode: more than a pad usually has, and fewer than a site."""
_NEARLY_ALL = 0.8
"""The share of barcodes with a short tail, if the sites are off. Some are found by chance."""
INDEX_BASES, _SMALL_INDEX = 8, POSITIONS // 8
"""One random start in eight is below that, and all of a pool of some 100 KB."""
_DEVIATIONS = 4.5
"""By which small indices must outnumber those of chance. One sample in 10,000 would."""


class Likeness(NamedTuple):
    forward: int
    """How many sequences show themselves to be our oligos, and how many their other strands."""
    backward: int
    bare: bool
    """Whether they have no sites on."""

    @property
    def ours(self) -> bool:
        """Oligos without an inner code show nothing if the pool is large or filtered."""
        return self.forward + self.backward > 0


def likeness(sequences: Ragged) -> Likeness:
    whole = np.flatnonzero(sequences.lengths >= BARCODE_LENGTH)
    strands = both_strands(sequences.take(whole[:: len(whole) // _SAMPLE + 1]))
    forward, backward = map(_bases_after_barcodes, strands)
    tails = np.append(forward, backward)
    if len(tails) >= max(_MIN_WITH_BARCODE, _MIN_SHARE_WITH_BARCODE * strands[0].size):
        return Likeness(len(forward), len(backward), (tails <= _SHORT_TAIL).mean() >= _NEARLY_ALL)
    starts, ends = (count_indices(_starts(strand)) for strand in strands)
    return Likeness(starts, ends, bool(starts + ends))


def has_barcode(bases: Array) -> bool:
    """On either strand."""
    strands = both_strands(Ragged.from_rows([bases]))
    return any(len(_bases_after_barcodes(strand)) for strand in strands)


def _bases_after_barcodes(sequences: Ragged) -> Array:
    """For each distinct one: a small genome may hold one by chance, and show it in many reads."""
    kmers, barcodes = kmers_at(sequences, BARCODE_LENGTH), _BARCODE_KMERS
    places = np.flatnonzero(_barcode_endings()[kmers & 0xFFFF])
    places = places[np.isin(kmers[places], barcodes)]
    places = places[np.unique(kmers[places], return_index=True)[1]]
    ends = sequences.offsets[sequences.offsets.searchsorted(places, "right")]
    return np.asarray(ends - places - BARCODE_LENGTH)


@cache
def _barcode_endings() -> Array:
    """A table of their last eight bases, which rules out most k-mers at once."""
    return np.bincount(_BARCODE_KMERS & 0xFFFF, minlength=0x10000) > 0


def _starts(sequences: Ragged) -> Array:
    return np.unique(sequences.data[sequences.offsets[:-1, None] + np.arange(INDEX_BASES)], axis=0)


def count_indices(starts: Array) -> int:
    """How many of the distinct rows, uint8 (starts, INDEX_BASES), are small indices; or 0 if
    chance could give so many."""
    messages = (starts & 3).reshape(-1, 2, 4) @ np.array([64, 16, 4, 1], np.uint8)
    count = int((addresses(messages, Layout(2, 0))[1] < _SMALL_INDEX).sum())
    chance = len(starts) * _SMALL_INDEX / POSITIONS
    return count if count > chance + _DEVIATIONS * chance**0.5 + 1 else 0
