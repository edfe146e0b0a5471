"""Addressing and whitening: between the outer code's rows and the inner code's messages.

Every symbol is XORed with a pseudorandom mask that depends on its packet, index and column, so that
oligos look random whatever the file holds. The constants are part of the format (docs/format.md).
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.core.bases import Array

_PACKET_COLUMN = 0xFFFF
"""The column whose mask hides the packet number. No fragment is long enough to reach it."""


class Rows(NamedTuple):
    """Outer-code rows with their addresses; `symbols` is uint16, one row for each."""

    packets: Array
    indices: Array
    symbols: Array


def whiten(rows: Rows, layout: Layout) -> Array:
    """The inner code's messages, one row of bytes for each."""
    symbols = [_scrambled_indices()[rows.indices, None]]
    if layout.numbered:
        symbols.append((rows.packets.astype(np.uint16) ^ _packet_masks()[rows.indices])[:, None])
    symbols.append(rows.symbols ^ _masks(rows.packets, rows.indices, rows.symbols.shape[1]))
    return np.hstack(symbols).astype(">u2", order="C").view(np.uint8)


def addresses(messages: Array, layout: Layout) -> tuple[Array, Array]:
    """The packet number and the index of each message."""
    symbols = messages.view(">u2")
    indices = _plain_indices()[symbols[:, 0]]
    if layout.numbered:
        return symbols[:, 1] ^ _packet_masks()[indices], indices
    return np.zeros_like(indices), indices


def unwhiten(messages: Array, layout: Layout) -> Rows:
    packets, indices = addresses(messages, layout)
    whitened = messages.view(">u2")[:, layout.fragment_symbols]
    return Rows(packets, indices, whitened ^ _masks(packets, indices, whitened.shape[1]))


def _splitmix(counters: Array) -> Array:
    """The low 16 bits of SplitMix64's output number `counter + 1` from the seed 0."""
    z = (counters + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return (z ^ (z >> 31)).astype(np.uint16)


def _masks(packets: Array, indices: Array, columns: int) -> Array:
    """uint16 (rows, columns). The counter is the packet, index and column, 16 bits each."""
    origins = packets.astype(np.uint64) << 32 | indices.astype(np.uint64) << 16
    return _splitmix(origins[:, None] + np.arange(columns, dtype=np.uint64))


@cache
def _packet_masks() -> Array:
    return _splitmix(np.arange(POSITIONS, dtype=np.uint64) << 16 | _PACKET_COLUMN)


@cache
def _scrambled_indices() -> Array:
    """A permutation of 16-bit symbols: each step of it can be undone."""
    symbol = np.arange(POSITIONS).astype(np.uint16)
    for _ in range(3):
        symbol = symbol * np.uint16(0x9E37) + np.uint16(0x79B9)
        symbol ^= symbol >> 7
    return symbol


@cache
def _plain_indices() -> Array:
    inverse = np.empty(POSITIONS, np.uint16)
    inverse[_scrambled_indices()] = np.arange(POSITIONS)
    return inverse
