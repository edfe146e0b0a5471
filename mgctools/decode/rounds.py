"""Decoding bin by bin, once a run has outgrown memory.

The undecoded reads lie in bins on disk by a short key, and the oligos by packet. A *round* clusters
and decodes each bin of reads alone, and sends what is left to new bins by another key. The first
rounds bring the reads of each oligo together, and the closing ones spend more effort on the rest.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from mgctools.decode.budget import BUDGET
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.intake import Intake
from mgctools.decode.oligo_bins import OligoBins
from mgctools.decode.oligos import Found
from mgctools.decode.pipeline import OUTER_CODE, Attempt, Pipeline, StageRecord
from mgctools.decode.read_bins import ReadBins
from mgctools.decode.stages import Aim, SingleReads, bin_stages
from mgctools.decode.steps import Situation, Stage
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.bins.footprint import capacity
from mgctools.reads.bins.keys import END_ROUNDS, MAX_ROUNDS, PILOT_READS, RoundKey
from mgctools.streams.memory import Memory

_FIRST_KEY = 0
"""The round whose key new reads are binned by."""
_PILOT_BYTES = 8_000_000
"""Some 10,000 reads: under a second's work."""


class _BinPipeline(Pipeline):
    """For one bin. It has no outer code, but knows how far the whole has come."""

    def __init__(
        self, whole: Pipeline, reads: Undecoded, stages: list[Stage], share: float = 0
    ) -> None:
        super().__init__(reads, stages, threads=whole.threads, advance=whole.advance)
        self.adopt(whole.attempt.decoder, whole.model)
        self.rejected = whole.rejected
        self._overall, self._share = whole.attempt.progress, share

    def _situation(self) -> Situation:
        """Its part of what the whole lacks stands in for the shortfalls."""
        lacking = max(round(self._share * self._overall.wanted) - self.attempt.most_found, 0)
        progress = self._overall._replace(packets=1, shortfalls=(lacking,))
        return replace(super()._situation(), progress=progress)


