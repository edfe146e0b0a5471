"""Tell from its last bases which sample an insert belongs to, and cut them off."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array, to_codes, to_letters
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.fates import AMBIGUOUS_TAG, KEPT, OTHER_TAG, UNREADABLE_TAG
from mgctools.reads.demux.sites import ALL, ONE, WORD, match_masks, myers_step

BASES_PER_EDIT = 4
"""A tag may have one edit in so many bases."""
MAX_DOUBT = 0.05
"""A damaged tag is accepted if the odds that it is another sample's are below this."""
ERROR_SHARE = 0.25
"""An ending d edits from a tag is another tag, not an error, at this^d of the tag's count."""
MIN_COUNT = 3
MAX_RIVALS = 1024

_NEGLIGIBLE_EDITS = 2 * WORD
_REMEMBERED = 16 * MAX_RIVALS


class _Panel(NamedTuple):
    """The tags to choose from, reversed, since they are read from the site inwards."""

    masks: Array  # uint64 [base, tag]
    first_rows: Array  # uint64 [tag], the bit of the pattern's first base
    lengths: Array  # int64 [tag]


class _Odds(NamedTuple):
    """Relative chances of an insert's ending, against its being random bases."""

    tags: Array  # of each tag, if undamaged: its abundance times 4^length
    edits: Array  # the factor for so many edits
    misplaced: float  # of no tag at all, where the border was set by length alone


class TagSorter:
    """Sorts blocks of inserts by tag, and learns from them which other tags the pool holds.

    `spread` is the standard deviation of the inserts' lengths.
    """

    def __init__(
        self, tags: Sequence[str], exact: bool, error_rate: float, length: int, spread: float
    ) -> None:
        self._tags = [to_codes(tag) for tag in tags]
        self._exact, self._length = exact, length
        self._width = min(map(len, tags))
        self._keys = endings(Ragged.from_rows(self._tags), self._width)
        self._wanted = _panel(self._tags)
        self._census: tuple[Array, Array] = np.empty(0, np.int64), np.empty(0)
        self._rivals: dict[int, float] = {}
        # One given edit is a third as likely as any; the border is off about 2.5 sigma to one.
        self._per_edit = (error_rate / 3) ** np.arange(_NEGLIGIBLE_EDITS)
        self._misplacement = error_rate + 2.5 * spread

    @property
    def other_tags(self) -> Counter[str]:
        """The common endings that are none of the wanted tags, and how often each was seen."""
        rows = _spell(np.array(list(self._rivals), np.int64), self._width)
        return Counter(
            dict(zip(map(to_letters, rows), map(int, self._rivals.values()), strict=True))
        )

    def sort(self, bases: Ragged, inserts: Array) -> tuple[Array, Array, Array, Array]:
        """For each insert: its fate, its tag's number, that tag's edits, its payload's length."""
        borders = bases.offsets[1:] - inserts["outward"]
        sure = borders[~inserts["blind"] & (inserts["outward"] + inserts["inward"] == 0)]
        counts = self._learn(endings(bases.cut(sure - self._width, sure), self._width))
        panel = self._wanted
        if self._rivals:
            others = _panel(list(_spell(np.array(list(self._rivals), np.int64), self._width)))
            panel = _Panel(*map(np.hstack, zip(panel, others, strict=True)))
        abundance = np.append(counts + 1, list(self._rivals.values()))
        odds = _Odds(
            abundance * 4.0**panel.lengths, self._per_edit, self._misplacement * abundance.sum()
        )
        fates = np.empty(bases.size, np.uint8)
        chosen = np.empty((3, bases.size), np.int64)
        _sort(bases, inserts, panel, odds, len(counts), self._length, self._exact, fates, chosen)
        return fates, chosen[0], chosen[1], chosen[2]

    def _learn(self, seen: Array) -> Array:
        """Add endings to the census, pick the rivals afresh, and count each wanted tag."""
        seen = np.append(seen[seen >= 0], self._keys)
        keys, where = np.unique(np.append(self._census[0], seen), return_inverse=True)
        weights = np.ones(len(where))
        weights[: len(self._census[1])], weights[-len(self._keys) :] = self._census[1], 0
        counts = np.bincount(where, weights)
        wanted = np.searchsorted(keys, self._keys)
        common = np.argsort(-counts, kind="stable")[:_REMEMBERED]
        self._census = keys[common], counts[common]
        common = common[(counts[common] >= MIN_COUNT) & ~np.isin(common, wanted)][:MAX_RIVALS]
        explained = np.empty(len(common))
        suspects = Ragged.from_matrix(_spell(keys[common], self._width))
        _explain(suspects, self._wanted, counts[wanted], explained)
        rivals = common[counts[common] > explained]
        self._rivals = dict(zip(keys[rivals].tolist(), counts[rivals].tolist(), strict=True))
        return counts[wanted]


