"""The edits that can be made to a draft."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH
from mgctools.reads.consensus.band import Template
from mgctools.reads.consensus.model import REACH

MAX_SPLICE = 6
"""The most bases that one edit removes or adds. Longer bursts yield piece by piece."""

_EDIT = np.dtype(
    [
        ("t", np.int64),  # From here on
        ("removed", np.int64),  # so many bases give way
        ("added", np.int64),  # to so many,
        ("new", np.int64),  # which are these, two bits each from the lowest.
        ("votes", np.int64),  # The reads that have proposed it.
        ("odds", np.float64),
        ("next", np.int64),  # Another edit at the same t.
    ]
)


class Shortlist(NamedTuple):
    """Edits of any size, which are weighed exactly."""

    edits: Array
    """Records of _EDIT."""
    size: Array
    """int64 (1): how many are listed."""
    window: Template
    """The edited draft around one of them."""
    lanes: Array
    """float32 (1, WIDTH): a place to look at a vector's lanes one by one."""

    @classmethod
    def allocate(cls, longest: int) -> "Shortlist":
        width = 4 * REACH + MAX_SPLICE
        return cls(
            np.empty((longest + 1) * EDITS, _EDIT),
            np.zeros(1, np.int64),
            Template(np.zeros(width, np.uint8), np.zeros(width + 1, np.int64)),
            np.zeros((1, WIDTH), np.float32),
        )


@routine
def as_splice(edit: int) -> tuple[int, int, int]:
    """How many bases a single edit removes, how many it adds, and which."""
    return 0 if ADD <= edit < DROP else 1, 0 if edit == DROP else 1, edit % 4


@routine
def as_single(removed: int, added: int, new: int) -> int:
    """The inverse of `as_splice`."""
    return (REPLACE if removed else ADD) + new if added else DROP


@routine
def prior_of(edit: int) -> float:
    """Each base of a strand is one of four, so a longer strand is four times less likely."""
    return 1.0 if edit < ADD else 4.0 if edit == DROP else 0.25


@routine
def is_new_sequence(draft: Array, t: int, edit: int) -> bool:
    """False if a single edit changes nothing, or the same as at t - 1, as happens within a run."""
    if edit < ADD:
        return t < len(draft) and edit != REPLACE + draft[t]
    if edit == DROP:
        return t < len(draft) and (t == 0 or draft[t - 1] != draft[t])
    return t == 0 or draft[t - 1] != edit - ADD


@routine
def share_out_runs(draft: Array, odds: Array) -> None:
    """Split the odds of lengthening or shortening a run evenly between the places to do it.

    A sum over alignments then counts each resulting sequence once.
    """
    start = 0
    for stop in range(1, len(draft) + 1):
        if stop == len(draft) or draft[stop] != draft[start]:
            add = ADD + draft[start]
            longer, shorter = odds[start, add], odds[start, DROP]
            for t in range(start, stop + 1):
                odds[t, add] = longer / (stop - start + 1)
            for t in range(start, stop):
                odds[t, DROP] = shorter / (stop - start)
            start = stop


@routine
def edit_weights(odds: Array, t: int, n: int) -> tuple[float, float, float]:
    """The odds of adding a base before t and of dropping base t, and those of any base at t.

    The second are relative to the last, which keeps the products of long drafts in range.
    """
    add = keep = 0.0
    for base in range(4):
        add += odds[t, ADD + base] * prior_of(ADD)
        keep += odds[t, REPLACE + base]
    return add, odds[t, DROP] * prior_of(DROP) / keep if t < n else 0.0, keep
