"""The unit that stages pass to each other: some thousands of records in a few arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array, to_codes, to_letters
from mgctools.core.ragged import Ragged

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
        """Records `start` to `stop`, without a copy."""
        scores = None if self.qualities is None else self._scores().span(start, stop).data
        return Batch(self.headers.span(start, stop), self.bases.span(start, stop), scores)

    def take(self, rows: Array) -> "Batch":
        """A copy of the records with the given numbers, in that order."""
        scores = None if self.qualities is None else self._scores().take(rows).data
        return Batch(self.headers.take(rows), self.bases.take(rows), scores)

    def sequences(self) -> list[str]:
        return [to_letters(self.bases.row(i)) for i in range(len(self))]

    def header(self, i: int) -> str:
        return self.headers.row(i).tobytes().decode(errors="replace")

    def _scores(self) -> Ragged:
        return Ragged(self.qualities_or_blank(), self.bases.offsets)
