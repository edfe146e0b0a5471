"""Which files are each other's mates, and which hold only index reads."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from mgctools.core.errors import InputError
from mgctools.streams.batch import Batch
from mgctools.streams.content import Tally, as_text, read_content
from mgctools.streams.formats import first_line, holds_alignments, read_source
from mgctools.streams.mates import mate_mark, share_names

Overlap: TypeAlias = Callable[[Batch, Batch], bool]
"""Tells whether most of these would-be pairs overlap as mates do."""

_LOOK_AHEAD = 200
"""Reads that tell whether two files are mates: enough that a few bad ones do not decide."""
_ROLE = re.compile(r"(.*[_.-]|)([RI][1-4])([_.].*)|(.*_)([12])(\..*)")
"""`S1_L001_R1_001.fastq.gz` or `SRR1_1.fastq`: the role, and what stands before and after it."""
_LANE = re.compile(r"_L\d{3}_")
_UNPAIRED = re.compile("unpaired|unmatched|single|orphan", re.I)
"""What trimmers call the files of reads that have lost their mates."""


class Opening(NamedTuple):
    """How a file starts. One that cannot be read yet has the defaults."""

    header: str = ""
    """Of the first record of FASTA or FASTQ, with its `>` or `@`."""
    sequence: bytes = b""
    """The line after that."""
    alignments: bool = False

    @classmethod
    def of(cls, file: Path) -> "Opening":
        with suppress(InputError):  # It is raised again when the file is read.
            content = as_text(read_content(file))
            if holds_alignments(content):
                return cls(alignments=True)
            number, header = first_line(content)
            if header.startswith((">", "@")):
                return cls(header, b"".join(content.head.split(b"\n", number + 1)[number:][:1]))
        return cls()

    @property
    def name(self) -> str:
        return re.sub(r"(/[12])?(\s.*)?$", "", self.header[1:])


@dataclass
class Pairing:
    mates: dict[Path, Path] = field(default_factory=dict)
    """The file of second mates, for each file of first mates."""
    index_reads: list[Path] = field(default_factory=list)
    faults: dict[Path, str] = field(default_factory=dict)
    """Files that are surely mates but cannot be paired, with the reason."""
    doubts: list[str] = field(default_factory=list)
    """Why files that might be mates are taken for single reads."""


def pair_files(openings: Mapping[Path, Opening], overlap: Overlap | None) -> Pairing:
    """Files are matched by their names, and those that are left by their first reads' headers."""
    pairing = Pairing()
    families: dict[Path, dict[str, Path]] = defaultdict(dict)
    for file, opening in openings.items():
        name, role = _role(file)
        if role and not opening.alignments:
            families[name][role] = file
    for family in families.values():
        pairing.index_reads += _take_index_reads(family, openings)
        if len(family) == 2 and not _UNPAIRED.search(min(family.values()).name):
            one, two = sorted(family.values())
            _judge(one, two, openings, overlap, pairing)
    _pair_by_headers(openings, pairing)
    paired = {_without_lane(name) for name, family in families.items() if _paired(family, pairing)}
    for name, family in families.items():
        if len(family) == 1 and not _paired(family, pairing):
            [(role, file)] = family.items()
            if _without_lane(name) in paired:
                pairing.faults[file] = f"{file} has no file of mates, though other lanes do"
            elif role == "R2" and len(openings) > 1:
                pairing.doubts.append(f"{file} has no file of first mates")
    return pairing


def may_have_mates(file: Path) -> bool:
    """Whether it is named as Illumina's files of first mates are."""
    return _role(file)[1] == "R1"


def needs_first_mates(file: Path, opening: Opening) -> bool:
    """Whether it is named or marked as a file of second mates or of indexes."""
    role = _role(file)[1]
    return (role.startswith(("R", "I")) and role != "R1") or mate_mark(opening.header) == 2


def _role(file: Path) -> tuple[Path, str]:
    """The name that the file shares with its mates and indexes, and which of them it is."""
    if not (found := _ROLE.fullmatch(file.name)):
        return file, ""
    before, role, after = (part for part in found.groups() if part is not None)
    return file.with_name(f"{before}*{after}"), role


def _paired(family: Mapping[str, Path], pairing: Pairing) -> bool:
    return any(file in pairing.mates or file in pairing.mates.values() for file in family.values())


def _without_lane(name: Path) -> Path:
    return name.with_name(_LANE.sub("_", name.name))


def _take_index_reads(family: dict[str, Path], openings: Mapping[Path, Opening]) -> list[Path]:
    """Remove I1 and I2 from beside R1, and also an index or UMI that was numbered as a read."""
    if "R1" not in family:
        return []
    reads = sorted(role for role in family if role.startswith("R"))
    lengths = {role: len(openings[family[role]].sequence) for role in reads}
    last, between = reads[-1], reads[1:-1]
    numbered = [role for role in between if 2 * lengths[role] < min(lengths["R1"], lengths[last])]
    return [family.pop(role) for role in sorted(family) if role not in reads or role in numbered]


def _judge(
    one: Path, two: Path, openings: Mapping[Path, Opening], overlap: Overlap | None, into: Pairing
) -> None:
    """Numbered chunks of single reads may be named like mates, and their reads too."""
    marks = [mate_mark(openings[file].header) for file in (one, two)]
    if not (openings[one].header or openings[two].header) or marks[0] == marks[1] == 1:
        return
    one_name, named_r1 = openings[one].name == openings[two].name, _role(one)[1] == "R1"
    marked = marks[0] == 1 and (marks[1] == 2 or named_r1)
    try:
        first, second = _first_reads(one), _first_reads(two)
    except InputError:  # Reading them will name the damage.
        if marked or one_name or named_r1:
            into.mates[one] = two
        return
    count = min(len(first), len(second))
    first, second = first.span(0, count), second.span(0, count)
    if not count or not share_names(first, second)[0]:
        if marked:
            names = " and ".join(repr(openings[file].name or "nothing") for file in (one, two))
            into.faults[one] = f"{one} and {two} should be mates, but they start with {names}"
        elif named_r1:
            into.doubts.append(f"{one} and {two} do not start with reads of one name")
    elif marked or (one_name and named_r1) or (overlap and overlap(first, second)):
        into.mates[one] = two
    elif one_name:
        into.doubts.append(f"{one} and {two} are not marked as mates, and do not overlap")


def _pair_by_headers(openings: Mapping[Path, Opening], pairing: Pairing) -> None:
    """Such as `forward.fq` and `reverse.fq`, or `R1/a.fq` and `R2/a.fq`."""
    settled = {*pairing.mates, *pairing.mates.values(), *pairing.index_reads}
    sides: dict[tuple[str, int | None], list[Path]] = defaultdict(list)
    for file, opening in openings.items():
        if file not in settled:
            sides[opening.name, mate_mark(opening.header)].append(file)
    for (name, mark), firsts in sides.items():
        if mark != 1 or not (seconds := sides.get((name, 2))):
            continue
        if len(firsts) == len(seconds):
            pairing.mates.update(zip(firsts, seconds, strict=True))
        else:
            files = ", ".join(map(str, firsts + seconds))
            pairing.faults[firsts[0]] = (
                f"{files} all start with {name!r}, so their mates are unclear"
            )


def _first_reads(file: Path) -> Batch:
    return next(read_source(file, Tally()), Batch.from_strings([])).span(0, _LOOK_AHEAD)
