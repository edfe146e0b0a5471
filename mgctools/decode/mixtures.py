"""Noticing a second file among the reads, though decoding may have stopped before it got there."""

from enum import StrEnum

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.decoder import EFFORTS
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.oligos import Oligos
from mgctools.decode.packets import too_many_contradictions
from mgctools.decode.pipeline import Attempt, Pipeline

_MIN_UNDECODED_SHARE = 0.2
"""Fewer reads are passed over. Had they been easy to decode, they would have shown already."""
_SAMPLE_READS, _SAMPLE_CLUSTERS = 2048, 128
"""The reads cluster in some milliseconds, and a pool with a tenth of the clusters shows."""


class Mixture(StrEnum):
    """What many of the oligos do, if they are of two files."""

    SAME_LAYOUT = "disagree with another at the same index"
    OTHER_LAYOUT = "differ in layout"


def find_mixture(pipeline: Pipeline, attempt: Attempt, search: LayoutSearch) -> Mixture | None:
    """What shows that there is another file than that of the `attempt`, if anything does."""
    decoder, model, found = attempt.decoder, pipeline.model, attempt.found.all()
    if not (decoder and model and found and found.likely.any()):  # Then there is no first file.
        return None
    if attempt.progress.mixed:
        return Mixture.SAME_LAYOUT
    layout = attempt.outer.layout if attempt.outer else decoder.layout
    for tried in (*pipeline.rejected, pipeline.attempt):
        if not isinstance(other := tried.decoder, CodedDecoder):
            continue
        if other.layout != decoder.layout or other.beside_other_layout:
            return Mixture.OTHER_LAYOUT
        if tried is not attempt and _contradict(tried.found.all(), found, layout):
            return Mixture.SAME_LAYOUT
    few = _MIN_UNDECODED_SHARE * pipeline.undecoded.intake.reads
    if not search.whitened or pipeline.undecoded_reads < few:
        return None
    sample = pipeline.undecoded_to_sample().sample(_SAMPLE_READS, _SAMPLE_CLUSTERS)
    if not sample.size:
        return None
    sampled = decoder.decode(sample, model, EFFORTS[0])
    if attempt.outer and _contradict(sampled, found, layout):
        return Mixture.SAME_LAYOUT
    unexplained = np.delete(np.arange(sample.size), sampled.clusters[sampled.settled])
    if len(unexplained) and search.finds_other_layout(
        sample.take(unexplained), model, decoder.layout
    ):
        return Mixture.OTHER_LAYOUT
    return None


def _contradict(sampled: Oligos | None, found: Oligos, layout: Layout) -> bool:
    """Whether too many trusted oligos at the addresses of the `sampled` ones disagree."""
    if not (sampled and sampled.size):
        return False
    same_place = np.isin(found.places(layout), sampled.places(layout))
    both = Oligos.concatenate([sampled, found.select(same_place)])
    return too_many_contradictions(both.best_of_each(both.places(layout))[1], sampled.size)
