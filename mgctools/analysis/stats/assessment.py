"""All that `stats` finds out about a run, from one pass over its reads."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mgctools.analysis.stats.losses import as_unassigned, count_fates
from mgctools.analysis.stats.sequencing import SURE_CLUSTER, AssignmentCounts, RunStats, measure_run
from mgctools.analysis.stats.strands import cut_payloads, rebuild_strands
from mgctools.analysis.stats.subset import Subset
from mgctools.analysis.stats.survey import ReadSurvey
from mgctools.core.errors import InputError
from mgctools.core.phrases import counted
from mgctools.reads.census.joining import Joiner
from mgctools.reads.census.summary import Census
from mgctools.streams.batch import Batch
from mgctools.streams.inventory import Join
from mgctools.streams.sampling import spread_spans


class Reading:
    """One pass over a run. All reads are surveyed; a subset is kept, with its mates merged.

    `read` gives the run's records as the `Join` that it is handed makes them.
    """

    def __init__(self, read: Callable[[Join], Iterable[Batch]], joiner: Joiner, size: int) -> None:
        self.survey, self.subset, self.joiner = ReadSurvey(), Subset(size), joiner
        self._unmerged: list[Batch] = []
        self._merged = read(self._join)

    def __iter__(self) -> Iterator[Batch]:
        """The reads as they were sequenced."""
        for batch in self._merged:
            self.subset.add(batch)
            yield from self._unmerged
            self._unmerged.clear()
        yield from self._unmerged

    def _join(self, reads: Iterable[Batch], mates: Iterable[Batch] | None) -> Iterator[Batch]:
        return self.joiner(self._note(reads), None if mates is None else self._note(mates))

    def _note(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            self.survey.add(batch)
            self._unmerged.append(batch)
            yield batch


class Comparison(NamedTuple):
    """Reads against their oligos. Both `oligos` and `run` are None if none could be rebuilt."""

    oligos: Batch | None
    run: RunStats | None
    fates: dict[str, int]
    census: Census | None = None
    """Where the oligos were rebuilt: the sites that were cut off first."""

    def warnings(self) -> Iterator[str]:
        if not self.run:
            yield (
                "hardly any two of the reads measured are of one oligo, so coverage and errors are "
                "not known; give the pool as --reference"
            )
            return
        counts, size = self.run.counts, self.run.min_cluster
        if 2 * counts.assigned < counts.total:
            yield f"most reads are unassigned: {counts.reasons}"
        if 2 * counts.whole < counts.assigned:
            yield (
                f"most reads are not whole oligos: of {counts.assigned:,} assigned, "
                f"{counted(counts.fragments, 'fragment')} and {counted(counts.chimeras, 'chimera')}"
            )
        if not counts.enough_whole:
            yield "too few reads are whole, so errors were measured where the others match"
        if size and size < SURE_CLUSTER:
            yield (
                f"too few oligos have {SURE_CLUSTER} reads or more, so the error rate may be a "
                "tenth too low, and the pool's size and bias are rough; give the pool or its order "
                "sheet as --reference"
            )


@dataclass(frozen=True)
class Sequenced:
    """A run as a whole."""

    survey: ReadSurvey
    reads: int
    """A pair is one."""
    pairs: int
    merged: int
    subset: int

    @property
    def noun(self) -> str:
        return "read pairs" if 2 * self.pairs > self.reads else "reads"

    @classmethod
    def of(cls, reading: Reading) -> "Sequenced":
        tally, subset = reading.joiner.tally, reading.subset
        return cls(reading.survey, subset.total, tally.pairs, tally.merged, len(subset.reads()))


def against_reference(
    reading: Reading, oligos: Batch, counts: AssignmentCounts, threads: int = 1
) -> Comparison:
    """All the reads. `counts` is filled even if none is placed."""
    run = measure_run(reading, oligos, threads, counts)
    return Comparison(oligos, run, count_fates(counts, {}))


def against_own_strands(reading: Reading, threads: int = 1) -> Comparison:
    """The subset's reads, against the strands that they give."""
    for _ in reading:
        pass
    if not reading.subset.total:
        raise InputError("there are no reads")
    payloads = cut_payloads(reading.subset.reads(), threads)
    census, reads = payloads.census, Batch.concatenate(payloads.by_pool.values())
    if not (strands := rebuild_strands(payloads, threads)):
        fates = count_fates(AssignmentCounts(), census.dropped) | {"not_compared": len(reads)}
        return Comparison(None, None, fates, census)
    run = measure_run(
        spread_spans(reads), strands.oligos, threads, cluster_sizes=strands.cluster_sizes
    )
    fates = count_fates(run.counts, census.dropped)
    run.counts.add(as_unassigned(census.dropped))
    return Comparison(strands.oligos, run, fates, census)
