"""The one place that understands a run: which files are read, with which mates, and which are not.

Taking an inventory looks only at how files start and consumes no pipe, so it can be taken again as
a folder grows. A file that cannot be read fails only once it is read.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from mgctools.core.errors import InputError
from mgctools.core.phrases import counted
from mgctools.streams.batch import Batch
from mgctools.streams.content import Tally
from mgctools.streams.copies import SeenReads
from mgctools.streams.files import STANDARD, Source, is_standard, source_name
from mgctools.streams.folders import list_folder
from mgctools.streams.formats import read_source
from mgctools.streams.pairing import Opening, Overlap, Pairing, pair_files

INDEX_READS, NO_SEQUENCES = "index reads", "no reads"
Join: TypeAlias = Callable[[Iterable[Batch], Iterable[Batch] | None], Iterator[Batch]]
"""Makes one record of each read or pair in a lane, given its records and those of its mates."""

_ILLUMINA_NAME = re.compile(r"[^:]+(:[^:]+){4,}")
_SERIAL = re.compile(r"(?<!barcode)(?<!\d)\d+")
"""The number of a lane or a chunk in a file's name."""


class Lane(NamedTuple):
    """One file of reads, and the file of their second mates if there is one."""

    reads: Source
    mates: Source | None = None


class Library(NamedTuple):
    """Reads that were prepared and sequenced alike: one barcode's lanes or chunks, say."""

    name: str
    lanes: Iterable[tuple[Iterable[Batch], Iterable[Batch] | None]]
    """The records of each lane, and those of its second mates."""


@dataclass
class Inventory:
    files: list[Source]
    """All that are to be read, mates included, in the order given."""
    left_out: dict[Path, str]
    """With the reason for each."""
    pairing: Pairing
    openings: dict[Path, Opening]
    seen: SeenReads | None
    """None if no file can hold another's reads, which spares the time and memory."""
    records: Counter[Source] = field(default_factory=Counter)
    copies: Counter[Source] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self._lane_numbers = {file: i for i, file in enumerate(self.files)}
        for first, second in self.pairing.mates.items():
            self._lane_numbers[second] = self._lane_numbers[first]

    def lanes(self, *, paired: bool = True) -> list[Lane]:
        """Raises InputError if mates are to be `paired`, and some cannot be."""
        if not paired:
            return [*map(Lane, self.files)]
        if faults := list(self.pairing.faults.values()):
            raise InputError(f"{faults[0]}; give --no-interleaved to read every file singly")
        seconds = set(self.pairing.mates.values())
        firsts = (file for file in self.files if file not in seconds)
        return [Lane(file, self.pairing.mates.get(Path(file))) for file in firsts]

    def libraries(self, *, paired: bool = True) -> list[list[Lane]]:
        """Lanes of one folder and kind of sequencer, whose names differ only in numbers."""
        groups = defaultdict(list)
        for lane in self.lanes(paired=paired):
            path = Path(lane.reads)
            illumina = _ILLUMINA_NAME.fullmatch(self.openings.get(path, Opening()).name)
            groups[path.parent, _SERIAL.sub("", path.name), not illumina].append(lane)
        return list(groups.values())

    def read(self, files: Iterable[Source], tally: Tally) -> Iterator[Batch]:
        """The records of these files in turn, counted in `tally`, and none of them twice."""
        for file in files:
            for batch in read_source(file, tally):
                if self.seen:
                    copies = self.seen.find_copies(batch, self._lane_numbers[file])
                    if count := int(copies.sum()):
                        self.copies[file] += count
                        tally.skipped_copies += count
                        batch = batch.take(~copies)
                self.records[file] += len(batch)
                tally.records += len(batch)
                if len(batch):
                    yield batch

    def read_lane(self, lane: Lane, tally: Tally, join: Join | None) -> Iterator[Batch]:
        reads = self.read([lane.reads], tally)
        return (
            join(reads, self.read([lane.mates], tally) if lane.mates else None) if join else reads
        )

    def start_over(self, lane: Lane, tally: Tally) -> None:
        """Take in a lane that is new or has grown, and count it from its start."""
        number = self._lane_numbers.get(lane.reads, len(self.files))
        for file in filter(None, lane):
            if file not in self._lane_numbers:
                self.files.append(file)
            self._lane_numbers[file] = number
            tally.records -= self.records.pop(file, 0)
            tally.skipped_copies -= self.copies.pop(file, 0)
        if lane.mates:
            self.pairing.mates[Path(lane.reads)] = Path(lane.mates)

    def rename(self, old: Path, new: Path) -> None:
        """It stays the same lane, so that its reads are no copies of themselves."""

        def renamed(file: Path) -> Path:
            return new if file == old else file

        self.files = [new if file == old else file for file in self.files]
        self.pairing.mates = {renamed(a): renamed(b) for a, b in self.pairing.mates.items()}
        for figures in (self._lane_numbers, self.records, self.copies):
            if old in figures:
                figures[new] = figures.pop(old)

    def summary(self) -> list[str]:
        """What is read and what is left out, unless that is just what was named."""
        lines = []
        if (mates := self.pairing.mates) or self.left_out:
            pairs = f", with {counted(len(mates), 'pair')} of mates" if mates else ""
            lines.append(f"reading {counted(len(self.files), 'file')}{pairs}")
        for reason, count in Counter(self.left_out.values()).items():
            example = next(file for file, why in self.left_out.items() if why == reason)
            more = ", ..." if count > 1 else ""
            lines.append(f"left out {counted(count, 'file')} with {reason}: {example}{more}")
        return lines

    def describe(self) -> list[dict[str, Any]]:
        """An entry for each file, with what has been read of it so far."""
        mates: dict[Source, Source] = {}
        for first, second in self.pairing.mates.items():
            mates |= {first: second, second: first}
        used = [
            {
                "path": source_name(file),
                "left_out": None,
                "mates": mates.get(file),
                "records": self.records[file],
                "skipped_copies": self.copies[file],
            }
            for file in dict.fromkeys(self.files)
        ]
        return used + [{"path": file, "left_out": why} for file, why in self.left_out.items()]


