"""How a sequencer errs: the parameters of the pair HMM.

A read may lack some of its strand's first bases, and may start with extra bases that are not the
strand's; likewise at the other end. In between, at each base of the strand, the machine may insert
bases, and then copies, substitutes or deletes that base. The chances depend on its last move, which
gives bursts, on the five bases around, which gives shortened homopolymers and other habits, and on
the quality of the read's next base. A sequencer's habits are those of the strand that it reads, so
in a read that was reverse-complemented they are mirrored: each direction may have its own chances.

Qualities are conditioned on, not emitted. They dip in stretches, so as independent emissions they
would count many times over, and any stretch of low ones would look like an insertion.
"""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.streams.batch import NO_QUALITY

COPY, SUBSTITUTE, DELETE, INSERT = range(4)
"""The moves. Each also names the state that follows it, and so a row of `moves[context]`."""
WRONG_BASE, EXTRA_BASE = 4, 5
"""Two more rows: which base a substitution gives, and which an insertion."""
HEAD, TAIL = range(2)
"""The two ends of a strand."""

REACH = 2
"""A context is a base and this many on either side, as a number in base 5; UNKNOWN is an end."""
CONTEXTS = 5 ** (2 * REACH + 1)
FAR = 255
"""To lose or gain more bases than this at an end is as likely as this many."""

CENTRE_BASES = np.arange(CONTEXTS) // 5**REACH % 5
_others = CENTRE_BASES[:, None] != np.arange(4)
OTHER_BASES = _others / _others.sum(1, keepdims=True)
"""(CONTEXTS, 4): even chances for the bases that are not the context's own."""

_USUAL_MIX = np.array([0.5, 0.4, 0.1])
"""Substitutions, deletions and insertions, about as synthesis and sequencing together give them."""
_UNSCORED_ERROR_RATE = 0.05
"""For reads without qualities: midway, as a ratio, between the best and the worst that decode."""
_UNSEEN_BY_SEQUENCER = 0.002
"""No quality can speak of the errors of synthesis and amplification."""
_RANDOM_BASE, _MAX_FIRST_GUESS = 0.75, 0.3
"""The error probability of a blind guess, and the error rate past which nothing would align."""
_USUALLY_RAGGED = 0.01
"""The share of ends that lose bases, and that gain some, until the reads show otherwise."""


class ErrorModel(NamedTuple):
    moves: Array
    """float32 (CONTEXTS, 6, 4): each row a probability distribution. A model that tells the two
    directions of reading apart has three such tables end to end: for either, and for each."""
    by_quality: Array
    """float32 (256, 4): what a quality multiplies the odds of each move by."""
    normalisers: Array
    """float32 (256, 4): what then makes the chances from each state add up to 1 again."""
    lost: Array
    """(2, FAR + 1): the chance that a read lacks so many of its strand's bases, at each end."""
    extra: Array
    """(2, FAR + 1): the chance that it has so many foreign ones there."""
    rates: Array
    """The overall share of each move."""
    contextual: bool

    @classmethod
    def uniform(cls, error_rate: float, mix: Array = _USUAL_MIX) -> "ErrorModel":
        """Independent errors, by default in a common mix, whatever the qualities."""
        rates = np.append(1 - error_rate, error_rate * mix)
        ones = np.ones((256, 4), np.float32)
        return cls(plain_moves(rates), ones, ones, usual_ends(), usual_ends(), rates, False)

    @classmethod
    def from_qualities(cls, qualities: Array, at_least: float = 0.0) -> "ErrorModel":
        """A first guess, which takes Phred scores at their word."""
        errors = np.minimum(10 ** (-np.arange(256) / 10) + _UNSEEN_BY_SEQUENCER, _RANDOM_BASE)
        errors[NO_QUALITY] = _UNSCORED_ERROR_RATE
        mean = float(errors[qualities].mean()) if len(qualities) else _UNSCORED_ERROR_RATE
        model = cls.uniform(min(max(mean, at_least), _MAX_FIRST_GUESS))
        by_quality = np.ones((256, 4))
        by_quality[:, SUBSTITUTE:] = (errors / (1 - errors) * (1 - mean) / mean)[:, None]
        return model.with_qualities(by_quality, np.tile(model.rates, (4, 1)))

    def with_qualities(self, by_quality: Array, by_state: Array) -> "ErrorModel":
        """`by_state` (4, 4) is the chance of each move from each state, in the mean context."""
        return self._replace(
            by_quality=np.ascontiguousarray(by_quality, np.float32),
            normalisers=np.ascontiguousarray(1 / (by_quality @ by_state.T), np.float32),
        )

    @property
    def error_rate(self) -> float:
        return float(1 - self.rates[COPY])

    @property
    def length_ratio(self) -> float:
        """Of a whole read to its strand, on average."""
        return float((1 - self.rates[DELETE]) / (1 - self.rates[INSERT]))


def plain_moves(by_state: Array) -> Array:
    """`ErrorModel.moves` with the same chances, (4) or (4, 4), in every context."""
    moves = np.full((CONTEXTS, 6, 4), 0.25, np.float32)
    moves[:, :4], moves[:, WRONG_BASE] = by_state, OTHER_BASES
    return moves


def usual_ends() -> Array:
    """Mostly clean ends, and otherwise a power law, which favours no scale."""
    bases = np.arange(1, FAR + 1)
    return np.tile(np.append(1 - _USUALLY_RAGGED, _USUALLY_RAGGED / (bases * (bases + 1))), (2, 1))
