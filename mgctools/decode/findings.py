"""What the inner decoder hands to the outer one."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.core.bases import Array

TRUSTED = 1e-3
"""A doubt at which an oligo counts as recovered."""


class Findings(NamedTuple):
    messages: Array
    doubts: Array
    """The chance of being wrong: one column for whole messages, or one for each 16-bit word."""

    @classmethod
    def concatenate(cls, parts: Sequence["Findings"]) -> "Findings":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def select(self, rows: Array) -> "Findings":
        return Findings(self.messages[rows], self.doubts[rows])

    def best_of_each(self, addresses: Array) -> tuple[Array, int]:
        """The best-supported row at each address, and how many addresses have two trusted ones."""
        doubts = np.clip(self.doubts.mean(1), 1e-6, 1 - 1e-6)
        words = self.messages.view(np.uint16)
        contents = words @ np.arange(1, 2 * words.shape[1], 2, dtype=np.int64) ** 3 & 0xFFFF_FFFF
        keys, first, group = np.unique(addresses.astype(np.int64) << 32 | contents, True, True)
        support, places = np.bincount(group, -np.log(doubts)), keys >> 32
        order = np.lexsort((-support, places))
        leads = np.diff(places[order], prepend=-1) != 0
        rivals = ~leads & (support[order] > -np.log(TRUSTED))
        return first[order[leads]], int(rivals.sum())


class Account(NamedTuple):
    """How far a decoding has come. Counts are of distinct oligos."""

    recovered: int = 0
    needed: int | None = None
    shortfall: int | None = None
    """The fewest further oligos that could complete the file."""
    mixed: bool = False
    """Whether the reads hold more than one file."""
    vouched: bool = False
    """Whether a packet's checksum has held, which settles the layout."""


class Assembler(Protocol):
    """The outer half of a decoder, for one pool format."""

    layout: Layout | None
    account: Account

    @property
    def spare(self) -> int:
        """How many more oligos the complete file could have done without."""

    def content(self) -> bytes:
        """The complete file."""

    def attempt(self, findings: Findings, layout: Layout, thorough: bool, threads: int) -> bool:
        """Try all findings so far. Returns whether the file is now complete."""
