"""The stages that join partial reads into strands, and decode those.

A run of broken molecules is joined before anything else is tried. Any other run is left to the
stages for whole reads, and only what they cannot decode is joined.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mgctools.codec.inner.decoder import EFFORTS
from mgctools.core.bases import Array
from mgctools.decode.budget import BUDGET
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch, OligoDecoder, first_model
from mgctools.decode.intake import Reads
from mgctools.decode.joined import STRAND_MODEL, decode_coded, decode_uncoded, pilot_strands
from mgctools.decode.oligos import Oligos
from mgctools.decode.steps import Situation, Step
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.fragments.assembly import Assembly, assemble_reads
from mgctools.reads.fragments.framing import usual_length
from mgctools.reads.groups import Groups

_WHOLE = 0.8
"""Indels and lost ends leave a whole read longer than this share of the usual length."""
_MIN_READS = 100
"""The lengths of fewer reads say little, and so few cost nothing to cluster first."""
_READS_OF_ONE_STRETCH = 12
"""Enough to outvote their errors. More only crowd the index of overlaps, and where oligos are much
alike, each read that is left out of it then grows a contig of its own."""


@dataclass
class _Joined:
    """One assembly, and how far it has been decoded."""

    assembly: Assembly
    model: ErrorModel
    """A first guess for the reads, should they go on to other stages."""
    keys: Array
    searched_in: int = 0
    """The chunk in which its layout was last sought."""
    tried_with: OligoDecoder | None = None
    efforts: int = 0
    """How many have been spent with that decoder."""
    decoder: OligoDecoder | None = None
    """The same, with the flanks that the strands have."""
    open: Array = field(default_factory=lambda: np.empty(0, np.bool_))

    def proposals(self, search: LayoutSearch, last: bool) -> Iterator[OligoDecoder]:
        contigs = self.assembly.contigs
        length = usual_length(contigs)
        if (length or last) and (pilot := pilot_strands(contigs, length)).size:
            yield from (decoder for decoder, _ in search.in_clusters(pilot, STRAND_MODEL, last))


@dataclass
class JoiningStage(ABC):
    """Its steps are: join the reads, seek the layout, and decode the strands at rising efforts."""

    name: str
    search: LayoutSearch
    _joined: _Joined | None = field(init=False, default=None)
    _joined_at: int = field(init=False, default=0)
    """How many reads had come by then."""

    @abstractmethod
    def reads_to_join(self, undecoded: Undecoded, now: Situation) -> Groups | None:
        """If it is time to join any."""

    @abstractmethod
    def drop(self, undecoded: Undecoded, settled: Array) -> None:
        """Give up those of the reads last joined that are flagged."""

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        if reads := self.reads_to_join(undecoded, now):
            return self._join(reads, undecoded, now)
        if not (joined := self._joined):
            return None
        if joined.searched_in < now.chunk and not now.layout_is_sure:
            joined.searched_in = now.chunk
            proposals = joined.proposals(self.search, undecoded.ended)
            found = next((found for found in proposals if not now.has_rejected(found)), None)
            if found and now.gives_way_to(found):
                return Step(0, decoder=found, model=now.model or joined.model)
        if not (now.decoder and (oligos := self._decode(joined, now.decoder, undecoded, now))):
            return None
        joined.open[oligos.clusters[oligos.settled]] = False
        self.drop(undecoded, ~np.append(joined.open, True)[joined.assembly.owners])
        oligos = oligos._replace(clusters=joined.keys[oligos.clusters])
        return Step(int(oligos.reads.sum()), len(joined.open), oligos)

    def _join(self, reads: Groups, undecoded: Undecoded, now: Situation) -> Step:
        self._joined, self._joined_at = None, undecoded.intake.reads  # Frees the last.
        assembly = assemble_reads(reads)
        keys = undecoded.replace_contigs(assembly.contigs.size)
        model = first_model(reads.span(0, BUDGET.first_chunk))
        self._joined = _Joined(assembly, model, keys)
        now.advance(reads.bases.size)
        return Step(reads.bases.size)

    def _decode(
        self, joined: _Joined, decoder: OligoDecoder, undecoded: Undecoded, now: Situation
    ) -> Oligos | None:
        """At the next effort, if one is left and worth its time."""
        contigs = joined.assembly.contigs
        if not decoder.reads_like(joined.tried_with):
            joined.tried_with, joined.open = decoder, np.ones(contigs.size, np.bool_)
            joined.decoder, joined.efforts = self._for_strands(joined, decoder), 0
        own, spent = joined.decoder, joined.efforts
        if isinstance(own, UncodedDecoder) and not spent:
            joined.efforts, oligos = 1, decode_uncoded(contigs, own, now.threads)
            # The reads so far may be copies of one faulty molecule.
            return oligos._replace(settled=oligos.settled & undecoded.ended)
        if not isinstance(own, CodedDecoder) or (spent and not undecoded.ended):
            return None
        if spent and not self._worth_more_effort(joined, now):
            return None
        joined.efforts += 1
        return decode_coded(contigs, joined.open, own, EFFORTS[spent], now.threads)

    def _worth_more_effort(self, joined: _Joined, now: Situation) -> bool:
        """Whether the next could solve a packet. The last seldom gains more than the one before."""
        left, wanted = int(joined.open.sum()), now.progress.wanted
        if joined.efforts < len(EFFORTS) - 1:
            return left >= wanted
        gain = now.yields[self.name][-1].new_oligos
        hopeful = bool(now.progress.shortfalls) and gain + BUDGET.luck >= wanted
        few = left <= BUDGET.max_clusters_at_most_effort
        return joined.efforts < len(EFFORTS) and hopeful and few

    def _for_strands(self, joined: _Joined, decoder: OligoDecoder) -> OligoDecoder:
        """A layout that was found in whole reads may count their tails among its flanks."""
        if not isinstance(decoder, CodedDecoder):
            return decoder
        return next(joined.proposals(replace(self.search, known=decoder.layout), False), decoder)


@dataclass
class BrokenRun(JoiningStage):
    """Sets all reads aside if the first are mostly partial, and hands on what it cannot decode."""

    _broken: bool | None = field(init=False, default=None)
    _kept: Array = field(init=False, default_factory=lambda: np.empty(0, np.bool_))
    """Which of the reads last joined are still among the fragments."""

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        step = super().step(undecoded, now)
        if not step and undecoded.ended:
            self._kept[:] = False
            while undecoded.fragments:
                undecoded.put_back(undecoded.fragments.pop())
        return step

    def reads_to_join(self, undecoded: Undecoded, now: Situation) -> Groups | None:
        if self._broken is None:
            self._broken = _mostly_partial(undecoded.peek_fresh().bases.lengths)
        if not self._broken:
            return None
        if fresh := list(undecoded.take_fresh()):  # A run that had paused may go on.
            undecoded.fragments += [*undecoded.take_all(), *fresh]
        reads = undecoded.intake.reads
        near = now.progress.recovered >= BUDGET.share_within_reach * (now.progress.needed or np.inf)
        growth = 1 if undecoded.ended else BUDGET.rejoin_growth ** (1 if near else 2)
        if reads <= growth * self._joined_at or not undecoded.fragments:
            return None
        undecoded.fragments = [fragments := Reads.concatenate(undecoded.fragments)]
        self._kept = np.ones(fragments.size, np.bool_)
        return fragments.singles

    def drop(self, undecoded: Undecoded, settled: Array) -> None:
        if self._kept.any():
            undecoded.fragments[0] = undecoded.fragments[0].where(~settled[self._kept])
            self._kept &= ~settled


@dataclass
class Leftovers(JoiningStage):
    """After the last read: the reads of the open clusters, if some of them may be partial."""

    unless: str = ""
    """The stage that may have joined them already."""
    _clusters: Array = field(init=False, default_factory=lambda: np.empty(0, np.int64))
    """Of each read that was joined."""

    def reads_to_join(self, undecoded: Undecoded, now: Situation) -> Groups | None:
        if undecoded.intake.reads > self._joined_at:
            self._joined = None  # Its reads have been clustered anew.
        if self._joined or now.yields.get(self.unless) or not undecoded.ended:
            return None
        sizes = undecoded.groups.sizes
        lengths = undecoded.groups.bases.lengths[np.repeat(undecoded.open, sizes)]
        # Until a layout bears fruit, even reads of one length may be too short for their oligos.
        whole = np.inf
        if now.decoder and now.model and now.fruitful:
            whole = _WHOLE * now.decoder.length * now.model.length_ratio
        if not _some_are_shorter(lengths, whole):
            return None
        reads = undecoded.open_reads()
        if not (now.fruitful or _some_are_shorter(lengths, _WHOLE * np.median(lengths))):
            reads = reads.take(np.arange(reads.size), _READS_OF_ONE_STRETCH)
        self._clusters = np.repeat(np.flatnonzero(undecoded.open), reads.sizes)
        return reads

    def drop(self, undecoded: Undecoded, settled: Array) -> None:
        joined = np.bincount(self._clusters)
        undecoded.close(np.flatnonzero(2 * np.bincount(self._clusters, settled) > joined))


def _some_are_shorter(lengths: Array, limit: float) -> bool:
    return bool(np.count_nonzero(lengths < limit) > BUDGET.min_partial_share * len(lengths))


def _mostly_partial(lengths: Array) -> bool:
    """Whether no range of lengths that whole reads could fill holds enough of the bases."""
    if len(lengths) < _MIN_READS:
        return False
    bases = np.bincount(lengths, lengths).cumsum()
    within = bases - bases[(_WHOLE * np.arange(len(bases))).astype(int)]
    return bool(within.max() < BUDGET.max_whole_share * bases[-1])
