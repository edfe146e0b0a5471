"""Learn from the first reads what to look for: the sites' orientation, lengths and error rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.ragged import Ragged
from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.demux.locate import InsertSearch, extract, locate, survey
from mgctools.reads.demux.orientation import likeliest_correction, looks_swapped, probes_for
from mgctools.reads.demux.sites import AT_READ_END, MATCH
from mgctools.reads.demux.tags import endings
from mgctools.streams.batch import Batch

MIN_TOLERANCE = 10
"""The paper's. Noisy reads get more."""
DEVIATIONS = 4
"""Fewer than one normal length in 10,000 lies more standard deviations from the mean."""
MAX_LENGTH_COST = 8.0
"""In bits. Within the tolerance, no length is so odd that a guess should beat a clear site."""
MIN_PAYLOAD = 16
"""Anything shorter is taken for a primer dimer when the length is inferred."""
MIN_WITNESSES = 5
"""So many reads of a sample must agree to give it a length of its own."""
MIN_ERROR_RATE = 0.005
"""Faultless sites in the first reads must not make a damaged tag seem impossible."""
CHANCE_HITS = 3e-4
"""The share of random reads that the threshold lets in."""

_FIT_READS = 2048
"""Their sites hold tens of thousands of bases, which is ample for an error rate."""
_DECOYS = 32_768
"""Random reads that set the threshold: enough for about ten chance hits."""
_DECOY_INSERT = 24
"""What is left of a decoy's shortest insert: about a primer's length keeps its borders apart."""
_MAX_DECOY_INSERT = 1024
"""Bounds the time that decoys take when the length tolerance is huge."""
_SCORE_MARGIN = 1e-3
"""In bits: more than the rounding of a score, and less than a step between two."""
_FEW_INSERTS_ONE_IN = 3
"""If fewer reads than one in so many have both sites, the primers may be miswritten."""
_CORRECTION_GAIN = 2
"""Corrected primers must find so many times the inserts, which chance would not give them."""
_MODE_WINDOW = 0.05
"""Lengths within this share of each other count as one: indels move them by about so much."""
_BULK_WINDOW = 0.25
"""Lengths further than this share from the usual one are of dimers, fragments or chimeras."""
_MAD_TO_SIGMA = 1.4826
"""The standard deviation of a normal distribution over its median absolute deviation."""
_MIN_SPREAD = 2 / (MATCH + AT_READ_END)
"""For clean reads, a base of length outweighs one chance match, but not the end of the read."""


@dataclass(frozen=True)
class SiteSurvey:
    """The inserts between two clear sites, whatever their length."""

    given: Sites
    sites: Sites
    """As the reads have them."""
    shown: Array
    """The primers in each read, as `locate.survey` gives them."""
    lengths: Array
    tags: Array
    """The number of the tag that each insert ends in exactly, or -1."""

    @property
    def reads(self) -> int:
        return len(self.shown)

    @property
    def with_forward(self) -> int:
        return int(np.count_nonzero(self.shown & 1))

    @property
    def with_reverse(self) -> int:
        return int(np.count_nonzero(self.shown & 2))

    @property
    def flipped(self) -> bool:
        """Whether the reverse primer was given the wrong way round."""
        return self.given != self.sites == Sites(self.given.forward, self.given.reverse_primer)


@dataclass(frozen=True)
class Fit:
    search: InsertSearch
    lengths: list[int]
    """Between the sites. There are several if the samples differ."""
    typical: int
    spread: float
    tolerance: int
    error_rate: float


def take_survey(
    reads: Batch, given: Sites, tags: Sequence[str], *, correct: bool = True
) -> tuple[SiteSurvey, Batch]:
    """With the inserts themselves, which are too large to keep for every library of a run.

    Primers that seem to be miswritten are put right, if it is to `correct` them.
    """
    sites, (inserts, shown) = given, survey(reads.bases, probes_for(given))
    few = _FEW_INSERTS_ONE_IN * len(inserts) < len(reads)
    if correct and few and (other := likeliest_correction(reads.bases, given, shown)):
        corrected = survey(reads.bases, probes_for(other))
        if len(corrected[0]) > _CORRECTION_GAIN * len(inserts):
            sites, (inserts, shown) = other, corrected
    inserts = inserts[inserts["stop"] - inserts["start"] >= max(map(len, tags), default=0)]
    found = extract(reads, inserts)
    if correct and tags and looks_swapped(found.bases, tags):
        sites = Sites(sites.reverse_primer, reverse_complement(sites.forward))
        inserts["strand"] ^= 1
        found, shown = extract(reads, inserts), shown >> 1 | (shown & 1) << 1
    numbers = np.full(len(found), -1)
    for width in {len(tag) for tag in tags}:
        peers = [k for k, tag in enumerate(tags) if len(tag) == width]
        keys = endings(Batch.from_strings(tags[k] for k in peers).bases, width)
        number_of = dict(zip(keys.tolist(), peers, strict=True))
        matched = [number_of.get(key, -1) for key in endings(found.bases, width).tolist()]
        numbers = np.maximum(numbers, np.array(matched, int))
    return SiteSurvey(given, sites, shown, found.bases.lengths, numbers), found


