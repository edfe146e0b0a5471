"""What an oligo is worth to the outer code where molecules are broken, by the depth.

No count of reads tells that: it depends on where the fragments lie, and on how well the whole pool
lets them be joined. So a small pool is sequenced and decoded at each of a ladder of depths.
"""

import sys

import numpy as np

from mgctools.analysis.plan.forecast import DEEPEST
from mgctools.analysis.plan.worth import MESSAGE_STREAM, appraise
from mgctools.analysis.trials import reads_after_demux, with_sites
from mgctools.channel.model import Channel
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.codec.format.whitening import Rows, addresses, whiten
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.intake import Intake
from mgctools.decode.oligos import Oligos
from mgctools.decode.pipeline import Pipeline
from mgctools.decode.stages import all_stages
from mgctools.decode.undecoded import Undecoded
from mgctools.design.primer_design import DEFAULT_PAIR
from mgctools.design.primers import Sites
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose

LADDER = (0, 1, 1.5, 2, 3, 4, 5, 6, 8, 11, 16, 24, 40, DEEPEST)
"""Worth levels off with depth, so a straight line between two rungs errs on the safe side."""
_MIN_OLIGOS = 400
"""Much smaller pools are easier to join, and would flatter a real one by several percent."""


def sites_left_on(channel: Channel) -> Sites | None:
    """Those of a plan's pipeline, if molecules are broken: they then take a share of the reads."""
    return DEFAULT_PAIR.sites if channel.breaks else None


def sample_fragment_worth(layout: Layout, channel: Channel, oligos: int, seed: int) -> Array:
    """The worth of at least that many random oligos, as int8 (oligo, rung, column)."""
    count, symbols = max(oligos, _MIN_OLIGOS), layout.fragment_bytes // 2
    data = np.random.default_rng([MESSAGE_STREAM, seed]).integers(0, 1 << 16, (count, symbols))
    rows = Rows(np.zeros(count, np.uint16), np.arange(count), data.astype(np.uint16))
    messages = whiten(rows, layout)
    strands = Ragged.from_matrix(encode_messages(InnerCode.build(layout), messages))
    pool = with_sites(Batch(compose(rows.indices), strands), sites_left_on(channel))
    reads = Batch.concatenate(reads_after_demux(pool, channel, DEEPEST, seed))
    worth = np.zeros((count, len(LADDER), 1 if layout.inner_parities else symbols), np.int8)
    for rung, depth in enumerate(LADDER[1:], 1):
        if found := _decode(reads.span(0, round(depth * count)), layout):
            indices = addresses(found.messages, layout)[1]
            best = found.best_of_each(indices)[0]
            best = best[indices[best] < count]
            worth[indices[best], rung] = appraise(
                found.select(best), messages[indices[best]], layout
            )
    return worth


class _OneChunk(Pipeline):
    reads_wanted = sys.maxsize


def _decode(reads: Batch, layout: Layout) -> Oligos | None:
    """As if more reads were to come, so that the slow efforts are held in reserve."""
    stages = all_stages(LayoutSearch(BARCODES, layout))
    pipeline = _OneChunk(Undecoded(Intake([reads, None])), stages)
    pipeline.run_chunk()
    return pipeline.attempt.found.all()
