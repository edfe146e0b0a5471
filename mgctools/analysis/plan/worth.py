"""What an oligo is worth to the outer code, by the number of its reads.

The outer code needs a total worth of K. A right oligo is worth 1, a missing one 0 and a wrong one
-1. Without an inner code the same holds for each column of symbols by itself.
"""

import math
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from mgctools.analysis.trials import reads_after_demux
from mgctools.channel.model import Channel
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import SYMBOL_BYTES, Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.oligos import Oligos
from mgctools.decode.recovery import decode_clusters
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.gaps import fill_gaps
from mgctools.reads.groups import Groups
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose, word_ints

CLUSTER_SIZES = (1, 2, 3, 4, 5, 6, 8, 11, 16, 24)
"""A size between these counts as the smaller, and so does any beyond them."""
_DEPTH = 32
"""Gives most oligos as many reads as the largest of those sizes."""
_ERASED = 0.3
"""The error probability above which a symbol is taken as missing."""
_FITTING_OLIGOS, _FITTING_READS = 100, 6
"""About what the decoder's own fit has in a small run."""
_PILOT_SHARE, _MIN_PILOT = 1 / 8, 8
"""The oligos that show the smallest size worth trying: that share of a sample, or so many."""
MESSAGE_STREAM = 3
"""The simulator and the trials draw from streams 0 to 2 of a seed."""
_MIN_PRESENT = 0.01
"""Bounds the pool that is simulated for a tube in which next to no oligo is present."""


def fit_model(layout: Layout, channel: Channel, seed: int) -> ErrorModel:
    """The channel as the decoder would see it."""
    _, groups = _sequence(InnerCode.build(layout), channel, _FITTING_OLIGOS, seed)
    model = fit_to_groups(groups.take(np.arange(groups.size), _FITTING_READS))
    return model or ErrorModel.from_qualities(groups.qualities)


def sample_worth(
    layout: Layout, channel: Channel, model: ErrorModel, oligos: int, seed: int
) -> Array:
    """The worth of about that many random oligos, as int8 (oligo, reads, column).

    The decoder's most effort is left out: it would take many times as long.
    """
    messages, groups = _sequence(InnerCode.build(layout), channel, oligos, seed)
    coded = layout.inner_parities > 0
    decoder = CodedDecoder(layout, BARCODES) if coded else UncodedDecoder(layout, layout.length)
    columns = count_columns(layout)
    worth = np.zeros((groups.size, CLUSTER_SIZES[-1] + 1, columns), np.int8)
    unsettled = np.arange(groups.size)

    def judge(rows: Array, size: int) -> tuple[Array, Array]:
        """Each group's worth, and whether further reads could not add to it."""
        values = np.zeros((len(rows), columns), np.int8)
        if not (found := decode_clusters(groups.take(rows, size), decoder, model)):
            return values, values[:, 0] > 0
        values[found.clusters] = appraise(found, messages[rows[found.clusters]], layout)
        if coded:
            settled = np.isin(np.arange(len(rows)), found.clusters[found.settled])
            return values, settled & (values[:, 0] > 0)
        return values, (values == 1).all(1)

    # Failures are slow, so the sizes at which no oligo of the pilot decodes are passed over.
    pilot = unsettled[: max(int(groups.size * _PILOT_SHARE), _MIN_PILOT)]
    for size in dropwhile(lambda size: judge(pilot, size)[0].max() <= 0, CLUSTER_SIZES):
        values, settled = judge(unsettled, size)
        worth[unsettled, size:] = values[:, None]
        if not len(unsettled := unsettled[~settled]):
            break
    return worth


def count_columns(layout: Layout) -> int:
    """The parts of an oligo that are right or wrong by themselves."""
    return 1 if layout.inner_parities else layout.fragment_bytes // SYMBOL_BYTES


def appraise(found: Oligos, truths: Array, layout: Layout) -> Array:
    """The worth of each decoded oligo, by column, given the message that it should have."""
    right = found.messages.view(np.uint16) == truths.view(np.uint16)
    if layout.inner_parities:
        return (np.where(right.all(1), 1, -1) * found.likely)[:, None]
    kept = right[:, :1] & (found.error_probabilities <= _ERASED)  # A wrong index loses all.
    return (np.where(right, 1, -1) * kept)[:, layout.fragment_symbols]


def _sequence(code: InnerCode, channel: Channel, oligos: int, seed: int) -> tuple[Array, Groups]:
    """Random messages and plenty of reads of each, leaving out those that no molecule carries."""
    present = -math.expm1(-(channel.physical_redundancy or math.inf))
    count = round(oligos / max(present, _MIN_PRESENT))
    rng = np.random.default_rng([MESSAGE_STREAM, seed])
    messages = rng.integers(0, 256, (count, code.message_bytes), np.uint8)
    pool = Batch(compose(np.arange(count)), Ragged.from_matrix(encode_messages(code, messages)))
    even = replace(channel, bias=0, both_strands=False)
    reads = Batch.concatenate(reads_after_demux(pool, even, _DEPTH * present, seed))
    reads = fill_gaps(reads, len(code.template))
    sources = word_ints(reads.headers, "source")
    return messages[np.unique(sources)], Groups.of(reads).regroup(sources)
