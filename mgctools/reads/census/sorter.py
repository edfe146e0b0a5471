"""Sorting a run's reads by pool, while the pools are still being discovered."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array, to_codes
from mgctools.core.ragged import Ragged
from mgctools.design.primers import Sites
from mgctools.reads.census.cutting import Cutter, Sorted
from mgctools.reads.census.echoes import ENOUGH_TO_BELIEVE
from mgctools.reads.census.likeness import likeness
from mgctools.reads.census.pools import Pool, are_apart, find_pools
from mgctools.reads.census.summary import Census, PoolCount, describe_siteless
from mgctools.reads.demux.fates import FATES, KEPT, NO_SITE, TOO_SHORT
from mgctools.reads.demux.pipeline import ENOUGH_INSERTS
from mgctools.reads.trimming import between_sites
from mgctools.streams.batch import Batch

_BLOCK_READS, _BLOCK_BASES = 1 << 14, 1 << 23
"""A census of so many takes under a second, and finds a pool with one read in 500."""
_GLANCE_READS = 1024
"""A census of so many takes some milliseconds, and finds a pool with one read in 20."""
_MAX_HELD_BASES = 1 << 26
"""Reads without known sites wait for theirs to be found, in some 150 MB."""
_MIN_SHARE_PASSED_ON = 0.1
"""Fewer reads that lack a site are the usual debris of a run, and of no use."""
_UNTRIMMED = len(FATES)
"""The fate of reads that are passed on although they lack a site."""


class Block(NamedTuple):
    reads: Batch
    last_for_now: bool = False
    """Whether a watched run pauses after it, or the input ends."""
    last: bool = False


def blocks_of(batches: Iterable[Batch | None]) -> Iterator[Block]:
    """A None among the batches says that no more will come for a while."""
    held: list[Batch] = []
    for batch in batches:
        if batch is None or _fill(held) >= 1:
            yield Block(Batch.concatenate(held), last_for_now=batch is None)
            held = []
        held += [] if batch is None else [batch]
    yield Block(Batch.concatenate(held), last_for_now=True, last=True)


def fills_a_block(reads: Batch) -> bool:
    return _fill([reads]) >= 1


def _fill(batches: list[Batch]) -> float:
    bases = sum(len(batch.bases.data) for batch in batches)
    return max(sum(map(len, batches)) / _BLOCK_READS, bases / _BLOCK_BASES)


class Sorter:
    """Trims reads as `demux` would, if it were given the sites and tags of every pool.

    Each block gets a glance, and a full census if that shows a new pool. Reads without known sites
    are held, and searched for rarer pools.
    """

    def __init__(self, threads: int = 1) -> None:
        self.pools: list[Pool] = []
        """A pool keeps its number, and the strand and the borders of its payloads."""
        self._threads, self._cutter = threads, Cutter(threads)
        self._lengths: dict[int, Counter[int]] = defaultdict(Counter)
        """Of each pool's payloads."""
        self._fates = np.zeros(_UNTRIMMED + 1, np.int64)
        self._held: list[tuple[Batch, Array]] = []
        """Each with the fates under which its reads have been counted."""
        self._siteless = self._siteless_at_census = 0

    def census(self) -> Census:
        counts = [
            PoolCount(
                number,
                amplicon.sites,
                tag,
                lengths.most_common(1)[0][0] + len(tag),
                self.pools[number].ours,
                lengths.total(),
            )
            for amplicons in self._cutter.amplicons.values()
            for amplicon in amplicons
            for number, tag in zip(amplicon.pools, amplicon.tags or [""], strict=True)
            if (lengths := self._lengths.get(number))
        ]
        dropped = {name: int(self._fates[k]) for k, name in enumerate(FATES) if k != KEPT}
        pools = tuple(sorted(counts, key=lambda pool: -pool.payloads))
        return Census(pools, int(self._fates[KEPT]), int(self._fates[_UNTRIMMED]), dropped)

    def what_was_seen(self) -> list[str]:
        """Lines for a run that gave nothing."""
        census = self.census()
        lines = [*census.lines(census.pools), census.fates()] if census.pools else []
        if census.untrimmed and not (census.pools or self._held):
            return ["they look like payloads from which the sites have been cut already"]
        return lines + describe_siteless(_sample([held for held, _ in self._held], _GLANCE_READS))

    def expect(self, pairs: Iterable[Sites]) -> list[Sorted]:
        """Look for these sites too, however few reads have them. Returns those that waited."""
        return self._adopt(Pool(sites.forward, sites.reverse_primer, ours=True) for sites in pairs)

    def was_misled(self, reads: Batch) -> bool:
        """Whether a census of these, all the reads so far, does not bear out a pool that it learnt.

        A handful of reads may show adapters for sites, or miss the tags.
        """
        learnt = [pool for pool in self.pools if pool.inserts]
        found = find_pools(_sample([reads], _BLOCK_READS)) if learnt else []
        return not all(
            any(pool.is_same(one) and pool.ours == one.ours for one in found) for pool in learnt
        )

    def blank(self) -> "Sorter":
        """One that expects the same sites, and has seen no reads."""
        sorter = Sorter(self._threads)
        sorter._adopt(pool for pool in self.pools if not pool.inserts)
        return sorter

    def pass_on(self, reads: Batch) -> list[Sorted]:
        """For reads that are known to be payloads."""
        self._fates[_UNTRIMMED] += len(reads)
        return [Sorted(None, reads)] if len(reads) else []

    def sort(self, reads: Batch, last: bool = False) -> list[Sorted]:
        """One block. After the `last` for a while, the most is made of the reads that are held."""
        if not self._lengths and likeness(reads.bases).bare:
            return self.pass_on(reads)
        found, glance = [], find_pools(_sample([reads], _GLANCE_READS))
        if any(map(self._is_news, glance)):
            small = len(reads) <= _GLANCE_READS
            found = self._adopt(glance if small else find_pools(_sample([reads], _BLOCK_READS)))
        payloads, fates = self._cut(reads)
        self._siteless += int(np.count_nonzero(fates == NO_SITE))
        while news := self._search_siteless(reads, fates, last):
            found += self._adopt(news)
            rows = np.flatnonzero(fates == NO_SITE)
            more, fates[rows] = self._cut(reads.take(rows))
            payloads += more
        siteless = fates == NO_SITE
        found += payloads + self._pass_on_what_may_help(reads, fates)
        self._fates += np.bincount(fates, minlength=len(self._fates))
        self._held.append((reads.take(siteless), fates[siteless]))
        while sum(len(held.bases.data) for held, _ in self._held[1:]) > _MAX_HELD_BASES:
            del self._held[0]
        return found

    def _cut(self, reads: Batch) -> tuple[list[Sorted], Array]:
        found, fates = self._cutter.cut(reads)
        for pool, payloads in found:
            assert pool is not None
            lengths, counts = np.unique(payloads.bases.lengths, return_counts=True)
            self._lengths[pool].update(dict(zip(lengths.tolist(), counts.tolist(), strict=True)))
        return found, fates

    def _is_news(self, pool: Pool) -> bool:
        known = next(filter(pool.is_same, self.pools), None)
        return known is None or _improves(pool, known)

    def _adopt(self, found: Iterable[Pool]) -> list[Sorted]:
        """Returns the payloads of the held reads that have sites now."""
        for pool in filter(self._is_news, found):
            known = next((k for k, old in enumerate(self.pools) if pool.is_same(old)), None)
            if known is None:
                self.pools.append(pool)
            else:
                self.pools[known] = pool
        self._cutter.look_for(self.pools)
        if not self._held:
            return []
        reads = Batch.concatenate(reads for reads, _ in self._held)
        counted = np.concatenate([fates for _, fates in self._held])
        payloads, fates = self._cut(reads)
        siteless = fates == NO_SITE
        self._fates += np.bincount(fates[~siteless], minlength=len(self._fates))
        self._fates -= np.bincount(counted[~siteless], minlength=len(self._fates))
        self._held = [(reads.take(siteless), counted[siteless])]
        return payloads

    def _search_siteless(self, reads: Batch, fates: Array, last: bool) -> list[Pool]:
        """Only when they have doubled, which keeps that work in proportion."""
        if self._siteless <= self._siteless_at_census * (1 if last else 2):
            return []
        siteless = [*(held for held, _ in self._held), reads.take(fates == NO_SITE)]
        found = find_pools(_sample(siteless, _BLOCK_READS))
        news = [pool for pool in found if not any(map(pool.has_ends_of, self.pools))]
        news = [pool for pool in news if pool.inserts >= ENOUGH_TO_BELIEVE or not self._lengths]
        self._siteless_at_census = 0 if news else self._siteless
        return news

    def _pass_on_what_may_help(self, reads: Batch, fates: Array) -> list[Sorted]:
        """Reads that lack a site may be payloads trimmed before, or fragments. Updates `fates`."""
        rows = np.flatnonzero((fates == NO_SITE) | (fates == TOO_SHORT))
        many = max(_MIN_SHARE_PASSED_ON * len(reads), 1) if self._lengths else 1
        if len(rows) < many:
            return []
        pool, left = None, reads if len(rows) == len(reads) else reads.take(rows)
        ours = [number for number in self._lengths if self.pools[number].ours]
        if len(ours) == len(self._lengths) == 1:
            [pool], broken = ours, np.count_nonzero(fates == TOO_SHORT) >= many
            ends = [to_codes(end) for end in self.pools[pool].ends]
            left, usual = between_sites(left, ends), self._lengths[pool].most_common(1)[0][0]
            fitting = [n <= usual or not are_apart(n, usual) for n in left.bases.lengths.tolist()]
            rows, left = rows[fitting], left.take(np.array(fitting))
            if len(rows) < many or not (broken or likeness(left.bases).ours):
                return []
        elif ours and not likeness(left.bases).bare:
            return []
        fates[rows] = _UNTRIMMED
        return [Sorted(pool, left)]


def _improves(new: Pool, old: Pool) -> bool:
    """Few reads give a site only in part. Its inner end must stay, or payloads would shift."""
    thin = 0 < old.inserts < min(ENOUGH_INSERTS, new.inserts / 2)
    return thin and new.ends != old.ends and all(map(str.endswith, new.ends, old.ends))


def _sample(batches: list[Batch], count: int) -> Ragged:
    """About so many reads from all over, or fewer if they are long."""
    step = int(np.ceil(_fill(batches) * _BLOCK_READS / count - 0.5)) or 1
    return Ragged.concatenate([one.bases.take(np.arange(0, len(one), step)) for one in batches])
