"""Fitting the error model to the reads at hand, by expectation-maximisation."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.distance import edit_distances
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus.counting import count_events
from mgctools.reads.consensus.estimation import estimate, part_directions
from mgctools.reads.consensus.lengths import rank_by_size
from mgctools.reads.consensus.model import (
    CONTEXTS,
    COPY,
    REACH,
    SUBSTITUTE,
    ErrorModel,
    plain_moves,
)
from mgctools.reads.consensus.polish import Lengths, draft_sequences
from mgctools.reads.groups import Groups

_MIN_READS = 3
"""In smaller groups, the draft is too close to the reads to show what kind their errors are."""
_READS_PER_GROUP = 18
"""By then a draft is right, and more groups show more contexts than more reads would."""
_FIRST_SAMPLE, _SECOND_SAMPLE, _FULL_SAMPLE = 150, 600, 8000
"""The reads that settle the overall rate; the rates by kind and quality; and those by context."""
_DIRECTION_SAMPLES = 1000, 1500, 3000
"""The reads of each pass in which the two directions draw apart, before the full sample."""
_STRONG_CONTEXTS = 0.25
"""Contexts double the time of decoding. Where qualities already locate the errors, they are kept
only if the error rates spread by this much of their mean, which a real nanopore's do."""
_FIRST_GUESS = 0.1
"""The least error rate to start from. Too high a rate aligns good reads, but not the reverse."""
_PLAIN_RATES = 0.001, 0.3
"""The range of a plain model's error rate: a sample cannot show less, and more does not align."""
_MAX_SHORTFALL = 1.0
"""The nats per read by which a fit may trail a plain model through its priors alone."""


class FittedModel(NamedTuple):
    model: ErrorModel
    dropped: bool
    """Whether the fit was worse than a plain model, which has taken its place."""
    outliers: float
    """The share of the sampled reads that fit nothing."""


class _Sample(NamedTuple):
    groups: Groups
    strands: Ragged

    def head(self, reads: int) -> "_Sample":
        count = min(int(np.searchsorted(self.groups.bounds, reads)), self.groups.size)
        return _Sample(self.groups.span(0, count), self.strands.span(0, count))


def fit_to_groups(groups: Groups, threads: int = 1) -> ErrorModel | None:
    """Fit with no reference, taking drafts of the larger groups for the truth.

    Small samples settle the rates. A large one follows only if contexts turn out to matter.
    Returns None if no group is large enough.
    """
    if not (groups.sizes >= _MIN_READS).any():
        return None
    model = fit_roughly(groups, threads).model
    if not model.contextual:
        return model
    if np.ptp(groups.qualities) and _context_spread(model) < _STRONG_CONTEXTS:
        return model._replace(moves=plain_moves(_within_strand(model).mean(0)), contextual=False)
    sample = _draft(_largest(groups, _FULL_SAMPLE), model, threads)
    return _vet(sample, _improve(sample, model, threads)).model


def fit_roughly(groups: Groups, threads: int) -> FittedModel:
    """From two small samples. Some group must have two reads."""
    first = _largest(groups, _FIRST_SAMPLE)
    model = ErrorModel.from_qualities(first.qualities, _FIRST_GUESS)
    model = fit_to_strands(*_draft(first, model, threads), model, threads, contexts=False)
    sample = _draft(_largest(groups, _SECOND_SAMPLE), model, threads)
    return _vet(sample, _improve(sample, model, threads))


def fit_fully(groups: Groups, model: ErrorModel, length: Lengths, threads: int) -> FittedModel:
    """Improve a rough fit with drafts of the right length, and by direction if that fits better."""
    chosen = _largest(groups, _FULL_SAMPLE if model.contextual else _SECOND_SAMPLE)
    sample = _draft(chosen, model, threads, length)
    for reads in _DIRECTION_SAMPLES if model.contextual else ():
        part = sample.head(reads)
        counts = count_events(*part, model, threads)
        if len(model.moves) == CONTEXTS:
            parted = count_events(*part, part_directions(model), threads)
            if parted.log_odds.sum() < counts.log_odds.sum():
                break
            counts = parted
        model = estimate(counts, model, contexts=True)
    return _vet(sample, _improve(sample, model, threads))


def fit_to_strands(
    groups: Groups, strands: Ragged, model: ErrorModel, threads: int = 1, *, contexts: bool = True
) -> ErrorModel:
    """Improve `model` by two passes of Baum-Welch over reads whose strands are known."""
    if groups.size:
        model = estimate(count_events(groups, strands, model, threads), model, model.contextual)
        model = estimate(count_events(groups, strands, model, threads), model, contexts)
    return model


def _within_strand(model: ErrorModel) -> Array:
    """(contexts, 4, 4): the chances of the moves, in the contexts that hold no end."""
    width = 2 * REACH + 1
    return model.moves.reshape(*[5] * width, 6, 4)[(slice(4),) * width].reshape(-1, 6, 4)[:, :4]


def _context_spread(model: ErrorModel) -> float:
    errors = _within_strand(model)[:, COPY, SUBSTITUTE:]
    return float(errors.std(0).sum() / errors.mean(0).sum())


def _improve(sample: _Sample, model: ErrorModel, threads: int) -> ErrorModel:
    return estimate(count_events(*sample, model, threads), model, contexts=True)


def _vet(sample: _Sample, model: ErrorModel) -> FittedModel:
    """Hold a fit against independent errors at the rate that edit distances show."""
    groups, strands = sample.head(_FIRST_SAMPLE)
    own = strands.take(np.repeat(np.arange(groups.size), groups.sizes))
    rate = np.median(edit_distances(own, groups.bases) / np.maximum(own.lengths, 1))
    plain = ErrorModel.uniform(float(np.clip(rate, *_PLAIN_RATES)))
    fitted, simple = (count_events(groups, strands, each).log_odds for each in (model, plain))
    if fitted.mean() >= simple.mean() - _MAX_SHORTFALL:
        return FittedModel(model, dropped=False, outliers=float((fitted == 0).mean()))
    return FittedModel(plain, dropped=True, outliers=float((simple == 0).mean()))


def _draft(groups: Groups, model: ErrorModel, threads: int, length: Lengths = 0) -> _Sample:
    return _Sample(groups, draft_sequences(groups, model, threads, length))


def _largest(groups: Groups, reads: int) -> Groups:
    """About so many reads, from the largest groups. Pairs serve only if little else is there."""
    sizes = np.minimum(groups.sizes, _READS_PER_GROUP)
    least = _MIN_READS if sizes[sizes >= _MIN_READS].sum() >= _FIRST_SAMPLE else 2
    ranked = rank_by_size(sizes)[: np.count_nonzero(sizes >= least)]
    return groups.take(ranked[: np.searchsorted(sizes[ranked].cumsum(), reads) + 1], sizes.max())
