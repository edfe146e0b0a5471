"""The outcome of a decoding: the file, or a plain account of why not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mgctools.codec.format.layout import Layout
from mgctools.core.errors import NotRecoverableError
from mgctools.decode.content import FileBytes, PacketFile
from mgctools.decode.pipeline import StageRecord
from mgctools.decode.reads_needed import ReadsNeeded


@dataclass(frozen=True)
class Decoding:
    file: FileBytes | None
    failure: str | None
    """Why there is no file."""
    packet_file: PacketFile | None
    """The packets whose own checksums hold, even if others are lost."""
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
    disk_bytes: int = 0
    """The most that temporary files held."""

    def content(self) -> bytes:
        return bytes(self.verified_file())

    def verified_file(self) -> FileBytes:
        """The file. Raises NotRecoverableError rather than give bytes that are not verified."""
        if self.file is None:
            raise NotRecoverableError(self.failure)
        return self.file

    def may_be_padded(self, original: bytes) -> bool:
        """Whether the file is `original` with padding, whose length no read could show."""
        if not (self.mgcp and self.file and self.layout) or self.mgcp["file_bytes"] is not None:
            return False
        padding = len(self.file) - len(original)
        return self.content().startswith(original) and padding <= self.layout.fragment_bytes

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
            "disk_bytes": self.disk_bytes,
            "stages": describe_stages(self.stages),
        }


def describe_stages(stages: tuple[StageRecord, ...]) -> list[dict[str, Any]]:
    """Without timings, so that the same input gives the same report."""
    return [{"name": stage.name, "reads": stage.reads, "oligos": stage.oligos} for stage in stages]