class Rounds:
    """Takes over the reads and oligos of the `whole` pipeline, which keeps all else."""

    def __init__(self, whole: Pipeline, search: LayoutSearch, memory: Memory) -> None:
        self.disk_bytes = 0
        """The most that the bins have held."""
        self._whole, self._search, self._memory = whole, search, memory
        self._reads = ReadBins(RoundKey(_FIRST_KEY), memory)
        self._reads.send(whole.undecoded.take_parcels())
        self._reads_at_pilot = self._reads_at_round = whole.undecoded.intake.reads
        self._oligos: tuple[Attempt, OligoBins] | None = None
        self._decode_alone = True
        self._keep(whole.attempt.found)

    @property
    def oligos(self) -> OligoBins | None:
        """Of the decoder that is in use."""
        attempt = self._whole.attempt
        if attempt.decoder and not (self._oligos and self._oligos[0] is attempt):
            self._oligos = attempt, OligoBins(attempt.decoder.layout, attempt.outer, self._memory)
        return self._oligos[1] if attempt.decoder and self._oligos else None

    @property
    def undecoded_reads(self) -> int:
        return self._reads.rows

    def leftovers(self) -> Iterator[Undecoded]:
        """Bin by bin."""
        return map(self._reads.fetch, self._reads.bins(capacity(self._memory)))

    def pilot_clusters(self) -> Undecoded:
        """Those of a small bin, without its lone reads.

        Errors at their ends stranded many of those, which would pass for having no barcodes.
        """
        pilot = self._pilot(_PILOT_BYTES)
        pilot.cluster(self._whole.threads)
        return Undecoded.of_clusters(pilot.groups.take(np.flatnonzero(pilot.groups.sizes > 1)))

    def read_on(self) -> bool:
        """Send a chunk to the bins, but for what decodes alone. Returns whether all is done."""
        whole, intake = self._whole, self._whole.undecoded.intake
        before = intake.reads
        part = _BinPipeline(whole, whole.undecoded, [SingleReads()] if self._decode_alone else [])
        part.run_chunk()
        if self._decode_alone and intake.reads > before:
            share = part.attempt.found.count / (intake.reads - before)
            self._decode_alone = share >= BUDGET.min_share_decoded_alone
        self._reads.send(whole.undecoded.take_parcels())
        if self._collect(part):
            return True
        if intake.ended or whole.exhaustive or not whole.has_outer_code:
            return False
        if not self._is_time_for_rounds():
            return False
        self._reads_at_round = intake.reads
        # The last of them leaves the reads under the first key, for new ones to join.
        next_keys = (*range(_FIRST_KEY + 1, END_ROUNDS), _FIRST_KEY)
        return any(self._round(Aim.MEET, key) for key in next_keys)

    def bring_together(self) -> bool:
        """After the last read. Returns whether the work is done."""
        if self._decode_alone and self._try_outer_code(thorough=True):
            return True
        for number in range(_FIRST_KEY + 1, MAX_ROUNDS):
            clusters, settled = self._reads.clusters, self._settled
            if self._round(Aim.MEET, number):
                return True
            joined = clusters - self._reads.clusters - (self._settled - settled)
            if number > END_ROUNDS and joined < BUDGET.min_merging_share * clusters:
                break
        return False

    def close(self) -> bool:
        """Try what is left of the reads. Returns whether the work is done."""
        keys = count(self._reads.key.round + 1)
        if self._round(Aim.LONE_READS, next(keys)):
            return True
        coded = isinstance(self._whole.attempt.decoder, CodedDecoder)
        return coded and self._round(Aim.MORE_EFFORT, next(keys))

    @property
    def _settled(self) -> int:
        return self.oligos.settled if self.oligos else 0

    def _is_time_for_rounds(self) -> bool:
        """Before the last read. While a sequencer is awaited there is nothing better to do."""
        intake = self._whole.undecoded.intake
        if intake.waiting:
            return intake.reads >= BUDGET.pilot_growth * self._reads_at_round
        if intake.reads < BUDGET.pilot_growth * self._reads_at_pilot:
            return False
        self._reads_at_pilot = intake.reads
        return self._is_deep_enough()

    def _is_deep_enough(self) -> bool:
        """Whether a small bin shows that a round is likely to complete the file."""
        reads = self._pilot(min(_PILOT_BYTES, capacity(self._memory)))
        pilot = self._decode(reads, Aim.MEET, share=0, first=True)
        sizes, oligos = pilot.undecoded.groups.sizes, pilot.attempt.found.all()
        if not (oligos and len(sizes := sizes[sizes > 1])):
            return False
        decoded = oligos.reads[oligos.likely & (oligos.reads > 1)].sum() / sizes.sum()
        return bool(sizes.mean() >= BUDGET.deep_enough and decoded >= BUDGET.share_decoded_in_pilot)

    def _pilot(self, room: int) -> Undecoded:
        """The middle one of such bins. The outermost hold ends like AAAA, which no barcode has."""
        bins = list(self._reads.bins(room))
        return self._reads.fetch(bins[len(bins) // 2]) if bins else Undecoded(Intake([]))

    def _round(self, aim: Aim, next_key: int) -> bool:
        """Returns whether the work is done. Otherwise the reads are left under the next key."""
        reads, room = self._reads, capacity(self._memory)
        if self.oligos and aim != Aim.MORE_EFFORT:
            self.oligos.forget_guesses()
        left: ReadBins | None = None
        for bin_ in reads.bins(room):
            undecoded, first = reads.fetch(bin_), left is None
            if left is None:
                key = RoundKey.learn(next_key, undecoded.peek(PILOT_READS), reads.count_bins(room))
                left = ReadBins(key, self._memory)
            part = self._decode(undecoded, aim, bin_.share, first)
            left.send(undecoded.take_parcels())
            self._note_disk(left)
            if self._collect(part):
                return True
        self._reads = left or reads
        return self._try_outer_code(thorough=True)

    def _collect(self, part: Pipeline) -> bool:
        """Returns whether its oligos have completed the work."""
        for record in part.records:
            self._whole.record(record)
        self._keep(part.attempt.found)
        due = self.oligos and self.oligos.could_suffice()
        done = bool(due) and self._try_outer_code(thorough=False)
        self._note_disk()
        return done

    def _note_disk(self, *more: ReadBins) -> None:
        spills = filter(None, (self._reads, self.oligos, *more))
        self.disk_bytes = max(self.disk_bytes, sum(spill.disk_bytes for spill in spills))

    def _decode(self, undecoded: Undecoded, aim: Aim, share: float, first: bool) -> Pipeline:
        """The layout is sought once a round."""
        whole, search = self._whole, self._search
        if self._reads.key.round < END_ROUNDS:  # The ends of a bin's reads would pass for flanks.
            search = replace(search, accepts_uncoded=False)
        # While more reads can be had, they are cheaper than merging the clusters.
        undecoded.run_goes_on = not (whole.undecoded.intake.ended or whole.undecoded.intake.waiting)
        part = _BinPipeline(whole, undecoded, bin_stages(aim, search if first else None), share)
        part.run()
        whole.adopt(part.attempt.decoder, part.model)
        return part

    def _keep(self, found: Found) -> None:
        if (oligos := found.all()) and self.oligos:
            self.oligos.add(oligos)
            self._whole.attempt.found = self.oligos.sample

    def _try_outer_code(self, thorough: bool) -> bool:
        """Returns whether the work is done."""
        whole, start = self._whole, time.perf_counter()
        if self.oligos and whole.has_outer_code:
            self.oligos.attempt(thorough, whole.threads)
            whole.record(StageRecord(OUTER_CODE, seconds=time.perf_counter() - start))
        return whole.attempt.progress.complete and not whole.exhaustive
