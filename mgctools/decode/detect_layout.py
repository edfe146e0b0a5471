"""Finding the inner code of a pool from its reads, along with whatever stands around the oligo."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mgctools.codec.format.layout import (
    BARCODE_LENGTH,
    MAX_INNER_PARITIES,
    MAX_LENGTH,
    PRESETS,
    Layout,
)
from mgctools.codec.inner.code import NOTHING, InnerCode, encode_messages
from mgctools.codec.inner.decoder import Effort, InnerDecoder
from mgctools.codec.inner.reed_solomon import times_power
from mgctools.core.bases import UNKNOWN, A, Array, C
from mgctools.core.drafts import Drafts
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.groups import Groups

_LONGEST_LEAD = 200
_LONGEST_TAIL = 48
"""Of padding and tag, when no error-free read shows it."""
_MAX_HITS = 200
_ENOUGH_PARITIES = 5
"""Error-free reads must agree on this many parity bytes between them."""
_ENOUGH_EVIDENCE = 25.0
"""Or the log odds of the decoded ones must add up to this."""
_SECOND_POOL_SHARE = 0.05
"""Of the error-free reads, and at least three: chance alone gives next to none another layout."""
_MIN_WITH_BARCODE = 0.04
"""Drafts good enough to decode mostly have an exact barcode; 1 random one in 200 has."""
_TRIAL_PARITIES = (12, 8, 6, 4, 3, 2, 1)


class Recognition(NamedTuple):
    layout: Layout
    """Without a packet number: only the outer code can tell whether there is one."""
    lead: Array = NOTHING
    tail: Array = NOTHING
    """The bases before and after the oligo; UNKNOWN where they differ between oligos."""
    loose: bool = False
    """Whether the oligo starts at many different places, as in reads with adapters on."""
    mixed: bool = False
    """Whether oligos of another layout were seen too."""


def recognise_clean(sequences: Ragged, barcodes: Array, known: Layout | None) -> Recognition | None:
    """Look for sequences that hold an oligo without a single error.

    Such an oligo ends in a barcode, and its first c + 1 syndromes are zero.
    """
    hits, turned = _scan(sequences, barcodes)
    places = [(_layout(*hit[3:]), hit[2]) for hit in hits.tolist()]
    votes: Counter[tuple[Layout, int]] = Counter()
    distinct = {(place, turned.row(i).tobytes()) for i, place in enumerate(places)}
    for layout, lead in (place for place, _ in distinct):
        if known is None or layout == known.with_numbering(False):
            votes[layout, lead] += layout.inner_parities + 1
    if not votes or max(votes.values()) < _ENOUGH_PARITIES:
        return None
    layout, lead = winner = max(
        votes, key=lambda place: (votes[place], place[1], *astuple(place[0]))
    )
    strands = turned.take(np.flatnonzero([place == winner for place in places]))
    usual = np.flatnonzero(strands.lengths == np.sort(strands.lengths)[strands.size // 2])
    known_bases = _constant_columns(strands.take(usual).data.reshape(len(usual), -1))
    loose = 2 * votes[winner] < sum(vote for place, vote in votes.items() if place[0] == layout)
    others = Counter(other for other, _ in places if other != layout)
    mixed = max(others.values(), default=0) >= max(_SECOND_POOL_SHARE * len(places), 3)
    return Recognition(
        layout, known_bases[:lead], known_bases[lead + layout.length :], loose, mixed
    )


def recognise_by_trial(
    drafts: Drafts, layouts: Iterable[Layout], barcodes: Array, effort: Effort
) -> Recognition | None:
    """Try to decode noisy drafts with each layout that is not too long for them."""
    if _share_with_barcode(drafts, barcodes) < _MIN_WITH_BARCODE:
        return None
    length = float(np.median(drafts.lengths))
    for layout in layouts:
        excess = length - layout.length
        if not -0.1 * length < excess < _LONGEST_TAIL:
            continue
        for padding in (0, round(excess + 2)) if excess > -2 else (0,):
            tail = np.full(padding, UNKNOWN, np.uint8)
            guesses = InnerDecoder(InnerCode.build(layout, barcodes, tail=tail)).decode(
                drafts, effort
            )
            likely = guesses.log_odds > 3
            if guesses.log_odds[likely].sum() >= _ENOUGH_EVIDENCE:
                # A word of a stronger code is also a word of this one, so count its parities.
                oligos = encode_messages(
                    InnerCode.build(layout, barcodes), guesses.messages[likely]
                )
                exact = recognise_clean(Ragged.from_matrix(oligos), barcodes, None)
                tail = _best_tail(
                    drafts, exact.layout if exact else layout, barcodes, effort, padding
                )
                return Recognition(exact.layout if exact else layout, tail=tail)
    return None


def preset_layouts() -> list[Layout]:
    layouts = (design.layout().with_numbering(False) for design in PRESETS.values())
    return [layout for layout in dict.fromkeys(layouts) if layout.inner_parities]


def layouts_near(length: int) -> Iterator[Layout]:
    """Codes of about this length. A code that is left out is found through a weaker one."""
    for parities in _TRIAL_PARITIES:
        for markers in (False, True) if parities % 2 == 0 else (False,):
            for words in range(1, length // 8):
                layout = Layout(2 * words, parities, markers)
                if length - 10 <= layout.length <= min(1.08 * length, MAX_LENGTH):
                    yield layout


def _share_with_barcode(drafts: Drafts, barcodes: Array) -> float:
    both_strands = _as_numbers(np.vstack([barcodes, barcodes[:, ::-1] ^ 1]))
    windows = sliding_window_view(drafts.bases, BARCODE_LENGTH, axis=1)
    return float(np.isin(_as_numbers(windows), both_strands, kind="table").any(1).mean())


def _as_numbers(words: Array) -> Array:
    return words @ 4 ** np.arange(BARCODE_LENGTH)[::-1]


def _best_tail(
    drafts: Drafts, layout: Layout, barcodes: Array, effort: Effort, about: int
) -> Array:
    """The padding under which the drafts decode best. It may be anything near the one tried."""

    def evidence(padding: int) -> float:
        code = InnerCode.build(layout, barcodes, tail=np.full(padding, UNKNOWN, np.uint8))
        return float(np.clip(InnerDecoder(code).decode(drafts, effort).log_odds, 0, None).sum())

    return np.full(max(range(max(about - 4, 0), about + 5, 2), key=evidence), UNKNOWN, np.uint8)


def _layout(markers: int, spelled_bytes: int, parities: int) -> Layout:
    return Layout(spelled_bytes - parities - 2, parities, bool(markers))


def _constant_columns(strands: Array) -> Array:
    strands = np.unique(strands, axis=0)
    shares = np.array([(strands == base).mean(0) for base in range(4)])
    constant = (shares.max(0) > 0.75) & (len(strands) >= 8)
    return np.where(constant, shares.argmax(0), UNKNOWN).astype(np.uint8)


def _scan(sequences: Ragged, barcodes: Array) -> tuple[Array, Ragged]:
    """Rows of (sequence, strand, lead, markers, spelled bytes, c), and each hit turned forward."""
    # The scan stops early, so it must not start with one of several files that were joined.
    sequences = sequences.take(np.argsort(np.arange(sequences.size) % 97, kind="stable"))
    numbers = _as_numbers(barcodes)
    endings = np.zeros(1 << 16, np.bool_)
    endings[numbers & 0xFFFF] = True
    hits, longest = np.zeros((_MAX_HITS, 6), np.int64), int(sequences.lengths.max(initial=0))
    count = _find_clean(sequences, numbers, endings, np.zeros(longest, np.uint8), hits)
    found = sequences.take(hits[:count, 0])
    return hits[:count], Groups(found, found.data, hits[:0, 0]).reverse_complemented(
        hits[:count, 1] > 0
    ).bases


@kernel
def _find_clean(
    sequences: Ragged, barcodes: Array, endings: Array, strand: Array, hits: Array
) -> int:
    count = 0
    for item in range(len(sequences.offsets) - 1):
        read = sequences.data[extent(sequences, item)]
        for reverse in range(2):
            number = 0
            for i in range(len(read)):
                strand[i] = (read[len(read) - 1 - i] ^ 1 if reverse else read[i]) & 3
                number = (number << 2 | strand[i]) & 4**BARCODE_LENGTH - 1
                if not endings[number & 0xFFFF]:
                    continue
                for check in range(len(barcodes)):
                    if barcodes[check] == number and count < len(hits):
                        hits[count, 0], hits[count, 1] = item, reverse
                        count += _find_start(
                            strand[: max(i + 1 - BARCODE_LENGTH, 0)], check, hits[count]
                        )
        if count == len(hits):
            break
    return count


@routine
def _find_start(bases: Array, check: int, hit: Array) -> bool:
    """Find the start from which `bases` and `check` are a word with most parities, if any."""
    hit[5] = 0
    for markers in range(2):
        block = 10 if markers else 4
        for lead in range(len(bases) % block, min(_LONGEST_LEAD, len(bases)), block):
            spelled = (len(bases) - lead) // (5 if markers else 4)
            parities = _zero_syndromes(bases[lead:], markers, spelled, check) - 1
            parities -= (spelled - parities) % 2
            if parities >= max(hit[5], 1) and spelled - parities >= 4:
                hit[2], hit[3], hit[4], hit[5] = lead, markers, spelled, parities
    return hit[5] > 0


@routine
def _zero_syndromes(bases: Array, markers: int, spelled: int, check: int) -> int:
    for at in range(8, len(bases) if markers else 0, 10):
        if bases[at] != A or bases[at + 1] != C:
            return 0
    for power in range(MAX_INNER_PARITIES + 1):
        syndrome = 0
        for j in range(spelled):
            at = 4 * j + markers * (j // 2 * 2)
            byte = bases[at] << 6 | bases[at + 1] << 4 | bases[at + 2] << 2 | bases[at + 3]
            syndrome = times_power(syndrome, power) ^ byte
        if times_power(syndrome, power) != check:
            return power
    return MAX_INNER_PARITIES + 1
