"""Where a read's band lies on a draft: on the diagonal, or along a chain of exact matches.

The diagonal costs nothing to find, and holds a whole read however noisy. Anchors hold a fragment,
a read with adapters or a long gap, and one so long that it drifts. The likelihood decides.
"""

import math
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import routine
from mgctools.reads.consensus.band import CENTRE, Band, Template
from mgctools.reads.consensus.model import CONTEXTS, ErrorModel
from mgctools.reads.consensus.pairhmm import run_backward

_K = 7
"""A third of such k-mers survive 15% errors, and even 1,000 nt hold few of them by chance."""
_MAX_REPEATS = 32
"""The places of one k-mer that are tried, which bounds the time on a homopolymer."""
_MAX_ANCHORS, _LOOK_BACK = 1024, 24
"""Only in a long tandem repeat are there more anchors, or more between two of a chain."""
_GAP_OPENS = 2
"""With one more for each base of a gap, a chance match cannot pull the chain out of the band."""
_MAX_UNANCHORED = 64
"""The rows that a band goes on past its outermost anchors. What aligns further has anchors too."""
_OVERSHOOT = CENTRE - 2
"""The rows that it goes on past the read's end, which stays in its outer lanes for so long."""
_MAX_STRETCH = 0.35
"""No rate of indels that can be aligned changes a read's length by more than this."""
_DECISIVE = 20.0
"""The nats by which anchors must beat the diagonal for it not to be tried on the next draft."""
_NONE = -1

_ANCHOR = np.dtype([(name, np.int64) for name in ("t", "j", "length", "score", "previous")])
"""A maximal exact match from draft base t and read base j, and the best chain that ends in it."""


class Chaining(NamedTuple):
    latest: Array
    """int32 (4^k): where each k-mer last ends in the draft, or 0. All 0 between calls."""
    earlier: Array
    """int32 (bases + 1): where the k-mer that ends here ended before."""
    anchors: Array

    @classmethod
    def allocate(cls, longest: int) -> "Chaining":
        return cls(
            np.zeros(4**_K, np.int32),
            np.zeros(longest + 1, np.int32),
            np.zeros(_MAX_ANCHORS, _ANCHOR),
        )


@routine
def place(
    band: Band, model: ErrorModel, template: Template, bases: Array, chaining: Chaining
) -> bool:
    """Lay the band of the read that was set, and run backward. Returns whether the read fits."""
    placement = band.placement[0]
    undecided = placement["undecided"] and len(model.moves) > CONTEXTS
    placement["undecided"] = False
    if undecided:
        placement["table"] = CONTEXTS
    _lay_band(band, model, template, bases, chaining)
    if undecided and placement["log_odds"] > 0:
        _choose_direction(band, model, template)
    return placement["log_odds"] > 0


@routine
def _lay_band(
    band: Band, model: ErrorModel, template: Template, bases: Array, chaining: Chaining
) -> None:
    placement, n = band.placement[0], len(template.bases)
    placement["log_odds"] = diagonal = -math.inf
    if not placement["anchored"] and n > 0 and abs(len(bases) - n) <= _MAX_STRETCH * n:
        _follow_diagonal(band, n)
        run_backward(band, model, template)
        if not placement["strained"]:
            return
        diagonal = placement["log_odds"]
    count = _find_anchors(template.bases, bases, chaining)
    if count:
        _follow_chain(band, n, chaining.anchors, _chain(chaining.anchors[:count]))
        run_backward(band, model, template)
    placement["anchored"] = placement["log_odds"] > max(diagonal, 0.0) + _DECISIVE
    if placement["log_odds"] < diagonal:
        _follow_diagonal(band, n)
        run_backward(band, model, template)


@routine
def _choose_direction(band: Band, model: ErrorModel, template: Template) -> None:
    """Keep the likelier of the two directions, given the first. The log odds are of either."""
    placement = band.placement[0]
    first, placement["table"] = placement["log_odds"], 2 * CONTEXTS
    run_backward(band, model, template)
    second = placement["log_odds"]
    if first > second:
        placement["table"] = CONTEXTS
        run_backward(band, model, template)
    placement["log_odds"] += math.log((1 + math.exp(-abs(first - second))) / 2)


