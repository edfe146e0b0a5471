"""Edits of several bases, which single ones cannot reach since half of one makes the draft worse.

Errors come in bursts, and a draft that started from a read keeps that read's. What another read
has in the same place is the likeliest remedy, so each read proposes its own version.
"""

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, store
from mgctools.reads.consensus.band import Band, backward_row
from mgctools.reads.consensus.choice import MAX_LENGTH_CHANGE
from mgctools.reads.consensus.edits import MAX_SPLICE, Shortlist, prior_of
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.pairhmm import forward_row

_AGREEMENT = 2
"""A burst is over where so many bases agree again."""
_UNCONTESTED = 1e-6
"""Where no single edit has these odds, the other reads are firmly for the draft."""


@routine
def propose_bursts(
    band: Band, model: ErrorModel, draft: Array, read: Array, shortlist: Shortlist
) -> None:
    """List each stretch in which a read differs by more than one edit.

    The two are walked in step while they agree, and the band says where they meet again.
    """
    t, last = band.placement[0]["first"], band.placement[0]["last"]
    j = _likeliest_column(band, model, t, shortlist.lanes)
    while t < last:
        if 0 <= j < len(read) and draft[t] == read[j]:
            t, j = t + 1, j + 1
            continue
        stop, end = t, j
        while stop < last and (stop == t or not _agree(draft[stop:], read[max(end, 0) :])):
            stop += 1
            end = _likeliest_column(band, model, stop, shortlist.lanes)
        if 0 <= j <= end <= len(read):
            _enlist(shortlist, t, draft[t:stop], read[j:end])
        t, j = stop, end


@routine
def _likeliest_column(band: Band, model: ErrorModel, t: int, lanes: Array) -> int:
    """How many bases of the read come before draft base t, by posterior decoding."""
    before, after = forward_row(band, model, t), backward_row(band, t, band.origins[t])
    store(lanes, 0, 0, before[0] * after[0] + before[1] * after[1] + before[2] * after[2])
    return band.origins[t] + best_lane(lanes)


@routine
def best_lane(lanes: Array) -> int:
    best, most = 0, lanes[0, 0]
    for lane in range(1, WIDTH):
        best, most = (lane, lanes[0, lane]) if lanes[0, lane] > most else (best, most)
    return best


@routine
def _agree(draft: Array, read: Array) -> bool:
    same = 0
    for i in range(min(_AGREEMENT, len(draft), len(read))):
        same += draft[i] == read[i]
    return same == _AGREEMENT


@routine
def keep_contenders(shortlist: Shortlist, draft: Array, odds: Array) -> None:
    """Strike off what only one read proposes against others that are firm, as most bursts are."""
    edits, kept = shortlist.edits, 0
    for edit in edits[: shortlist.size[0]]:
        if edit["votes"] > 1 or _is_contested(draft, odds, edit["t"], edit["t"] + edit["removed"]):
            edits[kept], kept = edit, kept + 1
    shortlist.size[0] = kept


@routine
def _is_contested(draft: Array, odds: Array, start: int, stop: int) -> bool:
    for t in range(start, min(stop + 1, len(draft))):
        for edit in range(EDITS):
            if odds[t, edit] > _UNCONTESTED and edit != REPLACE + draft[t]:
                return True
    return False


@routine
def _enlist(shortlist: Shortlist, t: int, old: Array, new: Array) -> None:
    """Add the edit, without what both versions end in, unless it is single, too long, or known."""
    removed, added, count = len(old), len(new), shortlist.size[0]
    while removed and added and old[removed - 1] == new[added - 1]:
        removed, added = removed - 1, added - 1
    if not 1 < max(removed, added) <= MAX_SPLICE or abs(added - removed) > MAX_LENGTH_CHANGE:
        return
    packed = 0
    for i in range(added):
        packed |= new[i] % UNKNOWN << 2 * i
    for edit in shortlist.edits[:count]:
        if (edit["t"], edit["removed"], edit["added"], edit["new"]) == (t, removed, added, packed):
            edit["votes"] += 1
            return
    if count < len(shortlist.edits):
        edit = shortlist.edits[count]
        edit["t"], edit["removed"], edit["added"], edit["new"] = t, removed, added, packed
        edit["votes"], shortlist.size[0] = 1, count + 1


@routine
def spread_bursts(shortlist: Shortlist, odds: Array) -> None:
    """Make each single edit at least as likely as any listed edit that it is a part of."""
    for edit in shortlist.edits[: shortlist.size[0]]:
        removed, added = edit["removed"], edit["added"]
        posterior = min(edit["odds"] * 4.0 ** (removed - added), 1.0)
        for i in range(max(removed, added)):
            t, base = edit["t"] + min(i, removed), edit["new"] >> 2 * i & 3
            single = DROP if i >= added else (ADD if i >= removed else REPLACE) + base
            odds[t, single] = max(odds[t, single], posterior / prior_of(single))
