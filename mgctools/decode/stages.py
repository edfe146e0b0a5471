"""The stages of decoding, cheapest first.

A stage is asked for one step after another until it has nothing left to do. It takes reads from
what is `Undecoded`, and tells the pipeline what it found. Whatever else it remembers is its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from mgctools.codec.inner.decoder import EFFORTS, Effort
from mgctools.core.bases import Array
from mgctools.core.parallel import map_spans, ordered_map
from mgctools.decode.budget import BUDGET
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch, OligoDecoder, Proposal, first_model
from mgctools.decode.intake import Reads
from mgctools.decode.lookup import Lookup
from mgctools.decode.oligos import Found, Oligos
from mgctools.decode.outer import Progress
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.decode.undecoded import Undecoded, cluster_keys
from mgctools.reads.consensus.climbing import FIRST_READS
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import MAX_READS

_SURE_ENOUGH_TO_ABSORB = 1e-5
"""The error probability of an oligo. A wrong one would absorb the reads that could correct it."""
_LOOKUPS_PER_TASK = 4096
_PATTERNS_PER_TASK, _MIN_CLUSTERS_PER_TASK, _MAX_CLUSTERS_PER_TASK = 16_000, 8, 256
"""A thread's task takes some tens of milliseconds."""


class Step(NamedTuple):
    """What a stage has done."""

    reads: int
    clusters: int = 0
    """How many it tried to decode."""
    oligos: Oligos | None = None
    decoder: OligoDecoder | None = None
    model: ErrorModel | None = None


class Yield(NamedTuple):
    """What a step was worth."""

    chunk: int
    reads: int
    clusters: int
    new_oligos: int


@dataclass(frozen=True)
class Situation:
    """All that a stage may know."""

    chunk: int
    """Counts the passes down the list."""
    decoder: OligoDecoder | None
    rejected: tuple[OligoDecoder, ...]
    model: ErrorModel | None
    found: Found
    progress: Progress
    yields: Mapping[str, list[Yield]]
    """Of each stage's steps so far."""
    threads: int
    advance: Callable[[int], None]
    """To be told of each further lot of reads that is done."""

    @property
    def layout_is_sure(self) -> bool:
        """Any DNA reads as oligos without an inner code, so there it takes a checksum."""
        return isinstance(self.decoder, CodedDecoder) or self.progress.verified

    def in_this_chunk(self, stage: str) -> list[Yield]:
        return [past for past in self.yields.get(stage, ()) if past.chunk == self.chunk]


class Stage(Protocol):
    name: str

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        """None if there is nothing to do that is worth its time now."""


def all_stages(search: LayoutSearch) -> list[Stage]:
    lookup = [KnownOligos()] if search.whitened else []
    return [
        LayoutFromReads(search),
        SingleReads(),
        *lookup,
        Clustering(),
        FitErrorModel(),
        LayoutFromClusters(search),
        *cluster_stages(),
    ]


def cluster_stages() -> list[Stage]:
    return [
        LeastEffort("clusters", EFFORTS[0]),
        more := MoreEffort("clusters, more effort", EFFORTS[1]),
        MostEffort("clusters, most effort", EFFORTS[2], after=more.name),
    ]


@dataclass
class LayoutFromReads:
    search: LayoutSearch
    name: str = "layout from reads"

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        if now.layout_is_sure or now.in_this_chunk(self.name):
            return None
        if not (singles := undecoded.peek_fresh()).size:
            return None
        return _adopt(self.search.in_reads(singles), singles.size, now)


class SingleReads:
    """Decode each fresh read alone. Where errors are few, no other stage is needed."""

    name = "single reads"

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        decoder, model, past = now.decoder, now.model, now.yields.get(self.name)
        if not (decoder and model and (effort := decoder.single_effort)):
            return None
        if past and past[-1].new_oligos < BUDGET.min_single_yield * past[-1].reads:
            return None

        def decode(reads: Reads) -> tuple[int, Oligos, Reads]:
            oligos, left = (
                decoder.decode(reads.singles, model, effort),
                np.ones(reads.size, np.bool_),
            )
            left[oligos.clusters[oligos.settled]] = False
            oligos = oligos._replace(clusters=cluster_keys(reads.serials[oligos.clusters], 1))
            return reads.size, oligos, reads.where(left)

        tried, found = 0, []
        for count, oligos, left in ordered_map(decode, undecoded.take_fresh(), now.threads):
            tried += count
            found.append(oligos)
            undecoded.put_back(left)
            now.advance(count)
        return Step(tried, oligos=Oligos.concatenate(found)) if found else None


