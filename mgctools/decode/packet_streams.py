"""Solved packets on their way between machines: each is its number, as a word, and then its bytes.

The bytes are those of docs/format.md, without the zeros that fill the last fragment. So each packet
says its own length and proves itself by its checksum, and streams may be joined with `cat`.
"""

from collections.abc import Iterator
from typing import BinaryIO

from mgctools.codec.format.layout import MAX_LENGTH, POSITIONS
from mgctools.codec.format.packet import HEADER_BYTES, FileShape, Packet
from mgctools.core.errors import InputError
from mgctools.decode.content import PacketFile

_NUMBER_BYTES = 2
_MAX_CONTENT = POSITIONS * MAX_LENGTH // 4
"""No packet holds more, so a damaged header cannot ask for all of memory."""


def write_packets(file: PacketFile, stream: BinaryIO) -> None:
    for number in sorted(file.numbers):
        stream.write(number.to_bytes(_NUMBER_BYTES) + file.packet(number).to_bytes())


def read_packets(stream: BinaryIO, name: str) -> Iterator[Packet]:
    count = 0
    while start := stream.read(_NUMBER_BYTES + HEADER_BYTES):
        number, header = int.from_bytes(start[:_NUMBER_BYTES]), start[_NUMBER_BYTES:]
        if not (shape := FileShape.parse(header)) and not count:
            raise InputError(f"{name} does not hold packets that 'decode --packets' wrote")
        size = min(len(shape.byte_range(number)), _MAX_CONTENT) if shape else 0
        if not (packet := Packet.parse(header + stream.read(size), number)):
            raise InputError(f"{name} is damaged or cut short after {count:,} whole packets")
        count += 1
        yield packet
