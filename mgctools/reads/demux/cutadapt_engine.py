"""Trim reads as the paper did: by cutadapt, a window of lengths, and exact tags.

The sites are cut as by `cutadapt -e 0.15 --revcomp -g FORWARD...REVERSE_SITE --trimmed-only`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from cutadapt.adapters import BackAdapter, FrontAdapter, LinkedAdapter
from cutadapt.info import ModificationInfo
from cutadapt.modifiers import AdapterCutter, ReverseComplementer
from dnaio import SequenceRecord

from mgctools.core.bases import Array
from mgctools.reads.demux.fates import EMPTY, FATES, KEPT, NO_SITE, OTHER_TAG, TOO_LONG, TOO_SHORT
from mgctools.reads.demux.fit import MIN_WITNESSES, Fit
from mgctools.reads.demux.locate import INSERT, extract
from mgctools.reads.demux.tally import DemuxTally, LibraryTally
from mgctools.reads.demux.trim import Payloads
from mgctools.streams.batch import Batch

MAX_ERROR_RATE = 0.15
"""The paper's. All other settings are cutadapt's own."""
_OTHER_TAG_SHARE = 0.02
"""Of a library's inserts. Rarer endings are taken for misread tags, and are not listed."""
_MAX_ENDINGS = 4096
"""Only the commonest are carried from block to block, since long tags are misread in many ways."""


class CutadaptTrimmer:
    """In place of `Trimmer`. Of what was learnt it takes only the sites and the lengths."""

    def __init__(self, library: LibraryTally, found: Fit, tally: DemuxTally) -> None:
        self._library, self._found, self._tally = library, found, tally
        self._tags = [sample.tag for sample in tally.samples]
        forward, reverse = library.survey.sites
        both_required = LinkedAdapter(
            FrontAdapter(forward, max_errors=MAX_ERROR_RATE),
            BackAdapter(reverse, max_errors=MAX_ERROR_RATE),
            front_required=True,
            back_required=True,
            name="sites",
        )
        self._cut = ReverseComplementer(AdapterCutter([both_required]))

    def trim(self, blocks: Iterable[Batch], threads: int) -> Iterator[Payloads]:
        """On one thread, since cutadapt takes its reads one by one in Python."""
        inserts, other_endings = 0, Counter[str]()
        for reads in blocks:
            payloads, endings = self._trim_block(reads)
            inserts += len(payloads.batch) + endings.total()
            other_endings = Counter(dict((other_endings + endings).most_common(_MAX_ENDINGS)))
            if len(payloads.batch):
                yield payloads
        common = max(_OTHER_TAG_SHARE * inserts, MIN_WITNESSES)
        self._tally.other_tags.update({tag: n for tag, n in other_endings.items() if n >= common})

    def _trim_block(self, reads: Batch) -> tuple[Payloads, Counter[str]]:
        """Also counts the endings of the inserts that have none of the tags."""
        inserts, fates = np.zeros(len(reads), INSERT), np.full(len(reads), NO_SITE)
        samples, other_endings = np.zeros(len(reads), np.int64), Counter[str]()
        for i, sequence in enumerate(reads.sequences()):
            info = ModificationInfo(record := SequenceRecord("", sequence))
            insert = self._cut(record, info).sequence
            if not info.matches:
                continue
            fates[i], samples[i], tag = self._judge(insert)
            if fates[i] == OTHER_TAG:
                other_endings[tag] += 1
            start = info.matches[0].remainder_interval()[0]
            stop = start + len(insert) - len(tag)
            span = (len(sequence) - stop, len(sequence) - start) if info.is_rc else (start, stop)
            inserts[["read", "start", "stop", "strand"]][i] = i, *span, info.is_rc
        fates[reads.bases.lengths == 0] = EMPTY
        kept = fates == KEPT
        self._count(fates, inserts["strand"][kept], samples[kept])
        return Payloads(extract(reads, inserts[kept]), samples[kept]), other_endings

    def _judge(self, insert: str) -> tuple[int, int, str]:
        """Its fate, its sample, and its tag."""
        excess = min((len(insert) - length for length in self._found.lengths), key=abs)
        if excess < -self._found.tolerance or len(insert) <= max(map(len, self._tags), default=0):
            return TOO_SHORT, 0, ""
        if excess > self._found.tolerance:
            return TOO_LONG, 0, ""
        for sample, tag in enumerate(self._tags or [""]):
            if insert.endswith(tag):
                return KEPT, sample, tag
        return OTHER_TAG, 0, insert[-min(map(len, self._tags)) :]

    def _count(self, fates: Array, strands: Array, samples: Array) -> None:
        tally, by_sample = self._tally, np.bincount(samples).tolist()
        tally.fates += np.bincount(fates, minlength=len(FATES))
        tally.payloads.update(total=len(samples), reverse_strand=int(strands.sum()))
        tally.by_sample.update(dict(enumerate(by_sample)))
        tally.intact_tags.update(dict(zip(self._tags, by_sample, strict=False)))
        self._library.reads += len(fates)
        self._library.kept += len(samples)
