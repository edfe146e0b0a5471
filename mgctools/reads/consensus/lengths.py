"""The lengths that a pool's strands have, from groups of any depth.

Two or three reads leave a strand's length open, but a pool's length is the one that no group rules
out. So the share of each length is fitted to the groups' likelihoods, as a mixture.
"""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.drafts import Drafts
from mgctools.core.jit import kernel
from mgctools.core.parallel import map_spans
from mgctools.reads.consensus.edits import edit_weights
from mgctools.reads.consensus.model import DELETE, INSERT, ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

_WORTH = np.array([0, 0.05, 0.05, 0.25, 0.5, 1])
"""What a group of so many reads tells of the length, beside a deep one."""
_SAMPLE_WORTH = 100
"""So many deep groups give each length's share to within 5 points."""
_READS_PER_GROUP = 12
"""More would hardly change a draft's length."""
_GROUPS_PER_TASK = 128
"""Enough to outweigh the making of a workspace."""
CHANGES = np.arange(-16, 17)
"""How far a strand's length may lie from its draft's: four standard deviations at the worst."""
_TEMPER = 0.7
"""Real reads share errors, so their likelihoods are taken to this power."""
_TILT_ROUNDS, _EM_ROUNDS = 6, 60
"""Newton's method has settled by the first. By the second, the share of a length that only stood in
for its neighbour has died away."""
_MAX_TILT = 3.0
"""No model is off by more than a factor of 20 in deletions against insertions."""
_DELETION_SHARES = 0.1, 0.9
"""The share of deletions among indels is kept within these, so that both stay possible."""
_ROUNDING = 0.25
"""The variance that a length has even where a group is sure of it, for the errors it cannot see."""
_COMMON, _COMMON_IF_BLURRED = 0.15, 0.3
"""The least share of a length that counts, from sharp groups and from those unsure by a base or
more. Errors give fewer drafts than this any one wrong length."""
_SHORTFALL = 0.2
"""The errors that reads share are mostly deletions, so a mean length is about so much too low."""
_CLEAR_MAJORITY = 0.5
"""If the common lengths hold no more strands than this, the pool is taken to have none."""


def infer_length(groups: Groups, model: ErrorModel, threads: int = 1) -> int:
    """The commonest length of the strands, or 0."""
    return next(iter(infer_lengths(groups, model, threads)), 0)


def infer_lengths(groups: Groups, model: ErrorModel, threads: int = 1) -> list[int]:
    """The lengths that many strands have, the commonest first."""
    ranked = rank_by_size(np.minimum(groups.sizes, _READS_PER_GROUP))
    worth = _worth(groups.sizes[ranked])
    count = np.searchsorted(worth.cumsum(), _SAMPLE_WORTH) + 1
    if not worth.any():
        return []
    # A lone read may be anything, so it has a say only where no read has company.
    count = min(count, np.count_nonzero(groups.sizes > 1) or np.count_nonzero(worth))
    sample = groups.take(ranked[:count], _READS_PER_GROUP)
    if rests_on_pairs(sample):
        model = _model_of_pairs(sample, model, threads)
    return _peaks(*_weigh_lengths(sample, model, threads))


def rests_on_pairs(groups: Groups) -> bool:
    """Whether most of what is known of the length comes from groups of two reads."""
    sizes = np.sort(groups.sizes[groups.sizes > 1])[::-1]
    worth = _worth(sizes)
    worth[np.searchsorted(worth.cumsum(), _SAMPLE_WORTH) + 1 :] = 0
    return bool(2 * worth[sizes == 2].sum() > worth.sum())


def _model_of_pairs(sample: Groups, fitted: ErrorModel, threads: int) -> ErrorModel:
    """Pairs show how many indels there are, but not their kind. A guess at the length does."""
    errors, indels = fitted.error_rate, fitted.rates[DELETE] + fitted.rates[INSERT]

    def with_deletions(share: float) -> ErrorModel:
        mix = np.array([errors - indels, share * indels, (1 - share) * indels])
        return ErrorModel.uniform(errors, mix / errors)

    shares, _ = _weigh_lengths(sample, with_deletions(0.5), threads)
    shrinkage = 1 - sample.bases.lengths.mean() / (shares @ np.arange(len(shares)))
    return with_deletions(np.clip(0.5 + shrinkage / indels / 2, *_DELETION_SHARES))


