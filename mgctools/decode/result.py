"""From reads to the file, or to a plain account of why not."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, BinaryIO

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.core.bases import Array
from mgctools.core.errors import NotRecoverableError
from mgctools.decode.mgcp import MgcpAssembly, MgcpPool
from mgctools.decode.packets import Assembly
from mgctools.decode.pipeline import Progress, Search
from mgctools.streams.batch import Batch


@dataclass(frozen=True)
class Decoding:
    """The outcome of a search, whether or not it found the file."""

    search: Search
    complete: bool
    other_layout: bool = False
    """Whether reads of another layout had to be set aside first."""

    def content(self) -> bytes:
        """The file. Raises NotRecoverableError rather than give bytes that nothing vouches for."""
        if not self.complete:
            raise NotRecoverableError(self.failure())
        return self.search.assembler.content()

    def missing_ranges(self) -> list[tuple[int, int]]:
        """The bytes that no recovered packet holds, each range from its first to past its last.

        Empty if no packet at all was recovered.
        """
        shape, ranges = self._native.shape, []
        for held, run in groupby(
            range(shape.packets if shape else 0), self._native.packets.__contains__
        ):
            if shape and not held:
                lost = list(run)
                ranges.append((shape.byte_range(lost[0]).start, shape.byte_range(lost[-1]).stop))
        return ranges

    def write_partial(self, stream: BinaryIO) -> None:
        """Each recovered packet at its place in the file, and zeros for the others."""
        if shape := self._native.shape:
            for number in range(shape.packets):
                packet = self._native.packets.get(number)
                stream.write(packet.content if packet else bytes(len(shape.byte_range(number))))

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        search, assembler, shape = self.search, self.search.assembler, self._native.shape
        return {
            "recovered": self.complete,
            "checksum": isinstance(assembler, Assembly),
            "packets": shape.packets if shape else 1 if self.complete else None,
            "reads": search.reads,
            "passed_over": search.passed_over,
            "layout": assembler.layout.describe() if assembler.layout and self._is_a_pool else None,
            "oligos_recovered": assembler.account.recovered if self._is_a_pool else 0,
            "oligos_needed": assembler.account.needed,
            "oligos_to_spare": assembler.spare if self.complete else None,
            "mixed_files": self._mixed,
        }

    def failure(self) -> str:
        search, account = self.search, self.search.assembler.account
        reads = _counted(search.reads, "read")
        if not search.reads:
            return "the input holds no reads"
        if search.reads == search.passed_over:
            return f"too few reads: of {reads}, none could be an oligo"
        if not self._is_a_pool:
            what = "the layout given" if search.known else "any layout"
            return (
                f"0 oligos recovered: of {reads}, none fits {what}. They are too "
                "few or too noisy, are of another pool (for one written by mgcp, give "
                "--mgcp-params), or still carry primers and adapters (run 'mgctools demux' first)"
            )
        found = f"{_counted(account.recovered, 'oligo')} recovered from {reads}"
        if self._mixed:
            sign = (
                "disagree with another at the same index" if account.mixed else "differ in layout"
            )
            return (
                f"the reads hold more than one file: {found}, but many {sign}. Separate the files "
                "by tag with 'mgctools demux'"
            )
        if search.recognition and search.recognition.loose:
            return f"{found}: they still carry primers and adapters. Run 'mgctools demux' first"
        if account.needed is None:
            return (
                f"too few reads: {found}; how many are needed is not known until more are read. "
                "(For a pool written by mgcp, give --mgcp-params.)"
            )
        if isinstance(search.assembler, MgcpAssembly) and search.assembler.other_indices:
            return (
                f"{found}, while most have an index that the pool does not use. If mgcp was given "
                "a seed, give it with --mgcp-seed"
            )
        if account.recovered < account.needed:
            return f"too few reads: {found}, and at least {account.needed:,} are needed"
        if account.shortfall:
            return (
                f"too few reads: {found} and {account.needed:,} needed, but some packets still "
                f"lack {account.shortfall:,} between them"
            )
        return f"too few reads: {found} and {account.needed:,} needed, but too many are wrong"

    @property
    def _mixed(self) -> bool:
        recognition = self.search.recognition
        other_layout = self.other_layout or bool(recognition and recognition.mixed)
        return other_layout or self.search.assembler.account.mixed

    @property
    def _native(self) -> Assembly:
        """Only our own format has packets; any other has recovered none."""
        assembler = self.search.assembler
        return assembler if isinstance(assembler, Assembly) else Assembly()

    @property
    def _is_a_pool(self) -> bool:
        """Without an inner code any DNA reads as oligos, so there it takes a header to tell."""
        search = self.search
        uncoded = search.known is not None and not search.known.inner_parities
        return bool(search.recognition or uncoded or search.assembler.account.needed)


def decode_reads(
    batches: Iterable[Batch],
    known: Layout | MgcpPool | None = None,
    threads: int = 1,
    progress: Progress = lambda *_: None,
    *,
    whole: bool = False,
) -> Decoding:
    """Decode plain reads, clustered reads or consensus sequences.

    No more of them is read than it takes, unless `whole` asks for a count of all spare oligos.
    """
    assembler = MgcpAssembly(known) if isinstance(known, MgcpPool) else Assembly(exact=whole)
    search = Search(assembler, *layout_and_barcodes(known), threads, progress)
    decoding = Decoding(search, search.run(batches, whole))
    if decoding.complete or known or not search.recognition or assembler.account.vouched:
        return decoding
    # If that layout explained only a minority, the file wanted may be in the other reads.
    others = search.unexplained()
    if 2 * len(others) > search.reads > len(others) + search.passed_over:
        second = Search(Assembly(exact=whole), threads=threads, progress=progress)
        if second.run([others], whole):
            second.reads, second.passed_over = search.reads, search.passed_over
            return Decoding(second, True, other_layout=True)
    return decoding


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def layout_and_barcodes(known: Layout | MgcpPool | None) -> tuple[Layout | None, Array]:
    return (known.layout, known.barcodes) if isinstance(known, MgcpPool) else (known, BARCODES)
