"""What an oligo is worth to the outer code where molecules are broken, by the depth.

No count of reads tells that: it depends on where the fragments lie, and on how well the whole pool
lets them be joined. So a small pool is sequenced and decoded at each of a ladder of depths.
"""

import sys

import numpy as np

from mgctools.analysis.plan.forecast import DEEPEST
from mgctools.analysis.plan.known_pool import KnownPool
from mgctools.analysis.trials import reads_after_demux
from mgctools.channel.model import Channel
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.core.bases import Array
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.intake import Intake
from mgctools.decode.oligos import Oligos
from mgctools.decode.pipeline import Pipeline
from mgctools.decode.stages import all_stages
from mgctools.decode.undecoded import Undecoded
from mgctools.streams.batch import Batch

LADDER = (0, 1, 1.5, 2, 3, 4, 5, 6, 8, 11, 16, 24, 40, DEEPEST)
"""Worth levels off with depth, so a straight line between two rungs errs on the safe side."""
_MIN_OLIGOS = 400
"""Much smaller pools are easier to join, and would flatter a real one by several percent."""


def sample_fragment_worth(layout: Layout, channel: Channel, oligos: int, seed: int) -> Array:
    """The worth of at least that many random oligos, as int8 (oligo, rung, column)."""
    count = max(oligos, _MIN_OLIGOS)
    pool = KnownPool.random(layout, channel, count, seed)
    reads = Batch.concatenate(reads_after_demux(pool.strands, channel, DEEPEST, seed))
    found = (_decode(reads.span(0, round(depth * count)), layout) for depth in LADDER[1:])
    return np.stack([pool.worth(None), *map(pool.worth, found)], axis=1)


class _OneChunk(Pipeline):
    reads_wanted = sys.maxsize


def _decode(reads: Batch, layout: Layout) -> Oligos | None:
    """As if more reads were to come, so that the slow efforts are held in reserve."""
    stages = all_stages(LayoutSearch(BARCODES, layout))
    pipeline = _OneChunk(Undecoded(Intake([reads, None])), stages)
    pipeline.run_chunk()
    return pipeline.attempt.found.all()
