"""Figures from Khabbaz et al., DNA-MGC+ (arXiv 2603.14527).

Errors are in percent, and each triple is for the three biases.
"""

BIASES = (0, 0.5, 1)
DEEPEST = 32
"""The paper searches no further."""
FAILS, WITHIN_32 = "fails", "up to 32"


# Table S6, the unequal mix. At 20% and 24% the paper uses another clustering, and gives no depth.
DEPTHS: dict[tuple[str, int], tuple[float | str, ...]] = {
    ("low", 1): (1.25, 1.5, 2.5),
    ("low", 5): (1.75, 2, 3.25),
    ("low", 10): (3.75, 4.25, 7.5),
    ("low", 15): (12.5, 16.25, 30.25),
    ("low", 20): (WITHIN_32, WITHIN_32, WITHIN_32),
    ("low", 24): (WITHIN_32, FAILS, FAILS),
    ("medium", 1): (1.5, 1.75, 3.25),
    ("medium", 5): (4, 5, 9.25),
    ("medium", 10): (8.75, 11.25, 22.5),
    ("medium", 15): (FAILS, FAILS, FAILS),
    ("high", 1): (4.25, 5.25, 11.25),
    ("high", 5): (11.5, 14.75, 31.25),
    ("high", 10): (FAILS, FAILS, FAILS),
}

# Table S6, the equal mix: preset, errors, bias, depth.
EQUAL_MIX = [
    ("low", 5, 0.5, 1.75),
    ("low", 10, 0, 3.75),
    ("low", 15, 0.5, 11.5),
    ("medium", 1, 1, 3),
    ("medium", 10, 0.5, 8.75),
    ("high", 5, 0.5, 12.75),
]

# Table S7, the unequal mix: the least read cost of any codec, in nt/bit.
BEST_READ_COST = {
    1: ((1.5, "MGC+ medium"), (1.75, "MGC+ medium"), (2.5, "DNA-RS low")),
    5: ((3.5, "MGC+ low"), (4, "MGC+ low"), (6.5, "MGC+ low")),
    10: ((7.51, "MGC+ low"), (8.51, "MGC+ low"), (15.01, "MGC+ low")),
    15: ((25.02, "MGC+ low"), (32.52, "MGC+ low"), (60.54, "MGC+ low")),
}

# The low-fidelity workflow: depth at physical redundancy 100, and physical redundancy at depth 30.
LOW_FIDELITY = {"low": (2.5, 2.25), "medium": (4.5, 4.25), "opt": (1, 1)}

# The wet-lab experiment: the errors that the paper measured, and from Table S11 the least depths of
# its filtered designs A and B.
WET_LAB_BYTES = 24_510
SET_UPS = {
    "Illumina": (0.34, 2.5, 2.25),
    "Nanopore, sup": (1.4, 3.5, 2.75),
    "Nanopore, hac": (2.2, 4.25, 3.25),
    "Nanopore, fast": (5.6, 9.25, 6.5),
}
