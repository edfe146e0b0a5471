"""From contigs to oligos. A contig has a few likely frames, and the code picks among them.

An inner code does so by decoding. Without one, only the address can.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH
from mgctools.codec.inner.decoder import EFFORTS, Effort
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.parallel import map_spans
from mgctools.decode.addressing import address_chances
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.oligos import Oligos
from mgctools.decode.uncoded import BASES_PER_SYMBOL, BaseCalls, UncodedDecoder
from mgctools.reads.consensus.model import COPY, ErrorModel
from mgctools.reads.fragments.contigs import Contigs
from mgctools.reads.fragments.framing import Frames, free_frames, likely_frames
from mgctools.reads.groups import Groups, rank_in_run

_STRANDS_PER_TASK = 256
"""Some tens of milliseconds."""
_MIN_CHANCE, _MIN_CHANCE_AT_MORE_EFFORT = 0.002, 0.1
"""Less likely frames are not tried."""
_PILOT = 1024
"""Strands. The layout is sought in a few hundred of them."""
_SURE_PHRED = 40
"""The quality of an unread base, which is surely there: low ones would suggest indels."""
_USUAL_ERROR_RATE = 0.01
"""Any would do, since the qualities then scale it."""
_UNREAD_ERROR = 0.7
"""A base that is more likely wrong is a blind guess."""
_MAX_UNREAD_IN_INDEX = 3
"""With more, too many of the indices that fit would be vacant by chance."""

Result = TypeVar("Result")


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
    min_chance = _MIN_CHANCE if effort is EFFORTS[0] else _MIN_CHANCE_AT_MORE_EFFORT
    flank = max(len(decoder.lead), len(decoder.tail))
    # The parities and the barcode can stand in for no more bases than they have.
    layout = decoder.layout
    bearable = flank + BARCODE_LENGTH + layout.inner_parities * (5 if layout.markers else 4)

    def decode(strands: Groups, rows: Array) -> Oligos:
        oligos = decoder.decode(strands, STRAND_MODEL, effort)
        return oligos._replace(clusters=rows[oligos.clusters])

    for frames in likely_frames(contigs, decoder.length):
        hopeful = wanted & (frames.chances > min_chance) & (frames.unread(contigs) <= bearable)
        oligos = Oligos.concatenate(_map_strands(decode, contigs, frames.select(hopeful), threads))
        oligos = oligos._replace(clusters=np.flatnonzero(hopeful)[oligos.clusters])
        wanted[oligos.clusters[oligos.settled]] = False
        found.append(oligos)
    oligos = Oligos.concatenate(found)
    return _best_of_each_contig(oligos, -oligos.error_probabilities[:, 0], contigs)


def decode_uncoded(contigs: Contigs, decoder: UncodedDecoder, threads: int) -> Oligos:
    """The likeliest oligo of each contig, with its address's error probability in each symbol's."""
    ranked = Frames(*map(np.concatenate, zip(*likely_frames(contigs, decoder.length), strict=True)))
    frames = ranked.select(ranked.chances > _MIN_CHANCE)

    def read(strands: Groups, rows: Array) -> tuple[Oligos, Array]:
        ways = decoder.ways(strands, STRAND_MODEL)
        completed = [_complete_indices(way, decoder.lead) for way in ways]
        oligos = Oligos.concatenate([decoder.read(way, strands.sizes) for way, _ in completed])
        shares = np.concatenate([shares for _, shares in completed]) / len(ways)
        own = frames.select(rows[oligos.clusters])
        priors = own.chances * shares
        likely = priors > _MIN_CHANCE / len(ways)
        return oligos._replace(clusters=own.contigs).select(likely), priors[likely]

    parts, priors = zip(*_map_strands(read, contigs, frames, threads), strict=True)
    oligos = Oligos.concatenate(parts)
    chances = address_chances(oligos, np.concatenate(priors), decoder)
    oligos = _best_of_each_contig(
        oligos._replace(
            error_probabilities=1 - chances[:, None] * (1 - oligos.error_probabilities)
        ),
        chances,
        contigs,
    )
    errors = oligos.error_probabilities
    return oligos._replace(settled=decoder.settles(oligos.messages, errors, oligos.reads))


def _complete_indices(strands: BaseCalls, lead: int) -> tuple[BaseCalls, Array]:
    """A copy of each strand for each value of its index's unread bases, and each copy's share.

    Strands with too many such bases are left out.
    """
    index = slice(lead, lead + BASES_PER_SYMBOL)
    unread = strands.error_probabilities[:, index] > _UNREAD_ERROR
    copies = np.where(unread.sum(1) <= _MAX_UNREAD_IN_INDEX, 4 ** unread.sum(1), 0)
    rows = np.repeat(np.arange(len(copies)), copies)
    completed, unread = BaseCalls(*(column[rows] for column in strands)), unread[rows]
    digits = rank_in_run(rows)[:, None] >> 2 * (unread.cumsum(1) - unread) & 3
    completed.bases[:, index][unread] = digits[unread]
    completed.error_probabilities[:, index][unread] = 0
    return completed, 1 / copies[rows]


def _map_strands(
    function: Callable[[Groups, Array], Result], contigs: Contigs, frames: Frames, threads: int
) -> list[Result]:
    """`function(strands, the numbers of their frames)`, for some frames at a time."""

    def cut(start: int, stop: int) -> Result:
        rows = np.arange(start, min(stop, len(frames.contigs)))
        strands = frames.select(rows).cut(contigs)
        strands.qualities[strands.bases.data == UNKNOWN] = _SURE_PHRED
        return function(strands, rows)

    count = max(len(frames.contigs), 1)  # No frames still give arrays of the right shapes.
    return map_spans(cut, count, _STRANDS_PER_TASK, threads)


def _best_of_each_contig(oligos: Oligos, merits: Array, contigs: Contigs) -> Oligos:
    order = np.lexsort((-merits, oligos.clusters))
    best = oligos.select(order[np.diff(oligos.clusters[order], prepend=-1) != 0])
    return best._replace(reads=contigs.sizes[best.clusters])
