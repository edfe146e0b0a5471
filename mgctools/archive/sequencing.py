"""How to sequence an archive: the read length, and the number of reads."""

from typing import NamedTuple

from mgctools.analysis.plan.reads_needed import raw_depth
from mgctools.archive.packing import Archive
from mgctools.channel.profiles import PROFILES

_ILLUMINA_CYCLES = (75, 100, 150, 250, 300)
"""The read lengths of the usual kits."""
_MATE_OVERLAP = 30
"""Enough for mates to be merged through the errors at their ends."""


class Sequencing(NamedTuple):
    sequencer: str
    read_length: str
    depth: int
    """Raw reads, or pairs of them, for each oligo that is amplified."""
    reads: int
    """For the whole tube."""


def ways_to_read(archive: Archive) -> list[Sequencing]:
    """Those that are forecast to work."""
    length, pools = archive.oligo_length, [unit.geometry for unit in archive.pools]
    whole, ways = f"{length} nt or more", []
    if archive.plan:
        depth = raw_depth(pools, archive.plan.channel, at_least=archive.plan.depth)
        ways.append(("As in the profile", whole, depth))
    if cycles := next((n for n in _ILLUMINA_CYCLES if 2 * n >= length + _MATE_OVERLAP), None):
        pairs = f"pairs of 2 \u00d7 {cycles} or more"
        ways.append(("Illumina", pairs, raw_depth(pools, PROFILES["illumina"])))
    ways.append(("Nanopore", whole, raw_depth(pools, PROFILES["nanopore"])))
    return [
        Sequencing(name, kit, depth, depth * archive.oligos) for name, kit, depth in ways if depth
    ]
