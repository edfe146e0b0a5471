"""What the tables that start from raw reads have in common."""

from dataclasses import replace

from mgctools.channel.profiles import PROFILES
from mgctools.design.primers import Sites

SITES = Sites("AGCGTGCGTTACTTAGATAC", "TCACCGTATTGCGTAGTATG")
"""The paper's."""
PRIMERS = SITES.forward, SITES.reverse_primer
PLATFORMS = {
    "Nanopore": PROFILES["nanopore"],
    "Illumina": replace(PROFILES["illumina"], read_length=150),
}
