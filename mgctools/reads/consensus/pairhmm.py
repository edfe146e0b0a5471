"""The banded forward-backward algorithm for one read against a draft, with free ends.

A path may start in any row t after any j bases of the read, at the price lost[t] · extra[j], and
may stop likewise. So a fragment, an adapter or half a chimera costs one rare event, and not an
error for each base. Starts and stops are left out where they cannot matter, which for a whole read
is everywhere but the first and last dozen rows.
"""

import math

from mgctools.core.jit import routine
from mgctools.core.lanes import Lanes, load, total
from mgctools.reads.consensus.band import (
    END,
    MARGIN,
    Band,
    Row,
    Template,
    backward_row,
    departures,
    emissions,
    emit,
    expect,
    future_of_insertion,
    futures,
    get_row,
    lost,
    opening,
    put_row,
    scaled,
)
from mgctools.reads.consensus.model import COPY, DELETE, HEAD, INSERT, SUBSTITUTE, TAIL, ErrorModel

_NEGLIGIBLE = 1e-6
"""An end this unlikely changes no odds, since one read's are clipped long before."""
_MIN_SCALE, _MAX_SCALE = 1e-200, 1e200
"""Products of scales stay within these, so that a double holds them."""
_EMPTY_ROW = 1e-25
"""Added to a row's sum, so that a float holds its inverse."""
_ROWS_PER_LOGARITHM = 8
"""A double holds the product of so many scales, and logarithms are slow."""
_NEAR_END = 5
"""An end within so many rows of the draft's own lies well inside a band on the diagonal."""
_X_DROP = 15.0
"""The nats that a stretch of alignment may lose before the band is suspected: a burst of errors
costs less."""


@routine
def run_backward(band: Band, model: ErrorModel, template: Template) -> None:
    """Fill the backward rows, and the placement's log odds. Its rows and origins must be set.

    B[t, state] = Σ over moves of chance · emission · B[t + 1, move], plus the weight of stopping.
    """
    read, origins, placement = band.read, band.origins, band.placement[0]
    n, first, last = len(template.bases), placement["first"], placement["last"]
    table = placement["table"]
    stopping = load(read, END + TAIL, MARGIN + origins[last]) * lost(model, TAIL, n - last)
    put_row(band.backward, last, (stopping, stopping, stopping))
    band.end_scales[TAIL, last], first_stop = 1.0, last
    scale, recent, log_scale, drop, strained = 1.0, 1.0, 0.0, 0.0, False
    for t in range(last - 1, first - 1, -1):
        moves, column = model.moves[table + template.contexts[t]], MARGIN + origins[t]
        after = backward_row(band, t + 1, origins[t] + 1)
        future = futures(after, emissions(read, column, moves, template.bases[t]))
        insert = future_of_insertion(future, read, column, moves) * opening(read, column, moves)
        row = (
            expect(future, moves, COPY) + insert * moves[COPY, INSERT],
            expect(future, moves, SUBSTITUTE) + insert * moves[SUBSTITUTE, INSERT],
            expect(future, moves, DELETE) + insert * moves[DELETE, INSERT],
        )
        # Scaling by the previous row's sum keeps the division off the critical path.
        band.scales[t] = 1 / (total(after[0]) + _EMPTY_ROW)
        row, scale = scaled(row, band.scales[t]), max(scale * band.scales[t], _MIN_SCALE)
        band.end_scales[TAIL, t] = scale if scale > _NEGLIGIBLE else 0
        if scale > _NEGLIGIBLE:
            stopping = load(read, END + TAIL, column) * (lost(model, TAIL, n - t) * scale)
            strained |= n - t > _NEAR_END and total(stopping) > total(row[0])
            row, first_stop = (row[0] + stopping, row[1] + stopping, row[2] + stopping), t
        put_row(band.backward, t, row)
        recent *= band.scales[t]
        if (t - first) % _ROWS_PER_LOGARITHM == 0:
            loss, recent = math.log(recent), 1.0
            log_scale, drop = log_scale + loss, max(drop + loss, 0.0)
            strained |= drop > _X_DROP
    placement["first_stop"], placement["strained"] = first_stop, strained
    log_odds = _sum_starts(band, model) - log_scale
    placement["log_odds"] = log_odds if log_odds < math.inf else -math.inf
    placement["strained"] |= placement["log_odds"] <= 0


