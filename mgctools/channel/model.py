"""What happens to a pool between the order and the reads. Light enough for `--help` to import."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from mgctools.core.errors import UsageError

MIXES = {"unequal": (0.527, 0.447, 0.026), "equal": (1 / 3, 1 / 3, 1 / 3)}
"""The paper's shares of substitutions, deletions and insertions."""

Shares = tuple[float, ...]
"""Of several outcomes. They need not add up to 1."""
Range = tuple[int, int]
"""Two lengths in nt, the smaller first."""

_MAX_SHARES = 100
"""Far more than an error or a lost end has bases, and it bounds the room kept for insertions."""

SHARE_FIELDS = (
    "substitution_lengths",
    "deletion_lengths",
    "insertion_lengths",
    "lost_ends",
    "break_bases",
)
"""The fields of `Channel` that are `Shares`."""
RANGE_FIELDS = ("size_selection", "tail")
"""Those that are a `Range`."""

_REFINES = {"break_bases": "breaks", "tail_bases": "tail"} | {
    f"{kind}_lengths": "synthesis" for kind in ("substitution", "deletion", "insertion")
}
"""Fields of `Channel` that act only through another. One that is given without it is refused."""
_SHAPES_ERRORS = {
    "mix": "error_rate",
    "burst": "error_rate",
    "homopolymer_deletions": "error_rate",
    "synthesis_mix": "synthesis_error_rate",
}
"""Options that act only through an error rate. Scripts may give them alone, so that only warns."""


class FieldError(UsageError):
    """A wrong value in a `Channel`. Profiles and Python name its field, and commands its flag."""

    def __init__(self, name: str, problem: str, *others: str) -> None:
        super().__init__(name, problem, *others)

    def worded(self, spell: Callable[[str], str]) -> str:
        name, problem, *others = self.args
        return " ".join([spell(name), problem, *map(spell, others)])

    def __str__(self) -> str:
        return self.worded(str)


class Adapters(StrEnum):
    NONE = "none"
    ILLUMINA = "illumina"
    NANOPORE = "nanopore"


def parse_mix(text: str) -> tuple[float, ...]:
    """A name in `MIXES`, or three shares such as `0.5,0.4,0.1` or `5:4:1`."""
    if mix := MIXES.get(text.strip().lower()):
        return mix
    if len(shares := _numbers(text)) != 3 or not any(shares):
        raise UsageError(
            f"{text!r} is not a mix: give equal, unequal, or the shares of substitutions, "
            "deletions and insertions, such as 5:4:1"
        )
    return shares


def parse_shares(text: str) -> Shares:
    if not (shares := _numbers(text)):
        raise UsageError(f"{text!r} is not a list of shares, such as 80,15,5")
    return shares


def parse_range(text: str) -> Range:
    """`6-8`, or `7` for `7-7`."""
    if not (match := re.fullmatch(r"\s*(\d{1,9})(?:\s*[-\u2013,:]\s*(\d{1,9}))?\s*", text)):
        raise UsageError(f"{text!r} is not a length or a range of lengths, such as 7 or 6-8")
    return int(match[1]), int(match[2] or match[1])


def _numbers(text: str) -> Shares:
    """Empty unless the text is a list of numbers."""
    words = re.split(r"[\s,:;/]+", text.replace("%", "").strip())
    valid = all(re.fullmatch(r"\d+\.?\d*|\.\d+", word) for word in words)
    return tuple(map(float, words)) if valid else ()


