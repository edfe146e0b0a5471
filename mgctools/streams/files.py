"""Files as bytes: where input comes from, and output that appears only when it is complete."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from threading import Thread
from typing import Any, BinaryIO, Literal, TypeAlias, cast

from mgctools.core.errors import UsageError
from mgctools.streams.writeback import writing_back

Source: TypeAlias = str | Path
"""A path, or `-` for a standard stream."""

STANDARD = "-"

COMPRESSIONS: dict[str, Literal["gz", "bz2", "xz", "zst"]] = {
    ".gz": "gz",
    ".bz2": "bz2",
    ".xz": "xz",
    ".zst": "zst",
}
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DRAIN_BYTES = 1 << 20
"""The most that Linux lets a pipe hold by default, so one read empties it."""
_DRAFT_NAME_LETTERS = 48
"""Even at four bytes a letter, a draft's name then fits the usual limit of 255 bytes."""
_held_pipes: list[dict[tuple[int, int], int]] = []
"""For each `holding_pipes` block, a spare descriptor of every pipe that was opened in it."""


def is_standard(path: Source | None) -> bool:
    return path is None or str(path) == STANDARD


def source_name(source: Source) -> str:
    """What a message calls this input."""
    return "standard input" if is_standard(source) else str(source)


def open_input(source: Source) -> AbstractContextManager[BinaryIO]:
    """The bytes of a file or of standard input, exactly as they are."""
    if is_standard(source):
        return nullcontext(sys.stdin.buffer)
    file = open(source, "rb")  # noqa: SIM115
    if _held_pipes and (pipe := _pipe(source)) and pipe not in _held_pipes[-1]:
        _held_pipes[-1][pipe] = os.dup(file.fileno())
    return file


def known_size(source: Source) -> int | None:
    """The length in bytes of a regular file; None for a pipe."""
    status = _status(source, sys.stdin)
    return status.st_size if status and stat.S_ISREG(status.st_mode) else None


@contextmanager
def holding_pipes() -> Iterator[None]:
    """Keep every pipe that `open_input` opens within the block open to its end, for `drain`."""
    _held_pipes.append({})
    try:
        yield
    finally:
        for descriptor in _held_pipes.pop().values():
            os.close(descriptor)


def drain(sources: Iterable[Source]) -> None:
    """Within `holding_pipes`, read out the pipes among `sources`, so that their writers end well.

    A named pipe that was never opened is opened now, which waits for its writer.
    """

    def read_out(source: Source, descriptor: int | None) -> None:
        end = source if descriptor is None else os.dup(descriptor)
        with suppress(OSError), open(end, "rb", buffering=0) as file:
            while file.read(_DRAIN_BYTES):
                pass

    descriptors = dict(_held_pipes[-1])
    if standard := _pipe(STANDARD):
        descriptors[standard] = sys.stdin.fileno()
    pipes = {pipe: source for source in sources if (pipe := _pipe(source))}
    # All at once, since one writer may feed several in turn.
    readers = [
        Thread(target=read_out, args=(source, descriptors.get(pipe)), daemon=True)
        for pipe, source in pipes.items()
    ]
    for reader in readers:
        reader.start()
    for reader in readers:
        reader.join()


def check_outputs(outputs: Iterable[Source], inputs: Iterable[Source]) -> None:
    """Refuse, before any work, outputs that cannot be made, coincide, or would replace an input."""
    read = {_identity(source, sys.stdin) for source in inputs if known_size(source) is not None}
    written: dict[object, str] = {}
    for output in outputs:
        name = "standard output" if is_standard(output) else str(output)
        if is_standard(output) and sys.stdout is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF), name)
        if identity := _identity(output, sys.stdout):
            if identity in read:
                raise UsageError(f"{name} is also an input; write to another file")
            if other := written.get(identity):
                alias = "" if other == name else f" (it is also {other})"
                raise UsageError(
                    f"{name} is given for two outputs{alias}; write one to another file"
                )
            written[identity] = name
        if is_standard(output) or is_stream(Path(output)):
            continue
        target = Path(os.path.realpath(output))
        if target.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), name)
        if not target.parent.is_dir():
            raise OSError(errno.ENOENT, "Its folder does not exist", name)
        if not all(os.access(at, os.W_OK) for at in (target, target.parent) if at.exists()):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), name)


