"""Judging candidate words by how well their oligos explain the draft.

The check parity alone would pass one wrong guess in 256. Instead a candidate's likelihood is set
against that of all other codewords together, which is their number times the mean likelihood of a
strand. That gives the log odds that the candidate is right.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH
from mgctools.codec.inner.code import InnerCode, spell
from mgctools.codec.inner.trellis import Trellis, log_likelihood, sweep_tail, weigh_barcodes
from mgctools.core.bases import Array
from mgctools.core.jit import routine

CONVINCING = 7.0
"""Log odds at which a search stops."""


class Verdict(NamedTuple):
    word: Array
    """The candidate to be judged next."""
    strand: Array
    best: Array
    log_odds: Array
    """One number: that of the best."""

    @classmethod
    def allocate(cls, code: InnerCode) -> "Verdict":
        word = np.zeros(code.message_bytes + code.parities, np.uint8)
        return cls(word, code.template.copy(), word.copy(), np.zeros(1))


@routine
def weigh_rivals(
    trellis: Trellis, code: InnerCode, trigrams: Array, slack: int
) -> tuple[float, float]:
    """Fill the trellis. Returns the log likelihood of all codewords together, and its scale."""
    log_scale = sweep_tail(trellis, code.template, code.body + BARCODE_LENGTH)
    weigh_barcodes(trellis, code, trigrams, slack)
    mean = log_likelihood(trellis, code.template, code.body, True)
    return mean + code.message_bytes * math.log(256), log_scale


@routine
def judge(verdict: Verdict, trellis: Trellis, code: InnerCode, rivals: float) -> bool:
    """Keep the candidate if it is the best so far. Returns whether the search can stop."""
    spell(code, verdict.word, verdict.strand)
    log_odds = log_likelihood(trellis, verdict.strand, code.body + BARCODE_LENGTH, False) - rivals
    if log_odds > verdict.log_odds[0]:
        verdict.log_odds[0] = log_odds
        for j in range(len(verdict.word)):
            verdict.best[j] = verdict.word[j]
    return log_odds >= CONVINCING
