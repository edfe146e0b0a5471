"""What `decode --check` makes of an order sheet, beyond decoding it.

The decoder forgives a damaged site as it would a sequencer's error, but PCR will not.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from mgctools.analysis.orders.files import (
    LEAD_LENGTH,
    MIN_ROWS,
    FileFinder,
    SheetFile,
    shared_start,
    shares_ends,
)
from mgctools.analysis.orders.payloads import PayloadFinder
from mgctools.core.phrases import counted
from mgctools.decode.expectation import LayoutOptions
from mgctools.design.measures import oligo_name
from mgctools.design.primers import MIN_SITE_LENGTH, MIN_TAG_LENGTH, reverse_complement
from mgctools.streams.batch import Batch
from mgctools.streams.sampling import spread_spans
from mgctools.streams.words import ABSENT, word_labels

_READ_WORDS = ("source", "cluster")
"""Header words that only reads and consensus sequences have."""
_MIN_SHARE_WITH_SITE = 0.75
"""So many of a sheet's rows have a site at one end at least. Noisy reads do not."""
_DISTINCT_SHARE = 0.95
"""A sheet has each oligo once. Even at depth 0.5, a fifth of reads repeat one."""
_ADDRESS_LENGTH = 20
"""The start of a payload, which holds its index and packet number even with markers."""
_TAIL_LENGTH = 32
"""A usual site and tag, in which even two copies of one file differ."""
_SHORT_SITE = 17
"""Primers are seldom shorter, so such a site may have been cut in every row."""
_FILES_SHOWN = 8
"""Of the other files, in the summary. The report has them all."""


@dataclass(frozen=True)
class SheetVerdict:
    file: SheetFile
    """The one that was asked about."""
    others: list[SheetFile]
    damaged: list[str]
    """The names of the file's rows that lack its sites, tag or length."""
    foreign: int
    """Rows of no file that decodes."""

    @property
    def fault(self) -> str | None:
        """Why the sheet must not be ordered."""
        for end, site in ("forward", self.file.lead), ("reverse", self.file.tail):
            if len(site) < MIN_SITE_LENGTH:
                return f"the file's rows have no {end} primer site, so PCR cannot copy them"
        if not self.damaged:
            return None
        damaged, first = len(self.damaged), self.damaged[0]
        count = f"{damaged:,} of the file's {damaged + len(self.file.rows):,} rows"
        if damaged == 1:
            return f"{count} is cut, or differs from the rest in a site or the tag: {first}"
        return (
            f"{count} are cut, or differ from the rest in a site or the tag; the first is {first}"
        )

    def warnings(self) -> Iterator[str]:
        for end, site in ("forward", self.file.lead), ("reverse", self.file.tail):
            if MIN_SITE_LENGTH <= len(site) < _SHORT_SITE:
                yield f"the {end} site has only {len(site)} nt; were the rows cut?"
        if self.foreign:
            yield f"not checked: {counted(self.foreign, 'row')} of no file that decodes"

    def summary(self) -> Iterator[str]:
        yield f"this file has {self._in_words(self.file)}"
        for file in self.others[:_FILES_SHOWN]:
            size = counted(len(file.content), "byte")
            yield f"another file, of {size}, has {self._in_words(file)}"
        if (more := len(self.others) - _FILES_SHOWN) > 0:
            yield f"and so on for {counted(more, 'more file')} (see --report)"

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            **self._figures(self.file),
            "damaged_rows": self.damaged,
            "foreign_rows": self.foreign,
            "other_files": [self._figures(file) for file in self.others],
        }

    def _figures(self, file: SheetFile) -> dict[str, Any]:
        tag, site = self._tag_and_site(file)
        return {
            "rows": len(file.rows),
            "bytes": len(file.content),
            "forward": file.lead,
            "tag": tag or None,
            "reverse_site": site,
            "reverse": reverse_complement(site),
        }

    def _in_words(self, file: SheetFile) -> str:
        tag, site = self._tag_and_site(file)
        return (
            f"{len(file.rows):,} rows: forward site {file.lead or 'none'}, tag {tag or 'none'}, "
            f"reverse site {site or 'none'}" + f" (primer {reverse_complement(site)})" * bool(site)
        )

    def _tag_and_site(self, file: SheetFile) -> tuple[str, str]:
        """Nothing marks where the site begins, so it is taken to be as long as the forward one.

        A file with the same primers may part from this one sooner.
        """
        tails = (other.tail for other in (self.file, *self.others) if other.lead == file.lead)
        shared = (shared_start([file.tail[::-1], tail[::-1]]) for tail in tails)
        length = min(
            (bases for bases in shared if bases >= MIN_SITE_LENGTH), default=len(file.tail)
        )
        if MIN_SITE_LENGTH <= len(file.lead) <= len(file.tail) - MIN_TAG_LENGTH:
            length = min(length, len(file.lead))
        start = len(file.tail) - length
        return file.tail[:start], file.tail[start:]


