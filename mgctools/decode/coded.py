"""From clusters to oligos where there is an inner code: a draft of each, then the inner decoder."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import NOTHING, InnerCode, encode_messages
from mgctools.codec.inner.decoder import EFFORTS, QUICK, Effort, Guesses, InnerDecoder
from mgctools.codec.inner.scoring import CONVINCING
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import Drafts
from mgctools.core.ragged import Ragged
from mgctools.decode.budget import BUDGET
from mgctools.decode.oligos import Oligos
from mgctools.reads.consensus.fitting import fit_to_strands
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

_WORTH_KEEPING = -4.0
"""Log odds. A wrong oligo costs the outer code only a fraction of what a right one gives."""
_MAX_LOG_ODDS = 50
"""Keeps the exponential within a float32."""
_FLANK_PLAY = 4
"""Bases. The trellis takes a flank that is so much off in its stride."""
_ONE_STRAND_EVIDENCE = 50
"""If so many reads decode and none is reversed, at most a few percent of the others are."""


@dataclass(frozen=True, eq=False)
class CodedDecoder:
    """Safe to share between threads."""

    layout: Layout
    """Without a packet number: only the outer code can tell whether there is one."""
    barcodes: Array
    lead: Array = field(default_factory=lambda: NOTHING)
    tail: Array = field(default_factory=lambda: NOTHING)
    """The bases before and after the oligo; UNKNOWN where they differ between oligos."""
    ragged: bool = False
    """Whether the oligo starts at many different places, as in reads with adapters on."""
    beside_other_layout: bool = False
    single_effort: Effort | None = None
    """What to spend on each read alone, if that pays."""

    @property
    def length(self) -> int:
        """Of the strand, flanks included."""
        return len(self.lead) + self.layout.length + len(self.tail)

    def reads_like(self, other: object) -> bool:
        """Whether the `other` decoder would make the same of any read."""
        return (
            isinstance(other, CodedDecoder)
            and other.layout == self.layout
            and abs(len(other.lead) - len(self.lead)) <= _FLANK_PLAY
            and abs(len(other.tail) - len(self.tail)) <= _FLANK_PLAY
        )

    def decode(self, groups: Groups, model: ErrorModel, effort: Effort) -> Oligos:
        """The oligos that are worth keeping. Their `clusters` are the groups' numbers."""
        if effort.patterns <= EFFORTS[0].patterns:
            # Weighing each edit in its changed contexts costs several times as much, and at this
            # effort decodes no more.
            model = model._replace(contextual=False)
        messages, log_odds, _ = self.guess(polish(groups, model), effort)
        rows = np.flatnonzero(log_odds >= _WORTH_KEEPING)
        chances = 1 / (1 + np.exp(np.minimum(log_odds[rows, None], _MAX_LOG_ODDS)))
        return Oligos(
            messages[rows], chances, groups.sizes[rows], rows, log_odds[rows] >= CONVINCING
        )

    def guess(self, drafts: Drafts, effort: Effort) -> Guesses:
        return self._inner.decode(drafts, effort)

    def spell(self, messages: Array) -> Ragged:
        """The oligos, without their flanks."""
        code = InnerCode.build(self.layout, self.barcodes)
        return Ragged.from_matrix(encode_messages(code, messages))

    def learn_from(
        self, singles: Groups, model: ErrorModel
    ) -> tuple["CodedDecoder", ErrorModel, float]:
        """Try some single reads. Returns a decoder and a model for such, and the share decoded."""
        guesses = self.guess(polish(singles, model), EFFORTS[0])
        sure, effort = np.flatnonzero(guesses.log_odds >= CONVINCING), None
        if len(sure) > BUDGET.min_single_yield * singles.size:
            both = len(sure) < _ONE_STRAND_EVIDENCE or bool(guesses.reverse[sure].any())
            effort = QUICK._replace(both_strands=both)
        if len(sure) < singles.size:  # Otherwise the model is as good as it needs to be.
            decoded = singles.reverse_complemented(guesses.reverse).take(sure)
            strands = self._strands_behind(decoded.bases, guesses.messages[sure])
            model = fit_to_strands(decoded, strands, model, contexts=False)
        return replace(self, single_effort=effort), model, len(sure) / singles.size

    @cached_property
    def _inner(self) -> InnerDecoder:
        return InnerDecoder(InnerCode.build(self.layout, self.barcodes, self.lead, self.tail))

    def _strands_behind(self, reads: Ragged, messages: Array) -> Ragged:
        """The messages' strands, with any unknown flanks taken from the reads' own ends."""
        code = self._inner.code
        strands = encode_messages(code, messages)
        rows, columns = np.nonzero(strands == UNKNOWN)
        from_start = reads.offsets[rows] + columns
        from_end = reads.offsets[rows + 1] - (strands.shape[1] - columns)
        strands[rows, columns] = reads.data[np.where(columns < code.body, from_start, from_end)]
        return Ragged.from_matrix(strands)
