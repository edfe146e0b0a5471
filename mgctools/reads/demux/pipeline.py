"""The steps of demultiplexing in order: pair, merge, fit, locate, sort by tag."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError, UsageError
from mgctools.core.parallel import ordered_map
from mgctools.core.ragged import Ragged
from mgctools.design.primers import Sites
from mgctools.reads.demux.backlog import Backlog
from mgctools.reads.demux.fates import EMPTY, FATES, KEPT, NO_SITE, TOO_LONG, TOO_SHORT, UNMERGED
from mgctools.reads.demux.fit import MIN_TOLERANCE, Fit, fit, take_survey
from mgctools.reads.demux.locate import Search, extract, locate
from mgctools.reads.demux.mates import looks_interleaved, split_mates, zip_mates
from mgctools.reads.demux.merge import merge
from mgctools.reads.demux.samples import Sample, find_fault
from mgctools.reads.demux.tags import TagSorter
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch
from mgctools.streams.words import set_word

SURVEY_READS = (8192, 131_072)
"""The first finds ENOUGH_INSERTS if about 1 read in 80 is ours, the second if 1 in 1,300 is."""
ENOUGH_INSERTS = 100
"""They give the usual length to a tenth of its standard deviation."""
_FIT_READS = 2048
"""Their sites hold tens of thousands of bases, which is ample for an error rate."""


class NothingKeptError(InputError):
    """The reads were sound, but none of them is wanted."""


@dataclass(frozen=True)
class Options:
    sites: Sites | None = None
    """Without them, pairs are only merged."""
    samples: Sequence[Sample] = ()
    length: int | None = None
    """Between the sites, tag included. Inferred by default, as is its tolerance."""
    length_tolerance: int | None = None
    exact_tags: bool = False
    interleaved: bool | None = None
    """By default the names of the first reads tell."""

    def __post_init__(self) -> None:
        if fault := find_fault(self.samples):
            raise UsageError(fault)
        if self.samples and not self.sites:
            raise UsageError("a tag is found beside the reverse site: give the primers too")
        if self.length is not None and self.length <= self.longest_tag:
            raise UsageError(f"a length of {self.length}, tag included, leaves no payload")
        if self.length is None and self.length_tolerance is not None and not self.sites:
            raise UsageError("without primers, --length-tolerance needs --length")

    @property
    def longest_tag(self) -> int:
        return max((len(sample.tag) for sample in self.samples), default=0)


class Payloads(NamedTuple):
    batch: Batch
    samples: Array
    """Each payload's place in `Options.samples`; 0 if there are none."""


def demultiplex(
    reads: Iterable[Batch],
    options: Options,
    tally: DemuxTally | None = None,
    *,
    mates: Iterable[Batch] | None = None,
    threads: int = 1,
) -> Iterator[Payloads]:
    """The payloads of the reads, in order, on the forward strand, without sites or tag.

    `tally` is filled in on the way. If nothing is kept, NothingKeptError says what was seen.
    """
    tally = tally or DemuxTally(list(options.samples))
    first = Backlog(reads)
    pairs = _pairs(first, mates, options.interleaved)
    tally.paired = pairs is not None
    merged = ordered_map(lambda pair: merge(*pair), pairs or (), threads)
    if options.sites:
        singles = Backlog(_count_merged(merged, tally)) if pairs else first
        yield from _trim(singles, options.sites, options, tally, threads)
    elif pairs:
        yield from _keep_merged(merged, options, tally)
    elif len(first.peek(1)):
        raise UsageError(
            "nothing to do: give the primers, or pairs to merge (--r2 or --interleaved)"
        )
    if not tally.reads:
        raise NothingKeptError("the input holds no reads")
    if not tally.kept:
        raise NothingKeptError("no read matched" + tally.what_was_seen())


