"""What reads say about a draft: the odds of every single edit to it."""

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import Lanes, load, maximum, minimum, store, totals, up
from mgctools.reads.consensus.model import (
    AFTER_GAP,
    COPY,
    DELETE,
    INSERT,
    REACH,
    RIGHT,
    SUBSTITUTE,
    WRONG,
    ErrorModel,
)
from mgctools.reads.consensus.pairhmm import (
    ANY_MISREAD,
    COPIED,
    GAP,
    MARGIN,
    MISREAD,
    Band,
    Row,
    backward_row,
    departures,
    dot,
    emit,
    forward_row,
    put_row,
    set_contexts,
)

SWAP, DROP_TWO, ADD_TWO = 9, 10, 11
"""Edits of two bases, which have no column in `odds`. ADD_TWO + 4a + b puts a and b before t."""
WINDOW = 4 * REACH + 2

_MAX_SAY = 2e3
"""No read alone may make an edit more than this much likelier, or less: models are imperfect."""
_CERTAIN = 1e30


@routine
def odds_of_one_read(model: ErrorModel, bases: Array, qualities: Array, odds: Array) -> None:
    """For a read that is its own draft. Here each alignment counts, as in `share_out_runs`."""
    rates, by_quality = model.rates, model.by_quality
    for t in range(len(bases)):
        quality = qualities[t]
        wrong = by_quality[WRONG, quality] / by_quality[RIGHT, quality] / rates[COPY]
        for base in range(4):
            same = bases[t] == base or bases[t] == UNKNOWN
            odds[t, REPLACE + base] = 1 if same else wrong * rates[SUBSTITUTE] / 3
            odds[t, ADD + base] = by_quality[AFTER_GAP, quality] * rates[DELETE]
        odds[t, DROP] = wrong * rates[INSERT] / 4
    for edit in range(EDITS):
        odds[len(bases), edit] = rates[DELETE] if ADD <= edit < DROP else 0


@routine
def screen_edits(band: Band, model: ErrorModel, draft: Array, odds: Array) -> None:
    """Multiply in one read's odds for all edits, as if no edit changed any context.

    The forward pass is run along the way, and a row of `odds` is one vector.
    """
    for t in range(len(draft) + 1):
        origin, row, moves = band.origins[t], forward_row(band, t), model.moves[band.contexts[t]]
        column, last = MARGIN + origin, min(t + 1, len(draft))
        leaving = departures(row, band.read, column, moves)
        if t < len(draft):
            put_row(
                band.forward,
                t + 1,
                emit(leaving, band.read, column, moves, draft[t]),
                band.scales[t],
            )
        scale, skipped = band.scales[t], backward_row(band, last, origin)
        scaled = (leaving[0] * scale, leaving[1] * scale, leaving[2] * scale)
        replace = _try_bases(band.read, column, scaled, backward_row(band, last, origin + 1))
        add = _try_bases(band.read, column, leaving, backward_row(band, t, origin + 1))
        drop = (row[0] * skipped[0] + row[1] * skipped[1] + row[2] * skipped[2]) * scale
        own = minimum(maximum(totals((*replace, *add, drop)), 1 / _MAX_SAY), _MAX_SAY)
        store(odds, t, 0, minimum(maximum(load(odds, t, 0) * own, 1 / _CERTAIN), _CERTAIN))


@routine
def _try_bases(
    read: Array, column: int, leaving: Row, after: Row
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weight of the paths from `leaving` to `after` through each base."""
    copied, substituted = leaving[0] * after[0], leaving[1] * after[1] * (1 / 3)
    shared = leaving[2] * load(read, GAP, column) * up(after[2])
    shared = shared + substituted * load(read, ANY_MISREAD, column) * 4

    def through(base: int) -> Lanes:
        own = shared + copied * load(read, COPIED + base, column)
        return own - substituted * load(read, MISREAD + base, column)

    return through(0), through(1), through(2), through(3)


@routine
def splice(draft: Array, t: int, edit: int) -> tuple[int, int, int, int]:
    """How many bases an edit removes at t, how many it puts there, and which."""
    if edit < DROP:
        return 1 if edit < ADD else 0, 1, edit % 4, 0
    if edit == SWAP:
        return 2, 2, draft[t + 1] & 3, draft[t] & 3
    if edit < ADD_TWO:
        return 1 if edit == DROP else 2, 0, 0, 0
    return 0, 2, (edit - ADD_TWO) // 4, (edit - ADD_TWO) % 4


@routine
def exact_odds(
    band: Band, model: ErrorModel, draft: Array, t: int, edit: int, window: Array, contexts: Array
) -> float:
    """One read's odds for one edit, running again every row whose context the edit changes."""
    removed, added, one, two = splice(draft, t, edit)
    resume = t + removed
    first, last = max(t - REACH, 0), min(resume + REACH, len(draft))
    lead, size = min(first, REACH), 0
    for i in range(first - lead, t):
        window[size], size = draft[i], size + 1
    window[size], window[size + 1] = one, two
    size += added
    steps = size - lead + last - resume
    for i in range(resume, min(last + REACH, len(draft))):
        window[size], size = draft[i], size + 1
    set_contexts(window[:size], contexts)

    row, origin = forward_row(band, first), band.origins[first]
    for i in range(steps):
        moves, column = model.moves[contexts[lead + i]], MARGIN + origin + i
        leaving = departures(row, band.read, column, moves)
        row = emit(leaving, band.read, column, moves, window[lead + i])
    odds = dot(row, backward_row(band, last, origin + steps))
    for i in range(first, last):
        odds *= band.scales[i]
    return min(odds, _MAX_SAY) if odds > 1 / _MAX_SAY else 1 / _MAX_SAY


@routine
def repeats_earlier_edit(draft: Array, t: int, edit: int) -> bool:
    """Whether the same edit at t - 1 gives the same sequence, as happens within a run."""
    if t == 0 or edit < ADD:
        return False
    return draft[t - 1] == (draft[t] if edit == DROP else edit - ADD)


@routine
def share_out_runs(draft: Array, odds: Array) -> None:
    """Split the odds of lengthening or shortening a run evenly between the places to do it.

    A sum over alignments then counts each resulting sequence once.
    """
    start = 0
    for stop in range(1, len(draft) + 1):
        if stop == len(draft) or draft[stop] != draft[start]:
            add = ADD + draft[start]
            longer, shorter = odds[start, add], odds[start, DROP]
            for t in range(start, stop + 1):
                odds[t, add] = longer / (stop - start + 1)
            for t in range(start, stop):
                odds[t, DROP] = shorter / (stop - start)
            start = stop
