"""Decoded oligos on disk, by packet. The outer code gets a few packets' worth at a time."""

from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.core.bases import Array
from mgctools.decode.oligos import Found, Oligos
from mgctools.decode.outer import OuterDecoder
from mgctools.decode.packet_numbers import has_packet_numbers
from mgctools.decode.packets import PacketDecoder
from mgctools.reads.bins.footprint import capacity
from mgctools.streams.memory import Memory
from mgctools.streams.spill import Spill

_SAMPLE = 16_384
"""Oligos: as many as any judgement of a pool's layout looks at."""
_BLIND_GROWTH = 1.5
"""Until a header tells the need, the outer code is tried when the oligos have grown so much."""
_MIN_GROWTH = 0.02
"""Each try reads all oligos of the unsolved packets."""
_SETTLED = 0
"""In place of a generation: such oligos stand for good."""
_BYTES_PER_OLIGO, _BYTES_PER_BASE = 150, 1
"""In memory, an oligo is also spelled out, to tell its later reads."""


def oligo_bytes(layout: Layout) -> int:
    return _BYTES_PER_OLIGO + _BYTES_PER_BASE * layout.length


class OligoBins:
    """Those of one layout. An oligo that was decoded in several bins is there as often."""

    def __init__(self, layout: Layout, outer: OuterDecoder | None, memory: Memory) -> None:
        self.sample = Found()
        self._layout, self._outer, self._memory = layout, outer, memory
        self._spill, self._generation = Spill(memory), _SETTLED + 1
        self.settled = self._tried_at = 0

    @property
    def disk_bytes(self) -> int:
        return self._spill.disk_bytes

    def add(self, oligos: Oligos) -> None:
        if (wanted := _SAMPLE - self.sample.rows) > 0:
            self.sample.add(oligos.select(slice(0, None, -(-oligos.size // wanted))))
        self.settled += int(oligos.settled.sum())
        generations = np.where(oligos.settled, _SETTLED, self._generation).astype(np.uint16)
        # If there is no packet number, this is data, and spreads the oligos evenly.
        numbered = self._layout.with_numbering(True)
        keys = addresses(oligos.messages, numbered if numbered.fragment_bytes else self._layout)[0]
        chances = oligos.error_probabilities.astype(np.float32)
        columns = [*oligos._replace(error_probabilities=chances), generations]
        self._spill.add(keys, np.full(oligos.size, oligo_bytes(self._layout)), columns)

    def forget_guesses(self) -> None:
        """Their clusters are about to be tried again."""
        self._generation += 1

    def could_suffice(self) -> bool:
        """Whether enough has been added since the outer code was last tried."""
        progress = self._outer.progress if self._outer else None
        if not (progress and progress.shortfalls):
            return self._spill.rows > _BLIND_GROWTH * self._tried_at
        least = max(max(progress.shortfalls) * progress.packets, _MIN_GROWTH * self._tried_at)
        return self._spill.rows - self._tried_at > least

    def attempt(self, thorough: bool, threads: int) -> None:
        outer, self._tried_at = self._outer, self._spill.rows
        if not outer or outer.progress.complete:
            return
        if not (isinstance(outer, PacketDecoder) and self._is_numbered()):
            for oligos in self.by_packet():
                outer.attempt(oligos, thorough, threads)
            return

        def unsolved(numbers: Array) -> Array:
            last = outer.progress.packets if outer.progress.needed else POSITIONS
            return (numbers < last) & ~np.isin(numbers, outer.progress.solved)

        for oligos in self.by_packet(unsolved):
            outer.attempt_packets(oligos, thorough, threads)
            if not (thorough or outer.progress.needed):  # The other packets are no further.
                return

    def by_packet(self, wanted: Callable[[Array], Array] | None = None) -> Iterator[Oligos]:
        """Each lot has all oligos of its packets; of the `wanted` ones, if that flags numbers."""
        layout = self._layout.with_numbering(numbered := self._is_numbered())
        bins = self._spill.bins(capacity(self._memory))
        for keys, parts in groupby(bins, lambda bin_: bin_.keys if numbered else range(1)):
            if wanted and not wanted(np.array(keys)).any():
                continue
            lot = None
            for part in parts:
                *columns, generations = self._spill.read(part)
                oligos = Oligos(*columns)
                kept = np.isin(generations, (_SETTLED, self._generation))
                kept &= wanted(addresses(oligos.messages, layout)[0]) if wanted else True
                oligos = oligos.select(kept)
                lot = Oligos.concatenate([_best_two(lot, layout), oligos]) if lot else oligos
            if lot and lot.size:
                yield lot

    def _is_numbered(self) -> bool:
        outer = self._outer
        if outer and (outer.progress.verified or not isinstance(outer, PacketDecoder)):
            return outer.layout.numbered
        sample = self.sample.all()
        return bool(sample and has_packet_numbers(sample, self._spill.rows, self._layout))


def _best_two(oligos: Oligos, layout: Layout) -> Oligos:
    """At each address: the one that counts, and one to show whether another file is mixed in."""
    if not oligos.size:
        return oligos
    places = oligos.places(layout)
    best = oligos.best_of_each(places)[0]
    if not len(rest := np.delete(np.arange(oligos.size), best)):
        return oligos
    return oligos.select(np.append(best, rest[oligos.select(rest).best_of_each(places[rest])[0]]))
