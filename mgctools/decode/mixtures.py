"""Noticing a second file among the reads, though decoding may have stopped before it got there."""

from enum import StrEnum

import numpy as np

from mgctools.codec.format.layout import POSITIONS, Layout
from mgctools.codec.format.whitening import addresses
from mgctools.codec.inner.decoder import EFFORTS
from mgctools.core.bases import Array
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
    decoder, outer, model = attempt.decoder, attempt.outer, pipeline.model
    if not (decoder and outer and model):
        return None
    if outer.progress.mixed:
        return Mixture.SAME_LAYOUT
    for tried in (*pipeline.rejected, pipeline.attempt):
        other = tried.decoder
        if isinstance(other, CodedDecoder) and (other != decoder or other.beside_other_layout):
            return Mixture.OTHER_LAYOUT
    few = _MIN_UNDECODED_SHARE * pipeline.undecoded.intake.reads
    if not search.whitened or pipeline.undecoded_reads < few:
        return None
    sample = pipeline.undecoded.sample(_SAMPLE_READS, _SAMPLE_CLUSTERS)
    if not sample.size:
        return None
    found, sampled = attempt.found.all(), decoder.decode(sample, model, EFFORTS[0])
    if found and too_many_contradictions(_contradict(sampled, found, outer.layout), sample.size):
        return Mixture.SAME_LAYOUT
    unexplained = np.delete(np.arange(sample.size), sampled.clusters[sampled.settled])
    if len(unexplained) and search.finds_other_layout(
        sample.take(unexplained), model, decoder.layout
    ):
        return Mixture.OTHER_LAYOUT
    return None


def _contradict(sampled: Oligos, found: Oligos, layout: Layout) -> int:
    """How many trusted oligos at the addresses of the `sampled` ones disagree."""

    def places(oligos: Oligos) -> Array:
        packets, indices = addresses(oligos.messages, layout)
        return packets.astype(np.int64) * POSITIONS + indices

    both = Oligos.concatenate([sampled, found.select(np.isin(places(found), places(sampled)))])
    return both.best_of_each(places(both))[1]
