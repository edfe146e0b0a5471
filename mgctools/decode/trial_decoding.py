"""Finding a pool's inner code in noisy drafts, by trying to decode them."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mgctools.codec.format.layout import BARCODE_LENGTH, MAX_LENGTH, PRESETS, Layout
from mgctools.codec.inner.decoder import Effort
from mgctools.core.bases import UNKNOWN, Array, to_kmers
from mgctools.core.drafts import Drafts
from mgctools.decode.clean_oligos import decoder_by_clean_oligos
from mgctools.decode.coded import CodedDecoder

_MIN_SHARE_WITH_BARCODE = 0.04
"""Drafts good enough to decode mostly have an exact barcode; 1 random one in 200 has."""
_MAX_TAIL = 48
"""Of padding and tag, when no clean oligo shows it."""
_MAX_SHRINKAGE = 0.1
"""The share of its length that a draft may have lost to deletions."""
_LOST_BASES = 2
"""Drafts are usually about this much shorter than their strands."""
_TAIL_PLAY = 4
"""The best tail is sought this far on either side of the one that was tried."""
_LIKELY, _ENOUGH_EVIDENCE = 3.0, 25.0
"""The log odds of the drafts above the first must add up to the second, which chance would
reach once in 10^10 trials."""
_TRIAL_PARITIES = (12, 8, 6, 4, 3, 2, 1)
"""A code that is left out is found through a weaker one."""
_NEAR_BELOW, _NEAR_ABOVE = 10, 1.08
"""Layouts are tried from one step of length below the drafts', up to this many times it."""


def decoder_by_trial(
    drafts: Drafts, layouts: Iterable[Layout], barcodes: Array, effort: Effort
) -> CodedDecoder | None:
    """For the first of the layouts that decodes enough of the drafts, with or without a tail."""
    if share_with_barcode(drafts, barcodes) < _MIN_SHARE_WITH_BARCODE:
        return None
    length = np.median(drafts.lengths)
    for layout in layouts:
        if not could_hold(length, layout):
            continue
        for tail in dict.fromkeys([0, max(round(length - layout.length + _LOST_BASES), 0)]):
            decoder = _with_tail(layout, barcodes, tail)
            messages, log_odds, _ = decoder.guess(drafts, effort)
            if log_odds[log_odds > _LIKELY].sum() >= _ENOUGH_EVIDENCE:
                # A codeword of a stronger code is also one of this code, so count its parities.
                exact = decoder_by_clean_oligos(
                    decoder.spell(messages[log_odds > _LIKELY]), barcodes
                )
                return _best_tail(drafts, (exact or decoder).layout, barcodes, effort, tail)
    return None


def could_hold(lengths: Array, layout: Layout) -> Array:
    """Whether drafts of these lengths may be oligos of the layout, with a tail."""
    excess = lengths - layout.length
    return (-_MAX_SHRINKAGE * lengths < excess) & (excess < _MAX_TAIL)


def preset_layouts() -> list[Layout]:
    """Those with an inner code."""
    layouts = (design.layout().with_numbering(False) for design in PRESETS.values())
    return [layout for layout in dict.fromkeys(layouts) if layout.inner_parities]


def layouts_near(length: int) -> Iterator[Layout]:
    for parities in _TRIAL_PARITIES:
        for markers in (False, True) if parities % 2 == 0 else (False,):
            for fragment_bytes in range(2, length // 4, 2):
                layout = Layout(fragment_bytes, parities, markers)
                if length - _NEAR_BELOW <= layout.length <= min(_NEAR_ABOVE * length, MAX_LENGTH):
                    yield layout


def share_with_barcode(drafts: Drafts, barcodes: Array) -> float:
    """The share of drafts that hold an exact barcode, on either strand."""
    both_strands = to_kmers(np.vstack([barcodes, barcodes[:, ::-1] ^ 1]))
    windows = to_kmers(sliding_window_view(drafts.bases, BARCODE_LENGTH, axis=1))
    within = np.arange(windows.shape[1]) + BARCODE_LENGTH <= drafts.lengths[:, None]
    return float((np.isin(windows, both_strands, kind="table") & within).any(1).mean())


def _with_tail(layout: Layout, barcodes: Array, tail: int) -> CodedDecoder:
    return CodedDecoder(layout, barcodes, tail=np.full(tail, UNKNOWN, np.uint8))


def _best_tail(
    drafts: Drafts, layout: Layout, barcodes: Array, effort: Effort, about: int
) -> CodedDecoder:
    tails = range(max(about - _TAIL_PLAY, 0), about + _TAIL_PLAY + 1, 2)
    decoders = (_with_tail(layout, barcodes, tail) for tail in tails)
    return max(decoders, key=lambda decoder: decoder.guess(drafts, effort).log_odds.clip(0).sum())
