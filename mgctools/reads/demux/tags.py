"""Tell from its last bases which sample an insert belongs to, and cut them off."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import UNKNOWN, Array, to_codes, to_letters
from mgctools.core.jit import kernel, routine
from mgctools.core.ragged import Ragged
from mgctools.reads.demux.fates import AMBIGUOUS_TAG, KEPT, OTHER_TAG, UNREADABLE_TAG
from mgctools.reads.demux.sites import LIMB_BITS, advance, match_masks

BASES_PER_EDIT = 4
"""A tag may have one edit in so many bases, so that the paper's 4-base tags may have one."""
MAX_ERROR_ODDS = 0.05
"""A damaged tag is accepted if the odds that it is another sample's are below this."""
ERROR_SHARE = 0.25
"""An ending one edit from a tag is a tag of its own if it has more than this share of that tag's
count, which errors would not give it. Further off, the square of this share is enough."""
MIN_RIVAL_COUNT = 3
"""An ending that was seen once or twice may be any stray read."""
MAX_RIVALS = 1024
"""Every insert is aligned to every rival, so this bounds the time."""

_MAX_EDITS = 2 * LIMB_BITS
"""More than any alignment of a tag can have."""
_CENSUS_SIZE = 16 * MAX_RIVALS
"""Endings whose counts are kept: enough for a rare tag to build up its count over many blocks."""
_ROOT_TWO_PI = 2.5
"""A normal length of deviation sigma misses its likeliest value about sqrt(2 pi) sigma to one."""
_ONE, _ALL = np.uint64(1), ~np.uint64(0)
_EDITS_SHIFT, _MISFIT_SHIFT, _BYTE = 16, 8, 255
"""An alignment is packed as edits, misfit and bases used, so that the least number is the best."""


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


class _Policy(NamedTuple):
    wanted: int  # so many of the panel's first tags are the samples'; the rest are rivals
    length: int  # the expected length of an insert
    exact: bool  # whether every damaged tag is refused


class _Columns(NamedTuple):
    """The state of Myers' algorithm for every tag. Each array is (tags)."""

    rises: Array  # uint64
    falls: Array  # uint64
    edits: Array  # uint64
    best: Array  # int64, the best alignment so far, packed


class TagCalls(NamedTuple):
    """What was made of each insert. Each array is (inserts)."""

    fates: Array  # uint8
    samples: Array  # int64, the number of the nearest wanted tag
    edits: Array  # int64, in that tag
    lengths: Array  # int64, of the payload


class TagSorter:
    """Sorts blocks of inserts by tag, and learns from them which other tags the pool holds.

    `spread` is the standard deviation of the inserts' lengths.
    """

    def __init__(
        self, tags: Sequence[str], exact: bool, error_rate: float, length: int, spread: float
    ) -> None:
        self._tags = [to_codes(tag) for tag in tags]
        self._policy = _Policy(len(tags), length, exact)
        self._width = min(map(len, tags))
        self._keys = endings(Ragged.from_rows(self._tags), self._width)
        self._wanted = _panel(self._tags)
        self._census: tuple[Array, Array] = np.empty(0, np.int64), np.empty(0)
        self._rivals: dict[int, float] = {}
        # One given edit is a third as likely as any.
        self._per_edit = (error_rate / 3) ** np.arange(_MAX_EDITS)
        self._misplacement = error_rate + _ROOT_TWO_PI * spread

    @property
    def other_tags(self) -> Counter[str]:
        """The common endings that are none of the wanted tags, and how often each was seen."""
        rows = _spell(np.array(list(self._rivals), np.int64), self._width)
        return Counter(
            dict(zip(map(to_letters, rows), map(int, self._rivals.values()), strict=True))
        )

    def sort(self, bases: Ragged, inserts: Array) -> TagCalls:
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
        calls = TagCalls(np.empty(bases.size, np.uint8), *np.empty((3, bases.size), np.int64))
        _call_tags(bases, inserts, panel, odds, self._policy, calls)
        return calls

    def _learn(self, seen: Array) -> Array:
        """Add endings to the census, pick the rivals afresh, and count each wanted tag."""
        seen = np.append(seen[seen >= 0], self._keys)
        keys, where = np.unique(np.append(self._census[0], seen), return_inverse=True)
        weights = np.ones(len(where))
        weights[: len(self._census[1])], weights[-len(self._keys) :] = self._census[1], 0
        counts = np.bincount(where, weights)
        wanted = np.searchsorted(keys, self._keys)
        common = np.argsort(-counts, kind="stable")[:_CENSUS_SIZE]
        self._census = keys[common], counts[common]
        common = common[(counts[common] >= MIN_RIVAL_COUNT) & ~np.isin(common, wanted)][:MAX_RIVALS]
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
    return _Panel(masks, _ONE << (LIMB_BITS - lengths).astype(np.uint64), lengths)