class KnownOligos:
    """Drop the reads, and the clusters, of oligos that are already settled."""

    name = "known oligos"

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        settled = now.found.settled
        if not (now.decoder and settled) or now.in_this_chunk(self.name):
            return None
        sure = settled.error_probabilities.min(1) < _SURE_ENOUGH_TO_ABSORB
        if not isinstance(now.decoder, CodedDecoder):
            sure = settled.settled  # No further read could make one surer.
        if not sure.any():
            return None
        lookup, looked_up = Lookup(now.decoder.spell(settled.messages[sure])), 0

        def unknown(reads: Reads) -> tuple[int, Reads]:
            return reads.size, reads.where(~lookup.knows(reads.singles.bases))

        for count, left in ordered_map(unknown, undecoded.take_unclustered(), now.threads):
            looked_up += count
            undecoded.put_back(left)

        def known(start: int, stop: int) -> Array:
            rows = clusters[start:stop]
            return rows[lookup.knows(groups.bases.take(groups.bounds[rows]))]

        groups, clusters = undecoded.groups, np.flatnonzero(undecoded.open)
        for rows in map_spans(known, len(clusters), _LOOKUPS_PER_TASK, now.threads):
            undecoded.close(rows)
        return Step(looked_up + len(clusters))


class Clustering:
    """Let new reads join the clusters."""

    name = "clustering"

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        if now.in_this_chunk(self.name):
            return None
        return Step(undecoded.cluster(now.threads))


class FitErrorModel:
    name = "error model"

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        sizes, past = undecoded.groups.sizes[undecoded.open], now.yields.get(self.name)
        telling = int(sizes[sizes >= BUDGET.min_reads_to_fit].sum())
        if telling <= BUDGET.min_share_to_fit * sizes.sum():
            return None
        telling = min(telling, BUDGET.enough_to_fit)
        if past and (
            past[-1].reads == telling
            or telling < min(BUDGET.refit_growth * past[-1].reads, BUDGET.enough_to_fit)
        ):
            return None
        largest = np.flatnonzero(undecoded.open)[: BUDGET.enough_to_fit]
        return Step(telling, model=fit_to_groups(undecoded.groups.take(largest), now.threads))


@dataclass
class LayoutFromClusters:
    search: LayoutSearch
    name: str = "layout from clusters"

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        if now.layout_is_sure or now.in_this_chunk(self.name) or not undecoded.open.any():
            return None
        groups = undecoded.open_groups()
        proposals = self.search.in_clusters(
            groups, now.model or first_model(groups), undecoded.ended
        )
        untried = (found for found in proposals if not any(map(found[0].reads_like, now.rejected)))
        return _adopt(next(untried, None), groups.bases.size, now)


def _adopt(found: Proposal | None, reads: int, now: Situation) -> Step:
    """An uncoded decoder that has borne fruit gives way only to a refinement or an inner code."""
    if not found:
        return Step(reads)
    decoder, settled = found[0], now.found.settled
    fruitful = now.progress.needed or (settled and settled.size)
    if fruitful and not (isinstance(decoder, CodedDecoder) or decoder.refines(now.decoder)):
        return Step(reads)
    return Step(reads, decoder=decoder, model=found[1])


