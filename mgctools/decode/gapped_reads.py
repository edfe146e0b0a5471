"""Reads with a gap on their way into the decoder: each gap is given the length that the oligo's
length leaves for it, and its bases are then erasures like any other N."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mgctools.core.bases import Array
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.gap_length import find_bridge
from mgctools.decode.result import Decoding
from mgctools.reads.gaps import (
    CYCLES,
    GAP,
    MIN_OVERLAP,
    are_fragments,
    fill_gaps,
    find_gaps,
    part_long_fragments,
    says_gap,
)
from mgctools.streams.batch import Batch
from mgctools.streams.words import word_ints

_PILOT_READS = 4096
"""At 2% errors in 300 nt, ten of them have none."""
_MIN_SHARE_GAPPED = 0.1
"""Fewer are failed calls or long fragments, and the other reads decode without them."""


class GappedReads:
    """Learns from the first batches that have gaps."""

    def __init__(self, search: LayoutSearch) -> None:
        self.search = replace(search, across_gap=lambda: self._decoder)
        self._decoder: CodedDecoder | None = None
        """Set if an inner code has confirmed the gap's length."""
        self._gap: int | None = None
        self._length: int | None = None
        """What reads are brought to."""
        self._cycles: int | None = None
        """Set if most reads say that they are mates which do not meet."""
        self._pilot = Batch.from_strings([])

    def fill(self, batches: Iterable[Batch | None]) -> Iterator[Batch | None]:
        """Reads wait for a full pilot, but not over a pause, which is a None."""
        held: list[Batch] = []
        for batch in batches:
            if batch is None:
                yield from self._release(held)
                yield None
            elif held or len(self._pilot) or _has_gaps(batch):
                held.append(batch)
                if self._decoder or sum(map(len, [self._pilot, *held])) >= _PILOT_READS:
                    yield from self._release(held)
            else:
                yield part_long_fragments(batch)
        yield from self._release(held)

    def amend(self, decoding: Decoding) -> Decoding:
        """Say what the gap has to do with a failure.

        A gap of the wrong length moves the same bases in every oligo, which the outer code may not
        notice. So with neither an inner code nor a checksum to confirm it, there is no file.
        """
        confirmed = decoding.checksum_verified or self._decoder
        if self._cycles is None or (confirmed and not (decoding.failure and self._gap)):
            return decoding
        if not self._gap:
            return replace(decoding, file=None, failure=self._explain_unknown_gap(decoding))
        gap = f"mates of {self._cycles} nt do not overlap, and leave a gap of {self._gap} nt"
        needed = f"reads of 2x{self._cycles + math.ceil((self._gap + MIN_OVERLAP) / 2)}"
        # With the gap's length given, a code may be found in reads that are too noisy to bridge.
        layout = self._decoder.layout if self._decoder else decoding.layout
        borne = self._decoder or (decoding.failure and decoding.oligos_recovered)
        if borne and layout and layout.inner_parities:
            taken = min(math.ceil(self._gap / 4), layout.inner_parities)
            failure = (
                f"{decoding.failure}. The {gap}, which takes about {taken} of the "
                f"{layout.inner_parities} inner parities; {needed} would close it"
            )
            return replace(decoding, failure=failure)
        failure = f"the {gap}; no inner code was found that bears it, so these oligos need {needed}"
        return replace(decoding, file=None, failure=failure, reads_needed=None)

    def _explain_unknown_gap(self, decoding: Decoding) -> str:
        """Only where oligos were found may the mates just meet, and something else be at fault."""
        failure = (
            "the mates do not overlap, and no inner code was found that bears the gap between "
            f"them. Reads must be longer than {self._cycles} nt: half the oligo with its primers, "
            f"and {MIN_OVERLAP // 2} nt more. Give the oligo's length to 'demux --length', and "
            "decode will bridge the gap if it can, or else name the read length"
        )
        if decoding.failure and decoding.oligos_recovered:
            failure += f". Only if the mates just meet is the cause another: {decoding.failure}"
        return failure

    def _release(self, held: list[Batch]) -> Iterator[Batch]:
        if held and not self._decoder and len(self._pilot) < _PILOT_READS:
            self._pilot = Batch.concatenate([self._pilot, *held]).span(0, _PILOT_READS)
            self._length = self._learn(self._pilot)
        while held:
            batch = held.pop(0)
            if self._length is None:
                yield part_long_fragments(batch)
            else:
                yield fill_gaps(batch, self._length)

    def _learn(self, pilot: Batch) -> int | None:
        """The length to bring reads to, or None if there is none."""
        widths, marked = find_gaps(pilot.bases).lengths, says_gap(pilot.headers)
        if 2 * marked.sum() > len(pilot):
            self._cycles = max(int(word_ints(pilot.headers, CYCLES).max()), 0) or None
        if bridge := find_bridge(pilot.bases, self.search.barcodes):
            self._decoder, self._gap = bridge.decoder, bridge.gap
            failed_calls = not marked.any() and bridge.gap == _commonest(widths[widths > 0])
            return None if failed_calls else bridge.length
        if self._cycles is None or are_fragments(pilot.bases.lengths, widths > 0):
            self._cycles = None
            return None
        if (stated := int(np.median(word_ints(pilot.headers, GAP)[marked]))) >= 0:
            self._gap = stated
            return None
        # With nothing more known, the one hope is that the mates just meet.
        called, known = _commonest((pilot.bases.lengths - widths)[marked]), self.search.known
        self._gap = max(known.length - called, 0) if known else 0
        return called + self._gap


def _has_gaps(reads: Batch) -> bool:
    return int(np.count_nonzero(find_gaps(reads.bases).lengths)) > _MIN_SHARE_GAPPED * len(reads)


def _commonest(counts: Array) -> int:
    return int(np.bincount(counts).argmax())
