"""Choosing the decoder for a pool's oligos, from the reads themselves.

The ways to find one are tried cheapest first. A stray read of another pool, or a chance codeword
in a large one, must not decide it, so a layout has to explain a fair share of a pilot.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH, Layout
from mgctools.codec.inner.decoder import EFFORTS, QUICK
from mgctools.codec.inner.scoring import CONVINCING
from mgctools.core.bases import Array
from mgctools.core.drafts import Drafts
from mgctools.decode.clean_oligos import decoder_by_clean_oligos
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.trial_decoding import (
    could_hold,
    decoder_by_trial,
    layouts_near,
    preset_layouts,
    share_with_barcode,
)
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.decode.uncoded_layout import looks_like_a_pool, uncoded_decoders
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.gaps import are_fragments
from mgctools.reads.groups import Groups

OligoDecoder: TypeAlias = CodedDecoder | UncodedDecoder

_PILOT_READS, _FAIR_SHARE_OF_READS = 256, 0.03
_PILOT_CLUSTERS, _FAIR_SHARE_OF_CLUSTERS = 48, 0.1
"""Either way some five to eight must decode. Clusters cost more, and decode more often."""
_MIN_ERROR_RATE = 0.01
"""Until errors are measured, no qualities are trusted further: they know nothing of synthesis."""
_CODED_SHARE_WITH_BARCODE = 0.25
"""Of 48 random drafts, even of 1,000 nt, so many do not hold a barcode by chance."""
_MIN_UNCODED_CLUSTERS, _SMALL_POOL = 12, 8192
"""So many random strands suggest so small a pool about once in a thousand samples."""
_MIN_BARCODES_EXPECTED = 8
"""Where errors should spare so many, chance leaves under a quarter of them once in 300 samples."""


class Proposal(NamedTuple):
    decoder: OligoDecoder
    model: ErrorModel


def first_model(reads: Groups) -> ErrorModel:
    return ErrorModel.from_qualities(reads.qualities, _MIN_ERROR_RATE)


@dataclass(frozen=True)
class LayoutSearch:
    barcodes: Array
    known: Layout | None = None
    """Then only its flanks are sought."""
    likeliest: Layout | None = None
    """Tried before the presets."""
    whitened: bool = True
    """Otherwise oligos may be nearly alike, and clustering may join them."""
    accepts_uncoded: bool = True
    across_gap: Callable[[], CodedDecoder | None] = lambda: None
    """The decoder that reads with a gap have shown, once there have been such."""

    def in_reads(self, singles: Groups) -> Proposal | None:
        pilot = singles.take(np.arange(0, singles.size, -(-singles.size // _PILOT_READS)))
        model = first_model(pilot)
        for found in self._by_quick_means(singles, polish(pilot, model)):
            decoder, fitted, share = found.learn_from(pilot, model)
            if share >= _FAIR_SHARE_OF_READS:
                return Proposal(decoder, fitted)
        # A pool needs no clustering, which could only join oligos that are alike.
        if self._may_be_uncoded and (not self.whitened or looks_like_a_pool(singles)):
            for uncoded, judged in self._uncoded(singles, model):
                return Proposal(replace(uncoded, single_effort=QUICK), judged)
        return None

    def in_clusters(self, groups: Groups, model: ErrorModel, last: bool) -> Iterator[Proposal]:
        """Likeliest first. If these are the `last` reads, slow means and rare layouts are tried."""
        drafts = polish(groups.span(0, _PILOT_CLUSTERS), model)
        for found in self._by_quick_means(None, drafts):
            decoded = found.guess(drafts, EFFORTS[0]).log_odds >= CONVINCING
            if decoded.mean() >= _FAIR_SHARE_OF_CLUSTERS:
                yield Proposal(found, model)
        coded = (
            not self.known
            and share_with_barcode(drafts, self.barcodes) >= _CODED_SHARE_WITH_BARCODE
        )
        if self._may_be_uncoded and not coded:
            yield from (Proposal(*found) for found in self._uncoded(groups, model))
        yield from (Proposal(found, model) for found in self._by_slow_means(drafts, last))
        # Where oligos without an inner code are not sought, a stray read would displace them.
        if last and self._may_be_coded and (self.accepts_uncoded or self.known):
            rare = decoder_by_clean_oligos(groups.bases, self.barcodes, self.known)
            yield from [Proposal(rare, model)] if rare else []

    def finds_other_layout(self, sample: Groups, model: ErrorModel, own: Layout) -> bool:
        """Whether reads that a layout left undecoded are of a pool of another layout."""
        drafts, own = polish(sample, model), own.with_numbering(False)
        found = [decoder_by_clean_oligos(drafts.sequences(), self.barcodes)]
        for layout in set(preset_layouts()) - {own}:
            # Reads of our own layout must not set the length that this one is tried at.
            fitting = Drafts(*(column[could_hold(drafts.lengths, layout)] for column in drafts))
            if len(fitting.lengths):
                found.append(decoder_by_trial(fitting, [layout], self.barcodes, EFFORTS[0]))
        if any(other and other.layout != own for other in found):
            return True
        # Drafts without a barcode, whose indices are small all the same, have no inner code.
        if not own.inner_parities or sample.size < _MIN_UNCODED_CLUSTERS:
            return False
        if not self._never_had_barcodes(drafts, model):
            return False
        return any(way.max_index < _SMALL_POOL for way, _ in uncoded_decoders(sample, model, None))

    def _uncoded(
        self, groups: Groups, model: ErrorModel
    ) -> Iterator[tuple[UncodedDecoder, ErrorModel]]:
        """Only our own format has a checksum to show a lost column, so mgcp's must fit exactly."""
        for way, judged in uncoded_decoders(groups, model, self.known, self.whitened):
            if self.whitened or self.known or way.layout.length == way.length:
                yield way, judged

    def _never_had_barcodes(self, drafts: Drafts, model: ErrorModel) -> bool:
        """Whether neither breaks nor errors account for how few of the drafts show one."""
        spared = (1 - model.error_rate) ** BARCODE_LENGTH
        return bool(
            not are_fragments(drafts.lengths, gapped=np.zeros(len(drafts.lengths), np.bool_))
            and spared * len(drafts.lengths) >= _MIN_BARCODES_EXPECTED
            and share_with_barcode(drafts, self.barcodes) < _CODED_SHARE_WITH_BARCODE * spared
        )

    @property
    def _may_be_coded(self) -> bool:
        return self.known is None or self.known.inner_parities > 0

    @property
    def _may_be_uncoded(self) -> bool:
        return self.accepts_uncoded and (self.known is None or not self.known.inner_parities)

    @property
    def _layouts(self) -> list[Layout]:
        layouts = [self.known] if self.known else [self.likeliest, *preset_layouts()]
        coded = (layout for layout in layouts if layout and layout.inner_parities)
        return list(dict.fromkeys(layout.with_numbering(False) for layout in coded))

    def _by_quick_means(self, reads: Groups | None, drafts: Drafts) -> Iterator[CodedDecoder]:
        """Clean oligos are sought in all the `reads` if they are given, else in the drafts."""
        if not self._may_be_coded:
            return
        if found := self.across_gap():
            yield found
        sequences = reads.bases if reads else drafts.sequences()
        if found := decoder_by_clean_oligos(sequences, self.barcodes, self.known):
            yield found
        if found := decoder_by_trial(drafts, self._layouts, self.barcodes, QUICK):
            yield found

    def _by_slow_means(self, drafts: Drafts, last: bool) -> Iterator[CodedDecoder]:
        near = layouts_near(int(np.median(drafts.lengths))) if last and not self.known else ()
        trials = [([*self._layouts, *near], EFFORTS[0]), (self._layouts * last, EFFORTS[1])]
        for layouts, effort in trials:
            if found := decoder_by_trial(drafts, layouts, self.barcodes, effort):
                yield found
