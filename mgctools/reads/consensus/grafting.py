"""Moving a draft's ends by many bases at once, which single edits cannot do.

A draft that started from a read with an adapter, a lost end or a break has that end cut off or
replaced by another read's, if that makes all the reads together likelier.
"""

import math
from typing import TypeAlias

from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.distance import infix_distance, set_pattern
from mgctools.core.jit import routine
from mgctools.core.lanes import store
from mgctools.core.ragged import Ragged, extent
from mgctools.reads.consensus.band import Band, Template, band_of, lost, set_contexts, set_read
from mgctools.reads.consensus.bursts import best_lane
from mgctools.reads.consensus.choice import MAX_LENGTH_CHANGE
from mgctools.reads.consensus.model import HEAD, TAIL, ErrorModel
from mgctools.reads.consensus.pairhmm import forward_row, starting_lanes, stopping_lanes
from mgctools.reads.consensus.placement import place
from mgctools.reads.consensus.workspace import Task, Workspace

Graft: TypeAlias = tuple[int, int, int]
_DONOR, _OF_DRAFT, _OF_READ = range(3)
"""In a graft, so many bases of a draft's end give way to so many of the donor read's. A read's
clips are the graft that would make the draft end as that read does."""
_NO_GRAFT = 0, 0, 0
_MIN_CLIP = 3
"""Fewer unaligned bases at an end are within the reach of single edits."""
_PROBE, _BASES_PER_EDIT = 24, 5
"""Two overhangs agree if so many bases of one lie in the other, with one edit in so many."""
_MIN_GAIN = 1.0
"""In nats. Keeps a tie, as between two reads that end differently, from flipping for ever."""
_NEAR_TARGET = math.log(100)
"""The prior odds of a length near that of the other strands, against any other."""


