"""The two binary fields of the code, as tables of logarithms."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import routine


class Field(NamedTuple):
    """`exp[log[a] + log[b]]` is the product for any a and b: log[0] points into a run of zeros."""

    log: Array
    """uint32 (2^bits)."""
    exp: Array
    """uint16: the powers of 2 twice over, so that no sum needs a modulo, and then the zeros."""

    @classmethod
    def build(cls, polynomial: int) -> "Field":
        """The field modulo a primitive polynomial, with 2 as the base of its logarithms."""
        bits = polynomial.bit_length() - 1
        order = (1 << bits) - 1

        def double(values: Array) -> Array:
            return values << 1 ^ (values >> bits - 1) * np.uint32(polynomial)

        powers = np.ones(1, np.uint32)
        while len(powers) < order:  # the next n powers are the first n, times 2^n
            factor, term, later = int(double(powers[-1:])[0]), powers, np.zeros_like(powers)
            for bit in range(bits):
                later ^= term * np.uint32(factor >> bit & 1)
                term = double(term)
            powers = np.concatenate([powers, later])
        exp = np.zeros(4 * order + 1, np.uint16)
        exp[: 2 * order] = np.tile(powers[:order], 2)
        log = np.full(order + 1, 2 * order, np.uint32)
        log[powers[:order]] = np.arange(order)
        return cls(log, exp)

    def times(self, a: Array | int, b: Array | int) -> Array:
        return self.exp[self.log[a] + self.log[b]]

    def over(self, a: Array | int, b: Array | int) -> Array:
        """a / b, for b other than zero."""
        return self.exp[self.log[a] + (len(self.log) - 1 - self.log[b])]


@routine
def multiply(field: Field, a: int, b: int) -> int:
    return field.exp[field.log[np.uint64(a)] + field.log[np.uint64(b)]]


@routine
def divide(field: Field, a: int, b: int) -> int:
    return field.exp[field.log[a] + np.uint64(len(field.log) - 1) - field.log[b]]


INNER_FIELD = Field.build(0x11D)
OUTER_FIELD = Field.build(0x1002D)
"""GF(2^8) and GF(2^16). Their polynomials are part of the format."""