def endings(rows: Ragged, width: int) -> Array:
    """The last `width` bases of each row as a number, or -1 if one is unknown."""
    bases = rows.data[rows.offsets[1:, None] + np.arange(-width, 0)]
    keys = (bases.astype(np.int64) << 2 * np.arange(width)).sum(axis=1)
    return np.where((bases == UNKNOWN).any(axis=1), -1, keys)


def _spell(keys: Array, width: int) -> Array:
    return (keys[:, None] >> 2 * np.arange(width) & 3).astype(np.uint8)


def _panel(tags: Sequence[Array]) -> _Panel:
    lengths = np.array([len(tag) for tag in tags], np.int64)
    masks = match_masks([tag[::-1] for tag in tags]).T.copy()
    return _Panel(masks, ONE << (WORD - lengths).astype(np.uint64), lengths)


@routine
def _align(text: Array, play: int, length: int, panel: _Panel, work: Array, best: Array) -> None:
    """Align every tag to the end of `text`, of which up to `play` bases may be the site's.

    `best[tag]` becomes edits << 16 | misfit << 8 | bases used. The misfit settles ties in favour
    of the expected `length` of the insert. The inner loop runs over tags, and is vectorised.
    """
    ups, downs, edits, longest = work[0], work[1], work[2], 0
    for k in range(len(best)):
        ups[k], downs[k], edits[k] = ALL * panel.first_rows[k], 0, panel.lengths[k]
        best[k] = panel.lengths[k] << 16
        longest = max(longest, panel.lengths[k])
    for used in range(1, min(len(text), play + longest + longest // BASES_PER_EDIT + 1) + 1):
        masks, skipping = panel.masks[text[len(text) - used]], ALL * np.uint64(used > play)
        for k in range(len(best)):
            carry = panel.first_rows[k] & skipping
            ups[k], downs[k], change = myers_step(masks[k], ups[k], downs[k], carry)
            edits[k] += np.uint64(change)
            misfit = min(abs(len(text) - used + panel.lengths[k] - length), 255)
            best[k] = min(best[k], np.int64(edits[k]) << 16 | misfit << 8 | used)


@kernel
def _explain(suspects: Ragged, panel: _Panel, counts: Array, explained: Array) -> None:
    """The most reads that errors in one wanted tag could give each suspect."""
    work, best = np.empty((3, len(counts)), np.uint64), np.empty(len(counts), np.int64)
    for i in range(len(explained)):
        text = suspects.data[suspects.offsets[i] : suspects.offsets[i + 1]]
        _align(text, 0, len(text), panel, work, best)
        explained[i] = 0
        for k in range(len(counts)):
            near = (best[k] >> 16) - (panel.lengths[k] - len(text)) < 2
            explained[i] = max(explained[i], counts[k] * ERROR_SHARE * (1 if near else ERROR_SHARE))


@kernel
def _sort(
    bases: Ragged,
    inserts: Array,
    panel: _Panel,
    odds: _Odds,
    wanted: int,
    length: int,
    exact: bool,
    fates: Array,
    chosen: Array,
) -> None:
    """The first `wanted` tags of the panel are the samples', and the rest are rivals."""
    size = len(panel.lengths)
    work, best = np.empty((3, size), np.uint64), np.empty(size, np.int64)
    for i in range(len(fates)):
        insert, text = inserts[i], bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        play = int(insert["inward"] + insert["outward"])
        if exact:
            text, play = text[: len(text) - insert["outward"]], 0
        _align(text, play, length, panel, work, best)
        nearest, tied = 0, False
        for k in range(1, wanted):
            if best[k] >> 16 <= best[nearest] >> 16:
                nearest, tied = k, best[k] >> 16 == best[nearest] >> 16
        edits, rival_edits = best[nearest] >> 16, _NEGLIGIBLE_EDITS
        doubt = odds.misplaced if insert["blind"] else 0.0
        for k in range(size):
            doubt += odds.tags[k] * odds.edits[best[k] >> 16] if k != nearest else 0.0
            rival_edits = min(rival_edits, best[k] >> 16) if k >= wanted else rival_edits
        # An exact tag must stand by itself, or a rare sample would lose to its common neighbours.
        plain = edits == 0 and rival_edits > 0 and not insert["blind"]
        if rival_edits < edits:
            fates[i] = OTHER_TAG
        elif edits > (0 if exact else panel.lengths[nearest] // BASES_PER_EDIT):
            fates[i] = UNREADABLE_TAG
        elif tied or not (plain or doubt < MAX_DOUBT * odds.tags[nearest] * odds.edits[edits]):
            fates[i] = AMBIGUOUS_TAG
        else:
            fates[i] = KEPT
        chosen[0, i], chosen[1, i], chosen[2, i] = nearest, edits, len(text) - (best[nearest] & 255)
