"""How a sequencing run went, from one pass over its reads and the pool that was ordered."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mgctools.analysis.stats.assignment import UNASSIGNED, Assigner
from mgctools.analysis.stats.coverage import CoverageFit, fit_coverage
from mgctools.analysis.stats.integrity import CHIMERA, FRAGMENT, WHOLE, Classifier
from mgctools.analysis.stats.rates import Errors, fit_errors
from mgctools.analysis.stats.sample import PlacedReads, Sample
from mgctools.channel.model import Channel
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.errors import InputError
from mgctools.core.parallel import ordered_map
from mgctools.design.measures import oligo_name
from mgctools.reads.groups import Groups
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.words import labels

_MIN_READ = 12
"""A shorter read would match somewhere in any real pool by chance."""
_MAX_OLIGO = 1150
"""1,000 nt between long primers. A longer reference is most likely a genome, given in error."""
_MIN_WHOLE_READS = 100
"""Fewer would say little of the errors of a run that has many more broken reads."""


@dataclass
class ReadCounts:
    """What became of the reads.

    `whole`, `fragments` and `chimeras` add up to the assigned ones, the last three to the others.
    """

    total: int = 0
    assigned: int = 0
    reverse_strand: int = 0
    whole: int = 0
    whole_with_errors: int = 0
    fragments: int = 0
    chimeras: int = 0
    too_short: int = 0
    too_long: int = 0
    no_match: int = 0

    def add(self, other: "ReadCounts") -> None:
        for name, count in vars(other).items():
            vars(self)[name] += count

    @property
    def enough_whole(self) -> bool:
        """To measure errors by. If not, the matching parts of all assigned reads must do."""
        return self.whole >= min(_MIN_WHOLE_READS, self.assigned / 2)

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
    assign, coverage = Assigner(pool.bases), np.zeros(len(pool), np.int64)
    classify, whole, every = Classifier(assign), Sample(), Sample()

    def place(batch: Batch) -> tuple[ReadCounts, PlacedReads]:
        return _place(batch, assign, classify)

    for more, placed in ordered_map(place, reads, threads):
        counts.add(more)
        np.add.at(coverage, placed.found.oligo, placed.abundances)
        whole.add(placed.take(np.flatnonzero(placed.whole)))
        if counts.whole < _MIN_WHOLE_READS:
            every.add(placed)
    if not counts.total:
        raise InputError("there are no reads")
    if not counts.assigned:
        raise InputError(f"no read comes from the reference ({counts.reasons}); is it their pool?")
    errors = fit_errors(assign.reference, whole if counts.enough_whole else every, threads)
    return RunStats(counts, coverage, fit_coverage(coverage), errors)


def _place(batch: Batch, assign: Assigner, classify: Classifier) -> tuple[ReadCounts, PlacedReads]:
    found, sizes, lengths = assign(batch.bases), abundances(batch.headers), batch.bases.lengths
    missed = found.oligo == UNASSIGNED
    short, long = missed & (lengths < _MIN_READ), lengths > assign.longest_read
    rows = np.flatnonzero(~missed)
    found, bases = found.take(rows), batch.bases.take(rows)
    singles = Groups(bases, np.zeros_like(bases.data), np.arange(bases.size + 1))
    bases = singles.reverse_complemented(found.reverse).bases
    kinds = classify(bases, found)
    placed = PlacedReads(bases, found, sizes[rows], kinds == WHOLE)
    counts = ReadCounts(
        total=int(sizes.sum()),
        assigned=int(sizes @ ~missed),
        reverse_strand=int(placed.abundances @ found.reverse),
        whole=int(placed.abundances @ placed.whole),
        whole_with_errors=int(placed.abundances @ (placed.whole & (found.edits > 0))),
        fragments=int(placed.abundances @ (kinds == FRAGMENT)),
        chimeras=int(placed.abundances @ (kinds == CHIMERA)),
        too_short=int(sizes @ short),
        too_long=int(sizes @ long),
        no_match=int(sizes @ (missed & ~short & ~long)),
    )
    return counts, placed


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
