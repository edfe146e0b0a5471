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
    length, plan = archive.oligo_length, archive.plan
    whole, channels = f"{length} nt or more", {}
    if cycles := next((n for n in _ILLUMINA_CYCLES if 2 * n >= length + _MATE_OVERLAP), None):
        channels[PROFILES["illumina"]] = "Illumina", f"pairs of 2 \u00d7 {cycles} or more"
    channels[PROFILES["nanopore"]] = "Nanopore", whole
    if plan:
        channels.setdefault(plan.channel, ("As in the profile", whole))
    ways, pools = [], [unit.geometry for unit in archive.pools]
    for channel, (sequencer, read_length) in channels.items():
        planned = plan.depth if plan and plan.channel == channel else 0
        if depth := raw_depth(pools, channel, planned):
            ways.append(Sequencing(sequencer, read_length, depth, depth * archive.oligos))
    return ways