@contextmanager
def open_output(
    path: Source | None, *, compress: bool = True, on_closed: Callable[[], None] = lambda: None
) -> Iterator[BinaryIO]:
    """A binary stream to `path`, or to standard output for None and `-`.

    A file takes its name only when the block ends without an error. It is compressed if its
    suffix says so, unless `compress` is off. If the reader of standard output leaves, `on_closed`
    is called and the rest is discarded. Any other broken pipe raises an error that names it.
    """
    if path is None or is_standard(path):
        with io.BufferedWriter(_Outlet(sys.stdout.buffer, STANDARD, on_closed)) as stream:
            yield stream
        return
    with (
        staged(Path(path)) as draft,
        appending(draft, on_closed) as file,
        nullcontext() if is_stream(draft) else writing_back(file),
        compressing(file, path) if compress else nullcontext(file) as packed,
    ):
        yield packed


@contextmanager
def appending(draft: Path, on_closed: Callable[[], None] = lambda: None) -> Iterator[BinaryIO]:
    """What `staged` gave, opened for writing. A pipe behaves as in `open_output`."""
    if not _pipe(draft):
        with open(draft, "ab") as file:
            yield file
        return
    with (
        open(draft, "ab", buffering=0) as pipe,
        io.BufferedWriter(_Outlet(pipe, draft, on_closed)) as stream,
    ):
        yield stream


def compressing(file: BinaryIO, name: Source) -> AbstractContextManager[BinaryIO]:
    """`file` behind the compressor that the suffix of `name` asks for, if any."""
    compression = COMPRESSIONS.get(Path(name).suffix.lower())
    if compression is None:
        return nullcontext(file)
    from xopen import xopen

    stream = cast(BinaryIO, xopen(file, "wb", format=compression, threads=0))
    if compression == "zst":  # Unless a write gets past the buffer, zstd leaves no frame at all.
        getattr(stream, "raw", stream).write(b"")
    return stream


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """An empty hidden file to append to, which becomes `path` if the block ends without an error.

    It holds no file open. A link is written through; a pipe or a device is handed back as it is.
    """
    if is_stream(path):
        yield path
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:_DRAFT_NAME_LETTERS]}.{os.urandom(4).hex()}.partial")
    try:
        draft.touch(exist_ok=False)
        with suppress(OSError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IWUSR)
        yield draft
        with open(draft, "ab") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft) or error.errno in DISK_FULL:
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


class _Outlet(io.RawIOBase):
    """Catches a broken pipe where it is written to, since the error does not say whose it is."""

    def __init__(self, file: BinaryIO, path: Source, on_closed: Callable[[], None]) -> None:
        self._file, self._path, self._on_closed = file, path, on_closed
        self._discarding = False

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if not self._discarding:
            try:
                written = self._file.write(data)
                self._file.flush()
                return written
            except BrokenPipeError as error:
                if _identity(self._path, sys.stdout) != _identity(STANDARD, sys.stdout):
                    error.filename = str(self._path)
                    raise
                self._discarding = True
                self._on_closed()
        return len(data)


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe, a device or an open descriptor, which renaming would not reach."""
    if os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")):
        return True
    return path.exists() and not (path.is_file() or path.is_dir())


def _status(path: Source, standard: object) -> os.stat_result | None:
    try:
        return os.stat(cast(BinaryIO, standard).fileno() if is_standard(path) else path)
    except (OSError, AttributeError):
        return None


def _pipe(source: Source) -> tuple[int, int] | None:
    """Equal for two names of one pipe; None for anything else."""
    status = _status(source, sys.stdin)
    if status and (stat.S_ISFIFO(status.st_mode) or stat.S_ISSOCK(status.st_mode)):
        return status.st_dev, status.st_ino
    return None


def _identity(path: Source, standard: object) -> object:
    """Equal for two names of one file or pipe, made or yet to be made.

    None for a device such as /dev/null or a terminal, which any number of outputs may share.
    """
    if status := _status(path, standard):
        return None if stat.S_ISCHR(status.st_mode) else (status.st_dev, status.st_ino)
    return STANDARD if is_standard(path) else os.path.realpath(path)
