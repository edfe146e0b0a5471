"""Tags that stay distinct in noisy reads: a greedy code in edit distance."""

from collections.abc import Sequence

import numpy as np

from mgctools.core.bases import to_letters
from mgctools.core.errors import UsageError
from mgctools.core.ragged import Ragged
from mgctools.design.constraints import Constraints, GcRange
from mgctools.design.primer_candidates import admissible, random_bases
from mgctools.design.primer_checks import as_rows, is_distant
from mgctools.design.primers import (
    DEFAULT_TAG_DISTANCE,
    MAX_TAG_LENGTH,
    MIN_TAG_LENGTH,
    parse_primer,
)

MAX_TAGS = 5000
"""Each tag is compared with all others, here and for every read in `demux`."""

_COMPOSITION = Constraints(max_homopolymer=2, gc=GcRange(0.4, 0.6), max_repeats=2)
"""Runs are what Nanopore miscounts, and a tag must leave `filter` room on either side."""
_PATIENCE = 4
"""A length is given up when, at the latest yield, so many more draws would not be enough."""


def design_tags(
    count: int,
    distance: int = DEFAULT_TAG_DISTANCE,
    length: int | None = None,
    avoid: Sequence[str] = (),
    seed: int = 0,
) -> list[str]:
    """Tags that are `distance` edits from each other and from those in `avoid`.

    Without `length`, they are as short as the search can make them.
    """
    if not 0 <= count <= MAX_TAGS:
        raise UsageError(f"from 0 to {MAX_TAGS:,} tags can be designed, not {count:,}")
    if distance < 1:
        raise UsageError("tags must be at least one edit apart")
    if length is not None and not MIN_TAG_LENGTH <= length <= MAX_TAG_LENGTH:
        raise UsageError(f"a tag has {MIN_TAG_LENGTH} to {MAX_TAG_LENGTH} bases, not {length}")
    others = [parse_primer(text, "the tag to avoid", degenerate=True) for text in avoid]
    for bases in [length] if length else range(max(MIN_TAG_LENGTH, distance), MAX_TAG_LENGTH + 1):
        if len(tags := _greedy_code(count, distance, bases, others, seed)) == count:
            return tags
    advice = "a longer --tag-length, or none" if length else "a smaller --distance"
    raise UsageError(
        f"{count:,} tags of {length or MAX_TAG_LENGTH} nt at edit distance {distance} "
        f"were not found; give {advice}"
    )


def _greedy_code(count: int, distance: int, length: int, others: list[str], seed: int) -> list[str]:
    """Up to `count` tags. A tag is read from its end, so that is where lengths are compared."""
    tags: list[str] = []
    taken = as_rows([other[-length:] for other in others if len(other) >= length])
    shorter = {size: as_rows([tag for tag in others if len(tag) == size]) for size in range(length)}
    shorter = {size: rows for size, rows in shorter.items() if rows.size}
    for drawn in random_bases("tags", seed, length):
        before = len(tags)
        for tag in admissible(_COMPOSITION, drawn):
            if len(tags) == count:
                return tags
            if is_distant(tag, taken, distance) and all(
                is_distant(tag[-size:], rows, min(distance, size)) for size, rows in shorter.items()
            ):
                tags.append(to_letters(tag))
                taken = Ragged.concatenate([taken, Ragged.from_matrix(tag[np.newaxis])])
        if (len(tags) - before) * _PATIENCE < count - len(tags):
            break
    return tags
