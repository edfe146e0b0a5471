"""Which of the table's primer pairs a run shows.

Sorting reads among all 301 pairs would be slow, and a small unit has too few oligos for its sites
to be told from its payloads. But some read of any unit that can be recovered has an intact site.
"""

import numpy as np

from mgctools.archive.options import SITE_LENGTH
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.core.bases import to_codes
from mgctools.core.ragged import Ragged
from mgctools.design.primers import Sites, reverse_complement
from mgctools.reads.stretches import kmers_at

_SIEVE_SLOTS = 1 << 20
"""The last ten bases rule out all but one place in 800."""


class PairSpotter:
    def __init__(self) -> None:
        self._pairs = [pair.sites for pair in primer_pairs()]
        strands = [
            one for pair in self._pairs for site in pair for one in (site, reverse_complement(site))
        ]
        kmers = kmers_at(Ragged.from_rows(map(to_codes, strands)), SITE_LENGTH)[::SITE_LENGTH]
        self._kmers = kmers.reshape(len(self._pairs), -1)
        self._sieve = np.zeros(_SIEVE_SLOTS, bool)
        self._sieve[kmers % _SIEVE_SLOTS] = True
        self._seen = np.zeros(len(self._pairs), bool)

    def new_pairs(self, reads: Ragged) -> list[Sites]:
        """Those that no earlier reads have shown."""
        kmers = kmers_at(reads, SITE_LENGTH)
        shown = np.isin(self._kmers, kmers[self._sieve[kmers & _SIEVE_SLOTS - 1]]).any(axis=1)
        new, self._seen = shown & ~self._seen, shown | self._seen
        return [self._pairs[number] for number in np.flatnonzero(new)]
