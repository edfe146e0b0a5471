"""What vendors take. Light enough for `--help` to import."""

from enum import StrEnum
from typing import NamedTuple

DEFAULT_POOL_NAME = "pool"


class Format(StrEnum):
    FASTA = "fasta"
    TWIST = "twist"
    IDT = "idt"
    AGILENT = "agilent"
    LINES = "lines"


class Vendor(NamedTuple):
    name: str
    shortest: int
    longest: int
    columns: tuple[str, ...]


VENDORS = {
    Format.TWIST: Vendor("Twist", 20, 350, ("name", "sequence")),
    Format.IDT: Vendor("IDT", 40, 350, ("Pool name", "Sequence")),
    Format.AGILENT: Vendor("Agilent", 30, 230, ("SequenceName", "Sequence", "Replication")),
}
