"""Every operation on lanes against NumPy."""

import numba
import numpy as np
import pytest

from mgctools.core.jit import kernel
from mgctools.core.lanes import (
    WIDTH,
    aligned_zeros,
    down,
    load,
    maximum,
    minimum,
    shifter,
    store,
    total,
    totals,
    up,
)

pytestmark = pytest.mark.kernels

up_five, down_all = shifter(5), shifter(-WIDTH)


def random_rows(count, columns=WIDTH):
    return np.random.default_rng(count).normal(size=(count, columns)).astype(np.float32)


@kernel
def _copy(source, target):
    store(target, 1, 3, load(source, 2, 5))
    store(target, 0, 1, 7)
    store(target, 2, 2, 0.5)


def test_load_and_store_touch_their_own_columns_at_any_alignment():
    source, target = random_rows(3, 23), random_rows(4, 21)
    expected = target.copy()
    expected[1, 3:19], expected[0, 1:17], expected[2, 2:18] = source[2, 5:21], 7, 0.5
    _copy(source, target)
    assert np.array_equal(target, expected)


@kernel
def _apply(rows, number, out):
    a, b = load(rows, 0, 0), load(rows, 1, 0)
    arithmetic = (a + b, a - b, a * b, a / b, a + number, a * number, a * 3)
    extremes = (maximum(a, b), minimum(a, b), maximum(a, number), minimum(a, number))
    for row, lanes in enumerate(arithmetic + extremes + (up(a), down(a), up_five(a), down_all(a))):
        store(out, row, 0, lanes)


def apply(rows, number):
    out = np.ones((15, WIDTH), np.float32)
    _apply(rows, number, out)
    return np.split(out, [7, 11])


def test_arithmetic_is_lane_by_lane_and_a_number_goes_to_every_lane():
    a, b = rows = random_rows(2)
    expected = [a + b, a - b, a * b, a / b, a + 0.25, a * 0.25, a * 3]
    assert np.array_equal(apply(rows, 0.25)[0], expected)


def test_extremes_give_the_right_where_the_left_is_not_a_number():
    a, b = rows = random_rows(2)
    a[3] = np.nan
    expected = [np.fmax(a, b), np.fmin(a, b), np.fmax(a, 0.25), np.fmin(a, 0.25)]
    assert np.array_equal(apply(rows, 0.25)[1], expected)


def test_shifts_fill_in_zeros():
    rows = random_rows(2)
    a = rows[0].tolist()
    expected = [[0, *a[:-1]], [*a[1:], 0], [0] * 5 + a[:-5], [0] * WIDTH]
    assert apply(rows, 0.25)[2].tolist() == expected


@kernel
def _add_up(rows, out):
    a, b, c, d = load(rows, 0, 0), load(rows, 1, 0), load(rows, 2, 0), load(rows, 3, 0)
    store(out, 0, 0, totals((a, b, c)))
    store(out, 1, 0, totals((a, b, c, d, b, c, d, a, c, d, a, b, d, a, b, c)))
    return total(a)


def test_totals_give_each_vector_a_lane():
    rows, out = np.round(100 * random_rows(4)), np.ones((2, WIDTH), np.float32)
    _add_up(rows, out)
    a, b, c, d = rows.sum(axis=1).tolist()
    assert out[0].tolist() == [a, b, c] + [0] * 13
    assert out[1].tolist() == [a, b, c, d, b, c, d, a, c, d, a, b, d, a, b, c]


def test_a_total_is_rounded_as_by_folding_in_half():
    for rows in random_rows(80).reshape(20, 4, WIDTH):
        folded = rows[0]
        while len(folded) > 1:
            folded = np.add(*np.split(folded, 2))
        assert _add_up(rows, np.ones((2, WIDTH), np.float32)) == folded[0]


@pytest.mark.parametrize("first", [0, 1, 8, 15])
def test_aligned_zeros_start_a_cache_line_at_the_chosen_column(first):
    for rows in range(1, 9):
        matrix = aligned_zeros(rows, 2 * WIDTH, first)
        assert np.array_equal(matrix, np.zeros((rows, 2 * WIDTH)))
        assert matrix.dtype == np.float32
        assert [row[first:].ctypes.data % 64 for row in matrix] == [0] * rows


def test_bounds_checking_sees_lanes_that_leave_the_matrix():
    @numba.njit(boundscheck=True)
    def add_up(matrix, row, column):
        return total(load(matrix, row, column))

    matrix = np.ones((2, WIDTH + 1), np.float32)
    assert add_up(matrix, 1, 1) == WIDTH
    for row, column in [(2, 0), (-1, 0), (0, 2), (1, -1)]:
        with pytest.raises(IndexError):
            add_up(matrix, row, column)
