"""Primers as the reads have them, where they were given reversed, complemented or swapped."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array, to_codes
from mgctools.core.ragged import Ragged
from mgctools.design.primers import IUPAC, Sites, reverse_complement
from mgctools.reads.demux.locate import survey
from mgctools.reads.demux.sites import Probes
from mgctools.reads.demux.tags import endings

_TRIAL_READS = 512
"""On so many reads, all 16 ways to write two primers are tried."""
_MIN_WITNESSES = 5
"""Fewer inserts than this prove no mistake."""
_ABOVE_CHANCE = 8
"""A tag on the wrong side must be so many times as common there as any bases would be."""


def probes_for(sites: Sites) -> Probes:
    """An IUPAC letter matches each base that it stands for. A leading run of N says nothing."""
    primers = [primer.lstrip("N") for primer in (sites.forward, sites.reverse_primer)]

    def spelt(primer: str, base: str) -> Array:
        return to_codes("".join(base if base in IUPAC[at] else IUPAC[at][0] for at in primer))

    spellings = [Probes.of(*(spelt(primer, base) for primer in primers)) for base in "ACGT"]
    return spellings[0]._replace(masks=np.bitwise_or.reduce([each.masks for each in spellings]))


def likeliest_correction(reads: Ragged, given: Sites, shown: Array) -> Sites | None:
    """The way of writing the primers that finds the most inserts. `shown` is from `survey`.

    If none is clear, but some reads show both primers, it is the commonest mistake: the reverse
    primer given for its site.
    """
    trial = reads.take(np.arange(0, reads.size, reads.size // _TRIAL_READS + 1))
    found = {
        sites: len(survey(trial, probes_for(sites))[0])
        for sites in map(Sites._make, product(*map(_writings, given)))
    }
    best = max(found, key=found.__getitem__)
    if best != given and found[best] >= _MIN_WITNESSES:
        return best
    return Sites(given.forward, given.reverse_primer) if (shown == 0b11).any() else None


def looks_swapped(inserts: Ragged, tags: Sequence[str]) -> bool:
    """Whether the tags open the inserts, reverse-complemented, and payloads close them."""
    width = min(map(len, tags))
    keys = endings(Ragged.from_rows(map(to_codes, tags)), width)
    starts = COMPLEMENT[inserts.data[inserts.offsets[:-1, None] + np.arange(width)[::-1]]]
    opening, closing = endings(Ragged.from_matrix(starts), width), endings(inserts, width)
    there, here = (int(np.isin(side, keys).sum()) for side in (opening, closing))
    chance = inserts.size * len(keys) / 4**width
    clear = there >= max(_MIN_WITNESSES, min(_ABOVE_CHANCE * chance, inserts.size / 2), 2 * here)
    return clear and len(np.unique(opening)) < len(np.unique(closing))


def _writings(letters: str) -> list[str]:
    opposite = reverse_complement(letters)
    return [letters, opposite, letters[::-1], opposite[::-1]]
