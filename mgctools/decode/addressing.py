"""Which of its readings is a contig's oligo, where there is no inner code to tell.

In the right frame and direction, the address is one that the pool uses and that no other contig
has. In any other it is random. Contigs and addresses are matched by belief propagation (Williams
and Lau 2014).
"""

import numpy as np

from mgctools.codec.format.layout import POSITIONS
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import Array
from mgctools.decode.oligos import Oligos
from mgctools.decode.uncoded import UncodedDecoder

_CLASSES = np.append(np.arange(16, 256, 16), 2 ** np.linspace(8, 16, 129))
"""Indices and packet numbers are counted in classes below these: at least 16 wide, and else 4%."""
_COMMON, _MIN_SHARE_COMMON = 4.0, 0.25
"""The second symbol is a packet number if, in this share of the readings, its value is so many
times as common as by chance."""
_VACANT = 0.1
"""The share of a pool's addresses that no contig spells, at a depth that decodes."""
_MIN_ROOM = 0.003
"""An address that one contig has may be another's too, since some oligos give two contigs."""
_MIN_STRAY = 1e-3
"""The chance that a contig is foreign, or that its address is misread."""
_ROUNDS = 4
"""A contig has few likely addresses, so chains of rivals are short."""


def address_chances(readings: Oligos, priors: Array, decoder: UncodedDecoder) -> Array:
    """The chance that each reading is right. Their `clusters` are the numbers of the contigs.

    The `priors` of a contig's readings add up to the chance that the right one is among them.
    """
    contigs = readings.clusters
    numbered = decoder.layout.with_numbering(True)
    packets, indices = addresses(readings.messages, numbered)
    by_index, by_packet = _odds(indices, priors), _odds(packets, priors)
    by_index[indices > decoder.max_index] = _MIN_STRAY
    weights, places = priors * by_index, indices.astype(np.int64)
    if priors @ (by_packet > _COMMON) > _MIN_SHARE_COMMON * priors.sum():
        weights *= by_packet
        places = np.unique(readings.places(numbered), return_inverse=True)[1]
    stray = (1 - np.bincount(contigs, priors)).clip(_MIN_STRAY)[contigs]

    beliefs = weights
    for _ in range(_ROUNDS):
        claims = weights / (stray + _sum_of_others(contigs, beliefs))
        beliefs = weights * np.maximum(1 / (_VACANT + _sum_of_others(places, claims)), _MIN_ROOM)
    return (beliefs / (stray + beliefs + _sum_of_others(contigs, beliefs))).astype(np.float32)


def _odds(numbers: Array, priors: Array) -> Array:
    """How much commoner each number is than in random bases, as the readings themselves show.

    So a pool need not use the lowest indices, as a filtered one does not.
    """
    classes = np.searchsorted(_CLASSES, numbers, side="right")
    by_chance = priors.sum() * np.diff(_CLASSES, prepend=0) / POSITIONS
    # Half of the readings may run the wrong way, and those are in every class.
    in_pool = (np.bincount(classes, priors, len(_CLASSES)) - by_chance / 2).clip(0)
    return ((2 * in_pool + 1) / (by_chance + 1))[classes]


def _sum_of_others(labels: Array, values: Array) -> Array:
    """For each value, the sum of the others with its label."""
    return (np.bincount(labels, values)[labels] - values).clip(0)
