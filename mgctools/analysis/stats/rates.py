"""Error rates of maximum likelihood, by expectation-maximisation on an even sample of the reads."""

from dataclasses import dataclass

import numpy as np

from mgctools.analysis.stats.alignment import (
    BOTH_HANG,
    COPY,
    DELETE,
    ENDS,
    FLUSH,
    INSERT,
    MOVES,
    OLIGO_HANGS,
    READ_HANGS,
    RUNS,
    SUBSTITUTE,
    Events,
    Model,
    Pairs,
    expected_events,
)
from mgctools.analysis.stats.reference import Reference
from mgctools.analysis.stats.sample import MAX_RECORDS, PrioritySample
from mgctools.channel.model import Channel, Rates
from mgctools.core.bases import Array
from mgctools.core.parallel import map_spans

_SCHEDULE = ((400, 10), (3000, 3), (MAX_RECORDS, 1))
"""Reads, and passes over them: the many early passes need few reads."""
_USUAL_LENGTH = 250
"""Of longer oligos, the schedule takes only as many bases as it would of these."""
_READS_PER_TASK = 200
"""Few enough that the early passes use two threads."""
_ERRORS = [SUBSTITUTE, DELETE, INSERT]
_SIGNIFICANT = 4
"""Bursts and the effect of runs are reported from this many standard errors on."""
_BURST_VARIANCE = 4
"""Neighbouring errors are inferred, not seen, so their count varies more than a Poisson's."""
_MAX_BURST, _MAX_RUN_EFFECT = 0.99, 100
"""The most that a `Channel` takes."""
_PRIOR_MOVES = 0.1
"""Added to each count of moves, so that no move becomes impossible."""
_PRIOR_DELETIONS = 5
"""A run length with far fewer deletions than this is taken to be like the others."""
_RARE_OVERHANG = 1e-4
"""The least weight of an overhang. One of a base or two is then better explained as errors."""
_MIN_TAILS = 0.05
"""Bursts of errors make a smaller share of the ends hang over, and they should count as errors."""
_OVERHANG_LENGTHS = 10
"""The chance of an overhang is spread over about so many lengths."""
_MIN_COPY = 0.05
"""In a burst, the errors' chances may add up to more than 1. A copy stays possible."""
_MIN_BASES, _MIN_SHARE_OF_BASES = 0.5, 0.01
"""A position has rates if a read reaches it, and this share of those at the best covered one.
Fewer are adapters that happen to match a primer which the reads have lost."""
DIGITS = 7
"""Of a rate: one error in the largest sample."""


@dataclass(frozen=True)
class ErrorFit:
    rates: Rates
    """Per base of the oligo, with errors taken as independent, as in the paper's channel."""
    channel: Channel
    """The simulator's settings for such reads. Errors in a burst often undo each other, so where
    there are bursts its rates are higher."""
    reads: int
    bases_by_position: Array
    by_position: Array
    """(positions, 3): substitutions, deletions, insertions; NaN where next to no read reaches."""


def fit_errors(pool: Reference, sample: PrioritySample, threads: int = 1) -> ErrorFit:
    share = min(_USUAL_LENGTH / pool.oligos.lengths.mean(), 1)
    stages = []
    for size, passes in _SCHEDULE:
        reads, weights = sample.draw(int(share * size))
        stages += [Pairs.around_chains(pool, reads, weights)] * passes
    guess = (weights @ reads.found.edits_within + 1) / (weights @ reads.bases.lengths) / MOVES

    def expect(pairs: Pairs, model: Model) -> Events:
        parts = map_spans(
            lambda start, stop: expected_events(pool.oligos, pairs.span(start, stop), model),
            pairs.reads.size,
            _READS_PER_TASK,
            threads,
        )
        return Events(*(np.sum(part, 0) for part in zip(*parts, strict=True)))

    def fit(bursts: bool) -> Events:
        ends = _end_weights(np.zeros(ENDS))
        model = Model(_chances(np.full((MOVES, MOVES), guess), np.ones(RUNS)), ends)
        for pairs in stages:
            events = expect(pairs, model)
            model = Model(_estimate(events.by_context, bursts), _end_weights(events.ends))
        return events

    plain = fit(bursts=False)
    full = fit(bursts=True) if _burst(plain.by_context) else plain
    channel = Channel(
        _rates(full),
        homopolymer_deletions=_run_effect(full.by_context),
        burst=_burst(full.by_context),
    )
    bases = plain.by_position[:, :INSERT].sum(1)
    reached = np.where(bases >= max(_MIN_BASES, _MIN_SHARE_OF_BASES * bases.max()), bases, np.nan)
    by_position = plain.by_position[:, _ERRORS] / reached[:, None]
    measured = int(reads.abundances.sum())
    return ErrorFit(_rates(plain), channel, measured, bases.round().astype(np.int64), by_position)


