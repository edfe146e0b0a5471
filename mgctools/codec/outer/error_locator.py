"""Finding the wrong rows of the outer code, in all columns at once and without knowing K.

For n rows at the points x, the syndromes S_j = sum of v·y·x^j, with v the points' barycentric
weights, depend only on the errors as long as j < n - K. A wrong row is wrong at the same point in
every column, so one locator serves them all, and with m columns each error uses up 1 + 1/m
syndromes rather than 2.
"""

from typing import NamedTuple

import numpy as np

from mgctools.codec.field import OUTER_FIELD, Field, divide, multiply
from mgctools.codec.outer.additive_fft import vanishing_values
from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine

_CONFIRMING_SYMBOLS = 2
"""Syndromes that a locator must predict. A wrong one predicts two by chance once in 2^32."""


class WrongRows(NamedTuple):
    wrong: Array
    """One flag for each row."""
    confirmed: bool
    """Whether the locator also predicted syndromes that it was not built from."""


class _Registers(NamedTuple):
    """The current locator, and for each column the last one that had to grow there."""

    locator: Array
    """uint16 (syndromes + 2), lowest coefficient first."""
    scratch: Array
    previous: Array
    """uint16 (columns, syndromes + 2)."""
    previous_length: Array
    """int64 (columns), as are the step at which each had to grow, and its discrepancy there."""
    previous_step: Array
    previous_discrepancy: Array

    @classmethod
    def allocate(cls, columns: int, syndromes: int) -> "_Registers":
        """Every locator starts as the polynomial 1."""
        registers = cls(
            locator=np.zeros(syndromes + 2, np.uint16),
            scratch=np.zeros(syndromes + 2, np.uint16),
            previous=np.zeros((columns, syndromes + 2), np.uint16),
            previous_length=np.zeros(columns, np.int64),
            previous_step=np.full(columns, -1, np.int64),
            previous_discrepancy=np.ones(columns, np.int64),
        )
        registers.locator[0] = registers.previous[:, 0] = 1
        return registers


def locate_errors(points: Array, values: Array, syndromes: int) -> WrongRows | None:
    """The wrong rows, if at most `syndromes` syndromes of each column reveal them."""
    columns = values.shape[1]
    terms = np.ascontiguousarray(OUTER_FIELD.times(values.T, vanishing_values(points)[points]))
    registers = _Registers.allocate(columns, syndromes)
    wrong = np.zeros(len(points), np.bool_)
    sums = np.zeros((columns, syndromes), np.uint16)
    predicted = _berlekamp_massey(
        OUTER_FIELD, points.astype(np.uint16), terms, sums, registers, wrong
    )
    return None if predicted < 0 else WrongRows(wrong, predicted >= _CONFIRMING_SYMBOLS)


@kernel
def _berlekamp_massey(
    field: Field, points: Array, terms: Array, syndromes: Array, registers: _Registers, wrong: Array
) -> int:
    """Schmidt and Sidorenko's algorithm for several sequences, computing syndromes as it goes.

    `terms` is (columns, rows) and holds v·y·x^j for the next j; `syndromes` is (columns, steps);
    `points` and `wrong` are (rows). The search ends early once the locator has predicted a syndrome
    of every column and has all its roots among the points.

    Returns how many syndromes the final locator predicted, or -1 if none fits the points.
    """
    length = predicted = 0
    for step in range(syndromes.shape[1]):
        for column in range(len(terms)):
            sequence, powers, syndrome = syndromes[column], terms[column], 0
            for i in range(len(points)):
                syndrome ^= powers[i]
                powers[i] = multiply(field, powers[i], points[i])
            sequence[step] = syndrome
            if step < length:
                continue
            discrepancy = 0
            for i in range(length + 1):
                discrepancy ^= multiply(field, registers.locator[i], sequence[step - i])
            if discrepancy:
                length = _cancel_discrepancy(field, registers, length, column, step, discrepancy)
                predicted = 0
            else:
                predicted += 1
        if predicted >= max(len(terms), _CONFIRMING_SYMBOLS):
            if _mark_roots(field, registers.locator, length, points, wrong):
                return predicted
            predicted = 0
    return predicted if _mark_roots(field, registers.locator, length, points, wrong) else -1


@routine
def _cancel_discrepancy(
    field: Field, registers: _Registers, length: int, column: int, step: int, discrepancy: int
) -> int:
    """Cancel a discrepancy with the column's earlier locator. Returns the new length."""
    locator, previous = registers.locator, registers.previous[column]
    shift = step - registers.previous_step[column]
    factor = divide(field, discrepancy, registers.previous_discrepancy[column])
    reach = shift + registers.previous_length[column]
    for i in range(length + 1):
        registers.scratch[i] = locator[i]
    for i in range(shift, reach + 1):
        locator[i] ^= multiply(field, factor, previous[i - shift])
    if reach <= length:
        return length
    for i in range(length + 1):
        previous[i] = registers.scratch[i]
    registers.previous_length[column] = length
    registers.previous_step[column] = step
    registers.previous_discrepancy[column] = discrepancy
    return reach


@routine
def _mark_roots(field: Field, locator: Array, length: int, points: Array, wrong: Array) -> bool:
    """Chien's search, by Horner's rule. Returns whether all the roots are among the points."""
    roots = 0
    for i in range(len(points)):
        value = 0
        for k in range(length + 1):
            value = multiply(field, value, points[i]) ^ locator[k]
        wrong[i] = value == 0
        roots += value == 0
    return roots == length
