"""Records in: one reader for files, folders and pipes of every format."""

from collections.abc import Iterator, Sequence

from mgctools.streams.batch import Batch
from mgctools.streams.content import Tally
from mgctools.streams.files import Source
from mgctools.streams.inventory import take_inventory

__all__ = ["Tally", "read_batches"]


def read_batches(sources: Sequence[Source] = (), tally: Tally | None = None) -> Iterator[Batch]:
    """The records of files and folders, in order; of standard input for `-` or no source.

    No batch is empty, and where one ends depends on the content alone.
    """
    inventory = take_inventory(sources)
    yield from inventory.read(inventory.files, tally or Tally())
