"""The stages that decode clusters, at three rising efforts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from mgctools.codec.inner.decoder import EFFORTS, Effort
from mgctools.core.bases import Array
from mgctools.core.parallel import map_spans
from mgctools.decode.budget import BUDGET
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import OligoDecoder
from mgctools.decode.oligos import Oligos
from mgctools.decode.steps import Situation, Stage, Step
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.climbing import FIRST_READS
from mgctools.reads.consensus.polish import MAX_READS

_PATTERNS_PER_TASK, _MIN_CLUSTERS_PER_TASK, _MAX_CLUSTERS_PER_TASK = 16_000, 8, 256
"""A thread's task takes some tens of milliseconds."""


def cluster_stages(patient: bool = False) -> list[Stage]:
    return [
        LeastEffort("clusters", EFFORTS[0], patient),
        more := MoreEffort("clusters, more effort", EFFORTS[1]),
        MostEffort("clusters, most effort", EFFORTS[2], after=more.name),
    ]


@dataclass
class ClusterStage(ABC):
    """Decode the open clusters at one effort, the largest first, and none twice unless it grows."""

    name: str
    effort: Effort
    _tried: Array = field(init=False, default_factory=lambda: np.empty(0, np.int64))
    _tried_with: OligoDecoder | None = field(init=False, default=None)

    def max_reads(self, decoder: OligoDecoder) -> int:
        """How many reads of a cluster are used."""
        return MAX_READS

    @abstractmethod
    def next_slice(self, sizes: Array, ended: bool, now: Situation) -> int:
        """How many to decode now, of the untried clusters with these `sizes`."""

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


@dataclass
class LeastEffort(ClusterStage):
    """Cheap enough for every cluster. Without an inner code there is no other effort."""

    patient: bool = False
    """Whether small clusters wait even after the last read, since a later round may add to them."""

    def max_reads(self, decoder: OligoDecoder) -> int:
        return FIRST_READS if isinstance(decoder, CodedDecoder) else MAX_READS

    def next_slice(self, sizes: Array, ended: bool, now: Situation) -> int:
        waits = self.patient or not ended
        left = int(np.count_nonzero(sizes >= self._worth_a_try(now))) if waits else len(sizes)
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
        if self._hope(sizes, now) < now.progress.wanted:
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
        if not now.last_resorts:
            return 0
        gain = sum(past.new_oligos for past in now.in_this_chunk(self.after))
        if past := now.in_this_chunk(self.name):
            worth_it = True
        elif now.progress.shortfalls:
            worth_it = gain + BUDGET.luck >= now.progress.wanted
        else:
            worth_it = gain > BUDGET.min_gain_for_most_effort * now.found.count
        allowed = BUDGET.max_clusters_at_most_effort - sum(step.clusters for step in past)
        return super().next_slice(sizes[:allowed], ended, now) if worth_it else 0
