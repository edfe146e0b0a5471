"""Where on each contig its strand starts and stops.

A contig may lack some of its strand's bases, or have foreign ones. But many reads stop where the
strand does, and all strands have one length.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.fragments.contigs import END_UNITS, Contigs
from mgctools.reads.groups import Groups

_FRAMES = 4
"""For each contig. The rest are seldom right."""
_UNREAD = -2.0
"""The log likelihood of an end that no read reaches, since some molecule usually does."""
_MAX_INDELS = 8
"""A contig further from the length is short of reads, not of accuracy."""
_INDEL_SHARE, _SHARED_INDELS = 0.5, 0.002
"""Of a contig's errors; and the chance of one that all its reads have."""
_MIN_READS_FOR_LENGTH = 3
"""The ends of fewer reads are more likely breaks."""
_MIN_AT_LENGTH, _OVER_BACKGROUND, _NEAR, _AROUND = 4, 3, 3, 24
"""So many contigs must have the length, and so many times as many as have any one length around
it, leaving out the near ones that indels lead to."""


class Frames(NamedTuple):
    """Frame f is bases `starts[f]` to `stops[f]` of a contig. Those outside it were not read."""

    contigs: Array
    starts: Array
    stops: Array
    chances: Array
    """That each is right."""

    def select(self, rows: Array) -> "Frames":
        return Frames(*(column[rows] for column in self))

    def unread(self, contigs: Contigs) -> Array:
        beyond = self.stops - np.diff(contigs.bases.offsets)[self.contigs]
        return np.maximum(-self.starts, 0) + np.maximum(beyond, 0)

    def cut(self, contigs: Contigs) -> Groups:
        """The strands, one to a group, with UNKNOWN of quality 0 for the unread bases."""
        lengths = self.stops - self.starts
        bases = Ragged.from_lengths(np.full(lengths.sum(), UNKNOWN, np.uint8), lengths)
        strands = Groups(bases, np.zeros_like(bases.data), np.arange(bases.size + 1))
        _cut(
            contigs, np.ascontiguousarray(self.contigs), np.ascontiguousarray(self.starts), strands
        )
        return strands


def free_frames(contigs: Contigs) -> Frames:
    """Each contig between its likeliest ends, whatever length that gives."""
    starts, stops = np.zeros((2, contigs.size), np.int64)
    _find_ends(contigs, starts, stops)
    return Frames(np.arange(contigs.size), starts, stops, np.ones(contigs.size))


def usual_length(contigs: Contigs) -> int | None:
    """The strands' length, if one stands out."""
    frames = free_frames(contigs)
    lengths = (frames.stops - frames.starts)[contigs.sizes >= _MIN_READS_FOR_LENGTH]
    counts = np.bincount(lengths, minlength=1)
    length = int((counts * np.arange(len(counts))).argmax())
    distances = np.abs(lengths - length)
    around = np.count_nonzero((distances > _NEAR) & (distances <= _AROUND)) / (_AROUND - _NEAR)
    return length if counts[length] >= max(_MIN_AT_LENGTH, _OVER_BACKGROUND * around) else None


def likely_frames(contigs: Contigs, length: int) -> list[Frames]:
    """Each contig's likeliest frame for a strand of that length, then its next, and so on."""
    starts, stops = np.zeros((2, _FRAMES, contigs.size), np.int64)
    chances = np.zeros((_FRAMES, contigs.size))
    _rank_frames(contigs, length, starts, stops, chances)
    numbers = np.arange(contigs.size)
    return [Frames(numbers, *columns) for columns in zip(starts, stops, chances, strict=True)]


@kernel
def _cut(contigs: Contigs, numbers: Array, starts: Array, strands: Groups) -> None:
    for f in range(len(numbers)):
        source, target = extent(contigs.bases, numbers[f]), extent(strands.bases, f)
        first, at = source.start + starts[f], target.start
        for i in range(max(first, source.start), min(first + target.stop - at, source.stop)):
            strands.bases.data[at + i - first] = contigs.bases.data[i]
            strands.qualities[at + i - first] = contigs.qualities[i]


@routine
def _likeliest_ends(firsts: Array, lasts: Array) -> tuple[int, int]:
    """The start and the stop, in that order, with the greatest sum of log likelihoods."""
    first, start, last = 0, 0, 0
    for t in range(len(lasts)):
        first = t if firsts[t] > firsts[first] else first
        if firsts[first] + lasts[t] >= firsts[start] + lasts[last]:
            start, last = first, t
    return start, last + 1


@kernel
def _find_ends(contigs: Contigs, starts: Array, stops: Array) -> None:
    for c in range(len(starts)):
        where = extent(contigs.bases, c)
        starts[c], stops[c] = _likeliest_ends(contigs.firsts[where], contigs.lasts[where])


@kernel
def _rank_frames(
    contigs: Contigs, length: int, starts: Array, stops: Array, chances: Array
) -> None:
    """Try each frame of the length, and that between the likeliest ends, which implies indels.

    The three arrays are (frames, contigs). Until the last step, `chances` holds logarithms.
    """
    for c in range(chances.shape[1]):
        where = extent(contigs.bases, c)
        firsts, lasts, size = contigs.firsts[where], contigs.lasts[where], where.stop - where.start
        ranking = starts[:, c], stops[:, c], chances[:, c]
        for rank in range(len(chances)):
            chances[rank, c] = -np.inf
        total = -np.inf
        for start in range(
            min(size - length, 0) - _MAX_INDELS, max(size - length, 0) + _MAX_INDELS
        ):
            score = _end_score(firsts, start) + _end_score(lasts, start + length - 1)
            total = np.logaddexp(total, score)
            _insert(ranking, start, start + length, score)
        start, stop = _likeliest_ends(firsts, lasts)
        indels = abs(stop - start - length)
        if 0 < indels <= _MAX_INDELS:
            expected = _SHARED_INDELS
            for quality in contigs.qualities[where][start:stop]:
                expected += _INDEL_SHARE * 10 ** (-0.1 * quality)
            score = _end_score(firsts, start) + _end_score(lasts, stop - 1)
            score += indels * math.log(min(expected, 1) / 2)
            total = np.logaddexp(total, score)
            _insert(ranking, start, stop, score)
        for rank in range(len(chances)):
            chances[rank, c] = math.exp(chances[rank, c] - total)


@routine
def _end_score(scores: Array, t: int) -> float:
    return scores[t] / END_UNITS if 0 <= t < len(scores) else _UNREAD


@routine
def _insert(ranking: tuple[Array, Array, Array], start: int, stop: int, score: float) -> None:
    """One step of an insertion sort that keeps only the best."""
    starts, stops, scores = ranking
    if score > scores[-1]:
        at = len(scores) - 1
        while at and score > scores[at - 1]:
            starts[at], stops[at], scores[at] = starts[at - 1], stops[at - 1], scores[at - 1]
            at -= 1
        starts[at], stops[at], scores[at] = start, stop, score
