"""From the paths that a user names to the entries of an archive."""

import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from mgctools.archive.names import check_names, composed, listed, printable
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.unit import CATALOGUE
from mgctools.core.errors import InputError, UsageError
from mgctools.streams.content import read_content


class Entry(NamedTuple):
    name: str
    """In the archive. That of an empty folder ends in /."""
    path: Path
    size: int

    def read(self) -> bytes:
        content = b"" if self.name.endswith("/") else self.path.read_bytes()
        if len(content) != self.size:
            raise InputError(f"{printable(str(self.path))} changed while it was being packed")
        return content


class NamedItems(NamedTuple):
    items: dict[str, list[Entry]]
    """The entries under each path that was named, by its own name. All are in order of name."""
    warnings: list[str]


def gather(paths: Sequence[Path], outputs: Iterable[Path] = ()) -> NamedItems:
    """A path that is named may be a link. Inside a folder, links and the `outputs` are skipped."""
    if not paths:
        raise UsageError("name the files or folders to pack")
    walk = _Walk(outputs)
    names = [composed(os.path.basename(os.path.abspath(path))) for path in paths]
    try:
        check_names(names)
        items = {
            name: sorted(walk.named(path, name))
            for name, path in sorted(zip(names, paths, strict=True))
        }
        check_names(entry.name for entries in items.values() for entry in entries)
    except InputError as error:
        raise InputError(f"{error}; rename it") from None
    warnings = [f"skipped {kind}: {listed(sorted(found))}" for kind, found in walk.skipped.items()]
    empty = [name for name, entries in items.items() if not any(entry.size for entry in entries)]
    if len(empty) == len(items):
        raise InputError("; ".join([f"there is not a byte to pack in {listed(empty)}", *warnings]))
    if empty:
        warnings.append(f"stored, but empty: {listed(empty)}")
    if walk.respelt:
        warnings.append(
            "these names are stored in Unicode's composed form, which looks the same: "
            + listed(sorted(walk.respelt))
        )
    return NamedItems(items, warnings)


def _check_replaceable(output: Path) -> None:
    """Only an earlier sheet, label or report may be left out, and then written over."""
    head = read_content(output).head
    signs = primer_pairs()[CATALOGUE].forward.encode(), b'"mgctools_version"'
    if head and not any(sign in head for sign in signs):
        raise UsageError(
            f"{printable(str(output))} is among the files to pack, and would be written over "
            "instead; write to another file"
        )


class _Walk:
    def __init__(self, outputs: Iterable[Path]) -> None:
        self.skipped: dict[str, list[str]] = {}
        self.respelt: list[str] = []
        self._outputs = [output.stat() for output in outputs if output.is_file()]

    def named(self, path: Path, name: str) -> Iterator[Entry]:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
            raise UsageError(f"{printable(str(path))} is a pipe or a device, not a file or folder")
        return self._entries(path, name, status)

    def _entries(self, path: Path, name: str, status: os.stat_result) -> Iterator[Entry]:
        if path.name != composed(path.name):
            self.respelt.append(name)
        if stat.S_ISREG(status.st_mode):
            yield Entry(name, path, status.st_size)
            return
        children = [(child, child.lstat()) for child in sorted(path.iterdir())]
        kept = [child for child in children if not self._skips(*child)]
        # Two spellings of a folder's name would otherwise merge without a word.
        names = [f"{name}/{composed(child.name)}" for child, _ in kept]
        check_names(names)
        for (child, child_status), child_name in zip(kept, names, strict=True):
            yield from self._entries(child, child_name, child_status)
        if not kept:
            yield Entry(f"{name}/", path, 0)

    def _skips(self, path: Path, status: os.stat_result) -> bool:
        if stat.S_ISLNK(status.st_mode):
            kind = "links"
        elif not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
            kind = "devices, pipes or sockets"
        elif any(os.path.samestat(status, output) for output in self._outputs):
            _check_replaceable(path)
            kind = "what this command writes"
        else:
            return False
        self.skipped.setdefault(kind, []).append(str(path))
        return True
