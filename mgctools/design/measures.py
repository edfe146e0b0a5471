"""Properties of each oligo in a batch, one array entry per oligo."""

from collections.abc import Sequence

import numpy as np
from Bio.Data.IUPACData import ambiguous_dna_values

from mgctools.core.bases import UNKNOWN, Array, C, G, to_codes
from mgctools.core.errors import InputError
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged
from mgctools.design.primers import reverse_complement
from mgctools.streams.batch import Batch


def gc_content(oligos: Batch) -> Array:
    """The fraction of G and C."""
    return gc_range(oligos, len(oligos.bases.data))[0]


def gc_range(oligos: Batch, window: int) -> tuple[Array, Array]:
    """The lowest and highest GC fraction in any window. A shorter oligo is one window."""
    lowest, highest = np.empty((2, len(oligos)))
    _gc_range(oligos.bases, window, lowest, highest)
    return lowest, highest


def longest_run(oligos: Batch) -> Array:
    """The length of the longest homopolymer."""
    return tandem_copies(oligos, 1)


def tandem_copies(oligos: Batch, unit: int) -> Array:
    """The most whole copies in a row of any motif of `unit` bases."""
    copies = np.empty(len(oligos), np.int64)
    _tandem_copies(oligos.bases, unit, copies)
    return copies


def require_plain_bases(oligos: Batch) -> None:
    """Refuse ambiguous letters, which belong in reads but not in a designed pool."""
    if oligos.bases.data.max(initial=0) == UNKNOWN:
        row = np.searchsorted(oligos.bases.offsets, oligos.bases.data.argmax(), side="right") - 1
        raise InputError(
            f"oligo {oligo_name(oligos, row)} has a letter other than A, C, G and T; "
            "this command takes a designed pool, not reads"
        )


def oligo_name(oligos: Batch, row: int | np.integer) -> str:
    return next(iter(oligos.header(int(row)).split()), "")


class MotifFinder:
    """Looks for any of a set of IUPAC motifs, on both strands."""

    def __init__(self, motifs: Sequence[str]) -> None:
        patterns = sorted({*motifs, *map(reverse_complement, motifs)})
        letters = "".join(patterns)
        ends = np.cumsum([len(pattern) for pattern in patterns])
        bits = np.zeros((UNKNOWN + 3, -(-len(letters) // 64) * 64), bool)
        for at, letter in enumerate(letters):
            bits[to_codes(ambiguous_dna_values[letter]), at] = True
        bits[-2, [0, *ends[:-1]]] = bits[-1, ends - 1] = True
        self._masks = np.packbits(bits, axis=1, bitorder="little").view("<u8")

    def __call__(self, oligos: Batch) -> Array:
        found = np.empty(len(oligos), bool)
        _shift_and(oligos.bases, self._masks, np.empty_like(self._masks[0]), found)
        return found


@kernel
def _gc_range(bases: Ragged, window: int, lowest: Array, highest: Array) -> None:
    """A sliding count of G and C. `lowest` and `highest` are float64 (oligos)."""
    for i in range(len(lowest)):
        oligo = bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        width, count = min(window, len(oligo)), 0
        for j in range(width):
            count += C <= oligo[j] <= G
        low = high = count
        for j in range(width, len(oligo)):
            count += int(C <= oligo[j] <= G) - int(C <= oligo[j - width] <= G)
            low, high = min(low, count), max(high, count)
        lowest[i], highest[i] = low / max(width, 1), high / max(width, 1)


@kernel
def _tandem_copies(bases: Ragged, unit: int, copies: Array) -> None:
    """m bases in a row that equal the base `unit` before them make 1 + m // unit copies.

    `copies` is int64 (oligos).
    """
    for i in range(len(copies)):
        oligo = bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        later = oligo[unit:]
        streak = longest = 0
        for j in range(len(later)):
            streak = (streak + 1) * (later[j] == oligo[j])
            longest = max(longest, streak)
        copies[i] = min(longest + unit, len(oligo)) // unit


@kernel
def _shift_and(bases: Ragged, masks: Array, state: Array, found: Array) -> None:
    """Shift-And (Baeza-Yates and Gonnet 1992) over all patterns laid end to end.

    state = (state << 1 | starts) & masks[base], across as many uint64 limbs as the patterns need.
    `masks` is uint64 (7, limbs): a row for each base, then where patterns start and where they
    end. `state` is uint64 (limbs), and `found` bool (oligos).
    """
    starts, ends = masks[-2], masks[-1]
    for i in range(len(found)):
        hits = np.uint64(0)
        for limb in range(len(state)):
            state[limb] = 0
        for base in bases.data[bases.offsets[i] : bases.offsets[i + 1]]:
            carry = np.uint64(0)
            for limb in range(len(state)):
                shifted = state[limb] << np.uint64(1) | carry | starts[limb]
                carry = state[limb] >> np.uint64(63)
                state[limb] = shifted & masks[base, limb]
                hits |= state[limb] & ends[limb]
        found[i] = hits != 0
