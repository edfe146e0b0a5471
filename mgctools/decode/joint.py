"""Decoding groups of reads, once the code is known: polishing, then the inner decoder."""

import numpy as np

from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.decoder import EFFORTS, QUICK, Effort, Guesses, InnerDecoder
from mgctools.codec.inner.scoring import CONVINCING
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import Drafts
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged
from mgctools.decode.findings import Findings
from mgctools.reads.consensus.climbing import FIRST_READS
from mgctools.reads.consensus.fitting import fit_to_strands
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

_WORTH_SIFTING = 0.1
"""The share of reads that must decode alone."""
_PATTERNS_PER_TASK = 16_000
_ONE_STRAND_EVIDENCE = 50


class JointDecoder:
    def __init__(self, code: InnerCode, model: ErrorModel) -> None:
        self.code, self.model = code, model
        self.sifting: Effort | None = None
        """The effort to give each read alone, if that pays."""
        self._inner = InnerDecoder(code)

    def learn_from(self, singles: Groups) -> float:
        """Fit the error model to those of some single reads that decode. Returns their share."""
        guesses = self.decode(singles, EFFORTS[0])
        sure = np.flatnonzero(guesses.log_odds >= CONVINCING)
        if len(sure) > _WORTH_SIFTING * singles.size:
            both = len(sure) < _ONE_STRAND_EVIDENCE or bool(guesses.reverse[sure].any())
            self.sifting = QUICK._replace(both_strands=both)
        if len(sure) < singles.size:  # otherwise the model is as good as it needs to be
            decoded = singles.reverse_complemented(guesses.reverse).take(sure)
            strands = self._strands_behind(decoded.bases, guesses.messages[sure])
            self.model = fit_to_strands(decoded, strands, self.model, contexts=False)
        return len(sure) / singles.size

    def share_decoded(self, drafts: Drafts) -> float:
        return float((self._inner.decode(drafts, EFFORTS[0]).log_odds >= CONVINCING).mean())

    def decode(self, groups: Groups, effort: Effort) -> Guesses:
        return self._inner.decode(polish(groups, self.model), effort)

    def decode_some(self, groups: Groups, chosen: Array, effort: Effort, threads: int) -> Guesses:
        """On threads. The least effort makes do with a group's first few reads."""
        most = FIRST_READS if effort is EFFORTS[0] else None

        def decode(start: int, stop: int) -> Guesses:
            return self.decode(groups.take(chosen[start:stop], most), effort)

        step = min(max(_PATTERNS_PER_TASK // effort.patterns, 8), 128)
        return Guesses.concatenate(map_spans(decode, len(chosen), step, threads))

    def _strands_behind(self, reads: Ragged, messages: Array) -> Ragged:
        """The messages' strands, with any unknown flanks taken from the reads' own ends."""
        strands = encode_messages(self.code, messages)
        rows, columns = np.nonzero(strands == UNKNOWN)
        from_start = reads.offsets[rows] + columns
        from_end = reads.offsets[rows + 1] - (strands.shape[1] - columns)
        strands[rows, columns] = reads.data[
            np.where(columns < self.code.body, from_start, from_end)
        ]
        return Ragged.from_matrix(strands)


def findings_of(guesses: Guesses, least_log_odds: float) -> Findings:
    kept = guesses.log_odds >= least_log_odds
    doubts = 1 / (1 + np.exp(np.minimum(guesses.log_odds[kept, None], 50)))
    return Findings(guesses.messages[kept], doubts)
