"""Figures from Khabbaz et al., DNA-MGC+ (arXiv 2603.14527), and our targets.

Errors are in percent, and each triple is for the three biases.
"""

from typing import NamedTuple

BIASES = (0, 0.5, 1)
DEEPEST = 32
"""The paper searches no further."""
FAILS, WITHIN_32 = "fails", "up to 32"


class Depths(NamedTuple):
    paper: tuple[float | str, float | str, float | str]
    target: tuple[float, float, float]


# Table S6, the unequal mix. At 20% and 24% the paper uses another clustering, and gives no depth.
DEPTHS = {
    ("low", 1): Depths((1.25, 1.5, 2.5), (1.25, 1.5, 2.5)),
    ("low", 5): Depths((1.75, 2, 3.25), (1.5, 1.75, 2.75)),
    ("low", 10): Depths((3.75, 4.25, 7.5), (2.25, 2.75, 4.5)),
    ("low", 15): Depths((12.5, 16.25, 30.25), (4, 4.5, 8)),
    ("low", 20): Depths((WITHIN_32, WITHIN_32, WITHIN_32), (6, 7, 12)),
    ("low", 24): Depths((WITHIN_32, FAILS, FAILS), (10, 12, 20)),
    ("medium", 1): Depths((1.5, 1.75, 3.25), (1.5, 1.75, 3.25)),
    ("medium", 5): Depths((4, 5, 9.25), (3.25, 4, 7.25)),
    ("medium", 10): Depths((8.75, 11.25, 22.5), (4.75, 6, 11)),
    ("medium", 15): Depths((FAILS, FAILS, FAILS), (6.5, 8.5, 16)),
    ("high", 1): Depths((4.25, 5.25, 11.25), (4, 5.25, 11)),
    ("high", 5): Depths((11.5, 14.75, 31.25), (6.25, 8.75, 19.5)),
    ("high", 10): Depths((FAILS, FAILS, FAILS), (8.5, 12, 26)),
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
