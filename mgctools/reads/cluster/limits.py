"""How near two sequences must be to count as one oligo. Distances are in edits per base."""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.ragged import Ragged

_RANDOM_PAIRS = 1000
"""Enough to place the centre of their distances within a thirtieth of the spread."""
_MIN_PAIRS = 20
"""A median of fewer would be too uncertain to set a limit by."""
_LIKE_LENGTHS = 0.15
"""Pairs that differ more in length, as a share of it, are far apart for that reason alone."""
_SPREAD = 0.25
"""The edits between random sequences of n bases scatter by about this times root n."""
_RELATED = 0.62
"""A pair nearer than this share of the decoys' distance is of one oligo: even markers and
primers bring unrelated reads no nearer."""
_SHARED_BY_UNRELATED = 0.9
"""Where no unrelated pair is seen, they are taken to be this much nearer than decoys."""
_READS_PER_CHANCE_LINK = 300
"""About one read in so many may come within the limit of some unrelated read."""
_ONE_SIGMA_BELOW = 0.16
"""The quantile of a normal distribution."""
_USUAL_SIGMAS, _USUAL_MARGIN = 3, 0.02
_STRAY_FACTOR, _STRAY_MARGIN = 2, 0.05
"""The margins leave faultless reads, whose distances have no spread, room for a few edits."""


class Limits(NamedTuple):
    typical: float
    """Between two reads of one oligo."""
    usual: float
    """Oligos can be alike without being the same, so clusters join only within this."""
    stray: float
    """A read or two, which may just be bad, are taken in from this far."""
    unrelated: float

    @classmethod
    def of(cls, distances: Array, unrelated: float) -> "Limits":
        """From the distances of reads to their nearest neighbours."""
        near = distances[distances < unrelated]
        low, typical = np.quantile(near, [_ONE_SIGMA_BELOW, 0.5]) if len(near) else (0, unrelated)
        usual = min(unrelated, typical + _USUAL_SIGMAS * (typical - low) + _USUAL_MARGIN)
        return cls(typical, usual, min(unrelated, _STRAY_FACTOR * usual + _STRAY_MARGIN), unrelated)


def nearest_unrelated(reads: Ragged) -> float:
    """The distance that hardly any read comes within of any read of another oligo.

    Random pairs give its distribution, primers and markers included. Some of those pairs may be
    of one oligo, so they are told apart with the help of decoys, in which one read runs backwards.
    """
    chosen = np.random.default_rng(0).integers(reads.size, size=(2, _RANDOM_PAIRS))
    left, right = reads.take(chosen[0]), reads.take(chosen[1])
    backwards = Ragged.from_lengths(right.data[::-1], right.lengths[::-1])
    backwards = backwards.take(np.arange(right.size)[::-1])
    lengths = np.maximum(left.lengths, right.lengths).clip(1)
    length = int(np.median(lengths))
    comparable = np.abs(left.lengths - right.lengths) <= _LIKE_LENGTHS * length
    if comparable.sum() < _MIN_PAIRS:
        comparable[:] = True
    pairs = (edit_distances(left, right) / lengths)[comparable]
    decoys = (edit_distances(left, backwards) / lengths)[comparable]
    unrelated = pairs[pairs > _RELATED * np.median(decoys)]
    if len(unrelated) < _MIN_PAIRS:
        unrelated = _SHARED_BY_UNRELATED * decoys
    # Pairs from opposite strands share less than the others, so the lower side is what counts.
    spread = _SPREAD / math.sqrt(length)
    centre = min(np.median(unrelated), np.quantile(unrelated, _ONE_SIGMA_BELOW) + spread)
    rarity = math.log(_READS_PER_CHANCE_LINK * reads.size)
    normal = float(centre - spread * math.sqrt(2 * rarity))
    return max(min(normal, reach_of_chance(length, rarity)), 0.5 / length)  # Copies always join.


def reach_of_chance(length: int, rarity: float) -> float:
    """The distance that a random sequence comes within of a given one once in e^`rarity` tries.

    Short sequences do so more often than a normal tail says, so they are counted: about
    C(n, d)·4^d of the 4^n sequences of n bases lie within d edits.
    """
    edits = 1
    while math.log(math.comb(length, edits) + 1) + (edits - length) * math.log(4) < -rarity:
        edits += 1
    return (edits - 0.5) / length
