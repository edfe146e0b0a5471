"""What a run was found to hold, and what became of each of its reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mgctools.core.ragged import Ragged
from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.census.ends import find_ends, graph_of
from mgctools.reads.census.pools import same_end

MAIN_SHARE = 0.75
"""Of the reads. A file with so many was picked out, as by PCR, and the others are background."""

_MIN_LABEL = 8
"""Bases of a site that stand in for a tag: enough to be read aloud, and to differ by chance."""
_POOLS_SHOWN, _ENDS_SHOWN = 12, 2
"""In a message. A report has all the pools."""
_USUAL_LENGTHS = (0.05, 0.5, 0.95)
"""Quantiles."""


class PoolCount(NamedTuple):
    number: int
    sites: Sites
    tag: str
    """Empty for the only pool between its sites: any tag then counts as part of the reverse one."""
    length: int
    """The commonest between the sites, tag included."""
    ours: bool
    """Whether the payloads look like our oligos. If not, the sites may be the other way round."""
    payloads: int

    def bears(self, tag: str) -> bool:
        """Whether these bases follow the payload."""
        if (self.tag + self.sites.reverse).startswith(tag):
            return True
        return not self.ours and reverse_complement(self.sites.forward).startswith(tag)

    def shares_a_site(self, other: "PoolCount") -> bool:
        ends = [(one.sites.forward, one.sites.reverse_primer) for one in (self, other)]
        return any(same_end(*two) for two in product(*ends))

    def describe(self) -> dict[str, Any]:
        return {
            "forward": self.sites.forward,
            "reverse": self.sites.reverse_primer,
            "reverse_site": self.sites.reverse,
            "tag": self.tag or None,
            "length": self.length,
            "payloads": self.payloads,
        }


@dataclass(frozen=True)
class Census:
    """Each read is kept, untrimmed or dropped. A concatemer is one read with several payloads."""

    pools: tuple[PoolCount, ...]
    """The commonest first."""
    kept: int
    untrimmed: int
    """Passed on without both sites: payloads that were trimmed before, fragments, foreign DNA."""
    dropped: Mapping[str, int]

    @property
    def reads(self) -> int:
        return self.kept + self.untrimmed + sum(self.dropped.values())

    def label(self, pool: PoolCount) -> str:
        """The bases by which to choose it: its tag, and of its site as much as sets it apart."""
        end, others = pool.tag + pool.sites.reverse, [one for one in self.pools if one != pool]
        for size in range(len(pool.tag) or _MIN_LABEL, len(end)):
            if not any(other.bears(end[:size]) for other in others):
                return end[:size]
        return pool.tag or end[:_MIN_LABEL]

    def lines(self, pools: Sequence[PoolCount]) -> list[str]:
        """The sites of these pools, each pair followed by any tags."""
        lines, shown = [], pools[:_POOLS_SHOWN]
        for sites in dict.fromkeys(pool.sites for pool in shown):
            lines.append(f"sites found: --forward {sites.forward} --reverse-site {sites.reverse}")
            for pool in (pool for pool in shown if pool.sites == sites):
                tag = f"--tag {self.label(pool)}: " * (len(self.pools) > 1)
                lines.append(f"  {tag}{pool.payloads:,} reads, {pool.length} nt between the sites")
        if more := len(pools) - len(shown):
            lines.append(f"and {more:,} more pools (see --report)")
        return lines

    def table(self) -> str:
        """Separated by tabs, with a row for each pool."""
        rows = [pool.describe() for pool in self.pools]
        lines = [rows[0].keys(), *([str(cell or "-") for cell in row.values()] for row in rows)]
        return "".join("\t".join(line) + "\n" for line in lines)

    def fates(self) -> str:
        counts = {"passed on untrimmed": self.untrimmed} | dict(self.dropped)
        others = ", ".join(f"{why.replace('_', ' ')} ({n:,})" for why, n in counts.items() if n)
        kept = f"{self.kept:,} of {self.reads:,} reads kept"
        return f"{kept}; the others: {others}" if others else kept

    def describe(self) -> dict[str, Any]:
        return {
            "reads": self.reads,
            "kept": self.kept,
            "untrimmed": self.untrimmed,
            "dropped": dict(self.dropped),
            "pools": [pool.describe() | {"label": self.label(pool)} for pool in self.pools],
        }


def describe_siteless(reads: Ragged) -> list[str]:
    """The lengths of reads in which no pair of sites was found, and what they do share."""
    if not reads.size:
        return []
    short, usual, long = np.quantile(reads.lengths, _USUAL_LENGTHS).astype(int)
    lengths = f"{usual:,} nt" if short == long else f"mostly {short:,} to {long:,} nt"
    lines = [f"the reads without a pair of sites have {lengths}"]
    if ends := find_ends(graph_of(reads))[:_ENDS_SHOWN]:
        shared = " and ".join(end.bases for end in ends)
        lines.append(
            f"many share {shared}, as they would an adapter or a site, but nothing follows at a "
            "regular distance"
        )
    return lines
