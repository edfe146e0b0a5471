"""Deflate (RFC 1951), in integers alone, so that it writes the same bytes everywhere.

No library promises that: the `zlib` of one Python is zlib-ng in the next, and they choose other
matches. Any inflater reads what is written here. Changing a choice here changes every order sheet.
"""

import heapq
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mgctools.archive.matches import (
    MAX_MATCH,
    MIN_MATCH,
    WINDOW,
    Matches,
    Prices,
    cheapest_parse,
    find_matches,
)
from mgctools.core.bases import Array

_BLOCK_BYTES = 1 << 16
"""A block's codes take some 80 bytes to state, which is little beside this many."""
_PASSES = 3
"""Each parses at the prices that the one before led to. A fourth gains next to nothing."""
_END_OF_BLOCK, _SYMBOLS, _DISTANCE_SYMBOLS = 256, 286, 30
_MAX_BITS, _MAX_HEADER_BITS = 15, 7
_FIXED, _DYNAMIC = 1, 2
_HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]


class _Ranges(NamedTuple):
    """How each length or distance is written: a symbol, then extra bits of some width."""

    symbol: Array
    extra: Array
    width: Array

    @classmethod
    def of(cls, first_symbol: int, first_value: int, widths: list[int]) -> "_Ranges":
        rows = [(0, 0, 0)] * first_value
        for symbol, width in enumerate(widths, first_symbol):
            rows += [(symbol, extra, width) for extra in range(1 << width)]
        return cls(*np.array(rows).T)


