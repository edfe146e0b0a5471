"""What the pipeline asks of the outer code, whichever program wrote the pool."""

from typing import NamedTuple, Protocol

from mgctools.codec.format.layout import Layout
from mgctools.decode.content import FileBytes
from mgctools.decode.oligos import Oligos


class Progress(NamedTuple):
    """How far a file has come. Counts are of distinct oligos."""

    recovered: int = 0
    needed: int | None = None
    """Unknown until an oligo with a packet's header has been read."""
    packets: int = 1
    shortfalls: tuple[int, ...] = ()
    """For each packet that is not solved, the fewest further oligos that could solve it."""
    mixed: bool = False
    """Whether the oligos are of more than one file."""
    verified: bool = False
    """Whether some packet is solved, which proves the layout."""
    solved: tuple[int, ...] = ()
    """The numbers of such packets, where a file has several."""

    @property
    def complete(self) -> bool:
        return self.verified and not self.shortfalls

    @property
    def wanted(self) -> int:
        """How many more oligos, spread over all packets, would solve the nearest of them."""
        return max(min(self.shortfalls, default=0) * self.packets, 1)


class OuterDecoder(Protocol):
    layout: Layout
    """With a packet number and without padding, as far as the oligos have shown."""
    progress: Progress

    @property
    def spare(self) -> int:
        """How many more oligos the poorest packet of the complete file could have done without."""

    def attempt(self, oligos: Oligos, thorough: bool, threads: int) -> None:
        """Try all the oligos so far. A `thorough` try also seeks errors that nothing announced."""

    def recount(self, oligos: Oligos, threads: int) -> None:
        """Count exactly how many of the oligos agree with the complete file."""

    def content(self) -> FileBytes | None:
        """The complete file, or None if it fails a last check of the whole."""
