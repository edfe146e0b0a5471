"""What one read says about a draft: its odds for each edit.

The likelihood under an edited draft is the forward row before the edit, carried through the new
bases, times the backward row after it. To that come the paths that start after the edit or stop
before it: for them the edit changes only how many bases were lost.
"""

import numpy as np

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import WIDTH, Lanes, load, maximum, minimum, store, total, totals, up
from mgctools.reads.consensus.band import (
    CENTRE,
    MARGIN,
    MOVE,
    SEEN,
    Band,
    Row,
    Template,
    backward_row,
    departures,
    dot,
    emissions,
    emit,
    lost,
    put_row,
    scaled,
    set_contexts,
)
from mgctools.reads.consensus.edits import Shortlist
from mgctools.reads.consensus.model import (
    COPY,
    DELETE,
    HEAD,
    INSERT,
    REACH,
    SUBSTITUTE,
    TAIL,
    ErrorModel,
)
from mgctools.reads.consensus.pairhmm import (
    begin_forward,
    forward_row,
    note_stops,
    stopping_lanes,
    with_starts,
)

CERTAIN = 1e30
"""Odds are kept within this and its inverse, so that a float holds them."""
_MAX_SAY = 2e3
"""No read alone may make an edit more than this much likelier, or less: models are imperfect."""

_BY_CHANGE = np.zeros((3, WIDTH), np.float32)
_BY_CHANGE[0, REPLACE:ADD] = _BY_CHANGE[1, ADD:DROP] = _BY_CHANGE[2, DROP] = 1
"""Which lanes of a row of odds keep the draft's length, add to it, and take from it."""


@routine
def odds_of_one_read(model: ErrorModel, bases: Array, qualities: Array, odds: Array) -> None:
    """For a read that is its own draft. Here each alignment counts, as in `share_out_runs`."""
    rates, by_quality = model.rates, model.by_quality
    for t in range(len(bases)):
        quality = qualities[t]
        wrong = by_quality[quality, SUBSTITUTE] * rates[SUBSTITUTE] / rates[COPY] / 3
        missing = by_quality[quality, DELETE] * rates[DELETE] * model.normalisers[quality, COPY]
        for base in range(4):
            odds[t, REPLACE + base] = 1 if bases[t] == base or bases[t] == UNKNOWN else wrong
            odds[t, ADD + base] = missing
        odds[t, DROP] = by_quality[quality, INSERT] * rates[INSERT] / rates[COPY] / 4
    for edit in range(EDITS):
        odds[len(bases), edit] = rates[DELETE] if ADD <= edit < DROP else 0


@routine
def screen_edits(band: Band, model: ErrorModel, template: Template, odds: Array) -> None:
    """Multiply in one read's odds for all single edits, as if no edit changed any context.

    The forward pass is run along the way. `odds` is float32 (positions, WIDTH): a row is a vector.
    """
    placement, read, n = band.placement[0], band.read, len(template.bases)
    # The weight of the paths that miss row t, if the draft were as long, longer, or shorter.
    same, longer, shorter = (
        _starting_from(band, model, 0, 0),
        _starting_from(band, model, 0, 1),
        _starting_from(band, model, 0, -1),
    )
    shorter -= _starting_at(band, model, placement["first"], -1)
    table = placement["table"]
    begin_forward(band)
    for t in range(placement["first"], placement["last"] + 1):
        row, stops = forward_row(band, model, t), 0.0
        if t <= placement["last_start"]:
            same -= _starting_at(band, model, t, 0)
            shorter -= _starting_at(band, model, t + 1, -1)
        if t >= placement["first_stop"]:
            stops = note_stops(band, row, t)
            same += stops * lost(model, TAIL, n - t)
            longer += stops * lost(model, TAIL, n - t + 1)
        if t == placement["last"] < n:
            break
        origin, moves, scale = (
            band.origins[t],
            model.moves[table + template.contexts[t]],
            band.scales[t],
        )
        column, following = MARGIN + origin, min(t + 1, n)
        leaving = departures(row, read, column, moves)
        onward = scaled(leaving, scale)
        if t < n:
            emitted = emissions(read, column, moves, template.bases[t])
            put_row(band.forward, t + 1, emit(onward, emitted))
        replace = _try_bases(read, column, onward, backward_row(band, following, origin + 1))
        add = _try_bases(read, column, leaving, backward_row(band, t, origin + 1))
        skipped = backward_row(band, following, origin)
        drop = (row[0] * skipped[0] + row[1] * skipped[1] + row[2] * skipped[2]) * scale
        own = totals((*replace, *add, drop))
        if t <= placement["last_start"] or t >= placement["first_stop"]:
            own = own + load(_BY_CHANGE, 0, 0) * same + load(_BY_CHANGE, 1, 0) * longer
            own = own + load(_BY_CHANGE, 2, 0) * shorter
            longer -= _starting_at(band, model, t, 1)
            shorter += stops * lost(model, TAIL, n - t - 1)
        own = minimum(maximum(own, 1 / _MAX_SAY), _MAX_SAY)
        store(odds, t, 0, minimum(maximum(load(odds, t, 0) * own, 1 / CERTAIN), CERTAIN))


