"""The bytes of a recovered file. Those of a large one wait on disk."""

import hashlib
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from mgctools.codec.format.packet import DIGEST_BYTES, Packet
from mgctools.streams.memory import Memory
from mgctools.streams.scratch import Scratch

_FILES_IN_ROOM = 16
"""Decoding a file in memory takes some 60 times its size, so no such file goes to disk."""
_PIECE_BYTES = 1 << 22
"""Read at a time, so that a file on disk is never whole in memory."""


class FileBytes:
    """Equal to any other, or to any `bytes`, with the same SHA-256."""

    def __init__(self, size: int, memory: Memory | None = None) -> None:
        self._size, self._digest = size, b""
        on_disk = memory and size > memory.room // _FILES_IN_ROOM
        self._file = Scratch(memory.folder) if memory and on_disk else None
        self._bytes = np.zeros(0 if on_disk else size, np.uint8)
        if self._file:  # What is never written then reads as zeros.
            self._file.write(np.zeros(1, np.uint8), size - 1)

    @classmethod
    def of(cls, data: bytes) -> "FileBytes":
        content = cls(len(data))
        content.write(0, data)
        return content

    def write(self, at: int, data: bytes) -> None:
        self._digest = b""
        if self._file:
            self._file.write(np.frombuffer(data, np.uint8), at)
        else:
            self._bytes[at : at + len(data)] = np.frombuffer(data, np.uint8)

    def read(self, span: range) -> bytes:
        if self._file:
            return self._file.read(span.start, np.empty(len(span), np.uint8)).tobytes()
        return self._bytes[span.start : span.stop].tobytes()

    def pieces(self) -> Iterator[bytes]:
        whole = range(self._size)
        return (self.read(whole[at : at + _PIECE_BYTES]) for at in whole[::_PIECE_BYTES])

    def sha256(self) -> bytes:
        if not self._digest:
            digest = hashlib.sha256()
            for piece in self.pieces():
                digest.update(piece)
            self._digest = digest.digest()
        return self._digest

    def __len__(self) -> int:
        return self._size

    def __bytes__(self) -> bytes:
        return self.read(range(self._size))

    def __eq__(self, other: object) -> bool:
        other = FileBytes.of(other) if isinstance(other, bytes) else other
        return isinstance(other, FileBytes) and other.sha256() == self.sha256()

    def __hash__(self) -> int:
        return hash(self.sha256())


class PacketFile:
    """A file that is being put together from packets whose checksums hold."""

    def __init__(self, first: Packet, memory: Memory | None = None) -> None:
        """The `first` only says which file it is, and is yet to be added."""
        self.shape, self._digest = first.shape, first.file_digest
        self.content = FileBytes(first.shape.length, memory)
        """With zeros for the packets that are missing."""
        self.numbers: set[int] = set()

    @property
    def is_whole(self) -> bool:
        """Whether all packets are there, and the file's own checksum holds."""
        complete = len(self.numbers) == self.shape.packets
        return complete and self.content.sha256()[:DIGEST_BYTES] == self._digest

    def add(self, packet: Packet) -> bool:
        """False if it is of another file."""
        if (packet.shape, packet.file_digest) != (self.shape, self._digest):
            return False
        self.content.write(self.shape.byte_range(packet.number).start, packet.content)
        self.numbers.add(packet.number)
        return True

    def packet(self, number: int) -> Packet:
        content = self.content.read(self.shape.byte_range(number))
        return Packet(self.shape, self._digest, number, content)

    def missing_ranges(self) -> list[tuple[int, int]]:
        """The bytes that no packet holds, each range from its first to past its last."""
        runs = groupby(range(self.shape.packets), self.numbers.__contains__)
        lost = ([*map(self.shape.byte_range, run)] for held, run in runs if not held)
        return [(ranges[0].start, ranges[-1].stop) for ranges in lost]