def _rates(events: Events) -> Rates:
    moves = events.by_position.sum(0)
    return Rates(*(moves[_ERRORS] / max(moves[:INSERT].sum(), 1)).round(DIGITS).tolist())


def _end_weights(counts: Array) -> Array:
    """Where reads often go on past their oligos, their tails must not pass for errors."""
    shares, weights = counts / max(counts.sum(), 1), np.zeros(ENDS)
    weights[FLUSH], weights[[OLIGO_HANGS, READ_HANGS]] = 1, _RARE_OVERHANG
    weights[BOTH_HANG] = _RARE_OVERHANG**2
    if shares[READ_HANGS] + shares[BOTH_HANG] >= _MIN_TAILS:
        weights[READ_HANGS] += shares[READ_HANGS] / _OVERHANG_LENGTHS
        weights[BOTH_HANG] = _RARE_OVERHANG * weights[READ_HANGS]
        weights[BOTH_HANG] += shares[BOTH_HANG] / _OVERHANG_LENGTHS**2
    return weights


def _estimate(counts: Array, bursts: bool) -> Array:
    """The chances that the counts support, with or without a memory of the last error.

    No read can tell a deletion and then an insertion from a substitution. So in a burst an error
    is taken to raise all chances of the next by one factor, and only gaps that go on get their own.
    """
    by_state = counts.sum(0)
    visits = by_state.sum(1)
    usual = counts[:, COPY] if bursts else counts[:, :INSERT].sum(1)
    calm = (usual.sum(0) + _PRIOR_MOVES) / (usual.sum() + 1)
    expected = usual.sum(1) * calm[DELETE]
    by_run = (usual[:, DELETE] + _PRIOR_DELETIONS) / (expected + _PRIOR_DELETIONS)
    errors = np.tile(calm, (MOVES, 1))
    if bursts:
        pairs = ([SUBSTITUTE] * 3 + [DELETE] * 2, [*_ERRORS, SUBSTITUTE, INSERT])
        factor = (by_state[pairs].sum() + 1) / (np.outer(visits, calm)[pairs].sum() + 1)
        errors[[SUBSTITUTE, DELETE]] *= factor
    for gap in (DELETE, INSERT) if bursts else (INSERT,):
        errors[gap, gap] = (by_state[gap, gap] + calm[gap]) / (visits[gap] + 1)
    return _chances(errors, by_run)


def _chances(errors: Array, by_run: Array) -> Array:
    """The HMM's moves, from the chances of errors by state and a factor on deletions by run."""
    moves = np.tile(errors, (RUNS, 1, 1))
    moves[:, COPY, DELETE] *= by_run
    moves[:, INSERT, [SUBSTITUTE, DELETE]] = 0  # As in the simulator, the next base is copied.
    moves[..., COPY] = np.maximum(1 - moves[..., _ERRORS].sum(-1), _MIN_COPY)
    return moves / moves.sum(-1, keepdims=True)


def _burst(counts: Array) -> float:
    """b, where an error follows another with chance b + (1 - b) p, and a copy with chance p."""
    by_state = counts.sum(0)
    calm = 1 - by_state[COPY, COPY] / max(by_state[COPY].sum(), 1)
    after = by_state[[SUBSTITUTE, DELETE]].sum(0)
    expected = calm * after.sum()
    excess = after[_ERRORS].sum() - expected
    if excess < _SIGNIFICANT * np.sqrt(_BURST_VARIANCE * expected + 1):
        return 0.0
    return round(min(float(excess / (after.sum() - expected)), _MAX_BURST), 3)


def _run_effect(counts: Array) -> float:
    """x, where a run of r loses bases 1 + x (r - 1) times as often as a lone base is lost."""
    bases, lost = counts[..., :INSERT].sum((1, 2)), counts[..., DELETE].sum(1)
    alone = (lost[0] + 1) / (bases[0] + 1)
    excess = lost[1:].sum() - alone * bases[1:].sum()
    if excess < _SIGNIFICANT * np.sqrt(lost.sum() + 1):
        return 0.0
    return round(min(float(excess / (alone * bases @ np.arange(RUNS))), _MAX_RUN_EFFECT), 3)
