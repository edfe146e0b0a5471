"""The paper's measures of what a pool costs to read and to keep."""

_EXABYTES_PER_GRAM = 113.7
"""Of double-stranded DNA, at one bit per nucleotide and one molecule per oligo."""


def read_cost(depth: float, bits_per_nt: float) -> float:
    """Nucleotides read for each bit of the file."""
    return depth / bits_per_nt


def density(physical_redundancy: float, bits_per_nt: float) -> float:
    """Exabytes per gram."""
    return _EXABYTES_PER_GRAM * bits_per_nt / physical_redundancy
