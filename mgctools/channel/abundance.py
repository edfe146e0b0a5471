"""How much there is of each oligo in the tube, and drawing molecules accordingly."""

from typing import NamedTuple

import numpy as np

from mgctools.channel.draws import draw, uniform
from mgctools.channel.model import Channel
from mgctools.core.bases import Array
from mgctools.core.errors import UsageError
from mgctools.core.jit import kernel


class _NumberLine(NamedTuple):
    edges: Array  # float64 (oligos), where each oligo's stretch of the line ends
    guide: Array  # int64 (oligos); entry j is the oligo at j / oligos of the line
    countable: bool  # whether each unit of the line is one molecule, which may be read again
    key: np.uint64  # from which such molecules get their own


class Abundance:
    """The oligos laid along a line, each as wide as its share of the molecules."""

    def __init__(self, oligos: int, channel: Channel, rng: np.random.Generator) -> None:
        widths = rng.lognormal(0, channel.bias, oligos)
        if channel.physical_redundancy is not None:
            molecules = round(channel.physical_redundancy * oligos)
            if not molecules:
                raise UsageError(f"this physical redundancy leaves no molecule of {oligos} oligos")
            widths /= widths.sum()
            widths[:] = rng.multinomial(molecules, widths)
        edges = np.cumsum(widths, out=widths)
        marks = np.linspace(0, edges[-1], oligos, endpoint=False)
        self._line = _NumberLine(
            edges,
            np.searchsorted(edges, marks, side="right"),
            channel.physical_redundancy is not None,
            np.uint64(rng.bit_generator.random_raw()),
        )

    def sample(self, keys: Array) -> tuple[Array, Array]:
        """Draw a molecule for each random key. Returns its oligo and the molecule's own key."""
        oligos, molecules = np.empty(len(keys), np.int64), np.empty_like(keys)
        _sample(self._line, keys, oligos, molecules)
        return oligos, molecules


@kernel
def _sample(line: _NumberLine, keys: Array, oligos: Array, molecules: Array) -> None:
    """Inverse-transform sampling with a guide table (Chen and Asau 1974).

    `keys` and `molecules` are uint64 (draws), and `oligos` int64 (draws). The guide is read in a
    loop of its own, so that its cache misses overlap.
    """
    edges, guide = line.edges, line.guide
    for i in range(len(keys)):
        oligos[i] = guide[int(uniform(keys[i], 0) * len(guide))]
    for i in range(len(keys)):
        point = uniform(keys[i], 0) * edges[-1]
        while edges[oligos[i]] <= point:
            oligos[i] += 1
        molecules[i] = draw(line.key, int(point)) if line.countable else draw(keys[i], 1)
