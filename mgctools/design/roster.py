"""The names and sequences of an order, to notice those that come twice."""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.streams.words import labels


class Roster:
    """Vendors and spreadsheets match names without regard to case, and so does this.

    It counts by hashes, so a large pool costs little memory. Among ten million
    oligos, two then agree by chance in one order of 100,000.
    """

    def __init__(self) -> None:
        self._names: list[Array] = []
        self._sequences: list[Array] = []
        self._uses: dict[str, int] = {}

    def enter(self, names: Ragged, sequences: Ragged) -> None:
        lower_case = np.frombuffer(names.data.tobytes().lower(), np.uint8)
        self._names.append(labels(Ragged.from_lengths(lower_case, names.lengths)))
        self._sequences.append(labels(sequences))

    def unique(self, name: str) -> str:
        """A name that was not given out before: a second `x` becomes `x_2`."""
        key, unique = name.casefold(), name
        while unique.casefold() in self._uses:
            self._uses[key] += 1
            unique = f"{name}_{self._uses[key]}"
        self._uses[unique.casefold()] = 1
        return unique

    def warnings(self) -> list[str]:
        warnings = []
        if count := _repeats(self._names):
            remedy = "they get a number, as in NAME_2" if self._uses else "vendors may refuse that"
            warnings.append(
                f"{count:,} oligos repeat an earlier name; {remedy}. "
                "If they are another file's, it needs its own primers or tag"
            )
        if count := _repeats(self._sequences):
            warnings.append(f"{count:,} oligos repeat an earlier sequence, and would be made twice")
        return warnings


def _repeats(hashes: list[Array]) -> int:
    ordered = np.sort(np.concatenate(hashes or [np.zeros(0)]))
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))
