"""How much memory a command may use, and where it puts what does not fit."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from mgctools.core.errors import UsageError

PROGRAM_BYTES = 220_000_000
"""Python, the compiled kernels and the readers' buffers."""
MIN_ROOM = 16_000_000
"""Some 10,000 reads. Smaller bins would save next to nothing beside the program itself."""
_SLACK = 1.1
"""The memory in use is only estimated, so a run may pass its limit by this much without a word."""
_DEFAULT_SHARE = 0.5
"""The other half is for the other commands of a pipe."""
_LARGE_BLOCK_BYTES = 16_000_000
"""Half of what a thread may then keep, which is ample for a batch of records."""
_CGROUPS = Path("/sys/fs/cgroup")


def _room(size: int) -> int:
    return max(size - PROGRAM_BYTES, MIN_ROOM)


@cache
def machine_memory() -> int:
    """All that is installed, or less if a container or a job scheduler says so."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        memberships = Path("/proc/self/cgroup").read_text()
    except OSError:
        return installed
    return min([installed, *cgroup_limits(memberships, _CGROUPS)])


def peak_memory() -> int:
    """The most that this process has held, or 0 if the system does not say.

    `getrusage` would count the process that started it too.
    """
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return 1024 * int(found[1])
    return 0


@contextmanager
def watching_peak(size: int, warn: Callable[[str], None]) -> Iterator[None]:
    """Warn of a limit that cannot be kept, and at the end of one that was not."""
    limit = PROGRAM_BYTES + _room(size)
    if limit > size:
        warn(f"--memory is less than the program needs, so it uses {limit // 10**6}MB")
    earlier_peak = peak_memory()  # A calling program's higher peak would hide this run's.
    try:
        yield
    finally:
        if earlier_peak < limit and (peak := peak_memory()) > _SLACK * limit:
            warn(f"this run took {peak // 10**6:,}MB, which is more than --memory")


def reuse_freed_memory() -> None:
    """Spare each batch of a stream the page faults for a new workspace.

    glibc keeps freed memory only up to twice the largest block that it has seen freed: see
    M_MMAP_THRESHOLD in mallopt(3). This block is never touched, and so costs nothing.
    """
    bytes(_LARGE_BLOCK_BYTES)


def cgroup_limits(memberships: str, root: Path) -> Iterator[int]:
    """Of the groups that /proc/self/cgroup lists, and of all above them."""
    for line in memberships.splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            top, name = root, "memory.max"
        elif "memory" in controllers.split(","):  # version 1
            top, name = root / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # A container hides some, and "max" is no limit.
                yield int((top / group / name).read_text())


@dataclass(frozen=True)
class Memory:
    room: int = field(default_factory=lambda: _room(int(_DEFAULT_SHARE * machine_memory())))
    """Bytes for the data."""
    folder: Path | None = None
    """For temporary files; by default the system's."""

    @classmethod
    def limited_to(cls, size: int | None, folder: Path | None = None) -> "Memory":
        """`size` is for the whole process."""
        if folder and not folder.is_dir():
            raise UsageError(f"--tmp-dir {folder} is not a folder")
        if folder and not os.access(folder, os.W_OK | os.X_OK):
            raise UsageError(f"--tmp-dir {folder} cannot be written to")
        return cls(folder=folder) if size is None else cls(_room(size), folder)
