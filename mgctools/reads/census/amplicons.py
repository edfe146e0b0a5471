"""Pools as `demux` takes them: between two sites, and told apart by tags."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.census.ends import MAX_TAG
from mgctools.reads.census.pools import Pool, are_apart, same_end
from mgctools.reads.demux.tags import BASES_PER_EDIT
from mgctools.reads.stretches import MIN_SITE

_MIN_TAG = BASES_PER_EDIT
"""The shortest tag that may have an error."""


class _Fork(NamedTuple):
    """Where a pool's closing end parts from that of the first pool of its amplicon."""

    at: int
    """In the first pool's end."""
    rest: int
    """The bases of its own end that come after."""


class Amplicon(NamedTuple):
    sites: Sites
    tags: tuple[str, ...]
    """One for each pool; none for a lone pool, whose tag cannot be told from its site."""
    pools: tuple[int, ...]
    """Their numbers."""
    length: int | None
    """Between the sites."""

    def hosts(self, other: "Amplicon") -> bool:
        """Whether the other's reads have these sites too, and only their length tells them apart.

        Its reverse site is then this one's, after a tag that could not be told from it.
        """
        tag = other.sites.reverse.find(self.sites.reverse[:MIN_SITE], 0, MAX_TAG + MIN_SITE)
        if tag < 0 or not (self.length and other.length):
            return False
        apart = are_apart(self.length, other.length + tag)
        return apart and same_end(self.sites.forward, other.sites.forward)


def group_by_sites(pools: Sequence[Pool]) -> list[Amplicon]:
    """Pools of one length share an amplicon if their ends differ only beside the reverse site."""
    families: list[dict[int, _Fork]] = []
    for number, pool in enumerate(pools):
        for family in families:
            if fork := _fork(pools[next(iter(family))], pool):
                joined = family | {number: fork}
                if _tags_are_distinct(_amplicon(pools, joined).tags):
                    family[number] = fork
                    break
        else:
            families.append({number: _Fork(len(pool.closing), 0)})
    return [_amplicon(pools, family) for family in families]


def _fork(leader: Pool, pool: Pool) -> _Fork | None:
    """None unless the two differ only by tags."""
    if not (leader.length and pool.length and same_end(leader.opening, pool.opening)):
        return None
    one, two = leader.closing, pool.closing
    match = SequenceMatcher(None, one, two, autojunk=False).find_longest_match()
    tags = len(one) - match.a - match.size, len(two) - match.b - match.size
    if match.size < MIN_SITE or not 0 < min(tags) <= max(tags) <= MAX_TAG:
        return None
    apart = are_apart(leader.length + tags[0], pool.length + tags[1])
    return None if apart else _Fork(match.a + match.size, tags[1])


def _amplicon(pools: Sequence[Pool], family: dict[int, _Fork]) -> Amplicon:
    leader, shared = pools[next(iter(family))], min(at for at, _ in family.values())
    if len(family) > 1:  # Tags may happen to end alike, and a shorter one could bear no error.
        shared -= max(_MIN_TAG - min(at - shared + rest for at, rest in family.values()), 0)
    sites = Sites(leader.opening, reverse_complement(leader.closing[:shared]))
    tags = tuple(
        reverse_complement(pools[number].closing)[: at - shared + rest]
        for number, (at, rest) in family.items()
    )
    length = leader.length and leader.length + len(tags[0])
    return Amplicon(sites, tags if len(tags) > 1 else (), tuple(family), length)


def _tags_are_distinct(tags: Sequence[str]) -> bool:
    *others, new = tags
    return not any(new.endswith(other) or other.endswith(new) for other in others)
