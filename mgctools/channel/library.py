"""From the tube to the sequencer: the inserts of a library, with all that has happened to them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mgctools.channel.abundance import Abundance
from mgctools.channel.damage import Breakage, add_tails, cross_over, lose_ends
from mgctools.channel.draws import draw_each, uniform_each
from mgctools.channel.model import Channel, Rates
from mgctools.channel.noise import Noise
from mgctools.channel.packed_pool import PackedPool
from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.errors import UsageError
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent
from mgctools.streams.words import compose

_BASES_PER_ROUND = 1 << 18
"""Strands are broken this many bases at a time. Changing it changes the reads of every seed."""
_MAX_EMPTY_ROUNDS = 20
"""Some 30,000 strands of a usual length: if none left a fragment, there is next to none."""


class _OfMolecule(IntEnum):
    """The draws of a molecule's key. Its synthesis errors take those from 4 on."""

    ENDS = 0
    STRANDS = 1  # and the next, for the reverse strand


class _OfRead(IntEnum):
    """The draws of a read's key. `Abundance` takes the first two."""

    FRAGMENT = 2
    PCR = 3
    CHIMERA = 4
    CONCATEMER = 5


class Inserts(NamedTuple):
    """What lies between the adapters, as the first read meets it."""

    sources: Ragged
    """The name of each one's oligo, and for a joined one a word that names the other."""
    bases: Ragged
    reverse: Array
    """Whether it is of the strand complementary to the oligo."""
    keys: Array
    """Equal for copies of the same piece of DNA."""

    @classmethod
    def concatenate(cls, parts: list["Inserts"]) -> "Inserts":
        sources, bases, reverse, keys = zip(*parts, strict=True)
        return cls(
            Ragged.concatenate(sources),
            Ragged.concatenate(bases),
            np.concatenate(reverse),
            np.concatenate(keys),
        )

    def take(self, rows: Array) -> "Inserts":
        return Inserts(
            self.sources.take(rows), self.bases.take(rows), self.reverse[rows], self.keys[rows]
        )


class InsertSampler:
    """Draws inserts, with replacement. Nothing is stored: each molecule is made from its key."""

    def __init__(self, pool: PackedPool, channel: Channel, seed: int) -> None:
        self._pool, self._channel = pool, channel
        self._abundance = Abundance(len(pool), channel, np.random.default_rng([0, seed]))
        self._synthesis = Noise.fit(channel.synthesis, lengths=channel.synthesis_lengths)
        self._pcr = Noise.fit(Rates(substitution=channel.pcr_error_rate))
        self._breakage = Breakage.fit(channel, pool.longest)

    def inserts(self, keys: Array, strand_keys: Array) -> Inserts:
        """One for each key. The first ones are the same however many keys follow."""
        channel, inserts = self._channel, self._tailed(keys, strand_keys)
        if channel.concatemers:
            inserts = self._join(inserts, draw_each(keys, _OfRead.CONCATEMER), end_to_end=True)
        if channel.chimeras:
            inserts = self._join(inserts, draw_each(keys, _OfRead.CHIMERA), end_to_end=False)
        if channel.pcr_error_rate:
            copies, _ = self._pcr.apply(inserts.bases, draw_each(keys, _OfRead.PCR))
            inserts = inserts._replace(bases=copies)
        return inserts

    def _join(self, inserts: Inserts, keys: Array, *, end_to_end: bool) -> Inserts:
        """Ligation joins either strand of another molecule; PCR crosses over to the same strand."""
        share = self._channel.concatemers if end_to_end else self._channel.chimeras
        rows = np.flatnonzero(uniform_each(keys, 0) < share)
        if not len(rows):
            return inserts
        own, keys = inserts.take(rows), keys[rows]
        other = self._tailed(draw_each(keys, 1), draw_each(keys, 2) if end_to_end else own.reverse)
        if end_to_end:
            word, bases = " concatemer=", compose(own.bases, other.bases)
        else:
            word, bases = " chimera=", cross_over(own.bases, other.bases, draw_each(keys, 3))
        joined = own._replace(sources=compose(own.sources, word, other.sources), bases=bases)
        order = np.arange(len(inserts.keys))
        order[rows] = len(order) + np.arange(len(rows))
        return Inserts.concatenate([inserts, joined]).take(order)

    def _tailed(self, keys: Array, strand_keys: Array) -> Inserts:
        channel = self._channel
        if channel.breaks or any(channel.size_selection):
            inserts = self._fragments(len(keys), int(keys[0]))
        else:
            inserts = self._strands(keys, strand_keys)
        if not any(channel.tail):
            return inserts
        tailed = add_tails(inserts.bases, inserts.keys, channel.tail, channel.tail_bases)
        return inserts._replace(bases=tailed)

    def _fragments(self, count: int, seed: int) -> Inserts:
        """Rejection sampling: strands are drawn until enough of them have given a fragment."""
        source, parts = np.random.default_rng(seed).bit_generator, list[Inserts]()
        per_round, found = max(1, _BASES_PER_ROUND // (self._pool.longest + 1)), 0
        while found < count:
            if not found and len(parts) == _MAX_EMPTY_ROUNDS:
                raise UsageError(
                    f"the breaks and the size selection leave nothing to read of oligos of up to "
                    f"{self._pool.longest:,} nt: lower --breaks or --size-selection"
                )
            keys, strand_keys = np.asarray(source.random_raw((2, per_round)))
            strands = self._strands(keys, strand_keys)
            chances = uniform_each(keys, _OfRead.FRAGMENT)
            rows, bases, own_keys = self._breakage.sample(strands.bases, strands.keys, chances)
            parts.append(
                Inserts(strands.sources.take(rows), bases, strands.reverse[rows], own_keys)
            )
            found += len(rows)
        return Inserts.concatenate(parts).take(np.arange(count))

    def _strands(self, keys: Array, strand_keys: Array) -> Inserts:
        """Whole strands. The two of one molecule share its synthesis, and break apart."""
        channel = self._channel
        rows, molecules = self._abundance.sample(keys)
        oligos = self._pool.take(rows)
        bases = oligos.bases
        if any(channel.lost_ends[1:]):
            bases = lose_ends(bases, draw_each(molecules, _OfMolecule.ENDS), channel.lost_ends)
        if channel.synthesis.total:
            bases, _ = self._synthesis.apply(bases, molecules)
        reverse = (strand_keys % 2 == 1) & channel.both_strands
        if reverse.any():
            _reverse_complement(bases, reverse)
        own_keys = draw_each(molecules, _OfMolecule.STRANDS + reverse)
        return Inserts(oligos.headers, bases, reverse, own_keys)


@kernel
def _reverse_complement(strands: Ragged, chosen: Array) -> None:
    """In place, where `chosen`, bool (strands), is set."""
    for i in range(len(chosen)):
        if chosen[i]:
            strand = strands.data[extent(strands, i)]
            for j in range((len(strand) + 1) // 2):
                k = len(strand) - 1 - j
                strand[j], strand[k] = COMPLEMENT[strand[k]], COMPLEMENT[strand[j]]
