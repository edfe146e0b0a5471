"""A verdict in plain words: a headline, and the sentences under it."""

from collections.abc import Iterable

from mgctools.analysis.stats.verdict import Answer, FileVerdict, Verdict
from mgctools.archive.names import listed, printable
from mgctools.core.phrases import counted, roughly

THIN_MARGIN = 1.2
"""With less, another run of as many reads may well fail."""
_FILES_SHOWN = 8
"""The report has them all."""

_ONLY_THE_CATALOGUE = (
    "The reads give only the catalogue of an archive. Each unit has primers of its own to amplify "
    "with, which 'mgctools unpack --list' shows."
)
_HEADLINES = {
    Answer.LIKELY: "This run should decode",
    Answer.UNSURE: "It takes a full decode to tell",
    Answer.TOO_FEW: "This run needs more reads",
    Answer.FAILS: "This run does not decode",
    Answer.NONE: "No verdict on decoding",
}


def headline(verdict: Verdict) -> str:
    decoded = sum(file.answer == Answer.DECODES for file in verdict.files)
    if 0 < decoded < len(verdict.files) and not verdict.is_of_subset:
        verb = "decodes" if decoded == 1 else "decode"
        kind = "units" if all(file.holding.place for file in verdict.files) else "files"
        return f"{decoded:,} of the {len(verdict.files):,} {kind} in this run {verb}"
    if verdict.answer != Answer.DECODES:
        return _HEADLINES[verdict.answer]
    if not verdict.enough:
        return "This run decodes"
    if (margin := verdict.reads / verdict.enough) < THIN_MARGIN:
        return "This run decodes, with little to spare"
    return f"This run decodes, with {_times(margin)} times the reads it needs"


def explanation(verdict: Verdict, noun: str) -> list[str]:
    """`noun` is what the reads are counted in."""
    lines = _of_files(verdict, noun)
    if verdict.enough and verdict.enough < verdict.reads:
        lines.append(f"A random {verdict.enough:,} of the {verdict.reads:,} {noun} were enough.")
    if verdict.is_of_subset and verdict.answer != Answer.DECODES:
        lines.append(
            f"Only a random {verdict.tried:,} of the {verdict.reads:,} {noun} were tried. To try "
            "them all, run 'mgctools unpack' or 'decode', or give --max-reads 0."
        )
    if verdict.files and verdict.not_amplified:
        lines.append(
            "The reads look like a PCR for part of an archive. The verdict leaves out the rest: "
            f"{listed(verdict.not_amplified)}."
        )
    return [*lines, *map(_sentence, verdict.remarks)]


def _of_files(verdict: Verdict, noun: str) -> list[str]:
    if not verdict.files:
        return [verdict.no_verdict or _ONLY_THE_CATALOGUE]
    lacking = [file for file in verdict.files if file.answer != Answer.DECODES]
    if not lacking:
        return [_what_came_back(verdict.files)]
    if len(verdict.files) == 1:
        return [_what_it_lacks(lacking[0], noun)]
    lines = [
        f"For {printable(file.holding.name)}: {_what_it_lacks(file, noun)}"
        for file in lacking[:_FILES_SHOWN]
    ]
    if more := len(lacking[_FILES_SHOWN:]):
        lines.append(f"The report has {more:,} more.")
    return lines


def _what_came_back(files: Iterable[FileVerdict]) -> str:
    members = (member for file in files for member in file.holding.members)
    sizes = [member.size for member in members if not member.name.endswith("/")]
    size = counted(sum(sizes), "byte")
    if len(sizes) == 1:
        return f"The file of {size} came back, and its checksum is right."
    return f"{len(sizes):,} files came back, {size} in all, and their checksums are right."


def _what_it_lacks(file: FileVerdict, noun: str) -> str:
    needed = file.needed
    if file.answer in (Answer.LIKELY, Answer.UNSURE):
        if not (needed and needed.factor):
            return "The reads that were tried are too small a part of so large a file's."
        text = f"It should take about {roughly(needed.factor * needed.reads)} {noun}"
        if rate := needed.assumed_outer_rate:
            text += f", if the outer rate is about {rate:g}; for another, give --outer-rate"
        return f"{text}."
    return _sentence(needed.advice(noun) if needed else str(file.holding.reason))


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}{'.' * (not text.endswith('.)'))}"


def _times(factor: float) -> str:
    return f"{factor:.1f}" if factor < 10 else f"{factor:,.0f}"
