"""From contigs to oligos. A contig has a few likely frames, and the code picks among them.

An inner code does so by decoding. Without one only the address can: read in the right frame and
direction it is small, and otherwise it is random.
"""

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH, POSITIONS
from mgctools.codec.format.whitening import addresses
from mgctools.codec.inner.decoder import EFFORTS, Effort
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.parallel import map_spans
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.oligos import Oligos
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.reads.consensus.model import COPY, ErrorModel
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.fragments.framing import Frames, free_frames, likely_frames
from mgctools.reads.groups import Groups

_STRANDS_PER_TASK = 256
"""Some tens of milliseconds."""
_MIN_CHANCE = 0.002
"""Less likely frames are not tried."""
_PILOT = 1024
"""Strands. The layout is sought in a few hundred of them."""
_SURE_PHRED = 40
"""The quality of an unread base, which is surely there: low ones would suggest indels."""
_USUAL_ERROR_RATE = 0.01
"""Any would do, since the qualities then scale it."""
_MAX_ADDRESS_ERROR = 0.6
"""An address that is more likely wrong has a base unread, and says nothing of the frame."""
_SIZES = 2 ** np.arange(3, 16.5, 0.5)
"""Indices and packet numbers are counted in classes up to these, half an octave each."""


def _model_of_strands() -> ErrorModel:
    """One that takes the qualities at their word, since they are a consensus's own."""
    model, errors = ErrorModel.uniform(_USUAL_ERROR_RATE), 10 ** (-np.arange(256).clip(1) / 10)
    by_quality = np.outer(errors / (1 - errors) / _USUAL_ERROR_RATE, np.ones(4))
    by_quality[:, COPY] = 1
    return model.with_qualities(by_quality, np.tile(model.rates, (4, 1)))


STRAND_MODEL = _model_of_strands()


def pilot_strands(contigs: Contigs, length: int | None) -> Groups:
    """Strands in which to seek the layout: those with most reads, of the ones that seem whole."""
    if length:
        frames = likely_frames(contigs, length)[0]
        frames = frames.select(frames.unread(contigs) == 0)
    else:
        frames = free_frames(contigs)
    return frames.select(np.arange(min(len(frames.contigs), _PILOT))).cut(contigs)


def decode_coded(
    contigs: Contigs, wanted: Array, decoder: CodedDecoder, effort: Effort, threads: int
) -> Oligos:
    """The best oligo of each contig that is flagged as `wanted`. `clusters` are their numbers."""
    wanted, found = wanted.copy(), []
    flank = max(len(decoder.lead), len(decoder.tail))
    # The parities and the barcode can stand in for no more bases than they have.
    layout = decoder.layout
    bearable = flank + BARCODE_LENGTH + layout.inner_parities * (5 if layout.markers else 4)
    for frames in likely_frames(contigs, decoder.length):
        hopeful = wanted & (frames.chances > _MIN_CHANCE) & (frames.unread(contigs) <= bearable)
        oligos = _decode_frames(contigs, frames.select(hopeful), decoder, effort, threads)
        oligos = oligos._replace(clusters=np.flatnonzero(hopeful)[oligos.clusters])
        wanted[oligos.clusters[oligos.settled]] = False
        found.append(oligos)
    oligos = Oligos.concatenate(found)
    return _best_of_each_contig(oligos, -oligos.error_probabilities[:, 0], contigs)


def decode_uncoded(contigs: Contigs, decoder: UncodedDecoder, threads: int) -> Oligos:
    """The likeliest oligo of each contig, with the doubt of its frame added to each symbol's."""
    ranked = Frames(*map(np.concatenate, zip(*likely_frames(contigs, decoder.length), strict=True)))
    frames = ranked.select(ranked.chances > _MIN_CHANCE)
    oligos = _decode_frames(contigs, frames, decoder, EFFORTS[0], threads)
    oligos = oligos.select(oligos.error_probabilities[:, 0] < _MAX_ADDRESS_ERROR)
    priors, owners = frames.chances[oligos.clusters], frames.contigs[oligos.clusters]
    weights = priors * _address_odds(oligos, priors, decoder)

    # Each frame can be read in two directions. Where the address is unread, the odds are even.
    partial = np.bincount(
        frames.contigs, frames.chances * (frames.unread(contigs) > 0), contigs.size
    )
    untried = 1 - np.bincount(frames.contigs, frames.chances, contigs.size)
    totals = np.bincount(owners, weights, contigs.size) + partial + untried.clip(0)
    chances = weights / totals[owners]
    errors = 1 - chances[:, None] * (1 - oligos.error_probabilities)
    oligos = oligos._replace(
        error_probabilities=errors.astype(np.float32),
        clusters=owners,
        settled=decoder.settles(oligos.messages, errors, contigs.sizes[owners]),
    )
    return _best_of_each_contig(oligos, chances, contigs)


def _address_odds(oligos: Oligos, priors: Array, decoder: UncodedDecoder) -> Array:
    """How much commoner each oligo's index and packet number are than in random bases.

    Which are common is learnt from the oligos, so a pool need not be dense, or have packet numbers.
    """
    packets, indices = addresses(oligos.messages, decoder.layout.with_numbering(True))
    by_chance, odds = priors.sum() * np.diff(_SIZES, prepend=0) / POSITIONS, np.ones(oligos.size)
    for numbers in indices, packets:
        classes = np.searchsorted(_SIZES, numbers, side="right")
        odds *= ((np.bincount(classes, priors, len(_SIZES)) + 1) / (by_chance + 1))[classes]
    return odds


def _decode_frames(
    contigs: Contigs,
    frames: Frames,
    decoder: CodedDecoder | UncodedDecoder,
    effort: Effort,
    threads: int,
) -> Oligos:
    """`clusters` are the numbers of the frames."""

    def decode(start: int, stop: int) -> Oligos:
        strands = frames.select(np.arange(start, min(stop, len(frames.contigs)))).cut(contigs)
        strands.qualities[strands.bases.data == UNKNOWN] = _SURE_PHRED
        oligos = decoder.decode(strands, STRAND_MODEL, effort)
        return oligos._replace(clusters=start + oligos.clusters)

    count = max(len(frames.contigs), 1)  # No frames still give arrays of the right shapes.
    return Oligos.concatenate(map_spans(decode, count, _STRANDS_PER_TASK, threads))


def _best_of_each_contig(oligos: Oligos, merits: Array, contigs: Contigs) -> Oligos:
    order = np.lexsort((-merits, oligos.clusters))
    best = oligos.select(order[np.diff(oligos.clusters[order], prepend=-1) != 0])
    return best._replace(reads=contigs.sizes[best.clusters])
