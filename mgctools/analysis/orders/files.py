"""The files on an order sheet, told apart by their exact sites and tags.

Where a tag ends and the payload begins may show only by decoding. So rows that do not plainly
differ are decoded together, and parted at the next base while they prove to be a mixture.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.core.bases import to_letters
from mgctools.core.flanks import constant_flanks
from mgctools.decode.cluster_stages import MoreEffort
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.intake import Intake
from mgctools.decode.mixtures import find_mixture
from mgctools.decode.packets import PacketDecoder
from mgctools.decode.pipeline import Attempt, Pipeline
from mgctools.decode.recovery import layout_search
from mgctools.decode.stages import all_stages
from mgctools.decode.undecoded import Undecoded
from mgctools.streams.batch import Batch
from mgctools.streams.sampling import spread_spans

MIN_ROWS = 20
"""No pool has fewer oligos, even after it has lost a few."""
LEAD_LENGTH = 14
"""Rows that start with as many equal bases share a site: at most 16 packets' payloads would."""
_FIRST_MARKER = slice(8, 10)
"""It follows the index."""
_MIN_TAG_SHARE = 1 / 32
"""Rows whose barcodes end alike agree too, but they are at most 3 in 256."""
_MAX_BLIND_BASES = 3
"""Of a tag, that are tried without a sign of one. That tells some two thousand files apart."""


class SheetFile(NamedTuple):
    content: bytes
    layout: Layout
    packets: int
    lead: str
    tail: str
    """The forward site; and the tag with the reverse site, which one file cannot tell apart."""
    rows: list[int]
    """Those of the usual length that have exactly this lead and tail."""


def shares_ends(ends: Iterable[str]) -> float:
    """The share of these ends that enough others have for them to be a pool's site."""
    counts = Counter(ends)
    return sum(count for count in counts.values() if count >= MIN_ROWS) / counts.total()


def shared_start(texts: Sequence[str]) -> int:
    """How many letters they all start with."""
    first, last = min(texts), max(texts)
    return next((at for at, letter in enumerate(first) if letter != last[at]), len(first))


def _has_tags(tails: list[str]) -> bool:
    """Whether rows that part ways at their first base agree again. `tails` run inwards."""
    enough = max(MIN_ROWS, _MIN_TAG_SHARE * len(tails))
    for at in range(len(tails[0])):
        base, count = Counter(tail[at] for tail in tails).most_common(1)[0]
        if count == len(tails) or count < enough:
            return count >= enough
        tails = [tail for tail in tails if tail[at] == base]
    return False


class FileFinder:
    def __init__(self, sheet: Batch, expected: LayoutOptions | None, threads: int) -> None:
        self._sheet, self._expected, self._threads = sheet, expected, threads
        self.sequences = sheet.sequences()

    def files(self, rows: Sequence[int], blind: int = _MAX_BLIND_BASES) -> list[SheetFile]:
        if len(rows) < MIN_ROWS:
            return []
        if len(parts := self._by_outline(rows)) > 1:
            return self._files_of(parts, blind)
        attempt, one_file = self._decode(self._sheet.take(rows))
        if blind and not one_file and (found := self._files_of(self._by_tag(rows), blind - 1)):
            return found
        return self._files_from(attempt, rows, blind)

    def split_file(self, rows: Sequence[int]) -> list[SheetFile]:
        """One whose rows fall into parts by their sites, none of which is enough to decode."""
        if len(rows) < MIN_ROWS:
            return []
        rest = []
        for part in self._by_outline(rows) or [list(rows)]:
            texts = [self.sequences[row] for row in part]
            lead = shared_start(texts) if len(texts) > 1 else 0
            rest += [text[lead:] for text in texts]
        return self._files_from(self._decode(Batch.from_strings(rest))[0], rows, blind=0)

    def _files_from(self, attempt: Attempt, rows: Sequence[int], blind: int) -> list[SheetFile]:
        """The file that it found in these rows, if any, and those of the rows with other sites."""
        outer, progress = attempt.outer, attempt.progress
        if not (outer and progress.complete) or (content := outer.content()) is None:
            return []
        lead, tail = map(to_letters, constant_flanks(self._sheet.bases.take(np.array(rows))))
        parts = self._parts(rows, lambda row: row.startswith(lead) and row.endswith(tail))
        own, *others = sorted(parts, key=len, reverse=True)
        file = SheetFile(bytes(content), outer.layout, progress.packets or 1, lead, tail, own)
        return [file, *self._files_of(others, blind)]

    def _decode(self, rows: Batch) -> tuple[Attempt, bool]:
        """The best attempt, and whether the rows are of one file.

        Rows have no errors, so more than the least effort would only be spent on other layouts.
        """
        search = layout_search(self._expected)
        stages = [stage for stage in all_stages(search) if not isinstance(stage, MoreEffort)]
        undecoded = Undecoded(Intake(spread_spans(rows)))
        pipeline = Pipeline(undecoded, stages, PacketDecoder, threads=self._threads)
        pipeline.run()
        attempt = max(
            (pipeline.attempt, *pipeline.rejected),
            key=lambda tried: (tried.progress.complete, bool(tried.progress.needed)),
        )
        return attempt, bool(
            attempt.progress.needed and not find_mixture(pipeline, attempt, search)
        )

    def _files_of(self, parts: list[list[int]], blind: int) -> list[SheetFile]:
        return [file for part in parts for file in self.files(part, blind)]

    def _by_outline(self, rows: Sequence[int]) -> list[list[int]]:
        """Parted by length, or else by sites or tags that plainly differ."""
        if len(parts := self._parts(rows, len)) > 1:
            return parts
        sequences = [self.sequences[row] for row in rows]
        start, shared = shared_start(sequences), self._shared_tail(rows)
        lead = itemgetter(slice(start, start + LEAD_LENGTH))
        # With markers, the oligos of many packets share as many bases at each index.
        marked = len({sequence[start:][_FIRST_MARKER] for sequence in sequences}) == 1
        if not marked and shares_ends(map(lead, sequences)) > 1 / 2:
            return self._parts(rows, lead)
        if _has_tags([sequence[::-1][shared:] for sequence in sequences]):
            return self._by_tag(rows)
        return parts

    def _by_tag(self, rows: Sequence[int]) -> list[list[int]]:
        """Parted by the outermost base in which their tails differ. Nothing if all are alike."""
        shared = self._shared_tail(rows)
        parts = self._parts(rows, lambda row: row[-shared - 1 :])
        return parts if len(parts) > 1 else []

    def _shared_tail(self, rows: Sequence[int]) -> int:
        return shared_start([self.sequences[row][::-1] for row in rows])

    def _parts(self, rows: Sequence[int], key: Callable[[str], Hashable]) -> list[list[int]]:
        parts = defaultdict(list)
        for row in rows:
            parts[key(self.sequences[row])].append(row)
        return list(parts.values())