@routine
def _try_bases(
    read: Array, column: int, leaving: Row, after: Row
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weight of the paths from `leaving` to `after` through each base."""
    copied = leaving[0] * after[0] * load(read, MOVE + COPY, column)
    substituted = leaving[1] * after[1] * load(read, MOVE + SUBSTITUTE, column) * (1 / 3)
    deleted = leaving[2] * load(read, MOVE + DELETE, column) * up(after[2])
    shared, if_seen = deleted + substituted * 4, copied - substituted

    def through(base: int) -> Lanes:
        return shared + if_seen * load(read, SEEN + base, column)

    return through(0), through(1), through(2), through(3)


@routine
def _starting_at(band: Band, model: ErrorModel, t: int, change: int) -> float:
    """The weight of the paths that start in row t, with `change` more bases before it."""
    if t > band.placement[0]["last_start"]:
        return 0.0
    return band.end_odds[HEAD, t] * lost(model, HEAD, t + change)


@routine
def _starting_from(band: Band, model: ErrorModel, row: int, change: int) -> float:
    weight = 0.0
    for t in range(max(row, band.placement[0]["first"]), band.placement[0]["last_start"] + 1):
        weight += band.end_odds[HEAD, t] * lost(model, HEAD, t + change)
    return weight


@routine
def set_window(shortlist: Shortlist, i: int, draft: Array) -> Template:
    """The bases and contexts that take the place of the rows which edit i touches.

    They are views that hold no references, so only a routine may ask for them.
    """
    edit, window = shortlist.edits[i], shortlist.window.bases
    t, resume = edit["t"], edit["t"] + edit["removed"]
    size = 0
    for at in range(max(t - 2 * REACH, 0), t):
        window[size], size = draft[at], size + 1
    start = max(size - REACH, 0)
    for at in range(edit["added"]):
        window[size], size = edit["new"] >> 2 * at & 3, size + 1
    stop = size + min(REACH, len(draft) - resume)
    for at in range(resume, min(resume + 2 * REACH, len(draft))):
        window[size], size = draft[at], size + 1
    set_contexts(Template(window[:size], shortlist.window.contexts))
    return Template(window[start:stop], shortlist.window.contexts[start:stop])


@routine
def exact_odds(
    band: Band, model: ErrorModel, n: int, rows: tuple[int, int], new: Template
) -> float:
    """One read's odds for putting `new` between two rows of a draft of n bases."""
    placement, read, (first, last), steps = band.placement[0], band.read, rows, len(new.bases)
    if first < placement["first"] or last > placement["last"]:
        return 1.0
    change, origin = steps - (last - first), band.origins[first]
    if abs(origin + steps - band.origins[last]) > CENTRE:
        return 1.0
    may_start, may_stop = first <= placement["last_start"], last > placement["first_stop"]
    row, odds = forward_row(band, model, first), 0.0
    for step in range(steps):
        t, column, moves = (
            first + step,
            MARGIN + origin + step,
            model.moves[placement["table"] + new.contexts[step]],
        )
        if may_stop:
            stopping = total(stopping_lanes(band, row, origin + step))
            odds += stopping * lost(model, TAIL, n + change - t) * band.end_scales[TAIL, last]
        emitted = emissions(read, column, moves, new.bases[step])
        row = emit(departures(row, read, column, moves), emitted)
        if may_start:
            weight = lost(model, HEAD, t + 1) * band.end_scales[HEAD, first]
            row = with_starts(band, row, origin + step + 1, weight)
    odds += dot(row, backward_row(band, last, origin + steps))
    for t in range(first, last):
        odds *= band.scales[t]
    odds += _starting_from(band, model, last + 1, change)
    for t in range(placement["first_stop"], first):
        odds += band.end_odds[TAIL, t] * lost(model, TAIL, n + change - t)
    return min(odds, _MAX_SAY) if odds > 1 / _MAX_SAY else 1 / _MAX_SAY
