"""What the work on one draft needs: its reads, its aim, and arrays that are used again."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import new_pattern
from mgctools.core.lanes import WIDTH, aligned_zeros
from mgctools.reads.consensus.band import Band
from mgctools.reads.consensus.choice import EditTables
from mgctools.reads.consensus.edits import MAX_SPLICE
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.placement import Chaining
from mgctools.reads.groups import Groups


class Task(NamedTuple):
    groups: Groups
    model: ErrorModel
    targets: Array
    """int64 (capacity + 1): for a draft of each length, the length to aim for, or 0."""
    rounds: int


class Workspace(NamedTuple):
    reads: Array
    """int64 (reads): the group's reads, in the order that they are taken up."""
    bands: Band
    """One for each of them, and a last for trials."""
    contexts: Array
    odds: Array
    """float32 (capacity + 1, WIDTH), laid out as in `Drafts`."""
    chaining: Chaining
    choice: EditTables
    pattern: Array
    scores: Array
    """int64 (reads): whatever the reads are being ranked by."""
    clips: Array
    """int64 (reads, 2, 3): at each end, a read, and the draft's and its bases left unaligned."""
    spare: Array
    """uint8: the next draft while it is being made."""

    @classmethod
    def allocate(cls, reads: int, capacity: int) -> "Workspace":
        """For groups of so many reads, and drafts of up to `capacity` bases."""
        return cls(
            np.zeros(reads, np.int64),
            Band.allocate(reads + 1, capacity),
            np.zeros(capacity + 1, np.int64),
            aligned_zeros(capacity + 1, WIDTH),
            Chaining.allocate(capacity),
            EditTables.allocate(capacity),
            new_pattern(capacity),
            np.zeros(reads, np.int64),
            np.zeros((reads, 2, 3), np.int64),
            np.zeros(capacity + 2 * MAX_SPLICE, np.uint8),
        )