@routine
def _follow_diagonal(band: Band, n: int) -> None:
    band.placement[0]["first"], band.placement[0]["last"] = 0, n
    slope = band.placement[0]["length"] / n
    for t in range(n + 1):
        band.origins[t] = int(t * slope + 0.5) - CENTRE


@routine
def _find_anchors(draft: Array, read: Array, chaining: Chaining) -> int:
    """List the maximal exact matches of at least k bases, in the read's order, and count them."""
    latest, earlier, anchors = chaining
    mask, kmer, count = 4**_K - 1, 0, 0
    for t in range(len(draft)):
        kmer = (kmer << 2 | draft[t] & 3) & mask
        if t + 1 >= _K:
            earlier[t + 1], latest[kmer] = latest[kmer], t + 1
    for j in range(1 - _K, len(read) + 1 - _K):
        kmer = (kmer << 2 | read[j + _K - 1] & 3) & mask
        end, tried = latest[kmer] if j >= 0 else 0, 0
        while end and tried < _MAX_REPEATS and count < len(anchors):
            t, end, tried = end - _K, earlier[end], tried + 1
            if t and j and draft[t - 1] == read[j - 1]:
                continue
            length, most = _K, min(len(draft) - t, len(read) - j)
            while length < most and draft[t + length] == read[j + length]:
                length += 1
            anchors[count]["t"], anchors[count]["j"], anchors[count]["length"] = t, j, length
            count += 1
    for t in range(len(draft)):
        kmer = (kmer << 2 | draft[t] & 3) & mask
        latest[kmer] = 0
    return count


@routine
def _chain(anchors: Array) -> int:
    """Colinear chaining, as in minimap2: bases matched less gaps. Returns the best chain's end."""
    best = 0
    for i in range(len(anchors)):
        own = anchors[i]
        own["score"], own["previous"] = own["length"], _NONE
        for before in range(max(i - _LOOK_BACK, 0), i):
            other = anchors[before]
            down, across = own["t"] - other["t"], own["j"] - other["j"]
            fresh = own["length"] - max(other["length"] - min(down, across), 0)
            score = other["score"] + fresh - (abs(down - across) + _GAP_OPENS) * (down != across)
            if down > 0 and across > 0 and fresh > 0 and score > own["score"]:
                own["score"], own["previous"] = score, before
        best = i if own["score"] > anchors[best]["score"] else best
    return best


@routine
def _follow_chain(band: Band, n: int, anchors: Array, end: int) -> None:
    """Run the band along each anchor, straight from one to the next, and on past both ends."""
    origins, anchor = band.origins, anchors[end]
    unread = band.placement[0]["length"] - anchor["j"] - anchor["length"]
    last = min(n, anchor["t"] + anchor["length"] + min(unread + _OVERSHOOT, _MAX_UNANCHORED))
    t = last
    while True:
        shift, outermost = anchor["j"] - anchor["t"], anchor["previous"] == _NONE
        top = anchor["t"] - (min(anchor["j"] + _OVERSHOOT, _MAX_UNANCHORED) if outermost else 0)
        while t >= max(top, 0):
            origins[t], t = t + shift - CENTRE, t - 1
        if outermost:
            break
        anchor = anchors[anchor["previous"]]
        change = anchor["j"] - anchor["t"] - shift
        rows = min(max(top - anchor["t"] - anchor["length"], change), top - anchor["t"])
        for step in range(1, rows):
            origins[t], t = t + shift + change * step // rows - CENTRE, t - 1
    band.placement[0]["first"], band.placement[0]["last"] = t + 1, last
    for row in range(t + 2, last + 1):  # A row can be loaded only so far from its neighbour.
        origins[row] = min(max(origins[row], origins[row - 1]), origins[row - 1] + CENTRE)
