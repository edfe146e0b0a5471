"""The stages of decoding, cheapest first."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.parallel import map_spans, ordered_map
from mgctools.decode.budget import BUDGET
from mgctools.decode.cluster_stages import cluster_stages
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch, Proposal, first_model
from mgctools.decode.fragment_stages import BrokenRun, Leftovers
from mgctools.decode.intake import Reads
from mgctools.decode.lookup import NOT_FOUND, Lookup
from mgctools.decode.oligos import Oligos
from mgctools.decode.steps import Situation, Stage, Step
from mgctools.decode.undecoded import Undecoded, cluster_keys
from mgctools.reads.consensus.fitting import fit_to_groups

_SURE_ENOUGH_TO_ABSORB = 1e-5
"""The error probability of an oligo. A wrong one would absorb the reads that could correct it."""
_LOOKUPS_PER_TASK = 4096
"""Some milliseconds of work."""


class Aim(Enum):
    """Of a round over the bins."""

    MEET = auto()
    """To bring reads together. Lone ones wait, since they are cheaper to cluster than to try."""
    LONE_READS = auto()
    MORE_EFFORT = auto()


def all_stages(search: LayoutSearch, patient: bool = False) -> list[Stage]:
    """A `patient` list is for reads that will yet meet others, and has no costly stages."""
    lookup = [KnownOligos()] if search.whitened else []
    least_effort, *costly = cluster_stages(patient)
    stages: list[Stage] = [
        broken_run := BrokenRun("fragments", search),
        LayoutFromReads(search),
        SingleReads(),
        *lookup,
        ClusterReads(),
        FitErrorModel(),
        LayoutFromClusters(search),
        least_effort,
    ]
    leftovers = Leftovers("fragments in clusters", search, unless=broken_run.name)
    return stages if patient else [*stages, leftovers, *costly]


def bin_stages(aim: Aim, search: LayoutSearch | None) -> list[Stage]:
    """With a `search`, the bin is also a sample to learn the errors and the layout from."""
    least_effort, more_effort, _ = cluster_stages(patient=aim == Aim.MEET)
    learning: list[Stage] = [FitErrorModel(), LayoutFromClusters(search)] if search else []
    return [ClusterReads(), *learning, more_effort if aim == Aim.MORE_EFFORT else least_effort]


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
            oligos = decoder.decode(reads.singles, model, effort)
            left = np.ones(reads.size, np.bool_)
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
        absorbed, owners = np.zeros(settled.size, np.int64), np.flatnonzero(sure)

        def unknown(reads: Reads) -> tuple[Array, Reads]:
            rows = lookup.find(reads.singles.bases)
            return rows, reads.where(rows == NOT_FOUND)

        for rows, left in ordered_map(unknown, undecoded.take_unclustered(), now.threads):
            looked_up += len(rows)
            np.add.at(absorbed, owners[rows[rows != NOT_FOUND]], 1)
            undecoded.put_back(left)

        def known(start: int, stop: int) -> tuple[Array, Array]:
            rows = lookup.find(groups.bases.take(groups.bounds[clusters[start:stop]]))
            return clusters[start:stop][rows != NOT_FOUND], rows[rows != NOT_FOUND]

        groups, clusters = undecoded.groups, np.flatnonzero(undecoded.open)
        sizes = groups.sizes
        for closed, rows in map_spans(known, len(clusters), _LOOKUPS_PER_TASK, now.threads):
            np.add.at(absorbed, owners[rows], sizes[closed])
            undecoded.close(closed)
        return Step(looked_up + len(clusters), absorbed=absorbed)


class ClusterReads:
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
        untried = (found for found in proposals if not now.has_rejected(found.decoder))
        return _adopt(next(untried, None), groups.bases.size, now)


def _adopt(found: Proposal | None, reads: int, now: Situation) -> Step:
    if not (found and now.gives_way_to(found.decoder)):
        return Step(reads)
    return Step(reads, decoder=found.decoder, model=found.model)
