"""From clusters to oligos where there is no inner code.

A draft can only be brought to the strand's length, and each symbol's error probability noted.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.decoder import Effort
from mgctools.codec.inner.detours import Lattice, explore
from mgctools.codec.inner.trellis import MAX_DRIFT, Trellis, set_draft, sweep_tail
from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.drafts import Drafts
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged
from mgctools.decode.oligos import Oligos
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

BASES_PER_SYMBOL = 8

_SHARED_ERRORS = 1e-4
"""The chance at each base of a deletion that all reads share. It only keeps every length possible:
with no code to check a guess, a higher one would blur what the reads say."""
_SURE_SYMBOL, _MIN_READS_TO_SETTLE = 2e-3, 4
"""The first is a little above what shared errors alone leave. Fewer reads than the second may
all come from one faulty molecule, which later reads would outvote."""
_BLIND = 0.75
"""The error probability of a guess among four bases."""


class Direction(Enum):
    """Which way round strands are read. With no barcode, nothing in a strand itself shows it."""

    FORWARD = auto()
    BACKWARD = auto()
    BY_INDEX = auto()
    """Each way that gives an index within the pool."""


class BaseCalls(NamedTuple):
    """Of strands: the likeliest base, and the chance that it is wrong, as (strands, length)."""

    bases: Array
    error_probabilities: Array
    groups: Array
    """The number of each strand's group."""

    def reverse_complemented(self, reverse: Array | bool = True) -> "BaseCalls":
        flip, chances = np.reshape(reverse, (-1, 1)), self.error_probabilities
        bases = np.where(flip, COMPLEMENT[self.bases[:, ::-1]], self.bases)
        return BaseCalls(bases, np.where(flip, chances[:, ::-1], chances), self.groups)

    def starting_with(self, start: bytes) -> "BaseCalls":
        """With those reverse-complemented that fit these bases better so. Unread ones are moot."""

        def fit(way: BaseCalls) -> Array:
            same = way.bases[:, : len(start)] == np.frombuffer(start, np.uint8)
            return ((2 * same - 1) * (_BLIND - way.error_probabilities[:, : len(start)])).sum(1)

        return self.reverse_complemented(fit(self.reverse_complemented()) > fit(self))

    def symbols(self, lead: int, layout: Layout) -> tuple[Array, Array]:
        """The messages that follow `lead` bases, and each symbol's error probability."""
        count, oligo = len(self.bases), slice(lead, lead + layout.length)
        quartets = self.bases[:, oligo].reshape(count, layout.message_bytes, 4)
        chances = self.error_probabilities[:, oligo].reshape(
            count, layout.message_bytes // 2, BASES_PER_SYMBOL
        )
        return quartets @ np.array([64, 16, 4, 1], np.uint8), 1 - np.prod(1 - chances, axis=2)

    def indices(self, lead: int, layout: Layout) -> Array:
        return addresses(self.symbols(lead, layout)[0], layout)[1]


