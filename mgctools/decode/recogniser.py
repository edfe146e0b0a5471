"""Choosing the inner code to decode with: one that explains a fair share of the reads.

A stray read of another pool, or a chance codeword in a large one, must not decide it.
"""

from collections.abc import Iterator

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode
from mgctools.codec.inner.decoder import EFFORTS, QUICK
from mgctools.core.bases import Array
from mgctools.decode.detect_layout import (
    Recognition,
    layouts_near,
    preset_layouts,
    recognise_by_trial,
    recognise_clean,
)
from mgctools.decode.joint import JointDecoder
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups

_PILOT_READS, _PILOT_GROUPS = 256, 48
_FAIR_SHARE_OF_READS, _FAIR_SHARE_OF_GROUPS = 0.03, 0.1


class Recogniser:
    """Each method returns a decoder, or None if it finds no code."""

    def __init__(self, known: Layout | None, barcodes: Array) -> None:
        self.known, self.barcodes = known, barcodes
        self.found: Recognition | None = None
        self._layouts = [known.with_numbering(False)] if known else preset_layouts()
        self._rare: Recognition | None = None

    def from_reads(self, singles: Groups) -> JointDecoder | None:
        pilot = singles.take(np.arange(0, singles.size, -(-singles.size // _PILOT_READS)))
        model = ErrorModel.from_qualities(pilot.qualities, 0.01)

        def candidates() -> Iterator[Recognition | None]:
            yield recognise_clean(singles.bases, self.barcodes, self.known)
            yield recognise_by_trial(polish(pilot, model), self._layouts, self.barcodes, QUICK)

        for candidate in filter(None, candidates()):
            decoder = self._decoder(candidate, model)
            if decoder.learn_from(pilot) >= _FAIR_SHARE_OF_READS:
                self.found = candidate
                return decoder
            self._rare = self._rare or candidate
        return None

    def from_groups(self, groups: Groups, model: ErrorModel) -> JointDecoder | None:
        """By the quick means, on the largest groups."""
        drafts = polish(groups.span(0, _PILOT_GROUPS), model)

        def candidates() -> Iterator[Recognition | None]:
            yield recognise_clean(drafts.sequences(), self.barcodes, self.known)
            yield self._rare
            yield recognise_by_trial(drafts, self._layouts, self.barcodes, QUICK)

        for candidate in filter(None, candidates()):
            decoder = self._decoder(candidate, model)
            if decoder.share_decoded(drafts) >= _FAIR_SHARE_OF_GROUPS:
                self.found = candidate
                return decoder
            self._rare = self._rare or candidate
        return None

    def by_any_means(self, groups: Groups, model: ErrorModel, final: bool) -> JointDecoder | None:
        """By slower trials. With no more reads to come, even a rare code is better than none."""
        drafts = polish(groups.span(0, _PILOT_GROUPS), model)
        others = layouts_near(int(np.median(drafts.lengths))) if final and not self.known else ()
        found = recognise_by_trial(drafts, [*self._layouts, *others], self.barcodes, EFFORTS[0])
        if final and not found:
            found = (
                recognise_by_trial(drafts, self._layouts, self.barcodes, EFFORTS[1]) or self._rare
            )
        self.found = found
        return self._decoder(found, model) if found else None

    def _decoder(self, found: Recognition, model: ErrorModel) -> JointDecoder:
        return JointDecoder(
            InnerCode.build(found.layout, self.barcodes, found.lead, found.tail), model
        )
