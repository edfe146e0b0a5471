"""Following the folder that a sequencer is writing."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mgctools.core.errors import InputError, UsageError
from mgctools.streams.batch import Batch
from mgctools.streams.content import Tally
from mgctools.streams.copies import SeenReads
from mgctools.streams.files import Source, source_name
from mgctools.streams.folders import list_folder
from mgctools.streams.inventory import INDEX_READS, NO_SEQUENCES, Inventory, Join, Lane
from mgctools.streams.pairing import (
    Opening,
    Overlap,
    Pairing,
    may_have_mates,
    needs_first_mates,
    pair_files,
)

POLL_SECONDS = 0.25
"""Short beside the minutes between a sequencer's files, and next to free."""
MATES_SECONDS = 10.0
"""How long a file of first mates waits for the second ones, which are opened together with it."""
_MIN_GROWTH = 1.1
"""A file that is still growing is parsed again only at this many times its size, so that the work
stays in proportion to it."""
_END_MARKS = ("final_summary*.txt", "Logs/FastqComplete.txt")
"""What MinKNOW and BCL Convert write when a run's last reads are on disk."""
_MAX_DEPTH = 2
"""Of reads below those, as in `fastq_pass/barcode01/`."""


class _FileState(NamedTuple):
    size: int
    modified: int
    inode: int


