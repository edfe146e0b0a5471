"""Channels by name, and channels in JSON files."""

from mgctools.channel.model import Adapters, Channel, Rates

PROFILES = {
    # 2x300 on a high-fidelity pool: about 0.2% errors once the mates are merged.
    "illumina": Channel(
        rates=Rates(substitution=0.002),
        bias=0.5,
        synthesis=Rates(substitution=0.001, deletion=0.0008, insertion=0.0001),
        quality_spread=7,
        both_strands=True,
        adapters=Adapters.ILLUMINA,
        read_length=300,
        paired=True,
        mate_factor=2,
    ),
    # About 6% errors in all, as in reads of R9.4 pores or of a fast basecalling model.
    "nanopore": Channel(
        rates=Rates(substitution=0.021, deletion=0.02, insertion=0.017),
        bias=0.5,
        synthesis=Rates(substitution=0.001, deletion=0.0008, insertion=0.0001),
        homopolymer_deletions=1,
        burst=0.3,
        quality_spread=7,
        both_strands=True,
        adapters=Adapters.NANOPORE,
    ),
    # The paper's rates for electrochemical synthesis, Taq and an iSeq 100.
    "low-fidelity": Channel(
        rates=Rates(substitution=0.0011),
        bias=0.94,
        synthesis=Rates(substitution=0.00011, deletion=0.0156),
        physical_redundancy=100,
        quality_spread=7,
        adapters=Adapters.ILLUMINA,
        read_length=150,
        paired=True,
        mate_factor=0.25 / 0.11,
    ),
}
