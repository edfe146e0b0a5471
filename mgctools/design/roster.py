"""The names and sequences of an order, to notice those that come twice."""

from array import array
from collections.abc import Iterable

import numpy as np


class Roster:
    """Vendors and spreadsheets match names without regard to case, and so does this.

    It counts by 64-bit hashes, so a large pool costs little memory. Among a hundred million
    oligos, two then agree by chance in one order of thousands.
    """

    def __init__(self) -> None:
        self._names, self._sequences = array("q"), array("q")
        self._uses: dict[str, int] = {}

    def enter(self, names: Iterable[str], sequences: Iterable[str]) -> None:
        self._names.extend(hash(name.casefold()) for name in names)
        self._sequences.extend(map(hash, sequences))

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


def _repeats(hashes: "array[int]") -> int:
    ordered = np.sort(hashes)
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))
