"""The bytes of one packet: a header that describes the file, then this packet's share of it."""

import hashlib
from dataclasses import dataclass

from mgctools.core.errors import InputError

MAGIC = b"MGC"
VERSION = 1
DIGEST_BYTES = 8
SHAPE_BYTES = 12
"""Magic, version, file length and packet count: enough to work out K."""
HEADER_BYTES = SHAPE_BYTES + 2 * DIGEST_BYTES
"""The shape, the digest of the whole file, and the checksum of this packet."""


@dataclass(frozen=True)
class FileShape:
    """How long a file is, and how it is shared out between packets."""

    length: int
    packets: int

    @classmethod
    def parse(cls, packet: bytes) -> "FileShape | None":
        """What the start of a packet claims. No checksum has verified it yet."""
        if len(packet) < SHAPE_BYTES or packet[:4] != MAGIC + bytes([VERSION]):
            return None
        length, last_packet = packet[4:10], packet[10:12]
        return cls(int.from_bytes(length), int.from_bytes(last_packet) + 1)

    def to_bytes(self) -> bytes:
        return MAGIC + bytes([VERSION]) + self.length.to_bytes(6) + (self.packets - 1).to_bytes(2)

    @property
    def share(self) -> int:
        """The bytes of the file in each packet; the last ones may hold fewer."""
        return -(-self.length // self.packets)

    def byte_range(self, packet: int) -> range:
        return range(self.length)[packet * self.share : (packet + 1) * self.share]

    def fragments(self, fragment_bytes: int) -> int:
        """K, which is the same for every packet."""
        return -(-(HEADER_BYTES + self.share) // fragment_bytes)


@dataclass(frozen=True)
class Packet:
    """One share of a file, which one outer codeword protects."""

    shape: FileShape
    file_digest: bytes
    number: int
    content: bytes

    @classmethod
    def parse(cls, data: bytes, number: int) -> "Packet | None":
        """The packet that `data` starts with, if its checksum holds."""
        shape = FileShape.parse(data)
        if shape is None or number >= shape.packets:
            return None
        end = HEADER_BYTES + len(shape.byte_range(number))
        file_digest = data[SHAPE_BYTES : SHAPE_BYTES + DIGEST_BYTES]
        packet = cls(shape, file_digest, number, data[HEADER_BYTES:end])
        return packet if len(data) >= end and packet.to_bytes() == data[:end] else None

    def to_bytes(self) -> bytes:
        description = self.shape.to_bytes() + self.file_digest
        checksum = digest(description + self.number.to_bytes(2) + self.content)
        return description + checksum + self.content


def digest(data: bytes | bytearray) -> bytes:
    return hashlib.sha256(data).digest()[:DIGEST_BYTES]


def refuse_newer_format(packet: bytes) -> None:
    if packet[:3] == MAGIC and len(packet) > 3 and packet[3] > VERSION:
        raise InputError(
            f"this pool was written in format version {packet[3]}, and this mgctools reads up "
            f"to version {VERSION}: upgrade mgctools"
        )
