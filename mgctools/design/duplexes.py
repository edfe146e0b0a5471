"""How firmly two short strands anneal, by nearest neighbours (SantaLucia and Hicks 2004).

A thousand primer pairs make millions of duplexes, too many for a folding engine. Every loop here
costs what the cheapest real one does, so a duplex is seldom firmer than it is said to be.
"""

from functools import cache
from itertools import product

import numpy as np
from Bio.SeqUtils.MeltingTemp import DNA_IMM1, DNA_NN4

from mgctools.core.bases import UNKNOWN, Array, to_letters
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent

_KELVIN = 273.15
_SALT_ENTROPY = -0.6
"""In cal/(K mol) for each stack: 0.368 ln [Na+], where PCR buffer counts as 0.19 M."""
_LOOP = 2.8
"""A bulge of one base costs 4.0 kcal/mol less a stack, and no larger loop costs much less."""
_TWO_MISMATCHES = 1.0
"""In kcal/mol, for neighbours that both mismatch, which have no measured value."""
_THREE_PRIME = -1.0
"""In kcal/mol, added for each 3' base that is paired: a polymerase makes such a duplex last."""


def anneal(strand: Array, partners: Ragged, celsius: float, limit: float = -np.inf) -> float:
    """The free energy in kcal/mol, less initiation, of the firmest duplex with any of `partners`.

    All are codes, 5' to 3'. The search ends early at a duplex that is firmer than `limit`.
    """
    return float(_anneal(strand, partners, _stacks(celsius), limit, np.empty((2, len(strand)))))


@cache
def _stacks(celsius: float) -> Array:
    """The free energy of 5'-ab-3' over 3'-cd-5', as float64 [c, d, a, b]."""
    measured = DNA_IMM1 | DNA_NN4
    stacks = np.full((UNKNOWN + 1,) * 4, _TWO_MISMATCHES)
    for a, b, c, d in product(range(UNKNOWN), repeat=4):
        key = f"{to_letters(np.array([a, b]))}/{to_letters(np.array([c, d]))}"
        if values := measured.get(key) or measured.get(key[::-1]):
            enthalpy, entropy = values
            stacks[c, d, a, b] = enthalpy - (celsius + _KELVIN) * (entropy + _SALT_ENTROPY) / 1000
    return stacks


@kernel
def _anneal(strand: Array, partners: Ragged, stacks: Array, limit: float, columns: Array) -> float:
    """Smith-Waterman on stacking energies, with the partner read from its 3' end.

    E[i, j], the firmest duplex that ends with base i facing base j, is E[i-1, j-1] + their stack;
    if the two pair, it may also be 0 or M[i-1, j-1] + _LOOP, where M is the least E of any pair so
    far. `columns` is float64 (2, bases of `strand`): E and M for the latest j.
    """
    ends, least, firmest = columns[0], columns[1], 0.0
    for k in range(len(partners.offsets) - 1):
        partner = partners.data[extent(partners, k)]
        for i in range(len(strand)):
            ends[i], least[i] = np.inf, 0.0
        opening, previous = _THREE_PRIME, UNKNOWN
        for j in range(len(partner) - 1, -1, -1):
            facing = partner[j]
            stack = stacks[previous, facing]
            end_before, least_before, least_here, base_before = np.inf, 0.0, 0.0, UNKNOWN
            for i in range(len(strand)):
                base = strand[i]
                stacked = end_before + stack[base_before, base]
                barrier = 0.0 if base ^ 1 == facing else np.inf
                end = min(stacked, min(opening, least_before + _LOOP) + barrier)
                end_before, least_before, base_before = ends[i], least[i], base
                least_here = min(least_here, min(least_before, end + barrier))
                ends[i], least[i] = end, least_here
            if strand[-1] ^ 1 == facing:
                firmest = min(firmest, ends[-1] + _THREE_PRIME)
            opening, previous = 0.0, facing
        firmest = min(firmest, least[-1])
        if firmest < limit:
            break
    return firmest
