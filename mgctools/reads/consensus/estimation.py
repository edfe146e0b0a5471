"""The error model that expected counts support: the M step of Baum-Welch."""

from functools import cache
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, A, Array, G
from mgctools.reads.consensus.model import (
    CENTRE_BASES,
    CONTEXTS,
    COPY,
    FAR,
    REACH,
    SUBSTITUTE,
    ErrorModel,
    plain_moves,
    usual_ends,
)

_PRIOR_BASES = 200.0
"""The weight of the earlier rates, about two reads' worth: it decides only in a tiny sample."""
_PRIOR_READS = 20.0
"""The weight of the usual ends, so that a kind of read which the sample lacks stays possible."""
_PRIOR_EVENTS = 5
"""The weight of what a quality was thought to mean. Fewer events than this are mostly chance."""
_CLOSENESS = 0.5 ** np.abs(np.arange(-12, 13))
"""Neighbouring qualities behave alike, so each borrows counts: half as many with every step."""
_SCALING_ROUNDS = 8
"""Iterative scaling starts from the last estimate, and by then moves by less than the noise."""
_END_BLUR = 0.25
"""Losing 20 bases tells as much about losing 25 as losing 4 tells about 5."""
_CONTEXT_MATTERS = 0.15
"""The spread of the error rate between contexts, relative to its mean, that is worth modelling."""
_MIN_ERRORS = 400
"""With fewer errors than this, such a spread comes about by chance."""
_LOPSIDED = 0.4
"""Enough for most reads to choose a side, from which Baum-Welch finds the real difference."""
_TINY = 1e-9
"""Keeps a division by a count of nothing finite."""


class Counts(NamedTuple):
    """Expected numbers of events. The first four are shaped like the parameters they estimate."""

    moves: Array
    by_quality: Array
    lost: Array
    extra: Array
    states_by_quality: Array
    """(256, 4): how often a move was made from each state, with that quality next in the read."""
    log_odds: Array
    """(reads): how much likelier each is than a random read; 0 for one that was left out."""


def estimate(counts: Counts, prior: ErrorModel, contexts: bool) -> ErrorModel:
    """The model that the counts support. Detail that they do not support is left out."""
    by_direction = counts.moves.reshape(-1, CONTEXTS, 6, 4)
    moves = by_direction.sum(0)
    transitions = moves[:, :4].sum(0)
    rates = _blend(transitions.sum(0), prior.rates)
    overall = np.array([_blend(row, rates) for row in transitions])
    by_state, by_quality = _part_bursts_from_qualities(counts, overall, prior.by_quality)
    plain = prior.with_qualities(by_quality, by_state)._replace(
        moves=plain_moves(by_state),
        lost=_smooth_ends(counts.lost),
        extra=_smooth_ends(counts.extra),
        rates=rates,
        contextual=False,
    )
    if not contexts or transitions[:, SUBSTITUTE:].sum() < _MIN_ERRORS:
        return plain

    detailed = _by_context(moves, plain_moves(overall))
    exposure = moves[:, COPY].sum(1) + _TINY
    relative = detailed[:, COPY, 1:] / overall[COPY, 1:] - 1
    spread = np.average(relative**2, axis=0, weights=exposure) @ rates[1:] / rates[1:].sum()
    if np.sqrt(spread) < _CONTEXT_MATTERS:
        return plain
    detailed = np.concatenate([detailed, *(_by_context(own, detailed) for own in by_direction[1:])])
    detailed[:, :4] *= by_state / overall
    detailed /= detailed.sum(2, keepdims=True)
    return plain._replace(moves=detailed.astype(np.float32), contextual=True)


def part_directions(model: ErrorModel) -> ErrorModel:
    """A first guess at the two directions: one mistakes purines more, and its mirror pyrimidines.

    A nanopore's current differs least between A and G.
    """
    purines = np.isin(CENTRE_BASES, [A, G])
    tables = np.stack([model.moves[:CONTEXTS]] * 3)
    tables[1, :, :4, SUBSTITUTE] *= np.where(purines, 1 + _LOPSIDED, 1 - _LOPSIDED)[:, None]
    tables[2, :, :4, SUBSTITUTE] *= np.where(purines, 1 - _LOPSIDED, 1 + _LOPSIDED)[:, None]
    return model._replace(moves=np.concatenate(tables / tables.sum(3, keepdims=True)))


