"""Primer pairs that can share a tube: each is chosen, in turn, to suit all before it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple

import numpy as np

from mgctools.core.bases import Array, reverse_complement
from mgctools.core.distance import edit_distances
from mgctools.core.errors import UsageError
from mgctools.core.ragged import Ragged
from mgctools.design import primers
from mgctools.design.duplexes import anneal
from mgctools.design.lookalikes import MAX_EDITS
from mgctools.design.primer_candidates import (
    PRIMER_LENGTH,
    Candidate,
    sound_primers,
)
from mgctools.design.primer_checks import (
    ADAPTERS,
    ANNEALING_CELSIUS,
    DIMER_LIMIT,
    STRUCTURE_CELSIUS,
    as_rows,
    is_distant,
)

__all__ = ["ANNEALING_CELSIUS", "DEFAULT_PAIR", "PrimerPair", "design_pairs", "least_distance"]


class PrimerPair(NamedTuple):
    """Both primers as they are ordered, 5' to 3'."""

    name: str
    forward: str
    reverse: str

    @property
    def sites(self) -> primers.Sites:
        return primers.Sites(self.forward, primers.reverse_complement(self.reverse))


DEFAULT_PAIR = PrimerPair("default", "CGACGATAAACTTCCCACAG", "CTAAAGCCGACCCAAGAAAG")
"""Amplifies an archive whose tube has lost its label, so it must never change."""
MAX_PAIRS = 1500
"""Each pair is harder to find than the last; past this, nearly every candidate forms a dimer."""

_DISTANCES = {20: 9, 200: 8}
"""The least edit distance within a tube of up to so many pairs: as much as is quickly found."""
_CROWDED_DISTANCE = 7
"""In larger tubes: a site with three errors is still nearest its own primer."""
_SHIFTED_DISTANCES = {9: MAX_EDITS + 2, 8: MAX_EDITS + 2, _CROWDED_DISTANCE: MAX_EDITS + 1}
"""By that distance, the least from any stretch of another primer. A site that held a lookalike
would fail every oligo in `filter`, and one that is an edit short of it fails many."""
_SHORTEST_SOUGHT = 16
"""A shorter sequence to avoid has a lookalike in too many primers."""
_ADAPTER_DISTANCE = 7
"""From any stretch of an adapter: well beyond the edits that trimmers allow."""
_MAX_CELSIUS_GAP = 1.0
"""Between the melting temperatures of a pair."""
_PAIR_DIMER_LIMIT = -5.0
"""In kcal/mol. A pair's primers meet in every PCR, so they get a far wider margin than others."""
_MISPRIMING_LIMIT = -13.0
"""In kcal/mol at STRUCTURE_CELSIUS. A weaker hold on another's site is gone when primers anneal."""
_PATIENCE = 5000
"""Candidates that fail in a row before the search is given up."""


def least_distance(pairs: int, avoided: int = 0) -> int:
    """The edit distance, on both strands, within a tube of so many pairs and other primers."""
    pairs += avoided // 2
    return next((edits for most, edits in _DISTANCES.items() if pairs <= most), _CROWDED_DISTANCE)


def design_pairs(
    count: int,
    avoid: Sequence[str] = (),
    seed: int = 0,
    advance: Callable[[int], None] = lambda pairs: None,
) -> list[PrimerPair]:
    """Pairs that suit each other, DEFAULT_PAIR, and the other primers in `avoid`.

    The first n pairs of a longer list are the list of n. `advance` is told of each one found.
    """
    if not 0 <= count <= MAX_PAIRS:
        raise UsageError(f"from 0 to {MAX_PAIRS:,} primer pairs can be designed, not {count:,}")
    others = [primers.parse_primer(text, "the primer to avoid", degenerate=True) for text in avoid]
    pairs = []
    with closing(sound_primers(seed)) as candidates:
        for pair in islice(_pairs(candidates, others), count):
            pairs.append(pair)
            advance(1)
    if len(pairs) < count:
        raise UsageError(
            f"only {len(pairs):,} of {count:,} pairs could be found that suit each other and the "
            f"{len(others):,} primers to avoid; ask for fewer, or use two tubes"
        )
    return pairs


