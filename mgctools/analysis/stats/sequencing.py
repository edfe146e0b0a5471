"""How a sequencing run went, from one pass over its reads and the pool that was ordered."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mgctools.analysis.stats.assignment import UNASSIGNED, Assigner
from mgctools.analysis.stats.coverage import CoverageFit, fit_coverage
from mgctools.analysis.stats.rates import Errors, Sample, fit_errors
from mgctools.channel.model import Channel
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.errors import InputError
from mgctools.core.parallel import ordered_map
from mgctools.design.measures import oligo_name
from mgctools.streams.batch import Batch
from mgctools.streams.words import labels

_MIN_READ = 12
"""A shorter read would match somewhere in any real pool by chance."""
_MAX_OLIGO = 1000
"""Past what vendors make as a pool. A longer reference is most likely a genome, given in error."""


@dataclass
class ReadCounts:
    """What became of the reads. The last three add up to the unassigned ones."""

    total: int = 0
    assigned: int = 0
    reverse_strand: int = 0
    too_short: int = 0
    too_long: int = 0
    no_match: int = 0

    @property
    def reasons(self) -> str:
        return (
            f"{self.no_match:,} match no oligo, {self.too_short:,} are too short "
            f"and {self.too_long:,} too long"
        )


@dataclass(frozen=True)
class RunStats:
    counts: ReadCounts
    reads: Array
    """The number assigned to each oligo."""
    fit: CoverageFit
    errors: Errors

    @property
    def channel(self) -> Channel:
        """The simulator's settings that come nearest to this run."""
        return replace(self.errors.channel, bias=self.fit.bias)


def distinct_oligos(pool: Batch) -> Batch:
    """The first oligo of each sequence, since no read could tell it from its repeats."""
    firsts = np.unique(labels(pool.bases), return_index=True)[1]
    return pool if len(firsts) == len(pool) else pool.take(np.sort(firsts))


def measure_run(
    reads: Iterable[Batch], pool: Batch, threads: int = 1, counts: ReadCounts | None = None
) -> RunStats:
    """Coverage and errors, from the bases alone. `counts` is filled even if no read is placed."""
    _check_reference(pool)
    counts = counts or ReadCounts()
    assign, sample, coverage = Assigner(pool.bases), Sample(), np.zeros(len(pool), np.int64)
    for bases, found in ordered_map(
        lambda batch: (batch.bases, assign(batch.bases)), reads, threads
    ):
        placed = found.oligo != UNASSIGNED
        np.add.at(coverage, found.oligo[placed], 1)
        sample.add(bases, found)
        missed = bases.lengths[~placed]
        short, long = (
            int((missed < _MIN_READ).sum()),
            int((missed > assign.longest_read).sum()),
        )
        counts.total += bases.size
        counts.assigned += int(placed.sum())
        counts.reverse_strand += int(found.reverse.sum())
        counts.too_short += short
        counts.too_long += long
        counts.no_match += len(missed) - short - long
    if not counts.total:
        raise InputError("there are no reads")
    if not counts.assigned:
        raise InputError(f"no read comes from the reference ({counts.reasons}); is it their pool?")
    errors = fit_errors(assign.reference, *sample.reads(), threads)
    return RunStats(counts, coverage, fit_coverage(coverage), errors)


def _check_reference(pool: Batch) -> None:
    lengths = pool.bases.lengths
    if not lengths.any():
        raise InputError("the reference holds no oligos")
    if lengths.max() > _MAX_OLIGO:
        raise InputError(
            f"{oligo_name(pool, lengths.argmax())} in the reference has {lengths.max():,} nt; "
            f"--reference takes a pool of oligos of at most {_MAX_OLIGO:,}"
        )
    if pool.bases.data.max() == UNKNOWN:
        row = np.searchsorted(pool.bases.offsets, pool.bases.data.argmax(), side="right") - 1
        raise InputError(
            f"{oligo_name(pool, row)} in the reference has a letter other than A, C, G and T"
        )
