"""How a sequencer errs: the parameters of the pair HMM, and their estimation from counts.

At each base of the strand the machine may insert bases, and then copies, substitutes or deletes
that base. The chances depend on its last move, which gives bursts, and on the five bases around,
which gives shortened homopolymers and other habits. A base's quality is one more emission.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.streams.batch import NO_QUALITY

COPY, SUBSTITUTE, DELETE, INSERT = range(4)
"""The moves. Each also names the state that follows it, and so a row of `moves[context]`."""
WRONG_BASE, EXTRA_BASE = 4, 5
"""Two more rows: which base a substitution gives, and which an insertion."""
RIGHT, WRONG, AFTER_GAP = range(3)
"""The rows of `by_quality`."""

REACH = 2
"""A context is a base and this many on either side, as a number in base 5; UNKNOWN is an end."""
CONTEXTS = 5 ** (2 * REACH + 1)

_USUAL_MIX = np.array([0.5, 0.4, 0.1])
_UNSCORED_ERROR_RATE = 0.05
_UNSEEN_BY_SEQUENCER = 0.002
"""No quality can speak of the errors of synthesis and amplification."""
_CLOSENESS = 0.5 ** np.abs(np.arange(-12, 13))
_PRIOR_BASES = 200.0
_CONTEXT_MATTERS = 0.15
"""The spread of the error rate between contexts, relative to its mean, that is worth modelling."""


class ErrorModel(NamedTuple):
    moves: Array
    """float32 (CONTEXTS, 6, 4): each row a probability distribution."""
    by_quality: Array
    """float32 (3, 256): how much likelier than usual a quality is on a right base, on a wrong or
    inserted one, and on the base after a deletion."""
    rates: Array
    """The overall share of each move."""
    contextual: bool

    @classmethod
    def uniform(cls, error_rate: float) -> "ErrorModel":
        """Independent errors in a common mix, whatever the qualities."""
        rates = np.append(1 - error_rate, error_rate * _USUAL_MIX)
        moves = np.full((CONTEXTS, 6, 4), 0.25, np.float32)
        moves[:, :4] = rates
        moves[:, WRONG_BASE] = _OTHER_BASES
        return cls(moves, np.ones((3, 256), np.float32), rates, False)

    @classmethod
    def from_qualities(cls, qualities: Array, at_least: float = 0.0) -> "ErrorModel":
        """A first guess, which takes Phred scores at their word."""
        errors = np.minimum(10 ** (-np.arange(256) / 10) + _UNSEEN_BY_SEQUENCER, 0.75)
        errors[NO_QUALITY] = _UNSCORED_ERROR_RATE
        mean = float(errors[qualities].mean()) if len(qualities) else _UNSCORED_ERROR_RATE
        by_quality = np.array([(1 - errors) / (1 - mean), errors / mean, errors / mean], np.float32)
        return cls.uniform(min(max(mean, at_least), 0.3))._replace(by_quality=by_quality)

    @property
    def error_rate(self) -> float:
        return float(1 - self.rates[COPY])


class Counts(NamedTuple):
    """Expected numbers of events, shaped like the parameters they estimate."""

    moves: Array
    by_quality: Array

    @classmethod
    def zeros(cls) -> "Counts":
        return cls(np.zeros((CONTEXTS, 6, 4)), np.zeros((3, 256)))


def estimate(counts: Counts, prior: ErrorModel, contexts: bool) -> ErrorModel:
    """The model that the counts support. Detail that they do not support is left out."""
    by_state = counts.moves[:, :4].sum(0)
    rates = _blend(by_state.sum(0), prior.rates)
    moves = np.empty((CONTEXTS, 6, 4), np.float32)
    moves[:, :4] = [_blend(row, rates) for row in by_state]
    moves[:, WRONG_BASE], moves[:, EXTRA_BASE] = _OTHER_BASES, 0.25
    plain = ErrorModel(moves, _by_quality(counts.by_quality, prior), rates, False)
    if not contexts:
        return plain

    detailed = np.stack([_by_context(counts.moves[:, i], moves[:, i]) for i in range(6)], axis=1)
    exposure = counts.moves[:, COPY].sum(1) + 1e-9
    relative = detailed[:, COPY, 1:] / moves[:, COPY, 1:] - 1
    spread = np.average(relative**2, axis=0, weights=exposure) @ rates[1:] / rates[1:].sum()
    if np.sqrt(spread) < _CONTEXT_MATTERS:
        return plain
    return plain._replace(moves=detailed.astype(np.float32), contextual=True)


def _pool_neighbours(by_quality: Array) -> Array:
    """Neighbouring qualities behave alike, so each borrows the counts of those near it."""
    return np.apply_along_axis(np.convolve, -1, by_quality, _CLOSENESS, "same")


def _blend(counts: Array, prior: Array) -> Array:
    """One imagined event of each kind keeps a move that was never seen from becoming impossible."""
    blended = counts + _PRIOR_BASES * prior + 1
    return blended / blended.sum()


def _by_context(counts: Array, start: Array) -> Array:
    """Adjust distributions by ever finer classes of context, each shrunk by empirical Bayes.

    A class's counts are taken as Poisson, with a gamma-distributed factor on their expectation.
    The factor's variance is whatever scatter chance cannot explain.
    """
    shares, exposure = start.astype(np.float64), counts.sum(1)
    for classes in _CONTEXT_CLASSES:
        for outcome in range(4):
            seen = np.bincount(classes, counts[:, outcome])
            expected = np.bincount(classes, exposure * shares[:, outcome])
            variance = ((seen - expected) ** 2 - seen).sum() / ((expected**2).sum() + 1e-9)
            weight = 1 / np.clip(variance, 1e-6, 1.0)
            shares[:, outcome] *= ((seen + weight) / (expected + weight))[classes]
        shares /= shares.sum(1, keepdims=True)
    return shares


def _by_quality(counts: Array, prior: ErrorModel) -> Array:
    bases = counts[RIGHT] + counts[WRONG]
    if not bases.any():
        return prior.by_quality
    expected = prior.by_quality * bases
    expected *= counts.sum(1, keepdims=True) / expected.sum(1, keepdims=True)
    table = prior.by_quality * (_pool_neighbours(counts) + 5) / (_pool_neighbours(expected) + 5)
    return (table * bases.sum() / (table @ bases)[:, None]).astype(np.float32)


def _context_classes() -> tuple[list[Array], Array]:
    window = np.array(np.unravel_index(np.arange(CONTEXTS), (5,) * (2 * REACH + 1)))
    centre = window[REACH]
    before = np.cumprod(window[:REACH][::-1] == centre, axis=0).sum(0)
    after = np.cumprod(window[REACH + 1 :] == centre, axis=0).sum(0)
    ends = (window[:REACH] == UNKNOWN).sum(0) * 5 + (window[REACH:] == UNKNOWN).sum(0)
    classes = [centre, ends, before + after, centre * 25 + before * 5 + after]
    for start, stop in ((-1, 2), (-2, 2), (-1, 3), (-REACH, REACH + 1)):
        part = window[REACH + start : REACH + stop]
        classes.append(np.ravel_multi_index(tuple(part), (5,) * len(part)))
    others = centre[:, None] != np.arange(4)
    return classes, others / others.sum(1, keepdims=True)


_CONTEXT_CLASSES, _OTHER_BASES = _context_classes()
