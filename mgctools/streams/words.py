"""The `key=value` words after a record's name, read and written a batch at a time.

Words are separated by spaces or tabs. Where a key occurs twice, the first counts.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged

ABSENT = -1

Column: TypeAlias = str | int | Array | Ragged
"""One value for all rows, or an integer or a text for each."""

_SPACE, _ZERO, _MINUS, _EQUALS = b" 0-="
_MAX_DIGITS = 18
"""Any number of so many digits fits an int64."""
_MAX_INT_LETTERS = len(str(-(2**63)))
_FNV_BASIS, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)


def names(headers: Ragged) -> Ragged:
    """Each header up to its first space."""
    stops = np.empty(headers.size, np.int64)
    _find_name_ends(headers, stops)
    return headers.cut(headers.offsets[:-1], stops)


def word_text(headers: Ragged, key: str) -> Ragged:
    """Each record's value of `key`; empty where it has none."""
    starts, stops = _find(headers, key)
    return headers.cut(np.minimum(starts + len(_prefix(key)), stops), stops)


def word_ints(headers: Ragged, key: str) -> Array:
    """Each record's value of `key` as int64; ABSENT where that is missing or no whole number."""
    values = np.empty(headers.size, np.int64)
    _parse_ints(word_text(headers, key), values)
    return values


def word_labels(headers: Ragged, key: str) -> Array:
    """The `labels` of each record's value of `key`; ABSENT where it has none."""
    return labels(word_text(headers, key))


def labels(texts: Ragged) -> Array:
    """A non-negative int64 hash of each row, equal for equal rows; ABSENT for an empty one."""
    hashes = np.empty(texts.size, np.int64)
    _hash_rows(texts, hashes)
    return hashes


def set_word(headers: Ragged, key: str, values: Column) -> Ragged:
    """Headers with `key=value` in place of the word they had for `key`, or else at the end."""
    starts, stops = _find(headers, key)
    before = headers.cut(headers.offsets[:-1], starts - (starts < stops))
    return compose(before, f" {key}=", values, headers.cut(stops, headers.offsets[1:]))


def drop_word(headers: Ragged, key: str) -> Ragged:
    """Headers without their word for `key`."""
    starts, stops = _find(headers, key)
    before = headers.cut(headers.offsets[:-1], starts - (starts < stops))
    return compose(before, headers.cut(stops, headers.offsets[1:]))


def shared_words(headers: Ragged, bounds: Array, without: Sequence[str]) -> Ragged:
    """For each group of rows, the words that all of them have, each after a space."""
    firsts = headers.take(bounds[:-1])
    for key in without:
        firsts = drop_word(firsts, key)
    offsets = np.zeros(len(bounds), np.int64)
    _keep_shared(firsts, headers, bounds, offsets)
    return Ragged(firsts.data[: offsets[-1]], offsets)


def compose(*columns: Column) -> Ragged:
    """Rows joined from columns, as in `compose("oligo_", indices, " packets=", 3)`.

    At least one column must have a value for each row.
    """
    texts = [_as_text(column) for column in columns]
    sizes = {
        text.size
        for text, column in zip(texts, columns, strict=True)
        if isinstance(column, Ragged | np.ndarray)
    }
    if len(sizes) != 1:
        raise ValueError(f"columns must agree on one number of rows, not {sorted(sizes)}")
    lengths = sum((text.lengths for text in texts), np.zeros(sizes.pop(), np.int64))
    rows = Ragged.from_lengths(np.empty(lengths.sum(), np.uint8), lengths)
    ends = rows.offsets[:-1].copy()
    for text in texts:
        _append(text, rows.data, ends)
    return rows


def _as_text(column: Column) -> Ragged:
    if isinstance(column, Ragged):
        return column
    if not isinstance(column, np.ndarray):
        return Ragged.from_rows([str(column).encode()])
    data = np.empty(_MAX_INT_LETTERS * len(column), np.uint8)
    offsets = np.zeros(len(column) + 1, np.int64)
    _format_ints(np.require(column, np.int64, ["C", "W"]), data, offsets)
    return Ragged(data[: offsets[-1]], offsets)


def _prefix(key: str) -> Array:
    return np.frombuffer(bytearray(f"{key}=".encode()), np.uint8)


def _find(headers: Ragged, key: str) -> tuple[Array, Array]:
    """Where each word lies in `headers.data`; a missing one is empty, at its header's end."""
    starts, stops = headers.offsets[1:].copy(), headers.offsets[1:].copy()
    _find_words(headers, _prefix(key), starts, stops)
    return starts, stops


@routine
def _word_length(text: Array) -> int:
    for j in range(len(text)):
        if text[j] <= _SPACE:
            return j
    return len(text)


