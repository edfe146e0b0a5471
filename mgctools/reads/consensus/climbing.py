"""Hill climbing towards the likeliest strand behind one group of reads."""

import math

from mgctools.core.bases import Array
from mgctools.core.drafts import ADD, DROP, EDITS, REPLACE
from mgctools.core.jit import routine
from mgctools.core.lanes import store
from mgctools.core.ragged import extent
from mgctools.reads.consensus.band import Template, band_of, set_contexts, set_read
from mgctools.reads.consensus.bursts import keep_contenders, propose_bursts
from mgctools.reads.consensus.choice import MAX_LENGTH_CHANGE, apply_edits, choose_edits
from mgctools.reads.consensus.edits import (
    Shortlist,
    as_single,
    as_splice,
    is_new_sequence,
    prior_of,
)
from mgctools.reads.consensus.grafting import graft_ends
from mgctools.reads.consensus.model import REACH
from mgctools.reads.consensus.odds import CERTAIN, exact_odds, screen_edits, set_window
from mgctools.reads.consensus.placement import place
from mgctools.reads.consensus.workspace import Task, Workspace

FIRST_READS = 6
"""The reads that a draft starts with. At the usual error rates they settle most strands."""
_SETTLED, _MORE_READS = 1e-8, 3
"""While any edit has better odds than the first, so many times as many reads are taken up."""
_FIRST_SPACING, _FORCED_SPACING = 3, 2
"""The least distance between the edits of one round, at which their odds about multiply."""
_WORTH_A_GUESS = 0.1
"""A draft is brought to the known length only by edits that are at least this likely right."""
_MIN_SUPPORT, _BENEFIT_OF_DOUBT = 0.15, 4
"""And only if their odds are about the first for each read, and for so many imagined ones. If no
read hints at an edit, the molecule itself has another length, and a guess would add an error."""
_CONTEXT_SWING, _CONTEXT_SWING_PER_READ = 5.0, 0.6
"""The nats by which changed contexts may raise an edit's odds above those of the screen."""


@routine
def climb(task: Task, work: Workspace, count: int, draft: Array, n: int) -> int:
    """Edit `draft[:n]` until no edit helps: first freely, and then at the length aimed for.

    The first `count` of `work.reads` may be used. Returns the new n, and leaves that draft's odds
    in the workspace.
    """
    used = _take_up(task, work, 0, min(count, FIRST_READS))
    held, spacing, ends_settled = 0, _FIRST_SPACING, False
    for rounds_left in range(task.rounds, -1, -1):
        current = draft[:n]
        if rounds_left < task.rounds:  # The first draft is a read, whose errors would mislead.
            for i in range(used):
                work.bands.placement[i]["undecided"] = work.bands.placement[i]["table"] == 0
        _weigh_edits(task, work, used, current)
        if rounds_left == 0:
            break
        if not ends_settled:
            grafted = graft_ends(task, work, used, draft, n)
            if grafted:
                n, spacing = grafted, _FIRST_SPACING
                continue
            ends_settled = True
        gain = choose_edits(work.choice, current, work.odds, held, spacing)[0]
        target = task.targets[n]
        excess = n - target if target else 0
        if not gain and used < count and (excess or _best_rival(current, work.odds) > _SETTLED):
            used, ends_settled = (
                _take_up(task, work, used, min(count, _MORE_READS * used)),
                held > 0,
            )
            continue
        if not gain and (target or task.model.contextual):
            _weigh_bursts(task, work, used, current)
            gain = _choose_at_length(task, work, used, current)
            held = target if gain else held
            if not gain and not held:
                gain = choose_edits(work.choice, current, work.odds, 0, spacing)[0]
        if not gain:
            break
        n = apply_edits(work.choice, draft, n, work.spare)
        held = held if n == held else 0
        spacing += 1  # two edits that mend the same fault would otherwise undo each other for ever
    return n


@routine
def _take_up(task: Task, work: Workspace, used: int, wanted: int) -> int:
    groups = task.groups
    for i in range(used, wanted):
        where = extent(groups.bases, work.reads[i])
        band = band_of(work.bands, i)
        set_read(band, task.model, groups.bases.data[where], groups.qualities[where])
    return wanted


