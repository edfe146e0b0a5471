"""Stretches of an oligo so like a primer that it could bind there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array, to_codes
from mgctools.core.distance import infix_distance, myers_step, new_pattern, set_pattern
from mgctools.core.errors import UsageError
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.design.primers import reverse_complement
from mgctools.streams.batch import Batch

MAX_EDITS = 4
"""A fifth of a 20-nt primer. At five, a pool with many primers would have no candidates left."""

_LIMB = 64
_ZERO, _TOP = np.uint64(0), np.uint64(_LIMB - 1)


class _Columns(NamedTuple):
    """For each pattern: Myers' column as uint64, then as int64 its last cell and the least yet."""

    rises: Array
    falls: Array
    distances: Array
    least: Array


class LookalikeFinder:
    """Looks for a stretch within MAX_EDITS of any primer, on both strands.

    A site that starts or ends an oligo is meant to be there, so it is sought only in the rest.
    """

    def __init__(self, primers: Sequence[str]) -> None:
        for primer in primers:
            if not MAX_EDITS < len(primer) <= _LIMB or primer.strip("ACGT"):
                raise UsageError(
                    f"the primer {primer} must have {MAX_EDITS + 1} to {_LIMB} nt, all A, C, G or T"
                )
        patterns = sorted({*primers, *map(reverse_complement, primers)})
        bits = np.ones((UNKNOWN + 1, len(patterns), _LIMB), bool)
        for row, pattern in enumerate(patterns):
            bits[:, row, -len(pattern) :] = np.arange(UNKNOWN + 1)[:, None] == to_codes(pattern)
        self._matches = np.packbits(bits, axis=2, bitorder="little").view("<u8")[:, :, 0].copy()
        self._sites = Ragged.from_rows(map(to_codes, patterns))

    def __call__(self, oligos: Batch) -> Array:
        count, nearest = self._sites.size, np.empty(len(oligos), np.int64)
        columns = _Columns(*np.empty((2, count), np.uint64), *np.empty((2, count), np.int64))
        _nearest(oligos.bases, self._sites, self._matches, columns, new_pattern(_LIMB), nearest)
        return nearest <= MAX_EDITS


@routine
def _stands_at(oligo: Array, start: int, site: Array) -> bool:
    matched = 0
    while matched < len(site) and oligo[start + matched] == site[matched]:
        matched += 1
    return matched == len(site)


@kernel
def _nearest(
    oligos: Ragged, sites: Ragged, matches: Array, columns: _Columns, pattern: Array, nearest: Array
) -> None:
    """Myers' infix search for all patterns abreast, which the compiler turns into vector code.

    `matches` is uint64 (5, patterns). Each pattern lies at the top of its limb, after wildcards,
    whose rows stay 0. `nearest` is int64 (oligos).
    """
    rises, falls, distances, least = columns
    for i in range(len(nearest)):
        oligo = oligos.data[extent(oligos, i)]
        for p in range(len(least)):
            rises[p], falls[p] = ~matches[UNKNOWN, p], _ZERO
            distances[p] = least[p] = sites.offsets[p + 1] - sites.offsets[p]
        for base in oligo:
            row = matches[base]
            for p in range(len(least)):
                rises[p], falls[p], grows, shrinks = myers_step(
                    row[p], rises[p], falls[p], _ZERO, _ZERO
                )
                distance = distances[p] + np.int64(grows >> _TOP) - np.int64(shrinks >> _TOP)
                distances[p], least[p] = distance, min(least[p], distance)
        nearest[i] = _LIMB
        for p in range(len(least)):
            if least[p] == 0:
                site = sites.data[extent(sites, p)]
                last = len(oligo) - len(site)
                start = len(site) if _stands_at(oligo, 0, site) else 0
                stop = last if _stands_at(oligo, last, site) else len(oligo)
                set_pattern(pattern, site)
                least[p] = infix_distance(pattern, len(site), oligo[start:stop])
            nearest[i] = min(nearest[i], least[p])
