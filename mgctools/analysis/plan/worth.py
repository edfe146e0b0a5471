"""What an oligo is worth to the outer code, by the number of its reads.

The outer code needs a total worth of K. A right oligo is worth 1, a missing one 0 and a wrong one
-1. Without an inner code the same holds for each column of symbols by itself.
"""

import math
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from mgctools.channel.model import Channel
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.codec.inner.decoder import EFFORTS, Guesses, InnerDecoder
from mgctools.codec.inner.scoring import CONVINCING
from mgctools.codec.inner.trellis import MAX_DRIFT
from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.decode.uncoded import frame_groups
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.groups import Groups
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose, word_ints

CLUSTER_SIZES = (1, 2, 3, 4, 5, 6, 8, 11, 16, 24)
"""A size between these counts as the smaller, and so does any beyond them."""
_DEPTH = 32
_ERASED = 0.3
"""The doubt above which a symbol is taken as missing."""
_FITTING_OLIGOS, _FITTING_READS = 100, 6
_MESSAGE_STREAM = 3


def fit_model(layout: Layout, channel: Channel, seed: int) -> ErrorModel:
    """The channel as the decoder would see it."""
    _, groups = _sequence(InnerCode.build(layout), channel, _FITTING_OLIGOS, seed)
    model = fit_to_groups(groups.take(np.arange(groups.size), _FITTING_READS))
    return model or ErrorModel.from_qualities(groups.qualities)


def sample_worth(
    layout: Layout, channel: Channel, model: ErrorModel, oligos: int, seed: int
) -> Array:
    """The worth of about that many random oligos, as int8 (oligo, reads, column).

    The decoder's last and slowest effort is left out, and so is held in reserve.
    """
    decoder = InnerDecoder(InnerCode.build(layout))
    messages, groups = _sequence(decoder.code, channel, oligos, seed)
    columns = 1 if layout.inner_parities else layout.fragment_bytes // 2
    worth = np.zeros((groups.size, CLUSTER_SIZES[-1] + 1, columns), np.int8)
    unsettled = np.arange(groups.size)

    def judge(rows: Array, size: int) -> tuple[Array, Array]:
        if layout.inner_parities:
            return _judge_oligos(decoder, groups.take(rows, size), model, messages[rows])
        return _judge_symbols(layout, groups.take(rows, size), model, messages[rows])

    # Failures are slow, so the sizes at which none of a few oligos decodes are passed over.
    few = unsettled[: max(groups.size // 8, 8)]
    for size in dropwhile(lambda size: judge(few, size)[0].max() <= 0, CLUSTER_SIZES):
        values, settled = judge(unsettled, size)
        worth[unsettled, size:] = values[:, None]
        if not len(unsettled := unsettled[~settled]):
            break
    return worth


def _sequence(code: InnerCode, channel: Channel, oligos: int, seed: int) -> tuple[Array, Groups]:
    """Random messages and plenty of reads of each, leaving out those that no molecule carries."""
    present = -math.expm1(-(channel.physical_redundancy or math.inf))
    count = round(oligos / max(present, 0.01))
    rng = np.random.default_rng([_MESSAGE_STREAM, seed])
    messages = rng.integers(0, 256, (count, code.message_bytes), np.uint8)
    pool = Batch(compose(np.arange(count)), Ragged.from_matrix(encode_messages(code, messages)))
    reads = Batch.concatenate(
        simulate(pool, replace(channel.plain(), bias=0), _DEPTH * present, seed)
    )
    sources = word_ints(reads.headers, "source")
    return messages[np.unique(sources)], Groups.of(reads).regroup(sources)


def _judge_oligos(
    decoder: InnerDecoder, groups: Groups, model: ErrorModel, truth: Array
) -> tuple[Array, Array]:
    """Each group's worth, and whether further reads could not add to it."""
    best, hard = Guesses.none(groups.size, decoder.code), np.arange(groups.size)
    for effort in EFFORTS[:-1]:
        best.improve(hard, decoder.decode(polish(groups.take(hard), model), effort), 0)
        if not len(hard := hard[best.log_odds[hard] < CONVINCING]):
            break
    right = (best.messages == truth).all(1)
    worth = np.where(right, 1, -1) * (best.log_odds > 0)
    return worth[:, None], right & (best.log_odds >= CONVINCING)


def _judge_symbols(
    layout: Layout, groups: Groups, model: ErrorModel, truth: Array
) -> tuple[Array, Array]:
    """As `_judge_oligos`, by column. A wrong index loses the whole oligo."""
    framed = np.abs(polish(groups, model, layout.length).lengths - layout.length) <= MAX_DRIFT
    worth = np.zeros((groups.size, layout.fragment_bytes // 2), np.int8)
    if framed.any():
        strands = frame_groups(groups.take(np.flatnonzero(framed)), model, layout.length, 1)
        messages, doubts = strands.findings(0, layout)
        right = messages.view(np.uint16) == truth[framed].view(np.uint16)
        kept = right[:, :1] & (doubts <= _ERASED)
        worth[framed] = (np.where(right, 1, -1) * kept)[:, layout.fragment_symbols]
    return worth, (worth == 1).all(1)
