"""How a sequencing run went, from one pass over its reads and the oligos they are of."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mgctools.analysis.stats.assignment import UNASSIGNED, Assigner
from mgctools.analysis.stats.coverage import CoverageFit, fit_coverage
from mgctools.analysis.stats.integrity import CHIMERA, FRAGMENT, WHOLE, Classifier
from mgctools.analysis.stats.rates import ErrorFit, fit_errors
from mgctools.analysis.stats.sample import PlacedReads, PrioritySample
from mgctools.channel.model import Channel
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.errors import InputError
from mgctools.core.parallel import ordered_map
from mgctools.design.measures import oligo_name
from mgctools.reads.groups import Groups
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import Batch
from mgctools.streams.words import labels

MIN_READ = 12
"""A shorter read would match somewhere in any real pool by chance."""
MAX_OLIGO = 1150
"""1,000 nt between long primers. A longer reference is most likely a genome, given in error."""
_MIN_WHOLE_READS = 100
"""Fewer would say little of the errors of a run that has many more broken reads."""
_MIN_SHARE_SEEN = 1e-6
"""Of a pool. It keeps the size finite where no oligo was read twice."""
_DEEP_CLUSTER = 8
"""A consensus of so many reads hardly leans towards any one of them."""
SURE_CLUSTER = 4
"""The consensus of fewer reads has some of their errors."""
_MIN_BASES_MEASURED = 40_000
"""They give an error rate of 1% to within a twentieth of itself."""


@dataclass
class AssignmentCounts:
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

    def add(self, other: "AssignmentCounts") -> None:
        for name, count in vars(other).items():
            vars(self)[name] += count

    @property
    def enough_whole(self) -> bool:
        """To measure errors by. If not, the matching parts of all assigned reads must do."""
        return self.whole >= min(_MIN_WHOLE_READS, self.assigned / 2)

    @property
    def reasons(self) -> str:
        return (
            f"{self.no_match:,} like no oligo, {self.too_short:,} too short "
            f"and {self.too_long:,} too long"
        )


@dataclass(frozen=True)
class RunStats:
    counts: AssignmentCounts
    reads: Array
    """The number assigned to each oligo."""
    fit: CoverageFit
    errors: ErrorFit
    min_cluster: int | None = None
    """If the oligos were rebuilt from the reads: errors were measured in clusters of so many."""

    @property
    def pool_size(self) -> float:
        """The oligos, with those that the fit takes to be missing from a rebuilt pool."""
        if not self.min_cluster:
            return len(self.reads)
        unread = self.fit.probabilities(np.zeros(1))[0]
        return float(np.count_nonzero(self.reads) / max(1 - unread, _MIN_SHARE_SEEN))

    @property
    def well_known(self) -> Array:
        """Flags the oligos whose properties may be held against their coverage.

        Reads lose bases from runs, so a strand with few reads would seem to have shorter ones.
        """
        return self.reads >= min(self.min_cluster or 0, SURE_CLUSTER, self.reads.max())

    @property
    def channel(self) -> Channel:
        """The simulator's settings that come nearest to this run."""
        return replace(self.errors.channel, bias=self.fit.bias)


def distinct_oligos(pool: Batch) -> Batch:
    """The first oligo of each sequence, since no read could tell it from its repeats."""
    firsts = np.unique(labels(pool.bases), return_index=True)[1]
    return pool if len(firsts) == len(pool) else pool.take(np.sort(firsts))


def measure_run(
    reads: Iterable[Batch],
    pool: Batch,
    threads: int = 1,
    counts: AssignmentCounts | None = None,
    cluster_sizes: Array | None = None,
) -> RunStats:
    """Coverage and errors, from the bases alone. `counts` is filled even if no read is placed.

    A `pool` that was rebuilt from these reads comes with its `cluster_sizes`. It lacks the oligos
    that were never read, and has the errors of the reads where those are few.
    """
    _check_reference(pool)
    counts = counts or AssignmentCounts()
    assign, coverage = Assigner(pool.bases), np.zeros(len(pool), np.int64)
    classify, whole, every = Classifier(assign), PrioritySample(), PrioritySample()
    min_cluster, trusted = None, np.ones(len(pool), np.bool_)
    if cluster_sizes is not None:
        min_cluster = _min_cluster(cluster_sizes, pool.bases.lengths)
        trusted = cluster_sizes >= min_cluster

    def place(batch: Batch) -> tuple[AssignmentCounts, PlacedReads]:
        return _place(batch, assign, classify)

    for more, placed in ordered_map(place, reads, threads):
        counts.add(more)
        np.add.at(coverage, placed.found.oligo, placed.abundances)
        placed = placed.take(np.flatnonzero(trusted[placed.found.oligo]))
        whole.add(placed.take(np.flatnonzero(placed.whole)))
        if counts.whole < _MIN_WHOLE_READS:
            every.add(placed)
    if not counts.total:
        raise InputError("there are no reads")
    if not counts.assigned:
        raise InputError(f"no read comes from the reference ({counts.reasons}); is it their pool?")
    errors = fit_errors(assign.reference, whole if counts.enough_whole else every, threads)
    fit = fit_coverage(coverage, dropouts_known=cluster_sizes is None)
    return RunStats(counts, coverage, fit, errors, min_cluster)


def _min_cluster(sizes: Array, lengths: Array) -> int:
    """The deepest clusters that have enough bases between them; never lone reads."""
    ample = (
        size
        for size in range(_DEEP_CLUSTER, 2, -1)
        if (sizes * lengths)[sizes >= size].sum() >= _MIN_BASES_MEASURED
    )
    return int(sizes[sizes >= next(ample, 2)].min())


def _place(
    batch: Batch, assign: Assigner, classify: Classifier
) -> tuple[AssignmentCounts, PlacedReads]:
    found, sizes, lengths = assign(batch.bases), abundances(batch.headers), batch.bases.lengths
    missed = found.oligo == UNASSIGNED
    short, long = missed & (lengths < MIN_READ), lengths > assign.longest_read
    rows = np.flatnonzero(~missed)
    found, bases = found.take(rows), batch.bases.take(rows)
    singles = Groups(bases, np.zeros_like(bases.data), np.arange(bases.size + 1))
    bases = singles.reverse_complemented(found.reverse).bases
    kinds = classify(bases, found)
    placed = PlacedReads(bases, found, sizes[rows], kinds == WHOLE)
    counts = AssignmentCounts(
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
    if lengths.max() > MAX_OLIGO:
        raise InputError(
            f"{oligo_name(pool, lengths.argmax())} in the reference has {lengths.max():,} nt; "
            f"--reference takes a pool of oligos of at most {MAX_OLIGO:,}"
        )
    if pool.bases.data.max() == UNKNOWN:
        row = np.searchsorted(pool.bases.offsets, pool.bases.data.argmax(), side="right") - 1
        raise InputError(
            f"{oligo_name(pool, row)} in the reference has a letter other than A, C, G and T"
        )
