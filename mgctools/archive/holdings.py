"""One pool of a tube, opened: a unit's files, a single file, or the reason why there is none."""

import hashlib
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from mgctools.archive.unit import Member, Place, Unit, open_unit
from mgctools.core.errors import InputError
from mgctools.decode.tube import PoolOutcome
from mgctools.design.primers import Sites


class State(StrEnum):
    RECOVERED = "recovered"
    LOST = "lost"
    NOT_AMPLIFIED = "not amplified"
    """The reads are of a PCR for other units."""
    REFUSED = "refused"
    """Decoded, but unsafe or too new."""


class Holding(NamedTuple):
    name: str
    sites: Sites | None
    reads: int = 0
    state: State = State.LOST
    reason: str | None = None
    """Why it is not recovered."""
    place: Place | None = None
    files: dict[str, int] | None = None
    """Names and sizes, if they are known."""
    members: Sequence[Member] = ()
    sha256: str | None = None
    fragments: int | None = None
    """K, of all its packets."""
    outcome: PoolOutcome | None = None
    """What the decoder made of its reads, if it had any to itself."""

    @property
    def is_past_hope(self) -> bool:
        """A unit that was only carried over in a PCR, or has fewer reads than it needs oligos."""
        too_few = self.place is not None and self.reads < (self.fragments or 0)
        return self.state == State.NOT_AMPLIFIED or too_few

    def with_file(self, content: bytes) -> "Holding":
        """A file that is no unit is the only member, under the holding's name."""
        try:
            unit = open_unit(content)
        except InputError as error:
            return self._replace(state=State.REFUSED, reason=str(error))
        unit = unit or Unit(None, [Member(self.name, len(content), lambda: iter([content]))])
        tops = dict.fromkeys(member.name.partition("/")[0] for member in unit.members)
        return self._replace(
            name=", ".join(tops),
            state=State.RECOVERED,
            place=unit.place,
            files={member.name: member.size for member in unit.members},
            members=unit.members,
            sha256=hashlib.sha256(content).hexdigest(),
        )

    def describe(self) -> dict[str, Any]:
        """The figures that reports give."""
        return {
            "name": self.name,
            "unit": self.place and self.place.number,
            "forward": self.sites and self.sites.forward,
            "reverse": self.sites and self.sites.reverse_primer,
            "reads": self.reads,
            "state": self.state,
            "reason": self.reason,
            "sha256": self.sha256,
            "files": self.files,
        }
