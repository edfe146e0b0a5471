"""A ZIP file that depends on names and contents alone (PKWARE's APPNOTE, section 4.3).

`zipfile` can only compress through `zlib`, and promises no particular bytes.
"""

import struct
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from mgctools.archive.deflate import deflate
from mgctools.core.errors import InputError

_STORED, _DEFLATED = 0, 8
_VERSION = 20
"""2.0, which brought deflate and folders."""
_MADE_ON_UNIX = 3 << 8 | _VERSION
_UTF8_NAMES = 1 << 11
_TIME, _DATE = 0, 1 << 5 | 1
"""The earliest there is: 1 January 1980."""
_FILE_MODE, _FOLDER_MODE = 0o100644 << 16, 0o040755 << 16 | 0x10
_MAX_ENTRIES, _MAX_BYTES = 0xFFFE, 0xFFFF_FFFE
"""Beyond these a ZIP file needs extensions, which not every reader has."""
_HEADER_BYTES = 30 + 46
"""Of each entry, before its data and in the directory, the name not counted."""


class Compressed(NamedTuple):
    name: str
    size: int
    crc: int
    method: int
    data: bytes


def compress(name: str, content: bytes) -> Compressed:
    """Deflated if that makes it smaller."""
    deflated = deflate(content)
    method, data = (_DEFLATED, deflated) if len(deflated) < len(content) else (_STORED, content)
    return Compressed(name, len(content), zlib.crc32(content), method, data)


def check_fits(sizes: dict[str, int]) -> None:
    """Refuse files, given by name and size, that are too much for one ZIP file."""
    total = sum(_HEADER_BYTES + 2 * len(name.encode()) + size for name, size in sizes.items())
    if len(sizes) > _MAX_ENTRIES or total > _MAX_BYTES:
        raise InputError(
            f"a unit holds at most {_MAX_ENTRIES:,} files and 4 GiB, not {len(sizes):,} of "
            f"{total:,} bytes in all; make one file of them with tar, and give that to encode"
        )


def write_zip(entries: Iterable[Compressed], comment: bytes) -> bytes:
    body, directory, count = bytearray(), bytearray(), 0
    for entry in entries:
        name = entry.name.encode()
        common = struct.pack("<5H", _VERSION, _UTF8_NAMES, entry.method, _TIME, _DATE)
        common += struct.pack("<3L2H", entry.crc, len(entry.data), entry.size, len(name), 0)
        mode = _FOLDER_MODE if entry.name.endswith("/") else _FILE_MODE
        directory += b"PK\1\2" + struct.pack("<H", _MADE_ON_UNIX) + common
        directory += struct.pack("<3H2L", 0, 0, 0, mode, len(body)) + name
        body += b"PK\3\4" + common + name + entry.data
        count += 1
    end = struct.pack("<4H2LH", 0, 0, count, count, len(directory), len(body), len(comment))
    return bytes(body + directory) + b"PK\5\6" + end + comment
