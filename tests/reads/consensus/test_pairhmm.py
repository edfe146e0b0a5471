"""The banded, vectorised pair HMM against the forward algorithm as a textbook gives it."""

from functools import cache

import numpy as np
import pytest

from mgctools.core.bases import UNKNOWN
from mgctools.core.drafts import ADD, DROP, REPLACE
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus.counting import count_events
from mgctools.reads.consensus.model import (
    COPY,
    DELETE,
    EXTRA_BASE,
    HEAD,
    INSERT,
    SUBSTITUTE,
    TAIL,
    WRONG_BASE,
    ErrorModel,
    plain_moves,
)
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

pytestmark = pytest.mark.kernels

STRAND, JUNK = np.split(np.random.default_rng(0).integers(4, size=60, dtype=np.uint8), [40])
NOISY = np.r_[STRAND[:6], STRAND[7:18], STRAND[18] ^ 1, STRAND[19:27], 2, 2, STRAND[27:]]
READS = {
    "whole": NOISY,
    "ragged": np.r_[JUNK[:2], NOISY[:-3]],
    "fragment": NOISY[17:],
    "adapters": np.r_[JUNK[:12], NOISY[:-9], JUNK[12:]],
}
every_read = pytest.mark.parametrize("read", READS.values(), ids=READS)


def likelihood(model, strand, read):
    """Relative to a random read, over the whole matrix, one cell at a time."""
    n, m, qualities = len(strand), len(read), qualities_of(read)
    padded = [UNKNOWN] * 2 + list(strand) + [UNKNOWN] * 2
    cells = np.zeros((n + 1, m + 1, 4))
    cells[:, :m, COPY] = np.outer(model.lost[HEAD, : n + 1], model.extra[HEAD, :m])
    normalisers = model.normalisers[qualities, :, None].astype(float)
    by_quality = model.by_quality[qualities, None] * normalisers
    for t, base in enumerate(strand):
        moves = model.moves[np.ravel_multi_index(padded[t : t + 5], (5,) * 5)].astype(float)
        for j, (seen, chances) in enumerate(zip(read, moves[:4] * by_quality, strict=True)):
            leaving, opened = cells[t, j] @ chances, cells[t, j, :INSERT] @ chances[:INSERT, INSERT]
            cells[t + 1, j, DELETE] += leaving[DELETE]
            cells[t, j + 1, INSERT] += leaving[INSERT] + opened * (4 * moves[EXTRA_BASE, seen] - 1)
            cells[t + 1, j + 1, COPY] += leaving[COPY] * 4 * (seen == base)
            cells[t + 1, j + 1, SUBSTITUTE] += leaving[SUBSTITUTE] * 4 * moves[WRONG_BASE, seen]
        cells[t + 1, m, DELETE] += cells[t, m] @ moves[:4, DELETE]
    # The kernel folds each normaliser into the move before, and so also pays it on stopping.
    stopping = cells[:, :, :INSERT] * np.vstack([model.normalisers[qualities, :INSERT], np.ones(3)])
    return model.lost[TAIL, n::-1] @ stopping.sum(2) @ model.extra[TAIL, m::-1]


def qualities_of(read):
    return np.random.default_rng(len(read)).integers(3, 30, len(read), dtype=np.uint8)


def random_model(contextual):
    rng = np.random.default_rng(1)
    by_state = rng.dirichlet([60, 3, 3, 3], 4)
    by_state[INSERT] = 0.5, 0.15, 0.05, 0.3
    moves = plain_moves(by_state)
    if contextual:
        moves *= rng.uniform(0.7, 1.3, moves.shape).astype(np.float32)
        moves /= moves.sum(2, keepdims=True)
    model = ErrorModel.uniform(0.1).with_qualities(rng.uniform(0.5, 2, (256, 4)), by_state)
    ends = model.lost**0.5 / (model.lost**0.5).sum(1, keepdims=True)
    return model._replace(moves=moves, lost=ends, extra=ends * [[1], [0.9]], contextual=contextual)


@cache
def likelihood_of_clean_read(contextual, draft):
    return likelihood(random_model(contextual), np.array(draft), STRAND)


def group_of(*reads):
    qualities = np.concatenate([qualities_of(read) for read in reads])
    bases = Ragged.from_rows(read.astype(np.uint8) for read in reads)
    return Groups(bases, qualities, np.array([0, len(reads)]))


@every_read
def test_likelihood(read):
    model = random_model(True)
    found = count_events(group_of(read), Ragged.from_rows([STRAND]), model).log_odds
    assert found == pytest.approx([np.log(likelihood(model, STRAND, read))], abs=0.01)


@every_read
def test_expected_counts_are_derivatives_of_the_log_likelihood(read):
    model = random_model(True)
    counts = count_events(group_of(read), Ragged.from_rows([STRAND]), model)
    before, rng = likelihood(model, STRAND, read), np.random.default_rng(2)
    for name in 2 * ["moves", "by_quality", "lost", "extra"]:
        direction = rng.normal(size=getattr(model, name).shape)
        nudged = model._replace(**{name: getattr(model, name) * np.exp(1e-6 * direction)})
        slope = np.log(likelihood(nudged, STRAND, read) / before) / 1e-6
        assert (getattr(counts, name) * direction).sum() == pytest.approx(slope, abs=0.03)
    assert counts.states_by_quality.sum() == pytest.approx(counts.by_quality.sum(), abs=1.01)


@every_read
@pytest.mark.parametrize("contextual", [False, True])
def test_odds_of_edits_are_ratios_of_likelihoods(read, contextual):
    """Edits within runs are left out, since their odds are shared out.

    The tolerance is for edits outside a read's band, which it is taken not to notice.
    """
    model, n = random_model(contextual), len(STRAND)
    drafts = polish(group_of(STRAND, STRAND, read), model, rounds=0)
    assert (drafts.sequences().data == STRAND).all()

    def together(draft):
        return likelihood_of_clean_read(contextual, (*draft,)) ** 2 * likelihood(model, draft, read)

    before, beside, checked = together(STRAND), np.r_[UNKNOWN, STRAND, UNKNOWN], 0
    for t in [0, 1, 2, 6, 18, 27, 30, n - 3, n - 2, n - 1, n]:
        edited = {ADD + b: np.insert(STRAND, t, b) for b in range(4) if b not in beside[t : t + 2]}
        if t < n:
            edited[REPLACE + (STRAND[t] ^ 1)] = np.r_[STRAND[:t], STRAND[t] ^ 1, STRAND[t + 1 :]]
        if t < n and beside[t] != beside[t + 1] != beside[t + 2]:
            edited[DROP] = np.delete(STRAND, t)
        for edit, draft in edited.items():
            expected = together(draft) / before
            if not contextual or expected > 5e-3:  # Less plausible edits are only screened.
                assert drafts.odds[0, t, edit] == pytest.approx(expected, rel=0.06), (t, edit)
                checked += 1
    assert checked >= 3