@dataclass(frozen=True)
class UncodedDecoder:
    """One way to read strands as messages. Only the outer code can tell whether it is right."""

    layout: Layout
    """Up to the strand's end: only the outer code can tell where any padding begins."""
    length: int
    """Of the strand, flanks included."""
    direction: Direction = Direction.FORWARD
    start: bytes = b""
    """If there is a primer: strands are first oriented so that they start with these bases."""
    lead: int = 0
    max_index: float = field(compare=False, default=POSITIONS)
    """Below POSITIONS if the indices have shown which direction is right."""
    single_effort: Effort | None = field(compare=False, default=None)
    """Set if reads are worth taking one by one. All efforts are the same here."""

    def reads_like(self, other: object) -> bool:
        return other == self

    def refines(self, other: object) -> bool:
        """Whether it takes over from the `other` decoder, whose settled oligos still hold."""
        return (
            isinstance(other, UncodedDecoder)
            and (other.layout, other.length, other.lead) == (self.layout, self.length, self.lead)
            and other.max_index < POSITIONS
            and (self.max_index < POSITIONS or other == self)
        )

    def decode(self, groups: Groups, model: ErrorModel, effort: Effort) -> Oligos:
        """An oligo or two for each group near the length. `clusters` are the groups' numbers."""
        ways = [self.read(way, groups.sizes) for way in self.ways(groups, model)]
        return self._by_index(ways) if self.direction == Direction.BY_INDEX else ways[0]

    def ways(self, groups: Groups, model: ErrorModel) -> list[BaseCalls]:
        """The groups' strands, in each direction that they may be read in."""
        strands = frame(groups, model, self.length)
        strands = strands.starting_with(self.start) if self.start else strands
        forward = [strands] if self.direction != Direction.BACKWARD else []
        backward = [strands.reverse_complemented()] if self.direction != Direction.FORWARD else []
        return forward + backward

    def spell(self, messages: Array) -> Ragged:
        """The oligos, without their lead."""
        return Ragged.from_matrix(encode_messages(InnerCode.build(self.layout), messages))

    def settles(self, messages: Array, error_probabilities: Array, reads: Array) -> Array:
        """Flags the messages that no further read could make surer."""
        within = addresses(messages, self.layout)[1] <= self.max_index
        sure = (error_probabilities.max(1) < _SURE_SYMBOL) & (reads >= _MIN_READS_TO_SETTLE)
        return sure & within & (self.max_index < POSITIONS)

    def read(self, strands: BaseCalls, sizes: Array) -> Oligos:
        (messages, chances), reads = strands.symbols(self.lead, self.layout), sizes[strands.groups]
        sure = self.settles(messages, chances, reads)
        return Oligos(messages, chances, reads, strands.groups, sure)

    def _by_index(self, ways: list[Oligos]) -> Oligos:
        indices = np.array([addresses(way.messages, self.layout)[1] for way in ways])
        kept = (indices <= self.max_index) | (indices == indices.min(0))
        for way in ways:  # Where both ways are kept, each index is as likely wrong as right.
            way.error_probabilities[kept.all(0), 0], way.settled[kept.all(0)] = 0.5, False
        return Oligos.concatenate([way.select(rows) for way, rows in zip(ways, kept, strict=True)])


def frame(groups: Groups, model: ErrorModel, length: int) -> BaseCalls:
    """The strands of the groups that can be brought to `length` bases."""
    drafts, shape = polish(groups, model, length), (groups.size, length)
    strands = BaseCalls(
        np.zeros(shape, np.uint8), np.ones(shape, np.float32), np.arange(groups.size)
    )
    template = np.full(length, UNKNOWN, np.uint8)
    _frame(drafts, template, Trellis.allocate(length), Lattice.allocate(length), strands)
    fits = np.abs(drafts.lengths - length) <= MAX_DRIFT
    return BaseCalls(*(column[fits] for column in strands))


@kernel
def _frame(
    drafts: Drafts, template: Array, trellis: Trellis, lattice: Lattice, strands: BaseCalls
) -> None:
    """Posterior decoding by forward-backward: row g of `strands` is filled from draft g."""
    for g in range(len(drafts.lengths)):
        if abs(drafts.lengths[g] - len(template)) > MAX_DRIFT:
            continue
        draft = drafts.bases[g, : drafts.lengths[g]]
        set_draft(trellis, draft, drafts.odds[g], False, _SHARED_ERRORS)
        sweep_tail(trellis, template, 0)
        explore(lattice, trellis, template, len(template))
        for i in range(len(template)):
            chances, best = lattice.marginals[i], 0
            for base in range(4):
                best = base if chances[base] > chances[best] else best
            others = chances[0] + chances[1] + chances[2] + chances[3] - chances[best]
            strands.bases[g, i] = best
            # Where the trellis lost all its mass, the base is a guess among four.
            strands.error_probabilities[g, i] = others if chances[best] > 0.25 else _BLIND