def _blend(counts: Array, prior: Array) -> Array:
    """One imagined event of each kind keeps a move that was never seen from becoming impossible."""
    blended = counts + _PRIOR_BASES * prior + 1
    return blended / blended.sum()


def _part_bursts_from_qualities(
    counts: Counts, overall: Array, prior: Array
) -> tuple[Array, Array]:
    """Fit P(move | state, quality) ∝ by_state[state, move] · by_quality[quality, move].

    Errors and low qualities both come in stretches, so each factor is fitted given the other, by
    iterative proportional scaling. `overall` (4, 4) is P(move | state).
    """
    visits, copies = counts.states_by_quality + _TINY, counts.by_quality[:, COPY] + _TINY
    seen = _pool_neighbours(counts.by_quality) + _PRIOR_EVENTS
    by_state, by_quality = overall.copy(), prior.astype(np.float64)
    for _ in range(_SCALING_ROUNDS):
        expected = (visits / (by_quality @ by_state.T)) @ by_state * prior
        by_quality = prior * seen / (_pool_neighbours(expected) + _PRIOR_EVENTS)
        by_quality /= by_quality[:, [COPY]]
        by_quality /= np.average(by_quality, axis=0, weights=copies)
        by_state = overall / ((visits / (by_quality @ by_state.T)).T @ by_quality)
        by_state /= by_state.sum(1, keepdims=True)
    return by_state, by_quality


def _pool_neighbours(by_quality: Array) -> Array:
    return np.array([np.convolve(move, _CLOSENESS, "same") for move in by_quality.T]).T


def _smooth_ends(counts: Array) -> Array:
    """Fewer bases are never less likely than more, or a draft could not shed them one by one."""
    smooth = counts @ _end_blur() + _PRIOR_READS * usual_ends()
    smooth = np.maximum.accumulate(smooth[:, ::-1], axis=1)[:, ::-1]
    return smooth / smooth.sum(1, keepdims=True)


@cache
def _end_blur() -> Array:
    """Row k spreads a count of k bases lognormally over its neighbours. Clean ends stay apart."""
    logs, blur = np.log(np.arange(1, FAR + 1)), np.eye(FAR + 1)
    blur[1:, 1:] = np.exp(-0.5 * ((logs[:, None] - logs) / _END_BLUR) ** 2 - logs)
    return blur / blur.sum(1, keepdims=True)


def _by_context(counts: Array, start: Array) -> Array:
    """Adjust distributions by ever finer classes of context, each shrunk by empirical Bayes.

    A class's counts are taken as Poisson, with a gamma-distributed factor on their expectation.
    The factor's variance is whatever scatter chance cannot explain. All are (CONTEXTS, 6, 4).
    """
    shares = np.ascontiguousarray(start.transpose(1, 2, 0), np.float64)
    for row, events in zip(shares, np.ascontiguousarray(counts.transpose(1, 2, 0)), strict=True):
        exposure = events.sum(0)
        for classes in _context_classes():
            for outcome in range(4):
                seen = np.bincount(classes, events[outcome])
                expected = np.bincount(classes, exposure * row[outcome])
                variance = ((seen - expected) ** 2 - seen).sum() / (expected @ expected + _TINY)
                weight = 1 / min(max(variance, _TINY), 1.0)
                row[outcome] *= ((seen + weight) / (expected + weight))[classes]
            row /= row.sum(0)
    return np.ascontiguousarray(shares.transpose(2, 0, 1))


@cache
def _context_classes() -> list[Array]:
    """Each context's class: by its base, nearness to an end, its run, and ever longer k-mers."""
    window = np.array(np.unravel_index(np.arange(CONTEXTS), (5,) * (2 * REACH + 1)))
    centre = window[REACH]
    before = np.cumprod(window[:REACH][::-1] == centre, axis=0).sum(0)
    after = np.cumprod(window[REACH + 1 :] == centre, axis=0).sum(0)
    ends = (window[:REACH] == UNKNOWN).sum(0) * 5 + (window[REACH:] == UNKNOWN).sum(0)
    classes = [centre, ends, before + after, centre * 25 + before * 5 + after]
    for start, stop in ((-1, 2), (-2, 2), (-1, 3), (-REACH, REACH + 1)):
        part = window[REACH + start : REACH + stop]
        classes.append(np.ravel_multi_index(tuple(part), (5,) * len(part)))
    return classes
