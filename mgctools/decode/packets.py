"""From the inner decoder's findings to packets whose checksums hold, and from those to the file."""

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
    digest,
    refuse_newer_format,
)
from mgctools.codec.format.whitening import addresses, unwhiten
from mgctools.codec.outer.additive_fft import interpolate
from mgctools.codec.outer.decoder import Received, solutions
from mgctools.core.bases import Array
from mgctools.core.errors import NotRecoverableError
from mgctools.core.parallel import ordered_map
from mgctools.decode.findings import Account, Findings

_SCOUTS = 4
"""Until a packet has told the file's shape, only this many of the fullest are tried."""
_SAMPLE = 8192
_MIXED_SHARE = 0.03
_DOUBT_OF_A_CLAIM = 0.05
_FIRST_WORD = int.from_bytes(MAGIC[:2])


class _Outcome(NamedTuple):
    """Of one try at one packet."""

    number: int
    oligos: int
    mixed: bool
    claim: FileShape | None
    packet: Packet | None = None
    layout: Layout | None = None
    spare: int = 0


class Assembly:
    """The `Assembler` of our own format.

    With `exact`, each recovered packet is encoded again to count the oligos that are right.
    """

    def __init__(self, exact: bool = False) -> None:
        self.exact = exact
        self.layout: Layout | None = None
        self.account = Account()
        self.shape: FileShape | None = None
        """Set once a checksum has vouched for it."""
        self.packets: dict[int, Packet] = {}
        self._outcomes: dict[int, _Outcome] = {}
        self._foreign_packets = False

    @property
    def complete(self) -> bool:
        return self.shape is not None and len(self.packets) == self.shape.packets

    @property
    def spare(self) -> int:
        """How many more oligos the poorest packet could have done without."""
        return min(self._outcomes[number].spare for number in self.packets)

    def content(self) -> bytes:
        """The complete file, after a last check of the whole."""
        content = b"".join(self.packets[number].content for number in sorted(self.packets))
        if digest(content) != self.packets[0].file_digest:
            raise NotRecoverableError("every packet's checksum holds, but the file's does not")
        return content

    def attempt(self, findings: Findings, layout: Layout, thorough: bool, threads: int) -> bool:
        if self.layout and self.packets:
            self._try_packets(findings, self.layout, thorough, threads)
        elif len(findings.messages):
            for guess in _numberings(findings, layout, thorough):
                self.layout, self._outcomes = guess, {}
                self._try_packets(findings, guess, thorough, threads)
                if self.packets or self._claim():
                    break
        self._take_account()
        return self.complete

    def _try_packets(
        self, findings: Findings, layout: Layout, thorough: bool, threads: int
    ) -> None:
        numbers = addresses(findings.messages, layout)[0]
        order, counts = np.argsort(numbers, kind="stable"), np.bincount(numbers)
        ends = counts.cumsum()

        def run(wanted: list[int], shape: FileShape | None) -> None:
            current, vouched = self.layout or layout, self.shape is not None

            def solve(number: int) -> _Outcome:
                rows = order[ends[number] - counts[number] : ends[number]]
                own = findings.select(rows)
                outcome = _solve(own, current, number, shape, vouched, thorough)
                return _recount(outcome, own) if self.exact else outcome

            for outcome in list(ordered_map(solve, wanted, min(threads, len(wanted)))):
                self._accept(outcome)

        fullest = np.argsort(-counts, kind="stable")[: 0 if self.shape else _SCOUTS]
        scouts = fullest[counts[fullest] > 0].tolist()
        run(scouts, None)
        if shape := self.shape or self._claim():
            present = set(np.flatnonzero(counts[: shape.packets]).tolist())
            # Once K is vouched for, a scout that failed without it deserves another try.
            run(sorted(present - set(self.packets if self.shape else scouts)), shape)

    def _accept(self, outcome: _Outcome) -> None:
        self._outcomes[outcome.number] = outcome
        if packet := outcome.packet:
            first = next(iter(self.packets.values()), packet)
            if (packet.shape, packet.file_digest) == (first.shape, first.file_digest):
                self.packets[packet.number], self.shape = packet, packet.shape
                self.layout = outcome.layout
            else:
                self._foreign_packets = True

    def _claim(self) -> FileShape | None:
        return next((outcome.claim for outcome in self._outcomes.values() if outcome.claim), None)

    def _take_account(self) -> None:
        oligos = {number: outcome.oligos for number, outcome in self._outcomes.items()}
        mixed = self._foreign_packets or any(outcome.mixed for outcome in self._outcomes.values())
        self.account = Account(sum(oligos.values()), mixed=mixed, vouched=bool(self.packets))
        if (shape := self.shape or self._claim()) and self.layout:
            fragments = shape.fragments(self.layout.fragment_bytes)
            unsolved = set(range(shape.packets)) - set(self.packets)
            shortfall = sum(max(fragments - oligos.get(number, 0), 0) for number in unsolved)
            self.account = self.account._replace(
                needed=fragments * shape.packets, shortfall=shortfall
            )


