"""The pipeline in bounded memory: as it is for as long as it fits, and then in rounds."""

from collections.abc import Callable, Iterator

from mgctools.codec.format.layout import Layout
from mgctools.decode.budget import BUDGET
from mgctools.decode.detect_layout import LayoutSearch
from mgctools.decode.intake import Intake
from mgctools.decode.oligo_bins import oligo_bytes
from mgctools.decode.oligos import Found, Oligos
from mgctools.decode.outer import OuterDecoder
from mgctools.decode.pipeline import Pipeline
from mgctools.decode.rounds import Rounds
from mgctools.decode.stages import all_stages
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.bins.footprint import USUAL_LENGTH, capacity, read_bytes
from mgctools.streams.memory import Memory

_PEAK_PER_REST = 4
"""Reads or oligos take so many times as much while they are indexed as at rest."""
_BROKEN_RUN = (
    "these reads are of broken molecules, which are joined in memory all at once: that takes more "
    "than --memory allows"
)


class BinnedPipeline(Pipeline):
    """A `patient` one leaves lone reads and hard clusters to a later decoding of its leftovers."""

    def __init__(
        self,
        intake: Intake,
        search: LayoutSearch,
        new_outer: Callable[[Layout], OuterDecoder] | None,
        memory: Memory,
        *,
        patient: bool = False,
        exhaustive: bool = False,
        threads: int = 1,
        advance: Callable[[int], None] = lambda _: None,
    ) -> None:
        super().__init__(
            Undecoded(intake),
            all_stages(search, patient),
            new_outer,
            exhaustive=exhaustive,
            threads=threads,
            advance=advance,
        )
        self.memory, self.warnings = memory, tuple[str, ...]()
        self._search, self._patient = search, patient
        self._rounds: Rounds | None = None

    @property
    def disk_bytes(self) -> int:
        return self._rounds.disk_bytes if self._rounds else 0

    @property
    def footprint(self) -> int:
        """Of the reads and oligos that are in memory. They are never both at their peak."""
        decoder, undecoded = self.attempt.decoder, self.undecoded
        reads = read_bytes(undecoded.reads, undecoded.bases)
        oligos = self.attempt.found.rows * oligo_bytes(decoder.layout) if decoder else 0
        return max(reads, oligos) + min(reads, oligos) // _PEAK_PER_REST

    @property
    def undecoded_reads(self) -> int:
        return self._rounds.undecoded_reads if self._rounds else super().undecoded_reads

    @property
    def reads_wanted(self) -> int:
        if self._rounds:
            return BUDGET.first_chunk
        if self.undecoded.fragments:
            return super().reads_wanted
        return max(min(super().reads_wanted, self._reads_that_fit), self._least_chunk)

    def run_chunk(self) -> bool:
        if not self._rounds and self._is_full():
            if not self.undecoded.fragments:
                self._rounds = Rounds(self, self._search, self.memory)
            elif self.footprint > capacity(self.memory):
                self.warnings = (_BROKEN_RUN,)
        if not self._rounds:
            return super().run_chunk()
        if self._rounds.read_on():
            return True
        if not self.undecoded.intake.ended:
            return False
        if not (self._rounds.bring_together() or self._patient or self._rounds.close()):
            self._try_other_layouts(self._rounds)
        return True

    def insist(self) -> None:
        if self._rounds:
            self.thrifty = False
            self._try_other_layouts(self._rounds)
        else:
            super().insist()

    def release(self) -> None:
        """Let go of all reads and oligos, once the result has been taken."""
        self.undecoded, self._rounds = Undecoded(self.undecoded.intake), None
        self.attempt.found, self.rejected, self._stages = Found(), [], ()

    def oligos_by_packet(self) -> Iterator[Oligos]:
        """All that the last decoder found, in lots that fit in memory."""
        if not self._rounds:
            yield from filter(None, [self.attempt.found.all()])
        elif self._rounds.oligos:
            yield from self._rounds.oligos.by_packet()

    def leftovers(self) -> Iterator[Undecoded]:
        """The reads that gave no settled oligo, likewise."""
        return self._rounds.leftovers() if self._rounds else iter([self.undecoded])

    def undecoded_to_sample(self) -> Undecoded:
        return self._rounds.pilot_clusters() if self._rounds else self.undecoded

    @property
    def _unsettled_reads(self) -> int:
        return self._rounds.undecoded_reads if self._rounds else super()._unsettled_reads

    @property
    def _reads_that_fit(self) -> int:
        free = capacity(self.memory) - self.footprint
        return free // read_bytes(1, self.undecoded.intake.length)

    @property
    def _least_chunk(self) -> int:
        return min(BUDGET.first_chunk, capacity(self.memory) // read_bytes(1, USUAL_LENGTH))

    def _is_full(self) -> bool:
        """Each chunk indexes anew all that is held, so smaller and smaller ones would not do."""
        intake, held = self.undecoded.intake, self.undecoded.reads + self.attempt.found.rows
        least = min(super().reads_wanted, max(BUDGET.min_growth * held, self._least_chunk))
        return bool(intake.reads) and not intake.ended and self._reads_that_fit < least

    def _try_other_layouts(self, rounds: Rounds) -> None:
        while self.attempt.decoder and self._reject_layout() and not rounds.close():
            pass