def take_inventory(sources: Sequence[Source] = (), overlap: Overlap | None = None) -> Inventory:
    """Of files, folders and pipes; of standard input for `-` or no source.

    Without `overlap`, files are paired only if their reads are marked as mates.
    """
    files: list[Source] = []
    left_out: dict[Path, str] = {}
    for source in sources or [STANDARD]:
        if is_standard(source):
            files.append(STANDARD)
        elif os.path.isdir(source):
            found, others = list_folder(Path(source))
            if not found:
                raise InputError(f"{source} holds no sequence files")
            files += found
            left_out |= dict.fromkeys(others, NO_SEQUENCES)
        else:
            os.stat(source)  # A mistyped last name should not cost the reading of all the others.
            files.append(Path(source))
    stored = [file for file in files if isinstance(file, Path) and file.is_file()]
    openings = {file: Opening.of(file) for file in stored} if len(files) > 1 else {}
    pairing = pair_files(openings, overlap)
    left_out |= dict.fromkeys(pairing.index_reads, INDEX_READS)
    files = [file for file in files if file not in pairing.index_reads]
    may_repeat = _may_repeat([openings[file] for file in openings if file not in left_out])
    return Inventory(files, left_out, pairing, openings, SeenReads() if may_repeat else None)


def _may_repeat(openings: Sequence[Opening]) -> bool:
    """Whether FASTQ stands beside alignments, or two FASTQ files start with the same read."""
    fastq = [opening for opening in openings if opening.header.startswith("@")]
    aligned = any(opening.alignments for opening in openings)
    return bool(fastq and aligned) or len(set(fastq)) < len(fastq)