@routine
def graft_ends(task: Task, work: Workspace, used: int, draft: Array, n: int) -> int:
    """Make the best graft to `draft[:n]`, whose reads were screened. Returns the new n, or 0."""
    fitting, best, clipped = 0, _log_prior(task, n) + _MIN_GAIN, False
    for i in range(used):
        band = band_of(work.bands, i)
        if band.placement[0]["log_odds"] > 0:
            clips = work.clips[fitting]
            _note_clips(band, task.model, n, clips, work.choice.shortlist.lanes)
            for end in range(2):
                clips[end, _DONOR] = work.reads[i]
                clipped |= clips[end, _OF_DRAFT] + clips[end, _OF_READ] >= _MIN_CLIP
            fitting, best = fitting + 1, best + band.placement[0]["log_odds"]
    if not clipped or fitting < 2:
        return 0
    reads, winner, side = task.groups.bases, _NO_GRAFT, HEAD
    for end in range(2):
        clips = work.clips[:fitting, end]
        unsupported, most_lack = _nth_shortfall(clips, 1), _nth_shortfall(clips, fitting // 2)
        trims = (0, unsupported, 0), (0, most_lack * (most_lack > unsupported), 0)
        for graft in (_best_overhang(reads, work, clips, end), *trims):
            size = n - graft[_OF_DRAFT] + graft[_OF_READ]
            if graft[_OF_DRAFT] + graft[_OF_READ] >= _MIN_CLIP and 0 < size <= len(draft):
                _graft(reads, draft[:n], end, graft, work.spare)
                score = _log_posterior(task, work, used, work.spare[:size])
                if score > best:
                    best, winner, side = score, graft, end
    set_contexts(Template(draft[:n], work.contexts))
    if winner == _NO_GRAFT:
        return 0
    size = _graft(reads, draft[:n], side, winner, work.spare)
    for t in range(size):
        draft[t] = work.spare[t]
    return size


@routine
def _note_clips(band: Band, model: ErrorModel, n: int, clips: Array, lanes: Array) -> None:
    """Find the read's likeliest start and stop."""
    placement = band.placement[0]
    for end in range(2):
        low = placement["first"] if end == HEAD else placement["first_stop"]
        high = placement["last_start"] if end == HEAD else placement["last"]
        row, best = low, 0.0
        for t in range(low, high + 1):
            chance = band.end_odds[end, t] * lost(model, end, t if end == HEAD else n - t)
            if chance > best:
                row, best = t, chance
        origin = band.origins[row]
        if end == HEAD:
            store(lanes, 0, 0, starting_lanes(band, row))
        else:
            store(lanes, 0, 0, stopping_lanes(band, forward_row(band, model, row), origin))
        j = min(max(origin + best_lane(lanes), 0), placement["length"])
        clips[end, _OF_DRAFT] = row if end == HEAD else n - row
        clips[end, _OF_READ] = j if end == HEAD else placement["length"] - j


@routine
def _nth_shortfall(clips: Array, rank: int) -> int:
    """How much of the draft's end no more than `rank` of the reads cover."""
    least = -1
    for own in clips[:, _OF_DRAFT]:
        covering = 0
        for other in clips[:, _OF_DRAFT]:
            covering += other <= own
        if covering > rank and (least < 0 or own < least):
            least = own
    return least


@routine
def _best_overhang(reads: Ragged, work: Workspace, clips: Array, end: int) -> Graft:
    """The overhang that most others agree with, and of those the one that reaches furthest.

    It needs as many reads as end just as the draft does, or two concatemers would double a strand.
    """
    flush = 0
    for clip in clips:
        flush += clip[_OF_DRAFT] + clip[_OF_READ] < _MIN_CLIP
    graft, best = _NO_GRAFT, (max(flush, 1), -len(work.spare))
    for clip in clips:
        if clip[_OF_READ] < _MIN_CLIP:
            continue
        own, agreeing = reads.data[_end_of(reads, clip[_DONOR], end, clip[_OF_READ])], 0
        probe = own[:_PROBE] if end == TAIL else own[-_PROBE:]
        set_pattern(work.pattern, probe)
        allowed = len(probe) // _BASES_PER_EDIT
        for other in clips:
            if other[_OF_READ] >= _MIN_CLIP:
                text = reads.data[_end_of(reads, other[_DONOR], end, other[_OF_READ] + _MIN_CLIP)]
                agreeing += infix_distance(work.pattern, len(probe), text) <= allowed
        merit = agreeing, clip[_OF_READ] - clip[_OF_DRAFT]
        if merit > best:
            graft, best = (clip[_DONOR], clip[_OF_DRAFT], clip[_OF_READ]), merit
    return graft


@routine
def _graft(reads: Ragged, draft: Array, end: int, graft: Graft, grafted: Array) -> int:
    """Write the outcome to `grafted`, and return its length."""
    scion = reads.data[_end_of(reads, graft[_DONOR], end, graft[_OF_READ])]
    left = draft[: len(draft) - graft[_OF_DRAFT]] if end == TAIL else scion
    right = scion if end == TAIL else draft[graft[_OF_DRAFT] :]
    for t in range(len(left) + len(right)):
        grafted[t] = (left[t] if t < len(left) else right[t - len(left)]) % UNKNOWN
    return len(left) + len(right)


@routine
def _end_of(reads: Ragged, read: int, end: int, bases: int) -> slice:
    """Where so many bases at one end of a read lie in `reads.data`."""
    start, stop = reads.offsets[read], reads.offsets[read + 1]
    return (
        slice(start, min(start + bases, stop))
        if end == HEAD
        else slice(max(stop - bases, start), stop)
    )


@routine
def _log_posterior(task: Task, work: Workspace, used: int, draft: Array) -> float:
    groups, band = task.groups, band_of(work.bands, len(work.reads))
    template, score = Template(draft, work.contexts), _log_prior(task, len(draft))
    set_contexts(template)
    for i in range(used):
        where = extent(groups.bases, work.reads[i])
        set_read(band, task.model, groups.bases.data[where], groups.qualities[where])
        band.placement[0]["anchored"] = work.bands.placement[i]["anchored"]
        band.placement[0]["table"] = work.bands.placement[i]["table"]
        place(band, task.model, template, groups.bases.data[where], work.chaining)
        score += max(band.placement[0]["log_odds"], 0.0)
    return score


@routine
def _log_prior(task: Task, n: int) -> float:
    near = task.targets[n] > 0 and abs(n - task.targets[n]) <= MAX_LENGTH_CHANGE
    return _NEAR_TARGET * near - n * math.log(4)
