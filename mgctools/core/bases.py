"""Bases as small integers. The order is the paper's, so a complement is `code ^ 1`."""

from typing import TypeAlias

import numpy as np

from mgctools.core.errors import UsageError

Array: TypeAlias = np.ndarray

A, T, C, G, UNKNOWN = range(5)
NOT_A_BASE = 255

LETTERS = np.frombuffer(b"ATCGN", np.uint8)
COMPLEMENT = np.array([T, A, G, C, UNKNOWN], np.uint8)


def _codes() -> Array:
    table = np.full(256, NOT_A_BASE, np.uint8)
    for code, letters in enumerate(("A", "TU", "C", "G", "NRYSWKMBDHV")):
        table[list((letters + letters.lower()).encode())] = code
    return table


CODES = _codes()
"""The code of each ASCII letter, in either case: U is T, and IUPAC ambiguities are UNKNOWN."""


def to_codes(sequence: str) -> Array:
    codes = CODES[np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)]
    if (codes == NOT_A_BASE).any():
        raise UsageError(f"{sequence[int(np.argmax(codes))]!r} is not a base")
    return codes


def to_letters(codes: Array) -> str:
    return LETTERS[codes].tobytes().decode()


def reverse_complement(codes: Array) -> Array:
    return COMPLEMENT[codes[::-1]]


def to_kmers(codes: Array) -> Array:
    """Each run of up to 31 bases along the last axis as a number in base 4, the first base highest.

    An unknown base counts as A.
    """
    return (codes & 3) @ 4 ** np.arange(codes.shape[-1])[::-1]