_LENGTHS = _Ranges.of(_END_OF_BLOCK + 1, MIN_MATCH, [max(n // 4 - 1, 0) for n in range(28)])
_LENGTHS.symbol[MAX_MATCH] = _SYMBOLS - 1  # The longest match has a symbol to itself.
_LENGTHS.extra[MAX_MATCH] = _LENGTHS.width[MAX_MATCH] = 0
_DISTANCES = _Ranges.of(0, 1, [max(n // 2 - 1, 0) for n in range(_DISTANCE_SYMBOLS)])


class _Codes(NamedTuple):
    """The bits of each symbol's codeword; 0 if it has none."""

    symbols: Array
    distances: Array

    def prices(self) -> Prices:
        symbols, distances = (np.where(bits, bits, bits.max() + 1) for bits in self)
        return Prices(
            symbols[:_END_OF_BLOCK],
            symbols[_LENGTHS.symbol] + _LENGTHS.width,
            distances[_DISTANCES.symbol] + _DISTANCES.width,
        )


_FIXED_CODES = _Codes(np.repeat([8, 9, 7, 8], [144, 112, 24, 8]), np.full(_DISTANCE_SYMBOLS, 5))


class _Parse:
    """A block as symbols, the end of the block included."""

    def __init__(self, text: Array, steps: Matches) -> None:
        self.lengths, self.distances = np.append(steps.lengths, 0), np.append(steps.distances, 0)
        literals = np.append(text[np.cumsum(steps.lengths) - 1].astype(np.int64), _END_OF_BLOCK)
        self.symbols = np.where(self.distances, _LENGTHS.symbol[self.lengths], literals)

    def best_codes(self) -> _Codes:
        distances = _DISTANCES.symbol[self.distances[self.distances > 0]]
        return _Codes(_huffman(self.symbols, _SYMBOLS), _huffman(distances, _DISTANCE_SYMBOLS))

    def fields(self, codes: _Codes) -> Array:
        """Rows of a value and its width in bits."""
        distances = _DISTANCES.symbol[self.distances]
        columns = [
            *(_codewords(codes.symbols)[self.symbols], codes.symbols[self.symbols]),
            *(_LENGTHS.extra[self.lengths], _LENGTHS.width[self.lengths]),
            _codewords(codes.distances)[distances],
            np.where(self.distances, codes.distances[distances], 0),
            *(_DISTANCES.extra[self.distances], _DISTANCES.width[self.distances]),
        ]
        return np.column_stack(columns).reshape(-1, 2)


def deflate(content: bytes) -> bytes:
    """A raw stream, as a ZIP file holds it."""
    text = np.frombuffer(bytearray(content), np.uint8)
    stream, pending = bytearray(), np.zeros(0, np.uint8)
    for start in range(0, max(len(text), 1), _BLOCK_BYTES):
        stop, history = start + _BLOCK_BYTES, min(start, WINDOW)
        matches = find_matches(text[start - history : stop], history)
        block = min(_spellings(text[start:stop], matches), key=lambda fields: fields[:, 1].sum())
        is_last = np.array([stop >= len(text)], np.uint8)
        bits = np.concatenate([pending, is_last, _bits(block)])
        whole, pending = np.split(bits, [len(bits) // 8 * 8])
        stream += np.packbits(whole, bitorder="little").tobytes()
    return bytes(stream) + np.packbits(pending, bitorder="little").tobytes()


def _spellings(text: Array, matches: Matches) -> Iterator[Array]:
    """Ways to write one block, each as fields."""
    parse = _Parse(text, cheapest_parse(text, matches, _FIXED_CODES.prices()))
    yield np.concatenate([[(_FIXED, 2)], parse.fields(_FIXED_CODES)])
    # In a text of few letters, literals are far cheaper than that parse would suggest.
    literals = _huffman(text, _END_OF_BLOCK)
    codes = _FIXED_CODES._replace(symbols=np.append(literals, _FIXED_CODES.symbols[_END_OF_BLOCK:]))
    for _ in range(_PASSES):
        parse = _Parse(text, cheapest_parse(text, matches, codes.prices()))
        codes = parse.best_codes()
        yield np.concatenate([[(_DYNAMIC, 2)], _header(codes), parse.fields(codes)])


def _header(codes: _Codes) -> list[tuple[int, int]]:
    """The fields that state a block's own codes."""
    symbols, distances = (np.trim_zeros(bits, "b").tolist() for bits in codes)
    runs = list(_run_lengths(symbols + distances))
    bits = _huffman(np.array([run[0] for run in runs]), len(_HEADER_ORDER), _MAX_HEADER_BITS)
    # A length from 1 to 15 is always among them, so at least the four that are required remain.
    stated, codewords = np.trim_zeros(bits[_HEADER_ORDER], "b"), _codewords(bits)
    fields = [(len(symbols) - _END_OF_BLOCK - 1, 5), (len(distances) - 1, 5), (len(stated) - 4, 4)]
    fields += [(length, 3) for length in stated]
    for symbol, extra, width in runs:
        fields += [(codewords[symbol], bits[symbol]), (extra, width)]
    return fields


def _run_lengths(lengths: list[int]) -> Iterator[tuple[int, int, int]]:
    """Symbols with their extra bits and widths: 16 repeats a length, 17 and 18 repeat zero."""
    for length, run in groupby(lengths):
        left = len(list(run))
        if length:
            yield length, 0, 0
            left -= 1
        for symbol, fewest, width in [(16, 3, 2)] if length else [(18, 11, 7), (17, 3, 3)]:
            while left >= fewest:
                extra = min(left - fewest, (1 << width) - 1)
                yield symbol, extra, width
                left -= fewest + extra
        yield from [(length, 0, 0)] * left


def _huffman(symbols: Array, alphabet: int, max_bits: int = _MAX_BITS) -> Array:
    """The bits of each codeword in Huffman's code; counts are halved until none is too long."""
    counts = np.bincount(symbols, minlength=alphabet)
    while np.count_nonzero(counts) < 2:  # Some inflaters refuse a code of fewer words.
        counts[counts.argmin()] = 1
    while True:
        trees = [(count, [symbol]) for symbol, count in enumerate(counts.tolist()) if count]
        heapq.heapify(trees)
        deepened: list[int] = []
        while len(trees) > 1:
            (count, leaves), (other_count, others) = heapq.heappop(trees), heapq.heappop(trees)
            heapq.heappush(trees, (count + other_count, leaves + others))
            deepened += leaves + others
        if (bits := np.bincount(deepened, minlength=alphabet)).max() <= max_bits:
            return bits
        counts = (counts + 1) // 2


def _codewords(bits: Array) -> Array:
    """The canonical code of these lengths, each word reversed, since it is sent high bit first."""
    order = np.argsort(bits, kind="stable")
    shares = np.where(bits, 1 << _MAX_BITS >> bits, 0)[order]
    places = np.arange(_MAX_BITS)
    digits = (np.cumsum(shares) - shares)[:, None] >> places[::-1] & 1
    words = np.empty_like(bits)
    words[order] = digits @ (1 << places)
    return words


def _bits(fields: Array) -> Array:
    """The fields end to end, each from its lowest bit."""
    values, widths = fields[fields[:, 1] > 0].T
    digits = np.unpackbits(values.astype("<u2").view(np.uint8), bitorder="little").reshape(-1, 16)
    return digits[np.arange(16) < widths[:, None]]
