"""The outcome of a decoding: the file, or a plain account of why not."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, BinaryIO

from mgctools.codec.format.layout import Layout
from mgctools.codec.format.packet import FileShape
from mgctools.core.errors import NotRecoverableError
from mgctools.decode.pipeline import StageRecord
from mgctools.decode.reads_needed import ReadsNeeded


@dataclass(frozen=True)
class PartialFile:
    """The packets whose own checksums hold, of a file that lacks others."""

    shape: FileShape
    packets: Mapping[int, bytes]

    def missing_ranges(self) -> list[tuple[int, int]]:
        """The bytes that no packet holds, each range from its first to past its last."""
        runs = groupby(range(self.shape.packets), self.packets.__contains__)
        lost = ([*map(self.shape.byte_range, run)] for held, run in runs if not held)
        return [(ranges[0].start, ranges[-1].stop) for ranges in lost]

    def write(self, stream: BinaryIO) -> None:
        """Each packet at its place in the file, and zeros for the others."""
        for number in range(self.shape.packets):
            stream.write(self.packets.get(number) or bytes(len(self.shape.byte_range(number))))


@dataclass(frozen=True)
class Decoding:
    file: bytes | None
    failure: str | None
    """Why there is no file."""
    partial: PartialFile | None
    warnings: tuple[str, ...]
    checksum_verified: bool
    packets: int | None
    reads: int
    passed_over: int
    read_to_the_end: bool
    layout: Layout | None
    oligos_recovered: int
    oligos_needed: int | None
    oligos_to_spare: int | None
    """In the poorest packet."""
    spare_is_exact: bool
    """Otherwise it is a lower bound: some reads were left unread or undecoded."""
    mixed_files: bool
    stages: tuple[StageRecord, ...]
    reads_needed: ReadsNeeded | None = None
    """If there is no file for want of oligos, and some were recovered."""
    mgcp: Mapping[str, Any] | None = None
    """The outer code's parameters, if the file is from a pool of mgcp."""

    def content(self) -> bytes:
        """The file. Raises NotRecoverableError rather than give bytes that are not verified."""
        if self.file is None:
            raise NotRecoverableError(self.failure)
        return self.file

    def may_be_padded(self, original: bytes) -> bool:
        """Whether the file is `original` with padding, whose length no read could show."""
        if not (self.mgcp and self.file and self.layout) or self.mgcp["file_bytes"] is not None:
            return False
        padding = len(self.file) - len(original)
        return self.file.startswith(original) and padding <= self.layout.fragment_bytes

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            "recovered": self.file is not None,
            "checksum": self.checksum_verified,
            "packets": self.packets,
            "reads": self.reads,
            "passed_over": self.passed_over,
            "layout": self.layout.describe() if self.layout else None,
            "oligos_recovered": self.oligos_recovered,
            "oligos_needed": self.oligos_needed,
            "oligos_to_spare": self.oligos_to_spare,
            "spare_is_exact": self.spare_is_exact,
            "mixed_files": self.mixed_files,
            "reads_needed": self.reads_needed.describe() if self.reads_needed else None,
            "mgcp": self.mgcp,
            "stages": describe_stages(self.stages),
        }


def describe_stages(stages: tuple[StageRecord, ...]) -> list[dict[str, Any]]:
    """Without timings, so that the same input gives the same report."""
    return [{"name": stage.name, "reads": stage.reads, "oligos": stage.oligos} for stage in stages]
