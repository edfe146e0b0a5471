"""From raw reads to every file in the tube: one sorter, and a decoder for each pool it finds."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.mgcp import MgcpPool, find_mistake
from mgctools.decode.outer import Progress
from mgctools.decode.recovery import Recovery
from mgctools.decode.result import Decoding
from mgctools.decode.triage import Triage
from mgctools.design.primers import Sites
from mgctools.reads.bins.footprint import capacity
from mgctools.reads.census.cutting import Sorted
from mgctools.reads.census.sorter import Sorter, blocks_of, fills_a_block
from mgctools.reads.census.summary import Census, PoolCount
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory

_MIN_SHARE_OF_ROOM = 0.25
"""However much the other pools hold, one may use this much: tiny bins part too many reads."""


class PoolOutcome(NamedTuple):
    pool: int | None
    """Its number in the census; None for reads without sites, such as trimmed ones."""
    decoding: Decoding


class _Job:
    """One pool's decoder, and the payloads that wait for it."""

    def __init__(self, recovery: Callable[["_Job"], Recovery]) -> None:
        self.queue: deque[Batch] = deque()
        self.idle = self.done = self.running = False
        """An idle one has made the most of its reads, and waits for more."""
        self.recovery = recovery(self)

    @property
    def is_ready(self) -> bool:
        return sum(map(len, self.queue)) >= self.recovery.pipeline.reads_wanted