@routine
def starts_with(text: Array, prefix: Array) -> bool:
    matched = 0
    while matched < min(len(text), len(prefix)) and text[matched] == prefix[matched]:
        matched += 1
    return matched == len(prefix)


@kernel
def _find_name_ends(headers: Ragged, stops: Array) -> None:
    """Scan each header to its first blank. `stops` is int64 (headers), places in `headers.data`."""
    for i in range(len(stops)):
        start = headers.offsets[i]
        stops[i] = start + _word_length(headers.data[start : headers.offsets[i + 1]])


@kernel
def _find_words(headers: Ragged, prefix: Array, starts: Array, stops: Array) -> None:
    """Scan each header for the first word that starts with `prefix`, uint8 (letters).

    `starts` and `stops` are int64 (headers), and stay as they are where there is none.
    """
    for i in range(len(starts)):
        start = headers.offsets[i]
        header = headers.data[start : headers.offsets[i + 1]]
        for j in range(len(header) - len(prefix)):
            if header[j] <= _SPACE and starts_with(header[j + 1 :], prefix):
                starts[i] = start + j + 1
                stops[i] = starts[i] + _word_length(header[j + 1 :])
                break


@routine
def _has_word(header: Array, word: Array) -> bool:
    for j in range(len(header) - len(word)):
        if header[j] <= _SPACE and starts_with(header[j + 1 :], word):
            return _word_length(header[j + 1 :]) == len(word)
    return False


@kernel
def _keep_shared(firsts: Ragged, headers: Ragged, bounds: Array, offsets: Array) -> None:
    """Keep those words of each group's first header that all its others have too.

    Compacts `firsts.data` in place. `bounds` and the new `offsets` are int64 (groups + 1).
    """
    size = 0
    for g in range(len(bounds) - 1):
        first = firsts.data[firsts.offsets[g] : firsts.offsets[g + 1]]
        at = _word_length(first) + 1
        while at < len(first):
            word = first[at : at + _word_length(first[at:])]
            at, shared = at + len(word) + 1, False
            for letter in word:
                shared |= letter == _EQUALS
            for i in range(bounds[g] + 1, bounds[g + 1]):
                other = headers.data[headers.offsets[i] : headers.offsets[i + 1]]
                shared = shared and _has_word(other, word)
            if shared:
                firsts.data[size] = _SPACE
                for j in range(len(word)):
                    firsts.data[size + 1 + j] = word[j]
                size += len(word) + 1
        offsets[g + 1] = size


@kernel
def _parse_ints(texts: Ragged, values: Array) -> None:
    """Decimal digits to `values`, int64 (rows), by Horner's rule."""
    for i in range(len(values)):
        digits = texts.data[texts.offsets[i] : texts.offsets[i + 1]]
        value, valid = 0, 0 < len(digits) <= _MAX_DIGITS
        for j in range(len(digits)):
            digit = digits[j] - _ZERO
            valid &= 0 <= digit <= 9
            value = 10 * value + digit
        values[i] = value if valid else ABSENT


@kernel
def _hash_rows(texts: Ragged, hashes: Array) -> None:
    """FNV-1a, cut to 63 bits. `hashes` is int64 (rows)."""
    for i in range(len(hashes)):
        text = texts.data[texts.offsets[i] : texts.offsets[i + 1]]
        state = _FNV_BASIS
        for j in range(len(text)):
            state = (state ^ np.uint64(text[j])) * _FNV_PRIME
        hashes[i] = np.int64(state) & 0x7FFF_FFFF_FFFF_FFFF if len(text) else ABSENT


@kernel
def _format_ints(values: Array, data: Array, offsets: Array) -> None:
    """`values`, int64 (rows), in decimal, as the `data` and `offsets` of a Ragged."""
    for i in range(len(values)):
        start, value = offsets[i], values[i]
        if value < 0:
            data[start] = _MINUS
            start, value = start + 1, -value
        stop, rest = start + 1, value
        while rest > 9:
            stop, rest = stop + 1, rest // 10
        for j in range(stop - 1, start - 1, -1):
            data[j] = _ZERO + value % 10
            value //= 10
        offsets[i + 1] = stop


@kernel
def _append(column: Ragged, data: Array, ends: Array) -> None:
    """Add a column to each row, advancing `ends`, int64 (rows). A column of one row is repeated."""
    step = 1 if len(column.offsets) > 2 else 0
    for i in range(len(ends)):
        piece = column.data[column.offsets[i * step] : column.offsets[i * step + 1]]
        row = data[ends[i] :]
        for j in range(len(piece)):
            row[j] = piece[j]
        ends[i] += len(piece)