@routine
def _weigh_edits(task: Task, work: Workspace, used: int, draft: Array) -> None:
    """Screen all single edits; then, if contexts matter, weigh the plausible ones exactly."""
    odds, n, template, reads = (
        work.odds,
        len(draft),
        Template(draft, work.contexts),
        task.groups.bases,
    )
    set_contexts(template)
    for t in range(n + 1):
        store(odds, t, 0, 1)
    for i in range(used):
        band, bases = band_of(work.bands, i), reads.data[extent(reads, work.reads[i])]
        if place(band, task.model, template, bases, work.chaining):
            screen_edits(band, task.model, template, odds)
    for t in range(n):
        odds[t, REPLACE + draft[t]] = 1
    for edit in range(EDITS):
        odds[n, edit] *= ADD <= edit < DROP
    shortlist = work.choice.shortlist
    if task.model.contextual:
        least = math.exp(-_CONTEXT_SWING - _CONTEXT_SWING_PER_READ * used)
        _list_plausible(draft, odds, least, shortlist)
        _weigh_shortlist(task, work, used, draft)
        for edit in shortlist.edits[: shortlist.size[0]]:
            single = as_single(edit["removed"], edit["added"], edit["new"])
            odds[edit["t"], single] = min(edit["odds"], CERTAIN)
    shortlist.size[0] = 0


@routine
def _list_plausible(draft: Array, odds: Array, least: float, shortlist: Shortlist) -> None:
    count = 0
    for t in range(len(draft) + 1):
        for single in range(EDITS):
            if odds[t, single] > least and is_new_sequence(draft, t, single):
                edit, count = shortlist.edits[count], count + 1
                edit["t"], (edit["removed"], edit["added"], edit["new"]) = t, as_splice(single)
    shortlist.size[0] = count


@routine
def _weigh_bursts(task: Task, work: Workspace, used: int, draft: Array) -> None:
    reads = task.groups.bases
    for i in range(used):
        band, bases = band_of(work.bands, i), reads.data[extent(reads, work.reads[i])]
        if band.placement[0]["log_odds"] > 0:
            propose_bursts(band, task.model, draft, bases, work.choice.shortlist)
    keep_contenders(work.choice.shortlist, draft, work.odds)
    _weigh_shortlist(task, work, used, draft)


@routine
def _weigh_shortlist(task: Task, work: Workspace, used: int, draft: Array) -> None:
    """Find each edit's exact odds. The reads' bands must still be those of this draft."""
    shortlist, n = work.choice.shortlist, len(draft)
    for number in range(shortlist.size[0]):
        edit, window, odds = shortlist.edits[number], set_window(shortlist, number, draft), 1.0
        rows = max(edit["t"] - REACH, 0), min(edit["t"] + edit["removed"] + REACH, n)
        for i in range(used):
            if work.bands.placement[i]["log_odds"] > 0:
                odds *= exact_odds(band_of(work.bands, i), task.model, n, rows, window)
        edit["odds"] = odds


@routine
def _choose_at_length(task: Task, work: Workspace, used: int, draft: Array) -> float:
    """Choose edits that give the length aimed for, if they are credible. Returns the gain, or 0."""
    target = task.targets[len(draft)]
    if not target or abs(len(draft) - target) > MAX_LENGTH_CHANGE:
        return 0.0
    tempting, shortlist = False, work.choice.shortlist
    for edit in shortlist.edits[: shortlist.size[0]]:
        tempting |= edit["odds"] * 4.0 ** (edit["removed"] - edit["added"]) > 1
    if len(draft) == target and not tempting:
        return 0.0
    gain, chance = choose_edits(work.choice, draft, work.odds, target, _FORCED_SPACING)
    credible = chance >= _WORTH_A_GUESS and gain >= _MIN_SUPPORT ** (used + _BENEFIT_OF_DOUBT)
    return gain if credible or len(draft) == target else 0.0


@routine
def _best_rival(draft: Array, odds: Array) -> float:
    best = 0.0
    for t in range(len(draft) + 1):
        for edit in range(EDITS):
            if odds[t, edit] * prior_of(edit) > best and is_new_sequence(draft, t, edit):
                best = odds[t, edit] * prior_of(edit)
    return best
