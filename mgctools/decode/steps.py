"""What passes between the pipeline and a stage.

A stage is asked for one step after another until it has nothing left to do. It takes reads from
what is `Undecoded`, and tells the pipeline what it found. Whatever else it remembers is its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mgctools.core.bases import Array
from mgctools.decode.coded import CodedDecoder
from mgctools.decode.detect_layout import OligoDecoder
from mgctools.decode.oligos import Found, Oligos
from mgctools.decode.outer import Progress
from mgctools.decode.undecoded import Undecoded
from mgctools.reads.consensus.model import ErrorModel


class Step(NamedTuple):
    """What a stage has done."""

    reads: int
    clusters: int = 0
    """How many it tried to decode."""
    oligos: Oligos | None = None
    decoder: OligoDecoder | None = None
    model: ErrorModel | None = None
    absorbed: Array | None = None
    """For each settled oligo, how many reads it dropped as that oligo's."""


class Yield(NamedTuple):
    """What a step was worth."""

    chunk: int
    reads: int
    clusters: int
    new_oligos: int


@dataclass(frozen=True)
class Situation:
    """All that a stage may know."""

    chunk: int
    """Counts the passes down the list."""
    decoder: OligoDecoder | None
    rejected: tuple[OligoDecoder, ...]
    model: ErrorModel | None
    found: Found
    progress: Progress
    yields: Mapping[str, list[Yield]]
    """Of each stage's steps so far."""
    last_resorts: bool
    """Whether their time has come: no read is still to come, and the caller wants them."""
    threads: int
    advance: Callable[[int], None]
    """To be told of each further lot of reads that is done."""

    @property
    def layout_is_sure(self) -> bool:
        """Any DNA reads as oligos without an inner code, so there it takes a checksum."""
        return isinstance(self.decoder, CodedDecoder) or self.progress.verified

    @property
    def fruitful(self) -> bool:
        """Whether the decoder has given a header or a settled oligo."""
        return bool(self.progress.needed or (self.found.settled and self.found.settled.size))

    def has_rejected(self, decoder: OligoDecoder) -> bool:
        return any(map(decoder.reads_like, self.rejected))

    def gives_way_to(self, decoder: OligoDecoder) -> bool:
        """A fruitful uncoded decoder gives way only to a refinement or an inner code."""
        if isinstance(decoder, CodedDecoder) or not self.fruitful:
            return True
        return decoder.refines(self.decoder)

    def in_this_chunk(self, stage: str) -> list[Yield]:
        return [past for past in self.yields.get(stage, ()) if past.chunk == self.chunk]


class Stage(Protocol):
    name: str

    def step(self, undecoded: Undecoded, now: Situation) -> Step | None:
        """None if there is nothing to do that is worth its time now."""