def check_order(
    batches: Iterable[Batch], original: bytes, expected: LayoutOptions | None, threads: int = 1
) -> tuple[SheetVerdict | None, Iterable[Batch]]:
    """The verdict, and the rows of `original` alone, which is what `demux` would give of them.

    Reads, bare payloads and a sheet without that file get no verdict.
    """
    rest = iter(batches)
    first = next(rest, None)
    if first is None or not _may_be_a_sheet(first):
        return None, chain(filter(None, [first]), rest)
    sheet = Batch.concatenate([first, *rest])
    finder = FileFinder(sheet, expected, threads)
    files = finder.files(range(len(sheet)))
    if all(file.content != original for file in files):
        files += finder.split_file(_rows_outside(files, len(sheet)))

    def addresses(file: SheetFile) -> set[str]:
        return {finder.sequences[row][len(file.lead) :][:_ADDRESS_LENGTH] for row in file.rows}

    matching = [file for file in files if file.content == original]
    file = max(
        matching, key=lambda file: (len(file.rows), len(file.lead + file.tail)), default=None
    )
    if file is None:
        # Decoding these says why not, and spares a long search through the other files' rows.
        left = _rows_outside(files, len(sheet))
        rows = files[0].rows if files and len(left) < MIN_ROWS else left
        return None, spread_spans(sheet.take(rows))
    if len(file.lead + file.tail) < MIN_SITE_LENGTH:
        return None, spread_spans(sheet)
    payloads, others = PayloadFinder(file), [other for other in files if other is not file]
    file = payloads.exact_flanks(finder.sequences)
    if len(own := addresses(file)) < _DISTINCT_SHARE * len(file.rows):
        return None, spread_spans(sheet)
    # The same oligos between other sites are a second copy; other oligos are a part gone astray.
    others = [other for other in others if other.content != original or own & addresses(other)]
    left = _rows_outside([file, *others], len(sheet))
    damaged = [oligo_name(sheet, row) for row in left if payloads.occur_in(finder.sequences[row])]
    verdict = SheetVerdict(file, others, damaged, len(left) - len(damaged))
    return verdict, spread_spans(sheet.take(file.rows))


def _rows_outside(files: Iterable[SheetFile], rows: int) -> list[int]:
    return sorted(set(range(rows)).difference(*(file.rows for file in files)))


def _may_be_a_sheet(records: Batch) -> bool:
    if records.qualities is not None or not len(records):
        return False
    if any((word_labels(records.headers, word) != ABSENT).any() for word in _READ_WORDS):
        return False
    rows = records.sequences()
    starts, ends = (row[:LEAD_LENGTH] for row in rows), (row[-_SHORT_SITE:] for row in rows)
    # Short pieces, so that two reads of one oligo agree in them despite their errors.
    pieces = {(row[len(row) // 2 :][:LEAD_LENGTH], row[-_TAIL_LENGTH:]) for row in rows}
    distinct = len(pieces) >= _DISTINCT_SHARE * len(rows)
    return distinct and max(shares_ends(starts), shares_ends(ends)) >= _MIN_SHARE_WITH_SITE