def _pairs(candidates: Iterator[Candidate], others: list[str]) -> Iterator[PrimerPair]:
    """Each primer that the tube admits waits there for a partner."""
    tube = _PrimerSet([DEFAULT_PAIR.forward, DEFAULT_PAIR.reverse, *others])
    waiting: list[Candidate] = []
    number = 1
    while True:
        distance = least_distance(number, len(others))
        admitted = (
            new for new in islice(candidates, _PATIENCE) if tube.admits(new.codes, distance)
        )
        if (primer := next(admitted, None)) is None:
            return
        tube.add(primer.codes)
        partner = next((at for at, old in enumerate(waiting) if _match(old, primer)), None)
        if partner is None:
            waiting.append(primer)
        else:
            yield PrimerPair(f"pair_{number}", waiting.pop(partner).letters, primer.letters)
            number += 1


def _match(one: Candidate, other: Candidate) -> bool:
    alike = abs(one.melting_celsius - other.melting_celsius) < _MAX_CELSIUS_GAP
    return alike and _stays_apart(one.codes, Ragged.from_rows([other.codes]), _PAIR_DIMER_LIMIT)


def _stays_apart(primer: Array, partners: Ragged, limit: float) -> bool:
    return anneal(primer, partners, STRUCTURE_CELSIUS, limit) >= limit


def _stretches(sequences: Sequence[str]) -> Ragged:
    """Every stretch as long as a primer, on both strands. A shorter sequence is one stretch."""
    return as_rows(
        [
            strand[at : at + PRIMER_LENGTH]
            for sequence in sequences
            for strand in (sequence, primers.reverse_complement(sequence))
            for at in range(max(len(strand) - PRIMER_LENGTH, 0) + 1)
        ]
    )


def _has_no_lookalike(primer: Array, strands: Ragged, distance: int) -> bool:
    """Whether neither the primer nor any strand is nearer than this to a stretch of the other."""
    copies = Ragged.from_matrix(np.tile(primer, (strands.size, 1)))
    ways = (copies, strands), (strands, copies)
    return all(edit_distances(*way, infix=True).min() >= distance for way in ways)


class _PrimerSet:
    """The primers that a new one must suit, and the sites that they anneal to."""

    def __init__(self, others: Sequence[str]) -> None:
        self._primers = as_rows(others)
        self._sites = as_rows([*map(primers.reverse_complement, others)])
        self._stretches = _stretches(others)
        sought = [other for other in others if len(other) >= _SHORTEST_SOUGHT]
        self._strands = as_rows([*sought, *map(primers.reverse_complement, sought)])
        self._adapters = _stretches([*ADAPTERS.values()])

    def admits(self, primer: Array, distance: int) -> bool:
        site, shifted = Ragged.from_rows([reverse_complement(primer)]), _SHIFTED_DISTANCES[distance]
        return (
            is_distant(primer, self._stretches, distance)
            and _stays_apart(primer, self._primers, DIMER_LIMIT)
            and _stays_apart(primer, self._sites, _MISPRIMING_LIMIT)
            and _stays_apart(primer, Ragged.from_rows([primer]), _PAIR_DIMER_LIMIT)
            and is_distant(primer, site, distance)
            and _has_no_lookalike(primer, site, shifted)
            and is_distant(primer, self._adapters, _ADAPTER_DISTANCE)
            and _has_no_lookalike(primer, self._strands, shifted)
        )

    def add(self, primer: Array) -> None:
        own, site = Ragged.from_rows([primer]), Ragged.from_rows([reverse_complement(primer)])
        self._primers = Ragged.concatenate([self._primers, own])
        self._sites = Ragged.concatenate([self._sites, site])
        self._stretches = Ragged.concatenate([self._stretches, own, site])
        self._strands = Ragged.concatenate([self._strands, own, site])
