"""Whether reads are of the whole tube, or of a PCR that picked out a few of its units.

A unit with no reads is lost in the first case, and was not asked for in the second.
"""

from collections.abc import Mapping

from mgctools.archive.unit import CATALOGUE

_BACKGROUND = 1 / 3
"""A unit read less than this share as deeply as the typical read's unit was only carried over."""
_MAX_PICKED = 1 / 4
"""Where more of the units stand out than this, it may as well be primers that amplify unevenly."""


def passed_over(reads: Mapping[int, int], oligos: Mapping[int, float]) -> set[int]:
    """The units that a selective PCR left out; none, if the reads may be of the whole tube.

    Both are by unit number, the catalogue included.
    """
    if reads[CATALOGUE] == sum(reads.values()):
        return oligos.keys() - {CATALOGUE}
    depths = {number: reads[number] / count for number, count in oligos.items()}
    left, typical = sum(reads.values()) / 2, 0.0
    for number in sorted(depths, key=depths.__getitem__, reverse=True):
        left, typical = left - reads[number], depths[number]
        if left <= 0:
            break
    background = {number for number, depth in depths.items() if depth < _BACKGROUND * typical}
    picked, units = len(depths) - len(background), len(depths) - 1
    selective = CATALOGUE in background and picked <= max(_MAX_PICKED * units, 1)
    return background if selective else set()
