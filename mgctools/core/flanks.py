"""The bases that nearly all strands of a pool share at their ends: primer sites, tags, adapters."""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.ragged import Ragged

_AGREEMENT = 0.75
"""A column is constant if more than this share of the strands have one base in it. That is
midway between a random column (a quarter, and a half in a small sample) and a faultless one."""
_MIN_STRANDS = 8
"""Fewer distinct strands agree by chance in more than one column of 600."""
_MAX_STRANDS = 4096
"""More would cost time and tell nothing new."""


def constant_columns(strands: Array, min_strands: int = _MIN_STRANDS) -> Array:
    """For strands that are rows of a matrix: each column's base, or UNKNOWN where it varies."""
    sample = np.ascontiguousarray(strands[:: len(strands) // _MAX_STRANDS + 1])
    if not sample.size:
        return np.full(strands.shape[1], UNKNOWN, np.uint8)
    # One abundant strand must not pass for a flank.
    distinct = sample[np.unique(sample.view(f"V{sample.shape[1]}"), return_index=True)[1]]
    shares = np.array([(distinct == base).mean(0) for base in range(UNKNOWN)])
    constant = (shares.max(0) > _AGREEMENT) & (len(distinct) >= min_strands)
    return np.where(constant, shares.argmax(0), UNKNOWN).astype(np.uint8)


def constant_flanks(strands: Ragged, min_strands: int = _MIN_STRANDS) -> tuple[Array, Array]:
    """The bases that the strands start with, and those that they end with."""
    length = int(np.median(strands.lengths)) if strands.size else 0
    rows = np.flatnonzero(strands.lengths >= length)
    rows, steps = rows[:: len(rows) // _MAX_STRANDS + 1, None], np.arange(length)

    def shared(places: Array) -> Array:
        columns = constant_columns(strands.data[places], min_strands)
        return columns[: np.cumprod(columns != UNKNOWN).sum()]

    lead, tail = (
        shared(strands.offsets[rows] + steps),
        shared(strands.offsets[rows + 1] - 1 - steps),
    )
    return lead, tail[::-1]
