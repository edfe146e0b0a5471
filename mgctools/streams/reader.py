"""Records in: one reader for every format, which goes by content and not by name."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from mgctools.streams.batch import Batch
from mgctools.streams.content import Tally, as_text, read_content
from mgctools.streams.fastx import read_fastx
from mgctools.streams.files import STANDARD, Source

__all__ = ["Tally", "expand_sources", "read_batches"]


def read_batches(sources: Sequence[Source] = (), tally: Tally | None = None) -> Iterator[Batch]:
    """The records of files and folders, in order; of standard input for `-` or no source.

    No batch is empty, and where one ends depends on the content alone.
    """
    tally = tally or Tally()
    for source in expand_sources(sources):
        content = as_text(read_content(source, tally))
        plain = not content.head.lstrip().startswith((b">", b"@"))
        for batch in read_fastx(content, tally, plain=plain):
            tally.records += len(batch)
            yield batch


def expand_sources(sources: Sequence[Source]) -> list[Source]:
    """`sources` with each folder replaced by the sequence files below it, sorted."""
    files: list[Source] = []
    for source in sources or [STANDARD]:
        files += sorted(Path(source).rglob("*.f*[aq]*")) if Path(source).is_dir() else [source]
    return files
