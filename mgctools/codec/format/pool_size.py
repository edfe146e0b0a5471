"""How many packets and oligos a file of a given length becomes. Cheap to import."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from mgctools.codec.format.layout import POSITIONS, Design, Layout
from mgctools.codec.format.packet import HEADER_BYTES, FileShape
from mgctools.core.errors import UsageError

Candidates: TypeAlias = float | Literal["all"]
"""How many oligos to offer a filter: a multiple of N, or every position of the outer code."""

MIN_SPARE = 24
"""A small packet gets at least this many spare oligos, since its losses scatter so widely."""
USUAL_PACKET_SIZE = 1 << 14
"""Larger packets would save next to no reads, and would leave a filter too little choice."""


@dataclass(frozen=True)
class Geometry:
    """The sizes of a pool: K fragments in each packet become N oligos."""

    layout: Layout
    shape: FileShape
    fragments: int
    """K, for each packet."""
    keep: int
    """N, for each packet."""
    candidates: int
    """The oligos written for each packet, of which a filter keeps N."""

    @classmethod
    def plan(cls, length: int, design: Design, candidates: Candidates = 1) -> "Geometry":
        """The pool for a file of `length` bytes: one packet if that will do, else equal ones."""
        rate, layout = design.exact_rate(), design.layout()
        if candidates != "all" and not 1 <= candidates <= POSITIONS:
            raise UsageError("--candidates takes 'all', or a multiple of N from 1 upwards")
        check_packet_size(design.packet_size)
        max_keep = POSITIONS if candidates == "all" else int(POSITIONS / candidates)
        largest = min(
            design.packet_size or (USUAL_PACKET_SIZE if candidates == "all" else max_keep), max_keep
        )

        shape = FileShape(length, 1)
        if _oligos(shape.fragments(layout.fragment_bytes), rate) > largest:
            layout = replace(design, numbered=True).layout()
            sizes = [largest] if design.packet_size else [min(USUAL_PACKET_SIZE, largest), largest]
            shape = _split(length, layout, rate, sizes)
        fragments = shape.fragments(layout.fragment_bytes)
        keep = _oligos(fragments, rate)
        offered = POSITIONS if candidates == "all" else math.ceil(keep * Fraction(str(candidates)))
        return cls(layout, shape, fragments, keep, min(offered, POSITIONS))

    @property
    def oligos(self) -> int:
        """The size of the finished pool."""
        return self.keep * self.shape.packets

    @property
    def bits_per_nt(self) -> float:
        return 8 * self.shape.length / (self.oligos * self.layout.length)

    def warnings(self) -> list[str]:
        empty = "the file is empty, so this pool stores nothing; did an earlier step fail?"
        return [] if self.shape.length else [empty]

    def describe(self) -> dict[str, int | float | dict[str, int | bool]]:
        """The figures that reports give."""
        return {
            "bytes": self.shape.length,
            "oligos": self.oligos,
            "length": self.layout.length,
            "bits_per_nt": self.bits_per_nt,
            "packets": self.shape.packets,
            "fragments_per_packet": self.fragments,
            "oligos_per_packet": self.keep,
            "layout": self.layout.describe(),
        }


def check_packet_size(size: int | None) -> None:
    if size is not None and not 0 < size <= POSITIONS:
        raise UsageError(f"--packet-size must be from 1 to {POSITIONS}")


def _oligos(fragments: int, rate: Fraction) -> int:
    """N, for K fragments."""
    return max(round(fragments / rate), fragments + MIN_SPARE)


def _split(length: int, layout: Layout, rate: Fraction, sizes: list[int]) -> FileShape:
    """The fewest packets of the first of `sizes` that can hold the file."""

    def share(size: int) -> int:
        return min(int(size * rate), size - MIN_SPARE) * layout.fragment_bytes - HEADER_BYTES

    def holds(size: int) -> bool:
        return share(size) > 0 and share(size) * POSITIONS >= length

    for size in filter(holds, sizes):
        return FileShape(length, max(-(-length // share(size)), 1))
    enough = next(filter(holds, range(sizes[-1], POSITIONS + 1)), None)
    if enough is None:
        raise UsageError(
            f"no pool holds {length:,} bytes at this outer rate and length: "
            "raise --outer-rate or --length, or split the file"
        )
    raise UsageError(
        f"packets of {sizes[-1]:,} oligos cannot hold this file; the nearest that works is "
        f"--packet-size {enough}, with --candidates at most {POSITIONS // enough}"
    )