def _weigh_lengths(sample: Groups, model: ErrorModel, threads: int) -> tuple[Array, float]:
    """The share of each length among the strands, and the variance that a group leaves open."""

    def weigh(start: int, stop: int) -> tuple[Array, Array]:
        drafts = polish(sample.span(start, stop), model)
        return drafts.lengths, length_chances(drafts) ** _TEMPER

    parts = zip(*map_spans(weigh, sample.size, _GROUPS_PER_TASK, threads), strict=True)
    drafted, likelihoods = map(np.concatenate, parts)
    likelihoods[sample.sizes == 1] = CHANGES == 0  # Its odds are the model's, and no evidence.
    lengths, worth = np.maximum(drafted[:, None] + CHANGES, 0), _worth(sample.sizes)
    likelihoods, variances = _level(lengths, likelihoods)
    return _fit_shares(lengths, likelihoods, worth), float(np.average(variances, weights=worth))


def _worth(sizes: Array) -> Array:
    return _WORTH[np.minimum(sizes, len(_WORTH) - 1)]


def rank_by_size(sizes: Array) -> Array:
    """The groups from the largest, and in a fixed shuffle among equals.

    Callers cap the sizes: a pool's very largest clusters come first, and are often its oddest.
    """
    shuffled = np.random.default_rng(0).permutation(len(sizes))
    return shuffled[np.argsort(-sizes[shuffled], kind="stable")]


def length_chances(drafts: Drafts) -> Array:
    """(drafts, CHANGES): the chance of each change of length, over all sets of edits."""
    chances = np.zeros((len(drafts.lengths), len(CHANGES)))
    _convolve_indels(drafts, chances)
    return chances


@kernel
def _convolve_indels(drafts: Drafts, chances: Array) -> None:
    """Multiply out the product over positions of (1 + add · x)(1 + drop / x), and normalise it."""
    for g in range(len(chances)):
        terms, n = chances[g], drafts.lengths[g]
        terms[len(terms) // 2] = 1
        for t in range(n + 1):
            add, drop, _ = edit_weights(drafts.odds[g], t, n)
            for k in range(len(terms) - 1, 0, -1):
                terms[k] += add * terms[k - 1]
            mass = terms[-1]
            for k in range(len(terms) - 1):
                terms[k] += drop * terms[k + 1]
                mass += terms[k]
            for k in range(len(terms)):
                terms[k] /= mass


def _level(lengths: Array, likelihoods: Array) -> tuple[Array, Array]:
    """The likelihoods without the model's bias to longer or shorter, and their variances.

    Whether two reads differ by a deletion or an insertion is not known until the length is. A wrong
    view of that moves each group's mean length in proportion to its variance. So the likelihoods
    are tilted until a regression of the one on the other has no slope.
    """
    tilt = 0.0
    for _ in range(_TILT_ROUNDS):
        chances = likelihoods * np.exp(tilt * CHANGES)
        chances /= chances.sum(1, keepdims=True)
        means = (chances * lengths).sum(1)
        variances = (chances * (lengths - means[:, None]) ** 2).sum(1)
        offsets = means - np.sort(means)[len(means) // 2]
        weights = (offsets**2 < 9 * (variances + 1)) / (variances + _ROUNDING)  # within 3 sigma
        spread = variances - np.average(variances, weights=weights)
        slope = (weights @ (spread * offsets) + tilt) / (weights @ spread**2 + 1)
        tilt = np.clip(tilt - slope, -_MAX_TILT, _MAX_TILT)
    return chances, variances


def _fit_shares(lengths: Array, likelihoods: Array, worth: Array) -> Array:
    """The share of each length among the strands, by expectation-maximisation."""
    shares = np.ones(lengths.max() + 1)
    for _ in range(_EM_ROUNDS):
        posterior = likelihoods * shares[lengths]
        posterior *= (worth / posterior.sum(1))[:, None]
        shares = np.bincount(lengths.ravel(), posterior.ravel()) / worth.sum()
    return shares


def _peaks(shares: Array, variance: float) -> list[int]:
    """The common lengths. Those closer than groups of this `variance` can tell apart are one."""
    radius, least = int(variance**0.5), np.interp(variance, [0, 1], [_COMMON, _COMMON_IF_BLURRED])
    shares, covered = shares.copy(), 0.0
    peaks: list[int] = []
    while True:
        near = np.flatnonzero(np.abs(np.arange(len(shares)) - shares.argmax()) <= radius)
        if shares[near].sum() < least:
            return peaks if covered > _CLEAR_MAJORITY else []
        peaks.append(round(np.average(near, weights=shares[near]) + _SHORTFALL))
        covered += shares[near].sum()
        shares[near] = 0
