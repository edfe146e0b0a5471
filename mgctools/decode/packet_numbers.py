"""Whether a pool's oligos carry packet numbers, and which, before any header has told.

In every layout an oligo starts with its index and its packet number, if it has one.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import A, Array, C
from mgctools.core.ragged import Ragged
from mgctools.decode.oligos import Oligos
from mgctools.reads.stretches import both_strands

SAMPLE = 1 << 16
"""Oligos: enough for the indices of a pool of many packets to repeat."""

_NUMBERING_SAMPLE, _NUMBERING_BEST = 8192, 1024
"""Whether there is a packet number is judged on the surest of a sample."""
_SMALL_NUMBER, _MIN_SHARE_SMALL = POSITIONS / 16, 0.4
"""One random symbol in sixteen is so small. Most packet numbers are, though some are misread."""
_MIN_TO_JUDGE = 50
"""Fewer oligos may have that share of small symbols by chance."""
_HUGE_POOL = 8 * POSITIONS
"""So many oligos are more than one packet, whatever their numbers look like."""
_CROWDED = 0.05
"""Of a sample of them, more than this share then contradicts another oligo with its index."""

_ANY_NUMBERED = Layout(fragment_bytes=2, inner_parities=0, markers=False, numbered=True)
_PLAIN, _BETWEEN_MARKERS = np.arange(16), np.r_[0:8, 10:18]
"""Where the bases of the address stand, without markers and with them."""
_MARKERS, _MIN_SHARE_MARKED = np.array([8, 9, 18, 19, 28, 29]), 0.5
"""Where the first three stand. One oligo in 4,096 has them by chance."""
_MIN_SHARE_BACKWARD = 0.2
"""Of strands that show a packet number when read backwards: three times what chance gives."""
_PACKETS_PER_INDEX = 2
"""Misread strands give an index of a single packet far fewer different numbers."""


def numberings(oligos: Oligos, layout: Layout, thorough: bool) -> list[Layout]:
    """The layout with or without a packet number; where both are possible, the likelier last.

    Read as a packet number, a symbol of whitened data is uniform, while real numbers are small
    unless the pool is huge.
    """
    plain, numbered = layout.with_numbering(False), layout.with_numbering(True)
    if not numbered.fragment_bytes:
        return [plain]
    sample = oligos.select(slice(0, None, oligos.size // _NUMBERING_SAMPLE + 1))
    sample = sample.select(sample.best_of_each(addresses(sample.messages, plain)[1])[0])
    best = sample.messages[np.argsort(sample.error_probabilities.sum(1))[:_NUMBERING_BEST]]
    if _are_small(addresses(best, numbered)[0]):
        return [plain, numbered] if thorough or len(best) < _MIN_TO_JUDGE else [numbered]
    if oligos.size > _HUGE_POOL:
        return [plain, numbered]
    return [numbered, plain] if thorough else [plain]


def has_packet_numbers(sample: Oligos, oligos: int, layout: Layout) -> bool:
    """Whether that is likely, by a `sample` out of so many `oligos`, copies included."""
    if not layout.with_numbering(True).fragment_bytes:
        return False
    _, contradictions = sample.best_of_each(addresses(sample.messages, layout)[1])
    if oligos > _HUGE_POOL and contradictions > _CROWDED * sample.size:
        return True
    return numberings(sample, layout, thorough=False)[-1].numbered


class PacketNumbers(NamedTuple):
    """Reads them off the first bases of corrected oligos or consensus strands, with no flanks."""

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
        if varied and _are_small(backward, _MIN_SHARE_BACKWARD):
            return cls(places, either_strand=True)
        repeated = len(indices) > _PACKETS_PER_INDEX * len(np.unique(indices))
        return cls(places if repeated or _are_small(numbers) else None)

    def __call__(self, oligos: Ragged) -> Array:
        if self.places is None or not len(oligos.data):
            return np.zeros(oligos.size, np.int64)
        forward, backward = (_addresses(strand, self.places)[0] for strand in both_strands(oligos))
        return (np.minimum(forward, backward[::-1]) if self.either_strand else forward).astype(int)


def _are_small(numbers: Array, min_share: float = _MIN_SHARE_SMALL) -> bool:
    return bool((numbers < _SMALL_NUMBER).mean() >= min_share)


def _addresses(oligos: Ragged, places: Array) -> Array:
    """(2, oligos): the packet numbers and the indices."""
    quartets = _bases_at(oligos, places).reshape(-1, 4, 4) & 3
    return np.array(addresses(quartets @ np.array([64, 16, 4, 1], np.uint8), _ANY_NUMBERED))


def _bases_at(oligos: Ragged, places: Array) -> Array:
    return oligos.data.take(oligos.offsets[:-1, None] + places, mode="clip")
