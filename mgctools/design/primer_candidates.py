"""An endless, seeded supply of primers, each of which is sound on its own."""

import hashlib
from collections.abc import Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mgctools.core.bases import A, Array, C, G, to_kmers, to_letters
from mgctools.core.ragged import Ragged
from mgctools.design.constraints import Constraints
from mgctools.design.folding import FoldingPool
from mgctools.design.primer_checks import melting_temperature
from mgctools.streams.batch import Batch

PRIMER_LENGTH = 20

_MELTING_CELSIUS = (60, 63)
"""Narrow, and far enough above the annealing temperature that one PCR program suits all."""
_FOLDING_CELSIUS = 28
"""No hairpin may form even here. Models differ by over 10 °C on when a short one melts."""
_COMPOSITION = Constraints(max_homopolymer=3, max_repeats=2)
"""Stricter than `filter` by one, which leaves room for the payload's first bases."""
_CLAMP_LENGTH, _CLAMP_GC = 5, (2, 3)
"""G and C in the last bases: enough to hold the 3' end down, too few to hold it anywhere."""
_SELF_COMPLEMENT = 5
"""No stretch this long has its complement in the primer. That rules out most restriction sites."""
_TIGHT_LOOPS = (3, 4)
"""Loops of these lengths can be so stable that two base pairs close them."""
_DRAWN_AT_ONCE = 4096
"""Changing this changes the primers of every seed."""


class Candidate(NamedTuple):
    letters: str
    codes: Array
    melting_celsius: float


def random_bases(purpose: str, seed: int, length: int) -> Iterator[Array]:
    """Matrices of codes, a sequence to a row. A hash makes them the same on any installation."""
    for block in count():
        noise = hashlib.shake_128(f"{purpose} {seed} {block}".encode())
        yield np.frombuffer(noise.digest(_DRAWN_AT_ONCE * length), np.uint8).reshape(-1, length) & 3


def admissible(constraints: Constraints, drawn: Array) -> Array:
    """The rows of a matrix of codes that break no rule."""
    return drawn[constraints.admits(_as_batch(drawn))]


def sound_primers(seed: int) -> Generator[Candidate, None, None]:
    """Random primers, put through the cheapest tests first. Closing it ends its folding process."""
    low, high = _MELTING_CELSIUS
    with FoldingPool(_FOLDING_CELSIUS, engine="viennarna", wobble=True) as folding_pool:
        for drawn in random_bases("primers", seed, PRIMER_LENGTH):
            drawn = drawn[_has_clamp(drawn) & ~_has_tight_loop(np.asfortranarray(drawn))]
            drawn = admissible(_COMPOSITION, drawn)
            drawn = drawn[~_complements_itself(drawn)]
            for codes in drawn[folding_pool.energies(_as_batch(drawn)) >= 0]:
                if low <= (celsius := melting_temperature(letters := to_letters(codes))) <= high:
                    yield Candidate(letters, codes, celsius)


def _as_batch(drawn: Array) -> Batch:
    return Batch(Ragged.from_lengths(np.empty(0), [0] * len(drawn)), Ragged.from_matrix(drawn))


def _has_clamp(primers: Array) -> Array:
    strong = (primers[:, -_CLAMP_LENGTH:] >= C).sum(axis=1)
    return (_CLAMP_GC[0] <= strong) & (strong <= _CLAMP_GC[1])


def _has_tight_loop(primers: Array) -> Array:
    """Whether two base pairs can close a tight loop, or one a GNA or GNNA loop, the most stable."""
    found = np.zeros(len(primers), bool)
    for loop in _TIGHT_LOOPS:
        closed = primers[:, : -loop - 1] ^ 1 == primers[:, loop + 1 :]
        stacked = primers[:, : -loop - 3] ^ 1 == primers[:, loop + 3 :]
        sheared = (primers[:, 1:-loop] == G) & (primers[:, loop:-1] == A)
        found |= (closed & sheared).any(axis=1) | (closed[:, 1:-1] & stacked).any(axis=1)
    return found


def _complements_itself(primers: Array) -> Array:
    stretches = sliding_window_view(primers, _SELF_COMPLEMENT, axis=1)
    kmers, complements = to_kmers(stretches), to_kmers(stretches[..., ::-1] ^ 1)
    return (kmers[:, :, np.newaxis] == complements[:, np.newaxis]).any(axis=(1, 2))
