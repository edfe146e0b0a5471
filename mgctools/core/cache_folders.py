"""Where machine code is kept, and how to tell that it was made from today's source."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent.parent
_IMPORT = re.compile(r"^ *from (mgctools[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folders(source: Path) -> Iterator[Path]:
    """Where machine code may be kept, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "mgctools")
    else:
        yield source.parent / "__pycache__"
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user.is_absolute():
        yield user / "mgctools"
    with suppress(OSError):
        scratch = Path(tempfile.gettempdir(), f"mgctools-{os.getuid()}")
        scratch.mkdir(mode=0o700, exist_ok=True)
        status = scratch.lstat()
        # What is loaded from here gets run, so nobody else may be able to write to it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield scratch


@cache
def fingerprint(source: Path) -> bytes:
    """A digest of a module, and of all of ours that it imports, directly or not."""
    files, pending = set(), [source.resolve()]
    while pending:
        if (file := pending.pop()) not in files:
            files.add(file)
            pending += _imports(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).digest()


@cache
def _imports(source: Path) -> list[Path]:
    modules = []
    for package, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    paths = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return [path for path in paths if path.is_file()]
