"""A random pool whose messages are known, so that what the decoder makes of it can be judged."""

from typing import NamedTuple

import numpy as np

from mgctools.analysis.plan.worth import MESSAGE_STREAM, appraise, count_columns
from mgctools.analysis.trials import with_sites
from mgctools.channel.model import Channel
from mgctools.codec.format.layout import Layout
from mgctools.codec.format.whitening import Rows, addresses, whiten
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.decode.oligos import Oligos
from mgctools.design.primer_design import DEFAULT_PAIR
from mgctools.design.primers import Sites
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose


def sites_left_on(channel: Channel) -> Sites | None:
    """Those of a plan's pipeline, if molecules are broken: they then take a share of the reads."""
    return DEFAULT_PAIR.sites if channel.breaks else None


class KnownPool(NamedTuple):
    layout: Layout
    messages: Array
    """By index."""
    strands: Batch

    @classmethod
    def random(cls, layout: Layout, channel: Channel, oligos: int, seed: int) -> "KnownPool":
        rng = np.random.default_rng([MESSAGE_STREAM, seed])
        data = rng.integers(0, 1 << 16, (oligos, layout.fragment_bytes // 2))
        rows = Rows(np.zeros(oligos, np.uint16), np.arange(oligos), data.astype(np.uint16))
        messages = whiten(rows, layout)
        bases = Ragged.from_matrix(encode_messages(InnerCode.build(layout), messages))
        strands = with_sites(Batch(compose(rows.indices), bases), sites_left_on(channel))
        return cls(layout, messages, strands)

    def worth(self, found: Oligos | None) -> Array:
        """Of each of the pool's oligos, as int8 (oligo, column)."""
        worth = np.zeros((len(self.messages), count_columns(self.layout)), np.int8)
        if found:
            indices = addresses(found.messages, self.layout)[1]
            best = found.best_of_each(indices)[0]
            best = best[indices[best] < len(worth)]
            truths = self.messages[indices[best]]
            worth[indices[best]] = appraise(found.select(best), truths, self.layout)
        return worth
