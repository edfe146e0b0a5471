"""From drafts and the odds of their edits to messages, each with the chance that it is wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import InnerCode
from mgctools.codec.inner.detours import Lattice
from mgctools.codec.inner.guess_and_check import Patterns, guess_and_check
from mgctools.codec.inner.ordered_statistics import MAX_DETOURS, Basis, ordered_statistics
from mgctools.codec.inner.reed_solomon import Errata, syndrome_table
from mgctools.codec.inner.scoring import Verdict, weigh_rivals
from mgctools.codec.inner.trellis import MAX_DRIFT, Trellis, set_draft, trigram_sets
from mgctools.core.bases import Array
from mgctools.core.drafts import Drafts
from mgctools.core.jit import kernel, routine

_OTHER_STRAND = 4.0
"""The less likely strand is searched too if its log likelihood is within this of the other's."""


class Effort(NamedTuple):
    """How hard a draft is searched."""

    patterns: int
    detours: int
    thirds: int
    barcode_slack: int
    shared_errors: float
    both_strands: bool = True


QUICK = Effort(24, 0, 0, 1, 0.001)
EFFORTS = (
    Effort(64, 400, 0, 2, 0.001),
    Effort(2000, 1200, 24, 4, 0.004),
    Effort(20_000, MAX_DETOURS, 400, 12, 0.002),
)


class Guesses(NamedTuple):
    """The best message for each draft, the log odds that it is right, and the draft's strand."""

    messages: Array
    log_odds: Array
    reverse: Array

    @classmethod
    def concatenate(cls, parts: Sequence["Guesses"]) -> "Guesses":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def none(cls, count: int, code: InnerCode) -> "Guesses":
        messages = np.zeros((count, code.message_bytes), np.uint8)
        return cls(messages, np.full(count, -np.inf, np.float32), np.zeros(count, np.bool_))

    def improve(self, rows: Array, others: "Guesses", least: float) -> bool:
        """Take over those of `others` that beat `least` and our `rows`. Returns whether any did."""
        better = others.log_odds > np.maximum(self.log_odds[rows], least)
        for ours, theirs in zip(self, others, strict=True):
            ours[rows[better]] = theirs[better]
        return bool(better.any())


class InnerDecoder:
    """Safe to share between threads."""

    def __init__(self, code: InnerCode) -> None:
        self.code = code
        self._table = syndrome_table(code.message_bytes + code.parities, code.parities)
        self._trigrams = trigram_sets(code.barcodes)

    def decode(self, drafts: Drafts, effort: Effort) -> Guesses:
        code, guesses = self.code, Guesses.none(len(drafts.lengths), self.code)
        length = len(code.template)
        lattice = Lattice.allocate(length)
        _decode_drafts(
            drafts,
            code,
            effort,
            self._table,
            self._trigrams,
            (Trellis.allocate(length), Trellis.allocate(length)),
            Patterns.allocate(code, self._table),
            Errata.allocate(len(self._table)),
            lattice,
            Basis.allocate(code, lattice),
            Verdict.allocate(code),
            guesses,
        )
        return guesses


@routine
def _open_strand(
    trellis: Trellis,
    drafts: Drafts,
    g: int,
    reverse: bool,
    code: InnerCode,
    trigrams: Array,
    effort: Effort,
) -> tuple[float, float]:
    draft = drafts.bases[g, : drafts.lengths[g]]
    set_draft(trellis, draft, drafts.odds[g], reverse, effort.shared_errors)
    return weigh_rivals(trellis, code, trigrams, effort.barcode_slack)


@kernel
def _decode_drafts(
    drafts: Drafts,
    code: InnerCode,
    effort: Effort,
    table: Array,
    trigrams: Array,
    trellises: tuple[Trellis, Trellis],
    patterns: Patterns,
    errata: Errata,
    lattice: Lattice,
    basis: Basis,
    verdict: Verdict,
    guesses: Guesses,
) -> None:
    for g in range(len(drafts.lengths)):
        if abs(drafts.lengths[g] - len(code.template)) > MAX_DRIFT:
            continue
        forward = _open_strand(trellises[0], drafts, g, False, code, trigrams, effort)
        backward = (-np.inf, 0.0)
        if effort.both_strands:
            backward = _open_strand(trellises[1], drafts, g, True, code, trigrams, effort)
        lead = (backward[0] - backward[1]) - (forward[0] - forward[1])
        verdict.log_odds[0] = -np.inf
        for attempt in range(2 if abs(lead) < _OTHER_STRAND else 1):
            strand = attempt ^ (lead > 0)
            trellis, rivals = trellises[strand], (backward if strand else forward)[0]
            convinced = guess_and_check(
                patterns, errata, table, trellis, code, verdict, rivals, effort.patterns
            )
            if effort.detours and not convinced:
                convinced = ordered_statistics(
                    basis,
                    lattice,
                    table,
                    trellis,
                    code,
                    verdict,
                    rivals,
                    effort.detours,
                    effort.thirds,
                )
            if verdict.log_odds[0] > guesses.log_odds[g]:
                guesses.log_odds[g], guesses.reverse[g] = verdict.log_odds[0], strand
                for j in range(code.message_bytes):
                    guesses.messages[g, j] = verdict.best[j]
            if convinced:
                break
