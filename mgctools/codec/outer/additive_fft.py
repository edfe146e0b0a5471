"""Polynomial interpolation over GF(2^16) in n log n, by the additive FFT of Lin, Chung and Han.

The points are the field elements 0 to n - 1, for n a power of two. W_i is the polynomial that
vanishes on 0 to 2^i - 1, scaled so that W_i(2^i) = 1. The transform's basis polynomial number k
is the product of the W_i for the bits i of k.
"""

from functools import cache

import numpy as np

from mgctools.codec.field import OUTER_FIELD, Field, divide, multiply
from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine

_BITS = 16
_ORDER = (1 << _BITS) - 1


def interpolate(points: Array, values: Array, count: int) -> Array:
    """Pass a polynomial of least degree through each column, and evaluate it at 0 to count - 1.

    With E the polynomial that vanishes on all other points, P·E is known everywhere, and
    P = (P·E)' / E' on those other points. `points` is (n) and distinct, `values` is uint16
    (n, columns), and the result is (count, columns).
    """
    if count <= len(points) and np.isin(np.arange(count), points).all():
        return values[np.argsort(points)[:count]]
    vanishing = vanishing_values(points, count)
    columns = np.zeros((values.shape[1], len(vanishing)), np.uint16)
    columns[:, points] = OUTER_FIELD.times(values.T, vanishing[points])
    _differentiate(OUTER_FIELD, *_basis(), columns)
    result = np.ascontiguousarray(OUTER_FIELD.over(columns[:, :count], vanishing[:count]).T)
    wanted = points < count
    result[points[wanted]] = values[wanted]
    return result


def degree(values: Array, below: int) -> int:
    """The highest of some polynomials that is known to be `below` a bound; -1 if all are zero.

    `values` is uint16 (points, polynomials), at 0, 1, 2 and so on to the next power of two or
    further. Basis polynomial number k has degree k, so the last coefficient that is not zero tells.
    """
    columns = values[: 1 << (below - 1).bit_length()].T.copy()
    _transform(OUTER_FIELD, _basis()[0], columns)
    return int(np.flatnonzero(columns.any(0)).max(initial=-1))


def vanishing_values(points: Array, at_least: int = 1) -> Array:
    """For each x, the product of x - e over every e but x that is not among `points`.

    Subtraction is XOR, so the logarithm of that product is a Walsh-Hadamard convolution.
    """
    bits = max(int(points.max(initial=0)), at_least - 1).bit_length()
    absent = np.ones(1 << bits, np.int64)
    absent[points] = 0
    _walsh_hadamard(absent)
    logs = absent * _transformed_logs(bits)
    _walsh_hadamard(logs)
    # Transforming twice multiplies by 2^bits, which the shift undoes: 2^16 is 1 modulo the order.
    return OUTER_FIELD.exp[(logs % _ORDER << _BITS - bits) % _ORDER]


@cache
def _transformed_logs(bits: int) -> Array:
    logs = OUTER_FIELD.log[: 1 << bits].astype(np.int64) % _ORDER
    _walsh_hadamard(logs)
    return logs % _ORDER


@cache
def _basis() -> tuple[Array, Array]:
    """`twiddles[r + 2^i]` is W_i(r); `slopes[k]` is the product of W_i' over the bits of k."""
    field = OUTER_FIELD
    twiddles, slopes = np.zeros(1 << _BITS, np.uint16), np.ones(1, np.uint16)
    on_bits, slope = (1 << np.arange(_BITS)).astype(np.uint16), np.ones(1, np.uint16)
    for i in range(_BITS):
        slope, on_bits = field.over(slope, on_bits[i]), field.over(on_bits, on_bits[i])
        on_blocks = np.zeros(1, np.uint16)
        for value in on_bits[i + 1 :]:  # W_i is linear, so its values on the bits give the rest
            on_blocks = np.concatenate([on_blocks, on_blocks ^ value])
        twiddles[1 << i :: 2 << i] = on_blocks
        slopes = np.concatenate([slopes, field.times(slopes, slope)])
        on_bits = field.times(on_bits, on_bits ^ 1)
    return twiddles, slopes


@kernel
def _walsh_hadamard(values: Array) -> None:
    """The fast Walsh-Hadamard transform of int64 (2^bits), in place and unscaled."""
    half = 1
    while half < len(values):
        for block in range(0, len(values), 2 * half):
            for i in range(block, block + half):
                low, high = values[i], values[i + half]
                values[i], values[i + half] = low + high, low - high
        half *= 2


@kernel
def _transform(field: Field, twiddles: Array, columns: Array) -> None:
    """Replace each polynomial's values by its coefficients. `columns` is as below."""
    for values in columns:
        _to_coefficients(field, twiddles, values)


@kernel
def _differentiate(field: Field, twiddles: Array, slopes: Array, columns: Array) -> None:
    """Replace each polynomial's values by those of its formal derivative.

    `columns` is uint16 (polynomials, 2^bits). Each W_i has a constant derivative, so once the
    coefficients are scaled by `slopes`, number k of the derivative is the sum of those numbered k
    with one more bit set.
    """
    for values in columns:
        _to_coefficients(field, twiddles, values)
        for k in range(len(values)):
            values[k] = multiply(field, values[k], slopes[k])
        for k in range(len(values)):
            derivative, unset = 0, ~k & (len(values) - 1)
            while unset:
                derivative ^= values[k | (unset & -unset)]
                unset &= unset - 1
            values[k] = divide(field, derivative, slopes[k])
        _to_values(field, twiddles, values)


@routine
def _to_values(field: Field, twiddles: Array, values: Array) -> None:
    """The additive FFT, in place. Its butterfly is low += twiddle · high, then high += low."""
    half = len(values) // 2
    while half:
        for block in range(0, len(values), 2 * half):
            twiddle = twiddles[block + half]
            for i in range(block, block + half):
                values[i] ^= multiply(field, values[i + half], twiddle)
                values[i + half] ^= values[i]
        half //= 2


@routine
def _to_coefficients(field: Field, twiddles: Array, values: Array) -> None:
    """The inverse of `_to_values`: the same butterflies, undone in the opposite order."""
    half = 1
    while half < len(values):
        for block in range(0, len(values), 2 * half):
            twiddle = twiddles[block + half]
            for i in range(block, block + half):
                values[i + half] ^= values[i]
                values[i] ^= multiply(field, values[i + half], twiddle)
        half *= 2
