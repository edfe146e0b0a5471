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
_SETTLED, _MORE_READS = 1e-7, 3
"""While any edit has better odds than the first, so many times as many reads are taken up."""
_MAX_ROUNDS_OF_A_PAIR = 6
"""Two reads tie wherever they differ, so after so many rounds the draft only goes to and fro."""
_RAW_LENIENCY = 6.0
"""Two reads differ twice as much as the model expects of a read and its strand. So against the
first draft, a read has a say even if it falls so many nats short of fitting."""
_FIRST_SPACING, _FORCED_SPACING = 3, 2
"""The least distance between the edits of one round, at which their odds about multiply."""
_WORTH_A_GUESS = 0.1
"""A draft is brought to the known length only by edits that are at least this likely right."""
_MIN_SUPPORT, _BENEFIT_OF_DOUBT = 0.15, 4
"""And only if their odds are about the first for each read, and for so many imagined ones. If no
read hints at an edit, the molecule itself has another length, and a guess would add an error."""
_LIKELY = 0.05
"""Changed contexts seldom make a winner of an edit with lower odds than these."""
_CONTEXT_SWING, _CONTEXT_SWING_PER_READ = 5.0, 0.6
"""The nats by which changed contexts may raise an edit's odds above those of the screen."""


@routine
def climb(task: Task, work: Workspace, count: int, draft: Array, n: int) -> int:
    """Edit `draft[:n]` until no edit helps: first freely, and then at the length aimed for.

    The first `count` of `work.reads` may be used. Returns the new n, and leaves that draft's odds
    in the workspace.
    """
    used, screened = _take_up(task, work, 0, min(count, FIRST_READS)), 0
    held, spacing, ends_settled = 0, _FIRST_SPACING, False
    rounds = min(task.rounds, _MAX_ROUNDS_OF_A_PAIR) if count == 2 else task.rounds
    for rounds_left in range(rounds, -1, -1):
        current, target = draft[:n], task.targets[n]
        raw = rounds_left == rounds  # The draft is a read, whose errors hide directions.
        for i in range(screened, 0 if raw else used):
            work.bands.placement[i]["undecided"] = work.bands.placement[i]["table"] == 0
        _screen(task, work, (screened, used), current, -_RAW_LENIENCY if raw else 0.0)
        screened = 0
        if rounds_left == 0:
            _refine(task, work, used, current, (_least_plausible(used), math.inf))
            break
        if not ends_settled:
            grafted = graft_ends(task, work, used, draft, n)
            if grafted:
                n, spacing = grafted, _FIRST_SPACING
                continue
            ends_settled = True
        gain = _choose_singles(task, work, used, current, (held, spacing))
        if not gain and used < count and (0 < target != n or _has_rival(current, work.odds)):
            screened, ends_settled = used, held > 0
            used = _take_up(task, work, used, min(count, _MORE_READS * used))
            continue
        if not gain and (target or task.model.contextual):
            _weigh_bursts(task, work, used, current)
            gain = _choose_at_length(task, work, used, current)
            held = target if gain else held
            if not gain and not held and work.choice.shortlist.size[0]:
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
def _screen(
    task: Task, work: Workspace, reads: tuple[int, int], draft: Array, least: float
) -> None:
    """Multiply in the odds of the reads in this range whose log odds exceed `least`.

    Those before the range have seen this draft already.
    """
    odds, n, template, bases = (
        work.odds,
        len(draft),
        Template(draft, work.contexts),
        task.groups.bases,
    )
    if reads[0] == 0:
        set_contexts(template)
        for t in range(n + 1):
            store(odds, t, 0, 1)
    for i in range(reads[0], reads[1]):
        band, read = band_of(work.bands, i), bases.data[extent(bases, work.reads[i])]
        place(band, task.model, template, read, work.chaining)
        if band.placement[0]["log_odds"] > least:
            screen_edits(band, task.model, template, odds)
    for t in range(n):
        odds[t, REPLACE + draft[t]] = 1
    for edit in range(EDITS):
        odds[n, edit] *= ADD <= edit < DROP
    work.choice.shortlist.size[0] = 0


@routine
def _choose_singles(
    task: Task, work: Workspace, used: int, draft: Array, limits: tuple[int, int]
) -> float:
    """Choose single edits, within the length (or 0) and the spacing. Returns the gain, or 0.

    The unlikely ones are weighed exactly only once the likely ones have nothing more to give.
    """
    _refine(task, work, used, draft, (_LIKELY, math.inf))
    gain = choose_edits(work.choice, draft, work.odds, limits[0], limits[1])[0]
    if not gain and _refine(task, work, used, draft, (_least_plausible(used), _LIKELY)):
        gain = choose_edits(work.choice, draft, work.odds, limits[0], limits[1])[0]
    return gain


@routine
def _least_plausible(used: int) -> float:
    return math.exp(-_CONTEXT_SWING - _CONTEXT_SWING_PER_READ * used)


@routine
def _refine(
    task: Task, work: Workspace, used: int, draft: Array, between: tuple[float, float]
) -> bool:
    """If contexts matter, make the odds in this range exact. Returns whether any edit helps."""
    if not task.model.contextual:
        return False
    odds, shortlist, count, helps = work.odds, work.choice.shortlist, 0, False
    for t in range(len(draft) + 1):
        for single in range(EDITS):
            if between[0] < odds[t, single] <= between[1] and is_new_sequence(draft, t, single):
                edit, count = shortlist.edits[count], count + 1
                edit["t"], (edit["removed"], edit["added"], edit["new"]) = t, as_splice(single)
    shortlist.size[0] = count
    _weigh_shortlist(task, work, used, draft)
    for edit in shortlist.edits[:count]:
        single = as_single(edit["removed"], edit["added"], edit["new"])
        odds[edit["t"], single] = min(edit["odds"], CERTAIN)
        helps |= edit["odds"] * prior_of(single) > 1
    shortlist.size[0] = 0
    return helps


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
def _has_rival(draft: Array, odds: Array) -> bool:
    for t in range(len(draft) + 1):
        for edit in range(EDITS):
            if odds[t, edit] * prior_of(edit) > _SETTLED and is_new_sequence(draft, t, edit):
                return True
    return False
