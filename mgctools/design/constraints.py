"""The rules that an oligo must meet."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.errors import UsageError
from mgctools.design.lookalikes import LookalikeFinder
from mgctools.design.measures import MotifFinder, gc_content, gc_range, longest_run, tandem_copies
from mgctools.streams.batch import Batch

_ROUNDING = 1e-9
"""A GC content exactly on a limit must pass, however the two were rounded."""


class GcRange(NamedTuple):
    """Fractions of G and C; both ends are allowed."""

    low: float
    high: float

    @classmethod
    def parse(cls, text: str) -> "GcRange":
        """From `45-55`, `45%-55%` or `0.45-0.55`; a colon, comma or space also separates."""
        number = r"\s*(\d+\.?\d*|\.\d+)\s*%?\s*"
        if match := re.fullmatch(f"{number}(?:[-:, \u2013\u2014]|to){number}", text):
            low, high = map(float, match.groups())
            whole = 100 if high > 1 or "%" in text else 1
            if low <= high <= whole and not (whole == 100 and 0 < low < 1):
                return cls(low / whole, high / whole)
        raise UsageError(f"{text!r} is not a GC range; write it like 45-55 or 0.45-0.55")

    def __str__(self) -> str:
        return f"{100 * self.low:g}-{100 * self.high:g}"

    def excludes(self, lowest: Array, highest: Array) -> Array:
        return (lowest < self.low - _ROUNDING) | (highest > self.high + _ROUNDING)


class Rule(NamedTuple):
    name: str
    """Its key in reports."""
    option: str
    """The rule as the command line states it."""
    broken_by: Callable[[Batch], Array]


@dataclass(frozen=True)
class Constraints:
    """The defaults are the paper's."""

    max_homopolymer: int = 4
    gc: GcRange = GcRange(0.45, 0.55)  # noqa: RUF009 (immutable)
    max_repeats: int = 3
    """The most copies in a row of a two- or three-base unit."""
    gc_window: int | None = None
    gc_window_range: GcRange = GcRange(0.3, 0.7)  # noqa: RUF009
    """Wider than `gc`, since a short window varies more by chance."""
    avoid: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Sets of IUPAC motifs, each under the name to report it by."""
    primers: Sequence[str] = ()
    """Those of the whole tube, as ordered. Only an oligo's own sites may resemble one."""

    def rules(self) -> list[Rule]:
        rules = [
            Rule("homopolymer", f"--max-homopolymer {self.max_homopolymer}", self._has_run),
            Rule("gc", f"--gc {self.gc}", self._is_unbalanced),
            Rule("repeats", f"--max-repeats {self.max_repeats}", self._has_repeat),
        ]
        if window := self.gc_window:
            option = f"--gc-window {window} --gc-window-range {self.gc_window_range}"
            excludes = self.gc_window_range.excludes
            rules.append(
                Rule("gc_window", option, lambda batch: excludes(*gc_range(batch, window)))
            )
        for name, motifs in self.avoid.items():
            rules.append(Rule(f"avoid:{name}", f"--avoid {name}", MotifFinder(motifs)))
        if self.primers:
            rules.append(Rule("primers", "--avoid-primers", LookalikeFinder(self.primers)))
        return rules

    def admits(self, oligos: Batch) -> Array:
        """Which oligos break no rule."""
        return np.logical_and.reduce([~rule.broken_by(oligos) for rule in self.rules()])

    def _has_run(self, oligos: Batch) -> Array:
        return longest_run(oligos) > self.max_homopolymer

    def _is_unbalanced(self, oligos: Batch) -> Array:
        content = gc_content(oligos)
        return self.gc.excludes(content, content)

    def _has_repeat(self, oligos: Batch) -> Array:
        return np.maximum(tandem_copies(oligos, 2), tandem_copies(oligos, 3)) > self.max_repeats
