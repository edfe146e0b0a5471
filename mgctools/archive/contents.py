"""Setting what a tube's reads gave against what its archive should hold."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mgctools.archive.amplification import passed_over
from mgctools.archive.catalogue import MAX_OUTER_RATE, read_catalogue
from mgctools.archive.holdings import Holding, State
from mgctools.archive.names import listed
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.unit import CATALOGUE, Place
from mgctools.core.errors import InputError
from mgctools.design.primers import Sites, reverse_complement

_NO_READS = "no reads of it were found"
_NOT_AMPLIFIED = "the reads look like a PCR for another part of the archive"
_TRIMMED = (
    "the reads have lost their primer sites, by which units are told apart; "
    "if they are of more than one unit, give them untrimmed"
)
_MAX_STRAY_READS = 8
"""A third of the oligos of the smallest pool there is."""


class Contents(NamedTuple):
    holdings: list[Holding]
    """The archive's units in order, found or not, and then any other pools. Not the catalogue."""
    has_catalogue: bool
    warnings: list[str]


class _Expected(NamedTuple):
    absent: Holding
    """The unit, if no read of it is found."""
    oligos: float


def take_stock(found: Sequence[Holding]) -> Contents:
    found = _without_copies(found)
    places = {held.place: held for held in found if held.place}
    if not places:
        return Contents(_without_strays(found, found), False, [])
    place = min(places)  # The catalogue's, if that is here.
    expected, has_catalogue, warnings = _presumed(place.units), False, []
    if place.number == CATALOGUE:
        try:
            expected, has_catalogue = _listed(places[place], place.units), True
        except InputError as error:
            warnings.append(f"the catalogue cannot be used: {error}")

    units, others = _match(found, expected)
    if unrelated := [held.name for held in others if held.state == State.RECOVERED]:
        warnings.append(f"also in the reads, but not of this archive: {listed(unrelated)}")
    states = {held.state for held in units.values()}
    if State.LOST in states and any(held.sites is None for held in units.values()):
        warnings.append(_TRIMMED)
    reads = {number: held.reads for number, held in units.items()}
    background = passed_over(reads, {number: unit.oligos for number, unit in enumerate(expected)})
    for number in background:
        if units[number].state == State.LOST:
            units[number] = units[number]._replace(state=State.NOT_AMPLIFIED, reason=_NOT_AMPLIFIED)
    if (catalogue := units.pop(CATALOGUE)).state == State.LOST:
        warnings.append(f"the catalogue is lost: {catalogue.reason}")
    return Contents([*units.values(), *_without_strays(others, found)], has_catalogue, warnings)


def _without_copies(pools: Sequence[Holding]) -> list[Holding]:
    """An archive's only unit may be recovered twice, if it was made again with other primers."""
    firsts: dict[object, Holding] = {}
    for at, held in enumerate(pools):
        firsts.setdefault((held.name, held.sha256) if held.members and not held.place else at, held)
    return list(firsts.values())


def _without_strays(pools: Sequence[Holding], found: Sequence[Holding]) -> list[Holding]:
    """A few reads with other primers, beside something that was recovered, are contamination."""
    if all(held.state == State.LOST for held in found):
        return list(pools)
    return [held for held in pools if held.state != State.LOST or held.reads > _MAX_STRAY_READS]


def _listed(catalogue: Holding, units: int) -> list[_Expected]:
    expected = [_Expected(catalogue, (catalogue.fragments or 1) / MAX_OUTER_RATE)]
    for number, unit in enumerate(read_catalogue(catalogue.members, units), 1):
        sites, place = Sites(unit.forward, reverse_complement(unit.reverse)), Place(number, units)
        absent = Holding(unit.name, sites, 0, State.LOST, _NO_READS, place, unit.files)
        absent = absent._replace(sha256=unit.sha256, fragments=unit.fragments)
        expected.append(_Expected(absent, unit.oligos))
    return expected


def _presumed(units: int) -> list[_Expected]:
    """Without the catalogue, a unit has a number and primers, and all count as of one size."""
    places = (Place(number, units) for number in range(units + 1))
    return [
        _Expected(Holding(str(place), pair.sites, 0, State.LOST, _NO_READS, place), 1)
        for place, pair in zip(places, primer_pairs(), strict=False)
    ]


def _match(
    found: Sequence[Holding], expected: Sequence[_Expected]
) -> tuple[dict[int, Holding], list[Holding]]:
    """Each expected unit by its number, as it was found, and the pools that are none of them.

    A unit that is recovered is known by what it says of itself, and any other by its sites.
    """
    units = {number: unit.absent for number, unit in enumerate(expected)}
    by_sites = {held.sites: number for number, held in units.items()}
    by_place = {held.place: number for number, held in units.items()}
    reads: Counter[int] = Counter()
    others = []
    for held in found:
        recovered = held.state == State.RECOVERED
        number = by_place.get(held.place) if recovered else by_sites.get(held.sites)
        if number is None or (recovered and units[number].sha256 not in (None, held.sha256)):
            others.append(held)
            continue
        reads[number] += held.reads
        if recovered:
            units[number] = held
        elif units[number].state == State.LOST:
            units[number] = units[number]._replace(
                state=held.state, reason=held.reason, outcome=held.outcome
            )
    return {number: held._replace(reads=reads[number]) for number, held in units.items()}, others
