"""What an archive's units hold, and between which primers. It is stored as one more unit."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mgctools.archive.names import check_names
from mgctools.archive.unit import Member
from mgctools.codec.format.packet import HEADER_BYTES
from mgctools.core.errors import InputError

FILE_NAME = "catalogue.json"
MAX_OUTER_RATE = 0.25
"""About that of the smallest unit, whose 24 spare oligos outnumber its fragments."""
_MAX_BYTES = 64 << 20
"""Room for a million names. A stranger's catalogue is read into memory, so it has a bound."""


class Listing(NamedTuple):
    """One unit. The fields are those of the JSON, as docs/format.md gives them."""

    name: str
    forward: str
    reverse: str
    """The primer as ordered."""
    bytes: int
    sha256: str
    oligos: int
    layout: dict[str, int | bool]
    files: dict[str, int]

    @property
    def fragments(self) -> int | None:
        """The fewest oligos that can hold it."""
        size = self.layout.get("fragment_bytes")
        return -(-(HEADER_BYTES + self.bytes) // size) if type(size) is int and size > 0 else None


_TYPES = (str, str, str, int, str, int, dict, dict)


def write_catalogue(listings: Sequence[Listing]) -> bytes:
    units = [listing._asdict() for listing in listings]
    return json.dumps({"units": units}, ensure_ascii=False, separators=(",", ":")).encode()


def read_catalogue(members: Sequence[Member], units: int) -> list[Listing]:
    """From the members of its ZIP file. Fields that later versions may add are passed over."""
    member = next((member for member in members if member.name == FILE_NAME), None)
    if member is None or member.size > _MAX_BYTES:
        raise InputError(f"it holds no {FILE_NAME} of at most {_MAX_BYTES:,} bytes")
    try:
        listings = [*map(_listing, json.loads(b"".join(member.chunks()))["units"])]
        if len(listings) != units:
            raise ValueError
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"its {FILE_NAME} does not list {units:,} units as pack would") from None
    check_names(name for listing in listings for name in listing.files)
    return listings


def _listing(fields: dict[str, Any]) -> Listing:
    listing = Listing(*(fields[name] for name in Listing._fields))
    if not (
        tuple(map(type, listing)) == _TYPES
        and re.fullmatch("[ACGT]+ [ACGT]+", f"{listing.forward} {listing.reverse}")
        and listing.oligos > 0
        and all(type(size) is int for size in listing.files.values())
    ):
        raise ValueError
    return listing