def _solve(
    findings: Findings,
    layout: Layout,
    number: int,
    shape: FileShape | None,
    vouched: bool,
    thorough: bool,
) -> _Outcome:
    everything, usual, rivals = _receive(findings, layout)
    rows, oligos = len(everything.points), int((usual.doubts.mean(1) < 0.5).sum())
    outcome = _Outcome(number, oligos, rivals > _MIXED_SHARE * rows + 2, _claimed_shape(usual))

    fragments = shape.fragments(layout.fragment_bytes) if shape else 0
    if rows < fragments:
        return outcome
    known = fragments if vouched else None
    for received in [usual, everything] if len(usual.points) < rows else [usual]:
        for solution in solutions(received, known, thorough, first_word=_FIRST_WORD):
            data = solution.values.astype(">u2").tobytes()
            if packet := Packet.parse(data, number):
                # Without an inner code, only now is it clear where the padding begins.
                found = replace(layout, fragment_bytes=2 * solution.values.shape[1])
                spare = solution.agreeing - packet.shape.fragments(found.fragment_bytes)
                oligos = max(oligos, solution.agreeing)
                return outcome._replace(oligos=oligos, packet=packet, layout=found, spare=spare)
            if solution.confirmed:
                refuse_newer_format(data)
        if not thorough:
            break
    return outcome


def _receive(findings: Findings, layout: Layout) -> tuple[Received, Received, int]:
    """The best row at each index, those of them within the pool, and the number of rivals."""
    best, rivals = findings.best_of_each(addresses(findings.messages, layout)[1])
    messages, doubts = findings.select(best)
    _, indices, symbols = unwhiten(messages, layout)
    # A wrong address mostly shows itself by lying outside the pool, so its doubt is left out.
    own_doubts = doubts[:, layout.fragment_symbols] if doubts.shape[1] > 1 else doubts
    everything = Received(indices.astype(np.int64), symbols, own_doubts)
    return everything, everything.select(_within_pool(indices, doubts[:, 0])), rivals


def _recount(outcome: _Outcome, findings: Findings) -> _Outcome:
    if outcome.packet is None or outcome.layout is None:
        return outcome
    received = _receive(findings, outcome.layout)[0]
    fragments = to_fragments(outcome.packet, outcome.layout)
    values = interpolate(np.arange(len(fragments)), fragments, int(received.points.max()) + 1)
    right = received.count_right(values)
    return outcome._replace(oligos=right, spare=right - len(fragments))


def _numberings(findings: Findings, layout: Layout, thorough: bool) -> list[Layout]:
    """The layout with or without a packet number; where both are possible, the likelier last.

    Read as a packet number, a word of whitened data is uniform, while real numbers are small
    unless the pool is huge.
    """
    plain, numbered = layout.with_numbering(False), layout.with_numbering(True)
    if not numbered.fragment_bytes:
        return [plain]
    spread = np.arange(0, len(findings.messages), len(findings.messages) // _SAMPLE + 1)
    sample = findings.select(spread)
    sample = sample.select(sample.best_of_each(addresses(sample.messages, plain)[1])[0])
    best = sample.messages[np.argsort(sample.doubts.sum(1))[:1024]]
    if np.quantile(addresses(best, numbered)[0], 0.4) < POSITIONS / 16:
        return [plain, numbered] if thorough or len(best) < 50 else [numbered]
    if len(findings.messages) > 8 * POSITIONS:
        return [plain, numbered]
    return [numbered, plain] if thorough else [plain]


def _within_pool(indices: Array, doubts: Array) -> Array:
    """Flags the indices that are not far beyond the well-read ones, which are spread evenly."""
    return indices <= 2.3 * np.median(indices[doubts <= np.median(doubts)]) + 32


def _claimed_shape(received: Received) -> FileShape | None:
    """The outer code is systematic, so the first rows may tell the shape before any decoding."""
    fragment_bytes = 2 * received.symbols.shape[1]
    rows = -(-SHAPE_BYTES // fragment_bytes)
    if not np.array_equal(received.points[:rows], np.arange(rows)):
        return None
    if received.doubts[:rows, : SHAPE_BYTES // 2].sum() > _DOUBT_OF_A_CLAIM:
        return None
    shape = FileShape.parse(received.symbols[:rows].astype(">u2").tobytes())
    return shape if shape and shape.fragments(fragment_bytes) <= POSITIONS else None
