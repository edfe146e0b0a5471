"""Both Reed-Solomon codes against galois, up to their capacity and past it."""

import galois
import numpy as np
import pytest
from plain_decoder import BARCODES, to_bytes

from mgctools.codec.field import INNER_FIELD, OUTER_FIELD
from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.reed_solomon import Errata, correct, find_errors, syndrome_table
from mgctools.codec.outer.additive_fft import interpolate
from mgctools.codec.outer.decoder import Received, solutions
from mgctools.core.bases import to_letters
from mgctools.core.jit import kernel

pytestmark = pytest.mark.kernels


def oracle_field(polynomial):
    return galois.GF(
        1 << polynomial.bit_length() - 1,
        irreducible_poly=polynomial,
        primitive_element=2,
        verify=False,
        compile="python-calculate",
    )


GF8, GF16 = oracle_field(0x11D), oracle_field(0x1002D)


@pytest.mark.parametrize(("field", "oracle"), [(INNER_FIELD, GF8), (OUTER_FIELD, GF16)])
def test_field_arithmetic(field, oracle):
    a, b = np.random.default_rng(0).integers(1, oracle.order, (2, 300))
    a[:3] = 0, 1, oracle.order - 1
    assert field.times(a, b).tolist() == (oracle(a) * oracle(b)).tolist()
    assert field.over(a, b).tolist() == (oracle(a) / oracle(b)).tolist()


def inner_oracle(parities):
    return galois.ReedSolomon(255, 255 - parities, field=GF8, c=0)


@kernel
def _mend(errata, syndromes, erasures, codeword):
    count = find_errors(errata, syndromes, len(codeword), erasures)
    if count >= 0:
        correct(errata, syndromes, count, codeword)
    return count


def decode_inner(codeword, parities, erased):
    table, errata = syndrome_table(len(codeword), parities), Errata.allocate(len(codeword))
    sums = np.bitwise_xor.reduce(table[np.arange(len(codeword)), codeword])
    errata.places[: len(erased)], mended = erased, codeword.copy()
    count = _mend(errata, sums.view(np.uint8)[:parities], len(erased), mended)
    return mended.tolist() if count >= 0 else None


def damaged(codeword, rng, errors, erasures):
    places, received = (
        rng.permutation(len(codeword))[: errors + erasures],
        np.array(codeword, np.uint8),
    )
    received[places] ^= rng.integers(1, 256, len(places), np.uint8)
    return received, places[:erasures]


@pytest.mark.parametrize(("fragment", "c"), [(2, 1), (26, 6), (14, 12), (224, 20)])
def test_inner_code_up_to_its_capacity(fragment, c):
    rng = np.random.default_rng(c)
    message = rng.integers(0, 256, (1, fragment + 2), np.uint8)
    codeword = inner_oracle(c + 1).encode(GF8(message[0])).tolist()
    oligo = to_letters(encode_messages(InnerCode.build(Layout(fragment, c)), message)[0])
    assert [*to_bytes(oligo[:-12]), BARCODES.index(oligo[-12:])] == codeword
    for erasures in range(c + 2):
        for errors in range((c + 1 - erasures) // 2 + 1):
            received, erased = damaged(codeword, rng, errors, erasures)
            assert decode_inner(received, c + 1, erased) == codeword


def test_inner_code_past_its_capacity_fails_or_errs_as_galois_does():
    rng, oracle, miscorrections = np.random.default_rng(0), inner_oracle(4), 0
    for _ in range(30):
        codeword = oracle.encode(GF8(rng.integers(0, 256, 251)))
        received, _ = damaged(codeword, rng, 3, 0)
        expected, count = oracle.decode(GF8(received), output="codeword", errors=True)
        valid = count >= 0 and not oracle.detect(expected)
        assert decode_inner(received, 4, []) == (expected.tolist() if valid else None)
        miscorrections += valid
    assert 0 < miscorrections < 30


def test_interpolation_is_lagranges():
    rng = np.random.default_rng(0)
    for points in (np.arange(7), np.array([65_535, 0, 40_000, 3, 1024]), np.array([9])):
        values = rng.integers(0, 1 << 16, (len(points), 1), np.uint16)
        polynomial = galois.lagrange_poly(GF16(points), GF16(values[:, 0]))
        at = np.append(np.arange(20), rng.integers(0, 1 << 16, 20))
        assert interpolate(points, values, 1 << 16)[at, 0].tolist() == polynomial(GF16(at)).tolist()


K, SPARE = 10, 24


@pytest.fixture(scope="module")
def outer_codeword():
    """Rows at scattered points, and the fragments that they encode."""
    rng = np.random.default_rng(1)
    points = rng.permutation(1 << 16)[: K + SPARE]
    at = GF16(np.append(points, np.arange(K)))
    polynomials = [galois.Poly(rng.integers(1, 1 << 16, K), GF16) for _ in range(5)]
    values = np.array([polynomial(at).tolist() for polynomial in polynomials], np.uint16).T
    return points, values[:-K], values[-K:]


def decode_outer(outer_codeword, columns, errors, erasures, fragments):
    """Whether the proposal is right, and whether it claims to be confirmed."""
    points, symbols, expected = outer_codeword
    rng = np.random.default_rng([columns, errors, erasures])
    kept = rng.permutation(len(points))[erasures:]
    symbols = symbols[kept, :columns]
    symbols[:errors] ^= rng.integers(1, 1 << 16, (errors, columns), np.uint16)
    received = Received(points[kept], symbols, np.zeros((len(kept), 1)))
    for solution in solutions(received, fragments, thorough=True, first_symbol=expected[0, 0]):
        return np.array_equal(solution.values[:K], expected[:, :columns]), solution.confirmed
    return False, False


@pytest.mark.parametrize("erasures", [0, 5, 12, SPARE])
def test_one_column_corrects_half_its_spare_rows(outer_codeword, erasures):
    capacity = (SPARE - erasures) // 2
    for errors in range(capacity + 1):
        assert decode_outer(outer_codeword, 1, errors, erasures, K)[0]
    for errors in range(capacity + 1, capacity + 4):
        assert decode_outer(outer_codeword, 1, errors, erasures, K) == (False, False)


@pytest.mark.parametrize("erasures", [0, 6, 18])
def test_five_columns_together_correct_five_sixths(outer_codeword, erasures):
    capacity = (SPARE - erasures) * 5 // 6
    for errors in range(capacity + 1):
        assert decode_outer(outer_codeword, 5, errors, erasures, K)[0]
    for errors in range(capacity + 1, capacity + 4):
        assert decode_outer(outer_codeword, 5, errors, erasures, K) == (False, False)


@pytest.mark.parametrize(("columns", "max_errors"), [(1, 11), (5, 19)])
def test_errors_are_found_without_knowing_k(outer_codeword, columns, max_errors):
    for errors in range(max_errors + 1):
        assert decode_outer(outer_codeword, columns, errors, 0, None) == (True, True)
