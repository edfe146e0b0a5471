"""mgcp's two outer codes, each as the values of a polynomial in every column.

A filtered pool's fragments are the polynomial's coefficients, and index j holds its value at 2^j.
An unfiltered pool is a shortened cyclic code: its fragments, then the parities, a row to an oligo,
with the indices shuffled by a seed.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mgctools.codec.field import OUTER_FIELD, Field, divide, multiply
from mgctools.codec.format.layout import POSITIONS
from mgctools.codec.outer.additive_fft import vanishing_values
from mgctools.codec.outer.decoder import Received
from mgctools.core.bases import Array
from mgctools.core.jit import kernel
from mgctools.decode.oligos import Oligos

DEFAULT_SEED = 123456
"""mgcp's own, for the permutation of indices."""
MAX_ROWS = POSITIONS - 1
"""There are no more powers of 2."""
_REVERSE_COMPLEMENT_BYTES = np.array(
    [sum((byte >> 2 * k & 3 ^ 1) << 6 - 2 * k for k in range(4)) for byte in range(256)], np.uint8
)


def indices_of(oligos: Oligos) -> Array:
    return oligos.messages.view(">u2")[:, 0]


@dataclass(frozen=True)
class OuterCode:
    filtered: bool
    rows: int = MAX_ROWS
    seed: int | None = None

    @cached_property
    def row_of_index(self) -> Array:
        """An index is in use if its row is below `rows`."""
        if self.filtered:
            return np.arange(POSITIONS)
        return _unshuffled(DEFAULT_SEED if self.seed is None else self.seed)

    @cached_property
    def points(self) -> Array:
        """Where each row evaluates the polynomial."""
        powers = OUTER_FIELD.exp[: self.rows].astype(np.int64)
        return powers if self.filtered else powers[::-1].copy()

    @cached_property
    def _multipliers(self) -> Array:
        """A shortened cyclic code is a polynomial's values, each times a constant of its row."""
        if self.filtered:
            return np.ones((self.rows, 1), np.uint16)
        return vanishing_values(self.points, POSITIONS)[self.points, None]

    def candidates(self, oligos: Oligos, coded: bool) -> Oligos:
        """Nothing but a valid index shows which way round a strand without a barcode is."""
        if coded or self.filtered:
            return oligos
        backward = oligos._replace(
            messages=_REVERSE_COMPLEMENT_BYTES[oligos.messages[:, ::-1]],
            error_probabilities=oligos.error_probabilities[:, ::-1],
        )
        return Oligos.concatenate([oligos, backward])

    def receive(self, oligos: Oligos, below: int | None = None) -> Received:
        """The best oligo of each row, or of each that is `below` a number."""
        oligos = oligos.select(self.row_of_index[indices_of(oligos)] < (below or self.rows))
        oligos = oligos.select(oligos.best_of_each(indices_of(oligos))[0])
        rows, chances = self.row_of_index[indices_of(oligos)], oligos.error_probabilities
        values = OUTER_FIELD.over(oligos.messages.view(">u2")[:, 1:], self._multipliers[rows])
        chances = chances[:, 1:] if chances.shape[1] > 1 else chances
        return Received(self.points[rows], values, chances)

    def codeword(self, values: Array) -> Array:
        """The symbols of every row, from the polynomials' `values` at 0, 1, 2 and so on."""
        return OUTER_FIELD.times(values[self.points], self._multipliers)

    def fragments(self, values: Array, count: int) -> Array:
        if not self.filtered:
            return self.codeword(values)[:count]
        columns = values[:count].T.copy()
        _to_monomials(OUTER_FIELD, columns)
        return columns.T


@cache
def _unshuffled(seed: int) -> Array:
    return np.argsort(np.random.default_rng(seed).permutation(POSITIONS))


@kernel
def _to_monomials(field: Field, columns: Array) -> None:
    """Turn values at 0, 1, 2 … into coefficients, by way of Newton's divided differences.

    `columns` is uint16 (polynomials, K), and is changed in place.
    """
    for values in columns:
        for span in range(1, len(values)):
            for i in range(len(values) - 1, span - 1, -1):
                values[i] = divide(field, values[i] ^ values[i - 1], i ^ (i - span))
        for point in range(len(values) - 2, -1, -1):
            for i in range(point, len(values) - 1):
                values[i] ^= multiply(field, values[i + 1], point)
