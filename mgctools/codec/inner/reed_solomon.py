"""Errors-and-erasures decoding of the inner Reed-Solomon code, from its syndromes.

Of n bytes, byte j has the locator X = 2^(n-1-j), and syndrome k is the sum of byte·X^k: zero
for a codeword. With p parities, e erasures and up to (p - e) / 2 errors can be corrected.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.field import INNER_FIELD
from mgctools.codec.inner.code import BYTE_VALUES
from mgctools.core.bases import Array
from mgctools.core.jit import routine

_LOG = INNER_FIELD.log.astype(np.uint16)
_EXP = INNER_FIELD.exp.astype(np.uint8)
_ORDER = 255
"""Of the multiplicative group: exponents are taken modulo this."""
_LIMB_BYTES = 8
_MIN_LIMBS = 2
"""Ordered statistics always reads two."""


class Errata(NamedTuple):
    """The places to be corrected, and the polynomials that find them: uint8 (bytes + 1) each."""

    places: Array
    """int64 (bytes): the erasures, which the caller writes, and then the errors."""
    sequence: Array
    """The syndromes, with some places filtered out."""
    locator: Array
    """The error locator polynomial, lowest coefficient first."""
    previous: Array
    """The locator as it was before it last grew."""
    scratch: Array

    @classmethod
    def allocate(cls, size: int) -> "Errata":
        polynomials = (np.zeros(size + 1, np.uint8) for _ in range(4))
        return cls(np.zeros(size, np.int64), *polynomials)


def syndrome_table(size: int, parities: int) -> Array:
    """uint64 (bytes, 256, limbs): the syndromes of value v at byte j, packed eight to a *limb*.

    Syndromes are linear, so those of many bytes are the XOR of their entries.
    """
    limbs = max(-(-parities // _LIMB_BYTES), _MIN_LIMBS)
    powers = np.outer(np.arange(size)[::-1], np.arange(parities)) % _ORDER
    table = np.zeros((size, BYTE_VALUES, limbs * _LIMB_BYTES), np.uint8)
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
def find_errors(errata: Errata, syndromes: Array, size: int, erasures: int) -> int:
    """Append the errors' places to the erasures'. Returns the total, or -1 for too many.

    Forney's syndromes, S'(k) = S(k + 1) + X·S(k) for each erased X, are blind to the erasures.
    Berlekamp-Massey gives their locator, and Chien's search its roots. `syndromes` is (parities).
    """
    sequence, count = errata.sequence, len(syndromes)
    for k in range(count):
        sequence[k] = syndromes[k]
    for place in errata.places[:erasures]:
        count -= 1
        for k in range(count):
            sequence[k] = sequence[k + 1] ^ times_power(sequence[k], size - 1 - place)
    errors = _berlekamp_massey(errata, count)
    if 2 * errors > count:
        return -1
    total = erasures
    for place in range(size if errors else 0):
        value = 1
        for i in range(1, errors + 1):
            value = times_power(value, size - 1 - place) ^ errata.locator[i]
        if value == 0:
            for other in errata.places[:erasures]:
                if other == place:
                    return -1
            errata.places[total], total = place, total + 1
    return total if total == erasures + errors else -1


@routine
def _berlekamp_massey(errata: Errata, count: int) -> int:
    """Make `errata.locator` the shortest recurrence of `sequence[:count]`. Returns its length.

    Where the locator mispredicts a term by d, it gains d / d' · x^shift times the previous one,
    which mispredicted by d' that many steps ago. `inverse` is the logarithm of 1 / d'.
    """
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
def correct(errata: Errata, syndromes: Array, count: int, codeword: Array) -> None:
    """Correct `codeword` at the first `count` of `errata.places`.

    Filtering all other places out of the syndromes leaves one error, times the product of its
    locator's differences from the others.
    """
    sequence, last = errata.sequence, len(codeword) - 1
    for i in range(count):
        for k in range(count):
            sequence[k] = syndromes[k]
        own, divisor, terms = _EXP[last - errata.places[i]], 1, count
        for j in range(count):
            if j != i:
                power, terms = last - errata.places[j], terms - 1
                divisor = times(divisor, own ^ _EXP[power])
                for k in range(terms):
                    sequence[k] = sequence[k + 1] ^ times_power(sequence[k], power)
        codeword[errata.places[i]] ^= times_power(sequence[0], _ORDER - _LOG[divisor])
