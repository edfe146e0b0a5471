"""Short keys that the reads of one oligo are likely to share, whichever strand they are of.

Reads go to bins by a key, and each bin is worked on alone. An error in the key strands a read in
the wrong bin, so what is left is binned again by another key, in the next *round*.

The first two rounds take a key from the bases at a read's two ends. That stakes the fewest bases:
three make 64 bins. Later rounds take a minimizer (Roberts et al. 2004), which two reads share less
than half as often, but which needs no clean ends, and of which there is any number.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array, to_kmers
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent

END_ROUNDS = 2
MAX_ROUNDS = 12
"""By then two reads with 10% errors each have most likely met."""
PILOT_READS = 8192
"""Enough to show a k-mer that is the key of one read in a few hundred."""

_END_BASES = 4
"""Of each end. Together they fill a key of 16 bits."""
_MIN_K, _KEYS_PER_BIN = 6, 4
"""A shorter k-mer survives errors more often, but the first in the order must not fill a bin."""
_TOO_COMMON, _BY_CHANCE = 3, 8
"""A k-mer is of a flank if it is the key of so many times its share of the pilot, and so many
reads more."""
_MULTIPLIER, _SALT = np.uint64(0x9E3779B97F4A7C15), 0xD1B54A32D192ED03
"""Odd numbers with well-mixed bits, which put the k-mers in another order in each round."""


class RoundKey(NamedTuple):
    round: int
    """Counted from 0."""
    k: int = 0
    banned: Array = np.empty(0, np.uint64)
    """The ranks of the k-mers that are too common to be keys."""

    @classmethod
    def learn(cls, round_: int, pilot: Ragged, bins: int) -> "RoundKey":
        """For about so many bins of reads like the `pilot`'s."""
        if round_ < END_ROUNDS:
            return cls(round_)
        pilot, k = pilot.span(0, PILOT_READS), _MIN_K
        both_strands = 2 * len(pilot.data) / max(pilot.size, 1)
        while both_strands / 4**k > 1 / (_KEYS_PER_BIN * bins):
            k += 1
        key, most = cls(round_, k), _TOO_COMMON * pilot.size * both_strands / 4**k + _BY_CHANCE
        while True:
            ranks, counts = np.unique(key._minimizers(pilot), return_counts=True)
            if not len(common := np.setdiff1d(ranks[counts > most], key.banned)):
                return key
            key = key._replace(banned=np.append(key.banned, common))

    def of(self, reads: Ragged, bounds: Array | None = None) -> Array:
        """uint16 (reads). Those between two `bounds` are a cluster, and get its median key."""
        if self.round < END_ROUNDS:
            keys = self._ends(reads)
        else:
            keys = self._minimizers(reads) * _MULTIPLIER >> np.uint64(48)
        if bounds is None or len(bounds) > reads.size:
            return keys.astype(np.uint16)
        sizes = np.diff(bounds)
        in_order = np.sort(np.repeat(np.arange(len(sizes)), sizes) << 16 | keys.astype(np.int64))
        return np.repeat(in_order[bounds[:-1] + sizes // 2].astype(np.uint16), sizes)

    def _ends(self, reads: Ragged) -> Array:
        """The starts of both strands: the lesser leads in one round, the greater in the other."""
        if not len(reads.data):
            return np.zeros(reads.size, np.int64)
        steps = np.arange(_END_BASES)
        inside = steps < reads.lengths[:, None]
        first = reads.data.take(reads.offsets[:-1, None] + steps, mode="clip")
        last = COMPLEMENT[reads.data.take(reads.offsets[1:, None] - 1 - steps, mode="clip")]
        ends = np.sort([to_kmers(bases * inside) for bases in (first, last)], axis=0)
        return np.asarray(ends[self.round] << 2 * _END_BASES | ends[1 - self.round])

    def _minimizers(self, reads: Ragged) -> Array:
        ranks = np.empty(reads.size, np.uint64)
        salt = np.uint64(self.round * _SALT % 2**64)
        _find_minimizers(reads, self.k, salt, self.banned, ranks)
        return ranks


@kernel
def _find_minimizers(reads: Ragged, k: int, salt: np.uint64, banned: Array, ranks: Array) -> None:
    """The least hash of any k-mer, taken on whichever strand gives the lesser number."""
    mask = (1 << 2 * k) - 1
    for r in range(len(ranks)):
        bases, forward, reverse, least = reads.data[extent(reads, r)], 0, 0, ~np.uint64(0)
        for i in range(len(bases)):
            forward = (forward << 2 | bases[i] & 3) & mask
            reverse = reverse >> 2 | COMPLEMENT[bases[i] & 3] << 2 * k - 2
            rank = (np.uint64(min(forward, reverse)) ^ salt) * _MULTIPLIER
            rank = (rank ^ rank >> np.uint64(32)) * _MULTIPLIER
            if rank < least and i + 1 >= k:
                allowed = True
                for other in banned:
                    allowed &= other != rank
                least = rank if allowed else least
        ranks[r] = least
