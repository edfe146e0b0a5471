"""The decoder's one loop: run a stage, add its oligos to those found, try the outer code.

Reads are admitted in growing chunks, and each chunk goes down the list of stages only as far as
is worthwhile. So a deep run is not read to its end.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.decode.budget import BUDGET
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import OligoDecoder
from mgctools.decode.oligos import Found
from mgctools.decode.outer import OuterDecoder, Progress
from mgctools.decode.steps import Situation, Stage, Step, Yield
from mgctools.decode.uncoded import UncodedDecoder
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.model import ErrorModel

OUTER_CODE = "outer code"
"""Recorded after the stages, though it is none."""
_SURE_GUESS = 0.01
"""Reads whose oligo has a lower error probability count as decoded, though it is not settled."""


class StageRecord(NamedTuple):
    """All that one stage did."""

    name: str
    reads: int = 0
    """How many it worked on. A read counts again each time that its cluster is tried again."""
    oligos: int = 0
    """How many it added to those found with the last decoder."""
    seconds: float = 0.0


@dataclass
class Attempt:
    """The work done with one decoder. The reads that it settles are of its pool, and stay gone."""

    decoder: OligoDecoder | None = None
    outer: OuterDecoder | None = None
    found: Found = field(default_factory=Found)
    most_found: int = 0
    """Guesses come and go, so only what exceeds this is new."""
    tried_thoroughly: bool = True

    @property
    def progress(self) -> Progress:
        return self.outer.progress if self.outer else Progress()


class Pipeline:
    """One decoding. Without `new_outer` there is no outer code, and all the reads are used.

    An `exhaustive` one goes on after the file is complete, to find all the oligos that it can.
    """

    def __init__(
        self,
        undecoded: Undecoded,
        stages: Sequence[Stage],
        new_outer: Callable[[Layout], OuterDecoder] | None = None,
        *,
        exhaustive: bool = False,
        threads: int = 1,
        advance: Callable[[int], None] = lambda _: None,
    ) -> None:
        self.undecoded, self.attempt = undecoded, Attempt()
        self.rejected: list[Attempt] = []
        self.model: ErrorModel | None = None
        self.thrifty = False
        """Whether the last resorts, the most effort and other layouts, wait for `insist`."""
        self._stages, self._new_outer, self.exhaustive = stages, new_outer, exhaustive
        self.threads, self.advance = threads, advance
        names = [stage.name for stage in stages] + [OUTER_CODE] * bool(new_outer)
        self._records = {name: StageRecord(name) for name in names}
        self._yields: dict[str, list[Yield]] = defaultdict(list)
        self._chunk = 0
        self._before_chunk = (0, 0)
        """The reads and the recovered oligos at that time."""

    @property
    def records(self) -> tuple[StageRecord, ...]:
        return tuple(self._records.values())

    @property
    def has_outer_code(self) -> bool:
        return self._new_outer is not None

    @property
    def undecoded_reads(self) -> int:
        """Of those that a stage has seen."""
        if not (guesses := self.attempt.found.guesses):
            return self.undecoded.reads
        sure = guesses.select(guesses.error_probabilities.mean(1) < _SURE_GUESS)
        return self.undecoded.reads - int(sure.reads.sum())

    @property
    def reads_wanted(self) -> int:
        """For the next chunk: what the poorest packet needs at the last one's yield, in limits."""
        progress, reads = self.attempt.progress, self.undecoded.intake.reads
        last_reads, gain = reads - self._before_chunk[0], progress.recovered - self._before_chunk[1]
        size = float(reads)
        if progress.shortfalls and gain > 0 and not self.exhaustive:
            wanted = max(progress.shortfalls) * progress.packets
            size = np.clip(
                BUDGET.chunk_margin * wanted * last_reads / gain, BUDGET.min_growth * reads, reads
            )
        return max(int(size), BUDGET.first_chunk) if self._chunk else BUDGET.first_chunk

    def undecoded_to_sample(self) -> Undecoded:
        """All the undecoded reads or, where they are not in memory, some that stand for them."""
        return self.undecoded

    def run(self) -> None:
        while not self.run_chunk():
            pass

    def run_chunk(self) -> bool:
        """Admit more reads and go down the list. Returns whether there is nothing left to do."""
        size, intake = self.reads_wanted, self.undecoded.intake
        self._before_chunk = (intake.reads, self.attempt.progress.recovered)
        self._chunk += 1
        self.undecoded.admit(size)
        if self._run_stages() or (intake.waiting and self._try_as_if_ended()):
            return True
        return intake.ended and not self._reject_layout()

    def _try_as_if_ended(self) -> bool:
        """While a sequencer is awaited, if that is quick and could complete the file."""
        progress = self.attempt.progress
        small = self.undecoded_reads <= BUDGET.max_reads_tried_in_pause
        if progress.needed:
            share = progress.recovered / progress.needed
        elif isinstance(self.attempt.decoder, CodedDecoder):  # Near the need, most reads decode.
            share = small * progress.recovered / max(self.undecoded_reads, 1)
        else:
            share = small
        if share < (BUDGET.small_share_worth_a_try if small else BUDGET.share_worth_a_try):
            return False
        self._chunk += 1
        self.undecoded.paused = True
        done, self.undecoded.paused = self._run_stages(), False
        return done

    def insist(self) -> None:
        """Go on from where a thrifty run has failed."""
        self.thrifty = False
        if not self._run_stages() and self._reject_layout():
            self.run()

    def adopt(self, decoder: OligoDecoder | None, model: ErrorModel | None) -> None:
        self.model = model or self.model
        old = self.attempt.decoder
        if isinstance(decoder, UncodedDecoder) and decoder.refines(old):
            self.attempt.decoder = decoder
        elif decoder and not decoder.reads_like(old):
            outer = self._new_outer(decoder.layout) if self._new_outer else None
            self._start(Attempt(decoder, outer))

    def record(self, more: StageRecord) -> None:
        name, reads, oligos, seconds = self._records[more.name]
        self._records[name] = StageRecord(
            name, reads + more.reads, oligos + more.oligos, seconds + more.seconds
        )

    def _start(self, attempt: Attempt) -> None:
        self.attempt = attempt
        self._records = {name: old._replace(oligos=0) for name, old in self._records.items()}

    def _run_stages(self) -> bool:
        """Go down the list once. Returns whether the work is done."""
        for stage in self._stages:
            while step := self._step(stage):
                if step.oligos and self._try_outer_code(thorough=False):
                    return True
            yields = self._situation().in_this_chunk(stage.name)
            coming = not (self.undecoded.ended or self.undecoded.intake.waiting)
            if coming and self._reading_on_is_cheaper(yields):
                return False
            # A thorough try is slow, so it waits until only costly stages are left.
            tried_clusters = self.undecoded.ended and any(past.clusters for past in yields)
            if tried_clusters and self._try_outer_code(thorough=True):
                return True
        return self.undecoded.ended and self._try_outer_code(thorough=True)

    def _step(self, stage: Stage) -> Step | None:
        start, gain = time.perf_counter(), 0
        if step := stage.step(self.undecoded, self._situation()):
            self.adopt(step.decoder, step.model)
            gain = self._add_oligos(step)
            self._yields[stage.name].append(Yield(self._chunk, step.reads, step.clusters, gain))
        seconds = time.perf_counter() - start
        self.record(StageRecord(stage.name, step.reads if step else 0, gain, seconds))
        return step

    def _situation(self) -> Situation:
        return Situation(
            self._chunk,
            self.attempt.decoder,
            tuple(attempt.decoder for attempt in self.rejected if attempt.decoder),
            self.model,
            self.attempt.found,
            self.attempt.progress,
            self._yields,
            self.undecoded.intake.ended and not self.thrifty,
            self.threads,
            self.advance,
        )

    def _add_oligos(self, step: Step) -> int:
        """Returns how many are new."""
        attempt = self.attempt
        if step.absorbed is not None:
            attempt.found.absorbed += step.absorbed
        if not step.oligos:  # The step may have regrouped or dropped reads.
            attempt.found.keep_guesses_of(self.undecoded.open_keys())
            return 0
        attempt.found.add(step.oligos)
        attempt.tried_thoroughly &= not step.oligos.size
        gain = max(attempt.found.count - attempt.most_found, 0)
        attempt.most_found += gain
        return gain

    def _try_outer_code(self, thorough: bool) -> bool:
        """Returns whether the work is done."""
        attempt, start = self.attempt, time.perf_counter()
        if attempt.outer and not (attempt.tried_thoroughly or attempt.progress.complete):
            if oligos := attempt.found.all():
                attempt.outer.attempt(oligos, thorough, self.threads)
            attempt.tried_thoroughly = thorough
            self.record(StageRecord(OUTER_CODE, seconds=time.perf_counter() - start))
        nothing_left = self.undecoded.ended and not self.undecoded_reads
        return attempt.progress.complete and (nothing_left or not self.exhaustive)

    def _reading_on_is_cheaper(self, yields: list[Yield]) -> bool:
        """Than going further down the list. Uncoded oligos count only once they show a header."""
        real = isinstance(self.attempt.decoder, CodedDecoder) or self.attempt.progress.needed
        gain, reads = sum(past.new_oligos for past in yields), sum(past.reads for past in yields)
        return bool(real) and gain > BUDGET.read_on_yield * reads

    @property
    def _unsettled_reads(self) -> int:
        """Those that another layout would get."""
        return self.undecoded.reads

    def _reject_layout(self) -> bool:
        """When all has failed: set the decoder aside, if the file may need another."""
        attempt = self.attempt
        if self.thrifty or not attempt.outer or attempt.progress.verified:
            return False
        minority = BUDGET.min_share_for_other_layout * self.undecoded.intake.reads
        if isinstance(attempt.decoder, CodedDecoder) and self._unsettled_reads <= minority:
            return False
        self.rejected.append(attempt)
        self._start(Attempt())
        return True
