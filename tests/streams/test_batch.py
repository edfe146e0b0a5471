import numpy as np
import pytest

from mgctools import Batch, MgcError

SEQUENCES = np.array(["A", "CC", "", "TTTT"])
HEADERS = np.array(["first", "b", "c x=1", "last"])
PLAIN = Batch.from_strings(SEQUENCES, HEADERS)
OWNERS = np.repeat(np.arange(4, dtype=np.uint8), PLAIN.bases.lengths)
BATCH = Batch(PLAIN.headers, PLAIN.bases, OWNERS)


def check(batch, rows):
    assert batch.sequences() == SEQUENCES[rows].tolist()
    assert [batch.header(i) for i in range(len(batch))] == HEADERS[rows].tolist()
    assert np.array_equal(batch.qualities, np.repeat(np.arange(4)[rows], batch.bases.lengths))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Batch.from_strings(["A", "C"], ["one"]),
        lambda: Batch.from_strings(["A"], ["one", "two"]),
        lambda: Batch(PLAIN.headers, PLAIN.bases, OWNERS[:-1]),
        lambda: Batch(PLAIN.headers, PLAIN.bases, OWNERS[:, None]),
    ],
)
def test_parts_that_do_not_match_are_refused(make):
    with pytest.raises(ValueError, match=r"headers for|qualities of") as caught:
        make()
    assert isinstance(caught.value, MgcError)


@pytest.mark.parametrize(
    "rows", [[], [-1], [3, -4, 3], np.array([-2, 1]), [True, False, False, True], range(1, 3)]
)
def test_take_picks_as_numpy_does(rows):
    check(BATCH.take(rows), rows)


@pytest.mark.parametrize("rows", [[4], [-5], [True, False], [0.5]])
def test_take_refuses_as_numpy_does(rows):
    with pytest.raises(IndexError):
        BATCH.take(rows)


def test_span_is_a_slice():
    for start in range(-6, 7):
        for stop in range(-6, 7):
            check(BATCH.span(start, stop), slice(start, stop))


def test_header_counts_from_either_end():
    assert [BATCH.header(i) for i in range(-4, 4)] == 2 * HEADERS.tolist()
    for i in (-5, 4):
        with pytest.raises(IndexError):
            BATCH.header(i)
