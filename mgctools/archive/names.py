"""The names that an archive may hold. `pack` and `unpack` apply the same rules."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from mgctools.core.errors import InputError
from mgctools.core.phrases import first_few

_MAX_PART_BYTES, _MAX_NAME_BYTES = 255, 1000
"""What Linux allows a file's own name, and a little under what macOS allows a whole path."""
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""Control characters, what reverses the text after it, and bytes that were not UTF-8."""


def composed(name: str) -> str:
    """In Unicode's NFC, since some disks spell an accented letter as two characters."""
    return unicodedata.normalize("NFC", name)


def printable(name: str) -> str:
    """With escapes for whatever a terminal or a page would obey rather than show."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], name)


def listed(names: Sequence[str]) -> str:
    """The first few, for a message."""
    return printable(first_few(names))


def is_within(name: str, choice: str) -> bool:
    """Whether `choice` is this name, or a folder above it."""
    return f"{name}/".startswith(f"{choice}/")


def check_names(names: Iterable[str]) -> None:
    """Refuse names that are unsafe, or that some disk would take for one. A folder's ends in /."""
    seen: dict[str, str] = {}
    for name in names:
        if fault := _fault(name.removesuffix("/")):
            raise InputError(f"the name '{printable(name[:_MAX_NAME_BYTES])}' {fault}")
        folders = [name[: slash.end()] for slash in re.finditer("/", name)]
        for path in folders if name.endswith("/") else [*folders, name]:
            key = unicodedata.normalize("NFD", path.removesuffix("/")).casefold()
            if (other := seen.get(key)) and not (other == path and path.endswith("/")):
                raise InputError(_collision(other, path))
            seen[key] = path


def _fault(name: str) -> str | None:
    parts = name.split("/")
    if {"", ".", ".."}.intersection(parts) or re.match("[A-Za-z]:", name):
        return "does not stay inside a folder on every system"
    if re.search("[\\\\\0]", name):
        return "holds a backslash or a zero byte, which some systems take for the end of a name"
    if re.search("[\ud800-\udfff]", name):
        return "is not in UTF-8"
    if max(len(part.encode()) for part in parts) > _MAX_PART_BYTES:
        return f"has a part of more than {_MAX_PART_BYTES} bytes"
    if len(name.encode()) > _MAX_NAME_BYTES:
        return f"has more than {_MAX_NAME_BYTES:,} bytes"
    return None


def _collision(first: str, second: str) -> str:
    if first.removesuffix("/") == second.removesuffix("/"):
        return f"the name '{printable(first)}' is used twice"
    return (
        f"'{printable(first)}' and '{printable(second)}' are one name on a disk that ignores case"
    )
