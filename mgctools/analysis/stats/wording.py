"""A verdict in plain words: a headline, and the sentences under it."""

from mgctools.analysis.stats.verdict import Answer, FileVerdict, Verdict

THIN_MARGIN = 1.2
"""With less, another run of as many reads may well fail."""
_FILES_SHOWN = 8
"""The report has them all."""

_HEADLINES = {
    Answer.LIKELY: "This run should decode",
    Answer.UNSURE: "It takes a full decode to tell",
    Answer.TOO_FEW: "This run needs more reads",
    Answer.FAILS: "This run does not decode",
    Answer.NONE: "No verdict on decoding",
}


def headline(verdict: Verdict) -> str:
    decoded = sum(file.answer == Answer.DECODES for file in verdict.files)
    if 0 < decoded < len(verdict.files):
        verb = "decodes" if decoded == 1 else "decode"
        return f"{decoded:,} of the {len(verdict.files):,} files in this run {verb}"
    if verdict.answer != Answer.DECODES:
        return _HEADLINES[verdict.answer]
    if not verdict.enough:
        return "This run decodes"
    if (margin := verdict.reads / verdict.enough) < THIN_MARGIN:
        return "This run decodes, with little to spare"
    return f"This run decodes, with {_times(margin)} times the reads it needs"


def explanation(verdict: Verdict, noun: str) -> list[str]:
    """`noun` is what the reads are counted in."""
    files, part = verdict.files, verdict.tried < verdict.reads
    if not files:
        lines = [str(verdict.no_verdict)]
    elif len(files) == 1:
        lines = [_of_file(files[0], noun)]
    elif verdict.answer == Answer.DECODES:
        lines = [f"All {len(files):,} files came back, and their checksums are right."]
    else:
        lacking = [file for file in files if file.answer != Answer.DECODES]
        lines = [f"{_name(file)}: {_of_file(file, noun)}" for file in lacking[:_FILES_SHOWN]]
        if more := len(lacking[_FILES_SHOWN:]):
            lines.append(f"The report has {more:,} more such files.")
    if verdict.enough and verdict.enough < verdict.reads:
        lines.append(f"A random {verdict.enough:,} of the {verdict.reads:,} {noun} were enough.")
    if part and verdict.answer != Answer.DECODES:
        lines.append(
            f"Only a random {verdict.tried:,} of the {verdict.reads:,} {noun} were tried. To try "
            "them all, run 'mgctools decode', or give --max-reads 0."
        )
    return lines


def roughly(count: float, digits: int = 2) -> str:
    """An estimate, to no more digits than it deserves."""
    return f"{float(f'{count:.{digits}g}'):,.0f}"


def _of_file(file: FileVerdict, noun: str) -> str:
    decoding, needed = file.decoding, file.needed
    if decoding.file is not None:
        other = " The reads also hold another file, which was not tried." * decoding.mixed_files
        return (
            f"The file of {len(decoding.file):,} bytes came back, and its checksum is right.{other}"
        )
    if file.answer in (Answer.LIKELY, Answer.UNSURE):
        if not (needed and needed.factor):
            return "The reads that were tried are too small a part of so large a file's."
        text = f"It should take about {roughly(needed.factor * needed.reads)} {noun}"
        if rate := needed.assumed_outer_rate:
            text += f", if the outer rate is about {rate:g}; for another, give --outer-rate"
        return f"{text}."
    if needed:
        return f"{needed.advice(noun)}."
    failure = str(decoding.failure)
    return f"{failure[0].upper()}{failure[1:]}{'.' * (not failure.endswith('.)'))}"


def _name(file: FileVerdict) -> str:
    return f"The file with the tag {file.name}" if file.name else "The file without primers"


def _times(factor: float) -> str:
    return f"{factor:.1f}" if factor < 10 else f"{factor:,.0f}"
