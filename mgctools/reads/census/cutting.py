"""Cutting the payloads of known pools out of reads, each amplicon by `demux`'s own trimmer."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.design.primers import Sites
from mgctools.reads.census.amplicons import Amplicon, group_by_sites
from mgctools.reads.census.pools import Pool
from mgctools.reads.census.routing import Router
from mgctools.reads.demux.backlog import Backlog
from mgctools.reads.demux.fates import KEPT, NO_SITE, OTHER_TAG, TOO_LONG, TOO_SHORT
from mgctools.reads.demux.fit import fit, take_survey
from mgctools.reads.demux.pipeline import ENOUGH_INSERTS
from mgctools.reads.demux.samples import Sample
from mgctools.reads.demux.tally import DemuxTally, LibraryTally
from mgctools.reads.demux.trim import Trimmer
from mgctools.streams.batch import Batch

_OF_ANOTHER_POOL = (NO_SITE, TOO_SHORT, TOO_LONG, OTHER_TAG)
"""The fates of reads that may belong to another amplicon with the same sites."""


class Sorted(NamedTuple):
    pool: int | None
    """Its number; None for reads in which no site is known."""
    reads: Batch


class Cutter:
    """Sends each read to its sites, and tries the amplicons that have those in turn."""

    def __init__(self, threads: int) -> None:
        self.amplicons: dict[Sites, list[Amplicon]] = {}
        """Those under one pair of sites differ in length."""
        self._threads = threads
        self._router: Router | None = None
        self._trimmers: dict[Amplicon, tuple[Trimmer, int]] = {}
        """Each with the number of inserts that it was fitted to."""

    def look_for(self, pools: Sequence[Pool]) -> None:
        self.amplicons = defaultdict(list)
        for amplicon in sorted(group_by_sites(pools), key=lambda amplicon: not amplicon.tags):
            hosts = (
                sites for sites, [first, *_] in self.amplicons.items() if first.hosts(amplicon)
            )
            self.amplicons[next(hosts, amplicon.sites)].append(amplicon)
        self._router = Router(list(self.amplicons)) if len(self.amplicons) > 1 else None

    def cut(self, reads: Batch) -> tuple[list[Sorted], Array]:
        """The payloads, and the fate of each read."""
        found: list[Sorted] = []
        fates = np.full(len(reads), NO_SITE, np.uint8)
        choices = np.zeros(len(reads), np.int64)
        if self._router:
            choices = self._router.route(reads.bases, self._threads)
        for choice, amplicons in enumerate(self.amplicons.values()):
            rows = np.flatnonzero(choices == choice)
            for amplicon in amplicons:
                own = reads if len(rows) == len(reads) else reads.take(rows)
                if not (trimmer := self._trimmer(own, amplicon, shares_sites=len(amplicons) > 1)):
                    continue
                payloads, verdicts = self._trim(own, trimmer, amplicon)
                found += payloads
                news = (verdicts == KEPT) | (fates[rows] == NO_SITE)
                fates[rows[news]] = verdicts[news]
                rows = rows[np.isin(verdicts, _OF_ANOTHER_POOL)]
        return found, fates

    def _trim(
        self, reads: Batch, trimmer: Trimmer, amplicon: Amplicon
    ) -> tuple[list[Sorted], Array]:
        found, fates = [], [np.empty(0, np.uint8)]
        for payloads, verdicts in trimmer.judge(Backlog([reads]), self._threads):
            fates.append(verdicts)
            if payloads:
                batch, tags = payloads
                found += [Sorted(amplicon.pools[k], batch.take(tags == k)) for k in np.unique(tags)]
        return found, np.concatenate(fates)

    def _trimmer(self, reads: Batch, amplicon: Amplicon, shares_sites: bool) -> Trimmer | None:
        """It is fitted anew while it rests on few inserts, and these reads have twice as many."""
        trimmer, inserts = self._trimmers.get(amplicon, (None, 0))
        if inserts >= ENOUGH_INSERTS or len(reads) <= 2 * inserts:
            return trimmer
        seen, between = take_survey(reads, amplicon.sites, amplicon.tags, correct=False)
        if len(between) <= 2 * inserts:
            return trimmer
        longest_tag = max(map(len, amplicon.tags), default=0)
        length = amplicon.length if shares_sites else None
        if found := fit(reads, seen, longest_tag, length, tolerance=None):
            tally = DemuxTally([Sample(tag, tag) for tag in amplicon.tags])
            trimmer = Trimmer(LibraryTally("", seen, found), found, between.bases, tally)
            self._trimmers[amplicon] = trimmer, len(between)
        return trimmer