def _require(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise FieldError(name, f"must lie between {lowest:g} and {highest:g}, not {value:g}")


def _require_shares(name: str, shares: Shares) -> None:
    if len(shares) > _MAX_SHARES or not 0 < sum(shares) < float("inf") or min(shares) < 0:
        raise FieldError(name, f"must be up to {_MAX_SHARES} shares, none negative, not all zero")


def _require_range(name: str, lengths: Range, longest: int) -> None:
    if len(lengths) != 2 or not 0 <= lengths[0] <= lengths[1] <= longest:
        raise FieldError(name, f"must be two lengths from 0 to {longest:,}, the smaller first")


@dataclass(frozen=True)
class Rates:
    """The chance that a base is replaced, is lost, or has a random base put before it."""

    substitution: float = 0.0
    deletion: float = 0.0
    insertion: float = 0.0

    def __post_init__(self) -> None:
        for name, rate in vars(self).items():
            _require(f"the {name} rate", rate, 0, 1)
        # Shares that add up to 1 may pass it in their last digits.
        _require("the error rate", round(self.total, 12), 0, 1)

    @classmethod
    def mixed(cls, total: float, mix: Sequence[float] = MIXES["unequal"]) -> "Rates":
        """Split an error rate by three shares, which need not add up to 1."""
        _require("error_rate", total, 0, 1)
        if len(mix) != 3 or min(mix) < 0 or not 0 < sum(mix) < float("inf"):
            raise UsageError("a mix is three shares, none negative and not all zero")
        return cls(*(total * share / sum(mix) for share in mix))

    def adjusted(self, total: float | None, mix: Sequence[float] | None) -> "Rates":
        """With another total, another mix, or both."""
        if total is None and mix is None:
            return self
        return Rates.mixed(self.total if total is None else total, mix or self.mix)

    @property
    def total(self) -> float:
        return self.substitution + self.deletion + self.insertion

    @property
    def mix(self) -> tuple[float, float, float]:
        """The shares of the three kinds; the paper's, where there are no errors to tell by."""
        if not self.total:
            return MIXES["unequal"]
        total = self.total
        return self.substitution / total, self.deletion / total, self.insertion / total


@dataclass(frozen=True)
class Channel:
    """A storage experiment. With only `rates` and `bias` set, it is the paper's channel."""

    rates: Rates = field(default_factory=Rates)
    """Sequencing errors, drawn anew for every read."""
    bias: float = 0.0
    """Oligo abundances are lognormal; this is the sigma of the underlying normal."""
    synthesis: Rates = field(default_factory=Rates)
    """Errors drawn once for each molecule, and so shared by all its reads."""
    physical_redundancy: float | None = None
    """Mean molecules per oligo. None is so many that no molecule is read twice."""
    homopolymer_deletions: float = 0.0
    """In a run of r bases, sequencing deletes 1 + this * (r - 1) times as often as elsewhere."""
    burst: float = 0.0
    """The chance that a sequencing error brings on another at the next base."""
    quality_spread: float = 0.0
    """Standard deviation of the Phred scores. At 0, all bases have that of the error rate."""
    both_strands: bool = False
    adapters: Adapters = Adapters.NONE
    read_length: int | None = None
    """The sequencer's cycles. None reads each molecule to its end."""
    paired: bool = False
    mate_factor: float = 1.0
    """The second mate's error rate, as a multiple of the first's."""
    substitution_lengths: Shares = (1,)
    """The shares of synthesis substitutions that cover 1, 2, 3... bases; each is one error."""
    deletion_lengths: Shares = (1,)
    insertion_lengths: Shares = (1,)
    lost_ends: Shares = (1,)
    """The shares of a molecule's ends that lack 0, 1, 2... bases."""
    breaks: float = 0.0
    """The chance that a strand breaks at a base, which is lost."""
    break_bases: Shares = (1, 1, 1, 1)
    """The shares of breaks at A, C, G and T."""
    size_selection: Range = (0, 0)
    """No fragment is kept up to the first length, all are from the second, linearly between."""
    tail: Range = (0, 0)
    """The fewest and the most random bases that are added at each strand's 3' end."""
    tail_bases: str = "CT"
    chimeras: float = 0.0
    """The share of inserts that begin as one molecule and end as another."""
    concatemers: float = 0.0
    """The share of inserts that are two molecules end to end."""
    pcr_error_rate: float = 0.0
    """Substitutions from the library's PCR: drawn for each insert, and shared by its two mates."""

    def __post_init__(self) -> None:
        # The bounds lie far beyond any experiment: they catch slips, and keep the sums finite.
        _require("bias", self.bias, 0, 10)
        _require("homopolymer_deletions", self.homopolymer_deletions, 0, 100)
        _require("burst", self.burst, 0, 0.99)
        _require("quality_spread", self.quality_spread, 0, 20)
        _require("mate_factor", self.mate_factor, 0, 100)
        if self.physical_redundancy is not None:
            _require("physical_redundancy", self.physical_redundancy, 1e-6, 1e8)
        if self.read_length is not None:
            _require("read_length", self.read_length, 1, 100_000)
        if self.adapters not in list(Adapters):
            raise FieldError("adapters", f"must be one of {', '.join(Adapters)}")
        for name in ("breaks", "chimeras", "concatemers", "pcr_error_rate"):
            _require(name, getattr(self, name), 0, 1)
        for name in SHARE_FIELDS:
            _require_shares(name, getattr(self, name))
        if len(self.break_bases) != len("ACGT"):
            raise FieldError("break_bases", "must be four shares, for A, C, G and T")
        _require_range("size_selection", self.size_selection, 100_000)
        _require_range("tail", self.tail, 1000)
        if not re.fullmatch("[ACGTacgt]+", self.tail_bases):
            raise FieldError("tail_bases", f"must be among A, C, G, T, not {self.tail_bases!r}")

    def overridden(self, **changes: Any) -> "Channel":
        """With these fields changed. Refuses one whose effect needs another that is still off.

        A user who turns that other off by name, as in a series from zero up, is not refused.
        """
        changed, off = replace(self, **changes), Channel()
        for name, needed in _REFINES.items():
            if (
                name in changes
                and needed not in changes
                and vars(self)[needed] == vars(off)[needed]
            ):
                raise FieldError(name, "has no effect without", needed)
        return changed

    def idle_options(
        self, options: Mapping[str, object], spell: Callable[[str], str] = str
    ) -> list[str]:
        """A warning for each of the `options` that made this channel, yet changes no read.

        An option that was not given is None. `spell` gives the name that the user knows it by.
        """
        totals = {"error_rate": self.rates.total, "synthesis_error_rate": self.synthesis.total}
        warnings = [
            f"{spell(name)} has no effect without {spell(rate)}"
            for name, rate in _SHAPES_ERRORS.items()
            if options.get(name) and options.get(rate) is None and not totals[rate]
        ]
        if options.get("homopolymer_deletions") and self.rates.total and not self.rates.deletion:
            warnings.append(
                f"{spell('homopolymer_deletions')} has no effect, since no sequencing error is a "
                f"deletion; give a {spell('mix')} that has some"
            )
        return warnings

    @property
    def synthesis_lengths(self) -> tuple[Shares, Shares, Shares]:
        return self.substitution_lengths, self.deletion_lengths, self.insertion_lengths

    @property
    def mate_rates(self) -> Rates:
        return self.rates.adjusted(min(1, self.rates.total * self.mate_factor), None)

    def plain(self) -> "Channel":
        """The same errors and coverage, in single forward reads of whole inserts, without adapters.

        Broken DNA keeps both its strands: they break at different places, and no primer tells
        them apart.
        """
        return replace(
            self,
            both_strands=self.both_strands and self.breaks > 0,
            adapters=Adapters.NONE,
            read_length=None,
            paired=False,
        )