@routine
def _align(text: Array, slack: int, length: int, panel: _Panel, columns: _Columns) -> None:
    """Align every tag to the end of `text`, of which up to `slack` bases may be the site's.

    Myers' algorithm, with the inner loop over tags so that it is vectorised. The misfit in
    `columns.best` settles ties in favour of the expected `length` of the insert.
    """
    rises, falls, edits, best = columns
    longest = 0
    for k in range(len(best)):
        rises[k], falls[k], edits[k] = _ALL * panel.first_rows[k], 0, panel.lengths[k]
        best[k] = panel.lengths[k] << _EDITS_SHIFT
        longest = max(longest, panel.lengths[k])
    for used in range(1, min(len(text), slack + longest + longest // BASES_PER_EDIT + 1) + 1):
        masks, skipping = panel.masks[text[len(text) - used]], _ALL * np.uint64(used > slack)
        for k in range(len(best)):
            skip_cost = panel.first_rows[k] & skipping
            rises[k], falls[k], change = advance(masks[k], rises[k], falls[k], skip_cost)
            edits[k] += np.uint64(change)
            misfit = min(abs(len(text) - used + panel.lengths[k] - length), _BYTE)
            packed = np.int64(edits[k]) << _EDITS_SHIFT | misfit << _MISFIT_SHIFT | used
            best[k] = min(best[k], packed)


@kernel
def _explain(suspects: Ragged, panel: _Panel, counts: Array, explained: Array) -> None:
    """The most reads that errors in one wanted tag could give each suspect, by edit distance.

    `counts` is float64 (tags), and `explained` float64 (suspects).
    """
    state, best = np.empty((3, len(counts)), np.uint64), np.empty(len(counts), np.int64)
    columns = _Columns(state[0], state[1], state[2], best)
    for i in range(len(explained)):
        text = suspects.data[suspects.offsets[i] : suspects.offsets[i + 1]]
        _align(text, 0, len(text), panel, columns)
        explained[i] = 0
        for k in range(len(counts)):
            near = (best[k] >> _EDITS_SHIFT) - (panel.lengths[k] - len(text)) <= 1
            explained[i] = max(explained[i], counts[k] * ERROR_SHARE * (1 if near else ERROR_SHARE))


@kernel
def _call_tags(
    bases: Ragged, inserts: Array, panel: _Panel, odds: _Odds, policy: _Policy, calls: TagCalls
) -> None:
    """Take the wanted tag of least edit distance, if by Bayes' rule it outweighs all others.

    `inserts` is INSERT (rows of `bases`).
    """
    size = len(panel.lengths)
    state, best = np.empty((3, size), np.uint64), np.empty(size, np.int64)
    columns = _Columns(state[0], state[1], state[2], best)
    for i in range(len(inserts)):
        insert, text = inserts[i], bases.data[bases.offsets[i] : bases.offsets[i + 1]]
        slack = int(insert["inward"] + insert["outward"])
        if policy.exact:
            text, slack = text[: len(text) - insert["outward"]], 0
        _align(text, slack, policy.length, panel, columns)
        nearest, edits, tied = 0, best[0] >> _EDITS_SHIFT, False
        for k in range(1, policy.wanted):
            distance = best[k] >> _EDITS_SHIFT
            if distance <= edits:
                nearest, edits, tied = k, distance, distance == edits
        rival_edits, if_wrong = _MAX_EDITS, odds.misplaced if insert["blind"] else 0.0
        for k in range(size):
            distance = best[k] >> _EDITS_SHIFT
            if_wrong += odds.tags[k] * odds.edits[distance] if k != nearest else 0.0
            rival_edits = min(rival_edits, distance) if k >= policy.wanted else rival_edits
        likely = if_wrong < MAX_ERROR_ODDS * odds.tags[nearest] * odds.edits[edits]
        # An exact tag must stand by itself, or a rare sample would lose to its common neighbours.
        intact = edits == 0 and rival_edits > 0 and not insert["blind"]
        if rival_edits < edits:
            calls.fates[i] = OTHER_TAG
        elif edits > (0 if policy.exact else panel.lengths[nearest] // BASES_PER_EDIT):
            calls.fates[i] = UNREADABLE_TAG
        elif tied or not (intact or likely):
            calls.fates[i] = AMBIGUOUS_TAG
        else:
            calls.fates[i] = KEPT
        calls.samples[i], calls.edits[i] = nearest, edits
        calls.lengths[i] = len(text) - (best[nearest] & _BYTE)
