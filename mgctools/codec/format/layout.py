"""What an oligo holds, and how much redundancy a pool gets. Cheap to import."""

from dataclasses import asdict, dataclass, replace
from fractions import Fraction

from mgctools.core.errors import UsageError

BARCODE_LENGTH = 12
SYMBOL_BYTES = 2
"""A symbol of the outer code has 16 bits. The index and the packet number are one symbol each."""
POSITIONS = 1 << 16
"""The length of the outer code, and also the most packets a file can have."""
MAX_INNER_PARITIES = 64
MAX_LENGTH = 1000
"""At four bases a byte, this stays within the 255 bytes that an inner codeword can have."""


@dataclass(frozen=True)
class Layout:
    """The shape of one oligo: `[index] [packet number] [fragment] [guess parities] [barcode]`."""

    fragment_bytes: int
    inner_parities: int
    markers: bool = False
    numbered: bool = False
    """Whether the oligo carries a packet number."""

    @classmethod
    def fit(cls, length: int, inner_parities: int, markers: bool, numbered: bool) -> "Layout":
        """The layout with the largest fragment whose oligo has at most `length` bases."""
        if not 0 <= inner_parities <= MAX_INNER_PARITIES:
            nearest = min(max(inner_parities, 0), MAX_INNER_PARITIES)
            raise UsageError(
                f"an oligo can have 0 to {MAX_INNER_PARITIES} inner parities; "
                f"the nearest that works is --inner-parities {nearest}"
            )
        if markers and inner_parities == 0:
            raise UsageError(
                "markers are part of the inner code, and --inner-parities 0 has none; "
                "the nearest that works is --no-markers, or --inner-parities 2"
            )
        if markers and inner_parities % 2:
            raise UsageError(
                "markers need an even number of inner parities; the nearest that works is "
                f"--inner-parities {inner_parities + 1}, or --no-markers"
            )
        if length > MAX_LENGTH:
            raise UsageError(
                f"oligos of {length} nt are too long; the nearest that works is "
                f"--length {MAX_LENGTH}"
            )
        layout = cls(SYMBOL_BYTES, inner_parities, markers, numbered)
        if layout.length > length:
            raise UsageError(
                f"{length} nt leave no room for data beside the index"
                f"{', the packet number' if numbered else ''} and {inner_parities} inner "
                f"parities; the nearest that works is --length {layout.length}"
            )
        while (
            longer := replace(layout, fragment_bytes=layout.fragment_bytes + SYMBOL_BYTES)
        ).length <= length:
            layout = longer
        return layout

    @property
    def message_bytes(self) -> int:
        """The bytes that the inner code protects."""
        return _address_symbols(self.numbered) * SYMBOL_BYTES + self.fragment_bytes

    @property
    def fragment_symbols(self) -> slice:
        """Which 16-bit symbols of a message are the fragment."""
        return slice(_address_symbols(self.numbered), self.message_bytes // SYMBOL_BYTES)

    @property
    def length(self) -> int:
        """In bases. A byte takes four, and a marker of two follows every second byte."""
        body = (self.message_bytes + self.inner_parities) * (5 if self.markers else 4)
        return body + (BARCODE_LENGTH if self.inner_parities else 0)

    def describe(self) -> dict[str, int | bool]:
        """The fields that reports give."""
        return {"length": self.length} | asdict(self)

    def with_numbering(self, numbered: bool) -> "Layout":
        """The same inner code, with a packet number taken from the fragment or given back."""
        fragment_bytes = self.message_bytes - _address_symbols(numbered) * SYMBOL_BYTES
        return replace(self, fragment_bytes=fragment_bytes, numbered=numbered)


def _address_symbols(numbered: bool) -> int:
    """The index, and the packet number if there is one."""
    return 2 if numbered else 1


@dataclass(frozen=True)
class Design:
    """The choices made when a file is encoded."""

    length: int
    """The most bases an oligo may have."""
    inner_parities: int
    markers: bool
    outer_rate: float
    numbered: bool = False
    """Carry a packet number even if the file needs only one packet."""
    packet_size: int | None = None
    """The most oligos that a packet keeps."""

    def layout(self) -> Layout:
        return Layout.fit(self.length, self.inner_parities, self.markers, self.numbered)

    def exact_rate(self) -> Fraction:
        """The outer rate as its decimal digits say, so that rounding is the same everywhere."""
        if not 0 < self.outer_rate <= 1:
            raise UsageError("the outer rate is K/N: it must be above 0 and at most 1")
        return Fraction(str(self.outer_rate))


DEFAULT_PRESET = "medium"
PRESETS = {
    "low": Design(152, 12, True, 0.679),
    "low-large": Design(152, 10, True, 0.679, numbered=True),
    "medium": Design(148, 6, False, 0.712),
    "high": Design(152, 0, False, 0.796),
    "opt": Design(148, 6, False, 0.356),
    "design-a": Design(124, 6, False, 0.80),
    "design-b": Design(122, 6, True, 0.77),
}


def choose_design(
    preset: str = DEFAULT_PRESET,
    *,
    length: int | None = None,
    inner_parities: int | None = None,
    markers: bool | None = None,
    outer_rate: float | None = None,
    packet_size: int | None = None,
) -> Design:
    """A preset, with any of its choices replaced."""
    if preset not in PRESETS:
        raise UsageError(f"there is no preset {preset!r}; choose from {', '.join(PRESETS)}")
    base = PRESETS[preset]
    parities = base.inner_parities if inner_parities is None else inner_parities
    design = Design(
        base.length if length is None else length,
        parities,
        (base.markers and parities > 0) if markers is None else markers,
        base.outer_rate if outer_rate is None else outer_rate,
        base.numbered,
        packet_size,
    )
    design.layout(), design.exact_rate()  # each refuses what is impossible
    return design
