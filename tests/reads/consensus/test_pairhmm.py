"""The banded, vectorised pair HMM against the forward algorithm as a textbook gives it."""

import numpy as np
import pytest

from mgctools.core.bases import UNKNOWN
from mgctools.core.drafts import ADD, DROP, REPLACE
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus.fitting import count_events
from mgctools.reads.consensus.model import CONTEXTS, COPY, DELETE, INSERT, SUBSTITUTE, ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

pytestmark = pytest.mark.kernels


def likelihood(model, strand, read):
    """Relative to a random read, over the whole matrix, one cell at a time."""
    padded = [UNKNOWN] * 2 + list(strand) + [UNKNOWN] * 2
    cells = np.zeros((len(strand) + 1, len(read) + 1, 4))
    cells[0, 0, COPY] = 1
    for t, base in enumerate(strand):
        moves = model.moves[np.ravel_multi_index(padded[t : t + 5], (5,) * 5)].astype(float)
        for j in range(len(read) + 1):
            leaving = cells[t, j] @ moves[:4]
            cells[t + 1, j, DELETE] += leaving[DELETE]
            if j < len(read):
                cells[t, j + 1, INSERT] += leaving[INSERT]
                cells[t + 1, j + 1, COPY] += leaving[COPY] * 4 * (read[j] == base)
                cells[t + 1, j + 1, SUBSTITUTE] += leaving[SUBSTITUTE] * 4 / 3 * (read[j] != base)
    return cells[-1].sum(1) @ [*(0.02 * 0.3 ** np.arange(len(read)))[::-1], 1]


def example():
    strand = np.random.default_rng(0).integers(4, size=24, dtype=np.uint8)
    read = np.insert(np.delete(strand, 6), 15, 2)
    read[11] ^= 1
    bases = Ragged.from_rows([strand, read])
    return strand, read, Groups(bases, np.zeros_like(bases.data), np.array([0, 2]))


def test_odds_of_edits_are_ratios_of_likelihoods():
    model, (strand, read, groups) = ErrorModel.uniform(0.2), example()
    drafts = polish(groups, model, rounds=0)
    assert (drafts.sequences().data == strand).all()

    def both(draft):
        return likelihood(model, draft, strand) * likelihood(model, draft, read)

    for t in range(1, len(strand) - 1):
        other = strand[t] ^ 1
        edited = {REPLACE + other: np.r_[strand[:t], other, strand[t + 1 :]]}
        if other != strand[t - 1]:
            edited[ADD + other] = np.insert(strand, t, other)
        if strand[t - 1] != strand[t] != strand[t + 1]:
            edited[DROP] = np.delete(strand, t)
        for edit, draft in edited.items():
            assert drafts.odds[0, t, edit] == pytest.approx(both(draft) / both(strand), rel=0.02)


def test_expected_counts_are_derivatives_of_the_log_likelihood():
    model, (strand, read, groups) = ErrorModel.uniform(0.2), example()
    counts = count_events(groups, Ragged.from_rows([strand]), model, 1).moves.sum(0)
    for state, move in np.ndindex(4, 4):
        nudged = model._replace(moves=model.moves.astype(float))
        nudged.moves[np.arange(CONTEXTS), state, move] *= 1 + 1e-6
        ratios = [
            likelihood(nudged, strand, r) / likelihood(model, strand, r) for r in (strand, read)
        ]
        assert counts[state, move] == pytest.approx(np.log(ratios).sum() / 1e-6, rel=0.01, abs=1e-3)
