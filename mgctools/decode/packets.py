"""From oligos to packets whose checksums hold, and from those to the file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgctools.codec.encoder import to_fragments
from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.format.packet import (
    MAGIC,
    SHAPE_BYTES,
    FileShape,
    Packet,
    refuse_newer_format,
)
from mgctools.codec.format.whitening import addresses, unwhiten
from mgctools.codec.outer.additive_fft import interpolate
from mgctools.codec.outer.decoder import Received, solutions
from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.decode.content import FileBytes, PacketFile
from mgctools.decode.oligos import LIKELY, Oligos
from mgctools.decode.outer import Progress
from mgctools.decode.packet_numbers import numberings
from mgctools.streams.memory import Memory

_SCOUTS = 4
"""Until some header has told the file's shape, only about this many packets are tried."""
_MIXED_SHARE, _MIXED_MARGIN = 0.03, 2
"""More addresses than this have two trusted oligos only if there are two files."""
_MAX_HEADER_ERROR = 0.05
"""A header that may be wrong is believed up to this error probability: it only saves work."""
_FIRST_SYMBOL = int.from_bytes(MAGIC[:2])
_EXTENT_PER_MEDIAN, _EXTENT_MARGIN = 2.3, 32
"""Indices are spread evenly, so they reach twice their median, give or take its sampling error."""
_MIN_RANDOM = 4096
"""A thorough try at fewer random rows is soon over, and so few may be a pool read both ways."""


def _pool_extent(indices: Array) -> float:
    """The highest index that a pool may have, by a sample that is mostly right."""
    return _EXTENT_PER_MEDIAN * float(np.median(indices)) + _EXTENT_MARGIN


def too_many_contradictions(contradictions: int, oligos: int) -> bool:
    """Whether so many oligos cannot be of one file."""
    return contradictions > _MIXED_SHARE * oligos + _MIXED_MARGIN


class _PacketOutcome(NamedTuple):
    """Of the last try at it."""

    given: tuple[object, ...]
    """The same again would end the same."""
    oligos: int
    mixed: bool
    claim: FileShape | None
    """What its header says, unverified."""
    packet: Packet | None = None
    layout: Layout | None = None
    spare: int = 0


class PacketDecoder:
    """The `OuterDecoder` of our own format. A solved packet is never looked at again."""

    def __init__(self, layout: Layout, memory: Memory | None = None) -> None:
        self.layout, self.progress = layout, Progress()
        self.file: PacketFile | None = None
        """Set once a checksum has verified a packet."""
        self._memory = memory
        self._outcomes: dict[int, _PacketOutcome] = {}
        self._foreign_packets = False

    @property
    def spare(self) -> int:
        return min(self._outcomes[number].spare for number in self._solved)

    def content(self) -> FileBytes | None:
        return self.file.content if self.file and self.file.is_whole else None

    def attempt(self, oligos: Oligos, thorough: bool, threads: int) -> None:
        for layout in [self.layout] if self.file else numberings(oligos, self.layout, thorough):
            self._use(layout)
            self._try_packets(oligos, thorough, threads)
            if self.file or self._claim():
                break
        self._take_stock()

    def attempt_packets(self, oligos: Oligos, thorough: bool, threads: int) -> None:
        """Like `attempt`, for the oligos of only some packets of a file that has several."""
        self._use(self.layout.with_numbering(True))
        self._try_packets(oligos, thorough, threads)
        self._take_stock()

    def recount(self, oligos: Oligos, threads: int) -> None:
        counts, own = _by_packet(oligos, self.layout)

        def count(number: int) -> _PacketOutcome:
            assert self.file
            received, _, contradictions = _receive(own(number), self.layout)
            fragments = to_fragments(self.file.packet(number), self.layout)
            pool = interpolate(np.arange(len(fragments)), fragments, int(received.points.max()) + 1)
            right = received.count_right(pool)
            mixed = too_many_contradictions(contradictions, len(received.points))
            outcome = self._outcomes[number]
            return outcome._replace(oligos=right, spare=right - len(fragments), mixed=mixed)

        numbers = sorted(self._solved.intersection(np.flatnonzero(counts).tolist()))
        self._outcomes |= dict(zip(numbers, ordered_map(count, numbers, threads), strict=True))
        self._take_stock()

    @property
    def _solved(self) -> set[int]:
        return self.file.numbers if self.file else set()

    @property
    def _shape(self) -> FileShape | None:
        """As a checksum has verified it, or else as a header claims."""
        return self.file.shape if self.file else self._claim()

    def _use(self, layout: Layout) -> None:
        if layout != self.layout:
            self.layout, self._outcomes = layout, {}

    def _try_packets(self, oligos: Oligos, thorough: bool, threads: int) -> None:
        counts, own = _by_packet(oligos, self.layout)

        def solve(numbers: Iterable[int], shape: FileShape | None) -> None:
            unsolved = [number for number in numbers if number not in self._solved]
            outcomes = ordered_map(
                lambda number: self._solve(number, own(number), shape, thorough),
                unsolved,
                min(threads, len(unsolved)),
            )
            for number, outcome in list(zip(unsolved, outcomes, strict=True)):
                self._accept(number, outcome)

        if not self.file:
            # A header that was misread must not stand in the way of a thorough try.
            scouts = _scouts(oligos, self.layout, counts)
            solve(scouts, None if thorough else self._claim())
            if not self.file:  # Only a verified shape makes them worth a second try.
                counts[scouts] = 0
        if shape := self._shape:
            solve(np.flatnonzero(counts[: shape.packets]).tolist(), shape)

    def _solve(
        self, number: int, oligos: Oligos, shape: FileShape | None, thorough: bool
    ) -> _PacketOutcome:
        verified, last = self.file is not None, self._outcomes.get(number)
        given = (shape, verified, thorough, oligos.size, float(oligos.error_probabilities.sum()))
        if last and last.given == given:
            return last
        everything, within_pool, contradictions = _receive(oligos, self.layout)
        rows = len(everything.points)
        likely = int((within_pool.error_probabilities.mean(1) < LIKELY).sum())
        mixed = too_many_contradictions(contradictions, rows)
        outcome = _PacketOutcome(given, likely, mixed, _claimed_shape(within_pool))
        fragments = shape.fragments(self.layout.fragment_bytes) if shape else 0
        if rows < fragments:
            return outcome
        thorough &= bool(shape or outcome.claim) or not _looks_random(
            everything.points, oligos.size
        )

        some_outside = len(within_pool.points) < rows
        for received in [within_pool, everything] if thorough and some_outside else [within_pool]:
            known = fragments if verified else None
            for solution in solutions(received, known, thorough, first_symbol=_FIRST_SYMBOL):
                data = solution.values.astype(">u2").tobytes()
                if packet := Packet.parse(data, number):
                    # Without an inner code, only now is it clear where the padding begins.
                    layout = replace(self.layout, fragment_bytes=2 * solution.values.shape[1])
                    spare = solution.agreeing - packet.shape.fragments(layout.fragment_bytes)
                    likely = max(likely, solution.agreeing)
                    return outcome._replace(
                        oligos=likely, packet=packet, layout=layout, spare=spare
                    )
                if solution.confirmed:
                    refuse_newer_format(data)
        return outcome

    def _accept(self, number: int, outcome: _PacketOutcome) -> None:
        self._outcomes[number] = outcome._replace(packet=None)
        if (packet := outcome.packet) and outcome.layout:
            self.file = self.file or PacketFile(packet, self._memory)
            if self.file.add(packet):
                self.layout = outcome.layout
            else:
                self._foreign_packets = True

    def _claim(self) -> FileShape | None:
        return next((outcome.claim for outcome in self._outcomes.values() if outcome.claim), None)

    def _take_stock(self) -> None:
        oligos = {number: outcome.oligos for number, outcome in self._outcomes.items()}
        mixed = self._foreign_packets or any(outcome.mixed for outcome in self._outcomes.values())
        self.progress = Progress(sum(oligos.values()), mixed=mixed, verified=bool(self.file))
        if shape := self._shape:
            fragments = shape.fragments(self.layout.fragment_bytes)
            unsolved = (number for number in range(shape.packets) if number not in self._solved)
            self.progress = self.progress._replace(
                needed=fragments * shape.packets,
                packets=shape.packets,
                solved=tuple(sorted(self._solved)),
                shortfalls=tuple(max(fragments - oligos.get(number, 0), 0) for number in unsolved),
            )


