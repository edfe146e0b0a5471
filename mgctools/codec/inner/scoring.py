"""Scoring candidate codewords by how well their oligos explain the draft.

The check parity alone would pass one wrong guess in 256. Instead a candidate's likelihood is set
against that of its *rivals*: all other codewords together. They are too many to sum, so they are
taken to be as many random strands, as in Shannon's random-coding argument. For k message bytes,

    log odds = log P(draft | candidate) - log(256^k · mean of P(draft | strand) over all strands)

are the log odds that the candidate is right. One sweep of the trellis gives each term.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH
from mgctools.codec.inner.code import BYTE_VALUES, InnerCode, spell
from mgctools.codec.inner.trellis import Trellis, log_likelihood, sweep_tail, weigh_barcodes
from mgctools.core.bases import Array
from mgctools.core.jit import routine

CONVINCING = 7.0
"""Log odds at which a search stops: 1,100 to 1. The outer code corrects the few that are wrong."""

BEST_ODDS, RIVALS = 0, 1
"""Entries of `Scorer.logs`: the log odds of the best candidate, and the rivals' log likelihood."""


class Scorer(NamedTuple):
    """The workspace in which a search has its candidates scored, and the best one kept."""

    candidate: Array
    """uint8 (codeword bytes): the next to be scored. Only its message is read."""
    strand: Array
    """uint8 (length): the candidate, spelled into the template."""
    best: Array
    """uint8 (codeword bytes)."""
    logs: Array
    """float64: BEST_ODDS and RIVALS."""

    @classmethod
    def allocate(cls, code: InnerCode) -> "Scorer":
        codeword = np.zeros(code.codeword_bytes, np.uint8)
        return cls(codeword, code.template.copy(), codeword.copy(), np.zeros(2))


@routine
def weigh_rivals(
    trellis: Trellis, code: InnerCode, trigrams: Array, slack: int
) -> tuple[float, float]:
    """Fill the trellis for the template. Returns the rivals' log likelihood, and its log scale.

    The scale is that of the row after the barcode. Candidates are swept from the same row, so it
    cancels in their odds, and matters only between two trellises.
    """
    log_scale = sweep_tail(trellis, code.template, code.body + BARCODE_LENGTH)
    weigh_barcodes(trellis, code, trigrams, slack)
    log_mean = log_likelihood(trellis, code.template, code.body, True)
    return log_mean + code.message_bytes * math.log(BYTE_VALUES), log_scale


@routine
def score_candidate(scorer: Scorer, trellis: Trellis, code: InnerCode) -> bool:
    """Keep the candidate if it is the best so far. Returns whether it is convincing."""
    spell(code, scorer.candidate, scorer.strand)
    own = log_likelihood(trellis, scorer.strand, code.body + BARCODE_LENGTH, False)
    log_odds = own - scorer.logs[RIVALS]
    if log_odds > scorer.logs[BEST_ODDS]:
        scorer.logs[BEST_ODDS] = log_odds
        for j in range(len(scorer.candidate)):
            scorer.best[j] = scorer.candidate[j]
    return log_odds >= CONVINCING
