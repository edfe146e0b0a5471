"""What befalls whole stretches of a strand: lost ends, breaks, size selection, tails, chimeras.

Each function takes a random key for each strand, and equal keys give equal results.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.channel.draws import draw, draw_each, running_shares, uniform, uniform_each
from mgctools.channel.model import Channel, Range, Shares
from mgctools.core.bases import Array, to_codes
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent
from mgctools.streams.words import compose

_SPARE_DEVIATIONS, _SPARE_SLOTS = 5, 3
"""Fewer than one strand in 100,000 has more pieces than the mean and these."""
_DRAWS_PER_BASE = 3
"""Whether it breaks; and for the fragment that ends there, whether it is kept, and its key."""


def lose_ends(strands: Ragged, keys: Array, shares: Shares) -> Ragged:
    """Each end loses n bases with a chance of `shares[n]`."""
    cumulative = running_shares(shares)
    head, tail = (cumulative.searchsorted(uniform_each(keys, end), "right") for end in (0, 1))
    starts = np.minimum(strands.offsets[:-1] + head, strands.offsets[1:])
    return strands.cut(starts, np.maximum(strands.offsets[1:] - tail, starts))


def add_tails(strands: Ragged, keys: Array, lengths: Range, letters: str) -> Ragged:
    """Random bases from among `letters`, at the 3' end."""
    shortest, longest = lengths
    added = shortest + (uniform_each(keys, 0) * (longest - shortest + 1)).astype(np.int64)
    tails = Ragged.from_lengths(np.empty(added.sum(), np.uint8), added)
    places = np.arange(len(tails.data)) - np.repeat(tails.offsets[:-1], added)
    tails.data[:] = to_codes(letters)[draw_each(np.repeat(keys, added), 1 + places) % len(letters)]
    return compose(strands, tails)


def cross_over(strands: Ragged, others: Ragged, keys: Array) -> Ragged:
    """The start of each strand, and the rest of the other from as far along it."""
    along = uniform_each(keys, 0)
    stops, starts = (
        side.offsets[:-1] + (along * side.lengths).round().astype(np.int64)
        for side in (strands, others)
    )
    return compose(strands.cut(strands.offsets[:-1], stops), others.cut(starts, others.offsets[1:]))


class SampledFragments(NamedTuple):
    rows: Array
    """The strands that gave one."""
    bases: Ragged
    keys: Array
    """Equal for the same fragment of the same strand."""


class Breakage(NamedTuple):
    """Breaks, and the size selection that follows them."""

    by_base: Array  # float64 (4), the chance that a strand breaks at a base and loses it
    none_up_to: int
    all_from: int
    slots: int
    """As many as a strand has fragments at most."""

    @classmethod
    def fit(cls, channel: Channel, longest: int) -> "Breakage":
        shares = np.empty(4)
        shares[to_codes("ACGT")] = np.array(channel.break_bases) / np.mean(channel.break_bases)
        by_base = np.minimum(channel.breaks * shares, 1)
        none_up_to, all_from = channel.size_selection
        breaks = longest * by_base.max()
        likely = breaks + _SPARE_DEVIATIONS * math.sqrt(breaks) + _SPARE_SLOTS * (breaks > 0)
        slots = 1 + min(math.ceil(likely), longest // (none_up_to + 2))
        return cls(by_base, none_up_to, max(all_from, none_up_to + 1), slots)

    def sample(self, strands: Ragged, keys: Array, chances: Array) -> SampledFragments:
        """At most one fragment of each strand, chosen by a uniform number in `chances`.

        The number picks a slot, which may be empty. So every fragment in the tube is as likely to
        be read, however many others its strand gave.
        """
        spans, fragment_keys = np.zeros((2, len(keys)), np.int64), np.empty_like(keys)
        _break(self, strands, keys, (chances * self.slots).astype(np.int64), spans, fragment_keys)
        rows = np.flatnonzero(spans[1] > spans[0])
        return SampledFragments(rows, strands.cut(*spans[:, rows]), fragment_keys[rows])


@kernel
def _break(
    breakage: Breakage, strands: Ragged, keys: Array, slots: Array, spans: Array, found: Array
) -> None:
    """Find fragment number `slots[i]` among those of strand i that pass the size selection.

    Its start and stop in `strands.data` go to `spans`, int64 (2, strands), and its key to `found`.
    """
    ramp = breakage.all_from - breakage.none_up_to
    for i in range(len(keys)):
        strand, key = strands.data[extent(strands, i)], keys[i]
        start = kept = 0
        for at in range(len(strand) + 1):
            n = _DRAWS_PER_BASE * at
            if at < len(strand) and uniform(key, n) >= breakage.by_base[strand[at]]:
                continue
            if uniform(key, n + 1) * ramp < at - start - breakage.none_up_to:
                if kept == slots[i]:
                    spans[0, i], spans[1, i] = strands.offsets[i] + start, strands.offsets[i] + at
                    found[i] = draw(key, n + 2)
                    break
                kept += 1
            start = at + 1
