"""From drafts and the odds of their edits to messages, each with the odds that it is right."""

from typing import NamedTuple

import numpy as np

from mgctools.codec.inner.code import InnerCode
from mgctools.codec.inner.guess_and_check import Guesser, guess_and_check
from mgctools.codec.inner.ordered_statistics import MAX_DETOURS, Solver, ordered_statistics
from mgctools.codec.inner.reed_solomon import syndrome_table
from mgctools.codec.inner.scoring import BEST_ODDS, RIVALS, Scorer, weigh_rivals
from mgctools.codec.inner.trellis import MAX_DRIFT, Trellis, set_draft, trigram_sets
from mgctools.core.bases import Array
from mgctools.core.drafts import Drafts
from mgctools.core.jit import kernel

_OTHER_STRAND = 4.0
"""The less likely strand is searched too if within this in log likelihood: a chance above 2%."""


class Effort(NamedTuple):
    """How hard a draft is searched."""

    patterns: int
    """Offset patterns that guess and check may try."""
    detours: int
    """Detours that ordered statistics may combine; with 0 it is not run."""
    triples: int
    """Three detours from outside the basis are combined if one is among this many likeliest."""
    barcode_slack: int
    """How many trigrams fewer than the best barcode another may share with the draft."""
    shared_errors: float
    """The chance, at each base, of a deletion that all reads have, as from synthesis."""
    both_strands: bool = True
    """Whether the draft may be reverse-complemented."""


QUICK = Effort(patterns=24, detours=0, triples=0, barcode_slack=1, shared_errors=0.001)
"""For a first pass over every read alone, where the time for each counts most."""
EFFORTS = (
    Effort(patterns=64, detours=400, triples=0, barcode_slack=2, shared_errors=0.001),
    Effort(patterns=2000, detours=1200, triples=24, barcode_slack=4, shared_errors=0.004),
    Effort(
        patterns=20_000, detours=MAX_DETOURS, triples=400, barcode_slack=12, shared_errors=0.002
    ),
)
"""Each is for the drafts that the one before left, and takes about ten times as long on them. The
last tries every barcode. No two assume the same shared errors, so each ranks the edits anew."""


class Guesses(NamedTuple):
    """The best message for each draft."""

    messages: Array
    """uint8 (drafts, message bytes)."""
    log_odds: Array
    """float32 (drafts): that the message is right; minus infinity where none was found."""
    reverse: Array
    """bool (drafts): whether the draft is reverse-complemented."""

    @classmethod
    def none(cls, count: int, code: InnerCode) -> "Guesses":
        messages = np.zeros((count, code.message_bytes), np.uint8)
        return cls(messages, np.full(count, -np.inf, np.float32), np.zeros(count, np.bool_))


class _Workspace(NamedTuple):
    trellises: tuple[Trellis, Trellis]
    """For the draft as it stands, and reverse-complemented."""
    trigrams: Array
    guesser: Guesser
    solver: Solver
    scorer: Scorer


class InnerDecoder:
    """Safe to share between threads, since every call has a workspace of its own."""

    def __init__(self, code: InnerCode) -> None:
        self.code = code
        self._table = syndrome_table(code.codeword_bytes, code.parities)
        self._trigrams = trigram_sets(code.barcodes)

    def decode(self, drafts: Drafts, effort: Effort) -> Guesses:
        code, length = self.code, len(self.code.template)
        workspace = _Workspace(
            trellises=(Trellis.allocate(length), Trellis.allocate(length)),
            trigrams=self._trigrams,
            guesser=Guesser.allocate(code, self._table),
            solver=Solver.allocate(code, self._table),
            scorer=Scorer.allocate(code),
        )
        guesses = Guesses.none(len(drafts.lengths), code)
        _decode_drafts(drafts, code, effort, workspace, guesses)
        return guesses


@kernel
def _decode_drafts(
    drafts: Drafts, code: InnerCode, effort: Effort, workspace: _Workspace, guesses: Guesses
) -> None:
    """Search each draft on its likelier strand, then on the other if that is nearly as likely.

    Guess and check goes first, then ordered statistics. The first convincing codeword ends both.
    """
    trellises, trigrams, guesser, solver, scorer = workspace
    rivals, log_scales = np.empty(2), np.empty(2)  # by strand
    for g in range(len(drafts.lengths)):
        if abs(drafts.lengths[g] - len(code.template)) > MAX_DRIFT:
            continue
        draft = drafts.bases[g, : drafts.lengths[g]]
        rivals[1], log_scales[1] = -np.inf, 0
        for strand in range(2 if effort.both_strands else 1):
            trellis = trellises[strand]
            set_draft(trellis, draft, drafts.odds[g], strand == 1, effort.shared_errors)
            rivals[strand], log_scales[strand] = weigh_rivals(
                trellis, code, trigrams, effort.barcode_slack
            )
        log_odds_of_reverse = (rivals[1] - log_scales[1]) - (rivals[0] - log_scales[0])

        scorer.logs[BEST_ODDS] = -np.inf
        for attempt in range(2 if abs(log_odds_of_reverse) < _OTHER_STRAND else 1):
            strand = attempt ^ (log_odds_of_reverse > 0)
            trellis, scorer.logs[RIVALS] = trellises[strand], rivals[strand]
            convinced = guess_and_check(guesser, trellis, code, scorer, effort.patterns)
            if effort.detours and not convinced:
                convinced = ordered_statistics(
                    solver, trellis, code, scorer, effort.detours, effort.triples
                )
            if scorer.logs[BEST_ODDS] > guesses.log_odds[g]:
                guesses.log_odds[g], guesses.reverse[g] = scorer.logs[BEST_ODDS], strand
                for j in range(code.message_bytes):
                    guesses.messages[g, j] = scorer.best[j]
            if convinced:
                break
