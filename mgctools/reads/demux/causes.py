"""Why reads were lost or are in doubt, in words, from what was seen of them."""

import re
from collections.abc import Sequence

from mgctools.core.errors import InputError
from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.demux.fit import SiteSurvey
from mgctools.reads.demux.misreads import misread_source
from mgctools.reads.demux.tally import DemuxTally
from mgctools.streams.batch import Batch

_RARE = 20
"""A site in fewer reads than one in so many of the other site's counts as missing."""
_MIN_SHARE_WITH_SITE = 0.02
"""Chance gives a clear site to a few reads in a thousand."""
_MIN_INDEX_BASES = 6
"""Of Illumina's shortest library indexes."""
_HEADER_INDEXES = re.compile(r"\s\d:[NY]:\d+:([ACGTN]+)\+?([ACGTN]*)")
_HEADERS_READ = 200
"""The reads of one file are headed alike, so a few tell."""
_INDEX_ADVICE = (
    "the sequencer has already sorted the reads by them: run demux on each sample's files, "
    "without a sheet or with the tags given to addprimers"
)
_TAGS_EXPLAINED = 6
"""Beyond so many, the report has the counts."""


def find_warnings(tally: DemuxTally, *, given_as_site: bool = False) -> list[str]:
    """`given_as_site` says that the user gave the reverse site, and not the reverse primer."""
    surveys = [library.survey for library in tally.libraries]
    found = [_mistaken_primers(seen.given, seen.sites, given_as_site) for seen in surveys]
    if tally.unpaired_mates:
        found.append(
            "mates that follow single reads in one stream were read singly; give them in a file "
            "of their own"
        )
    if tally.kept:
        found += [_mates_apart(tally), *_absent_tags(tally)]
    return [*dict.fromkeys(filter(None, found))]


def why_nothing_was_kept(tally: DemuxTally, *, length_would_help: bool) -> str:
    """`length_would_help` says that a given length would let reads with one site be rescued."""
    if not tally.reads:
        return "the input holds no reads"
    cause = _mates_apart(tally)
    mostly_siteless = not tally.fit or 2 * tally.dropped["no_site"] > tally.reads
    if not cause and mostly_siteless and (seen := tally.survey) and not len(seen.lengths):
        cause = f"no read has both sites: {_missing_site(seen, length_would_help)}"
    cause = cause or ": ".join(["no read matched", *_absent_tags(tally)[:1]])
    return cause + tally.what_was_seen()


def refuse_library_indexes(seen: SiteSurvey, inserts: Batch, tags: Sequence[str]) -> None:
    """Raise if the would-be tags are in the reads' headers, and hardly any in the reads."""
    if not tags or _RARE * int((seen.tags >= 0).sum()) >= len(seen.lengths):
        return
    spellings = {*tags, *map(reverse_complement, tags)}  # Some machines read an index backwards.
    for i in range(min(len(seen.lengths), _HEADERS_READ)):
        found = _HEADER_INDEXES.search(inserts.header(i))
        if found and (shared := spellings.intersection(found.groups())):
            raise InputError(
                f"these are library indexes, not tags: {min(shared)} is in the reads' headers, and "
                f"not beside the reverse site; {_INDEX_ADVICE}"
            )


def _mistaken_primers(given: Sites, used: Sites, given_as_site: bool) -> str | None:
    if used == given:
        return None
    option, other = (
        ("--reverse-site", "--reverse") if given_as_site else ("--reverse", "--reverse-site")
    )
    if used == Sites(given.forward, given.reverse_primer):
        return (
            f"{option} was given the wrong way round, so its reverse complement was used; "
            f"these bases belong after {other}"
        )
    if used.forward in (given.reverse, given.reverse_primer):
        mistake = "the primers were swapped, since the tags lie beside --forward"
    else:
        wrong = [
            name
            for name, one, two in zip(("--forward", option), given, used, strict=True)
            if one != two
        ]
        mistake = f"{' and '.join(wrong)} had been reversed or complemented"
    reverse = used.reverse if given_as_site else used.reverse_primer
    return f"{mistake}; the reads fit --forward {used.forward} {option} {reverse}, which were used"


def _missing_site(seen: SiteSurvey, length_would_help: bool) -> str:
    fewer, more = sorted((seen.with_forward, seen.with_reverse))
    if more <= _MIN_SHARE_WITH_SITE * seen.reads:
        return (
            "neither primer is in the reads, in any direction; they are of another library, "
            "or have been trimmed already"
        )
    if _RARE * fewer < more:
        missing = "forward" if seen.with_forward == fewer else "reverse"
        advice = ", or give --length if reads stop before it" if length_would_help else ""
        return f"the {missing} primer is missing; check it{advice}"
    return "each site is there, but in different reads, which are too short to span the oligo"


def _mates_apart(tally: DemuxTally) -> str | None:
    """Another library's pairs need not overlap, so with primers the sites must be seen apart."""
    if 2 * (tally.merged + tally.gapped) >= tally.pairs:
        return None
    if seen := tally.survey:
        shown = int((seen.shown > 0).sum())
        if shown <= max(2 * len(seen.lengths), _MIN_SHARE_WITH_SITE * seen.reads):
            return None
    return (
        f"the mates do not overlap: only {tally.merged:,} of {tally.pairs:,} pairs merge. Mates "
        f"must share about 10 bases, so these oligos need reads longer than {tally.longest_mate} nt"
    )


def _absent_tags(tally: DemuxTally) -> list[str]:
    if not (tally.fit and tally.survey and tally.samples):
        return []
    counts = tally.other_tags + tally.intact_tags
    lines, unseen = [], []
    for name, tag in tally.samples:
        called = tag if name == tag else f"{tag} ({name})"
        if not counts[tag] and (source := tally.misread_tags.get(tag)):
            lines.append(
                f"the tag {called} is not in the tube: the reads that seem to have it are "
                f"oligos of {source}, misread, and were dropped"
            )
        elif source := misread_source(tag, counts, tally.fit.error_rate):
            lines.append(
                f"the tag {called} may not be in the tube: misreads of {source} could give all "
                f"its {counts[tag]:,} reads, and would decode to that tag's file"
            )
        elif not counts[tag]:
            unseen.append(called)
    if (
        len(unseen) == len(tally.samples)
        and min(len(tag) for _, tag in tally.samples) >= _MIN_INDEX_BASES
    ):
        lines.append(f"no read has any of the tags; if they are library indexes, {_INDEX_ADVICE}")
    elif unseen:
        lines += [f"no read has the tag {called} undamaged" for called in unseen]
    more = len(lines) - _TAGS_EXPLAINED
    return lines[:_TAGS_EXPLAINED] + [f"{more:,} more tags are in doubt or missing"] * (more > 0)