def _pairs(
    reads: Backlog, mates: Iterable[Batch] | None, interleaved: bool | None
) -> Iterator[tuple[Batch, Batch]] | None:
    if mates is not None:
        if interleaved:
            raise UsageError("give --r2 or --interleaved, not both")
        return zip_mates(reads, Backlog(mates))
    if interleaved is None:
        interleaved = looks_interleaved(reads)
    return split_mates(reads) if interleaved else None


def _count_merged(merged: Iterable[tuple[Batch, Array]], tally: DemuxTally) -> Iterator[Batch]:
    """A mate that stands in for its pair may still hold a whole payload, so all go on."""
    for batch, joined in merged:
        tally.merged += int(joined.sum())
        yield batch


def _keep_merged(
    merged: Iterable[tuple[Batch, Array]], options: Options, tally: DemuxTally
) -> Iterator[Payloads]:
    tolerance = MIN_TOLERANCE if options.length_tolerance is None else options.length_tolerance
    for batch, joined in merged:
        lengths = batch.bases.lengths
        excess = lengths - (options.length or lengths)
        faults = [lengths == 0, ~joined, excess < -tolerance, excess > tolerance]
        fates = np.select(faults, [EMPTY, UNMERGED, TOO_SHORT, TOO_LONG], KEPT)
        tally.merged += int(joined.sum())
        tally.fates += np.bincount(fates, minlength=len(FATES))
        if len(kept := np.flatnonzero(fates == KEPT)):
            tally.payloads["total"] += len(kept)
            yield Payloads(batch.take(kept), np.zeros(len(kept), np.int64))


def _trim(
    reads: Backlog, sites: Sites, options: Options, tally: DemuxTally, threads: int
) -> Iterator[Payloads]:
    if not len(reads.peek(1)):
        return
    found = tally.fit = _fit(reads, sites, options, tally)
    if found is None:
        for block in reads:
            fates = np.where(block.bases.lengths, NO_SITE, EMPTY)
            tally.fates += np.bincount(fates, minlength=len(FATES))
        raise NothingKeptError(
            "no read has both sites: check the primers, or give --length if reads hold only one"
            + tally.what_was_seen()
        )
    sorter = None
    if tags := [sample.tag for sample in options.samples]:
        sorter = TagSorter(tags, options.exact_tags, found.error_rate, found.typical, found.spread)
    for batch, inserts, fates in ordered_map(partial(_find, found.search), reads, threads):
        numbers = edits = np.zeros(len(inserts), np.int64)
        lengths, kept = inserts["stop"] - inserts["start"], np.ones(len(inserts), np.bool_)
        if sorter:
            verdicts, numbers, edits, lengths = sorter.sort(batch.bases, inserts)
            kept = verdicts == KEPT
            fates[inserts["read"]] = verdicts
            fates[inserts["read"][kept]] = KEPT
        tally.fates += np.bincount(fates, minlength=len(FATES))
        if len(rows := np.flatnonzero(kept)):
            batch = _payloads(batch, rows, lengths[rows])
            _count(tally, inserts[rows], numbers[rows], edits[rows])
            yield Payloads(_number_parts(batch, inserts["read"][rows]), numbers[rows])
    if sorter:
        tally.other_tags = sorter.other_tags


def _fit(reads: Backlog, sites: Sites, options: Options, tally: DemuxTally) -> Fit | None:
    tags = [sample.tag for sample in options.samples]
    for count in SURVEY_READS:
        head = reads.peek(count)
        seen = tally.survey = take_survey(head, sites, tags)
        if (np.count_nonzero(seen.tags >= 0) if tags else len(seen.inserts)) >= ENOUGH_INSERTS:
            break
    if not len(seen.inserts):
        tally.note_starts(head.span(0, _FIT_READS).sequences())
    head = head.take(np.arange(0, len(head), len(head) // _FIT_READS + 1))
    return fit(head, seen, options.longest_tag, options.length, options.length_tolerance)


def _find(search: Search, reads: Batch) -> tuple[Batch, Array, Array]:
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
