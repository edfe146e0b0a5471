"""The unit that stages pass to each other: some thousands of records in a few arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array, to_codes, to_letters
from mgctools.core.errors import UsageError
from mgctools.core.ragged import Ragged

MAX_PHRED = 93
"""The highest score that FASTQ can write, as `~`."""

NO_QUALITY = 255
"""Stands for the qualities of a record that has none, in a batch where others do."""


@dataclass(frozen=True)
class Batch:
    """Sequence records.

    `headers` holds each record's name and its `key=value` words, as UTF-8 without the `>` or
    `@`. `bases` holds the codes of `mgctools.core.bases`. `qualities`, if there are any, are
    Phred scores (not ASCII) that lie parallel to `bases.data`.
    """

    headers: Ragged
    bases: Ragged
    qualities: Array | None = None

    def __post_init__(self) -> None:
        if self.headers.size != self.bases.size:
            raise UsageError(f"{self.headers.size:,} headers for {self.bases.size:,} sequences")
        if self.qualities is not None and np.shape(self.qualities) != self.bases.data.shape:
            raise UsageError(
                f"qualities of shape {np.shape(self.qualities)} for {len(self.bases.data):,} "
                "bases; give one score for each base, all records end to end"
            )

    @classmethod
    def from_strings(
        cls, sequences: Iterable[str], headers: Iterable[str] | None = None
    ) -> "Batch":
        bases = Ragged.from_rows(map(to_codes, sequences))
        names = map(str, range(1, bases.size + 1)) if headers is None else headers
        return cls(Ragged.from_rows(name.encode() for name in names), bases)

    @classmethod
    def concatenate(cls, batches: Iterable["Batch"]) -> "Batch":
        parts: Sequence[Batch] = list(batches)
        scored = any(part.qualities is not None for part in parts)
        return cls(
            Ragged.concatenate([part.headers for part in parts]),
            Ragged.concatenate([part.bases for part in parts]),
            np.concatenate([part.qualities_or_blank() for part in parts]) if scored else None,
        )

    def __len__(self) -> int:
        return self.bases.size

    def qualities_or_blank(self) -> Array:
        if self.qualities is None:
            return np.full(len(self.bases.data), NO_QUALITY, np.uint8)
        return self.qualities

    def span(self, start: int, stop: int) -> "Batch":
        """Records `start` to `stop`, without a copy. The bounds count as those of a slice do."""
        start, stop, _ = slice(start, stop).indices(len(self))
        stop = max(start, stop)
        scores = None if self.qualities is None else self._scores().span(start, stop).data
        return Batch(self.headers.span(start, stop), self.bases.span(start, stop), scores)

    def take(self, rows: Array | Sequence[int]) -> "Batch":
        """A copy of the records that `rows` would pick from an array: numbers, or a mask."""

        def pick(whole: Ragged) -> Ragged:
            return whole.cut(np.ravel(whole.offsets[:-1][rows]), np.ravel(whole.offsets[1:][rows]))

        scores = None if self.qualities is None else pick(self._scores()).data
        return Batch(pick(self.headers), pick(self.bases), scores)

    def sequences(self) -> list[str]:
        return [to_letters(self.bases.row(i)) for i in range(len(self))]

    def header(self, i: int) -> str:
        if not -len(self) <= i < len(self):
            raise IndexError(f"there is no record {i} among {len(self):,}")
        return self.headers.row(i + len(self) if i < 0 else i).tobytes().decode(errors="replace")

    def _scores(self) -> Ragged:
        return Ragged(self.qualities_or_blank(), self.bases.offsets)
