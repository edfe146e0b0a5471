"""Finding a pool's inner code, and what flanks the oligo, in sequences that have no error.

An oligo ends in a barcode, and its first c + 1 syndromes are zero.
"""

from collections import Counter
from dataclasses import astuple
from typing import Any, TypeAlias

import numpy as np

from mgctools.codec.format.layout import BARCODE_LENGTH, MAX_INNER_PARITIES, Layout
from mgctools.codec.inner.reed_solomon import times_power
from mgctools.core.bases import A, Array, C, reverse_complement, to_kmers
from mgctools.core.flanks import constant_columns
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged, extent
from mgctools.decode.coded import CodedDecoder

_MAX_LEAD = 200
"""Bases before the oligo: more than a primer and a sequencer's adapter."""
_MAX_HITS = 200
"""Enough to show the flanks, and a second pool of a few percent."""
_ENOUGH_PARITIES = 5
"""Clean oligos must agree on this many parity bytes between them: 40 bits outweigh all the
places that are tried."""
_OTHER_LAYOUT_SHARE, _MIN_OF_OTHER_LAYOUT = 0.05, 3
"""Of the clean oligos. Chance alone gives next to none another layout."""
_STRIDE = 97
"""The scan stops early, so it takes every 97th sequence first, lest it see only the first of
several files that were joined. A prime falls in step with no pattern of the input."""
_MIN_MESSAGE_BYTES = 4
"""An index and one symbol."""
_ENDING = 0xFFFF
"""Masks the last eight bases of a barcode, which a table small enough for the cache rules out."""

_HIT = np.dtype(
    [(name, np.int64) for name in ("sequence", "reverse", "lead", "markers", "bytes", "parities")]
)
"""`bytes` counts the message and the guess parities."""
_Hit: TypeAlias = Any
"""One record of that type."""


def decoder_by_clean_oligos(
    sequences: Ragged, barcodes: Array, known: Layout | None = None
) -> CodedDecoder | None:
    """For the layout and the lead that most distinct clean oligos have."""
    hits, strands = _scan(sequences, barcodes)
    places = [(_layout(hit), int(hit["lead"])) for hit in hits]
    votes: Counter[tuple[Layout, int]] = Counter()
    for (layout, lead), _ in {*zip(places, map(bytes, strands), strict=True)}:
        if known is None or layout == known.with_numbering(False):
            votes[layout, lead] += layout.inner_parities + 1
    if not votes or max(votes.values()) < _ENOUGH_PARITIES:
        return None
    layout, lead = winner = max(
        votes, key=lambda place: (votes[place], place[1], *astuple(place[0]))
    )
    strands = [strand for strand, place in zip(strands, places, strict=True) if place == winner]
    usual = sorted(map(len, strands))[len(strands) // 2]
    columns = constant_columns(np.array([strand for strand in strands if len(strand) == usual]))
    ragged = 2 * votes[winner] < sum(vote for place, vote in votes.items() if place[0] == layout)
    others = max(Counter(other for other, _ in places if other != layout).values(), default=0)
    beside_other = others >= max(_OTHER_LAYOUT_SHARE * len(places), _MIN_OF_OTHER_LAYOUT)
    tail = columns[lead + layout.length :]
    return CodedDecoder(layout, barcodes, columns[:lead], tail, ragged, beside_other)


def _layout(hit: _Hit) -> Layout:
    parities = int(hit["parities"])
    return Layout(int(hit["bytes"]) - parities - 2, parities, bool(hit["markers"]))


def _scan(sequences: Ragged, barcodes: Array) -> tuple[Array, list[Array]]:
    """The hits, and the sequence of each on the oligo's strand."""
    order = np.argsort(np.arange(sequences.size) % _STRIDE, kind="stable")
    numbers, endings = to_kmers(barcodes), np.zeros(_ENDING + 1, np.bool_)
    endings[numbers & _ENDING] = True
    hits, strand = np.zeros(_MAX_HITS, _HIT), np.zeros(sequences.lengths.max(initial=0), np.uint8)
    hits = hits[: _find_clean(sequences, order, numbers, endings, strand, hits)]
    rows = ((sequences.row(hit["sequence"]), hit["reverse"]) for hit in hits)
    return hits, [reverse_complement(row) if reverse else row for row, reverse in rows]


@kernel
def _find_clean(
    sequences: Ragged, order: Array, barcodes: Array, endings: Array, strand: Array, hits: Array
) -> int:
    """Roll a 12-mer along both strands, and try the bases before each barcode as an oligo.

    `barcodes` is int64 (256), `endings` flags their last eight bases, and `strand` is scratch
    for the longest sequence. Returns how many of `hits` were filled.
    """
    count = 0
    for item in order:
        read = sequences.data[extent(sequences, item)]
        for reverse in range(2):
            number = 0
            for i in range(len(read)):
                strand[i] = (read[len(read) - 1 - i] ^ 1 if reverse else read[i]) & 3
                number = (number << 2 | strand[i]) & 4**BARCODE_LENGTH - 1
                if not endings[number & _ENDING]:
                    continue
                for check in range(len(barcodes)):
                    if barcodes[check] == number and count < len(hits):
                        hit, before = hits[count], strand[: max(i + 1 - BARCODE_LENGTH, 0)]
                        hit["sequence"], hit["reverse"] = item, reverse
                        count += _find_start(before, check, hit)
        if count == len(hits):
            break
    return count


@routine
def _find_start(bases: Array, check: int, hit: _Hit) -> bool:
    """Find the start from which `bases` and `check` are a codeword with most parities, if any."""
    hit["parities"] = 0
    for markers in range(2):
        per_byte, block = (5, 10) if markers else (4, 4)  # a marker follows every two bytes
        for lead in range(len(bases) % block, min(_MAX_LEAD, len(bases)), block):
            spelled = (len(bases) - lead) // per_byte
            parities = _zero_syndromes(bases[lead:], markers, spelled, check) - 1
            parities -= (spelled - parities) % 2  # a message is whole symbols
            if parities >= max(hit["parities"], 1) and spelled - parities >= _MIN_MESSAGE_BYTES:
                hit["lead"], hit["markers"] = lead, markers
                hit["bytes"], hit["parities"] = spelled, parities
    return hit["parities"] > 0


@routine
def _zero_syndromes(bases: Array, markers: int, spelled: int, check: int) -> int:
    """How many syndromes are zero before the first that is not, each by Horner's rule."""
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
