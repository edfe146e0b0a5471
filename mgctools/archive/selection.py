"""Which of a tube's files are wanted, and what is to be said of those that cannot be had."""

import difflib
import posixpath
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mgctools.archive.contents import Contents
from mgctools.archive.holdings import Holding, State
from mgctools.archive.names import composed, is_within, listed, printable
from mgctools.archive.unit import Member
from mgctools.core.errors import InputError, MgcError, NotRecoverableError, UsageError

_REASONS_SHOWN = 8
"""The report has them all."""


class Selection(NamedTuple):
    holdings: list[Holding]
    """Those that hold something wanted, or may; their files and members are only the wanted."""
    failure: MgcError | None
    """To be raised once the rest is saved."""
    warnings: list[str]

    @property
    def members(self) -> list[Member]:
        return [member for held in self.holdings for member in held.members]


def select(contents: Contents, only: Sequence[str] = ()) -> Selection:
    """Everything, or the files and folders named in `only`."""
    holdings, warnings = contents.holdings, list(contents.warnings)
    if only:
        holdings = _narrowed(holdings, [*map(_as_stored, only)])
    missing = [held for held in holdings if held.state != State.RECOVERED]
    passed_over = [held for held in missing if held.state == State.NOT_AMPLIFIED]
    if passed_over and not only and len(missing) < len(holdings):
        missing = [held for held in missing if held.state != State.NOT_AMPLIFIED]
        warnings.append(
            "these reads look like a PCR for part of the archive, and do not give "
            + listed([held.name for held in passed_over])
        )
    return Selection(holdings, _failure(missing, contents) if missing else None, warnings)


def has_all(holdings: Iterable[Holding], only: Sequence[str]) -> bool:
    """Whether everything named is recovered. No folder is spread over several units."""
    names = [member.name for held in holdings for member in held.members]
    return all(any(is_within(name, one) for name in names) for one in map(_as_stored, only))


def _as_stored(name: str) -> str:
    return posixpath.normpath(composed(name))


def _narrowed(holdings: list[Holding], choices: list[str]) -> list[Holding]:
    def wanted(name: str) -> bool:
        return any(is_within(name, choice) for choice in choices)

    known = [name for held in holdings for name in held.files or ()]
    unknown = [one for one in choices if not any(is_within(name, one) for name in known)]
    unnamed = [held for held in holdings if held.files is None] if unknown else []
    if unknown and not unnamed:
        raise UsageError(f"there is no '{printable(unknown[0])}'; {_hint(unknown[0], known)}")
    narrowed = [
        held._replace(files=files, members=[m for m in held.members if m.name in files])
        for held in holdings
        if (files := {name: size for name, size in (held.files or {}).items() if wanted(name)})
    ]
    return narrowed + unnamed


def _hint(choice: str, known: list[str]) -> str:
    near = [name for name in known if f"/{choice}/".casefold() in f"/{name}/".casefold()]
    near = near or difflib.get_close_matches(choice, known, 1)
    return f"did you mean '{printable(near[0])}'?" if near else "--list shows what there is"


def _failure(missing: list[Holding], contents: Contents) -> MgcError:
    if contents.has_catalogue and not any(held.reads for held in contents.holdings):
        return NotRecoverableError(
            f"these reads give only the catalogue, and not {listed([h.name for h in missing])}; "
            "amplify with the primers that --list shows"
        )
    # Those with most reads are the likeliest to be what the user is after.
    missing = sorted(missing, key=lambda held: -held.reads)
    lines = [f"not restored: {', '.join(printable(held.name) for held in missing)}"]
    for held in missing[:_REASONS_SHOWN]:
        name, sites = f"{printable(held.name)}: " * (len(missing) > 1), held.sites
        lines.append(f"  {name}{held.reason}")
        if sites:
            lines.append(f"  its primers are {sites.forward} and {sites.reverse_primer}")
    refused = any(held.state == State.REFUSED for held in missing)
    return (InputError if refused else NotRecoverableError)("\n".join(lines))