def _by_packet(oligos: Oligos, layout: Layout) -> tuple[Array, Callable[[int], Oligos]]:
    """How many oligos each packet has, and a function that gives them."""
    numbers = addresses(oligos.messages, layout)[0]
    order, counts = np.argsort(numbers, kind="stable"), np.bincount(numbers)
    bounds = np.append(0, counts.cumsum())
    return counts, lambda number: oligos.select(order[bounds[number] : bounds[number + 1]])


def _scouts(oligos: Oligos, layout: Layout, counts: Array) -> list[int]:
    """The fullest packets, and the fullest of those whose header's first oligo has been read."""
    numbers, indices = addresses(oligos.messages, layout)
    headed = numbers[(indices == 0) & (oligos.error_probabilities[:, 0] < _MAX_HEADER_ERROR)]
    fullest = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    scouts = [*fullest[:_SCOUTS].tolist(), *fullest[np.isin(fullest, headed)][:1].tolist()]
    return list(dict.fromkeys(scouts))


def _receive(oligos: Oligos, layout: Layout) -> tuple[Received, Received, int]:
    """The best row at each index, those of them within the pool, and how many contradict them."""
    best, contradictions = oligos.best_of_each(addresses(oligos.messages, layout)[1])
    _, indices, symbols = unwhiten(oligos.messages[best], layout)
    chances = oligos.error_probabilities[best]
    well_read = chances[:, 0] <= np.median(chances[:, 0])
    # A wrong address mostly shows itself by lying outside the pool, so its column is left out.
    own_chances = chances[:, layout.fragment_symbols] if chances.shape[1] > 1 else chances
    everything = Received(indices.astype(np.int64), symbols, own_chances)
    return (
        everything,
        everything.select(indices <= _pool_extent(indices[well_read])),
        contradictions,
    )


def _looks_random(indices: Array, oligos: int) -> bool:
    """Whether many oligos, with these distinct indices, fell on them as foreign DNA would."""
    expected = oligos + POSITIONS * np.expm1(-oligos / POSITIONS)
    collisions = oligos - len(indices)
    return oligos > _MIN_RANDOM and _pool_extent(indices) > POSITIONS and 2 * collisions > expected


def _claimed_shape(received: Received) -> FileShape | None:
    """The outer code is systematic, so the first rows may tell the shape before any decoding."""
    fragment_bytes = 2 * received.symbols.shape[1]
    rows = -(-SHAPE_BYTES // fragment_bytes)
    if not np.array_equal(received.points[:rows], np.arange(rows)):
        return None
    if received.error_probabilities[:rows, : SHAPE_BYTES // 2].sum() > _MAX_HEADER_ERROR:
        return None
    shape = FileShape.parse(received.symbols[:rows].astype(">u2").tobytes())
    return shape if shape and shape.fragments(fragment_bytes) <= POSITIONS else None
