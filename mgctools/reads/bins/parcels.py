"""What must stay together on the way to a bin."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mgctools.core.bases import Array
from mgctools.reads.groups import run_bounds
from mgctools.streams.words import ABSENT

_READS_PER_PARCEL = 8192
"""A few megabytes, so that moving the reads out takes no second copy of them."""


def parcel_spans(sizes: Array) -> Iterator[tuple[int, int]]:
    """The start and stop of each parcel of whole clusters, given the clusters' sizes."""
    return pairwise(run_bounds(sizes.cumsum() // _READS_PER_PARCEL).tolist())


def shares_label(labels: Array) -> Array:
    """Whether each read has the `cluster=` word of the read before it."""
    return np.asarray((labels != ABSENT) & (np.diff(labels, prepend=ABSENT) == 0))


def cluster_bounds(follows: Array) -> Array:
    """Given whether each read is in one cluster with the read before it."""
    return np.append(np.flatnonzero(~follows), len(follows))
