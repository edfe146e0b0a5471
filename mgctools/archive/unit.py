"""A unit's ZIP file: the comment that marks it, and reading it as a stranger's."""

import io
import re
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from mgctools.archive.names import check_names, printable
from mgctools.core.errors import InputError

VERSION = 1
CATALOGUE = 0
"""The catalogue's number. The other units count from 1."""

_MARK = re.compile(rb"mgctools archive (\d{1,9})(?:, unit (\d{1,5}) of ([1-9]\d{0,4}))?")
_CHUNK_BYTES = 1 << 20
"""Bounds the memory that a file takes while it is inflated."""
_DAMAGE = (BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)
"""What `zipfile` raises on bad data; an encrypted or unknown kind of entry is a RuntimeError."""


class Place(NamedTuple):
    """Which unit this is, of how many besides the catalogue."""

    number: int
    units: int

    def __str__(self) -> str:
        return "the catalogue" if self.number == CATALOGUE else f"unit {self.number}"


class Member(NamedTuple):
    """A file to restore, or an empty folder, whose name ends in /."""

    name: str
    size: int
    chunks: Callable[[], Iterator[bytes]]
    """No more than `size` bytes. Raises InputError if they turn out to be damaged."""


class Unit(NamedTuple):
    place: Place | None
    """None for an archive's only unit, which has no catalogue."""
    members: list[Member]


def mark(place: Place | None) -> bytes:
    """The ZIP file's comment, which tells a unit from a ZIP file that was given to `encode`."""
    which = f", unit {place.number} of {place.units}" if place else ""
    return f"mgctools archive {VERSION}{which}".encode()


def is_marked(content: bytes) -> bool:
    """Whether this file ends as a unit does. Nothing else of it is looked at."""
    return bool(_MARK.fullmatch(content, max(content.rfind(b"mgctools archive "), 0)))


def open_unit(content: bytes) -> Unit | None:
    """None if this file is no unit. Raises InputError if it is one, but unsafe or too new."""
    try:
        archive = ZipFile(io.BytesIO(content))
    except _DAMAGE:
        return None
    entries, marked = archive.infolist(), _MARK.match(archive.comment)
    # `zipfile` also opens a file that merely ends in a ZIP file, as a tar of one may.
    if not (marked and entries and min(entry.header_offset for entry in entries) == 0):
        return None
    if int(marked[1]) != VERSION:
        raise InputError(
            f"it is an archive of version {int(marked[1])}, and this mgctools reads version "
            f"{VERSION}: upgrade mgctools"
        )
    check_names(entry.orig_filename for entry in entries)
    for entry in entries:
        _check_kind(entry)
    return Unit(
        Place(int(marked[2]), int(marked[3])) if marked[2] else None,
        [Member(e.orig_filename, e.file_size, partial(_chunks, archive, e)) for e in entries],
    )


def _check_kind(entry: ZipInfo) -> None:
    name = printable(entry.orig_filename)
    if stat.S_IFMT(entry.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        raise InputError(f"'{name}' is a link or a device")
    # With any other method, `zipfile` puts no bound on what one read expands to.
    if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise InputError(f"'{name}' is neither stored nor deflated")


def _chunks(archive: ZipFile, entry: ZipInfo) -> Iterator[bytes]:
    with _as_input_error(entry), archive.open(entry) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


@contextmanager
def _as_input_error(entry: ZipInfo) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        problem = f"'{entry.orig_filename}' cannot be read from its ZIP file: {error}"
        raise InputError(printable(problem)) from None
