"""The log odds of a candidate against enumeration, for a code with one byte of message."""

import math

import numpy as np
import pytest

from mgctools.codec.format.layout import BARCODE_LENGTH, Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.scoring import (
    BEST_ODDS,
    CONVINCING,
    RIVALS,
    Scorer,
    score_candidate,
    weigh_rivals,
)
from mgctools.codec.inner.trellis import Trellis, set_draft, trigram_sets
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import kernel

pytestmark = pytest.mark.kernels

FLANK = np.array([3, 0, 2, 1, 1], np.uint8)
CODE = InnerCode.build(Layout(fragment_bytes=-1, inner_parities=1), lead=FLANK[:2], tail=FLANK)
"""The index is cut to one byte, which leaves 256 codewords."""
OLIGOS = encode_messages(CODE, np.arange(256, dtype=np.uint8)[:, None])
SENT = 77


@kernel
def _score(scorer, trellis, draft, odds, code, trigrams, message):
    set_draft(trellis, draft, odds, False, 0.0)
    scorer.logs[RIVALS] = weigh_rivals(trellis, code, trigrams, BARCODE_LENGTH)[0]
    scorer.candidate[0] = message
    return score_candidate(scorer, trellis, code)


def score(draft, odds, messages):
    """Whether each message convinced, then the best of them and its log odds."""
    scorer, trellis = Scorer.allocate(CODE), Trellis.allocate(len(CODE.template))
    scorer.logs[BEST_ODDS], trigrams = -np.inf, trigram_sets(CODE.barcodes)
    convinced = [_score(scorer, trellis, draft, odds, CODE, trigrams, m) for m in messages]
    return convinced, scorer.best[0], scorer.logs[BEST_ODDS]


def forward(strands, odds, rows):
    """The forward algorithm. `rows[s, t]` is the weight with which strand s explains t bases."""
    for bases in strands.T:
        rows = skip_extras(rows, odds)
        matched = rows[:, :-1] * odds[:-1, REPLACE + bases].T
        rows = rows * odds[:, ADD + bases].T + np.pad(matched, ((0, 0), (1, 0)))
    return rows


def skip_extras(rows, odds):
    once = np.pad(rows[:, :-1] * odds[:-1, DROP], ((0, 0), (1, 0)))
    return rows + once + np.pad(once[:, :-1] * odds[:-1, DROP], ((0, 0), (1, 0)))


def likelihoods(strands, odds, start=None):
    start = np.eye(1, len(odds)) if start is None else start
    return skip_extras(forward(strands, odds, start), odds)[:, -1]


def noisy_draft(rng, error_odds, lost=()):
    draft = np.delete(OLIGOS[SENT], list(lost))
    odds = (error_odds * rng.uniform(0.2, 1, (len(draft) + 1, EDITS))).astype(np.float32)
    odds[:, ADD:] /= 10
    odds[np.arange(len(draft)), REPLACE + draft] = 1
    return draft, odds


@pytest.mark.parametrize("lost", [[], [4], [3, 15], [24]])
def test_log_odds_are_against_as_many_random_strands_as_there_are_codewords(lost):
    draft, odds = noisy_draft(np.random.default_rng(lost), 0.1, lost)
    bodies = np.hstack([np.tile(FLANK[:2], (4**8, 1)), np.indices([4] * 8).reshape(8, -1).T])
    mean_body = forward(bodies, odds, np.eye(1, len(odds))).mean(axis=0, keepdims=True)
    endings = np.hstack([CODE.barcodes, np.tile(FLANK, (256, 1))])
    rivals = len(OLIGOS) * likelihoods(endings, odds, mean_body).mean()

    expected = np.log(likelihoods(OLIGOS, odds) / rivals)
    found = [score(draft, odds, [message])[2] for message in range(256)]
    assert found == pytest.approx(expected, abs=1e-3)


def test_random_strands_stand_in_for_the_true_rivals():
    """They can only where many rivals count, so the draft is vague. 0.3 is 35% in the odds."""
    for seed in range(5):
        draft, odds = noisy_draft(np.random.default_rng(seed), 0.9)
        each = likelihoods(OLIGOS, odds)
        exact = math.log(each[SENT] / np.delete(each, SENT).sum())
        assert score(draft, odds, [SENT])[2] == pytest.approx(exact, abs=0.3)


def test_the_best_candidate_is_kept_and_only_a_likely_one_convinces():
    clear, vague = (noisy_draft(np.random.default_rng(0), odds) for odds in (0.01, 0.5))
    convinced, best, log_odds = score(*clear, [3, SENT, 200])
    assert (convinced, best) == ([False, True, False], SENT)
    assert log_odds == score(*clear, [SENT])[2]
    convinced, best, log_odds = score(*vague, [3, SENT, 200])
    assert (convinced, best) == ([False, False, False], SENT)
    assert 0 < log_odds < CONVINCING
