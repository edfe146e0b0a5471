"""Decoding one packet of the outer code from rows that are more or less trusted.

Nothing here is certain. Each solution is a proposal, for a checksum or spare rows to verify.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mgctools.codec.outer.additive_fft import interpolate
from mgctools.codec.outer.error_locator import locate_errors
from mgctools.core.bases import Array

_ROW_LIMITS = (0.9, 0.999, 1e-3)
"""Rows are tried up to each of these chances of being wrong. A wrong row costs little more than a
missing one, so it pays to be generous first."""
_SYMBOL_LIMITS = (0.3, 0.05, 0.005, 1.0)
"""The same for one column, where a wrong symbol costs twice as much as a missing one."""
_SYNDROMES_PER_ERROR, _EXTRA_SYNDROMES = 3, 32
"""An error takes up to two syndromes, and there may be more errors than were expected."""
_QUICK_WORK = 100_000_000
"""Multiplications. Locating errors is quadratic, so more than this waits for a thorough search,
and is spent only if the expected errors are fewer than the spare rows."""
_THOROUGH_WORK = 400_000_000
"""The multiplications that a thorough search may spend on errors that nothing announced."""


class Received(NamedTuple):
    """Rows at distinct points, with the chance that each is wrong: by row, or by symbol."""

    points: Array
    symbols: Array
    error_probabilities: Array

    def select(self, rows: Array) -> "Received":
        return Received(*(column[rows] for column in self))

    def count_right(self, values: Array) -> int:
        """In the worst column, how many rows match `values`, which go up to the highest point."""
        return int((self.symbols[:, : values.shape[1]] == values[self.points]).sum(0).min())


class Solution(NamedTuple):
    values: Array
    """The polynomials at 0, 1, 2 and so on. Decoding by column may stop short of the last."""
    agreeing: int
    """How many rows it rests on; with columns apart, in the worst of them."""
    confirmed: bool
    """Whether some of those were to spare, and agreed."""
    overruled: int = 0
    """How many rows were dropped as wrong by all columns together."""


def solutions(
    received: Received,
    fragments: int | None,
    thorough: bool,
    count: int | None = None,
    first_symbol: int | None = None,
) -> Iterator[Solution]:
    """Proposals, likeliest first, evaluated at `count` points or at enough to hold the data.

    `fragments` is K, if it is known. What spare rows do not confirm is proposed only if it starts
    with `first_symbol`.
    """
    count = count or fragments or len(received.points)
    row_chances = 1 - np.prod(1 - received.error_probabilities, axis=1)
    for rows in _nested_subsets(row_chances, _ROW_LIMITS, fragments):
        chosen = Received(received.points, received.symbols, row_chances).select(rows)
        if solved := _solve(chosen, fragments, thorough, count, first_symbol):
            yield solved
    if received.error_probabilities.shape[1] > 1 and (
        solved := _by_column(received, fragments, thorough, count)
    ):
        yield solved


def _nested_subsets(
    chances: Array, limits: tuple[float, ...], least: int | None
) -> Iterator[Array]:
    sizes = set()
    for limit in limits:
        rows = np.flatnonzero(chances <= limit)
        if len(rows) >= (least or 1) and len(rows) not in sizes:
            sizes.add(len(rows))
            yield rows


def _solve(
    received: Received,
    fragments: int | None,
    thorough: bool,
    count: int,
    first_symbol: int | None = None,
) -> Solution | None:
    """Drop the rows that the locator finds wrong, and interpolate the rest."""
    points, symbols, chances = received
    syndromes = int(_SYNDROMES_PER_ERROR * chances.sum()) + _EXTRA_SYNDROMES
    spare = len(points) - (fragments or 1)
    if min(syndromes, spare) * symbols.size > _QUICK_WORK and (
        not thorough or chances.sum() > spare
    ):
        return None
    if thorough:
        syndromes = max(syndromes, _THOROUGH_WORK // symbols.size)
    errors = locate_errors(points, symbols, min(syndromes, spare))
    wrong = errors.wrong if errors else np.zeros(len(points), np.bool_)
    points, symbols, confirmed = points[~wrong], symbols[~wrong], bool(errors and errors.confirmed)
    if not confirmed and (
        first_symbol is None or interpolate(points, symbols[:, :1], 1)[0, 0] != first_symbol
    ):
        return None
    return Solution(interpolate(points, symbols, count), len(points), confirmed, int(wrong.sum()))


def _by_column(
    received: Received, fragments: int | None, thorough: bool, count: int
) -> Solution | None:
    """Without an inner code errors are mostly single symbols, so each column keeps its own rows."""
    columns: list[Solution] = []
    for symbols, chances in zip(received.symbols.T, received.error_probabilities.T, strict=True):
        column = Received(received.points, symbols[:, None], chances)
        attempts = (
            _solve(column.select(rows), fragments, thorough, count)
            for rows in _nested_subsets(chances, _SYMBOL_LIMITS, fragments)
        )
        if not (solved := next(filter(None, attempts), None)):
            break
        columns.append(solved)
    if not columns:
        return None
    values = np.hstack([column.values for column in columns])
    return Solution(values, min(column.agreeing for column in columns), True)
