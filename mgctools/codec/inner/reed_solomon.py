"""Errors-and-erasures decoding of the inner Reed-Solomon code, from its syndromes.

Byte j of a word of n bytes has the locator X = 2^(n-1-j), and syndrome k is the sum of byte·X^k.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.field import INNER_FIELD
from mgctools.core.bases import Array
from mgctools.core.jit import routine

_LOG = INNER_FIELD.log.astype(np.uint16)
_EXP = INNER_FIELD.exp.astype(np.uint8)
_ORDER = 255


class Errata(NamedTuple):
    """The places to be corrected, erasures first, and room to find the rest."""

    places: Array
    sequence: Array
    locator: Array
    previous: Array
    scratch: Array

    @classmethod
    def allocate(cls, word_bytes: int) -> "Errata":
        polynomials = (np.zeros(word_bytes + 1, np.uint8) for _ in range(4))
        return cls(np.zeros(word_bytes, np.int64), *polynomials)


def syndrome_table(word_bytes: int, parities: int) -> Array:
    """`table[j, v]` holds the syndromes of value v at byte j, eight to a uint64, at least two."""
    powers = np.outer(np.arange(word_bytes)[::-1], np.arange(parities)) % _ORDER
    table = np.zeros((word_bytes, 256, max(16, -(-parities // 8) * 8)), np.uint8)
    table[:, :, :parities] = _EXP[_LOG[:, None] + powers[:, None, :]]
    return table.view(np.uint64)


@routine
def times(a: int, b: int) -> int:
    return _EXP[np.uint64(_LOG[np.uint8(a)]) + np.uint64(_LOG[np.uint8(b)])]


@routine
def times_power(a: int, exponent: int) -> int:
    """a · 2^exponent, for an exponent from 0 to 255."""
    return _EXP[np.uint64(_LOG[np.uint8(a)]) + np.uint64(exponent)]


@routine
def find_errors(errata: Errata, syndromes: Array, word_bytes: int, erasures: int) -> int:
    """Append the errors' places to the erasures'. Returns the total, or -1 for too many."""
    sequence, count = errata.sequence, len(syndromes)
    for k in range(count):
        sequence[k] = syndromes[k]
    for place in errata.places[:erasures]:  # Forney's syndromes are blind to the erased bytes
        count -= 1
        for k in range(count):
            sequence[k] = sequence[k + 1] ^ times_power(sequence[k], word_bytes - 1 - place)
    errors = _berlekamp_massey(errata, count)
    if 2 * errors > count:
        return -1
    total = erasures
    for place in range(word_bytes if errors else 0):
        value = 1
        for i in range(1, errors + 1):
            value = times_power(value, word_bytes - 1 - place) ^ errata.locator[i]
        if value == 0:
            for other in errata.places[:erasures]:
                if other == place:
                    return -1
            errata.places[total], total = place, total + 1
    return total if total == erasures + errors else -1


@routine
def _berlekamp_massey(errata: Errata, count: int) -> int:
    """The shortest recurrence of `errata.sequence[:count]`. Returns its length."""
    sequence, locator, previous = errata.sequence, errata.locator, errata.previous
    for i in range(count + 1):
        locator[i] = previous[i] = i == 0
    length, previous_length, shift, inverse = 0, 0, 1, 0
    for step in range(count):
        discrepancy = sequence[step]
        for i in range(1, length + 1):
            discrepancy ^= times(locator[i], sequence[step - i])
        if discrepancy:
            factor, grows = times_power(discrepancy, inverse), 2 * length <= step
            for i in range(length + 1 if grows else 0):
                errata.scratch[i] = locator[i]
            for i in range(previous_length + 1):
                locator[i + shift] ^= times(factor, previous[i])
            if grows:
                for i in range(length + 1):
                    previous[i] = errata.scratch[i]
                previous_length, length = length, step + 1 - length
                shift, inverse = 0, _ORDER - _LOG[discrepancy]
        shift += 1
    return length


@routine
def correct(errata: Errata, syndromes: Array, count: int, word: Array) -> None:
    """Mend the first `count` places of `word`.

    Filtering all other places out of the syndromes leaves one error, times the product of its
    locator's differences from the others.
    """
    sequence, last = errata.sequence, len(word) - 1
    for i in range(count):
        for k in range(count):
            sequence[k] = syndromes[k]
        own, divisor, size = _EXP[last - errata.places[i]], 1, count
        for j in range(count):
            if j != i:
                power, size = last - errata.places[j], size - 1
                divisor = times(divisor, own ^ _EXP[power])
                for k in range(size):
                    sequence[k] = sequence[k + 1] ^ times_power(sequence[k], power)
        word[errata.places[i]] ^= times_power(sequence[0], _ORDER - _LOG[divisor])
