"""Drafts of strands with the odds of every edit: the one form that evidence from reads takes.

`odds[t, edit]` is the likelihood of the reads under the edited draft over that under the draft.
Consensus writes it, and both the consensus qualities and the inner decoder read it.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged

REPLACE, ADD, DROP, EDITS = 0, 4, 8, 9
"""REPLACE + b makes base t a b; ADD + b puts a b before it; DROP removes it."""


class Drafts(NamedTuple):
    """The odds of lengthening or shortening a run are shared out between its bases."""

    bases: Array
    """uint8 (drafts, positions)."""
    lengths: Array
    odds: Array
    """float32 (drafts, positions + 1, EDITS)."""

    @classmethod
    def allocate(cls, count: int, longest: int) -> "Drafts":
        return cls(
            np.zeros((count, longest), np.uint8),
            np.zeros(count, np.int64),
            np.empty((count, longest + 1, EDITS), np.float32),
        )

    def sequences(self) -> Ragged:
        return Ragged.from_lengths(self.trim(self.bases), self.lengths)

    def trim(self, rows: Array) -> Array:
        """The entries of `rows` that belong to a base, end to end."""
        return rows[np.arange(rows.shape[1]) < self.lengths[:, None]]
