"""What the headers of reads say about their mates."""

import re

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import Batch
from mgctools.streams.words import labels, names

_MATE_MARK = re.compile(r"^\S*/([12])(?:\s|$)|\s([12]):[NY]:|\smate=([12])\b")
_ONE, _TWO, _NINE, _ZERO, _SLASH = b"1290/"


def mate_mark(header: str) -> int | None:
    """1 or 2, if the header says which mate this is."""
    mark = _MATE_MARK.search(header)
    return int(mark[mark.lastindex or 0]) if mark else None


def pair_labels(headers: Ragged) -> Array:
    """A hash of each read's name, without a last 1 or 2 that is no part of a number, as in `/1`."""
    whole = names(headers)
    starts, stops = whole.offsets[:-1], whole.offsets[1:].copy()
    rows = np.flatnonzero(whole.lengths > 1)
    last, before = whole.data[stops[rows] - 1], whole.data[stops[rows] - 2]
    marked = ((last == _ONE) | (last == _TWO)) & ((before < _ZERO) | (before > _NINE))
    stops[rows[marked]] -= 1 + (before[marked] == _SLASH)
    return labels(whole.cut(starts, stops) if marked.any() else whole)


def share_names(first: Batch, second: Batch) -> Array:
    """For each row, whether the two reads are named as mates are."""
    return np.equal(pair_labels(first.headers), pair_labels(second.headers))