class Watcher:
    """Gives each read once, and a None whenever it has caught up with the sequencer.

    It can be iterated once, and ends when the run does or after `timeout` seconds.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        tally: Tally,
        join: Join,
        overlap: Overlap | None,
        timeout: float | None = None,
    ) -> None:
        for source in sources:
            if not (os.path.isdir(source) or os.path.isfile(source)):
                raise UsageError(f"--watch follows folders or files; {source_name(source)} is none")
        self.inventory = Inventory([], {}, Pairing(), {}, SeenReads())
        self.timed_out = False
        self.unfinished: dict[Path, str] = {}
        """The files that could not be read to their end, each with the reason."""
        self._sources, self._tally = [Path(source) for source in sources], tally
        self._join, self._overlap = join, overlap
        self._deadline = float("inf") if timeout is None else time.monotonic() + timeout
        self._polled: dict[Path, _FileState] = {}
        self._parsed: dict[Path, _FileState] = {}
        self._first_seen: dict[Path, float] = {}
        self._given: dict[Path, int] = {}
        """How many records each lane has given."""

    def __iter__(self) -> Iterator[Batch | None]:
        news = True
        while True:
            self.timed_out = time.monotonic() >= self._deadline
            # The end is looked for first, so that the last poll misses no file.
            last = self.timed_out or self._has_ended()
            caught_up = True
            for lane in self._poll(last):
                for batch in self._read(lane):
                    news, caught_up = True, False
                    yield batch
            if last:
                return
            if caught_up and news:
                news = False
                yield None
            elif caught_up:
                time.sleep(POLL_SECONDS)

    def _has_ended(self) -> bool:
        """Whether every folder of reads belongs to a run that has ended."""

        def is_over(folder: Path) -> bool:
            above = [folder, *folder.resolve().parents[:_MAX_DEPTH]]
            return any(any(place.glob(mark)) for place in above for mark in _END_MARKS)

        return all(map(is_over, {file.parent for file in self._polled} or self._sources))

    def _poll(self, last: bool) -> list[Lane]:
        """The lanes that are worth parsing now, the oldest first."""
        before, self._polled = self._polled, self.list_files()
        self._follow_renames(before)
        openings = self._open_changed()
        pairing = pair_files(openings, self._overlap) if self._overlap else Pairing()
        self.inventory.left_out |= dict.fromkeys(pairing.index_reads, INDEX_READS)
        self._parsed |= {file: self._polled[file] for file in pairing.index_reads}
        self.unfinished |= pairing.faults
        self.inventory.pairing.doubts = pairing.doubts

        def is_due(file: Path) -> bool:
            state, parsed = self._polled[file], self._parsed.get(file)
            grown = not parsed or state.size >= _MIN_GROWTH * parsed.size
            return state != parsed and (last or grown or state == before.get(file))

        def waits_for_mates(file: Path) -> bool:
            if last or file in pairing.mates or not self._overlap:
                return False
            waited = time.monotonic() - self._first_seen.setdefault(file, time.monotonic())
            expected = may_have_mates(file) and waited < MATES_SECONDS
            return expected or needs_first_mates(file, openings[file])

        others = {*pairing.mates.values(), *pairing.index_reads, *pairing.faults}
        return [
            Lane(file, pairing.mates.get(file))
            for file in openings
            if file not in others and not waits_for_mates(file)
            if is_due(file) or is_due(pairing.mates.get(file, file))
        ]

    def _follow_renames(self, before: dict[Path, _FileState]) -> None:
        """Many programs write a file under another name until it is whole."""
        came = {self._polled[file].inode: file for file in self._polled.keys() - before.keys()}
        for old in before.keys() - self._polled.keys():
            self.unfinished.pop(old, None)
            self.inventory.left_out.pop(old, None)
            new, opening = came.get(before[old].inode), self.inventory.openings.pop(old, Opening())
            with suppress(FileNotFoundError):
                # A deleted file's inode may go to the next one made, so that alone is no proof.
                alike = new and not opening.alignments and opening in (Opening(), Opening.of(new))
                if new and (alike or self._polled[new] == before[old]):
                    self.inventory.rename(old, new)
                    self._given[new] = self._given.pop(old, 0)

    def _open_changed(self) -> dict[Path, Opening]:
        """The files that are new or have grown, and all that may be their mates; oldest first."""
        openings = self.inventory.openings
        changed = {file for file, state in self._polled.items() if state != self._parsed.get(file)}
        for file in changed:
            with suppress(FileNotFoundError):
                openings[file] = Opening.of(file)
        names = {openings[file].name for file in changed & openings.keys()} - {""}
        files = [file for file in openings if file in changed or openings[file].name in names]
        files.sort(key=lambda file: (self._polled[file].modified, file))
        return {file: openings[file] for file in files}

    def list_files(self) -> dict[Path, _FileState]:
        """Those that may hold reads, as they are now."""
        files = [source for source in self._sources if not source.is_dir()]
        try:
            for source in filter(Path.is_dir, self._sources):
                found, others = list_folder(source, headed_only=True)
                files += found
                self.inventory.left_out |= dict.fromkeys(others, NO_SEQUENCES)
            statuses = {file: file.stat() for file in files}
        except FileNotFoundError:  # A file was renamed meanwhile.
            return self._polled
        for file in files:  # An empty file may have been taken for one of no reads.
            if self.inventory.left_out.get(file) == NO_SEQUENCES:
                del self.inventory.left_out[file]
        return {
            file: _FileState(one.st_size, one.st_mtime_ns, one.st_ino)
            for file, one in statuses.items()
        }

    def _read(self, lane: Lane) -> Iterator[Batch]:
        """The records beyond those that the lane gave when it was shorter."""
        files = [Path(file) for file in lane if file]
        self._parsed |= {file: self._polled[file] for file in files}
        if lane.mates and files[0] not in self.inventory.pairing.mates:
            self._given[files[0]] = 0  # Any that it gave before its mates came were only halves.
        self.inventory.start_over(lane, self._tally)
        given, parsed = self._given.setdefault(files[0], 0), 0
        self.unfinished.pop(files[0], None)
        try:
            for batch in self.inventory.read_lane(lane, self._tally, self._join):
                new, parsed = batch.span(max(given - parsed, 0), len(batch)), parsed + len(batch)
                if len(new):
                    self._given[files[0]] = parsed
                    yield new
        except InputError as error:
            self.unfinished[files[0]] = str(error)
        except FileNotFoundError:  # It will turn up under its new name.
            pass
