"""The packet that each oligo is of, read off its first bases, with no decoding.

In every layout an oligo starts with its index and its packet number, if it has one.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import A, Array, C
from mgctools.core.ragged import Ragged
from mgctools.decode.packets import look_like_packet_numbers
from mgctools.reads.stretches import both_strands

SAMPLE = 1 << 16
"""Oligos: enough for the indices of a pool of many packets to repeat."""

_ANY_NUMBERED = Layout(fragment_bytes=2, inner_parities=0, markers=False, numbered=True)
_PLAIN = np.arange(16)
_BETWEEN_MARKERS, _MARKERS = np.r_[0:8, 10:18], np.array([8, 9, 18, 19, 28, 29])
_MIN_SHARE_MARKED = 0.5
_MIN_SHARE_BACKWARD = 0.2
"""Of strands that show a packet number when read backwards: three times what chance gives."""
_PACKETS_PER_INDEX = 2
"""Misread strands give an index of a single packet far fewer different numbers."""


class PacketNumbers(NamedTuple):
    """For corrected oligos or consensus strands, with no flanks."""

    places: Array | None
    """Of the bases of the address. None if the pool has one packet, and so no numbers."""
    either_strand: bool = False
    """Without an inner code nothing has oriented them. The lesser number is then the likelier."""

    @classmethod
    def learn(cls, sample: Ragged) -> "PacketNumbers":
        if not len(sample.data):
            return cls(None)
        marked = (_bases_at(sample, _MARKERS) == np.tile([A, C], 3)).all(1)
        places = _BETWEEN_MARKERS if marked.mean() > _MIN_SHARE_MARKED else _PLAIN
        (numbers, indices), (backward, _) = (
            np.unique(_addresses(strand, places), axis=1) for strand in both_strands(sample)
        )
        varied = 2 * len(backward) > len(numbers)  # Padding is no address.
        if varied and look_like_packet_numbers(backward, _MIN_SHARE_BACKWARD):
            return cls(places, either_strand=True)
        repeated = len(indices) > _PACKETS_PER_INDEX * len(np.unique(indices))
        return cls(places if repeated or look_like_packet_numbers(numbers) else None)

    def __call__(self, oligos: Ragged) -> Array:
        if self.places is None or not len(oligos.data):
            return np.zeros(oligos.size, np.int64)
        forward, backward = (_addresses(strand, self.places)[0] for strand in both_strands(oligos))
        return (np.minimum(forward, backward[::-1]) if self.either_strand else forward).astype(int)


def _addresses(oligos: Ragged, places: Array) -> Array:
    """(2, oligos): the packet numbers and the indices."""
    quartets = _bases_at(oligos, places).reshape(-1, 4, 4) & 3
    return np.array(addresses(quartets @ np.array([64, 16, 4, 1], np.uint8), _ANY_NUMBERED))


def _bases_at(oligos: Ragged, places: Array) -> Array:
    return oligos.data.take(oligos.offsets[:-1, None] + places, mode="clip")
