"""What makes primers unsound: their melting temperatures, hairpins, dimers and likenesses."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from Bio.SeqUtils.MeltingTemp import Tm_NN

from mgctools.core.bases import Array, to_codes
from mgctools.core.distance import (
    edit_distance,
    edit_distances,
    new_pattern,
    set_pattern,
)
from mgctools.core.jit import kernel
from mgctools.core.ragged import Ragged, extent
from mgctools.design.duplexes import anneal
from mgctools.design.folding import FoldingPool
from mgctools.design.primers import Sites, reverse_complement
from mgctools.streams.batch import Batch

ANNEALING_CELSIUS = 55
"""Of the PCR that primers are designed and checked for; the paper's."""
STRUCTURE_CELSIUS = ANNEALING_CELSIUS - 15
"""A hairpin or dimer is harmless if it has melted by this temperature."""
DIMER_LIMIT = -9.5
"""In kcal/mol as `anneal` counts: at 250 nM, a firmer dimer may last to STRUCTURE_CELSIUS."""
MIN_DISTANCE_SHARE = 0.35
"""Of a primer's length, the edits that tell it from another sequence in noisy reads: 7 of 20."""

ADAPTERS = {
    "Illumina's P5 and TruSeq read 1": "AATGATACGGCGACCACCGAGATCTACACTCTTTCCCTACACGACGCTCTTCCGATCT",
    "Illumina's P7": "CAAGCAGAAGACGGCATACGAGAT",
    "Illumina's TruSeq read 2": "GTGACTGGAGTTCAGACGTGTGCTCTTCCGATCT",
    "Illumina's Nextera read 1": "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG",
    "Illumina's Nextera read 2": "GTCTCGTGGGCTCGGAGATGTGTATAAGAGACAG",
    "Nanopore's ligation": "CCTGTACTTCGTTCAGTTACGTATTGCT",
    "Nanopore's rapid": "GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA",
}
"""Sequencing adapters, which a sequencer's software cuts from reads wherever it finds them."""

_PCR_BUFFER = {"dnac1": 250, "dnac2": 0, "Na": 50, "Mg": 1.5, "dNTPs": 0.2}
"""Primer and template in nM, the rest in mM."""
_USABLE_CELSIUS = (50, 75)
"""Primers that melt lower bind unspecifically; higher is past the temperature of extension."""
_MAX_CELSIUS_GAP = 5
"""The usual advice, so that one annealing temperature suits both primers."""
_HAIRPIN_LIMIT = -2.0
"""In kcal/mol, the usual advice. The paper's primers have weaker hairpins, and amplify well."""
_ADAPTER_SHARE = 0.2
"""Trimmers allow about this share of edits in an adapter."""


def melting_temperature(primer: str) -> float:
    """In °C, by nearest neighbours, at 250 nM in a standard PCR buffer."""
    return round(float(Tm_NN(primer, check=False, **_PCR_BUFFER)), 1)


def melting_temperatures(sites: Sites) -> tuple[float, float]:
    return melting_temperature(sites.forward), melting_temperature(sites.reverse_primer)


def as_rows(sequences: Sequence[str]) -> Ragged:
    return Ragged.from_rows(map(to_codes, sequences))


def is_distant(bases: Array, others: Ragged, distance: int) -> bool:
    """Whether each of `others` is at least so many edits from `bases`."""
    return bool(_is_distant(bases, others, distance, new_pattern(len(bases))))


def primer_warnings(sites: Sites) -> list[str]:
    """Reasons why this pair of primers may not serve."""
    primers = {"forward": sites.forward, "reverse": sites.reverse_primer}
    checks = _temperatures, _hairpins, _dimers, _likeness, _adapters
    return [warning for check in checks for warning in check(primers)]


def _temperatures(primers: dict[str, str]) -> Iterator[str]:
    low, high = _USABLE_CELSIUS
    temperatures = {end: melting_temperature(primer) for end, primer in primers.items()}
    for end, celsius in temperatures.items():
        if not low <= celsius <= high:
            yield f"the {end} primer melts at {celsius} °C, outside the usual {low} to {high} °C"
    if (gap := max(temperatures.values()) - min(temperatures.values())) > _MAX_CELSIUS_GAP:
        yield f"the primers' melting temperatures are {gap:.1f} °C apart"


def _hairpins(primers: dict[str, str]) -> Iterator[str]:
    for end, energy in zip(primers, _folding_energies(*primers.values()), strict=True):
        if energy < _HAIRPIN_LIMIT:
            yield (
                f"the {end} primer folds into a hairpin "
                f"({energy:.1f} kcal/mol at {STRUCTURE_CELSIUS} °C)"
            )


@lru_cache
def _folding_energies(*primers: str) -> Array:
    with FoldingPool(STRUCTURE_CELSIUS, engine="viennarna", wobble=True) as folding_pool:
        return folding_pool.energies(Batch.from_strings(primers))


def _dimers(primers: dict[str, str]) -> Iterator[str]:
    forward, reverse = primers.values()
    dimers = {f"the {end} primer anneals to itself": (one, one) for end, one in primers.items()}
    if forward != reverse:
        dimers["the two primers anneal to each other"] = forward, reverse
    for finding, (one, other) in dimers.items():
        if anneal(to_codes(one), as_rows([other]), STRUCTURE_CELSIUS) < DIMER_LIMIT:
            yield f"{finding}, so PCR may yield primer dimers"


def _likeness(primers: dict[str, str]) -> Iterator[str]:
    forward, reverse = primers.values()
    distance = edit_distances(as_rows([forward]), as_rows([reverse]))[0]
    if not distance:
        yield "the two primers are the same, so they cannot tell a read's strand"
    elif distance < MIN_DISTANCE_SHARE * min(len(forward), len(reverse)):
        yield f"the primers' edit distance is only {distance}, too little to tell a read's strand"


def _adapters(primers: dict[str, str]) -> Iterator[str]:
    strands = as_rows([*ADAPTERS.values(), *map(reverse_complement, ADAPTERS.values())])
    for end, primer in primers.items():
        distances = edit_distances(as_rows([primer] * strands.size), strands, infix=True)
        if distances.min() <= _ADAPTER_SHARE * len(primer):
            name = [*ADAPTERS][distances.argmin() % len(ADAPTERS)]
            yield f"the {end} primer resembles {name} adapter, so it may be trimmed from reads"


@kernel
def _is_distant(bases: Array, others: Ragged, distance: int, pattern: Array) -> bool:
    """Myers' algorithm on each of `others`, up to the first that is too near."""
    set_pattern(pattern, bases)
    for i in range(len(others.offsets) - 1):
        if edit_distance(pattern, len(bases), others.data[extent(others, i)]) < distance:
            return False
    return True
