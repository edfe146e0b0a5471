"""What became of the reads, from the sequencer to their oligos. Each read has one fate."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from mgctools.analysis.stats.sequencing import AssignmentCounts


class Fate(NamedTuple):
    title: str
    meaning: str


FATES = {
    "whole": Fate("Whole oligos", "end to end, with or without errors"),
    "fragments": Fate("Fragments", "only part of an oligo"),
    "chimeras": Fate("Chimeras", "parts of two oligos, joined"),
    "empty": Fate("Empty", "no bases"),
    "poly_g": Fate("Poly-G", "a cluster that gave the sequencer no signal"),
    "unmerged": Fate("Unmerged", "mates that do not fit together"),
    "no_site": Fate("No primer site", "foreign DNA, or ends too poorly read"),
    "too_short": Fate("Too short", "primer dimers or broken molecules"),
    "too_long": Fate("Too long", "several molecules in a row, or foreign DNA"),
    "other_tag": Fate("Other tag", "of another file in the tube"),
    "ambiguous_tag": Fate("Ambiguous tag", "could be of either of two files"),
    "unreadable_tag": Fate("Unreadable tag", "like no file's tag"),
    "no_match": Fate("No match", "foreign DNA, or too many errors"),
    "not_compared": Fate("Not compared", "no oligo could be rebuilt to compare them with"),
}
"""Those of `demux`, and of assignment."""


def count_fates(counts: AssignmentCounts, dropped: Mapping[str, int]) -> dict[str, int]:
    """`counts` is of the reads that were not `dropped` when the primers were cut off."""
    reads = Counter(dropped) + Counter(vars(counts))
    return {fate: reads[fate] for fate in FATES}


def as_unassigned(dropped: Mapping[str, int]) -> AssignmentCounts:
    reads = Counter(dropped)
    total, short, long = reads.total(), reads["too_short"] + reads["empty"], reads["too_long"]
    return AssignmentCounts(
        total=total, too_short=short, too_long=long, no_match=total - short - long
    )