@routine
def _sum_starts(band: Band, model: ErrorModel) -> float:
    """Weigh every row as the read's start. Returns the log of the sum, in the first row's scale."""
    placement, scales, odds = band.placement[0], band.end_scales[HEAD], band.end_odds[HEAD]
    first, scale, everywhere, near = placement["first"], 1.0, 0.0, 0.0
    for t in range(first, placement["last"] + 1):
        scales[t], odds[t] = scale, scale * total(starting_lanes(band, t))
        everywhere += lost(model, HEAD, t) * odds[t]
        near = everywhere if t <= _NEAR_END else near
        placement["last_start"], scale = t, scale * band.scales[t]
        if scale < _NEGLIGIBLE * everywhere:
            break
        if not scale < _MAX_SCALE:
            return -math.inf
    for t in range(first, placement["last_start"] + 1):
        scales[t], odds[t] = scales[t] / everywhere, odds[t] / everywhere
    placement["strained"] |= 2 * near < everywhere
    return math.log(everywhere)


@routine
def starting_lanes(band: Band, t: int) -> Lanes:
    """The weight of starting in each lane of row t, but for the bases lost and the row's scale."""
    return get_row(band.backward, t, 0)[COPY] * load(
        band.read, END + HEAD, MARGIN + band.origins[t]
    )


@routine
def stopping_lanes(band: Band, row: Row, origin: int) -> Lanes:
    """The same for stopping, from a forward row."""
    return (row[0] + row[1] + row[2]) * load(band.read, END + TAIL, MARGIN + origin)


@routine
def with_starts(band: Band, row: Row, origin: int, weight: float) -> Row:
    """A forward row, with the paths that start in it."""
    return row[0] + load(band.read, END + HEAD, MARGIN + origin) * weight, row[1], row[2]


@routine
def forward_row(band: Band, model: ErrorModel, t: int) -> Row:
    """Row t, which is stored one base past the row before, and without the paths that start."""
    origin = band.origins[t]
    shift = origin - band.origins[t - 1] - 1 if t > band.placement[0]["first"] else 0
    row = get_row(band.forward, t, shift)
    if t > band.placement[0]["last_start"]:
        return row
    return with_starts(band, row, origin, lost(model, HEAD, t) * band.end_scales[HEAD, t])


@routine
def begin_forward(band: Band) -> None:
    nothing = load(band.read, END, 0)  # from the margin
    put_row(band.forward, band.placement[0]["first"], (nothing, nothing, nothing))


@routine
def note_stops(band: Band, row: Row, t: int) -> float:
    """Set and return the odds of stopping in forward row t."""
    odds = total(stopping_lanes(band, row, band.origins[t])) * band.end_scales[TAIL, t]
    band.end_odds[TAIL, t] = odds
    return odds


@routine
def run_forward(band: Band, model: ErrorModel, template: Template) -> float:
    """Fill the forward rows. Returns the chance of all stops: 1, unless a float was too small.

    F[t + 1, move] = Σ over states of F[t, state] · chance · emission, plus the weight of starting.
    """
    placement, table, stopped = band.placement[0], band.placement[0]["table"], 0.0
    begin_forward(band)
    for t in range(placement["first"], placement["last"] + 1):
        row = forward_row(band, model, t)
        if t >= placement["first_stop"]:
            stopped += note_stops(band, row, t) * lost(model, TAIL, len(template.bases) - t)
        if t < placement["last"]:
            moves, column = model.moves[table + template.contexts[t]], MARGIN + band.origins[t]
            emitted = scaled(emissions(band.read, column, moves, template.bases[t]), band.scales[t])
            put_row(band.forward, t + 1, emit(departures(row, band.read, column, moves), emitted))
    return stopped