class Tube:
    """The reads may be raw or trimmed. A None among the batches says that none will come for a
    while; a file that is then nearly complete is tried as if the run had ended.

    Only pools that bear the `tag` are decoded, if one is given. A `thrifty` tube spends the last
    resorts only on the pools that the caller insists on.
    """

    def __init__(
        self,
        batches: Iterable[Batch | None],
        expected: LayoutOptions | MgcpPool | None = None,
        threads: int = 1,
        advance: Callable[[int], None] = lambda _: None,
        *,
        tag: str = "",
        exhaustive: bool = False,
        thrifty: bool = False,
        memory: Memory | None = None,
    ) -> None:
        self._memory = memory or Memory()

        def recovery(job: _Job) -> Recovery:
            feed = self._feed(job)
            new = Recovery(feed, expected, threads, advance, exhaustive=exhaustive, memory=memory)
            new.pipeline.thrifty = thrifty
            return new

        self._recovery, self.tag = recovery, tag
        self._blocks, self._sorter = blocks_of(batches), Sorter(threads)
        self._mgcp = expected if isinstance(expected, MgcpPool) else None
        """Its reads are not sorted: the first bases of its indices may be constant, and would pass
        for part of a site."""
        self.mistake: str | None = None
        """What the first reads showed to be wrong, so that none was decoded."""
        self._jobs: dict[int | None, _Job] = {}
        self._triages: dict[int | None, Triage] = defaultdict(
            lambda: Triage(capacity(self._memory))
        )
        self._caught_up = self.read_to_the_end = False
        self._early: list[Batch] | None = []
        """All the reads of a live run, for as long as they are few."""

    def census(self) -> Census:
        """Of the reads so far."""
        return self._sorter.census()

    def what_was_seen(self) -> list[str]:
        return [] if self._mgcp else self._sorter.what_was_seen()

    def progress(self) -> dict[int | None, Progress]:
        return {pool: job.recovery.pipeline.attempt.progress for pool, job in self._jobs.items()}

    def seem_foreign(self) -> list[PoolCount]:
        """The pools that show no sign of being files, and share no site with one that does.

        A large file without an inner code shows none either, until its header has been read.
        """
        pools, progress = self.census().pools, self.progress()
        files = [one for one in pools if one.ours or progress.get(one.number, Progress()).needed]
        return [pool for pool in pools if not any(map(pool.shares_a_site, files))]

    def expect(self, pairs: Iterable[Sites]) -> None:
        """Look for these sites too, however few reads have them. It may be called at any time."""
        self._deliver(self._sorter.expect(pairs))

    def outcomes(self, on_pause: Callable[[], None] = lambda: None) -> Iterator[PoolOutcome]:
        """Each file as soon as it is complete, and the failures once the reads have ended.

        Reading stops when the caller does. `on_pause` is called before each wait for reads.
        """
        while True:
            due = [(pool, job) for pool, job in self._jobs.items() if self._is_due(job)]
            if not due:
                if self.read_to_the_end:
                    return
                if self._caught_up:
                    on_pause()
                self._read()
                continue
            # Foreign DNA comes last, and in a run that has sites, that includes reads without.
            foreign = [pool.number for pool in self.seem_foreign()]
            pool, job = min(due, key=lambda item: (item[0] is None, item[0] in foreign))
            pipeline, job.running = job.recovery.pipeline, True
            pipeline.memory = self._memory_beside(job)
            job.done, job.running = pipeline.run_chunk(), False
            job.idle = pipeline.undecoded.intake.waiting
            if job.done:
                job.queue.clear()
                yield self._outcome(pool)

    def insist(self, pool: int | None) -> PoolOutcome:
        """A second outcome for a pool that has failed in a thrifty tube."""
        self._jobs[pool].recovery.pipeline.insist()
        return self._outcome(pool)

    def _outcome(self, pool: int | None) -> PoolOutcome:
        run_reads = None if pool is None else self.census().reads
        return PoolOutcome(pool, self._jobs[pool].recovery.outcome(run_reads))

    def _memory_beside(self, job: _Job) -> Memory:
        """What the other pools leave it."""
        others = (other.recovery.pipeline for other in self._jobs.values() if other is not job)
        room = self._memory.room
        left = room - sum(pipeline.footprint for pipeline in others)
        return replace(self._memory, room=max(left, int(_MIN_SHARE_OF_ROOM * room)))

    def _is_due(self, job: _Job) -> bool:
        if job.done or (job.idle and not self.read_to_the_end):
            return False
        return self._caught_up or job.is_ready or self._is_alone(job)

    def _is_alone(self, job: _Job) -> bool:
        return all(other is job or other.done for other in self._jobs.values())

    def _feed(self, job: _Job) -> Iterator[Batch | None]:
        """A job that is alone reads for itself, so that parsing overlaps its decoding."""
        while True:
            if job.queue:
                yield job.queue.popleft()
            elif job.running and self.read_to_the_end:
                return
            elif job.running and not self._caught_up and self._is_alone(job):
                self._read()
            else:
                if job.running:
                    job.recovery.pipeline.undecoded.intake.caught_up = self._caught_up
                yield None

    def _read(self) -> None:
        reads, self._caught_up, self.read_to_the_end = next(self._blocks)
        if self._mgcp and not self._jobs and (mistake := find_mistake(reads, self._mgcp)):
            self._sorter.pass_on(reads)  # Only counts them.
            self.mistake, self.read_to_the_end = mistake, True
            return
        reads = self._start_over_if_misled(reads)
        bare = self._jobs.get(None)
        sure = bare and len(self._jobs) == 1 and bare.recovery.pipeline.attempt.progress.needed
        if self._mgcp or sure:
            self._deliver(self._sorter.pass_on(reads))
        else:
            self._deliver(self._sorter.sort(reads, self._caught_up))
        for pool, triage in self._triages.items() if self._caught_up else ():
            self._queue(pool, triage.flush())

    def _start_over_if_misled(self, reads: Batch) -> Batch:
        """The reads to sort now: the new ones, or all. A false pool would take reads for good."""
        if self._early is None:
            return reads
        so_far = Batch.concatenate([*self._early, reads]) if self._early else reads
        self._early = [so_far] if self._caught_up and not fills_a_block(so_far) else None
        if any(job.done for job in self._jobs.values()) or not self._sorter.was_misled(so_far):
            return reads
        self._sorter = self._sorter.blank()
        self._jobs.clear()
        self._triages.clear()
        return so_far

    def _deliver(self, found: list[Sorted]) -> None:
        tagged = {pool.number for pool in self.census().pools if pool.bears(self.tag)}
        for pool, reads in found:
            if self.tag and pool not in tagged:
                continue
            self._queue(pool, [reads] if self._mgcp else self._triages[pool].admit(reads))

    def _queue(self, pool: int | None, batches: list[Batch]) -> None:
        if batches and pool not in self._jobs:
            self._jobs[pool] = _Job(self._recovery)
        if batches and not (job := self._jobs[pool]).done:
            job.queue += batches
            job.idle = False
