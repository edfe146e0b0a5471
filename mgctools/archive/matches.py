"""A text as literals and matches (Ziv and Lempel 1977), in the fewest bits at given prices."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.jit import kernel

MIN_MATCH, MAX_MATCH, WINDOW = 3, 258, 1 << 15
"""Deflate's limits on a match's length, and on its distance."""

_MAX_CHAIN = 256
"""Earlier places tried for each byte. It bounds the time on texts of few letters."""
_MATCHES_KEPT = 8
"""For each byte. More are rarely found, since each is longer than all that are nearer."""
_HASH_SLOTS = 65521
"""A prime, so that each of the three bytes counts."""


class Matches(NamedTuple):
    """Both int32. A length of 0 is no match, and a length of 1 is a literal."""

    lengths: Array
    distances: Array


class Prices(NamedTuple):
    """Bits, as int64, by the value of each."""

    literal: Array
    length: Array
    distance: Array


def find_matches(text: Array, start: int) -> Matches:
    """For each byte from `start` on, a row of ever longer and farther matches."""
    found = Matches(*np.zeros((2, len(text) - start, _MATCHES_KEPT), np.int32))
    latest, earlier = np.full(_HASH_SLOTS, -1, np.int32), np.empty(len(text), np.int32)
    _hash_chains(text, start, latest, earlier, found)
    return found


def cheapest_parse(text: Array, matches: Matches, prices: Prices) -> Matches:
    """The literals and matches that spell `text`, in order."""
    last = Matches(*np.zeros((2, len(text) + 1), np.int32))
    on_path = np.zeros(len(text) + 1, bool)
    _shortest_path(text, matches, prices, np.full(len(text) + 1, 1 << 62), last, on_path)
    return Matches(last.lengths[on_path], last.distances[on_path])


@kernel
def _hash_chains(text: Array, start: int, latest: Array, earlier: Array, found: Matches) -> None:
    """Follow each byte's chain of earlier places whose next three bytes hash alike.

    `latest` is int32 (hash slots), `earlier` int32 (text), and `found` (text - start, kept).
    """
    for at in range(len(text) - MIN_MATCH + 1):
        slot = (np.int64(text[at]) << 16 | np.int64(text[at + 1]) << 8 | text[at + 2]) % _HASH_SLOTS
        source = earlier[at] = latest[slot]
        latest[slot] = at
        if at < start:
            continue
        longest, limit, kept = MIN_MATCH - 1, min(MAX_MATCH, len(text) - at), 0
        for _ in range(_MAX_CHAIN):
            if source < max(at - WINDOW, 0) or longest == limit:
                break
            if text[source + longest] == text[at + longest]:
                length = 0
                while length < limit and text[source + length] == text[at + length]:
                    length += 1
                if length > longest:
                    found.lengths[at - start, kept] = longest = length
                    found.distances[at - start, kept] = at - source
                    kept = min(kept + 1, _MATCHES_KEPT - 1)
            source = earlier[source]


@kernel
def _shortest_path(
    text: Array, matches: Matches, prices: Prices, bits: Array, last: Matches, on_path: Array
) -> None:
    """bits[j] = the least of bits[i] + the price of one literal or match from i to j.

    `bits`, the `last` step to each place and `on_path`, which marks where the steps of the
    cheapest parse end, are all (text + 1).
    """
    bits[0] = 0
    for at in range(len(text)):
        total = bits[at] + prices.literal[text[at]]
        if total < bits[at + 1]:
            bits[at + 1], last.lengths[at + 1], last.distances[at + 1] = total, 1, 0
        length = MIN_MATCH
        for kept in range(_MATCHES_KEPT):
            distance = matches.distances[at, kept]
            while length <= matches.lengths[at, kept]:
                end = at + length
                total = bits[at] + prices.length[length] + prices.distance[distance]
                if total < bits[end]:
                    bits[end], last.lengths[end], last.distances[end] = total, length, distance
                length += 1
    at = len(text)
    while at:
        on_path[at] = True
        at -= last.lengths[at]