@dataclass
class ClusterStage:
    """Decode the open clusters at one effort, the largest first, and none twice unless it grows."""

    name: str
    effort: Effort
    _tried: Array = field(init=False, default_factory=lambda: np.empty(0, np.int64))
    _tried_with: OligoDecoder | None = field(init=False, default=None)

    def max_reads(self, decoder: OligoDecoder) -> int:
        """How many reads of a cluster are used."""
        return MAX_READS

    def next_slice(self, sizes: Array, ended: bool, now: Situation) -> int:
        """How many to decode now, of the untried clusters with these `sizes`."""
        raise NotImplementedError

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        decoder, model, groups = now.decoder, now.model, undecoded.groups
        if not (decoder and model):
            return None
        max_reads = self.max_reads(decoder)
        keys = undecoded.keys(max_reads)
        tried = np.isin(keys, self._tried) & decoder.reads_like(self._tried_with)
        rows = np.flatnonzero(undecoded.open & ~tried)
        rows = rows[: self.next_slice(groups.sizes[rows], undecoded.ended, now)]
        if not len(rows):
            return None

        def decode(start: int, stop: int) -> Oligos:
            chosen = groups.take(rows[start:stop], max_reads)
            oligos = decoder.decode(chosen, model, self.effort)
            now.advance(chosen.bases.size)
            return oligos._replace(clusters=rows[start + oligos.clusters])

        per_task = _PATTERNS_PER_TASK // self.effort.patterns
        per_task = min(max(per_task, _MIN_CLUSTERS_PER_TASK), _MAX_CLUSTERS_PER_TASK)
        oligos = Oligos.concatenate(map_spans(decode, len(rows), per_task, now.threads))
        undecoded.close(oligos.clusters[oligos.settled])
        tried[rows] = True
        self._tried, self._tried_with = keys[tried & undecoded.open], decoder
        oligos = oligos._replace(
            reads=groups.sizes[oligos.clusters], clusters=undecoded.keys()[oligos.clusters]
        )
        return Step(int(groups.sizes[rows].clip(0, max_reads).sum()), len(rows), oligos)

    def _even_slice(self, left: int, now: Situation) -> int:
        done = sum(past.clusters for past in now.in_this_chunk(self.name))
        return min(max(-(-(done + left) // BUDGET.slices), BUDGET.min_slice), left)


class LeastEffort(ClusterStage):
    """Cheap enough for every cluster. Without an inner code there is no other effort."""

    def max_reads(self, decoder: OligoDecoder) -> int:
        return FIRST_READS if isinstance(decoder, CodedDecoder) else MAX_READS

    def next_slice(self, sizes: Array, ended: bool, now: Situation) -> int:
        left = len(sizes) if ended else int(np.count_nonzero(sizes >= self._worth_a_try(now)))
        # The outer code need not be tried before there can be enough oligos.
        return min(max(self._even_slice(left, now), sum(now.progress.shortfalls)), left)

    def _worth_a_try(self, now: Situation) -> int:
        """A cluster with fewer reads waits for more, as long as more are coming."""
        if not isinstance(now.decoder, UncodedDecoder) or not now.model:
            return 2  # A lone read that is worth a try has had one.
        # With no code, it takes a third read to outvote an error.
        return 1 if now.model.error_rate * now.decoder.length < 1 else 3


class MoreEffort(ClusterStage):
    """Spent only while it could solve a packet."""

    def next_slice(self, sizes: Array, ended: bool, now: Situation) -> int:
        if not isinstance(now.decoder, CodedDecoder) or now.decoder.ragged:
            return 0
        # While reads are still coming, only the clusters that the least effort has no more use for.
        sizes = sizes if ended else sizes[sizes > FIRST_READS]
        if self._hope(sizes, now) < _wanted(now.progress):
            return 0
        return min(self._even_slice(len(sizes), now), BUDGET.max_costly_slice)

    def _hope(self, sizes: Array, now: Situation) -> float:
        """How many oligos the clusters may give. Only lone reads are enough alike to foretell."""
        past = now.in_this_chunk(self.name)
        if not past or past[-1].reads > past[-1].clusters:
            return len(sizes)
        return len(sizes) * min(BUDGET.hope_margin * past[-1].new_oligos / past[-1].clusters, 1)


@dataclass
class MostEffort(MoreEffort):
    """The last resort. It is slow, and seldom gains more than the effort before it."""

    after: str

    def next_slice(self, sizes: Array, ended: bool, now: Situation) -> int:
        gain = sum(past.new_oligos for past in now.in_this_chunk(self.after))
        if past := now.in_this_chunk(self.name):
            worth_it = True
        elif now.progress.shortfalls:
            worth_it = gain + BUDGET.luck >= _wanted(now.progress)
        else:
            worth_it = gain > BUDGET.min_gain_for_most_effort * now.found.count
        allowed = BUDGET.max_clusters_at_most_effort - sum(step.clusters for step in past)
        return super().next_slice(sizes[:allowed], ended, now) if ended and worth_it else 0


def _wanted(progress: Progress) -> int:
    """How many more oligos, spread over all packets, would solve the nearest of them."""
    return max(min(progress.shortfalls, default=0) * progress.packets, 1)
