"""Writing a stranger's files into a folder: nothing outside it, through no link, over nothing.

Each step down is opened relative to the folder before it, and fails on a link. So a link that
appears after the checks is not followed either.
"""

import errno
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from mgctools.archive.names import check_names, listed, printable
from mgctools.archive.unit import Member
from mgctools.core.errors import InputError

_FOLDER = os.O_RDONLY | os.O_DIRECTORY


class Extracted(NamedTuple):
    written: list[Member]
    unchanged: list[Member]
    """Already there, byte for byte."""


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that cannot be made or written in."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(nearest))
    if not os.access(nearest, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(nearest))


def extract(members: Sequence[Member], folder: Path, force: bool, max_size: int) -> Extracted:
    """Whatever can be foreseen to fail does so before anything is written."""
    check_names(member.name for member in members)
    if (size := sum(member.size for member in members)) > max_size:
        raise InputError(
            f"the files would expand to {size:,} bytes, over the limit of {max_size:,}; "
            f"if that is expected, give --max-size {size}"
        )
    found, in_the_way = Extracted([], []), []
    for member in members:
        for _ in member.chunks():  # to its checksum
            pass
        status = _status(member, folder)
        if status and _is_same(member, folder / member.name, status):
            found.unchanged.append(member)
        else:
            found.written.append(member)
            in_the_way += [member.name] if status else []
    if in_the_way and not force:
        raise InputError(
            f"{folder} already holds {listed(in_the_way)}, with other contents; "
            "give another folder, or --force to replace what is there"
        )
    for member in found.written:
        *above, name = member.name.split("/")
        with _descending(folder, above, member) as parent:
            if name:
                _write(member, name, parent)
    return found


def _status(member: Member, folder: Path) -> os.stat_result | None:
    """Of what has the member's name now. Raises InputError if not even `force` may replace it."""
    path, status = folder, None
    parts = member.name.split("/")
    for depth, part in enumerate(filter(None, parts), 1):
        path /= part
        try:
            status = path.lstat()
        except FileNotFoundError:
            return None
        if stat.S_ISDIR(status.st_mode) != (depth < len(parts)):
            kind = "a link" if path.is_symlink() else "a folder" if path.is_dir() else "a file"
            raise InputError(
                f"{printable(str(path))} is {kind}, and in the way of {printable(member.name)}; "
                "move it, or give another folder"
            )
    return status


def _is_same(member: Member, path: Path, status: os.stat_result) -> bool:
    if stat.S_ISDIR(status.st_mode):
        return True
    if not stat.S_ISREG(status.st_mode) or status.st_size != member.size:
        return False
    with open(path, "rb", opener=_opener(None)) as file:
        return all(file.read(len(chunk)) == chunk for chunk in member.chunks())


@contextmanager
def _descending(folder: Path, parts: Sequence[str], member: Member) -> Iterator[int]:
    """A descriptor of the folder that `parts` lead to, each made if need be."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, _FOLDER)
    try:
        for part in parts:
            with suppress(FileExistsError):
                os.mkdir(part, dir_fd=descriptor)
            above, descriptor = descriptor, _opener(descriptor)(part, _FOLDER)
            os.close(above)
        yield descriptor
    except OSError as error:
        error.filename = printable(str(folder / member.name))
        raise
    finally:
        os.close(descriptor)


def _write(member: Member, name: str, parent: int) -> None:
    """The file takes its name once it is whole. That replaces a link, and not the link's target."""
    draft = f".{os.urandom(8).hex()}.partial"
    try:
        with open(draft, "xb", opener=_opener(parent)) as file:
            file.writelines(member.chunks())
        os.replace(draft, name, src_dir_fd=parent, dst_dir_fd=parent)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft, dir_fd=parent)


def _opener(parent: int | None) -> Callable[[str, int], int]:
    return lambda name, flags: os.open(name, flags | os.O_NOFOLLOW, 0o666, dir_fd=parent)
