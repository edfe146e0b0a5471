"""Cut the payloads out of reads and sort them by tag, by what a survey has shown."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.fates import FATES, KEPT, OTHER_TAG
from mgctools.reads.demux.fit import Fit
from mgctools.reads.demux.locate import InsertSearch, extract, locate
from mgctools.reads.demux.misreads import find_misread_tags
from mgctools.reads.demux.tags import TagCalls, TagSorter
from mgctools.reads.demux.tally import DemuxTally, LibraryTally
from mgctools.streams.batch import Batch
from mgctools.streams.words import set_word

_STRAY_MISREADS = 8
"""Allowed in a block beyond those that the error rate gives, since small counts vary."""


class Payloads(NamedTuple):
    batch: Batch
    samples: Array
    """Each payload's place in `Options.samples`; 0 if there are none."""


class Trimmer:
    """For the samples of `tally`, which it fills in. `inserts` are those of the survey."""

    def __init__(
        self,
        library: LibraryTally,
        found: Fit,
        inserts: Ragged,
        tally: DemuxTally,
        exact_tags: bool = False,
    ) -> None:
        self._library, self._found, self._tally = library, found, tally
        self._tags = [sample.tag for sample in tally.samples]
        self._sorter = None
        self._misread: dict[str, str] = {}
        if self._tags:
            self._sorter = TagSorter(
                self._tags, exact_tags, found.error_rate, found.typical, found.spread
            )
            self._misread = find_misread_tags(inserts, self._tags, found.error_rate)

    def trim(self, blocks: Iterable[Batch], threads: int) -> Iterator[Payloads]:
        return (payloads for payloads, _ in self.judge(blocks, threads) if payloads)

    def judge(
        self, blocks: Iterable[Batch], threads: int
    ) -> Iterator[tuple[Payloads | None, Array]]:
        """For each block its payloads, if it has any, and the fate of each read."""
        sorter, tally = self._sorter, self._tally
        counted = sorter.other_tags if sorter else Counter()
        find = partial(_find, self._found.search)
        for batch, inserts, fates in ordered_map(find, blocks, threads):
            numbers = edits = np.zeros(len(inserts), np.int64)
            lengths, kept = inserts["stop"] - inserts["start"], np.ones(len(inserts), np.bool_)
            if sorter:
                verdicts, numbers, edits, lengths = calls = sorter.sort(batch.bases, inserts)
                self._drop_misreads(calls)
                kept = verdicts == KEPT
                fates[inserts["read"]] = verdicts
                fates[inserts["read"][kept]] = KEPT
                intact = np.bincount(numbers[kept & (edits == 0)]).tolist()
                tally.intact_tags.update(dict(zip(self._tags, intact, strict=False)))
            tally.fates += np.bincount(fates, minlength=len(FATES))
            self._library.reads += len(fates)
            self._library.kept += int(np.count_nonzero(fates == KEPT))
            payloads = None
            if len(rows := np.flatnonzero(kept)):
                batch = _payloads(batch, rows, lengths[rows])
                _count(tally, inserts[rows], numbers[rows], edits[rows])
                payloads = Payloads(_number_parts(batch, inserts["read"][rows]), numbers[rows])
            yield payloads, fates
        if sorter:
            tally.other_tags += sorter.other_tags - counted

    def _drop_misreads(self, calls: TagCalls) -> None:
        """Until a block holds more of such a tag than errors give: its own reads may come later."""
        for tag, source in list(self._misread.items()):
            own = (calls.fates == KEPT) & (calls.samples == self._tags.index(tag))
            allowed = self._found.error_rate * len(own) + _STRAY_MISREADS
            if np.count_nonzero(own & (calls.edits == 0)) > allowed:
                del self._misread[tag]
            else:
                calls.fates[own] = OTHER_TAG
                self._tally.misread_tags[tag] = source


def _find(search: InsertSearch, reads: Batch) -> tuple[Batch, Array, Array]:
    inserts, fates = locate(reads.bases, search)
    return extract(reads, inserts), inserts, fates


def _payloads(inserts: Batch, rows: Array, lengths: Array) -> Batch:
    starts, scores = inserts.bases.offsets[rows], inserts.qualities
    if scores is not None:
        scores = Ragged(scores, inserts.bases.offsets).cut(starts, starts + lengths).data
    return Batch(inserts.headers.take(rows), inserts.bases.cut(starts, starts + lengths), scores)


def _count(tally: DemuxTally, inserts: Array, numbers: Array, edits: Array) -> None:
    per_read = np.bincount(inserts["read"])
    tally.payloads.update(
        total=len(inserts),
        reverse_strand=int(inserts["strand"].sum()),
        rescued=int(inserts["rescued"].sum()),
        from_concatemers=int(per_read[per_read > 1].sum()),
        damaged_tag=int(np.count_nonzero(edits)),
    )
    tally.by_sample.update(dict(enumerate(np.bincount(numbers).tolist())))


def _number_parts(payloads: Batch, reads: Array) -> Batch:
    """Give the payloads of a concatemer the word `part=`, counting from 1."""
    split = np.flatnonzero(np.bincount(reads)[reads] > 1)
    if not len(split):
        return payloads
    parts = split - np.searchsorted(reads, reads[split]) + 1
    numbered = set_word(payloads.headers.take(split), "part", parts)
    rows = np.arange(len(reads))
    rows[split] = len(reads) + np.arange(len(split))
    headers = Ragged.concatenate([payloads.headers, numbered]).take(rows)
    return Batch(headers, payloads.bases, payloads.qualities)
