"""The steps of demultiplexing in order: pair, merge, fit, locate, sort by tag."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import InputError, UsageError
from mgctools.design.primers import Sites
from mgctools.reads.demux.backlog import BASES_PER_READ, Backlog
from mgctools.reads.demux.causes import refuse_library_indexes, why_nothing_was_kept
from mgctools.reads.demux.fates import EMPTY, FATES, KEPT, NO_SITE, TOO_LONG, TOO_SHORT, UNMERGED
from mgctools.reads.demux.fit import MIN_PAYLOAD, MIN_TOLERANCE, SiteSurvey, fit, take_survey
from mgctools.reads.demux.mates import merge_library
from mgctools.reads.demux.samples import Sample, find_fault
from mgctools.reads.demux.tally import DemuxTally, LibraryTally
from mgctools.reads.demux.trim import Payloads, Trimmer
from mgctools.reads.gaps import fill_gaps, says_gap
from mgctools.streams.batch import Batch
from mgctools.streams.inventory import Library

if TYPE_CHECKING:
    from mgctools.reads.demux.cutadapt_engine import CutadaptTrimmer

SURVEY_READS = (8192, 131_072)
"""The first finds ENOUGH_INSERTS if about 1 read in 80 is ours, the second if 1 in 1,300 is."""
ENOUGH_INSERTS = 100
"""They give the usual length to a tenth of its standard deviation."""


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
    cutadapt: bool = False
    """Whether to trim as the paper did; see `cutadapt_engine`."""

    def __post_init__(self) -> None:
        if fault := find_fault(self.samples):
            raise UsageError(fault)
        if self.samples and not self.sites:
            raise UsageError("a tag is found beside the reverse site: give the primers too")
        if self.cutadapt and not self.sites:
            raise UsageError("--engine cutadapt cuts off primer sites: give the primers")
        if self.length is not None and self.length <= self.longest_tag:
            raise UsageError(f"a length of {self.length}, tag included, leaves no payload")
        if self.length is None and self.length_tolerance is not None and not self.sites:
            raise UsageError("without primers, --length-tolerance needs --length")

    @property
    def tolerance(self) -> int | None:
        """The paper's does not grow with the reads' errors."""
        unset = self.length_tolerance is None
        return MIN_TOLERANCE if self.cutadapt and unset else self.length_tolerance

    @property
    def longest_tag(self) -> int:
        return max((len(sample.tag) for sample in self.samples), default=0)

    @property
    def tags(self) -> list[str]:
        return [sample.tag for sample in self.samples]


def demultiplex(
    reads: Iterable[Batch],
    options: Options,
    tally: DemuxTally | None = None,
    *,
    mates: Iterable[Batch] | None = None,
    threads: int = 1,
) -> Iterator[Payloads]:
    """`demultiplex_run` for one stream of reads."""
    return demultiplex_run([Library("", [(reads, mates)])], options, tally, threads)


def demultiplex_run(
    libraries: Iterable[Library],
    options: Options,
    tally: DemuxTally | None = None,
    threads: int = 1,
) -> Iterator[Payloads]:
    """The payloads of the reads, in order, on the forward strand, without sites or tag.

    `tally` is filled in on the way. If nothing is kept, NothingKeptError says what was seen.
    """
    tally = tally or DemuxTally(list(options.samples))
    learner = _Learner(options.sites, options, tally, threads) if options.sites else None
    singles = 0
    for library in libraries:
        merged = merge_library(
            library, options.interleaved, tally, threads, bridge=not options.cutadapt
        )
        if learner:
            reads = _without_unmerged(merged, tally) if options.cutadapt else (b for b, _ in merged)
            yield from learner.trim(library.name, Backlog(reads))
            continue
        for batch, joined in merged:
            singles += len(batch) if joined is None else 0
            yield from _keep_merged(batch, joined, options, tally)
    if learner:
        yield from learner.finish()
    if singles and not tally.pairs:
        raise UsageError(
            "nothing to do: give the primers, or pairs to merge (--r2 or --interleaved)"
        )
    if not tally.kept:
        could_rescue = options.length is None and not options.cutadapt
        raise NothingKeptError(why_nothing_was_kept(tally, length_would_help=could_rescue))


def _without_unmerged(
    merged: Iterable[tuple[Batch, Array | None]], tally: DemuxTally
) -> Iterator[Batch]:
    """The paper trimmed only the pairs that merged."""
    for batch, joined in merged:
        if joined is not None:
            tally.fates[UNMERGED] += np.count_nonzero(~joined)
        yield batch if joined is None else batch.take(joined)


def _keep_merged(
    batch: Batch, joined: Array | None, options: Options, tally: DemuxTally
) -> Iterator[Payloads]:
    tolerance = MIN_TOLERANCE if options.length_tolerance is None else options.length_tolerance
    unmerged = np.ones(len(batch), np.bool_) if joined is None else ~joined
    if options.length and tally.gapped:
        gapped = says_gap(batch.headers)
        batch = fill_gaps(batch, options.length, gapped)
        unmerged |= gapped & (batch.bases.lengths > options.length + tolerance)
    lengths = batch.bases.lengths
    excess = lengths - (options.length or lengths)
    faults = [lengths == 0, unmerged, excess < -tolerance, excess > tolerance]
    fates = np.select(faults, [EMPTY, UNMERGED, TOO_SHORT, TOO_LONG], KEPT)
    tally.fates += np.bincount(fates, minlength=len(FATES))
    if len(kept := np.flatnonzero(fates == KEPT)):
        tally.payloads["total"] += len(kept)
        yield Payloads(batch.take(kept), np.zeros(len(kept), np.int64))


class _Learner:
    """Trims each library by a fit of its own, or by the last one if it has too few inserts.

    Until there is a first fit, reads wait. If they grow too many, only those with a site stay.
    A mate that stands in for its pair may still hold a whole payload, so it is a read like any.
    """

    def __init__(self, sites: Sites, options: Options, tally: DemuxTally, threads: int) -> None:
        self._sites, self._options, self._tally, self._threads = sites, options, tally, threads
        self._trimmer: Trimmer | CutadaptTrimmer | None = None
        self._waiting = Batch.from_strings([])
        self._has_site = np.empty(0, np.bool_)  # For each read that waits.
        self._name = ""

    def trim(self, name: str, reads: Backlog) -> Iterator[Payloads]:
        self._name, reads = name, self._with_gaps_filled(reads)
        while len(reads.peek(1)):
            head, seen, inserts = self._look_ahead(reads)
            real = seen.lengths >= self._options.longest_tag + MIN_PAYLOAD
            if real.sum() >= ENOUGH_INSERTS or (self._options.length and not self._trimmer):
                self._learn(head, seen, inserts)
            if self._trimmer:
                yield from self._trimmer.trim(chain(self._release(), reads), self._threads)
                return
            if _survey_filled(self._waiting) >= 1:
                yield from self._thin_out()
            self._waiting = Batch.concatenate([self._waiting, reads.take(len(head))])
            self._has_site = np.append(self._has_site, seen.shown > 0)

    def finish(self) -> Iterator[Payloads]:
        """Learn what can be learnt from the reads that wait, however few are ours."""
        if not len(self._waiting):
            return
        if not self._trimmer:
            self._learn(self._waiting, *self._survey(self._waiting))
        if self._trimmer:
            yield from self._trimmer.trim(self._release(), self._threads)
        else:
            self._drop(np.ones(len(self._waiting), np.bool_))

    def _with_gaps_filled(self, reads: Backlog) -> Backlog:
        """If the length between the sites is given, the gaps are made to fit it."""
        head = reads.peek(SURVEY_READS[0])
        if not (self._options.length and self._tally.gapped):
            return reads
        gapped = head.take(says_gap(head.headers))
        seen, _ = take_survey(gapped, self._sites, self._options.tags)
        if not len(seen.lengths):
            return reads
        outside = int(np.median(gapped.bases.lengths) - np.median(seen.lengths))
        length = self._options.length + outside
        return Backlog(fill_gaps(block, length, says_gap(block.headers)) for block in reads)

    def _look_ahead(self, reads: Backlog) -> tuple[Batch, SiteSurvey, Batch]:
        for count in SURVEY_READS:
            seen, inserts = self._survey(head := reads.peek(count))
            ours = np.count_nonzero(seen.tags >= 0) if self._options.tags else len(seen.lengths)
            if ours >= ENOUGH_INSERTS or len(reads.peek(SURVEY_READS[-1])) == len(head):
                break
        return head, seen, inserts

    def _survey(self, reads: Batch) -> tuple[SiteSurvey, Batch]:
        seen, inserts = take_survey(reads, self._sites, self._options.tags)
        refuse_library_indexes(seen, inserts, self._options.tags)
        return seen, inserts

    def _learn(self, reads: Batch, seen: SiteSurvey, inserts: Batch) -> None:
        options, tally = self._options, self._tally
        if not len(seen.lengths):
            tally.note_starts(reads)
        found = fit(reads, seen, options.longest_tag, options.length, options.tolerance)
        tally.libraries.append(library := LibraryTally(self._name, seen, found))
        if found and options.cutadapt:
            from mgctools.reads.demux.cutadapt_engine import CutadaptTrimmer

            self._trimmer = CutadaptTrimmer(library, found, tally)
        elif found:
            self._trimmer = Trimmer(library, found, inserts.bases, tally, options.exact_tags)

    def _thin_out(self) -> Iterator[Payloads]:
        self._drop(~self._has_site)
        if _survey_filled(self._waiting) >= 0.5:  # Too many have a site to make room.
            yield from self.finish()

    def _drop(self, which: Array) -> None:
        fates = np.where(self._waiting.bases.lengths[which], NO_SITE, EMPTY)
        self._tally.fates += np.bincount(fates, minlength=len(FATES))
        self._waiting, self._has_site = self._waiting.take(~which), self._has_site[~which]

    def _release(self) -> Backlog:
        waiting, self._waiting = self._waiting, Batch.from_strings([])
        self._has_site = self._has_site[:0]
        return Backlog([waiting])


def _survey_filled(reads: Batch) -> float:
    """The share of the largest survey that they would fill."""
    return max(len(reads), len(reads.bases.data) / BASES_PER_READ) / SURVEY_READS[-1]