def fit(
    reads: Batch, seen: SiteSurvey, longest_tag: int, length: int | None, tolerance: int | None
) -> Fit | None:
    """`seen` is the survey of the reads. None if no length is given and none can be inferred."""
    lengths, tags = seen.lengths, seen.tags
    if (real := lengths >= longest_tag + MIN_PAYLOAD).any():
        lengths, tags = lengths[real], tags[real]
    if length is None and not len(lengths):
        return None
    ours = lengths[tags >= 0] if (tags >= 0).any() else lengths
    typical, spread = _bulk(ours, length or _mode(ours))
    # Indels move the mean length by no more than they add to its variance.
    drift = 0 if length is None else round(np.clip(typical - length, -(spread**2), spread**2))
    if tolerance is None:
        tolerance = max(MIN_TOLERANCE, abs(drift) + round(DEVIATIONS * spread))
    centres = [length or typical]
    if length is None:
        # A sample near the edge of the others' tolerance would lose reads, so it gets its own.
        for tag in np.flatnonzero(np.bincount(tags[tags >= 0]) >= MIN_WITNESSES):
            centre = _bulk(own := lengths[tags == tag], _mode(own))[0]
            if min(abs(centre - other) for other in centres) > max(tolerance / 2, 1):
                centres.append(centre)
    offsets = np.arange(max(centres) + tolerance + 1) - np.array(centres)[:, None]
    costs = np.minimum(np.abs(offsets - drift) / max(spread, _MIN_SPREAD), MAX_LENGTH_COST)
    costs = np.where(np.abs(offsets) <= tolerance, costs, np.inf).min(axis=0)
    costs[: longest_tag + 1] = np.inf
    shortest = max(min(centres) - tolerance, longest_tag + 1)
    search = InsertSearch(probes_for(seen.sites), costs, shortest, 0.0)
    search = search._replace(threshold=_threshold(search))
    some = reads.bases.take(np.arange(0, len(reads), len(reads) // _FIT_READS + 1))
    inserts = locate(some, search)[0]
    error_rate = max(inserts["edits"].sum() / max(inserts["site_bases"].sum(), 1), MIN_ERROR_RATE)
    return Fit(search, centres, centres[0] + drift, spread, tolerance, float(error_rate))


def _mode(lengths: Array) -> int:
    """The length with the most others near it."""
    ordered = np.sort(lengths)
    starts = np.searchsorted(ordered, ordered * (1 - _MODE_WINDOW))
    near = np.searchsorted(ordered, ordered * (1 + _MODE_WINDOW), "right") - starts
    return int(ordered[np.argmax(near)])


def _bulk(lengths: Array, around: int) -> tuple[int, float]:
    """The median and the standard deviation of the lengths near `around`, less outliers."""
    near = np.sort(lengths[np.abs(lengths - around) <= around * _BULK_WINDOW])
    if not len(near):
        return around, 0.0
    median = int(near[len(near) // 2])
    distances = np.sort(np.abs(near - median))
    # Half a base makes up for whole lengths, whose median deviation is often zero.
    reach = DEVIATIONS * _MAD_TO_SIGMA * (distances[len(near) // 2] + 0.5)
    return median, float(near[np.abs(near - median) <= reach].std())


def _threshold(search: InsertSearch) -> float:
    """The score that random reads reach at the rate of CHANCE_HITS.

    The decoys run from a bare insert to one with whole sites. Chance hits happen at the borders,
    so the middle of the insert is left out to save time.
    """
    middle = max(search.shortest - _DECOY_INSERT, 0)
    costs = search.length_costs[middle:]
    search = search._replace(length_costs=costs, shortest=search.shortest - middle)
    bare = min(int(np.argmin(costs)), _MAX_DECOY_INSERT)
    lengths = bare + np.arange(_DECOYS) % int(search.probes.lengths.sum())
    # A bit generator's raw stream is the same in every version of NumPy.
    bits = np.random.PCG64(0).random_raw(lengths.sum() // 8 + 1).astype("<u8", copy=False)
    decoys = Ragged.from_lengths(bits.view(np.uint8)[: lengths.sum()] & 3, lengths)
    scores = np.sort(locate(decoys, search)[0]["score"])
    allowed = int(CHANCE_HITS * _DECOYS)
    # Scores come in steps, and all that stand on this one must stay out.
    return float(scores[-allowed]) + _SCORE_MARGIN if len(scores) >= allowed else 0.0
